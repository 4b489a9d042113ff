"""Where the bytes of one piece come from: the cache as far as it has them, and then the network."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from s3gw import metrics
from s3gw.neofs.backend import Piece, Span
from s3gw.neofs.errors import Corrupt
from s3gw.store.downloads.cache import SMALL, PayloadCache
from s3gw.store.tables.container_tables import Volume

HITS, MISSES = (metrics.CACHE_REQUESTS.labels(result) for result in ("hit", "miss"))


def name_of(volume: Volume, piece: Piece) -> bytes:
    """The size is part of it, since only the ID is vouched for: under a false size an entry can mislead no one else."""
    return volume.container.id + piece.id + piece.size.to_bytes(8)


async def read_piece(
    cache: PayloadCache, volume: Volume, piece: Piece, span: Span, window: int
) -> AsyncGenerator[bytes, None]:
    """Exactly the span, or an error."""
    name, (offset, missing) = name_of(volume, piece), span
    if data := cache.in_memory(name):
        HITS.inc()
        yield data[offset : offset + missing]
        return
    keeps_in_memory = missing == piece.size <= SMALL
    kept = []
    if cache.has_folder:
        source = _through_the_folder(cache, volume, piece, span, window)
    else:
        source = _from_the_network(volume, piece, span, window)
    async with aclosing(source) as chunks:
        async for chunk in chunks:
            if (missing := missing - len(chunk)) < 0:
                raise Corrupt("an object is longer than it was said to be")
            if keeps_in_memory:
                kept.append(chunk)
            yield chunk
    if missing:
        raise Corrupt("an object is shorter than it was said to be")
    if kept:
        cache.remember(name, b"".join(kept))


async def _through_the_folder(
    cache: PayloadCache, volume: Volume, piece: Piece, span: Span, window: int
) -> AsyncGenerator[bytes, None]:
    name = name_of(volume, piece)
    async with aclosing(cache.from_folder(name, span)) as chunks:
        async for chunk in chunks:
            span = Span(span.offset + len(chunk), span.length - len(chunk))
            yield chunk
    if not span.length:
        HITS.inc()
        return
    source = _from_the_network(volume, piece, span, window)
    async with aclosing(cache.keeping(name, piece.size, source) if span.length == piece.size else source) as chunks:
        async for chunk in chunks:
            yield chunk


def _from_the_network(volume: Volume, piece: Piece, span: Span, window: int) -> AsyncGenerator[bytes, None]:
    MISSES.inc()
    return volume.backend.get(volume.container.id, piece.id, None if span.length == piece.size else span, window)
