"""Ordered, seekable searches, made from what FrostFS offers: unordered IDs, and one Head for each.

A search asks the network anew, and so sees every acknowledged write, unless all of these hold:

- it is for a prefix and has a position, so it continues a listing;
- this process has searched for that prefix, found more than `MIN_SNAPSHOT` objects, and not yet served their end;
- that search ended less than a millisecond per object ago, and less than `MAX_SNAPSHOT_AGE` seconds.

Then it reads that search's snapshot, which also has every write since acknowledged to this process. Tying the age to
the size keeps the share of time spent on searching constant, and leaves small buckets exact.
"""

import asyncio
import time
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from s3gw.neofs.backend import Hit, Page, Query
from s3gw.neofs.errors import ObjectNotFound, ObjectRemoved, Unavailable
from s3gw.neofs.ids import ID_SIZE, ContainerId, ObjectId

MIN_SNAPSHOT = 256
MAX_SNAPSHOT_AGE = 300.0
_AGE_PER_OBJECT = 0.001
_MAX_SNAPSHOTS = 64
_HEADS_IN_FLIGHT = 16
_CACHED_HEADS_PER_TURN = 200
_ROUNDS = 8
_SORTED_ON_LOOP = 2000
_TOO_BUSY = "objects are being removed faster than a search can read their headers"

Fields = Mapping[str, str]
"""An object's attributes, and the `$Object:` columns."""


class Source(Protocol):
    async def find(self, container: ContainerId, attribute: str, value: str, prefix: bool) -> set[ObjectId]:
        """One search on the network."""

    async def fields(self, container: ContainerId, object_id: ObjectId) -> Fields:
        """From a cache, or else a Head."""


_Scope = tuple[ContainerId, str, str]


@dataclass(slots=True, eq=False)
class _Snapshot:
    scope: _Scope
    started: float
    entries: list[bytes] = field(default_factory=list)
    """Sorted; see `_entry`."""
    complete: bool = True
    expires: float = float("inf")
    added: list[bytes] = field(default_factory=list)
    removed: set[ObjectId] = field(default_factory=set)

    def following(self, query: Query) -> list[ObjectId]:
        """The IDs of the query's page, and of one object more if there is one."""
        while self.added:
            entry = self.added.pop()
            place = bisect_left(self.entries, entry)
            if self.entries[place : place + 1] != [entry]:
                self.entries.insert(place, entry)
        ids = []
        start = bisect_right(self.entries, _entry(*query.after)) if query.after else 0
        for place in range(start, len(self.entries)):
            if (object_id := _id_of(self.entries[place])) not in self.removed:
                ids.append(object_id)
                if len(ids) > query.limit:
                    break
        return ids


