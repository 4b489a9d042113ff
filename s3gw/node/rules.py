"""What a NeoFS node demands of a new object, apart from signatures and the payload's hash.

The messages follow the real node's wherever a client might look for them.
"""

from functools import lru_cache

from google.protobuf.message import DecodeError

from s3gw.neofs.backend import OBJECT_TYPE, PAYLOAD_HASH, PAYLOAD_LENGTH
from s3gw.neofs.errors import Refused
from s3gw.neofs.ids import ID_SIZE, OWNER_SIZE, ContainerId, ObjectId, parse_object_id, to_text
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.signed.objects import ASSOCIATE, EXPIRATION_EPOCH
from s3gw.neofs.signed.storage import SignedHeader
from s3gw.node.engine import FOREVER, Catalog, Kind, Record

MAX_HEADER_SIZE = 16 << 10

_OLDEST_VERSION = (2, 18)
_MAX_NESTING = 2
_KINDS = {kind.value: kind for kind in Kind}
_NO_ID = bytes(ID_SIZE)


def check_header(header: object_pb2.Header, depth: int = 0) -> dict[str, str]:
    """Check what any header must be, even a draft, and those that it embeds. Returns its attributes."""
    if (header.version.major, header.version.minor) < _OLDEST_VERSION:
        raise Refused(f"invalid version for a non-replicated object: v{header.version.major}.{header.version.minor}")
    if header.object_type not in _KINDS:
        raise Refused(f"unsupported object type {header.object_type}")
    if (size := header.ByteSize()) > MAX_HEADER_SIZE:
        raise Refused(f"object header length exceeds the limit: {size}>{MAX_HEADER_SIZE}")
    checked_id(header.container_id.value, "container ID")
    if len(header.owner_id.value) != OWNER_SIZE:
        raise Refused("incorrect object owner")
    if header.HasField("session_token") and header.HasField("session_token_v2"):
        raise Refused("both V1 and V2 session tokens are set")
    if header.HasField("split"):
        _check_split(header, depth)
    return _checked_attributes(header)


def describe(signed: SignedHeader, payload: bytes, max_size: int) -> Record:
    """The record of an object that is well formed. What depends on other objects is left to `check_context`."""
    record = _record(signed)
    if record.size > max_size:
        raise Refused(f"payload size {record.size} is greater than the limit {max_size}")
    if record.size != len(payload):
        raise Refused(f"wrong payload size: the header says {record.size}, but {len(payload)} bytes came")
    if record.kind == Kind.LINK:
        record.children = _children(payload, record)
    elif record.kind != Kind.REGULAR:
        if payload:
            raise Refused(f"{record.kind.name} object has payload")
        if ASSOCIATE not in record.fields:
            raise Refused(f"{record.kind.name} object has zero associated object")
        if EXPIRATION_EPOCH not in record.fields:
            raise Refused(f"{record.kind.name} object: missing expiration")
        record.targets = (_associated(record.fields[ASSOCIATE]),)
    return record


def check_context(record: Record, catalog: Catalog) -> None:
    """Check a link against its children, and a tombstone against its target."""
    if record.kind == Kind.LINK:
        _check_chain(record, catalog)
    elif record.kind == Kind.TOMBSTONE:
        _check_removable(record.container, record.targets[0], catalog)


def parent_of(header: object_pb2.Header) -> SignedHeader | None:
    """The finished parent that a last piece or a link carries."""
    split = header.split
    if not (split.HasField("parent") and split.HasField("parent_header")):
        return None
    return SignedHeader(ObjectId(split.parent.value), split.parent_header, split.parent_signature)


def checked_id(value: bytes, what: str) -> bytes:
    if len(value) != ID_SIZE or value == _NO_ID:
        raise Refused(f"invalid {what}: expected {ID_SIZE} bytes that are not all zero")
    return value


def _record(signed: SignedHeader) -> Record:
    header = signed.header
    fields = check_header(header)
    checksum, size, kind = header.payload_hash, header.payload_length, _KINDS[header.object_type]
    if checksum.type != refs_pb2.SHA256 or len(digest := checksum.sum) != ID_SIZE:
        raise Refused("the payload checksum must be a SHA-256")
    if size > FOREVER:
        raise Refused("the payload length is unknown")
    fields[PAYLOAD_LENGTH], fields[PAYLOAD_HASH], fields[OBJECT_TYPE] = str(size), digest.hex(), kind.name
    envelope = object_pb2.Object(signature=signed.signature, header=header).SerializeToString()
    record = Record(
        ContainerId(header.container_id.value),
        ObjectId(checked_id(signed.id, "object ID")),
        kind,
        size,
        envelope,
        fields,
        int(fields.get(EXPIRATION_EPOCH, FOREVER)),
    )
    if header.HasField("split"):
        record.family = header.split.first.value or record.id
        record.previous = ObjectId(header.split.previous.value) or None
        if (parent := parent_of(header)) is not None:
            record.parent = _record(parent)
            record.parent.owns = record.family
            if record.parent.kind != Kind.REGULAR or record.parent.container != record.container:
                raise Refused("a parent must be a regular object of the same container")
    return record


