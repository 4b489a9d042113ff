"""The payload cache: small entries in memory, and all of them in a folder if there is one.

Only whole payloads enter, and only once they have passed their check. Whatever goes wrong with the folder is a miss.
"""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, suppress
from functools import partial
from typing import TypeVar

from s3gw.lru import Lru
from s3gw.neofs.backend import Span
from s3gw.store.downloads.cache_folder import BLOCK, CacheFolder
from s3gw.store.options import MIB, CacheOptions

log = logging.getLogger("s3gw.store")

T = TypeVar("T")

SMALL = MIB
"""The largest entry in memory."""

_STEP = 4 * BLOCK
_ENTRY_OVERHEAD = 300
_FOLDER_PATIENCE = 5
_BETWEEN_WARNINGS = 300
_REST_WHEN_STUCK = 30


class PayloadCache:
    def __init__(self, options: CacheOptions) -> None:
        self._memory: Lru[bytes, bytes] = Lru(options.memory)
        self._folder = CacheFolder(options.dir, options.size) if options.dir else None
        # Its own threads, so that a disk which hangs holds up nothing else.
        self._threads = ThreadPoolExecutor(4, thread_name_prefix="s3gw-cache")
        self._quiet_until = self._stuck_until = 0.0

    @property
    def has_folder(self) -> bool:
        return self._folder is not None

    def close(self) -> None:
        self._threads.shutdown(wait=False)

    def in_memory(self, name: bytes) -> bytes | None:
        return self._memory.get(name)

    async def from_folder(self, name: bytes, span: Span) -> AsyncGenerator[bytes, None]:
        """The span's bytes, as far as they are there and sound."""
        offset, end = span.offset, sum(span)
        while self._folder and offset < end:
            step = Span(offset, min(end, offset // BLOCK * BLOCK + _STEP) - offset)
            chunks = await self._on_disk(partial(self._folder.read, name, step)) or []
            for chunk in chunks:
                yield chunk
            offset += sum(map(len, chunks))
            if offset < sum(step):
                return

    def remember(self, name: bytes, data: bytes) -> None:
        if len(data) <= SMALL:
            self._memory.put(name, data, len(data) + _ENTRY_OVERHEAD)

    async def keep(self, name: bytes, data: bytes) -> None:
        """In the folder alone."""
        if self._folder and data:
            async with aclosing(self.keeping(name, len(data), _just(data))) as chunks:
                async for _ in chunks:
                    pass

    async def keeping(self, name: bytes, size: int, source: AsyncGenerator[bytes, None]) -> AsyncGenerator[bytes, None]:
        """Passes a payload on, and has it in the folder before it ends."""
        folder = self._folder
        draft = await self._on_disk(partial(folder.begin, name, size)) if folder and folder.takes(size) else None
        writing, unwritten = draft, bytearray()
        try:
            async with aclosing(source):
                async for chunk in source:
                    yield chunk
                    if writing:
                        unwritten += chunk
                        if len(unwritten) >= _STEP:
                            whole = len(unwritten) // BLOCK * BLOCK
                            blocks, unwritten = memoryview(unwritten)[:whole], unwritten[whole:]
                            writing = await self._on_disk(partial(writing.append, blocks))
            if writing:
                await self._on_disk(partial(writing.finish, memoryview(unwritten)))
        finally:
            if draft:
                with suppress(RuntimeError):  # The store has closed. A trim will take the draft.
                    self._threads.submit(draft.abandon)

    async def _on_disk(self, work: Callable[[], T]) -> T | None:
        if time.monotonic() < self._stuck_until:
            return None
        try:
            async with asyncio.timeout(_FOLDER_PATIENCE):
                return await asyncio.get_running_loop().run_in_executor(self._threads, work)
        except OSError as error:
            now = time.monotonic()
            if isinstance(error, TimeoutError):
                self._stuck_until = now + _REST_WHEN_STUCK
            if now > self._quiet_until:
                self._quiet_until = now + _BETWEEN_WARNINGS
                log.warning("the cache folder fails, so reads go to the network: %s", str(error) or "it is too slow")
            return None


async def _just(data: bytes) -> AsyncGenerator[bytes, None]:
    yield data
