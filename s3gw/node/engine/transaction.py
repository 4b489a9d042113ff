"""Every change to the index, and the rules that hold in all dialects.

Many requests share one transaction and there are no savepoints, so a method raises `Refused` only
before its first write.
"""

import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, chain
from pathlib import Path
from typing import Any

from s3gw.neofs.errors import ContainerNotFound, NameTaken, ObjectLocked, ObjectRemoved, Refused
from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId
from s3gw.node.engine.catalog import Catalog
from s3gw.node.engine.records import (
    FOREVER,
    MAX_INDEXES,
    REMOVED,
    Arrival,
    Kind,
    Record,
    StoredContainer,
    pack_fields,
    unpack_fields,
)

_ALWAYS_INDEXED = "FilePath"

_MARKS = ", ".join(
    f"(SELECT ifnull(max(until), {REMOVED}) FROM marks WHERE container = ?1 AND target = ?2 AND kind = {kind})"
    for kind in (Kind.TOMBSTONE, Kind.LOCK)
)
_STANDING = f"SELECT (SELECT until FROM objects WHERE container = ?1 AND id = ?2), {_MARKS}"
_TARGET = f"SELECT (SELECT kind FROM objects WHERE container = ?1 AND id = ?2), {_MARKS}"

_KNOWN = """
SELECT column2 FROM (VALUES {}) WHERE EXISTS (SELECT 1 FROM objects WHERE container = column1 AND id = column2)
    OR EXISTS (SELECT 1 FROM marks WHERE container = column1 AND target = column2)
"""

# A failure rolls the whole transaction back, so OR FAIL spares SQLite a journal for each statement.
_INSERT_OBJECTS = """
INSERT OR FAIL INTO objects (container, id, kind, size, until, physical, blob, family, previous, parent, owns, fields)
VALUES {}
"""
_ROWS_PER_STATEMENT = 32
_DELETE_ENTRY = "DELETE FROM entries WHERE list = ? AND value = ? AND id = ?"

# A locked piece outlives its parent, until its lock ends.
_END_LIFE = f"""
UPDATE objects SET until = min(until, (
    SELECT ifnull(max(until), {REMOVED}) FROM marks
    WHERE container = objects.container AND target = objects.id AND kind = {Kind.LOCK}
))
"""


class LockOnIrregular(Refused):
    """Only regular objects can be locked."""


