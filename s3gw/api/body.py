"""A request's payload, with its framing removed and with everything that the client has promised about it.

The store computes the digests, off the event loop, and hands them to `verify` before anything is visible.
"""

import re
from collections.abc import AsyncIterator, Mapping
from typing import Protocol

from s3gw.api.auth.sigv4 import CONTENT_SHA256, UNSIGNED_PAYLOAD
from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.wire import checksums
from s3gw.api.wire.chunked import ChunkedDecoder, Verifier
from s3gw.api.wire.form import FormDecoder
from s3gw.api.wire.text import parse_base64, parse_integer
from s3gw.store import Algorithm, Checksum

MAX_UPLOAD = 5 << 30
UPLOAD_SIZES = range(MAX_UPLOAD + 1)

_SHA256 = re.compile(r"[0-9a-fA-F]{64}")
_SIGNED_CHUNKS = ("STREAMING-AWS4-HMAC-SHA256-PAYLOAD", "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER")
_UNSIGNED_CHUNKS = "STREAMING-UNSIGNED-PAYLOAD-TRAILER"
_MAX_FRAMING = 1 << 20
"""Beyond the payload's own size again. It stops a client from sending framing for ever."""


class ByteSource(Protocol):
    """A body as the client sends it."""

    received: int

    async def read(self) -> bytes:
        """The next bytes; none at the end."""


class _PromisedBody:
    """What bodies of every framing share: bounds on the size, Content-MD5 and a checksum."""

    def __init__(self, headers: Mapping[str, str], inflow: ByteSource, sizes: range, stated: Checksum | None) -> None:
        self.size: int | None = None
        self.digests: tuple[Algorithm, ...] = ()
        self.checksum = stated.algorithm if stated else None
        self._inflow = inflow
        self._sizes = sizes
        self._count = 0
        self._stated = stated and (stated.algorithm, checksums.digest_of(stated))
        self._md5 = None
        if "content-md5" in headers:
            self._md5 = parse_base64(headers["content-md5"])
            if self._md5 is None or len(self._md5) != 16:
                raise S3Error(Code.InvalidDigest)

    def verify(self, digests: Mapping[Algorithm, bytes]) -> None:
        if self._md5 and self._md5 != digests[Algorithm.MD5]:
            raise S3Error(Code.BadDigest)
        if self._stated and self._stated[1] != digests[self._stated[0]]:
            raise S3Error(Code.BadDigest, f"The {self._stated[0]} you specified did not match the calculated checksum.")

    async def _read(self) -> bytes:
        if self._inflow.received > 2 * self._count + _MAX_FRAMING:
            raise S3Error(Code.InvalidRequest, "The request body is mostly framing.")
        return await self._inflow.read()

    def _counted(self, data: bytes) -> bytes:
        self._count += len(data)
        if self.size is not None and self._count > self.size:
            raise S3Error(Code.IncompleteBody, "The request body is longer than its stated length.")
        self._check_not_too_large(self._count)
        return data

    def _check_not_too_large(self, size: int) -> None:
        if size >= self._sizes.stop:
            raise S3Error(Code.EntityTooLarge, ProposedSize=size, MaxSizeAllowed=self._sizes.stop - 1)

    def _check_whole(self) -> None:
        if self.size is not None and self._count < self.size:
            raise S3Error(Code.IncompleteBody)
        if self._count < self._sizes.start:
            raise S3Error(Code.EntityTooSmall, ProposedSize=self._count, MinSizeAllowed=self._sizes.start)


class RequestBody(_PromisedBody):
    """A plain or aws-chunked body. `stated` is the checksum that the headers give for it."""

    def __init__(
        self,
        headers: Mapping[str, str],
        inflow: ByteSource,
        verifier: Verifier | None,
        sizes: range,
        stated: Checksum | None,
    ) -> None:
        super().__init__(headers, inflow, sizes, stated)
        self._sha256: bytes | None = None
        self._decoder: ChunkedDecoder | None = None
        self._trailer = headers.get("x-amz-trailer", "").lower()

        payload = headers.get(CONTENT_SHA256, UNSIGNED_PAYLOAD)
        if _SHA256.fullmatch(payload):
            self._sha256, self.digests = bytes.fromhex(payload), (Algorithm.SHA256,)
        elif payload in _SIGNED_CHUNKS and verifier:
            self._decoder = ChunkedDecoder(verifier)
        elif payload == _UNSIGNED_CHUNKS or (payload == UNSIGNED_PAYLOAD and _looks_chunked(headers)):
            self._decoder = ChunkedDecoder(None)
        elif payload != UNSIGNED_PAYLOAD:
            message = f"{CONTENT_SHA256} must be {UNSIGNED_PAYLOAD}, a STREAMING- form that is signed so, or a SHA-256."
            raise invalid_argument(CONTENT_SHA256, payload, message)

        if self._trailer:
            if stated or not self._decoder:
                raise S3Error(Code.InvalidRequest, "x-amz-trailer needs an aws-chunked body, and no other checksum.")
            self.checksum = checksums.parse_algorithm(self._trailer.removeprefix(checksums.PREFIX))

        length = headers.get("x-amz-decoded-content-length" if self._decoder else "content-length")
        if length is not None:
            self.size = parse_integer(length)
            if self.size is None or self.size < 0:
                raise S3Error(Code.InvalidArgument, "The length of the body is not a whole number.")
            self._check_not_too_large(self.size)

    async def chunks(self) -> AsyncIterator[bytes]:
        while data := await self._read():
            for piece in self._decoder.feed(data) if self._decoder else (data,):
                yield self._counted(piece)
        if self._decoder:
            self._take_trailers(self._decoder.finish())
        self._check_whole()

    def verify(self, digests: Mapping[Algorithm, bytes]) -> None:
        if self._sha256 and self._sha256 != digests[Algorithm.SHA256]:
            raise S3Error(Code.XAmzContentSHA256Mismatch)
        super().verify(digests)

    def _take_trailers(self, trailers: Mapping[str, str]) -> None:
        if list(trailers) != ([self._trailer] if self._trailer else []):
            raise S3Error(Code.MalformedTrailerError, "The trailers are not the ones that x-amz-trailer names.")
        if stated := checksums.stated_checksum(trailers):
            self._stated = stated.algorithm, checksums.digest_of(stated)


def _looks_chunked(headers: Mapping[str, str]) -> bool:
    """Only a signer of version 4 names the framing. Anonymous SDKs frame their bodies all the same."""
    length = headers.get("content-length")
    is_longer = "x-amz-trailer" in headers or headers.get("x-amz-decoded-content-length", length) != length
    return is_longer and "aws-chunked" in headers.get("content-encoding", "").lower()


class FormBody(_PromisedBody):
    """The file of a browser upload. `start` is what was read of it along with the fields."""

    def __init__(self, inflow: ByteSource, decoder: FormDecoder, start: bytes, sizes: range) -> None:
        super().__init__(decoder.fields, inflow, sizes, checksums.stated_checksum(decoder.fields))
        self.fields = decoder.fields
        self._decoder = decoder
        self._start = start

    async def chunks(self) -> AsyncIterator[bytes]:
        if self._start:
            yield self._counted(self._start)
        while data := await self._read():
            if content := self._decoder.feed(data):
                yield self._counted(content)
        self._decoder.finish()
        self._check_whole()
