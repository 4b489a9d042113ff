"""The `Backend` port in the FrostFS dialect."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Hashable, Sequence
from functools import partial

from s3gw.neofs.backend import (
    EMPTY,
    OBJECT_TYPE,
    PAYLOAD_HASH,
    PAYLOAD_LENGTH,
    Attributes,
    Chain,
    ChainWriter,
    Container,
    Header,
    Membership,
    Network,
    Page,
    Parent,
    Payload,
    Piece,
    Query,
    Span,
)
from s3gw.neofs.errors import ObjectRemoved, Refused, TokenExpired
from s3gw.neofs.frostfs import containers
from s3gw.neofs.frostfs.client import FrostFsClient, attributes_of
from s3gw.neofs.frostfs.index import Fields, Index
from s3gw.neofs.frostfs.members import Members, is_linked, members_of
from s3gw.neofs.frostfs.objects import EXPIRATION_EPOCH, FrostFsMaker, system_attributes
from s3gw.neofs.frostfs.patching import Patcher
from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId, to_text
from s3gw.neofs.pb import object_pb2
from s3gw.neofs.signed.caches import NetworkCache, last_epoch
from s3gw.neofs.signed.containers import TRANSACTIONS_AT_ONCE
from s3gw.neofs.signed.containers import delete as delete_container
from s3gw.neofs.signed.objects import Object
from s3gw.neofs.signed.storage import Filter, SignedHeader

_SNAPSHOT_OBJECTS = 500_000
_TYPE_NAMES = {number: name for name, number in object_pb2.ObjectType.items()}

_Store = Callable[[SignedHeader, bytes], Awaitable[None]]


class FrostFsBackend:
    def __init__(self, client: FrostFsClient) -> None:
        self.storage = client
        self.account = client.account
        self._network = NetworkCache(client.network)
        self._transactions = asyncio.Semaphore(TRANSACTIONS_AT_ONCE)
        self._patcher = Patcher(client)
        self._index = Index(_IndexSource(client), _SNAPSHOT_OBJECTS)

    @property
    def owner(self) -> OwnerId:
        return self.account.owner

    @property
    def distance(self) -> float:
        return self.storage.distance

    async def network(self) -> Network:
        return await self._network.get()

    async def close(self) -> None:
        self._network.close()
        await self.storage.close()

    async def create_container(self, name: str, attributes: Attributes, placement: str | None = None) -> Container:
        async with self._transactions:
            return await containers.create(self.storage, name, attributes, placement)

    async def container(self, container: ContainerId) -> Container:
        return containers.describe(container, await self.storage.get_container(container))

    async def containers(self) -> Sequence[ContainerId]:
        return await self.storage.list_containers(self.owner)

    async def delete_container(self, container: ContainerId) -> None:
        async with self._transactions:
            await delete_container(self.storage, self.account, container)
        self._index.forget(container)

    async def set_attribute(self, container: ContainerId, name: str, value: str) -> None:
        raise Refused("FrostFS cannot change a container's attributes")

    def membership(self, container: ContainerId) -> Membership | None:
        return None

    async def restore(self, container: ContainerId, object_id: ObjectId, node: bytes) -> None:
        raise Refused("objects cannot be fetched from single nodes of FrostFS")

    async def put(
        self,
        container: ContainerId,
        attributes: Attributes,
        payload: Payload = EMPTY,
        *,
        root: bool = True,
        lifetime: float | None = None,
    ) -> ObjectId:
        if lifetime is not None:
            end = last_epoch(await self._network.get(), lifetime)
            attributes = {**attributes, **system_attributes({EXPIRATION_EPOCH: str(end)})}
        signed = (await self._maker(container)).regular(attributes, payload, root=root)
        await self._store(signed, payload.data)
        return signed.id

    async def chain(self, container: ContainerId, nonce: bytes, attributes: Attributes) -> ChainWriter:
        return _Chain(self._store, await self._maker(container), nonce, attributes)

    async def link(
        self, container: ContainerId, chains: Sequence[Chain], parent: Parent, joints: Attributes
    ) -> ObjectId:
        if not chains or not all(chain.pieces for chain in chains):
            raise ValueError("there must be a chain to link, and a piece in each")
        if len(chains) > 1:
            raise Refused("FrostFS cannot join chains: it would serve ranges of the result with bytes missing")
        link = FrostFsMaker(self.account, container, parent.epoch).link(chains[0], parent)
        await self._store(link, b"")
        parent_id = ObjectId(link.header.split.parent.value)
        self._index.note_stored(container, parent_id, parent.attributes)
        return parent_id

    async def patch(
        self, container: ContainerId, original: ObjectId, span: Span, data: bytes, attributes: Attributes
    ) -> ObjectId:
        if not (network := await self.network()).can_patch:
            raise Refused("this FrostFS node has no Patch call")
        patch = partial(self._patcher.patch, container, original, span, data, attributes)
        try:
            patched = await patch(network)
        except TokenExpired:  # An administrator has forced epochs ahead of time, past the end of the session.
            patched = await patch(await self._network.refresh())
        self._index.note_stored(container, patched, attributes)
        return patched

    async def head(self, container: ContainerId, object_id: ObjectId) -> Header:
        header = (await self.storage.head(container, object_id)).header
        return Header(object_id, header.payload_length, header.payload_hash.sum, attributes_of(header))

    async def children(self, container: ContainerId, object_id: ObjectId) -> Sequence[Piece]:
        return await self.storage.children(container, object_id)

    def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        if span and (span.offset < 0 or span.length <= 0):
            raise ValueError(f"{span} holds no bytes")
        return self.storage.get(container, object_id, span, window)

    async def search(self, container: ContainerId, query: Query) -> Page:
        return await self._index.search(container, query)

    async def fingerprint(self, container: ContainerId, query: Query) -> Hashable | None:
        return None

    async def remove(
        self, container: ContainerId, object_id: ObjectId, attributes: Attributes, lifetime: float
    ) -> None:
        try:
            members = await self._removable(container, object_id)
        except ObjectRemoved:  # The caller still wants its attributes to be found.
            members = Members([object_id])
        await self._store_expiring(container, lifetime, lambda maker, end: maker.tombstone(*members, end, attributes))
        self._index.note_removed(container, members.ids)
        for member in members.ids:
            self.storage.forget(container, member)

    async def lock(self, container: ContainerId, object_id: ObjectId, lifetime: float) -> None:
        # A node would take a lock on a removed object, and show that object again.
        location = await self.storage.locate(container, object_id)
        members = await members_of(self.storage, container, object_id, location)
        await self._store_expiring(container, lifetime, lambda maker, end: maker.lock(members.ids, end))

    async def _removable(self, container: ContainerId, object_id: ObjectId) -> Members:
        """FrostFS takes any tombstone, so the refusals that protect data on NeoFS are made here."""
        location = await self.storage.locate(container, object_id)
        if isinstance(location, SignedHeader):
            header = location.header
            if header.object_type in (object_pb2.TOMBSTONE, object_pb2.LOCK) or header.split.children:
                raise Refused(f"{to_text(object_id)} is a tombstone, a lock or a link, and cannot be removed by itself")
            if await is_linked(self.storage, container, location):
                raise Refused(f"{to_text(object_id)} is a piece of a live object")
        return await members_of(self.storage, container, object_id, location)

    async def _store_expiring(
        self, container: ContainerId, lifetime: float, make: Callable[[FrostFsMaker, int], Object]
    ) -> None:
        async def store(network: Network) -> None:
            await self._store(
                *make(FrostFsMaker(self.account, container, network.epoch), last_epoch(network, lifetime))
            )

        try:
            await store(await self._network.get())
        except Refused as error:
            if "object has expired" not in str(error):
                raise
            await store(await self._network.refresh())  # An administrator has forced epochs ahead of time.

    async def _store(self, signed: SignedHeader, payload: bytes) -> None:
        attributes = attributes_of(signed.header)
        if any("\0" in key or "\0" in value for key, value in attributes.items()):
            raise Refused("an attribute holds a zero byte, so no search could put it in order")
        await self.storage.put(signed, payload)
        self._index.note_stored(ContainerId(signed.header.container_id.value), signed.id, attributes)

    async def _maker(self, container: ContainerId) -> FrostFsMaker:
        return FrostFsMaker(self.account, container, (await self._network.get()).epoch)


class _Chain:
    """IDs are known before the Puts, so those can overlap."""

    def __init__(self, store: _Store, maker: FrostFsMaker, nonce: bytes, attributes: Attributes) -> None:
        self._store = store
        self._maker = maker
        self._nonce = nonce
        self._attributes = attributes
        self._last: ObjectId | None = None

    def append(self, payload: Payload) -> Awaitable[Piece]:
        signed = self._maker.piece(self._attributes, payload, self._nonce, self._last)
        self._last = signed.id

        async def store() -> Piece:
            await self._store(signed, payload.data)
            return Piece(signed.id, len(payload.data))

        return store()


class _IndexSource:
    def __init__(self, client: FrostFsClient) -> None:
        self._client = client

    async def find(self, container: ContainerId, attribute: str, value: str, prefix: bool) -> set[ObjectId]:
        match = object_pb2.COMMON_PREFIX if prefix else object_pb2.STRING_EQUAL
        return await self._client.find(container, [Filter(attribute, match, value)])

    async def fields(self, container: ContainerId, object_id: ObjectId) -> Fields:
        header = (await self._client.head(container, object_id)).header
        fields = attributes_of(header)
        fields[PAYLOAD_LENGTH] = str(header.payload_length)
        fields[PAYLOAD_HASH] = header.payload_hash.sum.hex()
        fields[OBJECT_TYPE] = _TYPE_NAMES.get(header.object_type, "")
        return fields
