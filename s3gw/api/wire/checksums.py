"""Checksums in headers and XML."""

from collections.abc import Mapping

from s3gw.api.errors import Code, S3Error
from s3gw.api.wire import xml
from s3gw.api.wire.text import parse_base64
from s3gw.store import Algorithm, Checksum, digest

_WIDTHS = {algorithm: len(digest(algorithm, b"")) for algorithm in Algorithm}

PREFIX = "x-amz-checksum-"
HEADERS = {algorithm: PREFIX + algorithm.lower() for algorithm in _WIDTHS}
ELEMENTS = {f"Checksum{algorithm}": algorithm for algorithm in _WIDTHS}
COMPOSITE = "COMPOSITE"
FULL_OBJECT = "FULL_OBJECT"

_NOT_VALUES = frozenset(PREFIX + name for name in ("algorithm", "mode", "type"))


def parse_algorithm(name: str) -> Algorithm:
    if name.upper() not in _WIDTHS:
        raise S3Error(Code.InvalidRequest, f"Checksum algorithm provided is unsupported. Use: {', '.join(_WIDTHS)}")
    return Algorithm(name.upper())


def stated_checksum(headers: Mapping[str, str]) -> Checksum | None:
    names = [name for name in headers if name.startswith(PREFIX) and name not in _NOT_VALUES]
    if len(names) > 1:
        raise S3Error(Code.InvalidRequest, "Expecting a single x-amz-checksum- header.")
    return Checksum(parse_algorithm(names[0].removeprefix(PREFIX)), headers[names[0]]) if names else None


def digest_of(checksum: Checksum) -> bytes:
    decoded = parse_base64(checksum.value)
    if decoded is None or len(decoded) != _WIDTHS[checksum.algorithm]:
        raise S3Error(Code.InvalidRequest, f"Value for {HEADERS[checksum.algorithm]} header is invalid.")
    return decoded


def is_composite(headers: Mapping[str, str]) -> bool | None:
    """What x-amz-checksum-type says, if anything."""
    kind = headers.get(f"{PREFIX}type", "").upper()
    if kind not in ("", COMPOSITE, FULL_OBJECT):
        raise S3Error(Code.InvalidRequest, f"Value for {PREFIX}type header is invalid.")
    return kind == COMPOSITE if kind else None


def type_name(composite: bool) -> str:
    return COMPOSITE if composite else FULL_OBJECT


def value_header(checksum: Checksum | None) -> dict[str, str]:
    return {HEADERS[checksum.algorithm]: checksum.value} if checksum else {}


def object_headers(checksum: Checksum | None) -> dict[str, str]:
    if checksum is None:
        return {}
    return {HEADERS[checksum.algorithm]: checksum.value, "x-amz-checksum-type": type_name(checksum.composite)}


def value_xml(checksum: Checksum | None) -> str:
    return xml.fields(**{f"Checksum{checksum.algorithm}": checksum.value}) if checksum else ""


def object_xml(checksum: Checksum | None) -> str:
    return value_xml(checksum) + xml.fields(ChecksumType=type_name(checksum.composite)) if checksum else ""
