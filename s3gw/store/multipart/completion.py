"""CompleteMultipartUpload. However often and wherever it is tried, an upload becomes one object.

The slow work comes first: checking the parts, and hashing or rewriting them. Then, under the key's claim, a plan is
pinned and linked. The upload closes last, so a crash at any step leaves something that a retry can finish.

With no quorum there is no claim. An unconditional Complete then copies the parts, and so shares nothing with a rival.
"""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from s3gw.neofs.backend import MAX_NESTED_CHAIN, Chain, Linking, Parent
from s3gw.neofs.errors import NoQuorum, ObjectNotFound, Unavailable
from s3gw.store.buckets.handle import Bucket
from s3gw.store.errors import InvalidPart, NoSuchUpload
from s3gw.store.format.digests import multipart_etag
from s3gw.store.format.documents import dump_checksum
from s3gw.store.format.key_state import KeyState, check, commit_order, resolve, upload_of
from s3gw.store.model import Checksum, ChosenPart, Condition, Part, StoredObject, Upload
from s3gw.store.multipart.part_list import check_order, check_parts, choose_rows, is_made_of, whole_checksum
from s3gw.store.multipart.running_hash import RunningHashes
from s3gw.store.multipart.uploads import find_upload, load_part, no_such_upload
from s3gw.store.objects.announcing import announce_completion
from s3gw.store.objects.commits import check_condition, commit, conclude, linking_time, new_version
from s3gw.store.objects.reading import describe
from s3gw.store.objects.retention import lock_on_network
from s3gw.store.payload.copy_sources import StoredBody, read_chains
from s3gw.store.payload.ingest import Ingest
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.runtime.context import Context
from s3gw.store.runtime.tasks import for_each, together
from s3gw.store.tables.claims import claim
from s3gw.store.tables.cleanup import close_upload, joint_key, mark_pending, part_prefix, piece_attributes, purge_later
from s3gw.store.tables.container_tables import Volume
from s3gw.store.tables.key_scan import Scan
from s3gw.store.tables.multipart_plans import Plan, load_plan, pin


@dataclass(frozen=True, slots=True)
class _Wish:
    """What the client asked for."""

    chosen: Sequence[ChosenPart]
    condition: Condition | None
    checksum: Checksum | None
    size: int | None
    composite: bool | None


