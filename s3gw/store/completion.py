"""CompleteMultipartUpload. However often and wherever it is tried, an upload becomes one object.

The slow work comes first: checking the parts, and hashing or rewriting them. Then, under the key's claim, a plan is
pinned and linked. The upload closes last, so a crash at any step leaves something that a retry can finish.
"""

import asyncio
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

from s3gw.neofs.backend import Chain, Linking, Parent
from s3gw.neofs.errors import ObjectNotFound, Unavailable
from s3gw.store.bodies import StoredBody, read_chains
from s3gw.store.bucket import Bucket
from s3gw.store.claims import Lease, claim
from s3gw.store.cleanup import close_upload, mark_pending, piece_attributes, purge_later
from s3gw.store.commits import conclude, linking_time
from s3gw.store.context import Context
from s3gw.store.digests import multipart_checksum, multipart_etag
from s3gw.store.documents import dump_checksum
from s3gw.store.errors import (
    BadDigest,
    EntityTooLarge,
    EntityTooSmall,
    InvalidPart,
    InvalidPartOrder,
    InvalidRequest,
    NoSuchUpload,
)
from s3gw.store.ingest import MAX_OBJECT_SIZE, Ingest
from s3gw.store.model import Checksum, ChosenPart, Condition, StoredObject, Upload
from s3gw.store.plans import Plan, load_plan, pin
from s3gw.store.reading import describe
from s3gw.store.retention import lock_on_network
from s3gw.store.rows import META, RECORD, ROW, UNSTORED, Kind, Row, pack, unpack
from s3gw.store.running_hash import RunningHashes
from s3gw.store.scan import Scan
from s3gw.store.state import check, commit_order, resolve
from s3gw.store.tasks import for_each
from s3gw.store.uploads import StoredPart, find_upload, load_part, no_such_upload, part_key, part_prefix
from s3gw.store.volume import Volume
from s3gw.store.writing import new_version

_INVALID_PART = (
    "One or more of the specified parts could not be found. The part may not have been uploaded, "
    "or the specified entity tag may not match the part's entity tag."
)


@dataclass(frozen=True, slots=True)
class _Content:
    """What an upload is about to become."""

    parts: Sequence[StoredPart]
    checksum: Checksum | None
    sha256: bytes = b""
    rewritten: Chain | None = None

    @property
    def chains(self) -> list[Chain]:
        return [self.rewritten] if self.rewritten else [chain for _, chain in self.parts]


def choose_rows(
    upload_id: str, chosen: Sequence[ChosenPart], stored: Mapping[str, list[Row]], plan: Plan | None
) -> list[Row]:
    """The record of each chosen part: the newest, unless a plan has pinned another."""
    pinned = {number: nonce for number, _, nonce, _ in plan.parts} if plan else {}
    if plan and list(pinned) != [part.number for part in chosen]:
        raise InvalidPart("The upload is already being completed with other parts.")
    rows = []
    for part in chosen:
        state = resolve(stored.get(part_key(upload_id, part.number), ()))
        row = state.labelled(pinned[part.number]) if plan else state.current
        if row is None or row.etag != part.etag:
            raise InvalidPart(_INVALID_PART)
        rows.append(row)
    return rows


def check_parts(chosen: Sequence[ChosenPart], parts: Sequence[StoredPart], min_size: int, size: int | None) -> None:
    if any(wanted.checksum not in (None, part.checksum) for wanted, (part, _) in zip(chosen, parts, strict=True)):
        raise InvalidPart(_INVALID_PART)
    if any(part.size < min_size for part, _ in parts[:-1]):
        raise EntityTooSmall("Your proposed upload is smaller than the minimum allowed size")
    total = sum(part.size for part, _ in parts)
    if total > MAX_OBJECT_SIZE:
        raise EntityTooLarge("Your proposed upload exceeds the maximum allowed size")
    if size not in (None, total):
        raise InvalidRequest("The provided 'x-amz-mp-object-size' does not match what was computed.")


