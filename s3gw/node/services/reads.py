"""What reading objects over gRPC takes in both dialects: ranges, their hashes, and Search without paging."""

import asyncio
from collections.abc import Sequence
from contextlib import aclosing
from hashlib import sha256

from s3gw.neofs.backend import Span
from s3gw.neofs.errors import OutOfRange, Refused
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.signed.storage import Filter
from s3gw.neofs.signed.tzhash import TillichZemor
from s3gw.node.acl import Operation
from s3gw.node.engine import Engine
from s3gw.node.refusals import BadRequest
from s3gw.node.search.filters import NUMERIC
from s3gw.node.search.unpaged import find_all
from s3gw.node.services.context import Context, address_of, container_of
from s3gw.node.services.rpc import Call

_MAX_RANGES = 1024
_MAX_SALT = 64 << 10
_MAX_FILTERS = 64
_IDS_PER_MESSAGE = 2000
_HASH_STEP = 256 << 10


def span_of(wanted: object_pb2.Range, size: int) -> Span:
    """0:0 is the whole payload. Nothing is clamped."""
    if wanted.length == 0 and wanted.offset != 0:
        raise BadRequest("zero range length")
    if wanted.offset + wanted.length > size:
        raise OutOfRange("out of range")
    return Span(wanted.offset, wanted.length or size)


def span_of_extended(wanted: object_pb2.ExtendedRange, size: int) -> Span:
    """As in HTTP: the end is inclusive and clamped, and alone it is the length of a suffix."""
    if wanted.HasField("first_pos"):
        start, stop = wanted.first_pos, min(size, wanted.last_pos + 1) if wanted.HasField("last_pos") else size
    else:
        start, stop = max(0, size - wanted.last_pos), size
    if start >= stop:
        raise OutOfRange("out of range")
    return Span(start, stop - start)


async def get_range_hash(context: Context, call: Call, *, zero_is_whole: bool = True) -> None:
    request = await call.receive(object_pb2.GetRangeHashRequest)
    container, object_id = address_of(request.address)
    context.access.allow(call, Operation.HASH, container, object_id)
    if request.type not in (refs_pb2.SHA256, refs_pb2.TZ):
        raise BadRequest(f"unknown checksum type {request.type}")
    if len(request.ranges) > _MAX_RANGES or len(request.salt) > _MAX_SALT:
        raise BadRequest(f"at most {_MAX_RANGES} ranges and {_MAX_SALT} bytes of salt are allowed")
    if not (zero_is_whole or all(wanted.length for wanted in request.ranges)):
        raise BadRequest("zero range length")
    size = context.engine.head(container, object_id)[0].size
    spans = [span_of(wanted, size) for wanted in request.ranges]
    hashes = [await _hash(context.engine, container, object_id, span, request) for span in spans]
    await call.send(object_pb2.GetRangeHashResponse(type=request.type, hash_list=hashes))


async def search_all(context: Context, call: Call, *, numeric: bool = True) -> None:
    """The first version of Search: every matching ID, a message's worth at a time."""
    request = await call.receive(object_pb2.SearchRequest)
    container = container_of(request.container_id)
    context.access.allow(call, Operation.SEARCH, container)
    if len(request.filters) > _MAX_FILTERS:
        raise Refused(f"number of filters exceeds the limit {_MAX_FILTERS}")
    filters = filters_of(request.filters)
    # A match type that a dialect does not know finds nothing, like the unspecified one.
    unspecified = object_pb2.MATCH_TYPE_UNSPECIFIED
    filters = [test if numeric or test.match not in NUMERIC else test._replace(match=unspecified) for test in filters]
    found = await find_all(context.engine, container, filters)
    for start in range(0, max(1, len(found)), _IDS_PER_MESSAGE):
        references = [refs_pb2.ObjectID(value=match) for match in found[start : start + _IDS_PER_MESSAGE]]
        await call.send(object_pb2.SearchResponse(id_list=references))


def filters_of(messages: Sequence[object_pb2.SearchFilter]) -> list[Filter]:
    return [Filter(message.key, message.match_type, message.value) for message in messages]


async def _hash(
    engine: Engine, container: ContainerId, object_id: ObjectId, span: Span, request: object_pb2.GetRangeHashRequest
) -> bytes:
    digest = sha256() if request.type == refs_pb2.SHA256 else TillichZemor()
    salt, done = request.salt, 0

    def absorb(data: bytes, offset: int) -> None:
        digest.update(_salted(data, salt, offset))

    async with aclosing(engine.get(container, object_id, span)) as chunks:
        async for chunk in chunks:
            for start in range(0, len(chunk), _HASH_STEP):
                await asyncio.to_thread(absorb, chunk[start : start + _HASH_STEP], done + start)
            done += len(chunk)
    return digest.digest()


def _salted(data: bytes, salt: bytes, offset: int) -> bytes:
    """XOR with the repeated salt, for data that lies `offset` bytes into its range."""
    if not salt:
        return data
    phase = offset % len(salt)
    mask = (salt * ((phase + len(data)) // len(salt) + 1))[phase : phase + len(data)]
    return (int.from_bytes(data) ^ int.from_bytes(mask)).to_bytes(len(data))
