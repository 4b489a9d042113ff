"""All records, in this process's memory: reading what others have changed, and changing them under a claim."""

import asyncio
import hmac
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

from s3gw.neofs.errors import ContainerNotFound, NameTaken, ObjectNotFound, Unavailable
from s3gw.store.buckets.directory import FORMAT, RECORDS, Directory, Entry
from s3gw.store.buckets.handle import Bucket
from s3gw.store.buckets.settings import SettingsCache
from s3gw.store.buckets.witness import WITNESS
from s3gw.store.errors import BucketLost, SlowDown, Unsupported
from s3gw.store.format.envelopes import Sealer
from s3gw.store.records.draft import Changes, Draft, Shelves, apply
from s3gw.store.records.journal import START, Journal, Place, chain_from, place_of
from s3gw.store.rows import FORMAT_VERSION, TIMESTAMP, Row
from s3gw.store.runtime.context import Context
from s3gw.store.runtime.tasks import SharedRead, cancel_all
from s3gw.store.tables.claims import claim
from s3gw.store.tables.cleanup import tidy
from s3gw.store.tables.container_tables import Volume

T = TypeVar("T")

_BETWEEN_SNAPSHOTS = 200
_RECORDS_PER_CHANGE = 50
"""Many records are worth more changes between snapshots."""
_BATCH = 64
_MAX_WAITING = 1024
_CLAIM_PATIENCE = 20
_LISTING_PAUSE = 0.25


class RecordsLost(BucketLost):
    def __init__(self) -> None:
        super().__init__(
            "The records of users and keys are incomplete on the storage nodes that answer. "
            f"The gateway's operator can run `s3gw doctor` and `s3gw recover {RECORDS}`."
        )


class _Home(NamedTuple):
    volume: Volume
    settings: SettingsCache
    journal: Journal


@dataclass(slots=True)
class _Change:
    work: Callable[[Draft], Any]
    result: Any = None
    failure: Exception | None = None
    is_over: asyncio.Event = field(default_factory=asyncio.Event)


