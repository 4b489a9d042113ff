"""Builds and signs objects as FrostFS has them. Pure: equal arguments give equal objects.

A split object is one chain under one split ID. Each piece names the one before it, since a node walks that chain to
serve a range and leaves bytes out where it is broken. Only the linking object names the parent, so it is the commit.
"""

from collections.abc import Sequence
from hashlib import sha256
from uuid import UUID

from s3gw.neofs.backend import EMPTY, Attributes, Chain, Parent, Payload
from s3gw.neofs.errors import Refused
from s3gw.neofs.identity.account import Account
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.signed.objects import Object, ObjectMaker
from s3gw.neofs.signed.storage import SignedHeader

VERSION = refs_pb2.Version(major=2, minor=13)

OLD_PREFIX = "__NEOFS__"
NEW_PREFIX = "__SYSTEM__"
EXPIRATION_EPOCH = "EXPIRATION_EPOCH"
NO_HOMOMORPHIC_HASHING = "DISABLE_HOMOMORPHIC_HASHING"

SPLIT_ID = "$Object:split.splitID"
EC_PARENT = "$Object:ec.parent"
LINK_OF = "S3-Link-Of"
"""On a linking object: its split ID. No filter of a node's own finds the link of a piece without reading all pieces."""

MAX_CHILDREN = 100_000
"""A link lists them in its header, which has to fit into one gRPC message."""


def system_attributes(values: Attributes) -> dict[str, str]:
    """Under both prefixes: 0.35 knows only the old one, and the latest nodes may know only the new one."""
    return {prefix + name: value for prefix in (OLD_PREFIX, NEW_PREFIX) for name, value in values.items()}


def split_id_text(split_id: bytes) -> str:
    return str(UUID(bytes=split_id))


def _split_id(seed: bytes) -> bytes:
    return UUID(bytes=seed[:16], version=4).bytes


def _references(ids: Sequence[ObjectId]) -> list[refs_pb2.ObjectID]:
    return [refs_pb2.ObjectID(value=object_id) for object_id in ids]


class FrostFsMaker:
    """Makes the objects of one account, in one container and epoch."""

    def __init__(self, account: Account, container: ContainerId, epoch: int) -> None:
        self._common = ObjectMaker(account, container, epoch)

    def regular(self, attributes: Attributes, payload: Payload, *, root: bool = True) -> SignedHeader:
        header = self._header(attributes, len(payload.data), payload.sha256)
        if not root:
            # It passes for the first piece of an object that is never finished.
            header.split.split_id = _split_id(sha256(header.SerializeToString()).digest())
        return self._common.sign(header)

    def piece(self, attributes: Attributes, payload: Payload, nonce: bytes, previous: ObjectId | None) -> SignedHeader:
        header = self._header(attributes, len(payload.data), payload.sha256)
        header.split.split_id = _split_id(nonce)
        if previous:
            header.split.previous.value = previous
        return self._common.sign(header)

    def link(self, chain: Chain, parent: Parent) -> SignedHeader:
        if len(chain.pieces) > MAX_CHILDREN:
            raise Refused(f"an object on FrostFS has at most {MAX_CHILDREN} pieces, and this has {len(chain.pieces)}")
        whole = self._common.sign(self._header(parent.attributes, chain.size, parent.sha256))
        split_id = _split_id(chain.nonce)
        header = self._header({LINK_OF: split_id_text(split_id)}, 0, EMPTY.sha256)
        header.split.parent.value = whole.id
        header.split.parent_signature.CopyFrom(whole.signature)
        header.split.parent_header.CopyFrom(whole.header)
        header.split.children.extend(_references([piece.id for piece in chain.pieces]))
        header.split.split_id = split_id
        return self._common.sign(header)

    def tombstone(
        self, members: Sequence[ObjectId], split_id: bytes, last_epoch: int, attributes: Attributes
    ) -> Object:
        body = frostfs_pb2.Tombstone(expiration_epoch=last_epoch, split_id=split_id, members=_references(members))
        return self._expiring(object_pb2.TOMBSTONE, body.SerializeToString(), last_epoch, attributes)

    def lock(self, members: Sequence[ObjectId], last_epoch: int) -> Object:
        body = frostfs_pb2.Lock(members=_references(members))
        return self._expiring(object_pb2.LOCK, body.SerializeToString(), last_epoch, {})

    def _expiring(self, kind: object_pb2.ObjectType, body: bytes, last_epoch: int, attributes: Attributes) -> Object:
        expiry = system_attributes({EXPIRATION_EPOCH: str(last_epoch)})
        header = self._header({**attributes, **expiry}, len(body), sha256(body).digest())
        header.object_type = kind
        return Object(self._common.sign(header), body)

    def _header(self, attributes: Attributes, size: int, digest: bytes) -> object_pb2.Header:
        header = self._common.header(attributes, size, digest)
        header.version.CopyFrom(VERSION)
        return header
