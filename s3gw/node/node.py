"""The NeoFS dialect on top of the engine. Its callers have checked access, signatures and hashes."""

from collections.abc import AsyncIterable
from contextlib import suppress
from functools import partial
from hashlib import sha256
from typing import NamedTuple

from s3gw.lru import Lru
from s3gw.neofs.errors import NeoFsError, Refused
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId
from s3gw.neofs.pb import container_pb2, object_pb2
from s3gw.neofs.signed.storage import SignedHeader
from s3gw.node import containers, rules
from s3gw.node.acl import BasicAcl
from s3gw.node.cutter import Cutter
from s3gw.node.engine import Engine, Kind, Stored, Transaction

PIECE_SIZE = 8 << 20
"""Where the node cuts: well below the largest object, since each upload holds one piece in memory."""


class Terms(NamedTuple):
    """What never changes about a container."""

    acl: BasicAcl
    erasure_coded: bool


class Node:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._terms: Lru[ContainerId, Terms] = Lru(4096)

    def container(self, container: ContainerId) -> container_pb2.Container:
        stored = self.engine.look_up(lambda catalog: catalog.container(container))
        return container_pb2.Container.FromString(stored.body)

    def terms(self, container: ContainerId) -> Terms:
        """From a cache, so no proof that the container still exists."""
        terms = self._terms.get(container)
        if terms is None:
            message = self.container(container)
            acl = BasicAcl(OwnerId(message.owner_id.value), message.basic_acl)
            terms = Terms(acl, bool(message.placement_policy.ec_rules))
            self._terms.put(container, terms)
        return terms

    async def create_container(self, container: container_pb2.Container) -> ContainerId:
        name = containers.check_neofs(container)
        return await self.register_container(container.SerializeToString(), OwnerId(container.owner_id.value), name)

    async def register_container(self, body: bytes, owner: OwnerId, name: str | None) -> ContainerId:
        """Store a container that has passed the checks of its dialect."""
        container = ContainerId(sha256(body).digest())
        await self.engine.write(lambda transaction: transaction.create_container(container, owner, name, body))
        return container

    async def delete_container(self, container: ContainerId) -> None:
        def delete(transaction: Transaction) -> None:
            message = container_pb2.Container.FromString(transaction.container(container).body)
            containers.check_unlocked(message, self.engine.options.clock())
            transaction.delete_container(container)

        await self.engine.write(delete)

    async def put(self, signed: SignedHeader, payload: bytes) -> None:
        """Store an object that a client has signed."""
        header = signed.header
        if (
            header.object_type == object_pb2.REGULAR
            and self.terms(ContainerId(header.container_id.value)).erasure_coded
        ):
            raise Refused("missing EC part info in signed object")
        await self.store(signed, payload)

    async def store(self, signed: SignedHeader, payload: bytes) -> None:
        record = rules.describe(signed, payload, self.engine.options.max_object_size)
        check = None if record.kind == Kind.REGULAR else partial(rules.check_context, record)
        await self.engine.put(record, payload, check)

    async def cut(self, draft: object_pb2.Header, key: PrivateKey, payload: AsyncIterable[bytes]) -> ObjectId:
        """Cut, sign and store an object. Pieces that end up unused are dropped."""
        rules.check_header(draft)
        container = ContainerId(draft.container_id.value)
        cutter = Cutter(draft, key, min(PIECE_SIZE, self.engine.options.max_object_size), self.store)
        try:
            return await cutter.cut(payload)
        finally:
            if cutter.first is not None:
                with suppress(NeoFsError):
                    await self.engine.write(partial(_drop_if_unused, container, cutter.first))

    def head(self, container: ContainerId, object_id: ObjectId) -> tuple[Stored, SignedHeader]:
        stored, envelope = self.engine.head(container, object_id)
        message = object_pb2.Object.FromString(envelope)
        return stored, SignedHeader(object_id, message.header, message.signature)


def split_info(stored: Stored) -> object_pb2.SplitInfo | None:
    if stored.physical:
        return None
    info = object_pb2.SplitInfo()
    for field, value in ((info.last_part, stored.last), (info.link, stored.link), (info.first_part, stored.owns)):
        if value is not None:
            field.value = value
    return info


def _drop_if_unused(container: ContainerId, first: ObjectId, transaction: Transaction) -> None:
    """Either the upload broke off, or an equal object was there already and keeps its own pieces."""
    for link in transaction.family(container, first, Kind.LINK):
        parent = link.parent and transaction.find(container, link.parent)
        if parent and parent.link == link.id:
            return
    transaction.end_family(container, first)