class Index:
    """Keeps snapshots of `capacity` objects in all, or a single larger one."""

    def __init__(self, source: Source, capacity: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._source = source
        self._capacity = capacity
        self._clock = clock
        self._kept: dict[_Scope, _Snapshot] = {}
        """Expired ones too: they spare the next search its Heads and most of its sorting."""
        self._building: set[_Snapshot] = set()

    async def search(self, container: ContainerId, query: Query) -> Page:
        snapshot = self._kept.get((container, query.columns[0], query.value)) if query.prefix and query.after else None
        unreadable: dict[ObjectId, ObjectNotFound] = {}
        for _ in range(_ROUNDS):
            if snapshot is None or snapshot.expires <= self._clock():
                snapshot = await self._build(container, query, unreadable)
            ids = snapshot.following(query)
            more = len(ids) > query.limit
            del ids[query.limit :]
            hits = await self._hits(container, ids, query.columns, unreadable)
            if len(hits) == len(ids):
                break
            snapshot = None
        else:
            raise Unavailable(_TOO_BUSY)
        if not more:
            snapshot.expires = 0
        return Page(hits, more, snapshot.complete)

    def note_stored(self, container: ContainerId, object_id: ObjectId, fields: Fields) -> None:
        for snapshot in self._watching(container):
            _, attribute, prefix = snapshot.scope
            if attribute in fields and fields[attribute].startswith(prefix):
                snapshot.added.append(_entry(fields[attribute].encode(), object_id))

    def note_removed(self, container: ContainerId, members: Collection[ObjectId]) -> None:
        for snapshot in self._watching(container):
            snapshot.removed.update(members)

    def forget(self, container: ContainerId) -> None:
        self._kept = {scope: snapshot for scope, snapshot in self._kept.items() if scope[0] != container}

    def _watching(self, container: ContainerId) -> list[_Snapshot]:
        now = self._clock()
        snapshots = (*self._kept.values(), *self._building)
        return [snapshot for snapshot in snapshots if snapshot.scope[0] == container and snapshot.expires > now]

    async def _build(
        self, container: ContainerId, query: Query, unreadable: dict[ObjectId, ObjectNotFound]
    ) -> _Snapshot:
        snapshot = _Snapshot((container, query.columns[0], query.value), self._clock())
        if not query.prefix:
            await self._fill(snapshot, query, [], unreadable)
            return snapshot
        previous = self._kept.get(snapshot.scope)
        self._building.add(snapshot)
        try:
            await self._fill(snapshot, query, list(previous.entries) if previous else [], unreadable)
        finally:
            self._building.remove(snapshot)
        snapshot.expires = self._clock() + min(MAX_SNAPSHOT_AGE, _AGE_PER_OBJECT * len(snapshot.entries))
        self._keep(snapshot)
        return snapshot

    async def _fill(
        self, snapshot: _Snapshot, query: Query, entries: list[bytes], unreadable: dict[ObjectId, ObjectNotFound]
    ) -> None:
        """An object that goes between the search and its Head may have a successor, which only a new search shows."""
        container, attribute, _ = snapshot.scope

        def add(object_id: ObjectId, fields: Fields) -> None:
            value = fields.get(attribute, "")
            matches = value.startswith(query.value) if query.prefix else value == query.value
            if value and matches and "\0" not in value:
                entries.append(_entry(value.encode(), object_id))

        for _ in range(_ROUNDS):
            ids = await self._source.find(container, attribute, query.value, query.prefix)
            large = len(ids) + len(entries) > _SORTED_ON_LOOP
            entries, new = await asyncio.to_thread(_sift, entries, ids) if large else _sift(entries, ids)
            if settled := await self._visit(container, new - unreadable.keys(), add, unreadable):
                break
        if not settled and not query.prefix:
            raise Unavailable(_TOO_BUSY)
        snapshot.entries = await asyncio.to_thread(sorted, entries) if large else sorted(entries)
        # What is still listed, and is neither readable nor removed, lies on a node that does not answer.
        lost = (object_id in ids for object_id, error in unreadable.items() if not isinstance(error, ObjectRemoved))
        snapshot.complete = settled and not any(lost)
        snapshot.removed.update(unreadable)

    def _keep(self, snapshot: _Snapshot) -> None:
        rival = self._kept.pop(snapshot.scope, None)
        newest = rival if rival and rival.started > snapshot.started else snapshot
        if len(newest.entries) <= MIN_SNAPSHOT:
            return
        self._kept[newest.scope] = newest
        total = sum(len(kept.entries) for kept in self._kept.values())
        while len(self._kept) > 1 and (total > self._capacity or len(self._kept) > _MAX_SNAPSHOTS):
            total -= len(self._kept.pop(next(iter(self._kept))).entries)

    async def _hits(
        self,
        container: ContainerId,
        ids: Sequence[ObjectId],
        columns: Sequence[str],
        unreadable: dict[ObjectId, ObjectNotFound],
    ) -> list[Hit]:
        """Leaves out an object that is gone, if its header has left the cache."""
        values = {}

        def add(object_id: ObjectId, fields: Fields) -> None:
            values[object_id] = [fields.get(column, "") for column in columns]

        await self._visit(container, ids, add, unreadable)
        return [(object_id, values[object_id]) for object_id in ids if object_id in values]

    async def _visit(
        self,
        container: ContainerId,
        ids: Collection[ObjectId],
        visit: Callable[[ObjectId, Fields], None],
        unreadable: dict[ObjectId, ObjectNotFound],
    ) -> bool:
        """Show `visit` the fields of each object. False if some had to be added to `unreadable` instead."""
        known_unreadable = len(unreadable)
        queue = enumerate(ids, 1)

        async def work() -> None:
            for number, object_id in queue:
                try:
                    visit(object_id, await self._source.fields(container, object_id))
                except ObjectNotFound as error:
                    unreadable[object_id] = error
                if number % _CACHED_HEADS_PER_TURN == 0:
                    await asyncio.sleep(0)

        if len(ids) <= 1:
            await work()
        else:
            workers = [asyncio.create_task(work()) for _ in range(min(len(ids), _HEADS_IN_FLIGHT))]
            try:
                await asyncio.gather(*workers)
            finally:
                for worker in workers:
                    worker.cancel()
        return len(unreadable) == known_unreadable


def _entry(value: bytes, object_id: bytes) -> bytes:
    """Sorts by value and then by ID, since no value holds NUL, in a third of the memory of a tuple."""
    return value + b"\0" + object_id


def _id_of(entry: bytes) -> ObjectId:
    return ObjectId(entry[-ID_SIZE:])


def _sift(entries: Iterable[bytes], ids: set[ObjectId]) -> tuple[list[bytes], set[ObjectId]]:
    """The entries that are still listed, and the IDs that have no entry."""
    listed = [entry for entry in entries if entry[-ID_SIZE:] in ids]
    return listed, ids.difference(map(_id_of, listed))
