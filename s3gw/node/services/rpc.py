"""One gRPC call: bounded messages in, their signatures checked, and failures out as statuses.

A signature is checked against the message as this node encodes it again, not against the bytes that came, as a real
node does. So a field that the node does not know fails the signature instead of being ignored.
"""

import asyncio
import logging
from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import DecodeError, Message
from grpclib.const import Cardinality, Handler, Status
from grpclib.encoding.base import CodecBase
from grpclib.exceptions import GRPCError, StreamTerminatedError
from grpclib.server import Stream

from s3gw.neofs import errors
from s3gw.neofs.frostfs.answers import CONTAINER_ACCESS_DENIED
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import OwnerId
from s3gw.neofs.pb import envelope_pb2, refs_pb2
from s3gw.neofs.rpc.status import Code
from s3gw.node import refusals
from s3gw.node.engine import LockOnIrregular
from s3gw.node.services.signatures import Verifier

T = TypeVar("T")
M = TypeVar("M", bound=Message)

_log = logging.getLogger("s3gw.node")

MAX_MESSAGE_SIZE = 4 << 20
_ENVELOPE_SIZE = 64 << 10
_MAX_CALLS = 1024
_MEMORY = 1 << 30
_STALL_SECONDS = 60
_SMALL = 256 << 10

_CODES: dict[type[Exception], Code] = {
    errors.Unavailable: Code.BUSY,
    errors.AccessDenied: Code.ACCESS_DENIED,
    errors.TokenExpired: Code.TOKEN_EXPIRED,
    errors.ContainerNotFound: Code.CONTAINER_NOT_FOUND,
    errors.ObjectNotFound: Code.OBJECT_NOT_FOUND,
    errors.ObjectRemoved: Code.OBJECT_ALREADY_REMOVED,
    errors.ObjectLocked: Code.LOCKED,
    errors.OutOfRange: Code.OUT_OF_RANGE,
    errors.QuotaExceeded: Code.QUOTA_EXCEEDED,
    LockOnIrregular: Code.LOCK_NON_REGULAR_OBJECT,
    refusals.BadRequest: Code.BAD_REQUEST,
    refusals.BadSignature: Code.SIGNATURE_VERIFICATION_FAIL,
    refusals.TokenNotFound: Code.TOKEN_NOT_FOUND,
    refusals.ContainerLocked: Code.CONTAINER_LOCKED,
    refusals.NoExtendedAcl: Code.EACL_NOT_FOUND,
}
_CUT_SHORT = partial(GRPCError, Status.INTERNAL, "the stream ended inside a message")
_LATER_CODES = (Code.BAD_REQUEST, Code.BUSY, Code.CONTAINER_LOCKED)


@dataclass(frozen=True, slots=True)
class Wire:
    """How a dialect wraps its messages."""

    version: tuple[int, int]
    legacy: bool
    """The envelope of 2022, which FrostFS kept: all three signatures both ways, no v2 tokens, fewer statuses."""


class Route(NamedTuple):
    handle: Callable[["Call"], Awaitable[None]]
    cardinality: Cardinality = Cardinality.UNARY_UNARY
    takes_objects: bool = False
    """A message may hold a whole object."""
    bare: Callable[[refs_pb2.Status], Message] | None = None
    """For a call without the usual envelope: makes the reply that reports a failure."""


class RawCodec(CodecBase):
    __content_subtype__ = "proto"

    def encode(self, message: Any, message_type: Any) -> bytes:
        return bytes(message)

    def decode(self, data: bytes, message_type: Any) -> bytes:
        return data


