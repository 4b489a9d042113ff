"""Many calls, a few at a time, and one call for many."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from s3gw.unattended import may_fail_unseen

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


@dataclass(slots=True)
class _Queue(Generic[R]):
    clear: asyncio.Event
    """The call ahead has ended."""
    call: asyncio.Task[R]


class Carpool(Generic[R]):
    """Those who ask a question while it is being asked share the next call.

    They never share the call under way, which may have missed a write that they know of. A slow one holds them up for
    `patience` seconds at most.
    """

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._under_way: Counter[Hashable] = Counter()
        self._queues: dict[Hashable, _Queue[R]] = {}

    async def ask(self, question: Hashable, call: Callable[[], Awaitable[R]], patience: float | None = None) -> R:
        queue = self._queues.get(question)
        if queue is None:
            if question not in self._under_way:
                return await self._drive(question, call)
            clear = asyncio.Event()
            following = self._follow(question, call, clear, self._patience if patience is None else patience)
            queue = self._queues[question] = _Queue(clear, asyncio.create_task(following))
            # Every caller may be gone by the time it fails.
            may_fail_unseen(queue.call)
        return await asyncio.shield(queue.call)

    async def _follow(
        self, question: Hashable, call: Callable[[], Awaitable[R]], clear: asyncio.Event, patience: float
    ) -> R:
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(patience):
                    await clear.wait()
        finally:
            del self._queues[question]
        return await self._drive(question, call)

    async def _drive(self, question: Hashable, call: Callable[[], Awaitable[R]]) -> R:
        self._under_way[question] += 1
        try:
            return await call()
        finally:
            self._under_way[question] -= 1
            if not self._under_way[question]:
                del self._under_way[question]
            if queue := self._queues.get(question):
                queue.clear.set()
