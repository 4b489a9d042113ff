"""Tag sets, in XML and in the x-amz-tagging header."""

from collections.abc import Mapping, Sequence

from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.wire import xml
from s3gw.api.wire.text import parse_query

MAX_OBJECT_TAGS = 10
MAX_BUCKET_TAGS = 50
_MAX_KEY = 128
_MAX_VALUE = 256


def from_header(header: str) -> dict[str, str]:
    try:
        pairs = parse_query(header)
    except S3Error:
        raise invalid_argument("x-amz-tagging", header, "The header must be UTF-8, encoded as a URL query.") from None
    return checked(pairs, MAX_OBJECT_TAGS)


def from_xml(data: bytes, limit: int = MAX_OBJECT_TAGS) -> dict[str, str]:
    return from_elements(xml.parse(data, "Tagging").only("TagSet").child("TagSet").only("Tag").all("Tag"), limit)


def from_elements(elements: Sequence[xml.Element], limit: int = MAX_OBJECT_TAGS) -> dict[str, str]:
    return checked([(element.only("Key", "Value").text("Key"), element.text("Value")) for element in elements], limit)


def elements(tags: Mapping[str, str], *, in_given_order: bool = False) -> str:
    pairs = tags.items() if in_given_order else sorted(tags.items())
    return "".join(xml.tag("Tag", xml.fields(Key=key, Value=value)) for key, value in pairs)


def to_xml(tags: Mapping[str, str]) -> bytes:
    return xml.document("Tagging", xml.tag("TagSet", elements(tags)))


def checked(pairs: Sequence[tuple[str, str]], limit: int) -> dict[str, str]:
    if len(pairs) > limit:
        raise S3Error(Code.InvalidTag, f"There cannot be more than {limit} tags")
    for key, value in pairs:
        if not 0 < len(key) <= _MAX_KEY or key.startswith("aws:") or _has_controls(key):
            raise S3Error(Code.InvalidTag, "The TagKey you have provided is invalid", TagKey=key)
        if len(value) > _MAX_VALUE or _has_controls(value):
            raise S3Error(Code.InvalidTag, "The TagValue you have provided is invalid", TagKey=key)
    tags = dict(pairs)
    if len(tags) < len(pairs):
        raise S3Error(Code.InvalidTag, "Cannot provide multiple Tags with the same key")
    return tags


def _has_controls(text: str) -> bool:
    return any(character < " " for character in text)
