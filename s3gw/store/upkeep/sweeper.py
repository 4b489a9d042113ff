"""Carries out lifecycle rules, and removes the garbage that crashes and races left behind.

Any number of sweepers may run at once: each step is idempotent, acts on searches of a quorum only, and deletes a
version only on condition that its key has not changed.
"""

import asyncio
import logging
import random
from bisect import bisect_right
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from operator import attrgetter

from s3gw import metrics
from s3gw.neofs.errors import ContainerNotFound, NeoFsError, ObjectLocked, ObjectNotFound, Undeletable
from s3gw.store.buckets.handle import Bucket
from s3gw.store.buckets.management import Buckets
from s3gw.store.errors import (
    Conflict,
    NoSuchBucket,
    NoSuchUpload,
    PreconditionFailed,
    Protected,
    StoreError,
)
from s3gw.store.format.events import EXPIRY
from s3gw.store.format.key_state import KeyState, garbage, removal_over, resolve, stray_notes
from s3gw.store.model import Condition
from s3gw.store.multipart.uploads import Uploads
from s3gw.store.objects.deletion import Deletion
from s3gw.store.objects.reading import describe
from s3gw.store.rows import Row
from s3gw.store.runtime.context import Context
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.cleanup import discard, discard_data, grace, leftovers
from s3gw.store.tables.key_scan import Scan
from s3gw.store.tables.row_table import Table
from s3gw.store.upkeep import lifecycle
from s3gw.store.upkeep.displaced import keep_hidden
from s3gw.store.upkeep.outbox import give_up_stale_events

log = logging.getLogger("s3gw.store")

Progress = Callable[[int], object]

_FIRST_SWEEP = 300
_VERSIONS_PER_CLAIM = 256
_MAX_FAILURES = 100
# Someone else got there first, the version is locked, or a node is away. The next sweep looks again.
_SKIPPED = (Conflict, NoSuchUpload, ObjectLocked, ObjectNotFound, PreconditionFailed, Protected, Undeletable)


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
        """Sweep one bucket, and count what went, by kind. `progress` is told how many rows were just looked at.

        A key that cannot be cleaned up does not keep the rest from it: its failure is raised at the end.
        """
        sweep = _Sweep(await self._buckets.open(name), self._deletion, self._uploads, dry_run)
        volume = sweep.bucket.volume
        # With its versions out of sight, all of a bucket's pieces would pass for garbage.
        await sweep.bucket.witness.look()
        await sweep.bucket.witness.require()
        if not dry_run and (renewed := await keep_hidden(volume)):
            log.info("bucket %s: renewed %d removals of what a displaced node still holds", name, renewed)
        if not dry_run:
            await give_up_stale_events(sweep.bucket)
        steps = (
            (volume.keys, sweep.key),
            (volume.settings, partial(sweep.garbage, volume.settings)),
            (volume.uploads, sweep.uploads),
            (volume.pending, sweep.pending),
        )
        for table, visit in steps:
            scan = Scan(table, strict=True)
            while groups := await scan.next():
                await for_each(partial(sweep.visit, visit), groups)
                if progress:
                    progress(sum(map(len, groups)))
        if sweep.failures:
            raise sweep.failures[0]
        return sweep.counts


