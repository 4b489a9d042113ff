"""Many calls, a few at a time."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


async def bounded_map(call: Callable[[T], Awaitable[R]], items: Sequence[T], limit: int = 32) -> list[R]:
    """The results in order. After a failure no call is begun, and it is raised once those in flight have ended.

    So a caller that cleans up afterwards is not overtaken by a late write.
    """
    results: dict[int, R] = {}
    failures: list[Exception] = []
    queue = enumerate(items)

    async def work() -> None:
        for index, item in queue:
            if failures:
                return
            try:
                results[index] = await call(item)
            except Exception as error:
                failures.append(error)

    await asyncio.gather(*(work() for _ in range(min(limit, len(items)))))
    if failures:
        raise failures[0]
    return [results[index] for index in range(len(items))]