@dataclass(frozen=True, slots=True)
class _Content:
    """What an upload is about to become."""

    parts: Sequence[Part]
    checksum: Checksum | None
    chains: Sequence[Chain]
    sha256: bytes
    rewritten: Chain | None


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
        composite: bool | None = None,
    ) -> StoredObject:
        check_order(chosen)
        wish = _Wish(chosen, condition, checksum, size, composite)
        return await announce_completion(bucket, key, upload_id, partial(self._complete, bucket, key, upload_id, wish))

    async def _complete(self, bucket: Bucket, key: str, upload_id: str, wish: _Wish) -> StoredObject:
        volume = bucket.volume
        row = None
        try:
            upload = await find_upload(volume, key, upload_id)
            while row is None:
                row = await self._attempt(bucket, upload, wish)
        except (NoSuchUpload, InvalidPart, ObjectNotFound) as error:
            # It may have been finished already, or meanwhile and cleaned up under our feet.
            row = (await volume.keys.state(key)).completed(upload_id)
            if row is None:
                await bucket.witness.require()
                await find_upload(volume, key, upload_id)
                if isinstance(error, ObjectNotFound):
                    raise Unavailable("a part of an open upload cannot be reached") from error
                raise
        if not is_made_of(row, wish.chosen):
            raise no_such_upload()
        return await self._finish(bucket, row)

    async def _attempt(self, bucket: Bucket, upload: Upload, wish: _Wish) -> Row | None:
        """None if a rival changed the plan or the key meanwhile, so that the attempt must be made anew."""
        volume, key = bucket.volume, upload.row.key
        state, (plan, records) = await together(volume.keys.state(key), _plan_and_parts(volume, upload.id))
        if row := state.completed(upload.id):
            return row
        check(wish.condition, state)  # Only to spare the work; it is checked again under the claim.
        content = await self._gather(volume, upload, wish, plan, records)
        bucket = await bucket.refreshed()

        # Following a plan is idempotent, so it need not wait for the claim of a gateway that crashed.
        joining = _can_follow(bucket, plan, state) and volume.container.linking is not Linking.COPY
        try:
            return await self._link_under_claim(bucket, upload, wish, plan, content, joining)
        except NoQuorum:
            if wish.condition is not None or self._context.options.require_complete_searches:
                raise
            return await self._link_copies(bucket, upload, content)

    async def _link_under_claim(
        self, bucket: Bucket, upload: Upload, wish: _Wish, plan: Plan | None, content: _Content, joining: bool
    ) -> Row | None:
        volume, key, options = bucket.volume, upload.row.key, self._context.options
        work = linking_time(volume.container.linking, content.chains)
        patience = options.lease + options.claim_wait + work
        async with claim(volume.keys, key, work=work, patience=patience, team=upload.id, joining=joining) as lease:
            if row := lease.state.completed(upload.id):
                return row
            _, pinned = await together(
                find_upload(volume, key, upload.id, strict=True), load_plan(volume, upload.id, strict=True)
            )
            await check_condition(bucket, wish.condition, lease.state)
            must_pin = not _can_follow(bucket, plan, lease.state)
            # Only the sole holder may pin: then no link of an earlier plan can still land.
            if (must_pin and joining) or plan != pinned:
                return None
            if plan is None or must_pin:
                order = commit_order(lease.state, wish.condition, self._context.now())
                plan = await self._make_plan(bucket, upload, content, order, plan)
            row = await lease.commit(partial(_link, volume, upload, plan, content.chains, must_pin))
        await conclude(bucket, lease.state, row)
        return row

    async def _link_copies(self, bucket: Bucket, upload: Upload, content: _Content) -> Row:
        volume, key = bucket.volume, upload.row.key
        if row := (await volume.keys.state(key)).completed(upload.id):
            return row
        copy = replace(upload, row=upload.row._replace(ref=f"{upload.id}-{secrets.token_hex(8)}"))
        await mark_pending(volume, key, copy.id)
        chain = await _rewrite(volume, copy, content.chains)
        content = replace(content, chains=[chain], rewritten=chain)

        async def link(order: int) -> Row:
            plan = await self._make_plan(bucket, copy, content, order, None)
            return await _link(volume, copy, plan, content.chains, must_pin=True)

        return await commit(bucket, key, None, link)

    async def _gather(
        self, volume: Volume, upload: Upload, wish: _Wish, plan: Plan | None, records: Mapping[str, list[Row]]
    ) -> _Content:
        stored = await for_each(partial(load_part, volume), choose_rows(upload.id, wish.chosen, records, plan))
        parts, chains = [part for part, _ in stored], [chain for _, chain in stored]
        check_parts(wish.chosen, parts, self._context.options.min_part_size, wish.size)
        checksum = whole_checksum(upload, parts, wish.checksum, wish.composite)
        if checksum:
            # A reader of one part is given that part's checksum in place of the whole's, so the two must be alike.
            parts = [part._replace(checksum=part.checksum_by(checksum.algorithm)) for part in parts]

        if plan:
            sha256, rewritten = plan.parent.sha256, plan.rewritten
        elif _can_link(volume.container.linking, chains):
            sha256, rewritten = await self._hashes.digest(volume, upload.id, chains), None
        else:
            rewritten = await _rewrite(volume, upload, chains)
            sha256 = rewritten.sha256
        return _Content(parts, checksum, [rewritten] if rewritten else chains, sha256, rewritten)

    async def _make_plan(
        self, bucket: Bucket, upload: Upload, content: _Content, order: int, earlier: Plan | None
    ) -> Plan:
        """It keeps the epoch of an `earlier` plan, so that the inner parents which that one left come out the same."""
        parts = content.parts
        epoch = earlier.parent.epoch if earlier else (await bucket.volume.backend.network()).epoch
        order = max(order, earlier.order + 1) if earlier else order
        row = Row(UNSTORED, upload.row.key, Kind.VERSION, order=order, owner=upload.object_owner, ref=upload.id)
        etag = multipart_etag([part.etag for part in parts])
        row = row._replace(size=sum(part.size for part in parts), etag=etag, parts=len(parts))
        _, attributes = new_version(bucket, row, upload.details, content.checksum, upload.seal)
        parent = Parent(attributes, content.sha256, epoch)
        stored_checksum = partial(dump_checksum, seal=upload.seal, keyring=self._context.keyring)
        layout = [(part.number, part.size, part.nonce, stored_checksum(part.checksum)) for part in parts]
        return Plan(order, parent, layout, content.rewritten)

    async def _finish(self, bucket: Bucket, row: Row) -> StoredObject:
        volume = bucket.volume
        try:
            stored = await describe(volume, resolve([row]), row)
            await lock_on_network(bucket, row, stored.details.retention)
        except ObjectNotFound:
            raise no_such_upload() from None  # Someone else finished it, and the object is gone already.
        upload_id = upload_of(row.ref)
        if upload := (await volume.uploads.state(row.key)).live(upload_id):
            await mark_pending(volume, row.key, upload_id)
            await close_upload(volume, upload)
            if upload_id == row.ref:
                purge_later(volume, row.key, upload_id, reason="closed")
        self._hashes.forget(upload_id)
        return stored


async def _plan_and_parts(volume: Volume, upload_id: str) -> tuple[Plan | None, Mapping[str, list[Row]]]:
    async def records() -> Mapping[str, list[Row]]:
        return {rows[0].key: rows async for rows in Scan(volume.data, part_prefix(upload_id), meta=True)}

    return await together(load_plan(volume, upload_id), records())


def _can_follow(bucket: Bucket, plan: Plan | None, key: KeyState) -> bool:
    """Not if the key has moved past it, so that no one would see the object, or if versioning has changed since."""
    if plan is None or plan.order <= key.order:
        return False
    return bucket.volume.keys.row_of(UNSTORED, plan.parent.attributes).null != bucket.keeps_versions


def _can_link(linking: Linking, chains: Sequence[Chain]) -> bool:
    if len(chains) == 1 or linking is Linking.COPY:
        return True
    return linking is Linking.NESTED and all(chain.size <= MAX_NESTED_CHAIN for chain in chains)


async def _rewrite(volume: Volume, upload: Upload, chains: Sequence[Chain]) -> Chain:
    nonce = secrets.token_bytes(16)
    body = StoredBody(sum(chain.size for chain in chains), partial(read_chains, volume, chains))
    async with Ingest(volume, body, None, max_size=body.size) as ingest:
        attributes = piece_attributes(volume, upload.id, nonce.hex())
        chain, _ = await ingest.as_chain(nonce, await volume.backend.chain(volume.container.id, nonce, attributes))
    return chain


async def _link(volume: Volume, upload: Upload, plan: Plan, chains: Sequence[Chain], must_pin: bool) -> Row:
    if must_pin:
        await pin(volume, upload.id, plan)
    # A fixed nonce: the inner parents must come out the same on every attempt.
    joints = volume.data.attributes(Row(UNSTORED, joint_key(upload.id), Kind.JOINT), nonce=upload.id)
    object_id = await volume.backend.link(volume.container.id, chains, plan.parent, joints)
    return volume.keys.row_of(object_id, plan.parent.attributes)