class Transaction(Catalog):
    """Sees its own writes, and one epoch throughout."""

    def __init__(self, db: sqlite3.Connection, epoch: int, *, keep_dead_entries: bool) -> None:
        """Dead entries slow searches down, so they wait for the collector only to imitate a real node."""
        super().__init__(db, lambda: epoch)
        self._keep_dead_entries = keep_dead_entries
        self.staged: list[Path] = []
        """Files that take the numbers from `next_blob()` on, if this commits."""
        self._containers: dict[ContainerId, StoredContainer] = {}

    def container(self, container: ContainerId) -> StoredContainer:
        if container not in self._containers:
            self._containers[container] = super().container(container)
        return self._containers[container]

    def next_blob(self) -> int:
        return int(self.db.execute("SELECT next_blob FROM node").fetchone()[0])

    def write_off(self, litter: Sequence[int]) -> None:
        """Send files that were never committed to the trash, and skip their numbers."""
        # Staged files have been promised their numbers, and the writer has made way for them already.
        if litter and not self.staged:
            self.db.executemany("INSERT INTO trash VALUES (?)", zip(litter))
            self.db.execute("UPDATE node SET next_blob = ?", (max(litter) + 1,))

    def create_container(self, container: ContainerId, owner: OwnerId, name: str | None, body: bytes) -> None:
        """Repeating it changes nothing."""
        known = self.db.execute("SELECT body IS NULL FROM containers WHERE id = ?", (container,)).fetchone()
        if known == (True,):
            raise Refused("container was previously deleted")
        if known:
            return
        if self.db.execute("SELECT 1 FROM containers WHERE name = ?", (name,)).fetchone():
            raise NameTaken("name is already taken")
        self.db.execute(
            "INSERT INTO containers (id, owner, name, body, indexed) VALUES (?, ?, ?, ?, ?)",
            (container, owner, name, body, _ALWAYS_INDEXED),
        )

    def update_container(self, container: ContainerId, body: bytes) -> None:
        self._change_container(container, "body = ?", body)

    def delete_container(self, container: ContainerId) -> None:
        self._change_container(container, "owner = NULL, name = NULL, body = NULL, draining = 1")

    def add_index(self, container: ContainerId, field: str) -> None:
        """Index a field from now on, and in the objects that exist. This reads the whole container."""
        indexed = self.container(container).indexed
        if field in indexed:
            return
        if len(indexed) == MAX_INDEXES:
            raise Refused(f"a container has at most {MAX_INDEXES} indexes")
        self._change_container(container, "indexed = ?", "\0".join((*indexed, field)))
        home = self.container(container)
        rows = self.db.execute(
            "SELECT number, id, fields FROM objects WHERE container = ? AND instr(CAST(fields AS BLOB), ?)",
            (home.number, field.encode() + b"\0"),
        )
        index = home.index_of(field)
        values = ((unpack_fields(fields).get(field), object_id, number) for number, object_id, fields in rows)
        self.db.executemany(
            "INSERT INTO entries VALUES (?, ?, ?, ?)",
            ((index, value.encode(), object_id, number) for value, object_id, number in values if value is not None),
        )

    def add(self, record: Record, payload: bytes | Path) -> None:
        """Store an object, with what it publishes, removes or locks. Repeating it changes nothing."""
        home = self.container(record.container)
        lineage = [record]
        while lineage[-1].parent is not None:
            lineage.append(lineage[-1].parent)
        standings = [self._standing(home, member) for member in lineage]
        if (until := standings[0][0]) is not None and until >= self.epoch():
            return
        for target in record.targets:
            self._check_target(home, record, target)

        for member, (until, locked_until) in zip(lineage, standings, strict=True):
            if until is not None:
                if until >= self.epoch():
                    continue
                self._forget(home, member.id)  # A dead object with this ID awaits the collector.
            self._insert([Arrival(member, payload if member is record else None, max(member.expires, locked_until))])
        for member in lineage[:-1]:
            self._publish(home, member)
        for target in record.targets:
            self._mark(home, record, target)

    def add_new(self, arrivals: Sequence[Arrival]) -> set[ObjectId]:
        """Store objects that have no parent and no targets, and tell which. Any with a history are left to `add`.

        It takes four statements for all of them. Each statement hands the GIL to the event loop and back, which
        costs more than its work.
        """
        numbers = {}
        for container in {arrival.record.container for arrival in arrivals}:
            with suppress(ContainerNotFound):
                numbers[container] = self.container(container).number
        new = {
            arrival.record.id: arrival
            for arrival in arrivals
            if arrival.record.container in numbers and arrival.until >= self.epoch()
        }
        addresses = [(numbers[arrival.record.container], object_id) for object_id, arrival in new.items()]
        known_ids, _ = self._execute_on_rows(_KNOWN, addresses)
        for (known,) in known_ids:
            del new[known]
        if new:
            self._insert(list(new.values()))
        return set(new)

    def end_family(self, container: ContainerId, family: bytes) -> None:
        """Remove pieces without a tombstone."""
        self._end_family(self.container(container).number, family)

    def purge(self, numbers: Sequence[int]) -> None:
        """Delete objects for good. Their files go to the trash, and the families that they own die."""
        chosen = f"IN ({','.join(map(str, numbers))})"
        rows = self.db.execute(
            "SELECT c.number, c.indexed, c.draining, o.id, o.owns, o.parent, o.fields"
            f" FROM objects o JOIN containers c ON c.number = o.container WHERE o.number {chosen}"
        ).fetchall()
        entries = []
        for container, indexed, draining, object_id, owns, parent, packed in rows:
            entries += _entries(container, indexed.split("\0"), unpack_fields(packed), object_id)
            if owns is not None and not draining:
                self._end_family(container, owns)
            if parent is not None:
                self._disown(container, object_id, parent)
        self.db.executemany(_DELETE_ENTRY, entries)
        self.db.execute(f"INSERT INTO trash SELECT blob FROM objects WHERE number {chosen} AND blob IS NOT NULL")
        self.db.execute(f"DELETE FROM parts WHERE parent {chosen}")
        self.db.execute(f"DELETE FROM bodies WHERE object {chosen}")
        self.db.execute(f"DELETE FROM objects WHERE number {chosen}")

    def _change_container(self, container: ContainerId, assignments: str, *values: object) -> None:
        number = self.container(container).number
        self.db.execute(f"UPDATE containers SET {assignments} WHERE number = ?", (*values, number))
        del self._containers[container]

    def _standing(self, home: StoredContainer, record: Record) -> tuple[int | None, int]:
        """The last epochs of the stored object with this ID, if there is one, and of its locks."""
        until, removed_until, locked_until = self.db.execute(_STANDING, (home.number, record.id)).fetchone()
        if removed_until >= self.epoch():
            raise ObjectRemoved("object already removed")
        if max(record.expires, locked_until) < self.epoch():
            raise Refused(f"object has expired: attribute: {record.expires}, current: {self.epoch()}")
        return until, locked_until

    def _check_target(self, home: StoredContainer, record: Record, target: ObjectId) -> None:
        kind, removed_until, locked_until = self.db.execute(_TARGET, (home.number, target)).fetchone()
        if record.kind == Kind.LOCK:
            if kind not in (None, Kind.REGULAR):
                raise LockOnIrregular("locking non-regular object is forbidden")
            if removed_until >= self.epoch():
                raise ObjectRemoved("object already removed")
        elif kind in (Kind.LOCK, Kind.TOMBSTONE):
            raise Refused(f"tombstone target is {Kind(kind).name}")
        elif locked_until >= self.epoch():
            raise ObjectLocked("object is locked")

    def _insert(self, arrivals: Sequence[Arrival]) -> None:
        objects = []
        for record, payload, until in arrivals:
            blob = None
            if isinstance(payload, Path):
                blob = self.next_blob() + len(self.staged)
                self.staged.append(payload)
            kin = record.family, record.previous, record.parent and record.parent.id, record.owns
            body = int(record.kind), record.size, min(until, FOREVER), int(payload is not None), blob
            objects.append(
                (self.container(record.container).number, record.id, *body, *kin, pack_fields(record.fields))
            )
        _, last_number = self._execute_on_rows(_INSERT_OBJECTS, objects)

        bodies, entries = [], []
        for number, (record, payload, _) in enumerate(arrivals, last_number - len(arrivals) + 1):
            home = self.container(record.container)
            bodies.append((number, record.envelope, None if isinstance(payload, Path) else payload))
            entries += [(*entry, number) for entry in _entries(home.number, home.indexed, record.fields, record.id)]
        self._execute_on_rows("INSERT OR FAIL INTO bodies VALUES {}", bodies)
        self._execute_on_rows("INSERT OR FAIL INTO entries VALUES {}", entries)

    def _execute_on_rows(self, sql: str, rows: Sequence[Sequence[object]]) -> tuple[list[Any], int]:
        """What the statement returns, and the last row number that it gave out.

        `rows` take the place of the braces. Few go into one statement, so that all its forms stay compiled.
        """
        found: list[Any] = []
        last_number = 0
        for start in range(0, len(rows), _ROWS_PER_STATEMENT):
            some = rows[start : start + _ROWS_PER_STATEMENT]
            slots = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
            cursor = self.db.execute(sql.format(slots), tuple(chain.from_iterable(some)))
            last_number = cursor.lastrowid or 0
            found += cursor
        return found, last_number

    def _forget(self, home: StoredContainer, object_id: ObjectId) -> None:
        # What it owned is spared: the new object with this ID owns the same.
        ((number,),) = self.db.execute(
            "UPDATE objects SET owns = NULL, parent = NULL WHERE container = ? AND id = ? RETURNING number",
            (home.number, object_id),
        )
        self.purge([number])

    def _publish(self, home: StoredContainer, record: Record) -> None:
        """Note that the record leads to its parent's payload. The first link, and the first last piece, stay."""
        assert record.parent is not None
        route = "link" if record.children else "last"
        parents = self.db.execute(
            f"UPDATE objects SET {route} = ? WHERE container = ? AND id = ? AND {route} IS NULL AND NOT physical"
            " RETURNING number",
            (record.id, home.number, record.parent.id),
        ).fetchall()
        for (parent,) in parents:
            stops = accumulate(size for _, size in record.children)
            self.db.executemany(
                "INSERT INTO parts VALUES (?, ?, ?, ?)",
                (
                    (parent, stop, size, child)
                    for (child, size), stop in zip(record.children, stops, strict=True)
                    if size
                ),
            )

    def _mark(self, home: StoredContainer, record: Record, target: ObjectId) -> None:
        until = min(record.expires, FOREVER)
        self.db.execute("INSERT INTO marks VALUES (?, ?, ?, ?)", (home.number, target, int(record.kind), until))
        if record.kind == Kind.LOCK:
            self.db.execute(
                "UPDATE objects SET until = max(until, ?) WHERE container = ? AND id = ? AND until >= ?",
                (until, home.number, target, self.epoch()),
            )
            return
        for owns, parent, packed in self.db.execute(
            f"UPDATE objects SET until = {REMOVED} WHERE container = ? AND id = ? RETURNING owns, parent, fields",
            (home.number, target),
        ).fetchall():
            if not self._keep_dead_entries:
                self.db.executemany(_DELETE_ENTRY, _entries(home.number, home.indexed, unpack_fields(packed), target))
            if owns is not None:
                self._end_family(home.number, owns)
            if parent is not None:
                self._disown(home.number, target, parent)

    def _end_family(self, container: int, top: bytes) -> None:
        """End the first piece and all that name it, at any depth. As on a real node, no references are counted."""
        pending, seen = {top}, set()
        while pending:
            seen.add(family := pending.pop())
            for member in ("id", "family"):
                owned = self.db.execute(
                    f"{_END_LIFE} WHERE container = ? AND {member} = ? AND until >= ? RETURNING owns, until",
                    (container, family, self.epoch()),
                ).fetchall()
                pending.update(owns for owns, until in owned if until < self.epoch() and owns is not None)
            pending -= seen

    def _disown(self, container: int, carrier: ObjectId, parent: ObjectId) -> None:
        """A link or a last piece is gone. A parent that nothing leads to goes too, but not its pieces."""
        where = "WHERE container = ?1 AND id = ?2 AND NOT physical"
        self.db.execute(
            f"DELETE FROM parts WHERE parent = (SELECT number FROM objects {where} AND link = ?3)",
            (container, parent, carrier),
        )
        self.db.execute(
            f"UPDATE objects SET link = nullif(link, ?3), last = nullif(last, ?3) {where}", (container, parent, carrier)
        )
        self.db.execute(
            f"UPDATE objects SET until = {REMOVED}, owns = NULL {where}"
            " AND link IS NULL AND last IS NULL AND until >= ?3",
            (container, parent, self.epoch()),
        )


def _entries(
    container: int, indexed: Sequence[str], fields: Mapping[str, str], object_id: ObjectId
) -> list[tuple[int, bytes, ObjectId]]:
    lists = enumerate(indexed, container * MAX_INDEXES)
    return [(number, fields[field].encode(), object_id) for number, field in lists if field in fields]
