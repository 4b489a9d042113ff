"""Payloads on FrostFS, where whole ones come by Get and spans by GetRange."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from google.protobuf.message import Message

from s3gw.neofs.backend import Span
from s3gw.neofs.errors import Unavailable
from s3gw.neofs.frostfs import answers
from s3gw.neofs.frostfs.answers import explaining_denial
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import object_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.remote.checked_reads import Expected, checked_read
from s3gw.neofs.remote.downloads import BaseDownloads, IsSplit
from s3gw.neofs.remote.messages import set_address
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.calls import Node
from s3gw.neofs.rpc.envelope import M, open_response
from s3gw.neofs.rpc.transport import Method


class FrostFsDownloads(BaseDownloads):
    def _read(
        self, container: ContainerId, object_id: ObjectId, span: Span | None, *, raw: bool = False, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        def source(node: Node, part: Span | None) -> AsyncGenerator[Expected | bytes, None]:
            if part is None:
                return self._get(node, container, object_id, window)
            return self._get_range(node, container, object_id, part, raw and part == span, window)

        return checked_read(self._client.transport, methods.GET_RANGE if span else methods.GET, source, span)

    async def _get(
        self, node: Node, container: ContainerId, object_id: ObjectId, window: int
    ) -> AsyncGenerator[Expected | bytes, None]:
        body = frostfs_pb2.GetRequest()
        set_address(body.address, container, object_id)
        with explaining_denial(container):
            async with aclosing(self._answers(node, methods.GET, body, frostfs_pb2.GetResponse, window)) as parts:
                async for part in parts:
                    if part.HasField("init"):
                        yield answers.expected_payload(answers.checked_header(part.init.header, container, object_id))
                    elif part.HasField("ec_info"):
                        raise answers.unassembled(part.ec_info)
                    elif chunk := part.chunk:
                        yield chunk

    async def _get_range(
        self, node: Node, container: ContainerId, object_id: ObjectId, span: Span, raw: bool, window: int
    ) -> AsyncGenerator[Expected | bytes, None]:
        """With `raw` a split object gives away its link: the node would head every piece from the last to the span."""
        if span.offset == 0:  # It may be the whole payload, which has a hash.
            yield answers.expected_payload((await self._client.head(container, object_id)).header)
        body = object_pb2.GetRangeRequest(range=object_pb2.Range(offset=span.offset, length=span.length))
        set_address(body.address, container, object_id)
        for body.raw in (True, False) if raw else (False,):
            with explaining_denial(container):
                async with aclosing(
                    self._answers(node, methods.GET_RANGE, body, frostfs_pb2.GetRangeResponse, window)
                ) as parts:
                    async for part in parts:
                        if chunk := part.chunk:
                            yield chunk
                        elif body.raw and part.split_info.link.value:
                            raise IsSplit(ObjectId(part.split_info.link.value))
                        elif body.raw and part.WhichOneof("range_part") in ("split_info", "ec_info"):
                            break  # Only the node can put it together.
                        elif part.HasField("ec_info"):
                            raise answers.unassembled(part.ec_info)
                    else:
                        return

    async def _answers(
        self, node: Node, method: Method, body: Message, kind: type[M], window: int
    ) -> AsyncGenerator[M, None]:
        async with node.call(method.path, size=window) as call:
            await call.send(self._client.request(body), end=True)
            call.widen(window)
            while (message := await call.receive()) is not None:
                yield open_response(message, kind, Unavailable)[0]
