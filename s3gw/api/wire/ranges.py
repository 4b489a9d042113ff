"""The three headers that name a range of bytes. A span is an offset and a length."""

import re

from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.wire.text import said_once

Span = tuple[int, int]

_RANGE = re.compile(r"bytes *+= *+([0-9]{0,100}) *+- *+([0-9]{0,100})[ ,]*", re.IGNORECASE)
_CONTENT_RANGE = re.compile(r"bytes ([0-9]{1,19})-([0-9]{0,19})/(?:\*|[0-9]+)", re.IGNORECASE)


def read_span(header: str, size: int) -> Span | None:
    """What a Range header selects. None if it is ignored, as one is that is malformed or has several ranges."""
    match = _RANGE.fullmatch(said_once(header))
    if not match:
        return None
    first, last = match.groups()
    if not (first or last) or (first and last and int(last) < int(first)):
        return None
    if not first and int(last) and not size:
        return None  # The end of an empty object is all of it, and no Content-Range can say so.
    start = int(first) if first else max(size - int(last), 0)
    end = min(int(last) + 1, size) if first and last else size
    if start >= end:
        error = S3Error(Code.InvalidRange, RangeRequested=header, ActualObjectSize=size)
        error.headers["Content-Range"] = f"bytes */{size}"
        raise error
    return start, end - start


def copy_span(header: str, size: int) -> Span:
    match = _RANGE.fullmatch(header)
    if not match or not all(match.groups()) or int(match[2]) < int(match[1]):
        raise invalid_argument(
            "x-amz-copy-source-range", header, "The x-amz-copy-source-range value must be of the form bytes=first-last"
        )
    first, last = int(match[1]), int(match[2])
    if last >= size:
        raise S3Error(Code.InvalidRange, f"Range specified is not valid for source object of size: {size}")
    return first, last - first + 1


def patch_span(header: str, size: int) -> Span:
    """What the Content-Range of a PATCH replaces. It may run past the end, but not start there."""
    match = _CONTENT_RANGE.fullmatch(header)
    if not match:
        raise invalid_argument("Content-Range", header, "Content-Range must be of the form bytes first-last/*")
    first, last = int(match[1]), int(match[2]) if match[2] else size - 1
    if first > size or last < first:
        raise S3Error(Code.InvalidRange, RangeRequested=header, ActualObjectSize=size)
    return first, last - first + 1
