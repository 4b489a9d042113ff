"""Search filters, as pure functions of a header. Both dialects and both versions of Search use them."""

import operator
import re
from collections.abc import Callable, Sequence
from uuid import UUID

from s3gw.neofs.backend import OBJECT_TYPE, PAYLOAD_HASH, PAYLOAD_LENGTH
from s3gw.neofs.ids import to_text
from s3gw.neofs.pb import object_pb2
from s3gw.neofs.signed.storage import Filter
from s3gw.node.engine import Entry

SYSTEM = "$Object:"
ROOT = "$Object:ROOT"
PHY = "$Object:PHY"
OBJECT_ID = "$Object:objectID"
CONTAINER_ID = "$Object:containerID"
HOMOMORPHIC_HASH = "$Object:homomorphicHash"

NUMERIC: dict[int, Callable[[int, int], bool]] = {
    object_pb2.NUM_GT: operator.gt,
    object_pb2.NUM_GE: operator.ge,
    object_pb2.NUM_LT: operator.lt,
    object_pb2.NUM_LE: operator.le,
}
MAX_NUMBER = (1 << 256) - 1

_INTEGER = re.compile(r"([+-]?)0*([0-9]{1,78})")
_OF_HEADER: dict[str, Callable[[object_pb2.Header], str]] = {
    "$Object:version": lambda header: f"v{header.version.major}.{header.version.minor}",
    "$Object:ownerID": lambda header: to_text(header.owner_id.value),
    "$Object:creationEpoch": lambda header: str(header.creation_epoch),
    "$Object:split.parent": lambda header: to_text(header.split.parent.value),
    "$Object:split.first": lambda header: to_text(header.split.first.value),
    "$Object:split.splitID": lambda header: str(UUID(bytes=raw)) if len(raw := header.split.split_id) == 16 else "",
    CONTAINER_ID: lambda header: to_text(header.container_id.value),
    HOMOMORPHIC_HASH: lambda header: header.homomorphic_hash.sum.hex(),
    PAYLOAD_LENGTH: lambda header: str(header.payload_length),
    PAYLOAD_HASH: lambda header: header.payload_hash.sum.hex(),
    OBJECT_TYPE: lambda header: object_pb2.ObjectType.Name(header.object_type),
    ROOT: lambda header: "1" if header.object_type == object_pb2.REGULAR and not header.HasField("split") else "",
}


class Candidate:
    """An object under test."""

    def __init__(self, entry: Entry) -> None:
        self._entry = entry
        self._header = object_pb2.Object.FromString(entry.envelope).header
        self._attributes = {attribute.key: attribute.value for attribute in self._header.attributes}

    def value(self, key: str) -> str:
        """Empty if the object has none."""
        if not key.startswith(SYSTEM):
            return self._attributes.get(key, "")
        if key == PHY:
            return "1" if self._entry.physical else ""
        if key == OBJECT_ID:
            return to_text(self._entry.id)
        return _OF_HEADER[key](self._header) if key in _OF_HEADER else ""

    def passes(self, filters: Sequence[Filter]) -> bool:
        return all(matches(test, self.value(test.key)) for test in filters)


def matches(test: Filter, value: str) -> bool:
    if test.key in (ROOT, PHY):
        return bool(value)
    if test.match == object_pb2.NOT_PRESENT:
        return not value and not test.key.startswith(SYSTEM)
    if not value:
        return False
    if test.match == object_pb2.STRING_EQUAL:
        return value == test.value
    if test.match == object_pb2.STRING_NOT_EQUAL:
        return value != test.value
    if test.match == object_pb2.COMMON_PREFIX:
        return value.startswith(test.value)
    number, bound = parse_number(value), parse_number(test.value)
    return test.match in NUMERIC and number is not None and bound is not None and NUMERIC[test.match](number, bound)


def parse_number(text: str) -> int | None:
    """A decimal of at most 256 bits, with an optional sign."""
    match = _INTEGER.fullmatch(text)
    number = int(match[1] + match[2]) if match else None
    return number if number is not None and abs(number) <= MAX_NUMBER else None
