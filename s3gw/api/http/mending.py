"""Two things that clients send and AWS takes, but aiohttp refuses: raw UTF-8 in a URL, and some headers twice.

The strict parser sees every byte first, and decides all framing. Only a head that it has refused is rewritten, and
only if its first byte is known to begin a request. So a request that follows another unanswered one stays refused.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import quote_from_bytes

from aiohttp import StreamReader
from aiohttp.http import HttpProcessingError, HttpRequestParser, RawRequestMessage

from s3gw.api.request import MAX_HEADER_BYTES

Parsed = tuple[Sequence[tuple[RawRequestMessage, StreamReader]], bool, bytes]

_BLANK_LINE = b"\r\n\r\n"
_LONGEST_HEAD = 3 * MAX_HEADER_BYTES
_REQUEST_LINE = re.compile(rb"[A-Z]+ ([!-~\x80-\xff]+) HTTP/1\.[01]")
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
_REPEATABLE = (b"content-type", b"user-agent")
_MENDABLE = ("Invalid char in url", "Duplicate ")


def mend(head: bytes) -> tuple[bytes, str] | None:
    """The head as the strict parser takes it, and its target as it was sent. None if there is nothing to mend."""
    first, *lines = head.split(b"\r\n")
    match = _REQUEST_LINE.fullmatch(first)
    if not match:
        return None
    mended = [_NOT_ASCII.sub(lambda run: quote_from_bytes(run[0]).encode(), first)]
    places: dict[bytes, int] = {}
    for line in lines:
        name, _, value = line.partition(b":")
        if (place := places.get(name.lower())) is not None:
            mended[place] = mended[place].rstrip(b" \t") + b"," + value.lstrip(b" \t")
            continue
        if name.lower() in _REPEATABLE:
            places[name.lower()] = len(mended)
        mended.append(line)
    whole = b"\r\n".join(mended)
    return None if whole == head else (whole, match[1].decode("utf-8", "surrogateescape"))


class MendingParser:
    """Stands in for a connection's parser. One that has failed cannot go on, so `new_parser` makes the next."""

    __slots__ = ("_body", "_due", "_head", "_new_parser", "_parser", "_refusal")

    def __init__(self, parser: HttpRequestParser, new_parser: Callable[[], HttpRequestParser]) -> None:
        self._parser = parser
        self._new_parser = new_parser
        self._head: bytes | None = b""
        """What has come of the next request, if it is known where that begins."""
        self._body: StreamReader | None = None
        self._due: int | None = None
        """The bytes that the last request still lacks; None if they cannot be counted."""
        self._refusal: HttpProcessingError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._parser, name)

    def message_consumed(self) -> None:
        """Every request calls it, and `__getattr__` is slow."""
        self._parser.message_consumed()

    def feed_data(self, data: bytes) -> Parsed:
        if not data:
            return ((), False, b"") if self._refusal else self._noting(self._parser.feed_data(data), data)
        if self._due == 0 and self._body is not None and self._body.is_eof():
            self._head, self._body = b"", None
        if self._head is None:
            return self._noting(self._parser.feed_data(data), data)

        self._head += data
        if self._refusal is None:
            try:
                return self._after_head(self._parser.feed_data(data), self._head)
            except HttpProcessingError as refusal:
                if not refusal.message.startswith(_MENDABLE):
                    self._head = None
                    raise
                self._refusal = refusal
        return self._retry(self._head, self._refusal)

    def _retry(self, received: bytes, refusal: HttpProcessingError) -> Parsed:
        head, blank_line, rest = received.partition(_BLANK_LINE)
        if not blank_line and len(head) <= _LONGEST_HEAD:
            return (), False, b""
        self._head = self._refusal = None
        mended = mend(head) if len(head) <= _LONGEST_HEAD else None
        if mended is None:
            raise refusal
        self._parser = self._new_parser()
        received = mended[0] + blank_line + rest
        ((message, body), *others), upgraded, tail = self._after_head(self._parser.feed_data(received), received)
        # A signature may cover the target as it was sent.
        return [(message._replace(path=mended[1]), body), *others], upgraded, tail

    def _after_head(self, parsed: Parsed, received: bytes) -> Parsed:
        """`received` is all that has come since the request began."""
        messages = parsed[0]
        if messages or len(received) > _LONGEST_HEAD:
            self._head = self._due = None
        if len(messages) == 1:
            message, self._body = messages[0]
            if message.chunked:
                self._note_end_of_chunks(received)
            else:
                size = received.find(_BLANK_LINE) + len(_BLANK_LINE) + int(message.headers.get("Content-Length", 0))
                self._due = size - len(received)
        return parsed

    def _noting(self, parsed: Parsed, data: bytes) -> Parsed:
        if parsed[0]:
            self._body = self._due = None
        elif data and self._due is not None:
            self._due -= len(data)
        elif data:
            self._note_end_of_chunks(data)
        return parsed

    def _note_end_of_chunks(self, data: bytes) -> None:
        """Had more followed the last chunk, and ended in a blank line too, it would have been a request."""
        if self._body is not None and self._body.is_eof() and data.endswith(_BLANK_LINE):
            self._due = 0
