"""One trial of the crash points: an operation is cut at one call, and a new gateway looks at what is left."""

from contextlib import asynccontextmanager, suppress
from hashlib import sha256
from typing import NamedTuple

from s3gw.neofs.backend import Linking
from s3gw.neofs.errors import Unavailable
from s3gw.store import Store
from s3gw.store.errors import NoSuchBucket
from s3gw.store.options import DAY
from s3gw.store.rows import Kind
from tests.support.faults import census
from tests.support.store import Client, small_options


class View(NamedTuple):
    """All that a client can see of a bucket, but for IDs and times."""

    objects: frozenset
    uploads: frozenset
    policy: object


async def view_of(s3):
    try:
        bucket = await s3.bucket()
    except NoSuchBucket:
        return None
    objects = []
    for row in await s3.versions():
        content = "marker"
        if not row.is_marker:
            details = (await s3.find(row.key, row.version_id)).details
            data = await s3.get(row.key, row.version_id)
            lock = details.retention and details.retention.mode, details.legal_hold
            content = sha256(data).hexdigest()[:8], str(details.tags), str(details.acl), lock
        objects.append((row.key, row.null, content))
    assert len(set(objects)) == len(objects), "one write made two versions"
    uploads = []
    for upload in await open_uploads(s3):
        parts, _ = await s3.store.uploads.parts(bucket, upload, 0, 10)
        uploads.append((upload.row.key, *((part.number, part.size) for part in parts)))
    return View(frozenset(objects), frozenset(uploads), bucket.settings.get("policy"))


async def open_uploads(s3):
    bucket = await s3.bucket()
    listing = await s3.store.lister.uploads(bucket, "", "", "", None, 10)
    return [await s3.store.uploads.find(bucket, row.key, row.ref) for row in listing.rows]


def assert_between(before, found, after, stepwise):
    if found in (before, after):
        return
    assert None not in (before, found, after)
    if stepwise:
        assert before.objects & after.objects <= found.objects <= before.objects | after.objects
    else:
        # Only an upload may lag: it closes after its object appears.
        assert found == after._replace(uploads=before.uploads)


class Trial:
    def __init__(self, site, backend, fuse, clock, path, checks_clean_up=True):
        """Nodes remove no bookkeeping while one of them is away, so then there is no clean-up to check."""
        self._checks_clean_up = checks_clean_up
        self._site, self._backend, self._fuse, self._clock, self._path = site, backend, fuse, clock, path

    @asynccontextmanager
    async def _gateway(self, name, backend=None):
        store = Store(backend or self._backend, small_options(clock=self._clock, settings_ttl=0.01, claim_wait=1))
        try:
            yield Client(store, name) if name else await Client.create(store, self._path.settings)
            await store.settle()
        finally:
            await store.close()

    async def run(self, fault, retries=False, after=None):
        """With no fault, it returns the view that the operation should leave."""
        async with self._gateway(None) as s3:
            name, operation = s3.name, await self._path.prepare(s3, self._clock)
            await s3.store.settle()
            before = await view_of(s3)

        self._fuse.arm(fault)
        acknowledged = False
        async with self._gateway(name, self._fuse.backend) as victim:
            with suppress(Unavailable):
                await operation(victim)
                acknowledged = True
        await self._fuse.quiet()
        assert acknowledged or self._fuse.blown

        self._clock.advance(120)  # Past every lease.
        async with self._gateway(name) as s3:
            found = await view_of(s3)
            after = after if fault else found
            assert_between(before, found, after, self._path.stepwise)
            assert found == after or not acknowledged
            if retries and (found != after or self._path.repeatable):
                await operation(s3)
                found = await view_of(s3)
                assert found == after
        if found is not None and self._checks_clean_up:
            await self._check_clean_up(name, after if self._path.stepwise else found)
        return after

    async def _check_clean_up(self, name, expected):
        async with self._gateway(name) as s3:
            await self._sweep(s3)
            assert (await view_of(s3)).objects == expected.objects
            bucket = await s3.bucket()
            for upload in await open_uploads(s3):
                await s3.store.uploads.abort(bucket, upload)
            await self._sweep(s3)
            assert (await view_of(s3)).objects == expected.objects
            versions = await s3.versions()
            assert_no_garbage(await census(self._backend, bucket.volume.container.id), versions, bucket)

            if self._site.is_real and any(content[-1][0] for _, _, content in expected.objects if content != "marker"):
                return  # Its locks do not go by our clock.
            for row in versions:
                if bucket.settings.object_lock is not None and not row.is_marker:
                    await s3.store.notes.set_legal_hold(bucket, await s3.find(row.key, row.version_id), False)
                await s3.delete(row.key, row.version_id)
            await self._sweep(s3)
            left = await census(self._backend, bucket.volume.container.id)
            assert [item for item in left if not (item.row and item.row.key.startswith("setting/"))] == []
            await self._backend.delete_container(bucket.volume.container.id)

    async def _sweep(self, s3):
        """Twice, since closing an upload is itself recorded as pending."""
        for _ in range(2):
            await s3.store.settle()
            self._clock.advance(2 * DAY)
            if not await s3.store.sweeper.sweep(s3.name):
                break


def assert_no_garbage(items, versions, bucket):
    rows = [item.row for item in items if item.row]
    assert {row.id for row in rows if row.key.startswith("/") and row.kind is not Kind.NOTE} == {r.id for r in versions}
    assert not [row for row in rows if row.key.startswith(("upload/", "pending/")) or "/part/" in row.key]
    singles = [(row.key, row.ref, row.etag) for row in rows if row.kind is Kind.NOTE or row.key.startswith("setting/")]
    assert len(set(singles)) == len(singles)
    assert {row.ref for row in rows if row.kind is Kind.NOTE} <= {row.id.hex() for row in versions}
    assert {row.key.split("/")[1] for row in rows if row.key.startswith("data/")} <= {row.ref for row in versions}

    is_linked = bucket.volume.container.linking is not Linking.COPY
    needed = sum(
        item.size
        for item in items
        if is_linked and item.row and item.row.key[0] == "/" and item.row.ref and item.row.kind is Kind.VERSION
    )
    assert sum(item.size for item in items if item.row and item.row.kind is Kind.PIECE) == needed
