"""Multipart uploads up to their Complete. Each part is a chain of its own, and a record that names it.

Nothing under an upload is removed while it is open, not even a part that was uploaded again: a Complete may have
chosen it.
"""

import secrets
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from s3gw.neofs.backend import Chain, Linking
from s3gw.neofs.errors import ObjectNotFound
from s3gw.store.buckets.handle import Bucket
from s3gw.store.errors import InvalidArgument, NoSuchUpload
from s3gw.store.format.digests import checksum_of
from s3gw.store.format.documents import (
    dump_algorithm,
    dump_chain,
    dump_checksum,
    dump_object,
    from_meta,
    load_algorithm,
    load_chain,
    load_checksum,
    load_details,
    load_seal,
    to_meta,
)
from s3gw.store.format.key_state import next_order, resolve
from s3gw.store.format.sealing import etag_of
from s3gw.store.model import DEFAULT_CHECKSUM, Algorithm, Body, Checksum, Details, Encryption, Part, Upload
from s3gw.store.multipart.running_hash import RunningHashes
from s3gw.store.objects.writing import validate
from s3gw.store.payload.ingest import Ingest
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.runtime.context import Context
from s3gw.store.runtime.tasks import for_each, together
from s3gw.store.tables.claims import claim
from s3gw.store.tables.cleanup import (
    abandon_chain,
    close_upload,
    mark_pending,
    part_prefix,
    piece_attributes,
    purge_later,
)
from s3gw.store.tables.container_tables import Volume
from s3gw.store.tables.key_scan import Scan

MAX_PARTS = 10_000


class StoredPart(NamedTuple):
    part: Part
    chain: Chain


class _PartBody:
    """Also takes the default checksum, from which an upload that names no algorithm gets that of its whole."""

    def __init__(self, body: Body, upload: Upload) -> None:
        self.size, self.checksum, self.chunks = body.size, body.checksum, body.chunks
        self.default_checksum: Checksum | None = None
        self._body = body
        self._takes_default = upload.algorithm is None
        self.digests = (*body.digests, DEFAULT_CHECKSUM) if self._takes_default else body.digests

    def verify(self, digests: Mapping[Algorithm, bytes]) -> None:
        self._body.verify(digests)
        if self._takes_default:
            self.default_checksum = checksum_of(DEFAULT_CHECKSUM, digests[DEFAULT_CHECKSUM])


def no_such_upload() -> NoSuchUpload:
    return NoSuchUpload(
        "The specified upload does not exist. The upload ID may be invalid, "
        "or the upload may have been aborted or completed."
    )


def part_key(upload_id: str, number: int) -> str:
    return f"{part_prefix(upload_id)}{number:05}"


async def find_upload(volume: Volume, key: str, upload_id: str, *, strict: bool = False) -> Upload:
    row = (await volume.uploads.state(key, meta=True, strict=strict)).live(upload_id)
    if row is None:
        raise no_such_upload()
    try:
        document = from_meta(await volume.uploads.meta(row))
    except ObjectNotFound:
        raise no_such_upload() from None
    algorithm = load_algorithm(document)
    return Upload(row, load_details(document), document["owner"], algorithm, document["composite"], load_seal(document))


async def load_part(volume: Volume, row: Row) -> StoredPart:
    document = await volume.data.document(row)
    keyring = volume.context.keyring
    own, default = (load_checksum(document.get(name), keyring) for name in ("checksum", "default_checksum"))
    number = int(row.key.rpartition("/")[2])
    part = Part(number, row.size, row.etag, own, row.modified, row.ref, default)
    return StoredPart(part, load_chain(document["chain"]))


