"""PATCH and append: a new version that is the old one with a range replaced, if the old one is still the newest."""

import secrets
from collections.abc import AsyncIterator
from contextlib import aclosing
from functools import partial

from s3gw.neofs.backend import Span
from s3gw.neofs.errors import ObjectNotFound
from s3gw.store.buckets.handle import Bucket
from s3gw.store.errors import (
    Conflict,
    EntityTooLarge,
    InvalidRequest,
    InvalidWriteOffset,
    PreconditionFailed,
    Superseded,
)
from s3gw.store.format.digests import hasher
from s3gw.store.model import Algorithm, Body, Condition, Encryption, StoredObject
from s3gw.store.objects.commits import copying_time, publish_version
from s3gw.store.objects.reading import Reader
from s3gw.store.objects.writing import Writer, validate
from s3gw.store.payload.copy_sources import StoredBody
from s3gw.store.payload.ingest import MAX_OBJECT_SIZE, MAX_REQUEST_SIZE, Ingest
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.runtime.context import Context
from s3gw.store.runtime.memory_budget import STEP


class Patcher:
    def __init__(self, context: Context, reader: Reader, writer: Writer) -> None:
        self._context = context
        self._reader = reader
        self._writer = writer

    async def patch(
        self, bucket: Bucket, stored: StoredObject, offset: int, body: Body, customer_key: bytes | None = None
    ) -> StoredObject:
        """Write `body` over the bytes from `offset` on; what reaches past the end is appended."""
        old = stored.row
        if body.size is None:
            raise InvalidRequest("A patch must state its length.")
        if body.size > MAX_REQUEST_SIZE:
            raise EntityTooLarge("Your proposed upload exceeds the maximum allowed size")
        if not 0 <= offset <= old.size:
            raise InvalidWriteOffset("The write offset lies beyond the end of the object.")
        self._reader.check_key(stored, customer_key)
        replaced = Span(offset, min(body.size, old.size - offset))
        size = old.size - replaced.length + body.size
        # A node that patches does not tell the MD5 of the result. With a dash, no client takes the ETag for one.
        row = Row(UNSTORED, old.key, Kind.VERSION, size=size, etag=f"{secrets.token_hex(16)}-1", owner=old.owner)
        draft = StoredObject(row, stored.details._replace(retention=None, legal_hold=None))
        condition = Condition(newest=old.id)

        network = await bucket.volume.backend.network()
        fits_one_piece = 0 < body.size <= min(STEP, self._context.options.piece_size, network.max_object_size)
        try:
            if network.can_patch and fits_one_piece and stored.seal is None and not old.foreign:
                return await self._on_node(bucket, old, replaced, body, draft, condition)
            whole = StoredBody(size, partial(self._splice, bucket, stored, replaced, body, customer_key))
            encryption = Encryption(customer_key) if stored.seal else None
            put = partial(self._writer.put, etag=row.etag, max_size=MAX_OBJECT_SIZE)
            return await put(bucket, old.key, whole, draft.details, old.owner, encryption, condition)
        except (PreconditionFailed, Superseded, ObjectNotFound):
            raise Conflict("The object changed while it was being patched. Try again.") from None

    async def _on_node(
        self, bucket: Bucket, old: Row, replaced: Span, body: Body, draft: StoredObject, condition: Condition
    ) -> StoredObject:
        volume = bucket.volume
        validate(bucket, draft.details)
        async with Ingest(volume, body, None, uncut=True) as ingest:
            payload, _ = await ingest.as_payload()
            patch = partial(volume.backend.patch, volume.container.id, old.id, replaced, payload.data)
            return await publish_version(bucket, draft, condition, patch, copying_time(draft.row.size))

    async def _splice(
        self, bucket: Bucket, stored: StoredObject, replaced: Span, body: Body, customer_key: bytes | None
    ) -> AsyncIterator[bytes]:
        async def kept(start: int, end: int) -> AsyncIterator[bytes]:
            async with aclosing(await self._reader.open(bucket, stored, (start, end - start), customer_key)) as chunks:
                async for chunk in chunks:
                    yield chunk

        async for chunk in kept(0, replaced.offset):
            yield chunk
        states = {
            algorithm: hasher(algorithm) for algorithm in (Algorithm.MD5, body.checksum, *body.digests) if algorithm
        }
        async for chunk in body.chunks():
            for state in states.values():
                await self._context.compute(state.update, chunk)
            yield chunk
        body.verify({algorithm: state.digest() for algorithm, state in states.items()})
        async for chunk in kept(sum(replaced), stored.row.size):
            yield chunk
