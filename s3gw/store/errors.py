"""What the store raises. Each message is fit to show to the client.

Failures of the network pass through as they are; they are named here so that callers need not know `s3gw.neofs`.
"""

from s3gw.neofs import errors as network
from s3gw.store.rows import Row

NeoFsError = network.NeoFsError
Unavailable = network.Unavailable
Corrupt = network.Corrupt
ContainerNotFound = network.ContainerNotFound
NetworkAccessDenied = network.AccessDenied
TokenExpired = network.TokenExpired
InsufficientFunds = network.InsufficientFunds
RentUnpaid = network.RentUnpaid
NoQuorum = network.NoQuorum
PolicyUnmet = network.PolicyUnmet
QuotaExceeded = network.QuotaExceeded


class StoreError(Exception):
    pass


class NoSuchBucket(StoreError):
    pass


class BucketExists(StoreError):
    def __init__(self, owner: str | None) -> None:
        super().__init__("The requested bucket name is not available.")
        self.owner = owner
        """None if the name belongs to someone outside this gateway."""


class BucketNotEmpty(StoreError):
    pass


class BucketLost(StoreError):
    """The bucket's witness is missing, so that a key which is not found may well have been lost."""


class InvalidLocationConstraint(StoreError):
    pass


class NoSuchKey(StoreError):
    def __init__(self, marker: Row | None = None) -> None:
        super().__init__("The specified key does not exist.")
        self.marker = marker
        """The delete marker that stands in the key's place, if any."""


class NoSuchVersion(StoreError):
    pass


class IsDeleteMarker(StoreError):
    """A delete marker was asked for by its version ID."""

    def __init__(self, marker: Row) -> None:
        super().__init__("The specified version is a delete marker.")
        self.marker = marker


class Superseded(StoreError):
    """The version was removed after it was found. Find the key again."""


class NoSuchUpload(StoreError):
    pass


class InvalidPart(StoreError):
    pass


class InvalidPartOrder(StoreError):
    pass


class EntityTooSmall(StoreError):
    pass


class EntityTooLarge(StoreError):
    pass


class MetadataTooLarge(StoreError):
    pass


class BadDigest(StoreError):
    pass


class IncompleteBody(StoreError):
    pass


class InvalidArgument(StoreError):
    pass


class InvalidRequest(StoreError):
    pass


class InvalidRange(StoreError):
    pass


class InvalidWriteOffset(StoreError):
    pass


class PreconditionFailed(StoreError):
    pass


class Conflict(StoreError):
    """Another operation holds the key or the bucket. Trying again may succeed."""


class Protected(StoreError):
    """Object lock, or the gateway's configuration, forbids the change."""


class WrongCustomerKey(StoreError):
    pass


class Unsupported(StoreError):
    """The stored data needs something that this gateway lacks: a newer format, or a master key."""


class SlowDown(StoreError):
    pass
