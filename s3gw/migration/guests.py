"""The accounts whose authmate keys have been seen, and those keys.

No call finds a container by its name, so a bucket is known only once its owner is. Owners are therefore noted in the
gateway's records, from where other processes and later starts learn of them.
"""

import asyncio
import json
import logging
import time
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import aclosing, asynccontextmanager
from functools import partial
from typing import NamedTuple, cast

from s3gw.api.access import decision
from s3gw.api.errors import Code, S3Error
from s3gw.api.users import Principal, User, account_id, root_arn
from s3gw.lru import Lru
from s3gw.migration.access_box import MAX_BOX, Box, address_of, open_box
from s3gw.migration.delegation import Delegation
from s3gw.migration.extended_acl import Openness, openness
from s3gw.migration.verbs import Verbs
from s3gw.neofs.backend import Backend, Container
from s3gw.neofs.connect import connect
from s3gw.neofs.errors import NeoFsError, Refused
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import ContainerId, OwnerId, parse_owner_id, to_text
from s3gw.neofs.native.backend import NeoFsBackend
from s3gw.neofs.options import ConnectOptions
from s3gw.neofs.pb import container_pb2, refs_pb2
from s3gw.neofs.remote.client import BaseClient
from s3gw.neofs.rpc.status import Code as Status
from s3gw.neofs.rpc.transport import Method
from s3gw.neofs.signed.concurrency import bounded_map
from s3gw.store import Json, Store, StoreError

log = logging.getLogger("s3gw.migration")

MAX_GUESTS = 256

_SHELF = "neofs-s3-gw"
_GET_EXTENDED_ACL = Method("container", "GetExtendedACL")
_BOX_TTL = 60
_BOX_GRACE = 600
_ABSENCE_TTL = 5
_NEW_KEYS_PER_SECOND = 20
_RECORDS_TTL = 1
_RECORDS_PATIENCE = 10
_BOXES_AT_ONCE = 8


class _Seen(NamedTuple):
    user: User | None
    valid: range
    """The token's seconds."""
    read_at: float


