"""The object service in the FrostFS dialect. One machine keeps no erasure-coded chunks, so it never sends `ec_info`."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from functools import partial

from google.protobuf.empty_pb2 import Empty
from grpclib.const import Cardinality

from s3gw.neofs.backend import Span
from s3gw.neofs.errors import Refused
from s3gw.neofs.frostfs.patching import PATCH_VERB
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.signed.storage import SignedHeader
from s3gw.node.acl import Operation
from s3gw.node.engine import Stored
from s3gw.node.frostfs.patching import patched_attributes, patched_payload
from s3gw.node.frostfs.release import Release
from s3gw.node.frostfs.storing import Storer
from s3gw.node.services import reads
from s3gw.node.services.access import Caller
from s3gw.node.services.context import Context, address_of, container_of
from s3gw.node.services.rpc import Call, Route
from s3gw.node.services.tokens import LATER_OBJECT_VERBS

_PutRequest = object_pb2.PutRequest | frostfs_pb2.PutRequest


class ObjectService:
    def __init__(self, context: Context, release: Release) -> None:
        self._context = context
        self._engine = context.engine
        self._access = context.access
        self._release = release
        self._storer = Storer(context, release)

    def routes(self) -> dict[str, Route]:
        routes = {
            "Get": Route(self._get, Cardinality.UNARY_STREAM),
            "GetRange": Route(self._get_range, Cardinality.UNARY_STREAM),
            "GetRangeHash": Route(partial(reads.get_range_hash, self._context, zero_is_whole=False)),
            "Head": Route(self._head),
            "Search": Route(partial(reads.search_all, self._context, numeric=False), Cardinality.UNARY_STREAM),
            "Put": Route(self._put, Cardinality.STREAM_UNARY),
            "Delete": Route(self._delete),
        }
        if self._release.has_2024_calls:
            routes["PutSingle"] = Route(self._put_single, takes_objects=True)
            routes["Patch"] = Route(self._patch, Cardinality.STREAM_UNARY)
        return routes

    async def _head(self, call: Call) -> None:
        request = await call.receive(object_pb2.HeadRequest)
        container, object_id = address_of(request.address)
        self._access.allow(call, Operation.HEAD, container, object_id)
        stored, signed = self._context.node.head(container, object_id)
        if request.raw and not stored.physical:
            response = frostfs_pb2.HeadResponse(split_info=self._split_info(container, stored))
        elif request.main_only:
            response = frostfs_pb2.HeadResponse(short_header=_shortened(signed.header))
        else:
            found = frostfs_pb2.SignedHeader(header=signed.header.SerializeToString(), signature=signed.signature)
            response = frostfs_pb2.HeadResponse(header=found)
        await call.send(response)

    async def _get(self, call: Call) -> None:
        request = await call.receive(frostfs_pb2.GetRequest)
        container, object_id = address_of(request.address)
        self._access.allow(call, Operation.GET, container, object_id)
        stored, signed = self._context.node.head(container, object_id)
        if not (stored.physical or _may_assemble(call, request.raw)):
            await call.send(frostfs_pb2.GetResponse(split_info=self._split_info(container, stored)))
            return
        init = frostfs_pb2.GetResponse.Init(
            object_id=request.address.object_id, signature=signed.signature, header=signed.header.SerializeToString()
        )
        await call.send(frostfs_pb2.GetResponse(init=init))
        async with aclosing(self._engine.get(container, object_id)) as chunks:
            async for chunk in chunks:
                await call.send(frostfs_pb2.GetResponse(chunk=chunk))

    async def _get_range(self, call: Call) -> None:
        request = await call.receive(object_pb2.GetRangeRequest)
        container, object_id = address_of(request.address)
        self._access.allow(call, Operation.RANGE, container, object_id)
        if not request.range.length:
            raise Refused("zero range length")
        stored, _ = self._engine.head(container, object_id)
        if not (stored.physical or _may_assemble(call, request.raw)):
            await call.send(frostfs_pb2.GetRangeResponse(split_info=self._split_info(container, stored)))
            return
        span = Span(request.range.offset, request.range.length)
        async with aclosing(self._engine.get(container, object_id, span)) as chunks:
            async for chunk in chunks:
                await call.send(frostfs_pb2.GetRangeResponse(chunk=chunk))

    async def _put(self, call: Call) -> None:
        request: _PutRequest
        if self._release.has_2024_calls:
            request = await call.receive(frostfs_pb2.PutRequest)
            copies = list(request.init.copies_number)
        else:
            request, copies = await call.receive(object_pb2.PutRequest), []
        if not request.init.HasField("header"):
            raise Refused("stream not initialized")
        init, header = request.init, request.init.header
        container, caller = self._allow_put(call, header)
        async with aclosing(_chunks(call)) as chunks:
            if init.HasField("signature"):
                signed = SignedHeader(ObjectId(init.object_id.value), header, init.signature)
                self._storer.check_signed(signed, copies)
                payload = bytearray()
                async for chunk in chunks:
                    payload += chunk
                    if len(payload) > header.payload_length:
                        break
                await self._storer.put_signed(signed, bytes(payload))
                object_id = signed.id
            else:
                object_id = await self._storer.cut(caller, container, header.object_type, header.attributes, chunks)
        await call.send(object_pb2.PutResponse(object_id=refs_pb2.ObjectID(value=object_id)))

    async def _put_single(self, call: Call) -> None:
        request = await call.receive(frostfs_pb2.PutSingleRequest)
        prepared = request.object
        self._allow_put(call, prepared.header)
        signed = SignedHeader(ObjectId(prepared.object_id.value), prepared.header, prepared.signature)
        self._storer.check_signed(signed, request.copies_number)
        await self._storer.put_signed(signed, prepared.payload)
        await call.send(Empty())

    async def _patch(self, call: Call) -> None:
        first = await call.receive(frostfs_pb2.PatchRequest)
        container, original = address_of(first.address)
        for operation in (Operation.GET, Operation.PUT):  # The result shows the caller what the original holds.
            caller = self._access.allow(call, operation, container, original, LATER_OBJECT_VERBS + PATCH_VERB)
        header = self._context.node.head(container, original)[1].header
        if header.object_type != object_pb2.REGULAR:
            raise Refused("only a regular object can be patched")
        attributes = patched_attributes(header.attributes, first)
        read = partial(self._engine.get, container, original)
        async with (
            aclosing(call.rest(frostfs_pb2.PatchRequest)) as rest,
            aclosing(patched_payload(read, header.payload_length, first, rest)) as payload,
        ):
            object_id = await self._storer.cut(caller, container, object_pb2.REGULAR, attributes, payload)
        await call.send(frostfs_pb2.PatchResponse(object_id=refs_pb2.ObjectID(value=object_id)))

    async def _delete(self, call: Call) -> None:
        request = await call.receive(object_pb2.DeleteRequest)
        container, object_id = address_of(request.address)
        caller = self._access.allow(call, Operation.DELETE, container, object_id)
        response = object_pb2.DeleteResponse(tombstone=request.address)
        response.tombstone.object_id.value = await self._storer.delete(caller, container, object_id)
        await call.send(response)

    def _allow_put(self, call: Call, header: object_pb2.Header) -> tuple[ContainerId, Caller]:
        container, tombstone = container_of(header.container_id), header.object_type == object_pb2.TOMBSTONE
        return container, self._access.allow_put(call, container, header.owner_id.value, tombstone=tombstone)

    def _split_info(self, container: ContainerId, parent: Stored) -> object_pb2.SplitInfo:
        info = object_pb2.SplitInfo()
        for field, carrier in ((info.last_part, parent.last), (info.link, parent.link)):
            if carrier is not None:
                field.value = carrier
                info.split_id = self._engine.head(container, carrier)[0].family or b""
        return info


def _may_assemble(call: Call, raw: bool) -> bool:
    """A real node has its peers' pieces to fetch, so it does not assemble for a request that must stay local."""
    return not raw and call.meta.ttl > 1


def _shortened(header: object_pb2.Header) -> object_pb2.ShortHeader:
    names = object_pb2.ShortHeader.DESCRIPTOR.fields_by_name
    return object_pb2.ShortHeader(**{field.name: value for field, value in header.ListFields() if field.name in names})


async def _chunks(call: Call) -> AsyncGenerator[bytes, None]:
    async for message in call.rest(frostfs_pb2.PutRequest):
        if message.WhichOneof("object_part") != "chunk":
            raise Refused("every message after the first must be a chunk")
        yield message.chunk
