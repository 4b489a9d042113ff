"""Wraps the bodies of requests in signed envelopes, and takes those of responses out.

Only the body's signature differs between requests, so the rest is encoded once.
"""

import asyncio
from collections.abc import AsyncIterable
from hashlib import sha256
from typing import TypeVar

from google.protobuf.message import DecodeError, Message

from s3gw.neofs.errors import Corrupt, NeoFsError, Refused
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.pb import envelope_pb2, refs_pb2
from s3gw.neofs.rpc.channel import Call
from s3gw.neofs.rpc.status import Code, error_for

M = TypeVar("M", bound=Message)

CHUNK_SIZE = 1 << 20
_SIGNED_ON_THE_LOOP = 128 << 10

_FIELD_1 = b"\x0a"
_FIELD_2 = b"\x12"


class Signer:
    def __init__(self, key: PrivateKey, meta: envelope_pb2.RequestMeta) -> None:
        self._key = key
        placeholder = key.sign(b"the body")
        verification = envelope_pb2.Verification(
            body_signature=placeholder,
            meta_signature=key.sign(meta.SerializeToString()),
            origin_signature=key.sign(b""),
        )
        headers = envelope_pb2.Request(meta_header=meta, verify_header=verification).SerializeToString()
        self._before_signature, _, self._after_signature = headers.partition(placeholder.sign)

    def request(self, body: Message | None = None) -> bytes:
        encoded = body.SerializeToString() if body else b""
        return b"".join((_FIELD_1, _varint(len(encoded)), encoded, self._headers(sha256(encoded).digest())))

    def chunk(self, chunk: bytes | memoryview) -> tuple[bytes, bytes | memoryview, bytes]:
        """The request of a Put that carries this chunk, in three parts so that it is not copied."""
        start = _FIELD_2 + _varint(len(chunk))
        digest = sha256(start)
        digest.update(chunk)
        return _FIELD_1 + _varint(len(start) + len(chunk)) + start, chunk, self._headers(digest.digest())

    async def send_payload(self, call: Call, payload: bytes, *, end: bool = True) -> bool:
        """False if the node has answered already. No chunk is empty: a node would not re-encode it as signed."""
        view = memoryview(payload)
        for start in range(0, len(view), CHUNK_SIZE):
            chunk = view[start : start + CHUNK_SIZE]
            is_small = len(chunk) <= _SIGNED_ON_THE_LOOP
            parts = self.chunk(chunk) if is_small else await asyncio.to_thread(self.chunk, chunk)
            if not await call.send(*parts, end=end and start + CHUNK_SIZE >= len(view)):
                return False
        return True

    async def send_stream(self, call: Call, payload: AsyncIterable[bytes], size: int) -> None:
        """Send `size` bytes and end the call, unless the node answers first."""
        unsent = size
        async for data in payload:
            unsent -= len(data)
            if unsent < 0:
                break
            if not await self.send_payload(call, data, end=not unsent):
                return
        if unsent:
            raise Refused(f"the payload is not {size} bytes long, as its header says")

    def _headers(self, body_digest: bytes) -> bytes:
        return self._before_signature + self._key.sign_digest(body_digest) + self._after_signature


def open_response(message: bytes, kind: type[M], internal: type[NeoFsError] = Refused) -> tuple[M, bool]:
    """The body, and whether every node took part. Raises for any other status; see `error_for` on `internal`."""
    response = parse(message, envelope_pb2.Response)
    status = response.meta_header.status
    check_status(status, internal)
    return parse(response.body, kind), status.code == Code.OK


def check_status(status: refs_pb2.Status, internal: type[NeoFsError] = Refused) -> None:
    if status.code not in (Code.OK, Code.INCOMPLETE):
        reasons = [detail.value.decode(errors="replace") for detail in status.details[:1]]
        text = ": ".join([status.message, *reasons]) if status.code == Code.ACCESS_DENIED else status.message
        raise error_for(status.code, text, internal)


def parse(message: bytes, kind: type[M]) -> M:
    try:
        return kind.FromString(message)
    except DecodeError:
        raise Corrupt(f"a node's answer does not parse as {kind.__name__}") from None


def bare_chunk(message: bytes) -> bytes | None:
    """The payload of a Get response that holds a chunk and nothing else, without the three copies of parsing it."""
    position = 0
    for tag in (_FIELD_1, _FIELD_2):
        if not message.startswith(tag, position):
            return None
        length = shift = 0
        for byte in message[position + 1 : position + 6]:
            length |= (byte & 0x7F) << shift
            shift += 7
            if byte < 0x80:
                break
        else:
            return None
        position += 1 + shift // 7
        if position + length != len(message):
            return None
    return message[position:]


def _varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    encoded.append(number)
    return bytes(encoded)
