"""Sending a call before the search ahead of it has answered, and knowing afterwards whether the nodes kept that order.

A search has read all that it will half a round trip before its answer is here, and a call does nothing until half a
round trip after it left. So if the answer came within a round trip of that call's leaving, the search went first.
"""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Generic, NamedTuple, TypeVar

from s3gw.neofs.backend import Backend
from s3gw.store.options import StoreOptions
from s3gw.store.tables.roster import Roster

A = TypeVar("A")
B = TypeVar("B")

_TRUSTED = 0.9
"""The share of the shortest round trip of late that no call is taken to beat."""
_SLACK = 0.1
_WARY_SECONDS = 600


class Overlapped(NamedTuple, Generic[A, B]):
    first: A
    second: B
    is_in_order: bool


class Overlap:
    def __init__(self, options: StoreOptions, backend: Backend, roster: Roster) -> None:
        self._is_allowed = options.overlap_writes
        self._backend = backend
        self._roster = roster
        self._usual = 1.0
        """What a search takes, in round trips."""
        self._wary_until = 0.0
        self._writers: Counter[str] = Counter()

    @property
    def is_worthwhile(self) -> bool:
        return self._is_allowed and self._backend.distance > 0 and self._roster.is_whole

    async def run(self, search: Callable[[], Awaitable[A]], call: Callable[[], Awaitable[B]]) -> Overlapped[A, B]:
        async def timed() -> tuple[A, float]:
            return await search(), time.monotonic()

        distance, began = self._backend.distance, time.monotonic()
        searching = asyncio.create_task(timed())
        try:
            await asyncio.wait([searching], timeout=(max(self._usual, 1) - _TRUSTED + _SLACK) * distance)
            if searching.done():
                searching.result()
            left = time.monotonic()
            second = await call()
            first, answered = await searching
        finally:
            searching.cancel()
        if distance:
            self._usual += (min((answered - began) / distance, 2 * self._usual) - self._usual) / 8
        return Overlapped(first, second, answered <= left + _TRUSTED * distance)

    @contextmanager
    def writing(self, key: str) -> Iterator[bool]:
        """Yields whether the clock alone is likely to give a write of the key its right order."""
        self._writers[key] += 1
        try:
            yield self._writers[key] == 1 and time.monotonic() > self._wary_until
        finally:
            self._writers[key] -= 1
            if not self._writers[key]:
                del self._writers[key]

    def note_row_ahead(self) -> None:
        """Another gateway's clock is ahead, or it writes the same keys at the same time."""
        self._wary_until = time.monotonic() + _WARY_SECONDS
