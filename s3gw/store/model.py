"""The values that pass between the store and its callers. ETags carry no quotes."""

from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

from s3gw.neofs.backend import Lead as Lead
from s3gw.neofs.ids import ObjectId
from s3gw.store.rows import Row

Json = Any

_NONE: Mapping[str, str] = MappingProxyType({})


class Algorithm(StrEnum):
    CRC32 = "CRC32"
    CRC32C = "CRC32C"
    CRC64NVME = "CRC64NVME"
    SHA1 = "SHA1"
    SHA256 = "SHA256"
    MD5 = "MD5"
    SHA512 = "SHA512"
    XXHASH64 = "XXHASH64"
    XXHASH3 = "XXHASH3"
    XXHASH128 = "XXHASH128"


DEFAULT_CHECKSUM = Algorithm.CRC64NVME
"""What an object gets if its client names none."""


class Checksum(NamedTuple):
    algorithm: Algorithm
    value: str
    """Base64, followed by "-" and the number of parts if it is composite."""

    @property
    def composite(self) -> bool:
        return "-" in self.value


class Body(Protocol):
    """A payload on its way in."""

    @property
    def size(self) -> int | None:
        """None if it is not known beforehand."""

    @property
    def digests(self) -> Collection[Algorithm]:
        """What `verify` needs besides MD5 and `checksum`, which it always gets."""

    @property
    def checksum(self) -> Algorithm | None:
        """The checksum to keep with the object."""

    def chunks(self) -> AsyncIterator[bytes]: ...

    def verify(self, digests: Mapping[Algorithm, bytes]) -> None:
        """Called after the last chunk and before anything is visible. Raises to refuse the body."""


class LockMode(StrEnum):
    GOVERNANCE = "GOVERNANCE"
    COMPLIANCE = "COMPLIANCE"


class Retention(NamedTuple):
    mode: LockMode
    until: float
    """Unix seconds."""


class Details(NamedTuple):
    """What the client says about an object, beside its bytes."""

    headers: Mapping[str, str] = _NONE
    """Content headers, by their lower-case names."""
    metadata: Mapping[str, str] = _NONE
    """User metadata, by lower-case name without the `x-amz-meta-`."""
    tags: Mapping[str, str] = _NONE
    acl: Json = None
    """Opaque to the store; None stands for private."""
    retention: Retention | None = None
    legal_hold: bool | None = None
    storage_class: str = ""
    """Empty for the standard one. It is a label: the bucket's placement decides how any object is stored."""


@dataclass(frozen=True, slots=True)
class Encryption:
    """A request to encrypt: under the client's 32-byte key (SSE-C), or else under the master key (SSE-S3)."""

    customer_key: bytes | None = field(default=None, repr=False)


class Seal(NamedTuple):
    """How an object was encrypted. It holds no secret."""

    by_customer: bool
    salt: str
    fingerprint: str
    """Tells the right key from a wrong one."""


@dataclass(frozen=True, slots=True)
class Condition:
    """What must be true of a key for a write to go ahead. "*" matches any ETag."""

    if_match: str | None = None
    if_none_match: str | None = None
    newest: ObjectId | None = None
    """The row, version or delete marker, that must still be the key's newest."""


class StoredObject(NamedTuple):
    row: Row
    """Has the key, `version_id`, size, ETag, owner, time and number of parts."""
    details: Details
    checksum: Checksum | None = None
    seal: Seal | None = None


class Deleted(NamedTuple):
    version_id: str | None
    """Of the version that was named, or of the new delete marker."""
    marker: bool


class Part(NamedTuple):
    number: int
    size: int
    etag: str
    checksum: Checksum | None
    modified: int
    """Unix milliseconds."""
    nonce: str
    """Names the part's chain of pieces."""
    default_checksum: Checksum | None = None
    """Taken beside the client's own, if the upload names no algorithm."""

    def checksum_by(self, algorithm: Algorithm) -> Checksum | None:
        checksums = filter(None, (self.checksum, self.default_checksum))
        return next((checksum for checksum in checksums if checksum.algorithm is algorithm), None)


class ChosenPart(NamedTuple):
    """One entry of a client's list at Complete."""

    number: int
    etag: str
    checksum: Checksum | None = None


@dataclass(frozen=True, slots=True)
class Upload:
    row: Row
    """Has the key, the initiator as `owner`, and the time."""
    details: Details
    object_owner: str
    algorithm: Algorithm | None
    composite: bool
    seal: Seal | None

    @property
    def id(self) -> str:
        return self.row.ref


@dataclass(frozen=True, slots=True)
class Listing:
    rows: Sequence[Row]
    folders: Sequence[str]
    truncated: bool
    last: Row | str | None
    """The row or folder that came last: the next page starts after it."""
    latest: Collection[ObjectId] = ()
    """In a listing of versions, the rows that are their key's newest."""
