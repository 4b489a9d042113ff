"""Numbers, Base64, percent-encoding and header values.

Header bytes that are not UTF-8 reach us as lone surrogates, and `raw` turns them back.
"""

import json
import re
from base64 import b64decode, b64encode
from typing import Any
from urllib.parse import quote, unquote_to_bytes

from s3gw.api.errors import Code, S3Error

_INTEGER = re.compile(r"-?[0-9]{1,19}")
_TOKEN = re.compile(r"[a-z0-9!#$%&'*+.^_`|~-]+")
_UNFIT_FOR_HEADERS = re.compile("[\x00-\x08\n-\x1f\x7f\ud800-\udfff]+")
_RESERVED = re.compile(r"[^A-Za-z0-9/._~-]")


def raw(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def parse_integer(text: str) -> int | None:
    return int(text) if _INTEGER.fullmatch(text) else None


def parse_base64(text: str) -> bytes | None:
    try:
        return b64decode(text, validate=True)
    except ValueError:
        return None


def to_base64(data: bytes) -> str:
    return b64encode(data).decode()


def parse_json_object(data: bytes) -> dict[str, Any] | None:
    """None also if a name is repeated, since readers would disagree on which one counts."""
    try:
        value = json.loads(data.decode(), object_pairs_hook=_unique)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("a name is repeated")
    return members


def percent_decode(text: str) -> str:
    """Once, and strictly: two spellings of different bytes never give the same text."""
    if "%" not in text and text.isascii():
        return text
    try:
        return unquote_to_bytes(raw(text)).decode()
    except UnicodeError:
        raise S3Error(Code.InvalidURI) from None


def query_decode(text: str) -> str:
    """As in a query or a form, where `+` is a space."""
    return percent_decode(text.replace("+", " "))


def needs_percent_encoding(path: str) -> bool:
    return _RESERVED.search(path) is not None


def percent_encode(path: str) -> str:
    """Slashes stay."""
    return quote(path) if needs_percent_encoding(path) else path


def parse_query(text: str) -> list[tuple[str, str]]:
    pairs = (pair.partition("=") for pair in text.split("&") if pair)
    return [(query_decode(name), query_decode(value)) for name, _, value in pairs]


def is_header_name(lower_case: str) -> bool:
    return _TOKEN.fullmatch(lower_case) is not None


def header_text(value: str) -> str:
    """What a received value says: it is UTF-8, or else Latin-1."""
    if value.isascii():
        return value
    try:
        return raw(value).decode()
    except UnicodeDecodeError:
        return raw(value).decode("latin-1")


def header_value(text: str, *, ascii_only: bool = False) -> str:
    """`text` in a form that cannot leave its header.

    Only control characters change, to `%XX`, so a value such as `attachment; filename="…"` keeps its structure.
    `ascii_only` is for free text, which becomes one RFC 2047 word if it must.
    """
    if text.isprintable() and (not ascii_only or text.isascii()):
        return text
    if ascii_only:
        return f"=?UTF-8?B?{to_base64(text.encode('utf-8', 'replace'))}?="
    return _UNFIT_FOR_HEADERS.sub(lambda match: quote(match[0], errors="replace"), text)


def said_once(value: str) -> str:
    """The value of a header that is no list, though it may have been sent several times alike."""
    for comma in (",", ", ") if "," in value else ():
        # A text is a repetition if it occurs in its own double before the middle.
        text = value + comma
        if (period := (text * 2).find(text, 1)) < len(text):
            return text[:period].removesuffix(comma) or value
    return value
