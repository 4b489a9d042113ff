"""Payloads from a network: whole ones as the node assembles them, and spans straight from the pieces that hold them."""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Iterable, Sequence
from contextlib import aclosing

from s3gw.lru import Lru
from s3gw.neofs.backend import Piece, Span
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.layout import Layout
from s3gw.neofs.remote.checked_reads import Expected, checked_whole
from s3gw.neofs.remote.client import BaseClient
from s3gw.neofs.signed import splits

_LAYOUT_CACHE_BYTES = 16 << 20


class IsSplit(Exception):
    """Ends a raw read. `link` is empty if the node knows of none."""

    def __init__(self, link: ObjectId) -> None:
        self.link = link


class BaseDownloads(ABC):
    def __init__(self, client: BaseClient) -> None:
        self._client = client
        self._layouts: Lru[bytes, Layout] = Lru(_LAYOUT_CACHE_BYTES)

    def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        if span:
            return self._read_span(container, object_id, span, 0, window)
        if self._client.is_whole(container):
            return self._read(container, object_id, None, window=window)
        return self._read_around_a_node(container, object_id, window)

    async def children(self, container: ContainerId, object_id: ObjectId) -> Sequence[Piece]:
        link = await splits.link_of(self._client, container, object_id)
        return await splits.read_authentic_link(self._client, container, object_id, link) if link else ()

    @abstractmethod
    def _read(
        self, container: ContainerId, object_id: ObjectId, span: Span | None, *, raw: bool = False, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        """One checked read. A `raw` one of a split object raises `IsSplit`."""

    async def _read_around_a_node(
        self, container: ContainerId, object_id: ObjectId, window: int
    ) -> AsyncGenerator[bytes, None]:
        """A node that puts a split object together stops at the first piece that lies with a sick peer."""
        raw = await self._client.is_obstructed(container)
        try:
            async with aclosing(self._read(container, object_id, None, raw=raw, window=window)) as chunks:
                async for chunk in chunks:
                    yield chunk
        except IsSplit:
            header = (await self._client.head(container, object_id)).header
            whole = Expected(header.payload_length, header.payload_hash.sum)
            pieces = [self._read_span(container, object_id, Span(0, whole.size), 0, window)] if whole.size else []
            async with aclosing(checked_whole(pieces, whole)) as chunks:
                async for chunk in chunks:
                    yield chunk

    async def _read_span(
        self, container: ContainerId, object_id: ObjectId, span: Span, depth: int, window: int
    ) -> AsyncGenerator[bytes, None]:
        layout = self._layouts.get(container + object_id)
        if layout is None and depth < splits.MAX_DEPTH and await self._reads_raw_first(container):
            # A raw read costs a plain object nothing, and makes a split one give away its link.
            try:
                async with aclosing(self._read(container, object_id, span, raw=True, window=window)) as chunks:
                    async for chunk in chunks:
                        yield chunk
                return
            except IsSplit as split:
                layout = await self._load_layout(container, object_id, split.link)
        for read in await self._reads_of(container, object_id, span, layout, depth, window):
            async with aclosing(read) as chunks:
                async for chunk in chunks:
                    yield chunk

    async def _reads_raw_first(self, container: ContainerId) -> bool:
        return True

    async def _reads_of(
        self, container: ContainerId, object_id: ObjectId, span: Span, layout: Layout | None, depth: int, window: int
    ) -> Iterable[AsyncGenerator[bytes, None]]:
        """The reads that make up a span, in order."""
        if layout is None:
            return [self._read(container, object_id, span, window=window)]
        return (self._read_span(container, piece, part, depth + 1, window) for piece, part in layout.cover(span))

    async def _load_layout(self, container: ContainerId, parent: ObjectId, link: ObjectId) -> Layout | None:
        if not link or not (pieces := await splits.read_authentic_link(self._client, container, parent, link)):
            return None
        layout = Layout(pieces)
        self._layouts.put(container + parent, layout, layout.weight)
        return layout
