"""Ordered walks over a container.

Each is one SQL statement, and so sees one moment. A page that thins out folders takes two, and no key is in both.
"""

import heapq
from collections.abc import Generator, Iterator
from contextlib import closing

from s3gw.neofs.backend import Hit, Page, Query
from s3gw.neofs.errors import ContainerNotFound
from s3gw.node.engine.catalog import Catalog
from s3gw.node.engine.records import FOREVER, Entry, StoredContainer, read_columns, unpack_fields

_IN_RANGE = "e.list = ? AND (e.value, e.id) > (?, ?) AND e.value < ?"
_ORDER = "ORDER BY e.value, e.id"
# No row if the container is gone, and one row of NULLs if the range is empty.
_SEEK = f"""
SELECT e.id, CASE WHEN o.until >= ? THEN o.fields END
FROM containers c LEFT JOIN entries e ON {_IN_RANGE} LEFT JOIN objects o ON o.number = e.object
WHERE c.number = ? AND c.owner IS NOT NULL {_ORDER}
"""
# The rows of each value in turn, but after a live one in a folder, the next value is the first past that folder.
# SQLite makes them as they are asked for. The plus keeps it from scanning the range for each value.
_SKIP = """
WITH RECURSIVE firsts (value) AS (
    SELECT min(value) FROM entries WHERE list = :list AND value > :low
    UNION ALL
    SELECT (
        SELECT min(value) FROM entries WHERE list = :list AND value > iif(
            instr(substr(f.value, :skip + 1), :delimiter) AND EXISTS (
                SELECT 1 FROM entries e CROSS JOIN objects o ON o.number = e.object
                WHERE e.list = :list AND e.value = f.value AND o.until >= :epoch
            ),
            CAST(
                substr(f.value, 1, :skip + instr(substr(f.value, :skip + 1), :delimiter) - 1) || :delimiter || x'ff'
                AS BLOB
            ),
            f.value
        )
    ) FROM firsts f WHERE f.value < :high
)
SELECT e.id, CASE WHEN o.until >= :epoch THEN o.fields END
FROM firsts f CROSS JOIN entries e ON e.list = :list AND e.value = f.value CROSS JOIN objects o ON o.number = e.object
WHERE +f.value < :high
"""
_ENTRY = "SELECT o.id, o.until >= ?, o.physical, b.envelope"
_BODIES = "CROSS JOIN bodies b ON b.object = o.number"


def seek(
    catalog: Catalog, home: StoredContainer, query: Query, step_limit: int, patience: int = FOREVER
) -> Page | None:
    """A page from the index of the first column. None if more than `patience` dead rows are in the way."""
    hits: list[Hit] = []
    columns, limit, delimiter, fruitless = query.columns, query.limit, query.delimiter, 0
    if query.after is not None and query.after.value < query.value.encode():
        return Page(hits, False, True)  # A real node's scan ends at the first row outside the range.
    epoch, (index, low, after, high) = catalog.epoch(), _bounds(home, query)
    rows = catalog.db.execute(_SEEK, (epoch, index, low, after, high, home.number))
    try:
        for object_id, packed in rows:
            if packed is not None:
                values = read_columns(packed, columns)
                if delimiter and hits and (folder := _shared_folder(hits[-1][1][0], values[0], query)):
                    bounds = {"list": index, "low": folder.encode() + b"\xff", "high": high, "epoch": epoch}
                    rows.execute(_SKIP, bounds | {"skip": len(query.value.encode()), "delimiter": delimiter.encode()})
                    delimiter = ""
                elif len(hits) == limit:
                    return Page(hits, True, True)
                else:
                    hits.append((object_id, values))
                fruitless = 0
            elif object_id is None or (fruitless := fruitless + 1) == step_limit:
                return Page([], False, True)
            elif (patience := patience - 1) < 0:
                return None
    finally:
        rows.close()
    if not hits and not fruitless:
        raise ContainerNotFound("container not found")
    return Page(hits, False, True)


def summary(catalog: Catalog, home: StoredContainer, query: Query) -> tuple[int, ...]:
    """Numbers that change whenever the live rows in a query's range do, since an object's number never returns."""
    sql = f"""
        SELECT coalesce(max(e.object), 0), coalesce(sum(iif(o.until >= ?, e.object, 0)), 0)
        FROM entries e CROSS JOIN objects o ON o.number = e.object WHERE {_IN_RANGE}
    """
    return tuple(catalog.db.execute(sql, (catalog.epoch(), *_bounds(home, query))).fetchone())


def moment(catalog: Catalog) -> tuple[int, ...]:
    """Numbers that change whenever any object comes, is removed, or may have expired."""
    last = catalog.db.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = 'objects'").fetchone()
    return catalog.epoch(), last[0] or 0


def _shared_folder(one: str, other: str, query: Query) -> str:
    """The folder that two different values are both in, if any."""
    cut = one.find(query.delimiter, len(query.value))
    folder = one[: cut + len(query.delimiter)]
    return folder if cut >= 0 and one != other and other.startswith(folder) else ""


def seek_unindexed(catalog: Catalog, home: StoredContainer, query: Query) -> Page:
    """The same page from a pass over the whole container, for when no index can be made."""
    low, after, high = _range(query)

    def matches() -> Iterator[tuple[bytes, Hit]]:
        for object_id, packed in catalog.db.execute(
            "SELECT id, fields FROM objects WHERE container = ? AND until >= ?", (home.number, catalog.epoch())
        ):
            fields = unpack_fields(packed)
            value = fields.get(query.columns[0], "").encode()
            if value and (low, after) < (value, object_id) and value < high:
                yield value, (object_id, [fields.get(column, "") for column in query.columns])

    first = heapq.nsmallest(query.limit + 1, matches())
    return Page([hit for _, hit in first[: query.limit]], len(first) > query.limit, True)


def walk_index(catalog: Catalog, home: StoredContainer, query: Query) -> Generator[Entry, None, None]:
    """The rows in the range of a query, dead ones included. Its other columns and its limit are not used."""
    sql = f"{_ENTRY} FROM entries e CROSS JOIN objects o ON o.number = e.object {_BODIES} WHERE {_IN_RANGE} {_ORDER}"
    with closing(catalog.db.execute(sql, (catalog.epoch(), *_bounds(home, query)))) as rows:
        yield from map(Entry._make, rows)


def walk_ids(catalog: Catalog, home: StoredContainer, after: bytes = b"") -> Generator[Entry, None, None]:
    """The objects of a container in the order of their IDs, dead ones included."""
    sql = f"{_ENTRY} FROM objects o {_BODIES} WHERE o.container = ? AND o.id > ? ORDER BY o.id"
    with closing(catalog.db.execute(sql, (catalog.epoch(), home.number, after))) as rows:
        yield from map(Entry._make, rows)


def _bounds(home: StoredContainer, query: Query) -> tuple[int, bytes, bytes, bytes]:
    return home.index_of(query.columns[0]), *_range(query)


def _range(query: Query) -> tuple[bytes, bytes, bytes]:
    """The value and ID after which to start, and the value before which to stop. UTF-8 has no byte FF."""
    value = query.value.encode()
    return *(query.after or (value, b"")), value + (b"\xff" if query.prefix else b"\0")
