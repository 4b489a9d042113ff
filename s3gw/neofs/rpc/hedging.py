"""Asking a second time when an answer is much later than usual."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from s3gw import metrics
from s3gw.neofs.errors import NeoFsError, Refused

T = TypeVar("T")

_FIRST_PATIENCE = 1.0
_LEAST_PATIENCE = 0.05
_HEDGES_PER_CALL = 0.1
_MOST_SAVED = 16.0
_WAIT_WITHOUT_CREDIT = 1.0


class Pace:
    """How long one kind of call usually takes, estimated as TCP does it."""

    def __init__(self) -> None:
        self.usual = 0.0
        self._spread = 0.0
        self._credit = _MOST_SAVED

    @property
    def patience(self) -> float:
        if not self.usual:
            return _FIRST_PATIENCE
        return max(self.usual + max(4 * self._spread, self.usual / 2), _LEAST_PATIENCE)

    def note(self, seconds: float) -> None:
        self._credit = min(self._credit + _HEDGES_PER_CALL, _MOST_SAVED)
        if self.usual:
            # One stall must not teach patience with the next.
            seconds = min(seconds, 2 * self.patience)
            self._spread += (abs(seconds - self.usual) - self._spread) / 4
            self.usual += (seconds - self.usual) / 8
        else:
            self.usual, self._spread = seconds, seconds / 4

    async def race(
        self,
        first: Awaitable[T],
        second: Callable[[], Awaitable[T]],
        extra_time: float = 0,
        discard: Callable[[T], Awaitable[object]] | None = None,
    ) -> tuple[T, bool]:
        """The earlier result, and whether it is that of `second`, which begins only if `first` is late.

        A failure is always that of `first`. A result that comes too late to be used goes to `discard`.
        """
        began = time.monotonic()
        tasks = [asyncio.ensure_future(first)]
        winner = None
        try:
            await asyncio.wait(tasks, timeout=self.patience + extra_time)
            if not tasks[0].done() and self._credit < 1:
                # When many calls are late the cause is load, and more calls would add to it.
                await asyncio.wait(tasks, timeout=_WAIT_WITHOUT_CREDIT)
            if not tasks[0].done():
                self._credit = max(self._credit - 1, 0)
                metrics.HEDGED_CALLS.inc()
                tasks.append(asyncio.ensure_future(second()))
            winner = await _decided(*tasks)
            result = winner.result()
            if winner is tasks[0] and not extra_time:
                self.note(time.monotonic() - began)
            return result, winner is not tasks[0]
        finally:
            for task in tasks:
                if task is not winner and not task.cancel() and _has_result(task) and discard:
                    await discard(task.result())


async def either(first: Awaitable[T], second: Awaitable[T]) -> T:
    """The earlier result. A failure is always that of `first`."""
    tasks = asyncio.ensure_future(first), asyncio.ensure_future(second)
    try:
        return await (await _decided(*tasks))
    finally:
        for task in tasks:
            task.cancel()


async def _decided(first: asyncio.Future[T], second: asyncio.Future[T] | None = None) -> asyncio.Future[T]:
    while second is not None:
        if first.done() and not _may_be_mended(first):
            break
        if _has_result(second):
            return second
        if first.done() and second.done():
            break
        await asyncio.wait([task for task in (first, second) if not task.done()], return_when=asyncio.FIRST_COMPLETED)
    return first


def _has_result(task: asyncio.Future[T]) -> bool:
    return task.done() and not task.cancelled() and task.exception() is None


def _may_be_mended(task: asyncio.Future[T]) -> bool:
    error = task.exception()
    return isinstance(error, NeoFsError) and not isinstance(error, Refused)
