"""Carries out lifecycle rules, and removes the garbage that crashes and races left behind.

Any number of sweepers may run at once: each step is idempotent, acts on complete searches only, and deletes a
version only on condition that its key has not changed.
"""

import asyncio
import logging
import random
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from s3gw import metrics
from s3gw.neofs.errors import ContainerNotFound, NeoFsError, ObjectLocked, ObjectNotFound
from s3gw.store import lifecycle
from s3gw.store.bucket import Bucket
from s3gw.store.buckets import Buckets
from s3gw.store.cleanup import discard, discard_data, grace, leftovers
from s3gw.store.context import Context
from s3gw.store.deletion import Deletion
from s3gw.store.errors import (
    Conflict,
    NoSuchBucket,
    NoSuchUpload,
    PreconditionFailed,
    Protected,
    StoreError,
)
from s3gw.store.model import Condition
from s3gw.store.reading import describe
from s3gw.store.rows import Row
from s3gw.store.scan import Scan
from s3gw.store.state import KeyState, garbage, resolve
from s3gw.store.table import Table
from s3gw.store.tasks import for_each
from s3gw.store.uploads import Uploads

log = logging.getLogger(__name__)

Progress = Callable[[int], object]

_FIRST_SWEEP = 300
# Someone else got there first, or the version is locked. The next sweep looks again.
_SKIPPED = (Conflict, NoSuchUpload, ObjectLocked, ObjectNotFound, PreconditionFailed, Protected)


class Sweeper:
    def __init__(self, context: Context, buckets: Buckets, deletion: Deletion, uploads: Uploads) -> None:
        self._context = context
        self._buckets = buckets
        self._deletion = deletion
        self._uploads = uploads

    async def run(self, interval: float) -> None:
        """Sweep every bucket, for ever. The jitter keeps gateways that started together apart."""
        pause = min(interval, _FIRST_SWEEP)
        while True:
            await asyncio.sleep(pause * random.uniform(0.5, 1))
            pause = interval
            try:
                buckets = await self._buckets.list()
            except NeoFsError as error:
                log.warning("the sweeper cannot list the buckets: %s", error)
                continue
            for bucket in buckets:
                metrics.SWEEPS.labels(await self._sweep_quietly(bucket.name)).inc()

    async def _sweep_quietly(self, name: str) -> str:
        try:
            if swept := await self.sweep(name):
                log.info("swept bucket %s: %s", name, dict(swept))
        except (NoSuchBucket, ContainerNotFound):
            pass
        except Exception as error:
            is_expected = isinstance(error, NeoFsError | StoreError)
            log.warning("the sweep of bucket %s failed: %s", name, error, exc_info=not is_expected)
            return "failed"
        return "done"

    async def sweep(self, name: str, dry_run: bool = False, progress: Progress | None = None) -> Counter[str]:
        """Sweep one bucket, and count what went, by kind. `progress` is told how many rows were just looked at."""
        sweep = _Sweep(await self._buckets.open(name), self._deletion, self._uploads, dry_run)
        volume = sweep.bucket.volume
        steps = (
            (volume.keys, sweep.key),
            (volume.settings, partial(sweep.garbage, volume.settings)),
            (volume.uploads, sweep.uploads),
            (volume.pending, sweep.pending),
        )
        for table, visit in steps:
            scan = Scan(table, strict=True)
            while groups := await scan.next():
                # A long sweep must not go on by a rule that has been withdrawn.
                sweep.bucket = await self._buckets.open(name)
                if sweep.bucket.volume.container.id != volume.container.id:
                    return sweep.counts
                await for_each(visit, [resolve(rows) for rows in groups])
                if progress:
                    progress(sum(map(len, groups)))
        return sweep.counts


class _Sweep:
    def __init__(self, bucket: Bucket, deletion: Deletion, uploads: Uploads, dry_run: bool) -> None:
        self.bucket = bucket
        self.counts: Counter[str] = Counter()
        self._volume = bucket.volume
        self._now = bucket.volume.context.now
        self._deletion = deletion
        self._uploads = uploads
        self._dry_run = dry_run

    async def key(self, state: KeyState) -> None:
        await self.garbage(self._volume.keys, state)
        if state.versions:
            with suppress(ObjectNotFound):
                await self._expire(state)

    async def garbage(self, table: Table, state: KeyState) -> None:
        if not (rows := garbage(state, self._now())):
            return
        # Each row was replaced by the time of the next newer one at the latest.
        changes = (*state.versions, *state.hidden, *state.removals, *state.notes)
        for row in rows:
            replaced = min((other.modified for other in changes if other.order > row.order), default=row.modified)
            if self._now() - max(replaced, row.modified) / 1000 >= await grace(self._volume, state, row):
                await self._do("garbage rows", partial(discard, self._volume, table, row))

    async def _expire(self, state: KeyState) -> None:
        versions = state.versions
        rules = [rule for rule in lifecycle.rules_of(self.bucket.settings) if versions[0].key.startswith(rule.prefix)]
        if not rules:
            return
        needs_tags = any(rule.tags for rule in rules)
        unchanged = Condition(newest=versions[0].id)
        for index in reversed(range(len(versions))):
            row = versions[index]
            tags = (await describe(self._volume, state, row)).details.tags if needs_tags else {}
            if lifecycle.is_due(rules, versions, index, tags, self._now()):
                kind = "noncurrent versions" if index else "expired markers" if row.is_marker else "expired objects"
                version_id = row.version_id if index or row.is_marker else None
                delete = partial(self._deletion.delete, self.bucket, row.key, self.bucket.owner, version_id, unchanged)
                await self._do(kind, delete)

    async def uploads(self, state: KeyState) -> None:
        await self.garbage(self._volume.uploads, state)
        if not state.versions:
            return
        key = await self._volume.keys.state(state.versions[0].key, strict=True)
        for row in state.versions:
            due = lifecycle.upload_expiry(lifecycle.rules_of(self.bucket.settings), row)
            if key.labelled(row.ref):
                await self._do("finished uploads", partial(self._close, row))
            elif due is not None and due[0] <= self._now():
                await self._do("abandoned uploads", partial(self._close, row))

    async def _close(self, row: Row) -> None:
        with suppress(NoSuchUpload):
            await self._uploads.abort(self.bucket, await self._uploads.find(self.bucket, row.key, row.ref))

    async def pending(self, state: KeyState) -> None:
        volume = self._volume
        for row in state.versions:
            if self._now() - row.modified / 1000 < volume.context.options.pending_grace:
                continue
            rows = await leftovers(volume, row.key, row.ref)
            if rows and not await self._do("leftover pieces", partial(discard_data, volume, rows), len(rows)):
                continue
            await self._do("pending records", partial(volume.pending.discard, row))

    async def _do(self, kind: str, action: Callable[[], Awaitable[object]], count: int = 1) -> bool:
        if not self._dry_run:
            try:
                await action()
            except _SKIPPED:
                return False
            metrics.SWEPT.labels(kind).inc(count)
        self.counts[kind] += count
        return True
