"""Reads a payload from nodes that may fail or lie. The same for both dialects.

Every byte is counted, and a broken stream goes on from where it broke. The last chunk is held back until the node has
ended the stream well and, for a whole payload, the hash is right: so a reader that got every byte got the right ones.
"""

import asyncio
import hashlib
from collections.abc import AsyncGenerator, Callable, Iterable
from contextlib import aclosing
from functools import partial
from typing import NamedTuple

from s3gw.neofs.backend import Span
from s3gw.neofs.errors import Corrupt, NeoFsError, OutOfRange, Refused, Unavailable
from s3gw.neofs.rpc.calls import Node
from s3gw.neofs.rpc.transport import Attempts, Detour, Method, Transport

_REAL_PROGRESS = 1 << 20
_HASHED_ON_THE_LOOP = 256 << 10
"""What NeoFS sends at once. It takes a fifth of a millisecond, and a thread would wait as long for the GIL."""
_MAX_EMPTY_CHUNKS = 20_000
"""An honest node sends one for each empty piece."""


class Expected(NamedTuple):
    """The whole payload, according to a header that was checked against its ID."""

    size: int
    sha256: bytes


_Items = AsyncGenerator[Expected | bytes, None]

Source = Callable[[Node, Span | None], _Items]
"""One try on one node: an `Expected`, which only the read of a span may leave out, and then chunks."""


async def checked_read(
    transport: Transport, method: Method, source: Source, span: Span | None, detour: Detour | None = None
) -> AsyncGenerator[bytes, None]:
    attempts = Attempts(transport, method, detour=detour)
    progress = _Progress(span)
    while True:
        resumed_at, last = progress.delivered, b""
        try:
            begin = partial(_begin, source, progress.remainder())
            items, item = await attempts.hedge(begin, discard=lambda begun: begun[0].aclose())
            async with aclosing(items):
                while item is not None:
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
                    item = await anext(items, None)
            await progress.check_end(last)
        except NeoFsError as error:
            if progress.delivered - resumed_at >= _REAL_PROGRESS:
                attempts.progressed()
            # The reader has part of the object, so to call it missing or forbidden now would mislead.
            midway = isinstance(error, Refused) and progress.delivered
            await attempts.failed(Unavailable(f"after {progress.delivered} bytes: {error}") if midway else error)
        else:
            attempts.succeeded()
            if last:
                yield last
            return


async def _begin(source: Source, span: Span | None, node: Node) -> tuple[_Items, Expected | bytes | None]:
    items = source(node, span)
    return items, await anext(items, None)


async def checked_whole(reads: Iterable[_Items], whole: Expected) -> AsyncGenerator[bytes, None]:
    """Joins the reads of a payload. Its last chunk waits for the check of the hash."""
    progress, last = _Progress(None), b""
    progress.expect(whole)
    for read in reads:
        async with aclosing(read) as items:
            async for item in items:
                if isinstance(item, Expected) or not item:
                    continue
                if last or progress.reaches_end(item):
                    last += item
                    if progress.is_overrun_by(last):
                        raise Corrupt("a node sent more bytes than were asked for")
                else:
                    await progress.advance(item)
                    yield item
    await progress.check_end(last)
    if last:
        yield last


async def cut_out(whole: AsyncGenerator[Expected | bytes, None], span: Span) -> AsyncGenerator[bytes, None]:
    """A span of a payload. Its last chunk waits for the end of the whole, and so for any check that comes there."""
    skip, missing = span
    held = b""
    async with aclosing(whole):
        async for item in whole:
            if isinstance(item, Expected):
                continue
            if wanted := item[skip : skip + missing]:
                if held:
                    yield held
                held = wanted
            skip, missing = max(0, skip - len(item)), missing - len(wanted)
    if missing:
        raise Corrupt("a payload ended before the bytes that were asked for")
    yield held


class _Progress:
    def __init__(self, span: Span | None) -> None:
        self._span = span
        self._length = span.length if span else None
        self._wanted_hash: bytes | None = None
        self._hash = hashlib.sha256()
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
            await _absorb(self._hash, chunk)

    async def check_end(self, last: bytes) -> None:
        if len(last) != self._missing():
            raise Corrupt(f"a node sent {self.delivered + len(last)} of {self._length} bytes")
        if self._wanted_hash is not None:
            whole = self._hash.copy()  # Another node may be asked for the last bytes again.
            await _absorb(whole, last)
            if whole.digest() != self._wanted_hash:
                raise Corrupt("the payload does not match its hash")

    def _missing(self) -> int:
        if self._length is None:
            raise Corrupt("a node did not send the header first")
        return self._length - self.delivered


async def _absorb(state: "hashlib._Hash", chunk: bytes) -> None:
    if len(chunk) <= _HASHED_ON_THE_LOOP:
        state.update(chunk)
    else:
        await asyncio.to_thread(state.update, chunk)