class Router:
    """What grpclib serves. When calls or their messages take too much room, new ones are told that the node is busy."""

    def __init__(
        self,
        routes: Mapping[str, Route],
        wire: Wire,
        key: PrivateKey,
        verifier: Verifier,
        epoch: Callable[[], int],
        max_object_size: int,
    ) -> None:
        self.wire = wire
        self.key = key
        self.verifier = verifier
        self.epoch = epoch
        self.largest_message = max(MAX_MESSAGE_SIZE, max_object_size + _ENVELOPE_SIZE)
        self.free_memory = max(_MEMORY, 2 * self.largest_message)
        self._routes = routes
        self._calls = 0

    def __mapping__(self) -> dict[str, Handler]:
        return {
            path: Handler(partial(self._serve, path, route), route.cardinality, bytes, bytes)
            for path, route in self._routes.items()
        }

    async def _serve(self, path: str, route: Route, stream: Stream[bytes, bytes]) -> None:
        call = Call(self, path, route, stream)
        self._calls += 1
        try:
            if self._calls > _MAX_CALLS:
                raise errors.Unavailable("too many calls at once")
            await route.handle(call)
        except errors.NeoFsError as error:
            if not isinstance(error, errors.Refused):
                _log.warning("%s failed: %s", path, error)
            await call.fail(error)
        finally:
            self._calls -= 1
            call.release()


class Call:
    def __init__(self, router: Router, path: str, route: Route, stream: Stream[bytes, bytes]) -> None:
        self.meta = envelope_pb2.RequestMeta()
        """That of the first message."""
        self.sender = OwnerId(b"")
        """The account that signed the body of every message so far."""
        self._router = router
        self._path = path
        self._route = route
        self._stream = stream
        self._held = 0

    async def receive(self, body_type: type[M]) -> M:
        """The body of the next message, once its signatures have passed."""
        body = await self._next(body_type)
        if body is None:
            raise refusals.BadRequest("the request has no message")
        return body

    async def rest(self, body_type: type[M]) -> AsyncGenerator[M, None]:
        """The remaining bodies of a client's stream."""
        while (body := await self._next(body_type)) is not None:
            yield body

    async def receive_bare(self, message_type: type[M]) -> M:
        return _parse(message_type, await self._read() or b"")

    async def send(self, body: Message | None = None, status: refs_pb2.Status | None = None) -> None:
        wire = self._router.wire
        response = envelope_pb2.Response(body=None if body is None else body.SerializeToString())
        signed = self._is_signed()
        if signed or status is not None or ".object." not in self._path:
            meta = response.meta_header
            meta.version.major, meta.version.minor = wire.version
            if wire.legacy:
                meta.epoch, meta.ttl = self._router.epoch(), 1
            if status is not None:
                meta.status.CopyFrom(status)
        if signed:
            await _maybe_in_thread(len(response.body), partial(_sign, response, self._router.key))
        await self.send_bare(response)

    async def send_bare(self, message: Message) -> None:
        try:
            async with asyncio.timeout(_STALL_SECONDS):
                await self._stream.send_message(message.SerializeToString())
        except TimeoutError:
            raise GRPCError(Status.DEADLINE_EXCEEDED, "the client stopped reading") from None

    async def fail(self, error: errors.NeoFsError) -> None:
        status = _status_of(error, self._router.wire)
        await (self.send(status=status) if self._route.bare is None else self.send_bare(self._route.bare(status)))
        if self._route.cardinality.client_streaming:
            # A client that is still writing would see its stream reset, and never read why.
            await self._stream.send_trailing_metadata()
            await self._discard_input()

    def release(self) -> None:
        self._router.free_memory += self._held
        self._held = 0

    def _is_signed(self) -> bool:
        version = (self.meta.version.major, self.meta.version.minor)
        if self._router.wire.legacy or version <= (2, 17):
            return True
        return version <= (2, 21) and not self._path.endswith(("ObjectService/Get", "/Head", "/GetRange"))

    async def _next(self, body_type: type[M]) -> M | None:
        raw = await self._read()
        if raw is None:
            return None
        request = _parse(envelope_pb2.Request, raw)
        body = _parse(body_type, request.body)
        meta, verification, verifier = request.meta_header, request.verify_header, self._router.verifier
        if self._router.wire.legacy:
            meta.ClearField("session_token_v2")
        if not self.sender:
            self.meta.CopyFrom(meta)
        if meta.HasField("origin") or verification.HasField("origin"):
            raise refusals.BadRequest("this node is alone in its network, and takes no forwarded requests")

        data = body.SerializeToString()
        sender = await _maybe_in_thread(len(data), partial(verifier.signer, verification.body_signature, data))
        if sender is None:
            raise refusals.BadSignature("missing or invalid body signature")
        if verifier.repeated_signer(verification.meta_signature, meta.SerializeToString()) != sender:
            raise refusals.BadSignature("missing or invalid meta header signature")
        needs_origin = self._router.wire.legacy or (meta.version.major, meta.version.minor) < (2, 25)
        if needs_origin and verifier.repeated_signer(verification.origin_signature, b"") is None:
            raise refusals.BadSignature("missing or invalid verification header's origin signature")
        if self.sender and self.sender != sender:
            raise refusals.BadSignature("the messages of one stream have different signers")
        self.sender = sender
        return body

    async def _read(self) -> bytes | None:
        # grpclib's own `recv_message` would take a message of any length, so this reads the stream beneath it.
        frames = self._stream._stream
        try:
            async with asyncio.timeout(_STALL_SECONDS):
                prefix = await frames.recv_data(5)
                if not prefix:
                    return None
                size = int.from_bytes(prefix[1:])
                if prefix[0]:
                    raise GRPCError(Status.UNIMPLEMENTED, "compressed messages are not supported")
                self._admit(size)
                message = await frames.recv_data(size)
        except TimeoutError:
            raise GRPCError(Status.DEADLINE_EXCEEDED, "the client stopped sending") from None
        except AssertionError:  # How grpclib reports a short read.
            raise _CUT_SHORT() from None
        if len(message) < size:
            raise _CUT_SHORT()
        return message

    def _admit(self, size: int) -> None:
        router = self._router
        limit = router.largest_message if self._route.takes_objects else MAX_MESSAGE_SIZE
        if size > limit:
            raise GRPCError(Status.RESOURCE_EXHAUSTED, f"message larger than the limit ({size} vs. {limit})")
        # No call keeps more than one object, however long its stream is.
        charge = min(size, router.largest_message - self._held)
        if charge > max(router.free_memory, _ENVELOPE_SIZE - self._held):  # Small calls always fit.
            raise errors.Unavailable("too many large requests at once")
        router.free_memory -= charge
        self._held += charge

    async def _discard_input(self) -> None:
        self.release()
        with suppress(TimeoutError, AssertionError, StreamTerminatedError):
            async with asyncio.timeout(1):
                while await self._stream._stream.recv_data(_SMALL):
                    pass


