"""Changing a version's tags, ACL, retention or hold. Objects never change, so each change is a note beside it."""

from collections.abc import Mapping
from functools import partial

from s3gw.store.buckets.handle import Bucket
from s3gw.store.errors import Superseded
from s3gw.store.format.documents import to_meta
from s3gw.store.format.key_state import KeyState, next_order
from s3gw.store.model import Json, Retention, StoredObject
from s3gw.store.objects.announcing import announce_note
from s3gw.store.objects.commits import guard
from s3gw.store.objects.reading import describe
from s3gw.store.objects.retention import check_change, lock_on_network, require_object_lock
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.runtime.context import Context
from s3gw.store.tables.cleanup import tidy


class Notes:
    def __init__(self, context: Context) -> None:
        self._context = context

    async def set_tags(self, bucket: Bucket, stored: StoredObject, tags: Mapping[str, str]) -> None:
        await self._add(bucket, await bucket.volume.keys.state(stored.row.key), stored.row, "tags", dict(tags))

    async def set_acl(self, bucket: Bucket, stored: StoredObject, acl: Json) -> None:
        await self._add(bucket, await bucket.volume.keys.state(stored.row.key), stored.row, "acl", acl)

    # Holds and retention take the key's claim, as deletions in such a bucket do, so that neither overtakes the other.

    async def set_legal_hold(self, bucket: Bucket, stored: StoredObject, hold: bool) -> None:
        require_object_lock(bucket)
        async with await guard(bucket, stored.row.key, exclusive=True) as lease:
            _require_live(lease.state, stored.row)
            await lease.commit(partial(self._add, bucket, lease.state, stored.row, "legal_hold", hold))

    async def set_retention(
        self, bucket: Bucket, stored: StoredObject, retention: Retention | None, bypass_governance: bool = False
    ) -> None:
        require_object_lock(bucket)
        async with await guard(bucket, stored.row.key, exclusive=True) as lease:
            _require_live(lease.state, stored.row)
            old = (await describe(bucket.volume, lease.state, stored.row)).details.retention
            check_change(old, retention, self._context.now(), bypass_governance)
            await lease.commit(partial(self._add, bucket, lease.state, stored.row, "retention", retention))
        await lock_on_network(bucket, stored.row, retention)

    async def _add(self, bucket: Bucket, state: KeyState, version: Row, name: str, value: Json) -> None:
        _require_live(state, version)
        order = next_order(max((note.order for note in state.notes), default=0), self._context.now())
        note = Row(UNSTORED, version.key, Kind.NOTE, False, order, self._context.now_ms(), etag=name)
        note = note._replace(ref=version.id.hex(), meta=to_meta({name: value}))
        note = await announce_note(bucket, state, version, note, partial(bucket.volume.keys.add, note))
        await tidy(bucket.volume, bucket.volume.keys, state.with_row(note))


def _require_live(state: KeyState, version: Row) -> None:
    if all(row.id != version.id for row in state.versions):
        raise Superseded("The object was replaced or deleted meanwhile.")
