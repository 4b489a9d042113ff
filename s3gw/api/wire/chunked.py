"""The aws-chunked framing: bytes in, split anywhere, and payload out.

A chunk's bytes are passed on before its signature is checked. Nothing may be committed until `finish` returns.
"""

import re
from collections.abc import Callable
from hashlib import sha256
from typing import Protocol

from s3gw.api.errors import Code, S3Error

_MAX_LINE = 1024
_MAX_TRAILERS = 4
_CHUNK_HEAD = re.compile(rb"([0-9a-fA-F]{1,16})(?:;chunk-signature=([0-9a-f]{64}))?")
_TRAILER_SIGNATURE = "x-amz-trailer-signature"


class Verifier(Protocol):
    """Each method takes a SHA-256 in hex, and raises unless the signature is the next of the chain."""

    def chunk(self, digest: str, signature: str) -> None: ...

    def trailer(self, digest: str, signature: str) -> None: ...


class ChunkedDecoder:
    def __init__(self, verifier: Verifier | None) -> None:
        self._verifier = verifier
        self._line = b""
        self._on_line: Callable[[bytes], None] = self._begin_chunk
        self._remaining = 0
        self._signature = ""
        self._hash = sha256()
        self._ended = False
        self._trailers: dict[str, str] = {}

    def feed(self, data: bytes) -> list[bytes]:
        payload = []
        position = 0
        while position < len(data):
            if self._remaining:
                piece = data[position : position + self._remaining]
                position += len(piece)
                self._remaining -= len(piece)
                if self._verifier:
                    self._hash.update(piece)
                payload.append(piece)
                continue
            end = data.find(b"\n", position, position + _MAX_LINE) + 1 or len(data)
            self._line += data[position:end]
            position = end
            if len(self._line) > _MAX_LINE:
                raise _malformed()
            if self._line.endswith(b"\n"):
                line, self._line = self._line.rstrip(b"\r\n"), b""
                self._on_line(line)
        return payload

    def finish(self) -> dict[str, str]:
        """The trailers, by lower-case name."""
        if not self._ended or self._line:
            raise S3Error(Code.IncompleteBody, "The request body terminated unexpectedly")
        signature = self._trailers.pop(_TRAILER_SIGNATURE, "")
        if self._verifier and (self._trailers or signature):
            signed = "".join(f"{name}:{value}\n" for name, value in self._trailers.items())
            self._verifier.trailer(sha256(signed.encode()).hexdigest(), signature)
        return self._trailers

    def _begin_chunk(self, line: bytes) -> None:
        match = _CHUNK_HEAD.fullmatch(line)
        if not match:
            raise _malformed()
        self._remaining = int(match[1], 16)
        self._signature = (match[2] or b"").decode()
        if self._remaining:
            self._on_line = self._end_chunk
        else:
            self._verify_chunk()
            self._ended = True
            self._on_line = self._add_trailer

    def _end_chunk(self, line: bytes) -> None:
        if line:
            raise _malformed()
        self._verify_chunk()
        self._on_line = self._begin_chunk

    def _verify_chunk(self) -> None:
        if self._verifier:
            self._verifier.chunk(self._hash.hexdigest(), self._signature)
            self._hash = sha256()

    def _add_trailer(self, line: bytes) -> None:
        if not line:
            return  # SDKs differ in where they put blank lines.
        name, colon, value = line.decode("latin-1").partition(":")
        if not colon or name.lower() in self._trailers or len(self._trailers) == _MAX_TRAILERS:
            raise S3Error(Code.MalformedTrailerError)
        self._trailers[name.lower()] = value.strip()


def _malformed() -> S3Error:
    return S3Error(Code.IncompleteBody, "The request body is not well-formed aws-chunked data.")
