"""Driving a store directly: a settable clock, bodies from bytes, and one bucket behind short verbs."""

import secrets
import time
from contextlib import aclosing
from dataclasses import dataclass, field

from s3gw.neofs.backend import Query
from s3gw.store import Store
from s3gw.store.model import Algorithm, ChosenPart, Details
from s3gw.store.options import StoreOptions
from s3gw.store.rows import FILE_PATH, RECORD, ROW, Kind, unpack

MASTER_KEY = bytes(range(32))
PIECE = 128 << 10
OWNER = "main"


class Clock:
    def __init__(self, offset=0.0):
        self.offset = offset

    def __call__(self):
        return time.time() + self.offset

    def advance(self, seconds):
        self.offset += seconds


def small_options(**changes):
    """Pieces and parts so small that a few hundred kilobytes take every path."""
    options = {"master_keys": [MASTER_KEY], "admin": OWNER, "piece_size": PIECE, "min_part_size": 0}
    return StoreOptions(**options | {"settings_ttl": 0.05} | changes)


@dataclass
class BytesBody:
    data: bytes
    checksum: Algorithm | None = None
    digests: tuple = ()
    declared: bool = True
    chunk_size: int = 50_000
    refuse: Exception | None = None
    seen: dict = field(default_factory=dict)

    @property
    def size(self):
        return len(self.data) if self.declared else None

    async def chunks(self):
        for start in range(0, len(self.data), self.chunk_size):
            yield self.data[start : start + self.chunk_size]

    def verify(self, digests):
        self.seen = dict(digests)
        if self.refuse:
            raise self.refuse


def as_body(data):
    return BytesBody(data) if isinstance(data, bytes) else data


class Client:
    """One bucket of one store. Each call opens the bucket anew, as a request does."""

    def __init__(self, store: Store, name: str):
        self.store = store
        self.name = name

    @classmethod
    async def create(cls, store, settings=None):
        name = f"test-{secrets.token_hex(8)}"
        await store.buckets.create(name, OWNER, settings=settings or {})
        return cls(store, name)

    async def bucket(self):
        return await self.store.buckets.open(self.name)

    async def configure(self, kind, value):
        await self.store.buckets.configure(await self.bucket(), kind, value)

    async def put(self, key, data=b"", details=None, **options):
        bucket = await self.bucket()
        return await self.store.writer.put(bucket, key, as_body(data), details or Details(), OWNER, **options)

    async def find(self, key, version_id=None):
        return await self.store.reader.find(await self.bucket(), key, version_id)

    async def get(self, key, version_id=None, span=None, customer_key=None):
        stored = await self.store.reader.find(await self.bucket(), key, version_id, to_read=True)
        async with aclosing(await self.store.reader.open(await self.bucket(), stored, span, customer_key)) as chunks:
            return b"".join([chunk async for chunk in chunks])

    async def delete(self, key, version_id=None, **options):
        return await self.store.deletion.delete(await self.bucket(), key, OWNER, version_id, **options)

    async def keys(self, prefix=""):
        listing = await self.store.lister.objects(await self.bucket(), prefix, "", "", 1000)
        return [row.key for row in listing.rows]

    async def versions(self, prefix=""):
        return list((await self.store.lister.versions(await self.bucket(), prefix, "", "", None, 1000)).rows)

    async def open_uploads(self):
        return [row.ref for row in (await self.store.lister.uploads(await self.bucket(), "", "", "", None, 1000)).rows]

    async def begin(self, key, details=None, **options):
        return await self.store.uploads.create(await self.bucket(), key, details or Details(), OWNER, OWNER, **options)

    async def put_part(self, upload, number, data, customer_key=None):
        part = await self.store.uploads.put_part(await self.bucket(), upload, number, as_body(data), customer_key)
        return ChosenPart(number, part.etag, part.checksum)

    async def complete(self, upload, chosen, **options):
        return await self.store.completion.complete(await self.bucket(), upload.row.key, upload.id, chosen, **options)

    async def put_parts(self, key, parts, customer_key=None, **options):
        upload = await self.begin(key, **options)
        chosen = [await self.put_part(upload, number, data, customer_key) for number, data in enumerate(parts, 1)]
        return await self.complete(upload, chosen)

    async def stored_rows(self):
        """Every row in the container but the removals and the witness. Its key is the whole path."""
        volume = (await self.bucket()).volume
        rows = []
        for attribute in (FILE_PATH, RECORD):
            page = await volume.backend.search(volume.container.id, Query((attribute, ROW), "", prefix=True))
            assert not page.more
            rows += [unpack(object_id, path, packed, None) for object_id, (path, packed) in page.hits]
        return [row for row in rows if row and row.kind is not Kind.REMOVAL and row.key != "setting/witness"]
