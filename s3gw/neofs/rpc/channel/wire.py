"""The parts of HTTP/2 (RFC 9113) and gRPC framing that a client needs, with no I/O."""

import struct
from collections import deque
from io import BytesIO
from typing import NamedTuple
from urllib.parse import unquote

import hpack
from grpclib import Status

PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"

# Plain integers, since these are compared for every frame and enum members are slower to reach.
DATA, HEADERS, RST_STREAM, SETTINGS, PUSH_PROMISE, PING, GOAWAY, WINDOW_UPDATE, CONTINUATION = 0, 1, *range(3, 10)
END_STREAM, ACK, END_HEADERS, PADDED, PRIORITY = 0x1, 0x1, 0x4, 0x8, 0x20
ENABLE_PUSH, MAX_CONCURRENT_STREAMS, INITIAL_WINDOW_SIZE, MAX_FRAME_SIZE = range(2, 6)
REFUSED_STREAM, CANCEL = 7, 8

DEFAULT_WINDOW = 65_535
DEFAULT_FRAME_SIZE = 16_384
MAX_31_BITS = (1 << 31) - 1
MAX_MESSAGE_SIZE = 32 << 20
MAX_HEADER_BLOCK = 1 << 16

FRAME_HEAD = struct.Struct(">IBI")  # length << 8 | type, flags, stream
MESSAGE_HEAD = struct.Struct(">BI")  # compressed, length
SETTING = struct.Struct(">HI")
WORD = struct.Struct(">I")

_STATUS_OF_HTTP = {
    b"400": Status.INTERNAL,
    b"401": Status.UNAUTHENTICATED,
    b"403": Status.PERMISSION_DENIED,
    b"404": Status.UNIMPLEMENTED,
    **dict.fromkeys((b"429", b"502", b"503", b"504"), Status.UNAVAILABLE),
}
_STATUS_OF_GRPC = {b"%d" % status.value: status for status in Status}


class Violation(ConnectionError):
    """The server broke the protocol."""


def frame(kind: int, flags: int, stream_id: int, payload: bytes = b"") -> bytes:
    return FRAME_HEAD.pack(len(payload) << 8 | kind, flags, stream_id) + payload


def without_padding(payload: memoryview) -> memoryview:
    if not payload or payload[0] >= len(payload):
        raise Violation("the padding is longer than its frame")
    return payload[1 : len(payload) - payload[0]]


def request_headers(scheme: str, authority: str, path: str) -> bytes:
    """A header block that uses no dynamic table, and so is right on any connection at any time."""
    encoder = hpack.Encoder()
    encoder.header_table_size = 0
    target = [(":method", "POST"), (":scheme", scheme), (":path", path), (":authority", authority)]
    return encoder.encode([*target, ("te", "trailers"), ("content-type", "application/grpc")], huffman=False)


class Verdict(NamedTuple):
    status: Status
    message: str | None = None


class Headers(NamedTuple):
    """What a header block means if it opens a response, and if it closes one."""

    objection: Verdict | None
    verdict: Verdict


def _interpret(fields: dict[bytes, bytes]) -> Headers:
    objection = None
    if (http := fields.get(b":status", b"")) != b"200":
        objection = Verdict(_STATUS_OF_HTTP.get(http, Status.UNKNOWN), f"HTTP status {http.decode('latin-1')!r}")
    elif fields.get(b"content-type") not in (b"application/grpc", b"application/grpc+proto"):
        objection = Verdict(Status.UNKNOWN, "the response is not gRPC")
    status = _STATUS_OF_GRPC.get(fields.get(b"grpc-status", b""))
    if status is None:
        return Headers(objection, Verdict(Status.UNKNOWN, "the response has no valid gRPC status"))
    verdict = Verdict(status, unquote(fields.get(b"grpc-message", b"")) or None)
    # grpclib's server refuses an unknown method with a status but no content type.
    return Headers(verdict if http == b"200" and status is not Status.OK else objection, verdict)


class HeaderReader:
    """Decodes the header blocks of one connection, which must all pass through it in order.

    After its first response a server sends the same few blocks, made only of references to its table.
    Those change nothing, so their meaning holds until a block of any other sort arrives.
    """

    _REMEMBERED = 32

    def __init__(self) -> None:
        self._decoder = hpack.Decoder(MAX_HEADER_BLOCK)
        self._known: dict[bytes, Headers] = {}

    def read(self, block: bytes) -> Headers:
        if known := self._known.get(block):
            return known
        try:
            fields = self._decoder.decode(block, raw=True)
        except hpack.HPACKError as error:
            raise Violation(f"bad header block: {error}") from error
        headers = _interpret(dict(fields))
        if min(block, default=0) >= 0x80 and len(self._known) < self._REMEMBERED:
            self._known[block] = headers
        else:
            self._known.clear()
        return headers


class MessageReader:
    """Cuts a stream's bytes into gRPC messages, copying each byte once and keeping no view of its input."""

    __slots__ = ("_body", "_head", "_missing", "_ready", "unread")

    def __init__(self) -> None:
        self._ready: deque[bytes] = deque()
        self._head = b""
        self._body: BytesIO | None = None
        self._missing = 0
        self.unread = 0  # the size on the wire of the complete messages that wait for `take`

    @property
    def is_mid_message(self) -> bool:
        return bool(self._head or self._missing)

    def take(self) -> bytes:
        message = self._ready.popleft()
        self.unread -= MESSAGE_HEAD.size + len(message)
        return message

    def feed(self, data: memoryview) -> None:
        while data:
            if self._body is None:
                data = self._begin(data)
            elif len(data) < self._missing:
                self._missing -= self._body.write(data)
                return
            else:
                self._body.write(data[: self._missing])
                self._complete(self._body.getvalue())
                data, self._body, self._missing = data[self._missing :], None, 0

    def _begin(self, data: memoryview) -> memoryview:
        start = MESSAGE_HEAD.size - len(self._head)
        self._head += data[:start]
        if len(data) < start:
            return data[:0]
        compressed, size = MESSAGE_HEAD.unpack(self._head)
        self._head = b""
        if compressed:
            raise Violation("a message is compressed, which was not offered")
        if size > MAX_MESSAGE_SIZE:
            raise Violation(f"a message of {size} bytes is too large")
        if start + size <= len(data):
            self._complete(bytes(data[start : start + size]))
            return data[start + size :]
        self._body, self._missing = BytesIO(), size
        return data[start:]

    def _complete(self, message: bytes) -> None:
        self._ready.append(message)
        self.unread += MESSAGE_HEAD.size + len(message)
