"""Conditional headers, evaluated in the order of RFC 9110."""

from collections.abc import Mapping

from s3gw.api.errors import Code, S3Error
from s3gw.api.wire.dates import parse_http_date
from s3gw.store import Condition, Row


def bare_etag(text: str) -> str:
    return text.strip().strip('"')


def check_unchanged(headers: Mapping[str, str], row: Row, prefix: str = "") -> None:
    """Raise unless If-Match, or else If-Unmodified-Since, holds."""
    if (etags := headers.get(prefix + "if-match")) is not None:
        if not _is_listed(row.etag, etags):
            raise S3Error(Code.PreconditionFailed, Condition=prefix + "If-Match")
    elif (date := headers.get(prefix + "if-unmodified-since")) and _is_modified_since(row, date):
        raise S3Error(Code.PreconditionFailed, Condition=prefix + "If-Unmodified-Since")


def is_known(headers: Mapping[str, str], row: Row, prefix: str = "") -> bool:
    """Whether If-None-Match, or else If-Modified-Since, says that the client has this version."""
    if (etags := headers.get(prefix + "if-none-match")) is not None:
        return _is_listed(row.etag, etags.replace("W/", ""))
    date = headers.get(prefix + "if-modified-since")
    return date is not None and _is_modified_since(row, date) is False


def range_applies(headers: Mapping[str, str], row: Row) -> bool:
    validator = headers.get("if-range")
    return validator is None or bare_etag(validator) == row.etag or parse_http_date(validator) == row.modified // 1000


def write_condition(headers: Mapping[str, str]) -> Condition | None:
    match, none_match = headers.get("if-match"), headers.get("if-none-match")
    if match is None and none_match is None:
        return None
    return Condition(_single_etag(match), _single_etag(none_match))


def _single_etag(header: str | None) -> str | None:
    if header is None:
        return None
    if "," in header or not bare_etag(header):
        raise S3Error(Code.NotImplemented, "A conditional write takes exactly one ETag, or *.")
    return bare_etag(header)


def _is_listed(etag: str, header: str) -> bool:
    return any(bare_etag(item) in (etag, "*") for item in header.split(","))


def _is_modified_since(row: Row, date: str) -> bool | None:
    """None for a malformed date, which counts as no condition."""
    since = parse_http_date(date)
    return None if since is None else row.modified // 1000 > since
