"""Look-ups in the index. Each is a few B-tree seeks, unless it says otherwise."""

import sqlite3
from collections.abc import Callable

from s3gw.neofs.errors import ContainerNotFound, Corrupt, ObjectNotFound, ObjectRemoved
from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId, to_text
from s3gw.node.engine.records import Kind, Stored, StoredContainer

STORED = ", ".join(f"o.{column}" for column in Stored._fields)
_OBJECT = "containers c JOIN objects o ON o.container = c.number"
_WHERE_ADDRESS = "WHERE c.id = ? AND c.body IS NOT NULL AND o.id = ?"
_FIND = f"SELECT {STORED} FROM {_OBJECT} {_WHERE_ADDRESS}"
_LOAD = f"SELECT b.envelope, b.payload, {STORED} FROM {_OBJECT} JOIN bodies b ON b.object = o.number {_WHERE_ADDRESS}"
_HEAD = _LOAD.replace("b.payload", "NULL")

Part = tuple[ObjectId, int, int]
"""A piece of a split object: its ID, its size, and the offset in the parent at which it stops."""


class Catalog:
    def __init__(self, db: sqlite3.Connection, epoch: Callable[[], int]) -> None:
        self.db = db
        self.epoch = epoch

    def container(self, container: ContainerId) -> StoredContainer:
        row = self.db.execute(
            "SELECT number, owner, body, indexed FROM containers WHERE id = ? AND body IS NOT NULL", (container,)
        ).fetchone()
        if row is None:
            raise ContainerNotFound("container not found")
        number, owner, body, indexed = row
        return StoredContainer(number, container, owner, body, tuple(indexed.split("\0")))

    def containers(self, owner: OwnerId | None) -> list[ContainerId]:
        """Those of one owner, or all."""
        if owner is None:
            rows = self.db.execute("SELECT id FROM containers WHERE body IS NOT NULL")
        else:
            rows = self.db.execute("SELECT id FROM containers WHERE owner = ?", (owner,))
        return [container for (container,) in rows]

    def find(self, container: ContainerId, object_id: ObjectId) -> Stored | None:
        """The object, alive or dead."""
        row = self.db.execute(_FIND, (container, object_id)).fetchone()
        return None if row is None else Stored._make(row)

    def alive(self, container: ContainerId, object_id: ObjectId) -> Stored:
        """The object, or an error that says why there is none."""
        stored = self.find(container, object_id)
        if stored is None or stored.until < self.epoch():
            raise self._absence(container, object_id)
        return stored

    def load(self, container: ContainerId, object_id: ObjectId, *, payload: bool) -> tuple[Stored, bytes, bytes | None]:
        """Like `alive`, with the envelope and, if it is wanted and lies in the database, the payload."""
        row = self.db.execute(_LOAD if payload else _HEAD, (container, object_id)).fetchone()
        if row is not None and (stored := Stored._make(row[2:])).until >= self.epoch():
            return stored, row[0], row[1]
        raise self._absence(container, object_id)

    def is_removed(self, container: ContainerId, object_id: ObjectId) -> bool:
        """Whether a live tombstone names it."""
        row = self.db.execute(
            "SELECT 1 FROM marks WHERE container = ? AND target = ? AND kind = ? AND until >= ?",
            (self.container(container).number, object_id, Kind.TOMBSTONE, self.epoch()),
        ).fetchone()
        return row is not None

    def family(self, container: ContainerId, family: bytes, kind: Kind | None = None) -> list[Stored]:
        """The live members of a family. Without `kind`, that is as many rows as the object has pieces."""
        kinds = (min(Kind), max(Kind)) if kind is None else (kind, kind)
        rows = self.db.execute(
            f"SELECT {STORED} FROM objects o INDEXED BY objects_by_family"
            " WHERE container = ? AND family = ? AND kind BETWEEN ? AND ? AND until >= ?",
            (self.container(container).number, family, *kinds, self.epoch()),
        )
        return [Stored._make(row) for row in rows]

    def parts(self, parent: Stored, start: int, stop: int, limit: int) -> list[Part]:
        """The first pieces of a linked parent that hold any of the bytes from `start` to `stop`."""
        parts = []
        rows = self.db.execute(
            "SELECT id, size, stop FROM parts WHERE parent = ? AND stop > ? ORDER BY stop LIMIT ?",
            (parent.number, start, limit),
        )
        for part in rows:
            parts.append(part)
            if part[2] >= stop:
                break
        rows.close()
        return parts

    def unlinked_parts(self, container: ContainerId, parent: Stored) -> list[Part]:
        """All pieces of a parent that has no link, found by a walk back from the last. One look-up per piece."""
        parts, stop, step = [], parent.size, parent.last
        while step is not None:
            piece = self.alive(container, step)
            parts.append((piece.id, piece.size, stop))
            stop, step = stop - piece.size, piece.previous
        if stop != 0:
            raise Corrupt(f"the pieces of {to_text(parent.id)} do not add up to its length")
        return parts[::-1]

    def _absence(self, container: ContainerId, object_id: ObjectId) -> ObjectNotFound:
        if self.is_removed(container, object_id):
            return ObjectRemoved("object already removed")
        return ObjectNotFound("object not found")
