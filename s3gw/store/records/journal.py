"""The log of the records on the network: numbered changes, and now and then a snapshot of all before them.

Each change names the one that it follows. So a reader either has an unbroken chain, or knows that it has not: a lost
change never passes for one that was not made. Should a write that seemed to fail land beside its successor, the
later of the two counts. Every search needs a quorum.
"""

import asyncio
import json
import secrets
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from s3gw.neofs.errors import Corrupt
from s3gw.store.format.envelopes import Sealer
from s3gw.store.format.key_state import rank
from s3gw.store.records.draft import Changes, Shelves
from s3gw.store.rows import RECORD, UNSTORED, Kind, Row
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.container_tables import Volume
from s3gw.store.tables.row_table import Table

_PART_BYTES = 1 << 19
_PARTS_AT_ONCE = 8


class Place(NamedTuple):
    """A change, by its number and its object ID in hex."""

    number: int = 0
    id: str = ""


START = Place()


class Snapshot(NamedTuple):
    place: Place
    parts: list[Row]


def place_of(change: Row) -> Place:
    return Place(int(change.key), change.id.hex())


def chain_from(base: Place, rows: Sequence[Row]) -> list[Row] | None:
    """The changes that lead from `base` to the newest of `rows`, or from a new beginning. None if one is missing."""
    if not rows:
        return None
    by_id = {row.id.hex(): row for row in rows}
    wanted, chain = max(rows, key=lambda row: (row.key, rank(row))).id.hex(), []
    while wanted not in (base.id, START.id):
        if (row := by_id.pop(wanted, None)) is None:
            return None
        chain.append(row)
        wanted = row.ref
    return chain[::-1]


class Journal:
    def __init__(self, volume: Volume, sealer: Sealer) -> None:
        self._volume = volume
        self._sealer = sealer
        self._changes, self._snapshots, self.claims = (
            Table(volume.context, volume.backend, volume.container.id, RECORD, root, volume.roster)
            for root in ("change/", "snapshot/", "claim/")
        )
        self.has_older_seal = False
        """Whether something that was read needs a master key that no longer seals."""

    async def changes_from(self, place: Place) -> list[Row]:
        """With the one at that place."""
        return await _rows(self._changes, _key(place.number), meta=True)

    async def snapshots(self) -> list[Snapshot]:
        """The whole ones, newest first."""
        rows = await _rows(self._snapshots)
        groups = (list(group) for _, group in groupby(rows, lambda row: row.key.rpartition("/")[0]))
        whole = (parts for parts in groups if len(parts) == parts[0].parts)
        return [Snapshot(Place(_number(parts[0]), parts[0].ref), parts) for parts in whole][::-1]

    async def read(self, rows: Sequence[Row]) -> list[Changes]:
        """Of changes, or of the parts of a snapshot."""
        opened = []
        for row, sealed in zip(rows, await for_each(self._changes.document, rows), strict=True):
            data = self._sealer.open(sealed, self._context_of(row)) if isinstance(sealed, str) else None
            if data is None:
                raise Corrupt(
                    "a record does not open: it is damaged, or sealed by a master key that this gateway lacks"
                )
            self.has_older_seal |= not self._sealer.is_current(sealed)
            opened.append(json.loads(data))
            await asyncio.sleep(0)
        return opened

    async def append(self, number: int, after: Place, changes: Changes) -> Place:
        return place_of(await self._add(self._changes, _key(number), after.id, changes))

    async def take_snapshot(self, place: Place, shelves: Shelves) -> None:
        parts, label = [], f"{_key(place.number)}/{secrets.token_hex(8)}"
        for part in _parts(shelves):
            parts.append(part)
            await asyncio.sleep(0)

        async def add(index: int) -> None:
            await self._add(self._snapshots, f"{label}/{index}", place.id, parts[index], len(parts))

        await for_each(add, range(len(parts)), _PARTS_AT_ONCE)

    async def prune(self) -> None:
        """Keep two snapshots and the changes since the older, so that a reader is never left without its base."""
        numbers = sorted({snapshot.place.number for snapshot in await self.snapshots()})
        if len(numbers) > 1:
            for table in (self._snapshots, self._changes):
                await for_each(table.discard, [row for row in await _rows(table) if _number(row) < numbers[-2]])

    async def _add(self, table: Table, key: str, follows: str, changes: Changes, parts: int = 0) -> Row:
        context = self._volume.context
        row = Row(UNSTORED, key, Kind.VERSION, order=int(context.now() * 1e9), modified=context.now_ms())
        row = row._replace(ref=follows, parts=parts)
        data = json.dumps(changes, separators=(",", ":")).encode()
        sealed = await context.compute(lambda data: self._sealer.seal(data, self._context_of(row)), data)
        return await table.add_document(row, sealed)

    def _context_of(self, row: Row) -> str:
        """A node cannot pass a record off as another."""
        return f"{self._volume.container.id.hex()} {row.key} {row.ref} {row.parts}"


async def _rows(table: Table, start: str = "", *, meta: bool = False) -> list[Row]:
    rows, position = await table.page("", prefix=True, after=table.before(start), meta=meta, strict=True)
    while position is not None:
        more, position = await table.page("", prefix=True, after=position, meta=meta, strict=True)
        rows += more
    return [row for row in rows if row.kind is Kind.VERSION and row.key[:16].isdecimal()]


def _key(number: int) -> str:
    return f"{number:016}"


def _number(row: Row) -> int:
    return int(row.key[:16])


def _parts(shelves: Shelves) -> Iterator[Changes]:
    part: Changes = {}
    size = 0
    for shelf, records in shelves.items():
        for name, text in records.items():
            if size > _PART_BYTES:
                yield part
                part, size = {}, 0
            part.setdefault(shelf, {})[name] = text
            size += len(name) + len(text)
    yield part