class NeoFsGuests:
    def __init__(
        self,
        store: Store,
        gate: PrivateKey,
        stranger: Backend,
        options: ConnectOptions,
        roots: Mapping[OwnerId, str],
        owners: Collection[OwnerId],
    ) -> None:
        """`roots` have accounts that the gateway acts for anyway. If there are `owners`, no other is let in."""
        self.backends: dict[str, Delegation] = {}
        self._ledger = store.records
        self._gate = gate
        self._stranger = stranger
        self._client = cast(BaseClient, cast(NeoFsBackend, stranger).storage)
        self._connect = partial(connect, options)
        self._roots = roots
        self._owners = owners
        self._seen: Lru[str, _Seen] = Lru(10_000)
        self._absent: Lru[str, float] = Lru(10_000)
        self._reading: dict[str, asyncio.Task[_Seen]] = {}
        self._tried: Lru[str, bool] = Lru(10_000)
        self._second, self._asked_in_it = 0, 0
        for owner in set(owners) - roots.keys():
            self._delegation(owner)

    def find(self, access_key: str) -> User | None:
        seen = self._seen.get(access_key)
        is_good = seen and time.monotonic() < seen.read_at + _BOX_TTL and int(time.time()) in seen.valid
        return seen.user if seen and is_good else None

    async def fetch(self, access_key: str) -> User | None:
        if address_of(access_key) is None or time.monotonic() < (self._absent.get(access_key) or 0):
            return None
        seen = self._seen.get(access_key)
        if seen is None or time.monotonic() > seen.read_at + _BOX_TTL:
            try:
                seen = await self._read_once(access_key, is_new=seen is None)
            except NeoFsError:
                if seen is None or time.monotonic() > seen.read_at + _BOX_GRACE:
                    raise
        if seen.user and int(time.time()) not in seen.valid:
            raise S3Error(Code.AccessDenied, "The session token of this access key has expired, or is not valid yet.")
        return seen.user

    async def update(self) -> None:
        try:
            if self._ledger.has_news or time.monotonic() > self._ledger.read_at + _RECORDS_TTL:
                await self._ledger.read()
        except (NeoFsError, StoreError) as error:
            log.warning("the list of the users of neofs-s3-gw cannot be read: %s", error)
        records, keys = self._ledger.view(), []
        for name in records.names(_SHELF):
            if (owner := parse_owner_id(name)) not in self._roots and self._delegation(owner):
                keys += [key for key in json.loads(records.get(_SHELF, name) or "[]") if key not in self._tried]
        await bounded_map(self._try, keys, _BOXES_AT_ONCE)

    async def openness(self, container: ContainerId) -> Openness:
        body = container_pb2.GetExtendedACLRequest(container_id=refs_pb2.ContainerID(value=container))
        basic_acl = (await self._client.get_container(container)).basic_acl
        try:
            kind = container_pb2.GetExtendedACLResponse
            return openness(basic_acl, await self._client.query(_GET_EXTENDED_ACL, body, kind, lambda got, _: got.eacl))
        except Refused as error:
            if not str(error).startswith(f"status {Status.EACL_NOT_FOUND:d}:"):
                raise
            return openness(basic_acl, None)

    async def inherited_settings(self, container: Container, owner: str) -> Mapping[str, Json]:
        return {decision.ACL: (await self.openness(container.id)).acl(owner)}

    async def close(self) -> None:
        for task in list(self._reading.values()):
            task.cancel()
        for backend in (*self.backends.values(), self._stranger):
            await backend.close()

    async def _try(self, access_key: str) -> None:
        try:
            await self._read_once(access_key, is_new=False)
            self._tried.put(access_key, True)
        except NeoFsError as error:
            log.warning("the access box %s cannot be read: %s", access_key, error)

    async def _read_once(self, access_key: str, *, is_new: bool) -> _Seen:
        """Made-up keys cost the network a bounded number of calls, and do not hold up those that are in use."""
        if (task := self._reading.get(access_key)) is None:
            if is_new:
                second = int(time.monotonic())
                self._second, self._asked_in_it = second, self._asked_in_it * (second == self._second) + 1
                if self._asked_in_it > _NEW_KEYS_PER_SECOND:
                    raise S3Error(Code.SlowDown)
            task = self._reading[access_key] = asyncio.create_task(self._read(access_key))
            task.add_done_callback(lambda _: self._reading.pop(access_key))
        return await asyncio.shield(task)

    async def _read(self, access_key: str) -> _Seen:
        box = await self._box(access_key)
        root = await self._admit(access_key, box) if box else None
        if box is None or root is None:
            self._seen.pop(access_key)
            self._absent.put(access_key, time.monotonic() + _ABSENCE_TTL)
            return _Seen(None, range(0), 0)
        lifetime = box.token.body.lifetime
        principal = Principal(
            root_arn(account_id(root)), root, None, limits=[Verbs(box.token)], expires_at=lifetime.exp
        )
        user = User(root, access_key, box.secret, principal=principal)
        self._seen.put(access_key, seen := _Seen(user, range(lifetime.nbf, lifetime.exp + 1), time.monotonic()))
        return seen

    async def _box(self, access_key: str) -> Box | None:
        address = address_of(access_key)
        assert address
        payload = b""
        try:
            async with aclosing(self._stranger.get(*address)) as chunks:
                async for chunk in chunks:
                    if len(payload := payload + chunk) > MAX_BOX:
                        return None
        except Refused:
            return None
        return open_box(payload, self._gate)

    async def _admit(self, access_key: str, box: Box) -> str | None:
        """The name of the key's user, unless it is not let in."""
        account = Account(self._gate, box.token)
        if account.owner in self._roots:
            return self._roots[account.owner]
        if (delegation := self._delegation(account.owner)) is None:
            return None
        name = to_text(account.owner)
        if time.time() < box.token.body.lifetime.exp and await delegation.add(access_key, account):
            await self._note(name, access_key, delegation.access_keys)
        return name

    async def _note(self, owner: str, access_key: str, access_keys: list[str]) -> None:
        if access_key in (self._ledger.view().get(_SHELF, owner) or ""):
            return
        try:
            async with asyncio.timeout(_RECORDS_PATIENCE):
                await self._ledger.change(lambda records: records.put(_SHELF, owner, json.dumps(access_keys)))
        except (NeoFsError, StoreError, TimeoutError) as error:
            log.warning("%s cannot be noted for other workers. List it in neofs_s3_gw.owners: %r", owner, error)

    def _delegation(self, owner: OwnerId) -> Delegation | None:
        name = to_text(owner)
        if name not in self.backends:
            if owner not in self._owners and (self._owners or len(self.backends) >= MAX_GUESTS):
                log.info("%s is not let in, since it is not in neofs_s3_gw.owners", name)
                return None
            self.backends[name] = Delegation(owner, self._stranger, self._client, self._connect)
        return self.backends[name]


@asynccontextmanager
async def open_guests(
    store: Store, gate: PrivateKey, options: ConnectOptions, roots: Mapping[OwnerId, str], owners: Collection[OwnerId]
) -> AsyncIterator[NeoFsGuests]:
    """From then on the store has their buckets too."""
    guests = NeoFsGuests(store, gate, await connect(options, Account(gate)), options, roots, owners)
    store.buckets.directory.guests = guests
    try:
        yield guests
    finally:
        await guests.close()
