"""Running work side by side, and off the request's path."""

import asyncio
import copy
import logging
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Hashable, Iterable
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, TypeVar
from weakref import WeakValueDictionary

from s3gw.lru import Lru
from s3gw.neofs.errors import ContainerNotFound, NeoFsError, ObjectLocked, Undeletable
from s3gw.store.errors import StoreError

log = logging.getLogger("s3gw.store")

T = TypeVar("T")
R = TypeVar("R")
Chore = Callable[[], Awaitable[object]]

_WIDTH = 32
_MAX_CHORES = 20_000
_MAX_ERRANDS = 256
_REST_AFTER_REFUSAL = 30
_BEAT = 0.02
"""Chores start on a common beat, so that a node syncs its disk once for many, and seldom in a request's way."""


async def cancel_all(tasks: Iterable[asyncio.Future[Any]]) -> None:
    tasks = list(tasks)
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


async def for_each(action: Callable[[T], Awaitable[R]], items: Iterable[T], width: int = _WIDTH) -> list[R]:
    """Like `map`, a few at a time. The first failure stops the rest and is raised as it is."""
    numbered = list(enumerate(items))
    if len(numbered) <= 1:
        return [await action(item) for _, item in numbered]
    results: dict[int, R] = {}
    queue = iter(numbered)

    async def work() -> None:
        for number, item in queue:
            results[number] = await action(item)

    workers = [asyncio.create_task(work()) for _ in numbered[:width]]
    try:
        await asyncio.gather(*workers)
    except BaseException:
        await cancel_all(workers)
        raise
    return [results[number] for number, _ in numbered]


async def together(first: Awaitable[T], second: Awaitable[R]) -> tuple[T, R]:
    """Side by side. A failure of the first is raised in preference, as if they had run in this order."""
    later = asyncio.ensure_future(second)
    try:
        return await first, await later
    finally:
        later.cancel()


class Turns:
    """One lock for each name that is in use."""

    def __init__(self) -> None:
        self._locks: WeakValueDictionary[Hashable, asyncio.Lock] = WeakValueDictionary()

    def __contains__(self, name: Hashable) -> bool:
        return name in self._locks

    @asynccontextmanager
    async def take(self, name: Hashable, patience: float) -> AsyncIterator[bool]:
        """Yields False if the turn did not come in time."""
        lock = self._locks.setdefault(name, asyncio.Lock())
        try:
            async with asyncio.timeout(patience):
                held: bool = await lock.acquire()
        except TimeoutError:
            held = False
        try:
            yield held
        finally:
            if held:
                lock.release()


class SharedRead:
    """One read at a time. Callers that wait together share its failure too, or each would wait for all before it."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._failure: tuple[float, NeoFsError] | None = None

    async def run(self, read: Chore, is_fresh: Callable[[float], bool]) -> None:
        """`is_fresh` tells whether what is known serves a caller who came at that monotonic time."""
        asked = time.monotonic()
        async with self._turn:
            if is_fresh(asked):
                return
            if self._failure and self._failure[0] > asked:
                raise copy.copy(self._failure[1])
            try:
                await read()
            except NeoFsError as error:
                self._failure = time.monotonic(), copy.copy(error)
                raise


class Errands:
    """Work that starts at once beside a request, which does not wait for it and can do without it."""

    def __init__(self) -> None:
        self._running: set[asyncio.Task[None]] = set()

    def start(self, errand: Chore) -> bool:
        """False if too many are under way."""
        if len(self._running) >= _MAX_ERRANDS:
            return False
        task = asyncio.create_task(self._run(errand))
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        return True

    async def finish(self) -> None:
        while self._running:
            await asyncio.wait(self._running)

    async def abandon(self) -> None:
        await cancel_all(self._running)

    async def _run(self, errand: Chore) -> None:
        try:
            await errand()
        except (NeoFsError, StoreError) as error:
            log.debug("work beside a request failed: %s", error)
        except Exception:
            log.exception("work beside a request failed")


class _Waiting(NamedTuple):
    due: float
    timer: asyncio.Handle
    chore: Chore


class Chores:
    """Clean-ups that may be dropped or fail, since the sweeper finds the same garbage again."""

    def __init__(self, limit: int = _MAX_CHORES) -> None:
        self._limit = limit
        self._known: set[Hashable] = set()
        self._waiting: dict[Hashable, _Waiting] = {}
        self._due: deque[tuple[Hashable, Chore]] = deque()
        self._workers: set[asyncio.Task[None]] = set()
        self._refused_until: Lru[Hashable, float] = Lru(_MAX_CHORES)
        """Nodes refuse some for hours, and every read of the key would try them again."""

    def __contains__(self, name: Hashable) -> bool:
        return name in self._known or time.monotonic() < (self._refused_until.get(name) or 0)

    def add(self, name: Hashable, chore: Chore, delay: float = 0) -> None:
        if name in self._known or len(self._known) >= self._limit:
            return
        self._known.add(name)
        loop = asyncio.get_running_loop()
        due = math.ceil((loop.time() + delay) / _BEAT) * _BEAT
        self._waiting[name] = _Waiting(due, loop.call_at(due, self._wake, name), chore)

    async def drain(self) -> None:
        while self._waiting or self._workers:
            for name in list(self._waiting):
                self._wake(name)
            await asyncio.wait(self._workers)
        self._refused_until = Lru(_MAX_CHORES)

    async def finish(self, patience: float) -> None:
        """Wait for those that are due within `patience` seconds. None runs early: a reader may need its target yet."""
        now = asyncio.get_running_loop().time
        horizon = now() + patience
        while True:
            timers = [waiting.due for waiting in self._waiting.values() if waiting.due <= horizon]
            if self._workers:
                await asyncio.wait(self._workers)
            elif timers:
                await asyncio.sleep(max(timers) - now())
            else:
                return

    async def abandon(self) -> None:
        for waiting in self._waiting.values():
            waiting.timer.cancel()
        self._waiting.clear()
        self._due.clear()
        self._known.clear()
        await cancel_all(self._workers)
        self._workers.clear()

    def _wake(self, name: Hashable) -> None:
        _, timer, chore = self._waiting.pop(name)
        timer.cancel()
        self._due.append((name, chore))
        if len(self._workers) < _WIDTH:
            self._workers.add(asyncio.create_task(self._work()))

    async def _work(self) -> None:
        while self._due:
            name, chore = self._due.popleft()
            try:
                await chore()
            except ContainerNotFound:
                pass
            except (ObjectLocked, Undeletable):
                self._refused_until.put(name, time.monotonic() + _REST_AFTER_REFUSAL)
            except (NeoFsError, StoreError) as error:
                log.warning("a clean-up is left to the sweeper: %s", error)
            except Exception:
                log.exception("a clean-up failed")
            self._known.discard(name)
        self._workers.discard(asyncio.current_task())
