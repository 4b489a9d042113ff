"""The `Backend` port in the NeoFS dialect, over a network or the embedded node alike."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Hashable, Sequence
from contextlib import aclosing, suppress

from s3gw.lru import Lru
from s3gw.neofs.backend import (
    EMPTY,
    Attributes,
    Chain,
    ChainWriter,
    Container,
    Header,
    Linking,
    Membership,
    Network,
    Page,
    Parent,
    Payload,
    Piece,
    Query,
    Span,
)
from s3gw.neofs.earlier_ports import completed
from s3gw.neofs.errors import ObjectRemoved, Refused
from s3gw.neofs.identity.account import Account
from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId
from s3gw.neofs.signed import containers, splits
from s3gw.neofs.signed.caches import HeaderCache, NetworkCache, last_epoch
from s3gw.neofs.signed.concurrency import bounded_map
from s3gw.neofs.signed.objects import CHAIN_NONCE, EXPIRATION_EPOCH, ObjectMaker
from s3gw.neofs.signed.storage import SignedHeader, Storage
from s3gw.stages import next_stage

_KNOWN_CONTAINERS = 10_000
_CHAINS_SIGNED_ON_THE_LOOP = 16


class NeoFsBackend:
    def __init__(self, storage: Storage, account: Account) -> None:
        self.storage = completed(storage)
        self.account = account
        self._network = NetworkCache(storage.network)
        self._headers = HeaderCache()
        self._transactions = asyncio.Semaphore(containers.TRANSACTIONS_AT_ONCE)
        self._attribute_changes = asyncio.Semaphore(containers.TRANSACTIONS_AT_ONCE // 2)
        self._linking: Lru[ContainerId, Linking] = Lru(_KNOWN_CONTAINERS)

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
        policy = containers.policy_for(placement, await self.storage.nodes())
        container = containers.new_container(self.owner, name, attributes, policy)
        async with self._transactions:
            return await containers.create(self.storage, self.account, container)

    async def container(self, container: ContainerId) -> Container:
        found = containers.describe(container, await self.storage.get_container(container))
        self._linking.put(container, found.linking)
        return found

    async def containers(self) -> Sequence[ContainerId]:
        return await self.storage.list_containers(self.owner)

    async def delete_container(self, container: ContainerId) -> None:
        async with self._transactions:
            await containers.delete(self.storage, self.account, container)

    async def set_attribute(self, container: ContainerId, name: str, value: str) -> None:
        async with self._attribute_changes:
            await self.storage.set_attribute(container, name, value)

    def membership(self, container: ContainerId) -> Membership | None:
        return self.storage.membership(container)

    async def restore(self, container: ContainerId, object_id: ObjectId, node: bytes) -> None:
        await self.storage.restore(container, object_id, node)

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
            attributes = {**attributes, EXPIRATION_EPOCH: str(last_epoch(await self._network.get(), lifetime))}
        maker = await self._maker(container)
        if await self._node_cuts(container):
            return (await _put_unsigned(self.storage, maker, attributes, payload)).id
        signed = maker.regular(attributes, payload, root=root)
        await next_stage()
        await self.storage.put(signed, payload.data)
        return signed.id

    async def chain(self, container: ContainerId, nonce: bytes, attributes: Attributes) -> ChainWriter:
        kind = _LooseChain if await self._node_cuts(container) else _SplitChain
        return kind(self.storage, await self._maker(container), nonce, attributes)

    async def link(
        self, container: ContainerId, chains: Sequence[Chain], parent: Parent, joints: Attributes
    ) -> ObjectId:
        if not chains or not all(chain.pieces for chain in chains):
            raise ValueError("there must be a chain to link, and a piece in each")
        maker = ObjectMaker(self.account, container, parent.epoch)
        if await self._node_cuts(container):
            header = maker.header(parent.attributes, sum(chain.size for chain in chains), parent.sha256)
            async with aclosing(self._read_chains(container, chains)) as payload:
                return await self.storage.put_unsigned(header, payload)

        if len(chains) > _CHAINS_SIGNED_ON_THE_LOOP:
            join = await asyncio.to_thread(maker.join, chains, parent, joints)
        else:
            join = maker.join(chains, parent, joints)
        await bounded_map(lambda link: self.storage.put(*link), join.inner, 64)
        await self.storage.put(*join.top)
        return join.parent

    async def patch(
        self, container: ContainerId, original: ObjectId, span: Span, data: bytes, attributes: Attributes
    ) -> ObjectId:
        raise Refused("NeoFS has no Patch call")

    async def head(self, container: ContainerId, object_id: ObjectId) -> Header:
        header = self._headers.get(container, object_id)
        if header is None:
            found = (await self.storage.head(container, object_id)).header
            attributes = {attribute.key: attribute.value for attribute in found.attributes}
            header = Header(object_id, found.payload_length, found.payload_hash.sum, attributes)
            self._headers.put(container, header)
        return header

    async def children(self, container: ContainerId, object_id: ObjectId) -> Sequence[Piece]:
        return await self.storage.children(container, object_id)

    def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        if span and (span.offset < 0 or span.length <= 0):
            raise ValueError(f"{span} holds no bytes")
        return self.storage.get(container, object_id, span, window)

    async def search(self, container: ContainerId, query: Query) -> Page:
        # No object has an empty value, so to be after one is to be at the start; a node would refuse the cursor.
        if query.after and not query.after.value:
            query = query._replace(after=None)
        return await self.storage.seek(container, query)

    async def fingerprint(self, container: ContainerId, query: Query) -> Hashable | None:
        return await self.storage.fingerprint(container, query)

    async def remove(
        self, container: ContainerId, object_id: ObjectId, attributes: Attributes, lifetime: float
    ) -> None:
        with suppress(ObjectRemoved):
            await self._put_expiring(
                container, lifetime, lambda maker, end: maker.tombstone(object_id, end, attributes)
            )
        self._headers.drop(container, object_id)

    async def lock(self, container: ContainerId, object_id: ObjectId, lifetime: float) -> None:
        async def lock_one(target: ObjectId) -> None:
            await self._put_expiring(container, lifetime, lambda maker, end: maker.lock(target, end))

        # A link protects the pieces that it lists, but not children that are split themselves.
        await bounded_map(lock_one, await splits.inner_parents(self.storage, container, object_id), 64)
        await lock_one(object_id)

    async def _put_expiring(
        self, container: ContainerId, lifetime: float, make: Callable[[ObjectMaker, int], SignedHeader]
    ) -> None:
        async def put(network: Network) -> None:
            maker = ObjectMaker(self.account, container, network.epoch)
            await self.storage.put(make(maker, last_epoch(network, lifetime)), b"")

        network = await self._network.get()
        try:
            await put(network)
        except Refused as error:
            # An administrator can force epochs ahead of time, and the object was then born expired.
            if type(error) is not Refused or (current := await self._network.refresh()).epoch == network.epoch:
                raise
            await put(current)

    async def _maker(self, container: ContainerId) -> ObjectMaker:
        return ObjectMaker(self.account, container, (await self._network.get()).epoch)

    async def _node_cuts(self, container: ContainerId) -> bool:
        return (self._linking.get(container) or (await self.container(container)).linking) is Linking.COPY

    async def _read_chains(self, container: ContainerId, chains: Sequence[Chain]) -> AsyncGenerator[bytes, None]:
        for chain in chains:
            for piece in chain.pieces:
                async with aclosing(self.storage.get(container, piece.id)) as chunks:
                    async for chunk in chunks:
                        yield chunk


class _SplitChain:
    """Each piece names the one before it. IDs are known before the Puts, so those can overlap."""

    def __init__(self, storage: Storage, maker: ObjectMaker, nonce: bytes, attributes: Attributes) -> None:
        self._storage = storage
        self._maker = maker
        self._nonce = nonce
        self._attributes = attributes
        self._pieces: list[Piece] = []

    def append(self, payload: Payload) -> Awaitable[Piece]:
        signed = self._maker.piece(self._attributes, len(payload.data), payload.sha256, self._nonce, self._pieces)
        self._pieces.append(Piece(signed.id, len(payload.data)))
        return self._store(signed, payload.data)

    async def _store(self, signed: SignedHeader, data: bytes) -> Piece:
        await self._storage.put(signed, data)
        return Piece(signed.id, len(data))


class _LooseChain:
    """Where the node signs, pieces cannot name each other: each is an object of its own."""

    def __init__(self, storage: Storage, maker: ObjectMaker, nonce: bytes, attributes: Attributes) -> None:
        self._storage = storage
        self._maker = maker
        self._nonce = nonce
        self._attributes = attributes
        self._length = 0

    def append(self, payload: Payload) -> Awaitable[Piece]:
        self._length += 1
        attributes = {**self._attributes, CHAIN_NONCE: f"{self._nonce.hex()}-{self._length}"}
        return _put_unsigned(self._storage, self._maker, attributes, payload)


async def _put_unsigned(storage: Storage, maker: ObjectMaker, attributes: Attributes, payload: Payload) -> Piece:
    async def chunks() -> AsyncGenerator[bytes, None]:
        yield payload.data

    header = maker.header(attributes, len(payload.data), payload.sha256)
    return Piece(await storage.put_unsigned(header, chunks()), len(payload.data))