def whole_checksum(upload: Upload, parts: Sequence[StoredPart], expected: Checksum | None) -> Checksum | None:
    plain = [part for part, _ in parts]
    if upload.algorithm:
        checksum = multipart_checksum(upload.algorithm, upload.composite, plain)
    else:
        # With no algorithm named at the start, the parts' own still give the checksum that the client expects.
        checksum = expected and multipart_checksum(expected.algorithm, expected.composite, plain)
    if expected is None:
        return checksum
    if checksum is None or checksum.algorithm is not expected.algorithm:
        raise InvalidRequest(f"The upload's parts do not have the {expected.algorithm} checksums that this one needs.")
    if expected.value not in (checksum.value, checksum.value.partition("-")[0]):
        raise BadDigest(f"The {expected.algorithm} you specified did not match the calculated checksum.")
    return checksum


class Completion:
    def __init__(self, context: Context, hashes: RunningHashes) -> None:
        self._context = context
        self._hashes = hashes

    async def complete(
        self,
        bucket: Bucket,
        key: str,
        upload_id: str,
        chosen: Sequence[ChosenPart],
        condition: Condition | None = None,
        checksum: Checksum | None = None,
        size: int | None = None,
    ) -> StoredObject:
        if not chosen or not upload_id:
            raise InvalidRequest("You must specify at least one part") if upload_id else no_such_upload()
        if any(first.number >= second.number for first, second in pairwise(chosen)):
            raise InvalidPartOrder("The list of parts was not in ascending order.")
        volume = bucket.volume
        state = await volume.keys.state(key)
        if (row := state.labelled(upload_id)) is None:
            try:
                upload = await find_upload(volume, key, upload_id)
                check(condition, state)  # Only to spare the work; it is checked again under the claim.
                row = await self._build(bucket, upload, chosen, condition, checksum, size)
            except (NoSuchUpload, InvalidPart, ObjectNotFound) as error:
                # A rival may have finished meanwhile, and cleaned up under our feet.
                state = await volume.keys.state(key)
                if (row := state.labelled(upload_id)) is None:
                    await find_upload(volume, key, upload_id)
                    if isinstance(error, ObjectNotFound):
                        raise Unavailable("a part of an open upload cannot be reached") from error
                    raise
        if not _has_parts(row, chosen):
            raise no_such_upload()
        return await self._finish(bucket, row)

    async def _build(
        self,
        bucket: Bucket,
        upload: Upload,
        chosen: Sequence[ChosenPart],
        condition: Condition | None,
        checksum: Checksum | None,
        size: int | None,
    ) -> Row:
        volume = bucket.volume
        linking = volume.container.linking
        while True:
            plan = await load_plan(volume, upload.id)
            parts = await self._load_parts(volume, upload, chosen, plan)
            check_parts(chosen, parts, self._context.options.min_part_size, size)
            content = _Content(parts, whole_checksum(upload, parts, checksum))
            if plan:
                content = replace(content, sha256=plan.parent.sha256, rewritten=plan.rewritten)
            else:
                content = await self._prepare(volume, upload, content)

            chains = content.chains
            work = linking_time(linking, sum(len(chain.pieces) for chain in chains), sum(c.size for c in chains))
            # Following a pinned plan is idempotent, so it need not wait for the claim of a gateway that crashed.
            joining = plan is not None and linking is not Linking.COPY
            joining = joining and not _is_overtaken(plan, (await volume.keys.state(upload.row.key)).order)
            patience = self._context.options.lease + self._context.options.claim_wait + work
            async with claim(
                volume.keys, upload.row.key, work=work, patience=patience, team=upload.id, joining=joining
            ) as lease:
                if row := lease.state.labelled(upload.id):
                    return row
                _, pinned = await asyncio.gather(
                    find_upload(volume, upload.row.key, upload.id, strict=True),
                    load_plan(volume, upload.id, strict=True),
                )
                check(condition, lease.state)
                # A plan that the key has moved past would commit unseen. It gets a new order, but only from a
                # holder of the whole claim, whom no earlier link can overtake.
                must_pin = plan is None or _is_overtaken(plan, lease.state.order)
                if pinned != plan or (must_pin and joining):
                    continue
                if plan is None or must_pin:
                    plan = await self._make_plan(
                        bucket, upload, content, commit_order(lease.state, condition, self._context.now())
                    )
                row = await self._commit(lease, volume, upload, plan, chains, must_pin)
            await conclude(bucket, lease.state, row)
            return row

    async def _load_parts(
        self, volume: Volume, upload: Upload, chosen: Sequence[ChosenPart], plan: Plan | None
    ) -> list[StoredPart]:
        stored = {rows[0].key: rows async for rows in Scan(volume.data, part_prefix(upload.id), meta=True)}
        return await for_each(partial(load_part, volume), choose_rows(upload.id, chosen, stored, plan))

    async def _prepare(self, volume: Volume, upload: Upload, content: _Content) -> _Content:
        chains = content.chains
        if volume.container.linking is not Linking.FLAT or len(chains) == 1:
            return replace(content, sha256=await self._hashes.digest(volume, upload.id, chains))
        nonce = secrets.token_bytes(16)
        body = StoredBody(sum(chain.size for chain in chains), partial(read_chains, volume, chains))
        async with Ingest(volume, body, None, max_size=body.size) as ingest:
            attributes = piece_attributes(volume, upload.id, nonce.hex())
            chain, _ = await ingest.as_chain(nonce, await volume.backend.chain(volume.container.id, nonce, attributes))
        return replace(content, sha256=chain.sha256, rewritten=chain)

    async def _make_plan(self, bucket: Bucket, upload: Upload, content: _Content, order: int) -> Plan:
        parts = [part for part, _ in content.parts]
        row = Row(UNSTORED, upload.row.key, Kind.VERSION, order=order, owner=upload.object_owner, ref=upload.id)
        etag = multipart_etag([part.etag for part in parts])
        row = row._replace(size=sum(part.size for part in parts), etag=etag, parts=len(parts))
        _, attributes = new_version(bucket, row, upload.details, content.checksum, upload.seal)
        parent = Parent(attributes, content.sha256, (await bucket.volume.backend.network()).epoch)
        stored_checksum = partial(dump_checksum, seal=upload.seal, keyring=self._context.keyring)
        layout = [(part.number, part.size, part.nonce, stored_checksum(part.checksum)) for part in parts]
        return Plan(order, parent, layout, content.rewritten)

    async def _commit(
        self, lease: Lease, volume: Volume, upload: Upload, plan: Plan, chains: Sequence[Chain], must_pin: bool
    ) -> Row:
        # No nonce here: the inner parents must come out the same on every attempt.
        joint = Row(UNSTORED, f"{upload.id}/joint", Kind.JOINT)
        joints = {RECORD: volume.data.path(joint.key), ROW: pack(joint, nonce=upload.id)}
        attributes = plan.parent.attributes

        async def write() -> Row:
            if must_pin:
                await pin(volume, upload.id, plan)
            object_id = await volume.backend.link(volume.container.id, chains, plan.parent, joints)
            row = unpack(object_id, upload.row.key, attributes[ROW], attributes.get(META, ""))
            assert row is not None
            return row._replace(etag=self._context.keyring.reveal(row.etag) or row.etag)

        return await lease.commit(write)

    async def _finish(self, bucket: Bucket, row: Row) -> StoredObject:
        volume = bucket.volume
        stored = await describe(volume, resolve([row]), row)
        await lock_on_network(bucket, row, stored.details.retention)
        if upload := (await volume.uploads.state(row.key)).live(row.ref):
            await mark_pending(volume, row.key, row.ref)
            await close_upload(volume, upload)
            purge_later(volume, row.key, row.ref, reason="closed")
        self._hashes.forget(row.ref)
        return stored


def _is_overtaken(plan: Plan | None, order: int) -> bool:
    return plan is not None and order >= plan.order


def _has_parts(row: Row, chosen: Sequence[ChosenPart]) -> bool:
    try:
        return row.etag == multipart_etag([part.etag for part in chosen])
    except ValueError:
        return False
