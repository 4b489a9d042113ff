"""A request that is ready for the wire, and the check of its response. No I/O."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from benchmarks.content import Content

_LENGTH = re.compile(rb"\r\ncontent-length: *(\d+)")
_CHUNKED = re.compile(rb"\r\ntransfer-encoding: *chunked")
_ETAG = re.compile(rb"\r\netag: *([^\r]+)", re.IGNORECASE)
_HEAD_END = re.compile(rb"\r\n\r\n")
_LINE_END = re.compile(rb"\r\n")


class Failure(Exception):
    """An endpoint gave a wrong answer, or none. No figure comes from such a run."""


class Request(NamedTuple):
    head: bytes
    body: Sequence[bytes | memoryview]
    status: int
    content: Content | None
    """What a GET must return, or a HEAD describe. Any other response body is kept for the caller."""

    def __str__(self) -> str:
        return self.head.partition(b" HTTP/")[0].decode()


class Response:
    """Takes the bytes of one HTTP/1.1 response as they come, and raises `Failure` at the first wrong one."""

    __slots__ = (
        "_content",
        "_is_chunked",
        "_left",
        "_request",
        "_size",
        "body",
        "closes_connection",
        "head",
        "is_complete",
    )

    def __init__(self, request: Request) -> None:
        self._request = request
        self._content: Content | None = None
        self._is_chunked = self.is_complete = self.closes_connection = False
        self._left = self._size = 0
        self.head = self.body = b""

    @property
    def etag(self) -> str:
        if match := _ETAG.search(self.head):
            return match[1].decode()
        raise Failure("a response has no ETag")

    def feed(self, data: memoryview) -> memoryview:
        """Return the bytes that cannot be used until more arrive."""
        if not self.head:
            if not (end := _HEAD_END.search(data)):
                return data
            self._begin(bytes(data[: end.end()]))
            data = data[end.end() :]
        while True:
            if self._left:
                data = self._take(data)
                if self._left:
                    return data
            if not self._is_chunked:
                self._end()
                return data
            start = 2 if self._size else 0  # the line break that follows the last chunk's data
            if not (line := _LINE_END.search(data, start)):
                return data
            size = int(bytes(data[start : line.start()]), 16)
            if size:
                self._left, data = size, data[line.end() :]
            elif end := _HEAD_END.search(data, line.start()):
                self._is_chunked, data = False, data[end.end() :]
            else:
                return data

    def _begin(self, head: bytes) -> None:
        self.head, head = head, head.lower()
        self.closes_connection = b"\r\nconnection: close" in head
        if int(head[9:12]) == self._request.status:
            self._content = self._request.content
        length = _LENGTH.search(head)
        if self._request.head.startswith(b"HEAD"):
            self._size = int(length[1]) if length else 0
        elif length:
            self._left = int(length[1])
        else:
            self._is_chunked = bool(_CHUNKED.search(head))

    def _take(self, data: memoryview) -> memoryview:
        piece = data[: self._left]
        if self._content is None:
            self.body += piece
        elif not self._content.has_at(self._size, piece):
            raise Failure(f"wrong bytes at or after offset {self._size}")
        self._size += len(piece)
        self._left -= len(piece)
        return data[len(piece) :]

    def _end(self) -> None:
        status = int(self.head[9:12])
        # Some operations report a failure in the body of a 200.
        if status != self._request.status or b"<Error" in self.body:
            raise Failure(f"status {status} {self.body.strip()[:400].decode(errors='replace')}".strip())
        if self._content and self._size != self._content.size:
            raise Failure(f"{self._size} bytes instead of {self._content.size}")
        self.is_complete = True