def _parse(message_type: type[M], raw: bytes) -> M:
    message = message_type()
    try:
        message.ParseFromString(raw)
    except DecodeError:
        raise GRPCError(Status.INTERNAL, "the request is not a valid protobuf message") from None
    message.DiscardUnknownFields()
    return message


def _status_of(error: errors.NeoFsError, wire: Wire) -> refs_pb2.Status:
    if isinstance(error, refusals.NoPolicyRule):
        return refs_pb2.Status(code=CONTAINER_ACCESS_DENIED, message=str(error))
    code = next((_CODES[kind] for kind in type(error).__mro__ if kind in _CODES), Code.INTERNAL)
    if wire.legacy and code in _LATER_CODES:
        code = Code.INTERNAL
    if code == Code.ACCESS_DENIED:
        reason = refs_pb2.Status.Detail(value=str(error).encode())
        return refs_pb2.Status(code=code, message="access to object operation denied", details=[reason])
    return refs_pb2.Status(code=code, message=str(error))


def _sign(response: envelope_pb2.Response, key: PrivateKey) -> None:
    verification = response.verify_header
    verification.body_signature.CopyFrom(key.sign(response.body, refs_pb2.ECDSA_SHA512))
    verification.meta_signature.CopyFrom(key.sign(response.meta_header.SerializeToString(), refs_pb2.ECDSA_SHA512))
    verification.origin_signature.CopyFrom(key.sign(b"", refs_pb2.ECDSA_SHA512))


async def _maybe_in_thread(size: int, work: Callable[[], T]) -> T:
    return work() if size <= _SMALL else await asyncio.to_thread(work)