class Uploads:
    def __init__(self, context: Context, hashes: RunningHashes) -> None:
        self._context = context
        self._hashes = hashes

    async def create(
        self,
        bucket: Bucket,
        key: str,
        details: Details,
        initiator: str,
        object_owner: str,
        algorithm: Algorithm | None = None,
        composite: bool = True,
        encryption: Encryption | None = None,
    ) -> Upload:
        validate(bucket, details)
        keyring = self._context.keyring
        seal = keyring.new_seal(encryption) if encryption else None
        document = dump_object(details, None, seal, keyring)
        document |= {"owner": object_owner, "composite": composite} | dump_algorithm(algorithm)
        now = self._context.now()
        # IDs sort by time, which is the order in which S3 lists the uploads of one key.
        upload_id = f"{int(now * 1e6):014x}{secrets.token_hex(9)}"
        row = Row(UNSTORED, key, Kind.VERSION, False, next_order(0, now), int(now * 1000), owner=initiator)
        row = row._replace(ref=upload_id, meta=to_meta(document), storage_class=details.storage_class)
        row = await bucket.volume.uploads.add(row)
        return Upload(row, details, object_owner, algorithm, composite, seal)

    async def find(self, bucket: Bucket, key: str, upload_id: str) -> Upload:
        try:
            return await find_upload(bucket.volume, key, upload_id)
        except NoSuchUpload:
            await bucket.witness.require()
            raise

    async def put_part(
        self, bucket: Bucket, upload: Upload, number: int, body: Body, customer_key: bytes | None = None
    ) -> Part:
        if not 1 <= number <= MAX_PARTS:
            raise InvalidArgument(f"Part number must be an integer between 1 and {MAX_PARTS}, inclusive")
        volume, keyring = bucket.volume, self._context.keyring
        nonce = secrets.token_bytes(16)
        cipher = keyring.cipher(upload.seal, customer_key, nonce.hex())
        joins_in_place = volume.container.linking is Linking.NESTED
        key = part_key(upload.id, number)
        body = _PartBody(body, upload)
        try:
            async with Ingest(volume, body, cipher) as ingest:
                attributes = piece_attributes(volume, upload.id, nonce.hex())
                writer = await volume.backend.chain(volume.container.id, nonce, attributes)
                storing = ingest.as_chain(nonce, writer, self._hashes.keep if joins_in_place else None)
                (chain, digested), earlier = await together(storing, volume.data.state(key))
            order = next_order(earlier.order, self._context.now())
        except BaseException:
            abandon_chain(volume, upload.id, nonce.hex())
            raise
        if joins_in_place:
            self._hashes.follow(volume, upload.id, number, chain)

        etag = etag_of(digested.md5, upload.seal, cipher)
        own, default = digested.checksum, body.default_checksum
        part = Part(number, digested.size, etag, own, self._context.now_ms(), nonce.hex(), default)
        row = Row(UNSTORED, key, Kind.VERSION, True, order, part.modified, part.size, ref=part.nonce)
        document = {
            "chain": dump_chain(chain),
            "checksum": dump_checksum(own, upload.seal, keyring),
            "default_checksum": dump_checksum(default, upload.seal, keyring),
        }
        await volume.data.add_document(row._replace(etag=keyring.stored_etag(etag, upload.seal)), document)

        if not (await volume.uploads.state(upload.row.key)).live(upload.id):
            purge_later(volume, upload.row.key, upload.id, reason=nonce)
            raise no_such_upload()
        return part

    async def parts(self, bucket: Bucket, upload: Upload, after: int, limit: int) -> tuple[Sequence[Part], bool]:
        """The parts numbered above `after`, and whether more follow."""
        scan = Scan(bucket.volume.data, part_prefix(upload.id), meta=True)
        scan.start_after(part_key(upload.id, min(after, MAX_PARTS)))
        rows: list[Row] = []
        while len(rows) <= limit and (groups := await scan.next()):
            rows += filter(None, (resolve(group).current for group in groups))
        try:
            stored = await for_each(partial(load_part, bucket.volume), rows[:limit])
        except ObjectNotFound:
            raise no_such_upload() from None
        return [part for part, _ in stored], len(rows) > limit

    async def abort(self, bucket: Bucket, upload: Upload) -> None:
        volume, key = bucket.volume, upload.row.key
        # The claim keeps a Complete from linking pieces that are about to be removed.
        async with claim(volume.keys, key) as lease:
            was_completed = lease.state.completed(upload.id) is not None
            await mark_pending(volume, key, upload.id)
            await lease.commit(partial(close_upload, volume, upload.row))
        self._hashes.forget(upload.id)
        purge_later(volume, key, upload.id, reason="closed")
        if was_completed:
            raise no_such_upload()
