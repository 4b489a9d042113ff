"""The port between the gateway and a storage network, in NeoFS verbs.

Dialects, signatures, tokens, retries and the shape of split objects all stay behind it.
Failures are the exceptions of `s3gw.neofs.errors`.
"""

from collections.abc import AsyncGenerator, Awaitable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from hashlib import sha256
from typing import NamedTuple, Protocol, Self

from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId

Attributes = Mapping[str, str]
"""Ordered, since the order is part of an object's ID. No value is empty or holds NUL."""

MAX_SEARCH_LIMIT = 1000
MAX_SEARCH_COLUMNS = 8
MAX_NESTED_CHAIN = (1 << 32) - 1
"""A link has 32 bits for the size of each child."""

PAYLOAD_LENGTH = "$Object:payloadLength"
PAYLOAD_HASH = "$Object:payloadHash"
OBJECT_TYPE = "$Object:objectType"


@dataclass(frozen=True, slots=True)
class Network:
    epoch: int
    epoch_seconds: float
    max_object_size: int
    search_window: float
    """Seconds that may lie between the moments at which one search sees its nodes; 0 if it is a snapshot."""
    can_patch: bool = False
    thins_folders: bool = False
    """Whether a search heeds `Query.delimiter`."""
    can_seek: bool = True
    """Whether a search costs what its page does, and not what all its matches do."""
    is_local: bool = False
    """The node runs in this process, so a copy of its payloads would be no quicker to read."""


class Linking(Enum):
    """What `Backend.link` can do in a container."""

    NESTED = auto()
    """Joins any number of chains where they lie, if none is larger than `MAX_NESTED_CHAIN`."""
    FLAT = auto()
    """Publishes one chain where it lies."""
    COPY = auto()
    """The node cuts objects itself (erasure coding), so the chains are streamed into a new object and remain."""


@dataclass(frozen=True, slots=True)
class Container:
    id: ContainerId
    owner: OwnerId
    attributes: Attributes
    linking: Linking


@dataclass(frozen=True, slots=True)
class Header:
    id: ObjectId
    size: int
    sha256: bytes
    attributes: Attributes


class Payload(NamedTuple):
    """Bytes with their SHA-256, which the caller computes so that large ones are hashed off the event loop."""

    data: bytes
    sha256: bytes

    @classmethod
    def of(cls, data: bytes) -> Self:
        return cls(data, sha256(data).digest())


EMPTY = Payload.of(b"")


class Span(NamedTuple):
    offset: int
    length: int


class Lead(bytes):
    """A chunk whose stream goes on in a local file, which is open until the next chunk is asked for.

    A reader may send the start of `sequel` straight from the file, and say how much in `taken`. The stream then leaves
    that out. More bytes always follow the sequel.
    """

    descriptor: int
    sequel: Span
    taken = 0


class Piece(NamedTuple):
    id: ObjectId
    size: int


@dataclass(frozen=True, slots=True)
class Chain:
    """A payload stored as one or more pieces, which nothing publishes yet."""

    nonce: bytes
    pieces: tuple[Piece, ...]
    sha256: bytes

    @property
    def size(self) -> int:
        return sum(piece.size for piece in self.pieces)


@dataclass(frozen=True, slots=True)
class Parent:
    """Everything that goes into the header of a split object, so that equal values give an equal ID."""

    attributes: Attributes
    sha256: bytes
    epoch: int


class Position(NamedTuple):
    """A place in the index of one attribute. The value need not be UTF-8, nor the ID that of an object."""

    value: bytes
    id: bytes


class Need(Enum):
    """Which of a container's nodes must answer for a page to count as complete."""

    SOME = auto()
    """All of them, but a page that lacks a slow one is better than a late page."""
    QUORUM = auto()
    """So many that each acknowledged object has a copy among them."""
    ALL = auto()


class Membership(NamedTuple):
    """Where a container lies in the network map. Nodes go by their public keys."""

    epoch: int
    members: frozenset[bytes]
    outsiders: frozenset[bytes]
    is_whole: bool
    """False while a member is known to be away."""


class Query(NamedTuple):
    """Asks for the live objects of any type whose attribute `columns[0]` equals `value`, or starts with it."""

    columns: tuple[str, ...]
    """Attribute names, or `PAYLOAD_LENGTH`, `PAYLOAD_HASH` and `OBJECT_TYPE`."""
    value: str
    prefix: bool = False
    after: Position | None = None
    """Never sorts before `value`: a node would answer with an empty page."""
    limit: int = MAX_SEARCH_LIMIT
    delimiter: str = ""
    """Values that agree up to its first place after the prefix form a folder.

    A backend that `thins_folders` may leave out all of a folder but its first value.
    """
    need: Need = Need.SOME
    node: bytes = b""
    """The key of a node that is to tell only what it holds itself, whether it is a member or not."""