class Ledger:
    def __init__(self, context: Context, directory: Directory) -> None:
        self.version = 0
        """Grows whenever the records in memory change."""
        self.read_at = float("-inf")
        """All changes that were acknowledged before this monotonic time are in memory."""
        self._context = context
        self._directory = directory
        self._home: _Home | None = None
        self._shelves: Shelves = {}
        self._place = START
        self._snapshot_number = 0
        self._signal = b""
        self._reading = SharedRead()
        self._waiting: list[_Change] = []
        self._writer: asyncio.Task[None] | None = None

    def sealer(self, purpose: str) -> Sealer:
        """The same on every gateway of the wallet. It needs no records."""
        return Sealer(self._context.options.master_keys, f"{purpose}/{self._directory.own_backend.owner.hex()}")

    def view(self) -> Draft:
        """What is in memory. It holds until the next `await`."""
        return Draft(self._shelves)

    @property
    def has_news(self) -> bool:
        """Whether a worker of this gateway may have made a change since the last reading."""
        return self._signal != self._context.signal.read()

    async def read(self) -> None:
        """Take in every change that has been acknowledged. Callers that wait together share one search."""
        await self._reading.run(self._read, lambda asked: self.read_at > asked)

    async def change(self, work: Callable[[Draft], T]) -> T:
        """Run `work` on the newest records, with no rival, and store what it changed. It may run more than once.

        What fails or changes nothing takes no claim, and makes no container.
        """
        if not self._would_change(work):
            await self.read()
            result = work(draft := self.view())
            if not draft.changes:
                return result
        if len(self._waiting) >= _MAX_WAITING:
            raise SlowDown("Too many changes are waiting to be stored.")
        self._waiting.append(change := _Change(work))
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write_all())
        await change.is_over.wait()
        if change.failure:
            raise change.failure
        return cast(T, change.result)

    async def bucket(self) -> Bucket | None:
        """The container, for the operator's tools. None until there are records."""
        if (home := await self._find_home()) is None:
            return None
        return Bucket(RECORDS, "", 0, "", await home.settings.current(), home.volume, home.settings)

    async def size(self) -> int:
        """The bytes that the records take on a node, roughly."""
        await self.read()
        return sum(len(name) + len(text) for records in self._shelves.values() for name, text in records.items())

    async def start_afresh(self) -> None:
        """After a loss, go on with no records. Some of them could allow more than all of them did."""
        home = await self._made_home()
        await home.journal.append(self._context.now_ms(), START, {})
        await home.settings.witness.renew()
        self._context.signal.announce()

    async def close(self) -> None:
        await cancel_all(filter(None, [self._writer]))

    def _would_change(self, work: Callable[[Draft], object]) -> bool:
        draft = self.view()
        try:
            work(draft)
        except Exception:
            return False  # It is raised again, unless the newest records have what was missing.
        return bool(draft.changes)

    async def _read(self) -> None:
        started, signal = time.monotonic(), self._context.signal.read()
        home = await self._find_home()
        try:
            if home and (self._place == START or not await self._follow(home.journal, self._place)):
                await self._load(home)
        except (ContainerNotFound, ObjectNotFound) as error:
            raise Unavailable(f"the records are listed, but cannot be read: {error}") from error
        self.read_at, self._signal = started, signal

    async def _load(self, home: _Home) -> None:
        """The witness is stored after the first change, so with one, an empty log is a lost one."""
        journal = home.journal
        snapshots, settings = await asyncio.gather(journal.snapshots(), home.settings.current())
        for place, parts in snapshots:
            if await self._follow(journal, place, parts):
                self._snapshot_number = place.number
                return
        if await self._follow(journal, START, []):
            return
        if snapshots or self._place != START or settings.get(WITNESS) or await self._has_broken_chain(journal):
            raise RecordsLost
        try:
            await home.settings.witness.require()
        except BucketLost:
            raise RecordsLost from None

    @staticmethod
    async def _has_broken_chain(journal: Journal) -> bool:
        """A whole one has just been begun by someone else."""
        changes = await journal.changes_from(START)
        return bool(changes) and chain_from(START, changes) is None

    async def _follow(self, journal: Journal, base: Place, parts: list[Row] | None = None) -> bool:
        """Go on from the snapshot with these `parts`, or else from what is in memory. False if that leads nowhere."""
        known = self._place
        chain = chain_from(base, await journal.changes_from(base))
        if chain is None:
            return False
        newest = place_of(chain[-1]) if chain else base
        if newest.number < known.number:
            return False
        is_new_beginning = bool(chain) and chain[0].ref == START.id
        contents = await journal.read(chain if is_new_beginning else (parts or []) + chain)
        if parts is None and not is_new_beginning:
            shelves = self._shelves
        else:
            shelves, self._snapshot_number = {}, 0
        for changes in contents:
            apply(shelves, changes)
        if contents:
            self._shelves, self._place = shelves, newest
            self.version += 1
        return True

    async def _write_all(self) -> None:
        """Changes that arrive while one is stored share the next claim and the next object."""
        while self._waiting:
            batch, self._waiting = self._waiting[:_BATCH], self._waiting[_BATCH:]
            try:
                await self._write(batch)
            except Exception as failure:
                for each in batch:
                    each.failure = failure
            for each in batch:
                each.is_over.set()

    async def _write(self, batch: list[_Change]) -> None:
        home = await self._made_home()
        async with claim(home.journal.claims, "all", patience=_CLAIM_PATIENCE) as lease:
            await tidy(home.volume, home.journal.claims, lease.state)
            await self.read()
            base, changes = self._place, Changes()
            for each in batch:
                draft = Draft(self._shelves, changes)
                try:
                    each.result, changes = each.work(draft), draft.changes
                except Exception as refusal:
                    each.failure = refusal
            if not changes:
                return
            try:
                place = await lease.commit(partial(home.journal.append, base.number + 1, base, changes))
            finally:
                self._context.signal.announce()
            if self._place == base:
                apply(self._shelves, changes)
                self._place = place
                self.version += 1
        if base == START:
            home.settings.witness.begin()
        home.settings.witness.want()
        self._keep_later(home)

    def _keep_later(self, home: _Home) -> None:
        async def keep() -> None:
            await self.read()
            await home.settings.current()
            journal = home.journal
            if self._is_snapshot_due(journal):
                newest = next(iter(await journal.snapshots()), None)
                self._snapshot_number = newest.place.number if newest else 0
            if self._is_snapshot_due(journal):
                place, shelves = self._place, {shelf: dict(records) for shelf, records in self._shelves.items()}
                await journal.take_snapshot(place, shelves)
                self._snapshot_number, journal.has_older_seal = place.number, False
                await journal.prune()

        if self._is_snapshot_due(home.journal) or not home.settings.witness.is_marked:
            self._context.chores.add(RECORDS, keep)

    def _is_snapshot_due(self, journal: Journal) -> bool:
        since = self._place.number - self._snapshot_number
        if journal.has_older_seal or since < _BETWEEN_SNAPSHOTS:
            return journal.has_older_seal
        return since * _RECORDS_PER_CHANGE >= sum(map(len, self._shelves.values()))

    async def _find_home(self) -> _Home | None:
        if self._home is None and (entry := await self._directory.find_records()):
            self._settle_in(entry)
        return self._home

    async def _made_home(self) -> _Home:
        if home := await self._find_home():
            return home
        options, backend = self._context.options, self._directory.own_backend
        # NNS lets only one gateway have the name, and no stranger can guess it. No release takes it for a bucket's.
        label = f"sthree-records-{hmac.digest(options.master_keys[0], backend.owner, 'sha256')[:16].hex()}"
        attributes = {RECORDS: "1", FORMAT: str(FORMAT_VERSION), TIMESTAMP: str(int(self._context.now()))}
        with suppress(NameTaken):
            container = await backend.create_container(label, attributes, options.placements.get(""))
            return self._settle_in(self._directory.records_entry(container))
        deadline = time.monotonic() + _CLAIM_PATIENCE
        while (home := await self._find_home()) is None:
            if time.monotonic() > deadline:
                raise Unavailable("another gateway has made the container of the records, but it is not listed")
            await asyncio.sleep(_LISTING_PAUSE)
        return home

    def _settle_in(self, entry: Entry) -> _Home:
        if entry.container.attributes[RECORDS] != "1":
            raise Unsupported("The records of users and keys are in a newer format. Upgrade the gateway.")
        if self._home is None:
            volume = Volume(self._context, entry.backend, entry.container, leading_slash=True)
            self._home = _Home(volume, SettingsCache(volume, {}), Journal(volume, self.sealer("records")))
        return self._home
