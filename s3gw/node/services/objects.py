"""The object service in the NeoFS dialect."""

import base64
from collections.abc import AsyncGenerator, AsyncIterable, Callable, Iterator
from contextlib import aclosing, contextmanager
from functools import partial

from google.protobuf.message import Message
from grpclib.const import Cardinality

from s3gw import __version__
from s3gw.neofs.backend import EMPTY, Span
from s3gw.neofs.errors import AccessDenied, ObjectLocked, ObjectRemoved, Refused
from s3gw.neofs.ids import ContainerId, ObjectId, to_text
from s3gw.neofs.pb import object_pb2, refs_pb2, session_pb2
from s3gw.neofs.rpc.status import Code
from s3gw.neofs.signed.objects import ASSOCIATE, EXPIRATION_EPOCH
from s3gw.neofs.signed.storage import Search, SignedHeader
from s3gw.node import containers, rules
from s3gw.node.acl import Operation
from s3gw.node.cutter import digest_of, seal
from s3gw.node.engine import LockOnIrregular
from s3gw.node.node import split_info
from s3gw.node.refusals import BadRequest
from s3gw.node.search.paged import cursor_after, search
from s3gw.node.services import reads
from s3gw.node.services.access import Caller
from s3gw.node.services.context import Context, Dialect, address_of, container_of
from s3gw.node.services.quota import Quota
from s3gw.node.services.rpc import Call, Route, Wire

_VERSION = (2, 25)
_TOMBSTONE_EPOCHS = 5
_ONE_COPY = refs_pb2.Status(code=Code.INCOMPLETE, message="this node is alone in its network, and kept one copy")
_STORAGE_CODES = {
    ObjectLocked: Code.LOCKED,
    LockOnIrregular: Code.LOCK_NON_REGULAR_OBJECT,
    ObjectRemoved: Code.OBJECT_ALREADY_REMOVED,
}


