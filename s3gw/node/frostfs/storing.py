"""Takes objects into the engine: those that a client has signed, and those that the node makes in its name."""

import asyncio
from collections.abc import AsyncIterable, Iterable, Sequence
from contextlib import suppress
from functools import partial

from s3gw.neofs.errors import NeoFsError, ObjectLocked, ObjectRemoved, Refused
from s3gw.neofs.frostfs.objects import EXPIRATION_EPOCH, VERSION
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import object_pb2, refs_pb2, session_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.rpc.status import Code
from s3gw.neofs.signed.storage import SignedHeader
from s3gw.neofs.signed.tzhash import TillichZemor
from s3gw.node.cutter import digest_of
from s3gw.node.engine import Catalog, LockOnIrregular, Transaction
from s3gw.node.frostfs import rules
from s3gw.node.frostfs.cutter import Cutter
from s3gw.node.frostfs.release import Release
from s3gw.node.node import PIECE_SIZE
from s3gw.node.rules import parent_of
from s3gw.node.services.access import Caller
from s3gw.node.services.context import Context

_TOMBSTONE_EPOCHS = 5
_INCOMPLETE = "incomplete object PUT by placement"
_STORAGE_FAILURES = {
    ObjectLocked: ("could not delete objects from tombstone locally", Code.LOCKED),
    LockOnIrregular: ("could not lock object from lock objects locally", Code.LOCK_NON_REGULAR_OBJECT),
    ObjectRemoved: ("could not put object to local storage", Code.OBJECT_ALREADY_REMOVED),
}


class Storer:
    def __init__(self, context: Context, release: Release) -> None:
        self._context = context
        self._engine = context.engine
        self._release = release
        self._storing = 0

    def check_signed(self, signed: SignedHeader, copies: Sequence[int]) -> None:
        """All that can be refused before the payload is read."""
        header = signed.header
        if any(number > 1 for number in copies):
            raise Refused(f"{_INCOMPLETE}: this node is alone in its network, and can keep only one copy")
        if header.payload_length > self._engine.options.max_object_size:
            raise Refused("payload size is greater than the limit")
        if header.payload_hash.type not in (refs_pb2.SHA256, refs_pb2.TZ):
            raise Refused("missing payload checksum")
        member: SignedHeader | None = signed
        while member is not None:
            rules.check_header(member.header)
            self._context.access.check_object(member)
            member = parent_of(member.header)

    async def put_signed(self, signed: SignedHeader, payload: bytes) -> None:
        checksum = signed.header.payload_hash
        if len(payload) != signed.header.payload_length:
            raise Refused("wrong payload size")
        if checksum.type == refs_pb2.TZ:
            digest = (await asyncio.to_thread(TillichZemor, payload)).digest()
        else:
            digest = await digest_of(payload)
        if digest != checksum.sum:
            raise Refused("incorrect payload checksum")
        await self._store(signed, payload)

    async def cut(
        self,
        caller: Caller,
        container: ContainerId,
        kind: object_pb2.ObjectType,
        attributes: Iterable[refs_pb2.Attribute],
        payload: AsyncIterable[bytes],
    ) -> ObjectId:
        """Cut, sign and store an object. Pieces that end up unused are dropped."""
        if caller.grant is None and caller.account != self._context.key.owner:
            raise Refused("session token is missing but object owner id is different from the default key")
        cutter = self._cutter(caller, container, kind, attributes)
        try:
            return await cutter.cut(payload)
        finally:
            if cutter.children:
                with suppress(NeoFsError):
                    await self._engine.write(partial(_drop_if_unused, container, cutter))

    async def delete(self, caller: Caller, container: ContainerId, object_id: ObjectId) -> ObjectId:
        """Store a tombstone for an object and all that shares its split ID."""
        tombstone = await self._engine.read(partial(_tombstone_for, container, object_id))
        tombstone.expiration_epoch = self._engine.epoch() + _TOMBSTONE_EPOCHS
        key = self._release.prefixes[0] + EXPIRATION_EPOCH
        expiry = refs_pb2.Attribute(key=key, value=str(tombstone.expiration_epoch))
        cutter = self._cutter(caller, container, object_pb2.TOMBSTONE, [expiry])
        return await cutter.store_whole(tombstone.SerializeToString())

    def _cutter(
        self,
        caller: Caller,
        container: ContainerId,
        kind: object_pb2.ObjectType,
        attributes: Iterable[refs_pb2.Attribute],
    ) -> Cutter:
        """What it makes belongs to the issuer of the session, or else to the node."""
        draft = object_pb2.Header(
            version=VERSION, creation_epoch=self._engine.epoch(), object_type=kind, attributes=attributes
        )
        draft.container_id.value = container
        draft.owner_id.value = caller.account if caller.grant else self._context.key.owner
        if caller.grant and isinstance(caller.grant.token, session_pb2.SessionToken):
            draft.session_token.CopyFrom(caller.grant.token)
        rules.check_header(draft)
        key, size = self._context.access.signing_key(caller), min(PIECE_SIZE, self._engine.options.max_object_size)
        return Cutter(draft, key, size, self._store, homomorphic=self._release.homomorphic_hashing)

    async def _store(self, signed: SignedHeader, payload: bytes) -> None:
        record = rules.describe(self._release, signed, payload)
        if self._storing == self._release.put_workers:
            raise Refused(_INCOMPLETE)
        self._storing += 1
        try:
            await self._engine.put(
                record, payload, partial(rules.measure_children, record) if record.children else None
            )
        except (ObjectLocked, LockOnIrregular, ObjectRemoved) as error:
            if not self._release.wraps_storage_refusals:
                raise
            step, code = _STORAGE_FAILURES[type(error)]
            cause = f"could not close object stream: {step}: status: code = {code} message = {error}"
            raise Refused(f"{_INCOMPLETE}: {cause}") from error
        finally:
            self._storing -= 1


def _tombstone_for(container: ContainerId, object_id: ObjectId, catalog: Catalog) -> frostfs_pb2.Tombstone:
    tombstone, members = frostfs_pb2.Tombstone(), [object_id]
    stored = catalog.alive(container, object_id)
    if carrier := stored.link or stored.last:
        split = object_pb2.Object.FromString(catalog.load(container, carrier, payload=False)[1]).header.split
        tombstone.split_id = split.split_id
        members += [*(ObjectId(child.value) for child in split.children), carrier]
        members += [piece.id for piece in catalog.family(container, split.split_id)]
    tombstone.members.extend(refs_pb2.ObjectID(value=member) for member in dict.fromkeys(members))
    return tombstone


def _drop_if_unused(container: ContainerId, cutter: Cutter, transaction: Transaction) -> None:
    """Either the upload broke off, or an equal object was there already and keeps its own pieces."""
    link = cutter.link and transaction.find(container, cutter.link)
    parent = link and link.parent and transaction.find(container, link.parent)
    if not (parent and parent.link == cutter.link):
        transaction.end_family(container, cutter.split_id)
