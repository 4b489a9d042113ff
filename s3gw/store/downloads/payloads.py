"""Reads a payload the quickest way that there is: straight from a near node, or piece by piece and ahead of its reader.

Chunks are passed on as they come, and a failed check is raised at the end. So a caller holds its last chunk back.
"""

import asyncio
import hashlib
import time
from collections import deque
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing
from functools import partial
from typing import NamedTuple

from s3gw.neofs.backend import Piece, Span
from s3gw.neofs.errors import Corrupt
from s3gw.store.downloads.appetite import Appetite
from s3gw.store.downloads.cache import SMALL, PayloadCache
from s3gw.store.downloads.fetches import Allowance, Fetch, Fetches
from s3gw.store.downloads.outlines import Outline, Outlines
from s3gw.store.downloads.sources import name_of, read_piece
from s3gw.store.options import MIB
from s3gw.store.runtime.context import Context
from s3gw.store.tables.container_tables import Volume

_LARGEST_FETCH = 16 * MIB
"""A larger piece is streamed through a window of its own."""
_WORTH_AN_OUTLINE = 4 * MIB
_MOST_AHEAD = 64


class _Stage(NamedTuple):
    piece: Piece
    wanted: Span
    fetched: Span
    fetch: Fetch | None


def span_to_fetch(piece: Piece, wanted: Span) -> Span:
    """All of the piece if half of it is wanted, since only a whole one can be checked, shared and cached."""
    return Span(0, piece.size) if 2 * wanted.length >= piece.size and piece.size <= _LARGEST_FETCH else wanted


class Payloads:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._cache = PayloadCache(context.options.cache)
        self._outlines = Outlines(self._cache)
        self._allowance = Allowance(context.budget)
        self._fetches = Fetches(self._allowance)
        self._readers = 0

    def close(self) -> None:
        self._cache.close()

    def guess(self, volume: Volume, whole: Piece) -> None:
        """Begin to fetch a small object that is likely to be read in a moment."""

        async def fetch() -> None:
            if held := self._hold(volume, whole, Span(0, whole.size)):
                try:
                    await asyncio.wait([held.task])
                finally:
                    self._fetches.release(held)

        if 0 < whole.size <= SMALL and self._cache.in_memory(name_of(volume, whole)) is None:
            self._context.errands.start(fetch)

    async def read(self, volume: Volume, whole: Piece, span: Span) -> AsyncGenerator[bytes, None]:
        """A span of an object that is not empty."""
        backend, is_all = volume.backend, span.length == whole.size
        # A fetch of its own costs a task, which pays only where there is something to wait for.
        is_at_hand = not (backend.distance or self._cache.has_folder)
        if (is_at_hand and whole.size > SMALL) or (await backend.network()).is_local:
            return backend.get(volume.container.id, whole.id, None if is_all else span)
        if is_at_hand or self._cache.in_memory(name_of(volume, whole)):
            return read_piece(self._cache, volume, whole, span, 0)
        if whole.size > _LARGEST_FETCH and (outline := await self._outline(volume, whole, span)):
            chunks = self._read_ahead(volume, outline.layout.parts(span))
            return _checked(chunks, outline.sha256) if is_all else chunks
        return self._read_ahead(volume, iter([(whole, span)]))

    async def _outline(self, volume: Volume, whole: Piece, span: Span) -> Outline | None:
        """A short range does not wait for it: the node can find that in one round trip."""
        learn = partial(self._outlines.learn, volume, whole)
        if span.length >= _WORTH_AN_OUTLINE:
            return await learn()
        outline = await self._outlines.known(volume, whole)
        if outline is None:
            self._context.errands.start(learn)
        return outline

    async def _read_ahead(self, volume: Volume, parts: Iterator[tuple[Piece, Span]]) -> AsyncGenerator[bytes, None]:
        stages: deque[_Stage] = deque()
        appetite, upcoming = Appetite(), next(parts, None)
        self._readers += 1
        try:
            while stages or upcoming:
                share = self._allowance.total // self._readers
                ahead = min(appetite.ahead(time.monotonic(), volume.backend.distance), share)
                room = ahead - sum(stage.fetched.length for stage in stages)
                while upcoming and len(stages) < _MOST_AHEAD:
                    piece, wanted = upcoming
                    fetched = span_to_fetch(piece, wanted)
                    if stages and fetched.length > room:
                        break
                    fetch = self._hold(volume, piece, fetched) if fetched.length <= _LARGEST_FETCH else None
                    if stages and fetch is None:
                        break
                    stages.append(_Stage(piece, wanted, fetched, fetch))
                    room, upcoming = room - fetched.length, next(parts, None)
                async with aclosing(self._play(volume, stages[0], ahead)) as chunks:
                    async for chunk in chunks:
                        appetite.note(time.monotonic(), len(chunk))
                        yield chunk
                self._leave(stages.popleft())
        finally:
            self._readers -= 1
            for stage in stages:
                self._leave(stage)

    def _hold(self, volume: Volume, piece: Piece, span: Span) -> Fetch | None:
        source = partial(read_piece, self._cache, volume, piece, span, span.length + MIB)
        # A small one takes no more than the window that any call has.
        return self._fetches.hold((name_of(volume, piece), span), source, span.length if span.length > SMALL else 0)

    def _leave(self, stage: _Stage) -> None:
        if stage.fetch:
            self._fetches.release(stage.fetch)

    def _play(self, volume: Volume, stage: _Stage, ahead: int) -> AsyncGenerator[bytes, None]:
        if stage.fetch:
            return stage.fetch.read(Span(stage.wanted.offset - stage.fetched.offset, stage.wanted.length))
        return self._stream(volume, stage.piece, stage.wanted, min(ahead, stage.wanted.length))

    async def _stream(self, volume: Volume, piece: Piece, span: Span, window: int) -> AsyncGenerator[bytes, None]:
        window = window if volume.backend.distance and self._allowance.try_take(window) else 0
        try:
            async with aclosing(read_piece(self._cache, volume, piece, span, window)) as chunks:
                async for chunk in chunks:
                    yield chunk
        finally:
            self._allowance.give(window)


async def _checked(source: AsyncGenerator[bytes, None], sha256: bytes) -> AsyncGenerator[bytes, None]:
    state = hashlib.sha256()
    async with aclosing(source):
        async for chunk in source:
            # A chunk takes a fifth of a millisecond, and a thread would wait as long for the GIL.
            state.update(chunk)
            yield chunk
    if state.digest() != sha256:
        raise Corrupt("the payload does not match its hash")