class ObjectService:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._engine = context.engine
        self._node = context.node
        self._access = context.access
        self._quota = Quota(context.engine)

    def routes(self) -> dict[str, Route]:
        return {
            "Get": Route(self._get, Cardinality.UNARY_STREAM),
            "GetRange": Route(self._get_range, Cardinality.UNARY_STREAM),
            "GetRangeHash": Route(partial(reads.get_range_hash, self._context)),
            "Head": Route(self._head),
            "Search": Route(partial(reads.search_all, self._context), Cardinality.UNARY_STREAM),
            "SearchV2": Route(self._search),
            "Put": Route(self._put, Cardinality.STREAM_UNARY, takes_objects=True),
            "Delete": Route(self._delete),
            "Replicate": Route(
                self._replicate, takes_objects=True, bare=lambda status: object_pb2.ReplicateResponse(status=status)
            ),
        }

    async def _head(self, call: Call) -> None:
        request = await call.receive(object_pb2.HeadRequest)
        container, object_id = address_of(request.address)
        self._access.allow(call, Operation.HEAD, container, object_id)
        stored, signed = self._node.head(container, object_id)
        if request.raw and not stored.physical:
            await call.send(object_pb2.HeadResponse(split_info=split_info(stored)))
        else:
            header = object_pb2.HeadResponse.HeaderWithSignature(header=signed.header, signature=signed.signature)
            await call.send(object_pb2.HeadResponse(header=header))

    async def _get(self, call: Call) -> None:
        request = await call.receive(object_pb2.GetRequest)
        container, object_id = address_of(request.address)
        self._access.allow(call, Operation.GET, container, object_id)
        stored, signed = self._node.head(container, object_id)
        if request.raw and not stored.physical:
            await call.send(object_pb2.GetResponse(split_info=split_info(stored)))
            return
        if not request.HasField("extended_range"):
            span = reads.span_of(request.range, stored.size)
        elif request.HasField("range"):
            raise BadRequest("range and extended range are mutually exclusive")
        else:
            span = reads.span_of_extended(request.extended_range, stored.size)
        if not request.payload_only:
            init = object_pb2.GetResponse.Init(
                object_id=request.address.object_id, signature=signed.signature, header=signed.header
            )
            await call.send(object_pb2.GetResponse(init=init))
        await self._send_payload(call, container, object_id, span, lambda chunk: object_pb2.GetResponse(chunk=chunk))

    async def _get_range(self, call: Call) -> None:
        request = await call.receive(object_pb2.GetRangeRequest)
        container, object_id = address_of(request.address)
        self._access.allow(call, Operation.RANGE, container, object_id)
        if not request.HasField("range"):
            raise BadRequest("missing range")
        stored, _ = self._engine.head(container, object_id)
        if request.raw and not stored.physical:
            await call.send(object_pb2.GetRangeResponse(split_info=split_info(stored)))
            return
        span = reads.span_of(request.range, stored.size)
        await self._send_payload(call, container, object_id, span, lambda data: object_pb2.GetRangeResponse(chunk=data))

    async def _send_payload(
        self, call: Call, container: ContainerId, object_id: ObjectId, span: Span, wrap: Callable[[bytes], Message]
    ) -> None:
        async with aclosing(self._engine.get(container, object_id, span)) as chunks:
            async for chunk in chunks:
                await call.send(wrap(chunk))

    async def _search(self, call: Call) -> None:
        request = await call.receive(object_pb2.SearchV2Request)
        container = container_of(request.container_id)
        self._access.allow(call, Operation.SEARCH, container)
        if request.version != 1:
            raise Refused("unsupported query version")
        if call.meta.ttl == 0:
            raise Refused("zero TTL")
        try:
            cursor = base64.b64decode(request.cursor, validate=True)
        except ValueError:
            raise BadRequest("invalid cursor: it is not Base64") from None
        filters = reads.filters_of(request.filters)
        first = filters[0] if filters else None
        # The cursor needs the first filter's value. Nodes that merge results, with a TTL of 1, want to see it too.
        columns = list(request.attributes) or ([first.key] if first else [])
        shown = bool(request.attributes or (call.meta.ttl == 1 and first and first.match != object_pb2.STRING_EQUAL))
        page = await search(self._engine, container, Search(filters, columns, cursor, request.count))
        response = object_pb2.SearchV2Response()
        for object_id, values in page.hits:
            response.result.add(attributes=values if shown else ()).id.value = object_id
        if page.more:
            response.cursor = base64.b64encode(cursor_after(first, page.hits[-1])).decode()
        await call.send(response)

    async def _put(self, call: Call) -> None:
        request = await call.receive(object_pb2.PutRequest)
        if not request.init.HasField("header"):
            raise BadRequest("the first message must be an init with a header")
        init, header = request.init, request.init.header
        container = container_of(header.container_id)
        tombstone = header.object_type == object_pb2.TOMBSTONE
        caller = self._access.allow_put(call, container, header.owner_id.value, tombstone=tombstone)
        if tombstone and caller.grant and caller.grant.objects:
            targets = (attribute.value for attribute in header.attributes if attribute.key == ASSOCIATE)
            if next(targets, "") not in map(to_text, caller.grant.objects):
                raise AccessDenied("requested object is not related to the session")
        async with aclosing(self._chunks(call, container)) as chunks:
            with _as_storage_failure():
                if init.HasField("signature"):
                    signed = SignedHeader(ObjectId(init.object_id.value), header, init.signature)
                    self._check_signed(signed)
                    payload = await _gather(chunks, header.payload_length)
                    await _check_hash(header, payload)
                    await self._node.put(signed, payload)
                    object_id = signed.id
                else:
                    object_id = await self._cut(caller, header, chunks)
        status = _ONE_COPY if init.copies_number > 1 else None
        await call.send(object_pb2.PutResponse(object_id=refs_pb2.ObjectID(value=object_id)), status)

    async def _chunks(self, call: Call, container: ContainerId) -> AsyncGenerator[bytes, None]:
        async for message in call.rest(object_pb2.PutRequest):
            if not (chunk := message.chunk):
                raise BadRequest("every message after the first must be a chunk that is not empty")
            await self._quota.admit(container, len(chunk))
            yield chunk

    async def _cut(self, caller: Caller, header: object_pb2.Header, chunks: AsyncIterable[bytes]) -> ObjectId:
        if caller.grant is None and caller.account != self._context.key.owner:
            raise Refused("session token is missing, and only under a session can the node sign an object")
        draft = self._draft(caller, header.container_id)
        draft.object_type, draft.payload_length = header.object_type, header.payload_length
        draft.attributes.extend(header.attributes)
        return await self._node.cut(draft, self._access.signing_key(caller), chunks)

    async def _delete(self, call: Call) -> None:
        request = await call.receive(object_pb2.DeleteRequest)
        container, object_id = address_of(request.address)
        caller = self._access.allow(call, Operation.DELETE, container, object_id)
        draft = self._draft(caller, request.address.container_id)
        draft.object_type = object_pb2.TOMBSTONE
        draft.attributes.add(key=EXPIRATION_EPOCH, value=str(draft.creation_epoch + _TOMBSTONE_EPOCHS))
        draft.attributes.add(key=ASSOCIATE, value=to_text(object_id))
        tombstone = seal(draft, self._access.signing_key(caller), 0, EMPTY.sha256)
        with _as_storage_failure():
            await self._node.store(tombstone, b"")
        response = object_pb2.DeleteResponse(tombstone=request.address)
        response.tombstone.object_id.value = tombstone.id
        await call.send(response)

    async def _replicate(self, call: Call) -> None:
        request = await call.receive_bare(object_pb2.ReplicateRequest)
        replica = request.object
        if not (replica.HasField("header") and replica.object_id.value):
            raise BadRequest("the object, its ID or its header is missing")
        if self._context.verifier.signer(request.signature, replica.object_id.value) is None:
            raise BadRequest("signature mismatch in the object signature field")
        self._node.container(container_of(replica.header.container_id))
        if request.signature.key not in (self._context.key.public_key, *self._engine.options.peers):
            raise AccessDenied("client does not match the object's storage policy")
        if request.sign_object:
            raise BadRequest("this node keeps no object metadata on a chain, so it signs none")
        signed = SignedHeader(ObjectId(replica.object_id.value), replica.header, replica.signature)
        self._check_signed(signed)
        await _check_hash(replica.header, payload := replica.payload)
        await self._node.put(signed, payload)
        await call.send_bare(object_pb2.ReplicateResponse())

    def _check_signed(self, signed: SignedHeader) -> None:
        """All that can be refused before the payload is read."""
        rules.check_header(signed.header)
        if signed.header.payload_length > (limit := self._engine.options.max_object_size):
            raise Refused(f"payload size {signed.header.payload_length} is greater than the limit {limit}")
        if signed.header.HasField("split") and not signed.header.split.ByteSize():
            raise Refused("could not validate header fields: invalid identifier")  # Nodes drop an empty split.
        member: SignedHeader | None = signed
        while member is not None:
            self._access.check_object(member)
            member = rules.parent_of(member.header)

    def _draft(self, caller: Caller, container: refs_pb2.ContainerID) -> object_pb2.Header:
        """The start of a header that the node will sign: for the issuer of a session, or else in its own name."""
        header = object_pb2.Header(container_id=container, creation_epoch=self._engine.epoch())
        header.version.major, header.version.minor = _VERSION
        header.owner_id.value = self._context.key.owner if caller.grant is None else caller.account
        if caller.grant is not None:
            if isinstance(token := caller.grant.token, session_pb2.SessionToken):
                header.session_token.CopyFrom(token)
            else:
                header.session_token_v2.CopyFrom(token)
        return header


async def _gather(chunks: AsyncIterable[bytes], size: int) -> bytes:
    payload = bytearray()
    async for chunk in chunks:
        if len(payload) + len(chunk) > size:
            raise Refused(f"wrong payload size: the header says {size}, but more bytes came")
        payload += chunk
    return bytes(payload)


async def _check_hash(header: object_pb2.Header, payload: bytes) -> None:
    if len(payload) == header.payload_length and await digest_of(payload) != header.payload_hash.sum:
        raise Refused("incorrect payload checksum")


@contextmanager
def _as_storage_failure() -> Iterator[None]:
    """A real node meets these refusals only while it stores, and reports them as INTERNAL with the code in the text."""
    try:
        yield
    except (ObjectLocked, LockOnIrregular, ObjectRemoved) as error:
        code = _STORAGE_CODES[type(error)]
        raise Refused(f"incomplete object PUT by placement: status: code = {code} message = {error}") from error


NEOFS = Dialect(
    Wire(_VERSION, legacy=False),
    lambda context: ObjectService(context).routes(),
    containers.check_neofs,
    settings={"HomomorphicHashingDisabled": b"\1"},
    node_attributes={"Version": f"s3gw {__version__}", "Price": "0"},
)
