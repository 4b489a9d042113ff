"""Reads a bucket against its hashes."""

import hashlib
from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import NamedTuple

from s3gw.neofs.errors import NeoFsError, ObjectNotFound
from s3gw.store.buckets.handle import Bucket
from s3gw.store.format.key_state import resolve
from s3gw.store.rows import Row
from s3gw.store.tables.container_tables import Volume
from s3gw.store.tables.key_scan import Scan


class Verdict(NamedTuple):
    row: Row
    problem: str | None


async def verify_bucket(bucket: Bucket, prefix: str = "") -> AsyncIterator[Verdict]:
    """One verdict for each version. The bytes are checked as stored, so encrypted ones need no key."""
    await bucket.witness.require()
    async for rows in Scan(bucket.volume.keys, prefix, strict=True):
        for row in resolve(rows).versions:
            if row.is_marker:
                continue
            try:
                yield Verdict(row, await _problem(bucket.volume, row))
            except NeoFsError as error:
                was_deleted = isinstance(error, ObjectNotFound) and await _is_gone(bucket.volume, row)
                if not was_deleted:
                    yield Verdict(row, str(error) or type(error).__name__)


async def stored_size(bucket: Bucket, prefix: str) -> int:
    """The bytes that `verify_bucket` will read."""
    total = 0
    async for rows in Scan(bucket.volume.keys, prefix):
        total += sum(row.size for row in resolve(rows).versions)
    return total


async def _problem(volume: Volume, row: Row) -> str | None:
    header = await volume.backend.head(volume.container.id, row.id)
    sha256, size = hashlib.sha256(), 0
    async with aclosing(volume.backend.get(volume.container.id, row.id)) as chunks:
        async for chunk in chunks:
            await volume.context.compute(sha256.update, chunk)
            size += len(chunk)
    if size != header.size:
        return f"it has {size} bytes, and its header says {header.size}"
    if sha256.digest() != header.sha256:
        return "its bytes do not have the SHA-256 that its header says"
    return None


async def _is_gone(volume: Volume, row: Row) -> bool:
    return all(version.id != row.id for version in (await volume.keys.state(row.key, strict=True)).versions)
