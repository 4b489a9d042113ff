"""The last step of every change to a key: choose its order, make the one Put that shows it, and tidy up."""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import TypeVar

from s3gw.neofs.backend import Attributes, Chain, Linking
from s3gw.neofs.ids import ObjectId
from s3gw.stages import next_stage
from s3gw.store.buckets.handle import Bucket
from s3gw.store.format.documents import dump_object, to_meta
from s3gw.store.format.key_state import KeyState, check, commit_order
from s3gw.store.model import Checksum, Condition, Details, Seal, StoredObject
from s3gw.store.objects.announcing import announce_version
from s3gw.store.objects.retention import lock_on_network, with_default_retention
from s3gw.store.options import MIB
from s3gw.store.rows import CONTENT_TYPE, FILE_NAME, TIMESTAMP, Row, file_name
from s3gw.store.tables.claims import Lease, claim
from s3gw.store.tables.cleanup import tidy

T = TypeVar("T")
Publish = Callable[[Attributes], Awaitable[ObjectId]]

_LONGEST_CONTENT_TYPE = 255
# A node checks every child of a link, and for each scans all the others: on one slow core, 30 ms each for 10,000.
_SECONDS_PER_CHILD = 0.03
_SECONDS_PER_PAIR = 1e-5
_SLOWEST_COPY = 5 * MIB


class Unguarded:
    """Stands in for a lease where the last writer simply wins."""

    def __init__(self, state: KeyState) -> None:
        self.state = state

    async def commit(self, write: Callable[[], Awaitable[T]]) -> T:
        return await write()


async def guard(
    bucket: Bucket, key: str, *, exclusive: bool, work: float = 0
) -> AbstractAsyncContextManager[Lease | Unguarded]:
    keys = bucket.volume.keys
    return claim(keys, key, work=work) if exclusive else nullcontext(Unguarded(await keys.state(key)))


def new_version(
    bucket: Bucket, row: Row, details: Details, checksum: Checksum | None, seal: Seal | None
) -> tuple[StoredObject, Attributes]:
    """Complete `row` with what is settled at the commit, and give the attributes to store it under."""
    context = bucket.volume.context
    now = context.now()
    details = with_default_retention(details, bucket.settings.object_lock, now)
    document = dump_object(details, checksum, seal, context.keyring)
    row = row._replace(
        null=not bucket.keeps_versions,
        modified=int(now * 1000),
        meta=to_meta(document),
        storage_class=details.storage_class,
    )
    stored = row._replace(etag=context.keyring.stored_etag(row.etag, seal)) if seal else row
    return StoredObject(row, details, checksum, seal), file_attributes(bucket, stored, details)


async def publish_version(
    bucket: Bucket, draft: StoredObject, condition: Condition | None, publish: Publish, work: float = 0
) -> StoredObject:
    bucket = await bucket.refreshed()
    version = draft

    async def write(order: int) -> Row:
        nonlocal version
        row = draft.row._replace(order=order)
        version, attributes = new_version(bucket, row, draft.details, draft.checksum, draft.seal)
        return version.row._replace(id=await publish(attributes))

    row = await announce_version(bucket, draft, work, lambda: commit(bucket, draft.row.key, condition, write, work))
    await lock_on_network(bucket, row, version.details.retention)
    return StoredObject(row, version.details, version.checksum, version.seal)


async def commit(
    bucket: Bucket, key: str, condition: Condition | None, write: Callable[[int], Awaitable[Row]], work: float = 0
) -> Row:
    """Add a version or a marker: `write` stores it under the order that it is given."""
    await next_stage()
    async with await guard(bucket, key, exclusive=condition is not None, work=work) as lease:
        await next_stage()
        await check_condition(bucket, condition, lease.state)
        order = commit_order(lease.state, condition, bucket.volume.context.now())
        row = await lease.commit(lambda: write(order))
    await conclude(bucket, lease.state, row)
    return row


async def check_condition(bucket: Bucket, condition: Condition | None, state: KeyState) -> None:
    """A key that may have been lost is not known to be absent."""
    if condition is not None and state.newest is None:
        await bucket.witness.require()
    check(condition, state)


async def conclude(bucket: Bucket, before: KeyState, row: Row) -> None:
    await bucket.settings_cache.confirm_open()
    if bucket.name not in bucket.volume.context.options.mounts:
        bucket.witness.want()
    after = before.with_row(row) if row.null and before.versions else before
    await tidy(bucket.volume, bucket.volume.keys, after, foreign=row.null)


def linking_time(linking: Linking, chains: Sequence[Chain]) -> float:
    if linking is Linking.COPY:
        return copying_time(sum(chain.size for chain in chains))
    pieces = [len(chain.pieces) for chain in chains]
    pairs = len(chains) ** 2 + sum(count**2 for count in pieces)
    return sum(pieces) * _SECONDS_PER_CHILD + pairs * _SECONDS_PER_PAIR


def copying_time(size: int) -> float:
    return size / _SLOWEST_COPY


def file_attributes(bucket: Bucket, row: Row, details: Details) -> dict[str, str]:
    """Ours, and those by which neofs-cli and the HTTP gateways know a file."""
    attributes = bucket.volume.keys.attributes(row)
    attributes[TIMESTAMP] = str(row.modified // 1000)
    if name := file_name(row.key):
        attributes[FILE_NAME] = name
    content_type = details.headers.get("content-type", "")
    if 0 < len(content_type) <= _LONGEST_CONTENT_TYPE and content_type.isascii() and content_type.isprintable():
        attributes[CONTENT_TYPE] = content_type
    return attributes
