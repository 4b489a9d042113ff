"""The pieces and the hash of large objects. Each is learned once, and kept in the cache folder too."""

import struct
from collections.abc import Sequence
from contextlib import aclosing
from typing import NamedTuple

from s3gw.lru import Lru
from s3gw.neofs.backend import Piece, Span
from s3gw.neofs.errors import Corrupt
from s3gw.neofs.ids import ObjectId
from s3gw.neofs.layout import Layout
from s3gw.store.downloads.cache import PayloadCache
from s3gw.store.downloads.sources import name_of
from s3gw.store.options import MIB
from s3gw.store.runtime.tasks import Turns, together
from s3gw.store.tables.container_tables import Volume

_MEMORY = 16 * MIB
_LONGEST = 32 * MIB
_PATIENCE = 10
_HASH_SIZE = 32
_PIECE = struct.Struct(">32sQ")
_SUFFIX = b"outline"


class Outline(NamedTuple):
    sha256: bytes
    layout: Layout


class Outlines:
    def __init__(self, cache: PayloadCache) -> None:
        self._cache = cache
        self._known: Lru[bytes, Outline] = Lru(_MEMORY)
        self._turns = Turns()

    async def known(self, volume: Volume, whole: Piece) -> Outline | None:
        """Asks no node."""
        name = name_of(volume, whole) + _SUFFIX
        if outline := self._known.get(name):
            return outline
        async with aclosing(self._cache.from_folder(name, Span(0, _LONGEST))) as chunks:
            data = b"".join([chunk async for chunk in chunks])
        if len(data) % _PIECE.size != _HASH_SIZE:
            return None
        pieces = [Piece(ObjectId(raw), size) for raw, size in _PIECE.iter_unpack(data[_HASH_SIZE:])]
        return self._note(name, data[:_HASH_SIZE], pieces) if _size_of(pieces) == whole.size else None

    async def learn(self, volume: Volume, whole: Piece) -> Outline:
        name, backend, container = name_of(volume, whole) + _SUFFIX, volume.backend, volume.container.id
        async with self._turns.take(name, _PATIENCE):
            if outline := await self.known(volume, whole):
                return outline
            header, children = await together(backend.head(container, whole.id), backend.children(container, whole.id))
            pieces = children or [Piece(whole.id, header.size)]
            if _size_of(pieces) != whole.size:
                raise Corrupt("an object does not have the size that its row says")
            await self._cache.keep(name, header.sha256 + b"".join(_PIECE.pack(*piece) for piece in pieces))
            return self._note(name, header.sha256, pieces)

    def _note(self, name: bytes, sha256: bytes, pieces: Sequence[Piece]) -> Outline:
        outline = Outline(sha256, Layout(pieces))
        self._known.put(name, outline, outline.layout.weight)
        return outline


def _size_of(pieces: Sequence[Piece]) -> int:
    return sum(piece.size for piece in pieces)
