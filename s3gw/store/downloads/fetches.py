"""Bytes on their way into memory. All who want the same ones follow one fetch."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Hashable
from contextlib import aclosing

from s3gw.neofs.backend import Span
from s3gw.neofs.errors import Corrupt
from s3gw.store.runtime.memory_budget import STEP, Budget

Source = Callable[[], AsyncGenerator[bytes, None]]


class Allowance:
    """The part of the memory budget that reads may hold. They never wait for it, and leave half to uploads."""

    def __init__(self, budget: Budget) -> None:
        self.total = min(budget.total // 2, budget.total - STEP)
        self._budget = budget
        self._held = 0

    def try_take(self, size: int) -> bool:
        if size and not (self._held + size <= self.total and self._budget.try_take(size)):
            return False
        self._held += size
        return True

    def give(self, size: int) -> None:
        self._held -= size
        self._budget.give(size)


class Fetch:
    def __init__(self, name: Hashable, source: Source, cost: int) -> None:
        self.name = name
        self.cost = cost
        self.holders = 0
        self._chunks: list[bytes] = []
        self._news = asyncio.Event()
        self.task = asyncio.create_task(self._fill(source))
        self.task.add_done_callback(lambda _: self._news.set())

    @property
    def has_failed(self) -> bool:
        return self.task.done() and (self.task.cancelled() or self.task.exception() is not None)

    async def read(self, span: Span) -> AsyncGenerator[bytes, None]:
        """The span as it arrives. It ends only with the fetch, and so after any check of the whole."""
        (skip, missing), index = span, 0
        while index < len(self._chunks) or not self.task.done():
            if index == len(self._chunks):
                self._news.clear()
                await self._news.wait()
                continue
            chunk, index = self._chunks[index], index + 1
            if wanted := chunk[skip : skip + missing]:
                yield wanted
            skip, missing = max(skip - len(chunk), 0), missing - len(wanted)
        self.task.result()
        if missing:
            raise Corrupt("an object is shorter than it was said to be")

    async def _fill(self, source: Source) -> None:
        async with aclosing(source()) as chunks:
            async for chunk in chunks:
                self._chunks.append(chunk)
                self._news.set()


class Fetches:
    def __init__(self, allowance: Allowance) -> None:
        self._allowance = allowance
        self._held: dict[Hashable, Fetch] = {}

    def hold(self, name: Hashable, source: Source, cost: int) -> Fetch | None:
        """The fetch of that name, begun if need be. None if `cost` bytes cannot be had for it."""
        fetch = self._held.get(name)
        if fetch is None or fetch.has_failed:
            if not self._allowance.try_take(cost):
                return None
            fetch = self._held[name] = Fetch(name, source, cost)
        fetch.holders += 1
        return fetch

    def release(self, fetch: Fetch) -> None:
        fetch.holders -= 1
        if not fetch.holders:
            fetch.task.cancel()
            self._allowance.give(fetch.cost)
            if self._held.get(fetch.name) is fetch:
                del self._held[fetch.name]