Hit = tuple[ObjectId, Sequence[str]]
"""An object with one value per column of the query; "" where it has none."""


class Page(NamedTuple):
    hits: Sequence[Hit]
    """Ordered by the UTF-8 bytes of the first column, then by ID."""
    more: bool
    complete: bool
    """False if fewer nodes answered than the query needs, so that hits may be missing."""


class ChainWriter(Protocol):
    def append(self, payload: Payload) -> Awaitable[Piece]:
        """Take the next place in the chain at once; awaiting stores the piece. Several may be in flight."""


class Backend(Protocol):
    """A network as one account sees it."""

    @property
    def owner(self) -> OwnerId: ...

    @property
    def distance(self) -> float:
        """Seconds that a round trip to the nearest node takes at least. 0 if that is too little to plan around."""

    async def network(self) -> Network:
        """Cheap: answered from a cache that is half an epoch old at most."""

    async def close(self) -> None: ...

    async def create_container(self, name: str, attributes: Attributes, placement: str | None = None) -> Container:
        """Create a private container, registered in NNS as `name`, and wait until it is listed and takes objects.

        `placement` is in the policy language. The default is three copies, or fewer to leave a node to spare.
        """

    async def container(self, container: ContainerId) -> Container: ...

    async def containers(self) -> Sequence[ContainerId]:
        """The containers of `owner`."""

    async def delete_container(self, container: ContainerId) -> None:
        """Delete it with all that it holds, and wait until it is gone and its name is free."""

    async def set_attribute(self, container: ContainerId, name: str, value: str) -> None:
        """Change one of the few attributes of a container that NeoFS lets change. FrostFS refuses."""

    def membership(self, container: ContainerId) -> Membership | None:
        """As last seen. None where the members cannot be told."""

    async def restore(self, container: ContainerId, object_id: ObjectId, node: bytes) -> None:
        """Store again what a node outside the container holds. A split object's parent needs no copy of its own."""

    async def put(
        self,
        container: ContainerId,
        attributes: Attributes,
        payload: Payload = EMPTY,
        *,
        root: bool = True,
        lifetime: float | None = None,
    ) -> ObjectId:
        """Store one object. With `root=False` other tools do not take it for a file, where the container allows.

        Equal arguments may give an equal ID, so the caller adds a random attribute. With a `lifetime`, the nodes drop
        it after that many seconds or more.
        """

    async def chain(self, container: ContainerId, nonce: bytes, attributes: Attributes) -> ChainWriter:
        """Begin a chain under 16 random bytes. Every piece carries `attributes`, and can be read by its own ID."""

    async def link(
        self, container: ContainerId, chains: Sequence[Chain], parent: Parent, joints: Attributes
    ) -> ObjectId:
        """Publish the chains, in order, as one object, which appears with the last Put or not at all.

        Unless linking is COPY, a repeated call yields the same objects, and the chains die with the parent.
        The inner parents of a nested object carry `joints`. After a failure they may be left over, and must
        be removed before their pieces can be.
        """

    async def patch(
        self, container: ContainerId, original: ObjectId, span: Span, data: bytes, attributes: Attributes
    ) -> ObjectId:
        """Store a new object: `original` with `span` replaced, and only `attributes`. Needs `Network.can_patch`."""

    async def head(self, container: ContainerId, object_id: ObjectId) -> Header:
        """The header, checked against its ID. It may come from a cache, so it is no proof that the object lives."""

    async def children(self, container: ContainerId, object_id: ObjectId) -> Sequence[Piece]:
        """What a split object is joined from, in order. Empty if that is best left to the node."""

    def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        """Stream the payload, or a span of it that is not empty.

        Bytes are counted, and a whole payload from a network is checked against its hash before its last chunk.
        A chunk may be a `Lead`. With a `window`, the caller has memory for that many bytes that it has not yet read.
        """

    async def search(self, container: ContainerId, query: Query) -> Page:
        """Sees every write that was acknowledged before the call.

        Only a later page of a prefix search may instead show the state as of an earlier page (FrostFS).
        """

    async def fingerprint(self, container: ContainerId, query: Query) -> Hashable | None:
        """A value that changes whenever the query's hits do. None where only a search can tell, as on any network."""

    async def remove(
        self, container: ContainerId, object_id: ObjectId, attributes: Attributes, lifetime: float
    ) -> None:
        """Remove an object, with its pieces, by a tombstone that has `attributes` and lives `lifetime` seconds or more.

        Succeeds if the object is removed already; raises `ObjectNotFound` if no node knows it.
        """

    async def lock(self, container: ContainerId, object_id: ObjectId, lifetime: float) -> None:
        """Keep an object and all its pieces from being removed for `lifetime` seconds or more. It cannot be undone."""
