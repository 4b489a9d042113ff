"""What S3 means in NeoFS verbs. This module is the one door: callers import what it exports, and nothing behind it.

The network is the only state. Everything that a `Store` keeps in memory makes it faster, never correct. The store
reaches storage through `s3gw.neofs.backend` alone, and knows nothing of HTTP, XML or gRPC.
"""

from collections.abc import Mapping
from types import MappingProxyType

from s3gw.neofs.backend import Backend
from s3gw.neofs.earlier_ports import completed
from s3gw.store.buckets.directory import RECORDS, Guests
from s3gw.store.buckets.handle import Bucket
from s3gw.store.buckets.management import Buckets
from s3gw.store.buckets.settings import LIFECYCLE, OBJECT_LOCK, VERSIONING
from s3gw.store.errors import (
    BadDigest,
    BucketExists,
    BucketLost,
    BucketNotEmpty,
    Conflict,
    ContainerNotFound,
    Corrupt,
    EntityTooLarge,
    EntityTooSmall,
    IncompleteBody,
    InsufficientFunds,
    InvalidArgument,
    InvalidLocationConstraint,
    InvalidPart,
    InvalidPartOrder,
    InvalidRange,
    InvalidRequest,
    InvalidWriteOffset,
    IsDeleteMarker,
    MetadataTooLarge,
    NeoFsError,
    NetworkAccessDenied,
    NoQuorum,
    NoSuchBucket,
    NoSuchKey,
    NoSuchUpload,
    NoSuchVersion,
    PolicyUnmet,
    PreconditionFailed,
    Protected,
    QuotaExceeded,
    RentUnpaid,
    SlowDown,
    StoreError,
    Superseded,
    TokenExpired,
    Unavailable,
    Unsupported,
    WrongCustomerKey,
)
from s3gw.store.format.bucket_names import is_valid_name
from s3gw.store.format.digests import digest
from s3gw.store.format.envelopes import Sealer
from s3gw.store.format.events import NOTIFICATIONS, Cause, Event
from s3gw.store.model import (
    DEFAULT_CHECKSUM,
    Algorithm,
    Body,
    Checksum,
    ChosenPart,
    Condition,
    Deleted,
    Details,
    Encryption,
    Json,
    Lead,
    Listing,
    LockMode,
    Part,
    Retention,
    Seal,
    StoredObject,
    Upload,
)
from s3gw.store.multipart.completion import Completion
from s3gw.store.multipart.running_hash import RunningHashes
from s3gw.store.multipart.uploads import MAX_PARTS, Uploads
from s3gw.store.objects.amending import Notes
from s3gw.store.objects.announcing import announce_read
from s3gw.store.objects.deletion import Deletion
from s3gw.store.objects.listing import Lister
from s3gw.store.objects.patching import Patcher
from s3gw.store.objects.reading import Reader
from s3gw.store.objects.retention import require_object_lock
from s3gw.store.objects.writing import Writer
from s3gw.store.options import DAY, HOUR, MIB, CacheOptions, Mount, StoreOptions
from s3gw.store.records.draft import Draft
from s3gw.store.records.ledger import Ledger, RecordsLost
from s3gw.store.rows import Row
from s3gw.store.runtime.change_signal import ChangeSignal
from s3gw.store.runtime.context import Context
from s3gw.store.runtime.tasks import cancel_all, for_each
from s3gw.store.tables.event_log import EventRecord, Parcel
from s3gw.store.upkeep.displaced import recover
from s3gw.store.upkeep.lifecycle import Rule, expiry, rules_of, to_setting, upload_expiry
from s3gw.store.upkeep.outbox import Backlog, Outbox
from s3gw.store.upkeep.sweeper import Sweeper
from s3gw.store.upkeep.usage import Usage, measure
from s3gw.store.upkeep.verify import stored_size, verify_bucket

__all__ = [
    "DAY",
    "DEFAULT_CHECKSUM",
    "HOUR",
    "LIFECYCLE",
    "MAX_PARTS",
    "MIB",
    "NOTIFICATIONS",
    "OBJECT_LOCK",
    "RECORDS",
    "VERSIONING",
    "Algorithm",
    "Backlog",
    "BadDigest",
    "Body",
    "Bucket",
    "BucketExists",
    "BucketLost",
    "BucketNotEmpty",
    "CacheOptions",
    "Cause",
    "ChangeSignal",
    "Checksum",
    "ChosenPart",
    "Condition",
    "Conflict",
    "ContainerNotFound",
    "Corrupt",
    "Deleted",
    "Details",
    "Draft",
    "Encryption",
    "EntityTooLarge",
    "EntityTooSmall",
    "Event",
    "EventRecord",
    "Guests",
    "IncompleteBody",
    "InsufficientFunds",
    "InvalidArgument",
    "InvalidLocationConstraint",
    "InvalidPart",
    "InvalidPartOrder",
    "InvalidRange",
    "InvalidRequest",
    "InvalidWriteOffset",
    "IsDeleteMarker",
    "Json",
    "Lead",
    "Ledger",
    "Listing",
    "LockMode",
    "MetadataTooLarge",
    "Mount",
    "NeoFsError",
    "NetworkAccessDenied",
    "NoQuorum",
    "NoSuchBucket",
    "NoSuchKey",
    "NoSuchUpload",
    "NoSuchVersion",
    "Outbox",
    "Parcel",
    "Part",
    "PolicyUnmet",
    "PreconditionFailed",
    "Protected",
    "QuotaExceeded",
    "RecordsLost",
    "RentUnpaid",
    "Retention",
    "Row",
    "Rule",
    "Seal",
    "Sealer",
    "SlowDown",
    "Store",
    "StoreError",
    "StoreOptions",
    "StoredObject",
    "Superseded",
    "TokenExpired",
    "Unavailable",
    "Unsupported",
    "Upload",
    "Usage",
    "WrongCustomerKey",
    "announce_read",
    "cancel_all",
    "digest",
    "expiry",
    "for_each",
    "is_valid_name",
    "measure",
    "recover",
    "require_object_lock",
    "rules_of",
    "stored_size",
    "to_setting",
    "upload_expiry",
    "verify_bucket",
]


class Store:
    """One process's view of the buckets.

    `accounts` has a backend for each S3 user who owns containers with a wallet or token of their own.
    The workers of one gateway share a `signal`. Closing the store leaves the backends open.
    """

    def __init__(
        self,
        backend: Backend,
        options: StoreOptions,
        accounts: Mapping[str, Backend] = MappingProxyType({}),
        signal: ChangeSignal | None = None,
    ) -> None:
        backend, accounts = completed(backend), {name: completed(each) for name, each in accounts.items()}
        self._context = context = Context(options, signal or ChangeSignal())
        self.backends = {each.owner: each for each in (backend, *accounts.values())}
        self.buckets = Buckets(context, backend, accounts)
        self.records = Ledger(context, self.buckets.directory)
        self.reader = Reader(context)
        self.writer = Writer(context)
        self.patcher = Patcher(context, self.reader, self.writer)
        self.deletion = Deletion(context)
        self.notes = Notes(context)
        self.lister = Lister()
        self.outbox = Outbox(context)
        self._hashes = RunningHashes(context)
        self.uploads = Uploads(context, self._hashes)
        self.completion = Completion(context, self._hashes)
        self.sweeper = Sweeper(context, self.buckets, self.deletion, self.uploads)

    async def settle(self) -> None:
        """Run the clean-ups that are waiting, now."""
        await self._context.errands.finish()
        await self._context.chores.drain()

    async def close(self) -> None:
        await self.records.close()
        await self._hashes.close()
        await self._context.close()
        self.reader.close()
