"""DeleteObject: a delete marker where the bucket has versioning, and otherwise the removal of one version."""

from collections.abc import Sequence
from functools import partial

from s3gw.neofs.errors import ObjectLocked
from s3gw.store.buckets.handle import Bucket
from s3gw.store.errors import Protected
from s3gw.store.format.key_state import KeyState, check, commit_order, garbage, removal_over
from s3gw.store.model import Condition, Deleted
from s3gw.store.objects.announcing import announce_marker, announce_removal
from s3gw.store.objects.commits import commit, guard
from s3gw.store.objects.reading import describe
from s3gw.store.objects.retention import PROTECTED, check_removal
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.runtime.context import Context
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.claims import claim
from s3gw.store.tables.cleanup import discard, with_its_plan


class Deletion:
    def __init__(self, context: Context) -> None:
        self._context = context

    async def delete(
        self,
        bucket: Bucket,
        key: str,
        owner: str,
        version_id: str | None = None,
        condition: Condition | None = None,
        bypass_governance: bool = False,
    ) -> Deleted:
        if version_id is None and bucket.settings.versioning:
            put = partial(self._put_marker, bucket, key, owner)
            marker = await announce_marker(bucket, key, partial(commit, bucket, key, condition, put))
            return Deleted(marker.version_id, marker=True)

        has_lock = bucket.settings.object_lock is not None
        async with await guard(bucket, key, exclusive=has_lock or condition is not None) as lease:
            state = lease.state
            row = state.newest if version_id is None else state.version(version_id)
            if row is None and version_id is not None:
                return Deleted(version_id, marker=False)
            if row is None and condition is not None:
                await bucket.witness.require()
            check(condition, state, row)
            if row is None:
                return Deleted(None, marker=False)
            await lease.commit(partial(self._remove, bucket, state, condition, bypass_governance, row))
        return Deleted(version_id, row.is_marker)

    async def delete_versions(self, bucket: Bucket, rows: Sequence[Row], condition: Condition) -> int:
        """Remove some versions of one key for the price of one search, and count them. Locked ones stay."""
        async with claim(bucket.volume.keys, rows[0].key) as lease:
            check(condition, lease.state)

            async def attempt(row: Row) -> bool:
                try:
                    await self._remove(bucket, lease.state, condition, False, row)
                except Protected:
                    return False
                return True

            live = {row.id for row in lease.state.versions}
            return sum(await lease.commit(partial(for_each, attempt, [row for row in rows if row.id in live])))

    async def _put_marker(self, bucket: Bucket, key: str, owner: str, order: int) -> Row:
        null = not bucket.keeps_versions
        return await bucket.volume.keys.add(
            Row(UNSTORED, key, Kind.MARKER, null, order, self._context.now_ms(), owner=owner)
        )

    async def _remove(
        self, bucket: Bucket, state: KeyState, condition: Condition | None, bypass_governance: bool, row: Row
    ) -> None:
        volume, now = bucket.volume, self._context.now()
        if bucket.settings.object_lock is not None and not row.is_marker:
            check_removal((await describe(volume, state, row)).details, now, bypass_governance)
        if row.null and state.hidden:
            # These go first, or a crash could let one come back when the removal expires.
            replaced = [old for old in garbage(state, now, foreign=True) if old.null]
            newest = state.versions[0].order
            await for_each(lambda old: discard(volume, volume.keys, old, removal_over(state, old), newest), replaced)
        order = commit_order(state, condition, now) if row.null else row.order
        leaves = next((version.order for version in state.versions if version.id != row.id), 0)
        await announce_removal(bucket, state, row, order, partial(_put_removal, bucket, row, order, leaves))
        for note in state.notes_on(row):
            # A search that still finds the version has to find its tags and its ACL too.
            window = (await volume.backend.network()).search_window
            self._context.chores.add(note.id, partial(volume.keys.discard, note), window)


async def _put_removal(bucket: Bucket, row: Row, order: int, leaves: int) -> None:
    volume = bucket.volume
    try:
        await with_its_plan(volume, row, partial(volume.keys.remove, row, order, leaves))
    except ObjectLocked:
        if bucket.settings.object_lock is None or row.foreign:
            raise Protected(PROTECTED) from None
        # Its retention has ended, but a LOCK goes by whole epochs. The bytes go when that has lapsed too.
        await volume.keys.hide(row, order, leaves)
