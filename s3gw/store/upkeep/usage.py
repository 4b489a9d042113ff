"""How much a bucket holds. No call tells the size of a container, so its rows are added up."""

from typing import NamedTuple

from s3gw.store.buckets.handle import Bucket
from s3gw.store.format.key_state import resolve
from s3gw.store.rows import Kind
from s3gw.store.tables.cleanup import part_prefix
from s3gw.store.tables.key_scan import Scan


class Usage(NamedTuple):
    objects: int
    size: int
    """Of the current objects."""
    stored: int
    """With older versions, garbage that is still there, and the parts of open uploads. One copy of each."""


async def measure(bucket: Bucket) -> Usage:
    volume = bucket.volume
    objects = size = stored = 0
    async for rows in Scan(volume.keys):
        if current := resolve(rows).current:
            objects, size = objects + 1, size + current.size
        stored += sum(row.size for row in rows if row.kind is Kind.VERSION)
    async for rows in Scan(volume.uploads):
        for upload in resolve(rows).versions:
            async for parts in Scan(volume.data, part_prefix(upload.ref)):
                stored += sum(row.size for row in parts if row.kind is Kind.VERSION)
    await bucket.witness.require()
    return Usage(objects, size, stored)
