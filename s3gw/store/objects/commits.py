"""The last step of every change to a key: choose its order, make the one Put that shows it, and tidy up."""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from functools import partial
from typing import TypeVar

from s3gw.neofs.backend import Attributes, Chain, Linking
from s3gw.neofs.errors import Unavailable
from s3gw.neofs.ids import ObjectId
from s3gw.stages import next_stage
from s3gw.store.buckets.handle import Bucket
from s3gw.store.format.documents import dump_object, to_meta
from s3gw.store.format.key_state import KeyState, check, commit_order, next_order, resolve
from s3gw.store.model import Checksum, Condition, Details, Seal, StoredObject
from s3gw.store.objects.announcing import announce_version
from s3gw.store.objects.retention import lock_on_network, with_default_retention
from s3gw.store.options import MIB
from s3gw.store.rows import CONTENT_TYPE, FILE_NAME, TIMESTAMP, Row, file_name
from s3gw.store.tables.claims import Lease, Screen, claim
from s3gw.store.tables.cleanup import tidy
from s3gw.store.tables.row_table import Table

T = TypeVar("T")
Publish = Callable[[Attributes], Awaitable[ObjectId]]
Write = Callable[[int], Awaitable[Row]]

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
    bucket: Bucket, key: str, *, exclusive: bool, work: float = 0, screen: Screen | None = None
) -> AbstractAsyncContextManager[Lease | Unguarded]:
    if exclusive:
        return claim(bucket.volume.keys, key, work=work, screen=screen)
    return nullcontext(Unguarded(await bucket.look_at(key)))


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
    bucket: Bucket,
    draft: StoredObject,
    condition: Condition | None,
    publish: Publish,
    work: float = 0,
    *,
    is_one_put: bool = False,
) -> StoredObject:
    """If `publish` `is_one_put`, it shares nothing with a second call of it."""
    bucket = await bucket.refreshed()
    version = draft

    async def write(order: int) -> Row:
        nonlocal version
        row = draft.row._replace(order=order)
        version, attributes = new_version(bucket, row, draft.details, draft.checksum, draft.seal)
        return version.row._replace(id=await publish(attributes))

    committing = partial(commit, bucket, draft.row.key, condition, write, work, is_one_put=is_one_put)
    row = await announce_version(bucket, draft, work, committing)
    await lock_on_network(bucket, row, version.details.retention)
    return StoredObject(row, version.details, version.checksum, version.seal)


async def commit(
    bucket: Bucket, key: str, condition: Condition | None, write: Write, work: float = 0, *, is_one_put: bool = False
) -> Row:
    """Add a version or a marker: `write` stores it under the order that it is given."""
    await next_stage()
    overlaps = is_one_put and bucket.volume.keys.overlap.is_worthwhile
    if overlaps and condition is None:
        before, row = await _write_from_afar(bucket, key, write)
    else:
        screen = partial(check_condition, bucket, condition) if overlaps else None
        before, row = await _search_then_write(bucket, key, condition, write, work, screen)
    await conclude(bucket, before, row)
    return row


async def _write_from_afar(bucket: Bucket, key: str, write: Write) -> tuple[KeyState, Row]:
    keys = bucket.volume.keys
    # Only a null version can be replaced without a trace.
    must_wait = bucket.settings.versioning or keys.context.options.require_complete_searches
    with keys.overlap.writing(key) as may_go_by_clock:
        if may_go_by_clock and not (must_wait or bucket.has_found(key)):
            return await _write_while_searching(keys, key, write)
        return await _search_then_write(bucket, key, None, write, work=0)


async def _search_then_write(
    bucket: Bucket, key: str, condition: Condition | None, write: Write, work: float, screen: Screen | None = None
) -> tuple[KeyState, Row]:
    async with await guard(bucket, key, exclusive=condition is not None, work=work, screen=screen) as lease:
        await next_stage()
        await check_condition(bucket, condition, lease.state)
        order = commit_order(lease.state, condition, bucket.volume.context.now())
        return lease.state, await lease.commit(lambda: write(order))


async def _write_while_searching(keys: Table, key: str, write: Write) -> tuple[KeyState, Row]:
    """The clock gives the order, and the search confirms it.

    If a higher row was there first, the version was never seen, and can be written again. If that cannot be told, a
    reader may have seen it come and go, and it must not come back within the same request.
    """
    now = keys.context.now
    rows, row, is_in_order = await keys.overlap.run(partial(keys.rows, key), lambda: write(next_order(0, now())))
    others = resolve([other for other in rows if other.id != row.id])
    if others.order < row.order:
        return others, row
    keys.overlap.note_row_ahead()
    if not is_in_order:
        raise Unavailable("another write to the key has overtaken this one")
    return others.with_row(row), await write(next_order(others.order, now()))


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
