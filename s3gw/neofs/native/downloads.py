"""Get on NeoFS, and its ways round the faults of erasure-coded containers."""

from collections.abc import AsyncGenerator, Iterable, Iterator
from contextlib import aclosing

from s3gw.neofs.backend import Piece, Span
from s3gw.neofs.errors import Corrupt, ObjectNotFound, ObjectRemoved, Unavailable
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.layout import Layout
from s3gw.neofs.native import answers
from s3gw.neofs.pb import object_pb2
from s3gw.neofs.remote.checked_reads import Expected, checked_read, checked_whole, cut_out
from s3gw.neofs.remote.downloads import BaseDownloads, IsSplit
from s3gw.neofs.remote.messages import set_address
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.calls import Node
from s3gw.neofs.rpc.envelope import bare_chunk, open_response
from s3gw.neofs.signed import splits


class Downloads(BaseDownloads):
    async def from_node(self, node: Node, container: ContainerId, object_id: ObjectId) -> AsyncGenerator[bytes, None]:
        """One try at a payload that the node holds in one piece."""
        async with aclosing(self._stream(node, container, object_id, None, raw=True)) as items:
            whole = await anext(items, None)
            if not isinstance(whole, Expected):
                raise Corrupt("a node did not send the header first")
            async with aclosing(checked_whole([items], whole)) as chunks:
                async for chunk in chunks:
                    yield chunk

    async def _reads_raw_first(self, container: ContainerId) -> bool:
        """From afar the round trips for a link cost more than the node's own look at it, if the node can have one."""
        if await self._is_erasure_coded(container):
            return False
        return not self._client.distance or await self._client.is_obstructed(container)

    async def _reads_of(
        self, container: ContainerId, object_id: ObjectId, span: Span, layout: Layout | None, depth: int, window: int
    ) -> Iterable[AsyncGenerator[bytes, None]]:
        if self._client.transport.options.verify_coded_ranges and await self._is_erasure_coded(container):
            # NeoFS 0.55 now and then answers a range with the bytes of another part, and status OK.
            pieces = await self._coded_pieces(container, object_id, span)
            return (cut_out(self._read(container, piece, None, window=window), part) for piece, part in pieces)
        return await super()._reads_of(container, object_id, span, layout, depth, window)

    async def _is_erasure_coded(self, container: ContainerId) -> bool:
        if container not in self._client.erasure_coded:
            await self._client.get_container(container)
        return bool(self._client.erasure_coded.get(container))

    async def _coded_pieces(
        self, container: ContainerId, object_id: ObjectId, span: Span
    ) -> Iterator[tuple[ObjectId, Span]]:
        """An erasure-coded container serves no raw reads, so the link has to be asked for."""
        layout = self._layouts.get(container + object_id)
        if layout is None and (link := await splits.link_of(self._client, container, object_id)):
            layout = await self._load_layout(container, object_id, link)
        if layout is None:
            layout = Layout([Piece(object_id, (await self._client.head(container, object_id)).header.payload_length)])
        return layout.cover(span)

    def _read(
        self, container: ContainerId, object_id: ObjectId, span: Span | None, *, raw: bool = False, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        def source(node: Node, part: Span | None) -> AsyncGenerator[Expected | bytes, None]:
            if part and self._client.erasure_coded.get(container):
                return self._stream_coded_span(node, container, object_id, part)
            return self._stream(
                node, container, object_id, part, raw=raw, may_be_split=raw and part == span, window=window
            )

        return checked_read(
            self._client.transport, methods.GET, source, span, self._client.detour(container, object_id)
        )

    async def _stream(
        self,
        node: Node,
        container: ContainerId,
        object_id: ObjectId,
        span: Span | None,
        *,
        raw: bool = False,
        may_be_split: bool = False,
        window: int = 0,
    ) -> AsyncGenerator[Expected | bytes, None]:
        body = object_pb2.GetRequest(raw=raw)
        set_address(body.address, container, object_id)
        if span:
            body.range.offset, body.range.length = span
        request = self._client.request(body, node)
        async with node.call(methods.GET.path, size=window) as call:
            await call.send(request, end=True)
            call.widen(window)
            has_header = False
            while (message := await call.receive()) is not None:
                if has_header and (chunk := bare_chunk(message)):
                    yield chunk
                    continue
                answer = open_response(message, object_pb2.GetResponse, Unavailable)[0]
                if answer.HasField("init") and not has_header:
                    header, has_header = answer.init.header, True
                    answers.check_header(header, container, object_id)
                    yield Expected(header.payload_length, header.payload_hash.sum)
                elif has_header and answer.WhichOneof("object_part") in ("chunk", None):
                    yield answer.chunk
                elif may_be_split and not has_header and answer.HasField("split_info"):
                    raise IsSplit(ObjectId(answer.split_info.link.value))
                else:
                    raise Corrupt("a node sent the parts of an object in the wrong order")

    async def _stream_coded_span(
        self, node: Node, container: ContainerId, object_id: ObjectId, span: Span
    ) -> AsyncGenerator[Expected | bytes, None]:
        """With a part's node down, NeoFS 0.55 calls a range not found, yet rebuilds the whole of any one piece."""
        sent = 0
        try:
            async with aclosing(self._stream(node, container, object_id, span)) as items:
                async for item in items:
                    sent += 0 if isinstance(item, Expected) else len(item)
                    yield item
            return
        except ObjectNotFound as error:
            if isinstance(error, ObjectRemoved) or sent >= span.length:
                raise
        for piece, part in await self._coded_pieces(container, object_id, Span(span.offset + sent, span.length - sent)):
            async with aclosing(cut_out(self._stream(node, container, piece, None), part)) as chunks:
                async for chunk in chunks:
                    yield chunk
