"""The embedded node as one account sees it from the same process.

The caller has just made the signatures and hashes, so they are not checked again. Everything else is.
"""

from collections.abc import AsyncGenerator, AsyncIterable, Hashable, Sequence
from functools import partial

from s3gw.neofs.backend import Membership, Network, Page, Piece, Query, Span
from s3gw.neofs.errors import AccessDenied, Refused
from s3gw.neofs.identity.account import Account
from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId
from s3gw.neofs.pb import container_pb2, netmap_pb2, object_pb2, refs_pb2
from s3gw.neofs.signed.storage import SignedHeader
from s3gw.node.acl import Operation
from s3gw.node.containers import change_attribute
from s3gw.node.engine import Engine
from s3gw.node.node import Node, split_info
from s3gw.node.search.paged import seek


class LocalStorage:
    """Closing it closes the engine."""

    distance = 0.0

    def __init__(self, engine: Engine, account: Account) -> None:
        self._engine = engine
        self._node = Node(engine)
        self._account = account

    async def network(self) -> Network:
        engine, largest = self._engine, self._engine.options.max_object_size
        return Network(
            engine.epoch(), engine.epoch_seconds, largest, search_window=0, thins_folders=True, is_local=True
        )

    async def nodes(self) -> Sequence[netmap_pb2.NodeInfo]:
        return [netmap_pb2.NodeInfo(public_key=self._account.key.public_key, state=netmap_pb2.NodeInfo.ONLINE)]

    async def close(self) -> None:
        await self._engine.close()

    async def put_container(self, container: container_pb2.Container, signature: refs_pb2.SignatureRFC6979) -> None:
        self._check_owner(container.owner_id.value)
        await self._node.create_container(container)

    async def get_container(self, container: ContainerId) -> container_pb2.Container:
        return self._node.container(container)

    async def list_containers(self, owner: OwnerId) -> Sequence[ContainerId]:
        return await self._engine.read(lambda catalog: catalog.containers(owner))

    async def delete_container(self, container: ContainerId, signature: refs_pb2.SignatureRFC6979) -> None:
        self._check_owner(self._node.container(container).owner_id.value)
        await self._node.delete_container(container)

    async def set_attribute(self, container: ContainerId, name: str, value: str) -> None:
        self._check_owner(self._node.container(container).owner_id.value)
        await self._engine.write(partial(change_attribute, container, name, value, self._engine.options.clock()))

    def membership(self, container: ContainerId) -> Membership | None:
        return None

    async def restore(self, container: ContainerId, object_id: ObjectId, node: bytes) -> None:
        raise Refused("the embedded node has no peers")

    async def put(self, signed: SignedHeader, payload: bytes) -> None:
        self._allow_put(signed.header)
        await self._node.put(signed, payload)

    async def put_unsigned(self, header: object_pb2.Header, payload: AsyncIterable[bytes]) -> ObjectId:
        self._allow_put(header)
        return await self._node.cut(header, self._account.key, payload)

    async def head(self, container: ContainerId, object_id: ObjectId) -> SignedHeader:
        self._allow(container, Operation.HEAD)
        return self._node.head(container, object_id)[1]

    async def split_info(self, container: ContainerId, object_id: ObjectId) -> object_pb2.SplitInfo | None:
        self._allow(container, Operation.HEAD)
        return split_info(self._engine.head(container, object_id)[0])

    async def children(self, container: ContainerId, object_id: ObjectId) -> Sequence[Piece]:
        return ()

    def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        self._allow(container, Operation.GET)
        return self._engine.get(container, object_id, span)

    async def seek(self, container: ContainerId, query: Query) -> Page:
        self._allow(container, Operation.SEARCH)
        return await seek(self._engine, container, query)

    async def fingerprint(self, container: ContainerId, query: Query) -> Hashable | None:
        self._allow(container, Operation.SEARCH)
        return await self._engine.fingerprint(container, query)

    def _allow(self, container: ContainerId, operation: Operation) -> None:
        self._account.check_token()
        self._node.terms(container).acl.check(operation, self._account.owner)

    def _allow_put(self, header: object_pb2.Header) -> None:
        self._account.check_token()
        operation = Operation.DELETE if header.object_type == object_pb2.TOMBSTONE else Operation.PUT
        acl = self._node.terms(ContainerId(header.container_id.value)).acl
        acl.check_put(operation, self._account.owner, header.owner_id.value)

    def _check_owner(self, owner: bytes) -> None:
        self._account.check_token()
        if owner != self._account.owner:
            raise AccessDenied("the container belongs to another account")
