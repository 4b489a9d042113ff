"""A network over gRPC as one account sees it: the calls that are the same in both dialects.

Nothing that a node says is passed on unchecked, and an answer that fails a check is asked of another node. Calls
about containers stay on one node, whose caches then agree with what it has just been told.
"""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Callable, Sequence
from decimal import Decimal
from typing import ClassVar, TypeVar

from google.protobuf.message import Message

from s3gw import metrics
from s3gw.lru import Lru
from s3gw.neofs.backend import Span
from s3gw.neofs.errors import Corrupt, Refused, Unavailable, Unlistable
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.account import Account
from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId, to_text
from s3gw.neofs.pb import accounting_pb2, container_pb2, netmap_pb2, object_pb2, refs_pb2
from s3gw.neofs.remote.netmap import NetworkMap
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.calls import Node
from s3gw.neofs.rpc.envelope import M, Signer, open_response
from s3gw.neofs.rpc.transport import Detour, Method, Transport
from s3gw.neofs.signed.storage import SignedHeader

T = TypeVar("T")

WHOLE_NETWORK = 2
ONE_NODE = 1
"""A request's TTL: whether the node that gets it may ask its peers."""

CHAIN_SECONDS = 15
"""How long a node waits for a transaction before it answers."""
_DROPPED = "fallback transaction accepted"
"""The inner ring has let a transaction lapse, so it can never land."""
_UNLISTABLE = "iterator ID, but no session ID"
"""A node reads 512 containers and asks for a session for the rest, which the chain opens only for over 100 more."""
_ABOUT_THE_NETWORK = (methods.NETWORK_INFO, methods.NETMAP_SNAPSHOT)


