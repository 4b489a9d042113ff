"""One node or a whole network, in terms of signed objects: what `NeoFsBackend` is built on.

The gRPC client and the embedded node both implement it, each for one account, so headers, chains, links, tombstones
and locks are built in one place. What it returns can be believed: the client checks a network's answers itself.
Failures are the exceptions of `s3gw.neofs.errors`.
"""

from collections.abc import AsyncGenerator, AsyncIterable, Hashable, Sequence
from typing import NamedTuple, Protocol, Self

from s3gw.neofs.backend import MAX_SEARCH_LIMIT, Membership, Network, Page, Piece, Query, Span
from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId
from s3gw.neofs.pb import container_pb2, netmap_pb2, object_pb2, refs_pb2


class SignedHeader(NamedTuple):
    id: ObjectId
    header: object_pb2.Header
    signature: refs_pb2.Signature


class Filter(NamedTuple):
    key: str
    match: object_pb2.MatchType = object_pb2.MATCH_TYPE_UNSPECIFIED
    value: str = ""


class Search(NamedTuple):
    """A SearchV2 request."""

    filters: Sequence[Filter]
    attributes: Sequence[str] = ()
    cursor: bytes = b""
    """Before Base64. After a string matcher: the key, 0, a value, 0, and an ID."""
    limit: int = MAX_SEARCH_LIMIT

    @classmethod
    def of(cls, query: Query) -> Self:
        key = query.columns[0]
        match = object_pb2.COMMON_PREFIX if query.prefix else object_pb2.STRING_EQUAL
        cursor = b"\0".join((key.encode(), *query.after)) if query.after else b""
        return cls((Filter(key, match, query.value),), query.columns, cursor, query.limit)


class ContainerRegistry(Protocol):
    async def put_container(self, container: container_pb2.Container, signature: refs_pb2.SignatureRFC6979) -> None:
        """The container may take a moment more to be listed."""

    async def get_container(self, container: ContainerId) -> container_pb2.Container: ...

    async def list_containers(self, owner: OwnerId) -> Sequence[ContainerId]: ...

    async def delete_container(self, container: ContainerId, signature: refs_pb2.SignatureRFC6979) -> None: ...


class ObjectSource(Protocol):
    async def head(self, container: ContainerId, object_id: ObjectId) -> SignedHeader: ...

    async def split_info(self, container: ContainerId, object_id: ObjectId) -> object_pb2.SplitInfo | None:
        """A raw Head: None for an object that is stored in one piece."""

    def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        """Stream the payload, or a span of it that is not empty. Split objects are assembled."""


class Storage(ContainerRegistry, ObjectSource, Protocol):
    @property
    def distance(self) -> float: ...

    async def network(self) -> Network: ...

    async def children(self, container: ContainerId, object_id: ObjectId) -> Sequence[Piece]: ...

    async def nodes(self) -> Sequence[netmap_pb2.NodeInfo]:
        """The network map."""

    async def close(self) -> None: ...

    async def set_attribute(self, container: ContainerId, name: str, value: str) -> None: ...

    def membership(self, container: ContainerId) -> Membership | None: ...

    async def restore(self, container: ContainerId, object_id: ObjectId, node: bytes) -> None: ...

    async def put(self, signed: SignedHeader, payload: bytes) -> None:
        """Store an object of any type. Repeating it changes nothing."""

    async def put_unsigned(self, header: object_pb2.Header, payload: AsyncIterable[bytes]) -> ObjectId:
        """Have the node cut and sign an object, which is the only way into an erasure-coded container."""

    async def fingerprint(self, container: ContainerId, query: Query) -> Hashable | None: ...

    async def seek(self, container: ContainerId, query: Query) -> Page:
        """The SearchV2 that `Search.of` makes of the query."""