class _Sweep:
    def __init__(self, bucket: Bucket, deletion: Deletion, uploads: Uploads, dry_run: bool) -> None:
        self.bucket = bucket._replace(cause=EXPIRY)
        self.counts: Counter[str] = Counter()
        self.failures: list[NeoFsError] = []
        self._volume = bucket.volume
        self._now = bucket.volume.context.now
        self._deletion = deletion
        self._uploads = uploads
        self._dry_run = dry_run

    async def visit(self, step: Callable[[KeyState], Awaitable[None]], rows: list[Row]) -> None:
        # A long sweep must not go on by a rule that has been withdrawn.
        self.bucket = await self.bucket.refreshed()
        try:
            await step(resolve(rows))
        except NeoFsError as error:
            self.failures.append(error)
            if isinstance(error, ContainerNotFound) or len(self.failures) >= _MAX_FAILURES:
                raise

    async def key(self, state: KeyState) -> None:
        await self.garbage(self._volume.keys, state)
        if state.versions:
            with suppress(ObjectNotFound):
                await self._expire(state)

    async def garbage(self, table: Table, state: KeyState) -> None:
        rows = garbage(state, self._now())
        rows += [note for note in stray_notes(state) if self._is_past_grace(note)]
        if not rows:
            return
        changes = sorted((*state.versions, *state.hidden, *state.removals, *state.notes), key=attrgetter("order"))

        async def discard_if_due(row: Row) -> None:
            # It was replaced at about the time of the next change.
            newer = bisect_right(changes, row.order, key=attrgetter("order"))
            replaced = max(other.modified for other in (row, *changes[newer : newer + 1]))
            wait = grace(await self._volume.backend.network(), state, row)
            # That time is by another gateway's clock.
            if not wait or self._now() - replaced / 1000 >= wait + self._volume.context.options.lease / 3:
                await self._do("garbage rows", partial(discard, self._volume, table, row, removal_over(state, row)))

        await for_each(discard_if_due, rows)

    async def _expire(self, state: KeyState) -> None:
        versions = state.versions
        rules = [rule for rule in lifecycle.rules_of(self.bucket.settings) if versions[0].key.startswith(rule.prefix)]
        if not rules:
            return
        needs_tags = any(rule.tags for rule in rules)

        async def is_due(index: int) -> bool:
            tags = (await describe(self._volume, state, versions[index])).details.tags if needs_tags else {}
            return lifecycle.is_due(rules, versions, index, tags, self._now())

        newest, unchanged = versions[0], Condition(newest=versions[0].id)
        due = [versions[index] for index in range(len(versions) - 1, 0, -1) if await is_due(index)]
        for start in range(0, len(due), _VERSIONS_PER_CLAIM):
            rows = due[start : start + _VERSIONS_PER_CLAIM]
            with suppress(*_SKIPPED):
                gone = (
                    len(rows) if self._dry_run else await self._deletion.delete_versions(self.bucket, rows, unchanged)
                )
                self._count("noncurrent versions", gone)
        if await is_due(0):
            kind, version_id = ("expired markers", newest.version_id) if newest.is_marker else ("expired objects", None)
            delete = partial(self._deletion.delete, self.bucket, newest.key, self.bucket.owner, version_id, unchanged)
            await self._do(kind, delete)

    async def uploads(self, state: KeyState) -> None:
        await self.garbage(self._volume.uploads, state)
        if not state.versions:
            return
        key = await self._volume.keys.state(state.versions[0].key, strict=True)
        for row in state.versions:
            due = lifecycle.upload_expiry(lifecycle.rules_of(self.bucket.settings), row)
            if key.completed(row.ref):
                await self._do("finished uploads", partial(self._close, row))
            elif due is not None and due[0] <= self._now():
                await self._do("abandoned uploads", partial(self._close, row))

    async def _close(self, row: Row) -> None:
        with suppress(NoSuchUpload):
            await self._uploads.abort(self.bucket, await self._uploads.find(self.bucket, row.key, row.ref))

    async def pending(self, state: KeyState) -> None:
        volume = self._volume
        for row in state.versions:
            if not self._is_past_grace(row):
                continue
            rows = await leftovers(volume, row.key, row.ref)
            if rows:
                if not await self._do("leftover pieces", partial(discard_data, volume, rows), len(rows)):
                    continue
                # A node may have missed the tombstones, and only this record leads to what it holds.
                if not self._dry_run and await leftovers(volume, row.key, row.ref):
                    continue
            await self._do("pending records", partial(volume.pending.discard, row))

    def _is_past_grace(self, row: Row) -> bool:
        return self._now() - row.modified / 1000 >= self._volume.context.options.pending_grace

    async def _do(self, kind: str, action: Callable[[], Awaitable[object]], count: int = 1) -> bool:
        if not self._dry_run:
            try:
                await action()
            except _SKIPPED:
                return False
        self._count(kind, count)
        return True

    def _count(self, kind: str, count: int) -> None:
        self.counts += Counter({kind: count})
        if not self._dry_run:
            metrics.SWEPT.labels(kind).inc(count)