class BaseClient(ABC):
    ping_interval: ClassVar[float | None] = None
    """How often the dialect's nodes take a PING that no answer has earned."""

    def __init__(self, transport: Transport, account: Account) -> None:
        self.transport = transport
        self.account = account
        self._plain_signer = self._signer(None)
        self._token = account.token
        self._owner_signers = {False: self._signer(account.token), True: self._signer(account.token, ONE_NODE)}
        self.netmap = NetworkMap(self, self.ping_interval)
        self.erasure_coded: Lru[ContainerId, bool] = Lru(10_000)

    @abstractmethod
    async def head(self, container: ContainerId, object_id: ObjectId) -> SignedHeader: ...

    @abstractmethod
    async def split_info(self, container: ContainerId, object_id: ObjectId) -> object_pb2.SplitInfo | None: ...

    @abstractmethod
    def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]: ...

    @abstractmethod
    def _signer(self, token: tokens.Token | None, ttl: int = WHOLE_NETWORK) -> Signer:
        """Signs requests in the dialect's envelope."""

    @property
    def distance(self) -> float:
        return self.transport.distance

    def detour(self, container: ContainerId, object_id: ObjectId) -> Detour | None:
        return None

    def is_whole(self, container: ContainerId) -> bool:
        """False while one of the container's nodes is known to be away."""
        return True

    async def is_obstructed(self, container: ContainerId) -> bool:
        """Whether the container's nodes cannot be left to put a split object together."""
        return False

    async def close(self) -> None:
        self.netmap.close()
        self.transport.close()

    async def network_info(self) -> netmap_pb2.NetworkInfo:
        return (await self._ask(methods.NETWORK_INFO, None, netmap_pb2.NetworkInfoResponse)).network_info

    async def nodes(self) -> Sequence[netmap_pb2.NodeInfo]:
        return (await self.snapshot()).nodes

    async def snapshot(self) -> netmap_pb2.Netmap:
        return (await self._ask(methods.NETMAP_SNAPSHOT, None, netmap_pb2.NetmapSnapshotResponse)).netmap

    async def node_info(self, node: Node) -> netmap_pb2.LocalNodeInfoResponse:
        """What one of `transport.nodes` says about itself, in one try."""
        reply = await node.exchange(methods.LOCAL_NODE_INFO.path, self._plain_signer.request())
        return open_response(reply, netmap_pb2.LocalNodeInfoResponse, Unavailable)[0]

    async def balance(self) -> Decimal:
        """What the owner has to pay for containers with, in GAS."""
        body = accounting_pb2.BalanceRequest(owner_id=refs_pb2.OwnerID(value=self.account.owner))
        balance = (await self._ask(methods.BALANCE, body, accounting_pb2.BalanceResponse)).balance
        return Decimal(balance.value).scaleb(-min(balance.precision, 32))

    async def put_container(self, container: container_pb2.Container, signature: refs_pb2.SignatureRFC6979) -> None:
        await self._transact(methods.PUT_CONTAINER, container_pb2.PutRequest(container=container, signature=signature))

    async def delete_container(self, container: ContainerId, signature: refs_pb2.SignatureRFC6979) -> None:
        body = container_pb2.DeleteRequest(container_id=refs_pb2.ContainerID(value=container), signature=signature)
        await self._transact(methods.DELETE_CONTAINER, body)

    async def get_container(self, container: ContainerId) -> container_pb2.Container:
        body = container_pb2.GetRequest(container_id=refs_pb2.ContainerID(value=container))
        found = await self._ask(methods.GET_CONTAINER, body, container_pb2.GetResponse)
        # Some attributes can be changed later, so a container need not hash to its ID.
        if not found.container.owner_id.value:
            raise Corrupt(f"a node sent container {to_text(container)} without an owner")
        self.erasure_coded.put(container, bool(found.container.placement_policy.ec_rules))
        return found.container

    async def list_containers(self, owner: OwnerId) -> Sequence[ContainerId]:
        body = container_pb2.ListRequest(owner_id=refs_pb2.OwnerID(value=owner))
        try:
            found = await self._ask(methods.LIST_CONTAINERS, body, container_pb2.ListResponse)
        except Unavailable as error:
            if _UNLISTABLE not in str(error):
                raise
            raise Unlistable(
                f"the node cannot list the containers of {to_text(owner)}, a fault of NeoFS 0.55 with an account that"
                " has between about 512 and 612. Create or delete buckets until it has more, or fewer"
            ) from error
        return [ContainerId(container.value) for container in found.container_ids]

    def request(self, body: Message, node: Node | None = None) -> bytes:
        """A request in the owner's name. If `node` is asked alone, it may not turn to its peers."""
        self.account.check_token()
        self.netmap.keep_fresh()
        if self._token is not self.account.token:
            self._token = token = self.account.token
            self._owner_signers = {False: self._signer(token), True: self._signer(token, ONE_NODE)}
        return self._owner_signers[node is not None and node.is_alone].request(body)

    async def query(
        self, method: Method, body: Message, kind: type[M], check: Callable[[M, bool], T], detour: Detour | None = None
    ) -> T:
        """A unary call in the owner's name that is safe to repeat. `check` gets what `open_response` returns."""

        async def attempt(node: Node) -> T:
            return check(*await self.exchange(node, method, body, kind))

        return await self.transport.run(method, attempt, hedged=method is methods.HEAD, detour=detour)

    async def exchange(self, node: Node, method: Method, body: Message, kind: type[M]) -> tuple[M, bool]:
        """One try of such a call."""
        reply = await node.exchange(method.path, self.request(body, node))
        # This would read as a complete search with no hits. The answer to one of those has an empty body.
        if not reply:
            raise Unavailable("the node is not one of the container's, and reached none of them")
        return open_response(reply, kind, Unavailable)

    async def _ask(self, method: Method, body: Message | None, kind: type[M]) -> M:
        """Something that anyone may know."""
        request = self._plain_signer.request(body)

        async def attempt(node: Node) -> M:
            return open_response(await node.exchange(method.path, request), kind, Unavailable)[0]

        return await self.transport.run(method, attempt, sticky=True, hedged=method in _ABOUT_THE_NETWORK)

    async def _transact(self, method: Method, body: Message) -> None:
        request = self.request(body)

        async def attempt(node: Node) -> None:
            open_response(await node.exchange(method.path, request, CHAIN_SECONDS), container_pb2.PutResponse)

        for _ in range(self.transport.options.attempts):
            try:
                return await self.transport.run(method, attempt, repeatable=False, sticky=True)
            except Refused as error:
                if _DROPPED not in str(error):
                    raise
            metrics.NODE_RETRIES.labels(method.name).inc()
        raise Unavailable(f"{method.name}: the inner ring is overloaded, or refuses this and logs why")
