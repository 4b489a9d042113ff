"""DeleteObject: a delete marker where the bucket has versioning, and otherwise the removal of one version."""

from functools import partial

from s3gw.neofs.errors import ObjectLocked
from s3gw.store.bucket import Bucket
from s3gw.store.cleanup import discard, with_its_plan
from s3gw.store.commits import commit, guard
from s3gw.store.context import Context
from s3gw.store.errors import Protected
from s3gw.store.model import Condition, Deleted
from s3gw.store.reading import describe
from s3gw.store.retention import PROTECTED, check_removal
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.state import KeyState, check, commit_order, garbage
from s3gw.store.tasks import for_each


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
            marker = await commit(bucket, key, condition, partial(self._put_marker, bucket, key, owner))
            return Deleted(marker.version_id, marker=True)

        has_lock = bucket.settings.object_lock is not None
        async with await guard(bucket, key, exclusive=has_lock or condition is not None) as lease:
            state = lease.state
            row = state.newest if version_id is None else state.version(version_id)
            if row is None and version_id is not None:
                return Deleted(version_id, marker=False)
            check(condition, state, row)
            if row is None:
                return Deleted(None, marker=False)
            if has_lock and not row.is_marker:
                details = (await describe(bucket.volume, state, row)).details
                check_removal(details, self._context.now(), bypass_governance)
            order = commit_order(state, condition, self._context.now()) if row.null else row.order
            try:
                await lease.commit(partial(self._remove, bucket, state, row, order))
            except ObjectLocked:
                raise Protected(PROTECTED) from None
        for note in state.notes_on(row):
            self._context.chores.add(note.id, partial(bucket.volume.keys.discard, note))
        return Deleted(version_id, row.is_marker)

    async def _put_marker(self, bucket: Bucket, key: str, owner: str, order: int) -> Row:
        null = not bucket.keeps_versions
        return await bucket.volume.keys.add(
            Row(UNSTORED, key, Kind.MARKER, null, order, self._context.now_ms(), owner=owner)
        )

    async def _remove(self, bucket: Bucket, state: KeyState, row: Row, order: int) -> None:
        volume = bucket.volume
        if row.null and state.hidden:
            # These go first, or a crash could let one come back when the removal expires.
            replaced = [old for old in garbage(state, self._context.now(), foreign=True) if old.null]
            await for_each(partial(discard, volume, volume.keys), replaced)
        await with_its_plan(volume, row, partial(volume.keys.remove, row, order))
