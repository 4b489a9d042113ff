"""Builds and signs the headers of every kind of object. Pure: equal arguments give equal objects."""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

from s3gw.neofs.backend import EMPTY, MAX_NESTED_CHAIN, Attributes, Chain, Parent, Payload, Piece
from s3gw.neofs.errors import Refused
from s3gw.neofs.identity.account import Account
from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId, to_text
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.signed.storage import SignedHeader

FORMAT_VERSION = refs_pb2.Version(major=2, minor=23)

ASSOCIATE = "__NEOFS__ASSOCIATE"
EXPIRATION_EPOCH = "__NEOFS__EXPIRATION_EPOCH"
CHAIN_NONCE = "S3-Nonce"


class Object(NamedTuple):
    signed: SignedHeader
    payload: bytes


class Join(NamedTuple):
    """The links that publish chains as one object. `top` goes last, once all of `inner` are stored."""

    parent: ObjectId
    inner: Sequence[Object]
    top: Object


def object_id_of(header: object_pb2.Header) -> ObjectId:
    return ObjectId(sha256(header.SerializeToString()).digest())


def signed_bytes(object_id: bytes) -> bytes:
    """What the signature of an object covers: its ID as an encoded message."""
    return b"\x0a\x20" + object_id


@lru_cache(maxsize=1024)
def _blank_header(container: ContainerId, owner: OwnerId, epoch: int) -> bytes:
    header = object_pb2.Header(version=FORMAT_VERSION, creation_epoch=epoch)
    header.container_id.value = container
    header.owner_id.value = owner
    return header.SerializeToString()


class ObjectMaker:
    """Makes the objects of one account, in one container and epoch."""

    def __init__(self, account: Account, container: ContainerId, epoch: int) -> None:
        self._account = account
        self._blank = _blank_header(container, account.owner, epoch)

    def header(self, attributes: Attributes, size: int, digest: bytes) -> object_pb2.Header:
        header = object_pb2.Header(payload_length=size, session_token_v2=self._account.token)
        self._fill(header, attributes)
        header.payload_hash.type = refs_pb2.SHA256
        header.payload_hash.sum = digest
        return header

    def sign(self, header: object_pb2.Header) -> SignedHeader:
        object_id = object_id_of(header)
        return SignedHeader(object_id, header, self._account.key.sign(signed_bytes(object_id)))

    def regular(self, attributes: Attributes, payload: Payload, *, root: bool = True) -> SignedHeader:
        header = self.header(attributes, len(payload.data), payload.sha256)
        if not root:
            # It passes for the first piece of an object that is never finished.
            self._fill(header.split.parent_header, {})
        return self.sign(header)

    def piece(
        self, attributes: Attributes, size: int, digest: bytes, nonce: bytes, earlier: Sequence[Piece]
    ) -> SignedHeader:
        """The member of a chain that follows `earlier`. None names the parent, so only a link publishes it."""
        header = self.header(attributes, size, digest)
        if earlier:
            header.split.first.value = earlier[0].id
            header.split.previous.value = earlier[-1].id
        else:
            # Chains with the same first piece would be removed together.
            self._fill(header.split.parent_header, {CHAIN_NONCE: nonce.hex()})
        return self.sign(header)

    def link(self, parent: SignedHeader, pieces: Sequence[Piece]) -> Object:
        link = object_pb2.Link()
        for piece in pieces:
            if piece.size > MAX_NESTED_CHAIN:
                raise Refused(f"a chain of {piece.size} bytes is too long to be joined with others: the limit is 4 GiB")
            link.children.add(size=piece.size).id.value = piece.id
        payload = Payload.of(link.SerializeToString())
        header = self.header({}, len(payload.data), payload.sha256)
        header.object_type = object_pb2.LINK
        header.split.parent.value = parent.id
        header.split.parent_signature.CopyFrom(parent.signature)
        header.split.parent_header.CopyFrom(parent.header)
        header.split.first.value = pieces[0].id
        return Object(self.sign(header), payload.data)

    def join(self, chains: Sequence[Chain], parent: Parent, joints: Attributes) -> Join:
        """One chain is linked directly. Several each get an inner parent, and those form a chain of their own."""
        top = self.sign(self.header(parent.attributes, sum(chain.size for chain in chains), parent.sha256))
        if len(chains) == 1:
            return Join(top.id, (), self.link(top, chains[0].pieces))
        links: list[Object] = []
        inner_parents: list[Piece] = []
        for chain in chains:
            inner = self.piece(joints, chain.size, chain.sha256, chain.nonce, inner_parents)
            links.append(self.link(inner, chain.pieces))
            inner_parents.append(Piece(inner.id, chain.size))
        return Join(top.id, links, self.link(top, inner_parents))

    def tombstone(self, target: ObjectId, last_epoch: int, attributes: Attributes) -> SignedHeader:
        return self._associate(object_pb2.TOMBSTONE, target, last_epoch, attributes)

    def lock(self, target: ObjectId, last_epoch: int) -> SignedHeader:
        return self._associate(object_pb2.LOCK, target, last_epoch, {})

    def _associate(
        self, kind: object_pb2.ObjectType, target: ObjectId, last_epoch: int, attributes: Attributes
    ) -> SignedHeader:
        system = {ASSOCIATE: to_text(target), EXPIRATION_EPOCH: str(last_epoch)}
        header = self.header({**attributes, **system}, 0, EMPTY.sha256)
        header.object_type = kind
        return self.sign(header)

    def _fill(self, header: object_pb2.Header, attributes: Attributes) -> None:
        header.MergeFromString(self._blank)
        add = header.attributes.add
        for key, value in attributes.items():
            add(key=key, value=value)