def _checked_attributes(header: object_pb2.Header) -> dict[str, str]:
    attributes = {attribute.key: attribute.value for attribute in header.attributes}
    if len(attributes) != len(header.attributes):
        raise Refused("invalid attributes: duplication of attributes detected")
    if "" in attributes:
        raise Refused("missing key")
    if "" in attributes.values():
        raise Refused("missing value")
    keys = "".join(attributes)
    if "\0" in keys or "\0" in "".join(attributes.values()):
        raise Refused("invalid attributes: illegal zero byte")
    if "__NEOFS__" in keys:
        _check_system_attributes(attributes)
    return attributes


def _check_system_attributes(attributes: dict[str, str]) -> None:
    epoch = attributes.get(EXPIRATION_EPOCH, "0")
    if not (epoch.isascii() and epoch.isdecimal() and len(epoch) <= 20 and int(epoch) < 1 << 64):
        raise Refused("invalid expiration attribute: expected a decimal epoch")
    if ASSOCIATE in attributes:
        _associated(attributes[ASSOCIATE])
    if any(key.startswith("__NEOFS__EC_") for key in attributes):
        raise Refused("object with EC attributes: this node stores no erasure-coded parts")


@lru_cache(maxsize=1)
def _associated(text: str) -> ObjectId:
    """Asked twice for each tombstone, and Base58 is slow."""
    try:
        return parse_object_id(text)
    except ValueError as error:
        raise Refused(f"invalid associated object: {error}") from None


def _check_split(header: object_pb2.Header, depth: int) -> None:
    split = header.split
    if split.split_id or split.children:
        raise Refused("the first split scheme is obsolete: use LINK objects")
    for name in ("parent", "previous", "first"):
        if split.HasField(name):
            checked_id(getattr(split, name).value, f"{name} ID in the split header")
    if split.HasField("first") and header.object_type != object_pb2.LINK and not split.HasField("previous"):
        raise Refused("v2 split: middle part does not have previous object ID")
    if split.HasField("parent_header"):
        if depth == _MAX_NESTING:
            raise Refused(f"max object nesting level {_MAX_NESTING} overflow")
        check_header(split.parent_header, depth + 1)
        if split.HasField("first") and not (split.HasField("parent") and split.HasField("parent_signature")):
            raise Refused("v2 split: the parent header has no ID or no signature")
    elif split.HasField("parent_signature"):
        raise Refused("v2 split: a parent signature without a parent header")


def _children(payload: bytes, link: Record) -> list[tuple[ObjectId, int]]:
    if link.family in (None, link.id):
        raise Refused("link object does not have first object ID")
    if link.parent is None:
        raise Refused("v2 split: incorrect link object's parent header")
    try:
        children = [(ObjectId(child.id.value), child.size) for child in object_pb2.Link.FromString(payload).children]
    except DecodeError:
        raise Refused("reading link object's payload: it is not a list of children") from None
    if not children:
        raise Refused("empty payload in the link object")
    return children


def _check_chain(link: Record, catalog: Catalog) -> None:
    previous = None
    for child_id, size in link.children:
        child = catalog.alive(link.container, child_id)
        if (child.family or child_id) != (link.family if previous else child_id):
            raise Refused(f"link: object {to_text(child_id)} has a wrong first object")
        if child.previous != previous:
            raise Refused(f"link: object {to_text(child_id)} has wrong previous object")
        if child.size & 0xFFFFFFFF != size:
            raise Refused(f"read {to_text(child_id)} object: its size differs: got: {child.size}, want: {size}")
        previous = child_id


def _check_removable(container: ContainerId, target: ObjectId, catalog: Catalog) -> None:
    stored = catalog.find(container, target)
    if stored is None or stored.until < catalog.epoch():
        if not catalog.is_removed(container, target):
            catalog.alive(container, target)
        return
    if stored.kind != Kind.REGULAR:
        raise Refused(f"tombstone target is {Kind(stored.kind).name}")
    if stored.physical and stored.family and (links := catalog.family(container, stored.family, Kind.LINK)):
        raise Refused(f"found link object {to_text(links[0].id)}")
