"""What a FrostFS node demands of a new container or object, apart from signatures and the payload's hash.

Where a real node takes something that it cannot serve correctly later, such as a link over a broken chain, or drops
something without a word, this one refuses it.
"""

from typing import TypeVar

from google.protobuf.message import DecodeError

from s3gw.neofs.backend import OBJECT_TYPE, PAYLOAD_HASH, PAYLOAD_LENGTH
from s3gw.neofs.errors import Refused
from s3gw.neofs.frostfs.objects import EXPIRATION_EPOCH, NO_HOMOMORPHIC_HASHING
from s3gw.neofs.ids import OWNER_SIZE, ContainerId, ObjectId, to_text
from s3gw.neofs.pb import container_pb2, object_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.signed.storage import SignedHeader
from s3gw.node import containers
from s3gw.node.engine import FOREVER, Catalog, Kind, Record
from s3gw.node.frostfs.release import Release
from s3gw.node.refusals import BadSignature
from s3gw.node.rules import checked_id, parent_of

_Members = TypeVar("_Members", frostfs_pb2.Tombstone, frostfs_pb2.Lock)

_KINDS = {kind.value: kind for kind in (Kind.REGULAR, Kind.TOMBSTONE, Kind.LOCK)}
_SPLIT_ID_SIZE = 16


def check_container(release: Release, container: container_pb2.Container) -> str | None:
    """Check a new container, and return its domain name if it has one."""
    attributes = containers.check_common(container)
    policy = container.placement_policy
    if policy.ec_rules or policy.HasField("initial"):
        raise BadSignature("the placement policy has a field that FrostFS does not know")
    if policy.subnet_id:
        raise Refused("this network has no subnets")
    if not policy.replicas or not all(replica.count for replica in policy.replicas):
        raise Refused("invalid placement policy: missing replicas")
    if (release.system_value(attributes, NO_HOMOMORPHIC_HASHING) == "true") == release.homomorphic_hashing:
        state = "absent" if release.homomorphic_hashing else "true"
        raise Refused(
            f"incorrect homomorphic hashing setting: {release.prefixes[0]}{NO_HOMOMORPHIC_HASHING} must be {state}"
        )
    return containers.domain(release.system_value(attributes, "NAME"), release.system_value(attributes, "ZONE"))


def check_header(header: object_pb2.Header) -> dict[str, str]:
    """Check what any header must be, even a draft. Returns its attributes."""
    if header.HasField("session_token_v2") or header.split.HasField("first"):
        raise BadSignature("the header has a field that this node does not know")
    if header.object_type not in _KINDS:
        raise Refused(f"unknown object type {header.object_type}")
    checked_id(header.container_id.value, "container ID")
    if len(header.owner_id.value) != OWNER_SIZE:
        raise Refused("incorrect object owner")
    if len(header.split.split_id) not in (0, _SPLIT_ID_SIZE):
        raise Refused("the split ID is not a UUID")
    attributes = {attribute.key: attribute.value for attribute in header.attributes}
    if len(attributes) != len(header.attributes):
        raise Refused("duplication of attributes detected")
    if "" in attributes or "" in attributes.values():
        raise Refused("empty attribute value")
    if "\0" in "".join((*attributes, *attributes.values())):
        raise Refused("this node cannot index an attribute that holds a zero byte")
    return attributes


def describe(release: Release, signed: SignedHeader, payload: bytes) -> Record:
    """The record of an object that is well formed. The sizes of a link's children are left to `measure_children`."""
    record, split = _record(release, signed), signed.header.split
    if record.size != len(payload):
        raise Refused("wrong payload size")
    if record.kind != Kind.REGULAR:
        record.targets = _members(release, record, payload)
    record.family = split.split_id or None
    record.previous = ObjectId(split.previous.value) or None
    if (parent := parent_of(signed.header)) is not None:
        record.parent = _record(release, parent)
        record.children = [(ObjectId(child.value), 0) for child in split.children]
        if {record.kind, record.parent.kind} != {Kind.REGULAR} or record.parent.container != record.container:
            raise Refused("only a regular object can be split, and only within its container")
    elif split.HasField("parent_header"):
        raise Refused("missing identifier")
    return record


def measure_children(link: Record, catalog: Catalog) -> None:
    """Fill in the sizes of a link's children, which must form one chain of the parent's length."""
    assert link.parent is not None
    children, previous = [], None
    for child_id, _ in link.children:
        child = catalog.alive(link.container, child_id)
        if child.previous != previous or not child.physical:
            raise Refused(f"child {to_text(child_id)} is not a stored object that names the child before it")
        children.append((child_id, child.size))
        previous = child_id
    if sum(size for _, size in children) != link.parent.size:
        raise Refused("the children do not add up to the length of their parent")
    link.children = children


def _record(release: Release, signed: SignedHeader) -> Record:
    header = signed.header
    fields = check_header(header)
    kind, size = _KINDS[header.object_type], header.payload_length
    if size > FOREVER:
        raise Refused("the payload length is unknown")
    expires = release.system_value(fields, EXPIRATION_EPOCH) or str(FOREVER)
    if not (expires.isascii() and expires.isdecimal() and len(expires) <= 20 and int(expires) < 1 << 64):
        raise Refused("invalid expiration attribute: expected a decimal epoch")
    fields |= {PAYLOAD_LENGTH: str(size), PAYLOAD_HASH: header.payload_hash.sum.hex(), OBJECT_TYPE: kind.name}
    envelope = object_pb2.Object(signature=signed.signature, header=header).SerializeToString()
    return Record(ContainerId(header.container_id.value), signed.id, kind, size, envelope, fields, int(expires))


def _members(release: Release, record: Record, payload: bytes) -> list[ObjectId]:
    if release.system_value(record.fields, EXPIRATION_EPOCH) is None:
        raise Refused("missing expiration epoch attribute")
    if record.kind == Kind.LOCK:
        members = _parse(frostfs_pb2.Lock, payload).members
        if not members:
            raise Refused("missing locked members")
    else:
        tombstone = _parse(frostfs_pb2.Tombstone, payload)
        if tombstone.expiration_epoch != record.expires:
            raise Refused("tombstone body and header contain different expiration values")
        members = tombstone.members
    return list(dict.fromkeys(ObjectId(checked_id(member.value, "member")) for member in members))


def _parse(kind: type[_Members], payload: bytes) -> _Members:
    if not payload:
        raise Refused(f"empty payload in {kind.__name__.lower()}")
    try:
        return kind.FromString(payload)
    except DecodeError:
        raise Refused(f"could not unmarshal {kind.__name__.lower()} content") from None
