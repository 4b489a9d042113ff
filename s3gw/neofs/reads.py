"""Reads a payload from nodes that may fail or lie. The same for both dialects.

Every byte is counted, and a broken stream goes on from where it broke. The last chunk is held back until the node has
ended the stream well and, for a whole payload, the hash is right: so a reader that got every byte got the right ones.
"""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from hashlib import sha256
from typing import NamedTuple

from s3gw.neofs.backend import Span
from s3gw.neofs.calls import Node
from s3gw.neofs.errors import Corrupt, NeoFsError, OutOfRange, Refused, Unavailable
from s3gw.neofs.transport import Attempts, Method, Transport

_HASH_BATCH = 1 << 20
_HASHED_ON_THE_LOOP = 128 << 10
_MAX_EMPTY_CHUNKS = 20_000
"""An honest node sends one for each empty piece."""


class Expected(NamedTuple):
    """The whole payload, according to a header that was checked against its ID."""

    size: int
    sha256: bytes


Source = Callable[[Node, Span | None], AsyncGenerator[Expected | bytes, None]]
"""One try on one node: an `Expected`, which only the read of a span may leave out, and then chunks."""


async def checked_read(
    transport: Transport, method: Method, source: Source, span: Span | None
) -> AsyncGenerator[bytes, None]:
    attempts = Attempts(transport, method)
    progress = _Progress(span)
    while True:
        resumed_at, last = progress.delivered, b""
        try:
            async with aclosing(source(attempts.node, progress.remainder())) as items:
                async for item in items:
                    if isinstance(item, Expected):
                        progress.expect(item)
                    elif not item:
                        progress.note_empty_chunk()
                    elif last or progress.reaches_end(item):
                        last += item
                        if progress.is_overrun_by(last):
                            last = progress.trim(last)
                            break
                    else:
                        await progress.advance(item)
                        yield item
            await progress.check_end(last)
        except NeoFsError as error:
            if progress.delivered - resumed_at >= _HASH_BATCH:
                attempts.progressed()
            # The reader has part of the object, so to call it missing or forbidden now would mislead.
            midway = isinstance(error, Refused) and progress.delivered
            await attempts.failed(Unavailable(f"after {progress.delivered} bytes: {error}") if midway else error)
        else:
            attempts.succeeded()
            if last:
                yield last
            return


class _Progress:
    def __init__(self, span: Span | None) -> None:
        self._span = span
        self._length = span.length if span else None
        self._wanted_hash: bytes | None = None
        self._hash = BackgroundHash()
        self._empty_chunks = 0
        self.delivered = 0

    def remainder(self) -> Span | None:
        if not self.delivered or self._length is None:
            return self._span
        return Span((self._span.offset if self._span else 0) + self.delivered, self._length - self.delivered)

    def expect(self, payload: Expected) -> None:
        span = self._span or Span(0, payload.size)
        if span.offset + span.length > payload.size:
            raise OutOfRange(f"{span} ends after the {payload.size} bytes of the object")
        self._length = span.length
        if span.length == payload.size and not self.delivered:
            self._wanted_hash = payload.sha256

    def note_empty_chunk(self) -> None:
        self._empty_chunks += 1
        if self._empty_chunks > _MAX_EMPTY_CHUNKS:
            raise Corrupt("a node keeps sending empty chunks")

    def reaches_end(self, chunk: bytes) -> bool:
        return len(chunk) >= self._missing()

    def is_overrun_by(self, chunk: bytes) -> bool:
        return len(chunk) > self._missing()

    def trim(self, chunk: bytes) -> bytes:
        """NeoFS 0.55 sends the padding of a tiny erasure-coded object too. The hash will tell if the rest is right."""
        if self._wanted_hash is None:
            raise Corrupt("a node sent more bytes than were asked for")
        return chunk[: self._missing()]

    async def advance(self, chunk: bytes) -> None:
        self.delivered += len(chunk)
        if self._wanted_hash is not None:
            await self._hash.update(chunk)

    async def check_end(self, last: bytes) -> None:
        if len(last) != self._missing():
            raise Corrupt(f"a node sent {self.delivered + len(last)} of {self._length} bytes")
        if self._wanted_hash is not None and await self._hash.digest_with(last) != self._wanted_hash:
            raise Corrupt("the payload does not match its hash")

    def _missing(self) -> int:
        if self._length is None:
            raise Corrupt("a node did not send the header first")
        return self._length - self.delivered


class BackgroundHash:
    """SHA-256 in a thread, one batch behind its caller, so that hashing and I/O overlap."""

    def __init__(self) -> None:
        self._hash = sha256()
        self._batch: list[bytes] = []
        self._batch_size = 0
        self._running: asyncio.Future[None] | None = None

    async def update(self, chunk: bytes) -> None:
        self._batch.append(chunk)
        self._batch_size += len(chunk)
        if self._batch_size >= _HASH_BATCH:
            if self._running:
                await self._running
            self._running = asyncio.get_running_loop().run_in_executor(None, self._absorb, self._batch)
            self._batch, self._batch_size = [], 0

    async def digest_with(self, last: bytes) -> bytes:
        """The digest if `last` were the end. It can be asked again with other bytes."""
        if self._running:
            await self._running
        if self._batch_size + len(last) > _HASHED_ON_THE_LOOP:
            return await asyncio.to_thread(self._finish, last)
        return self._finish(last)

    def _absorb(self, batch: list[bytes]) -> None:
        for chunk in batch:
            self._hash.update(chunk)

    def _finish(self, last: bytes) -> bytes:
        copy = self._hash.copy()
        for chunk in (*self._batch, last):
            copy.update(chunk)
        return copy.digest()
