"""PutObject, and the writing half of a copy: one Put for a small body, pieces and a link for a large one."""

import secrets
from collections.abc import Callable
from functools import partial

from s3gw.neofs.backend import Attributes, Linking, Parent
from s3gw.neofs.ids import ObjectId
from s3gw.store.buckets.handle import Bucket
from s3gw.store.format.documents import SPARE_META, dump_object, to_meta
from s3gw.store.format.sealing import etag_of
from s3gw.store.model import Body, Condition, Details, Encryption, StoredObject
from s3gw.store.objects.commits import check_condition, linking_time, publish_version
from s3gw.store.objects.retention import require_object_lock
from s3gw.store.payload.copy_sources import StoredBody
from s3gw.store.payload.ingest import MAX_REQUEST_SIZE, Digested, Ingest
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.runtime.context import Context
from s3gw.store.tables.claims import is_claimed_here
from s3gw.store.tables.cleanup import abandon_chain, mark_pending, piece_attributes, purge
from s3gw.store.tables.container_tables import Volume

_SMALL = 64 << 10


def validate(bucket: Bucket, details: Details) -> None:
    """Refuse, before any byte is stored, what the commit could not take."""
    if details.retention or details.legal_hold is not None:
        require_object_lock(bucket)
    if details.metadata or details.tags or details.acl or sum(map(len, details.headers.values())) > SPARE_META:
        to_meta(dump_object(details, None, None, bucket.volume.context.keyring), spare=SPARE_META)


class Writer:
    def __init__(self, context: Context) -> None:
        self._context = context

    validate = staticmethod(validate)

    async def put(
        self,
        bucket: Bucket,
        key: str,
        body: Body,
        details: Details,
        owner: str,
        encryption: Encryption | None = None,
        condition: Condition | None = None,
        *,
        etag: str | None = None,
        max_size: int = MAX_REQUEST_SIZE,
    ) -> StoredObject:
        volume, keyring = bucket.volume, self._context.keyring
        validate(bucket, details)
        if condition is not None and not _is_screened_later(bucket, key, body):
            # Only to spare the upload; the commit checks again.
            await check_condition(bucket, condition, await bucket.look_at(key))
        elif condition is None and (isinstance(body, StoredBody) or not _is_small(body)):
            bucket = bucket.expecting(key)
        seal = keyring.new_seal(encryption) if encryption else None
        cipher = keyring.cipher(seal, encryption.customer_key if encryption else None)

        def draft(digested: Digested, label: str = "") -> StoredObject:
            tag = etag or etag_of(digested.md5, seal, cipher)
            row = Row(UNSTORED, key, Kind.VERSION, size=digested.size, etag=tag, owner=owner, ref=label)
            return StoredObject(row, details, digested.checksum, seal)

        async with Ingest(volume, body, cipher, max_size) as ingest:
            if not ingest.is_one_piece:
                return await self._put_split(bucket, key, ingest, draft, condition)
            payload, digested = await ingest.as_payload()
            put = partial(volume.backend.put, volume.container.id, payload=payload)
            stored = await publish_version(bucket, draft(digested), condition, put, is_one_put=True)
        if volume.backend.distance:
            self._context.sightings.note_object(volume.container.id, stored)
        return stored

    async def _put_split(
        self,
        bucket: Bucket,
        key: str,
        ingest: Ingest,
        draft: Callable[[Digested, str], StoredObject],
        condition: Condition | None,
    ) -> StoredObject:
        volume, context = bucket.volume, self._context
        backend, container = volume.backend, volume.container
        nonce = secrets.token_bytes(16)
        label = nonce.hex()
        pending = await mark_pending(volume, key, label)
        may_be_linked = False

        async def link(attributes: Attributes) -> ObjectId:
            nonlocal may_be_linked
            ingest.check_age()
            parent = Parent(attributes, chain.sha256, (await backend.network()).epoch)
            may_be_linked = True
            return await backend.link(container.id, [chain], parent, {})

        def keep_settings_fresh(*_: object) -> None:
            """Or the commit would have to wait for them."""
            if backend.distance:
                context.errands.start(bucket.refreshed)

        try:
            writer = await backend.chain(container.id, nonce, piece_attributes(volume, label, label))
            chain, digested = await ingest.as_chain(nonce, writer, keep_settings_fresh)
            work = linking_time(container.linking, [chain])
            stored = await publish_version(bucket, draft(digested, label), condition, link, work)
        except BaseException:
            # A link in doubt may yet land: only the sweeper, much later, can tell.
            if not may_be_linked:
                abandon_chain(volume, label, label)
            raise
        context.chores.add(pending.id, partial(_settle, volume, pending))
        return stored


def _is_small(body: Body) -> bool:
    return body.size is not None and body.size <= _SMALL


def _is_screened_later(bucket: Bucket, key: str, body: Body) -> bool:
    """A small body costs less than a round trip, so its condition is first looked at beside its claim."""
    keys = bucket.volume.keys
    return _is_small(body) and keys.overlap.is_worthwhile and not (bucket.has_found(key) or is_claimed_here(keys, key))


async def _settle(volume: Volume, pending: Row) -> None:
    if volume.container.linking is Linking.COPY:
        await purge(volume, pending.key, pending.ref)
    await volume.pending.discard(pending)
