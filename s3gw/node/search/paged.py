"""SearchV2: its limits, its cursors, and the choice of a way through the index.

One string filter on an attribute is a seek. Further filters are tested row by row. A first filter that is numeric,
or on a header field, reads the whole container.
"""

import heapq
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from s3gw.neofs.backend import (
    MAX_SEARCH_COLUMNS,
    MAX_SEARCH_LIMIT,
    OBJECT_TYPE,
    PAYLOAD_HASH,
    PAYLOAD_LENGTH,
    Hit,
    Page,
    Position,
    Query,
)
from s3gw.neofs.errors import Refused
from s3gw.neofs.ids import ID_SIZE, ContainerId
from s3gw.neofs.pb.object_pb2 import COMMON_PREFIX, NOT_PRESENT, NUM_LE, STRING_EQUAL
from s3gw.neofs.signed.storage import Filter, Search
from s3gw.node.engine import Engine, Entry
from s3gw.node.refusals import BadRequest
from s3gw.node.search import filters
from s3gw.node.search.filters import MAX_NUMBER, NUMERIC, PHY, ROOT, SYSTEM, Candidate, parse_number

MAX_FILTERS = 8
_MAX_CURSOR_SIZE = 16 << 10
_NUMBER_SIZE = 33
_FORBIDDEN_KEYS = ("", filters.OBJECT_ID, filters.CONTAINER_ID)
_STORED_COLUMNS = (PAYLOAD_LENGTH, PAYLOAD_HASH, OBJECT_TYPE)


class _Row(NamedTuple):
    position: Position
    hit: Hit


async def seek(engine: Engine, container: ContainerId, query: Query) -> Page:
    """The same as `search` on `Search.of(query)`, without that detour where the index has the whole answer."""
    is_short = query.after is None or 0 < len(query.after.value) < _MAX_CURSOR_SIZE // 2
    if is_short and 1 <= query.limit <= MAX_SEARCH_LIMIT and _index_answers(query.columns):
        return await engine.search(container, query)
    return await search(engine, container, Search.of(query))


async def search(engine: Engine, container: ContainerId, request: Search) -> Page:
    _check(request)
    first = request.filters[0] if request.filters else None
    after = _parse_cursor(request.cursor, first) if request.cursor else None
    if first is None or first.key.startswith(SYSTEM) or first.match in NUMERIC or first.match == NOT_PRESENT:
        return await _by_scan(engine, container, request, after)
    narrow = first.match in (STRING_EQUAL, COMMON_PREFIX)
    columns = tuple(request.attributes)
    query = Query(
        columns or (first.key,), first.value if narrow else "", first.match != STRING_EQUAL, after, request.limit
    )
    if narrow and len(request.filters) == 1 and _index_answers(columns):
        return await engine.search(container, query)
    step_limit = engine.options.search_step_limit
    page = await engine.scan_index(container, query, lambda entries: _first_rows(entries, request, step_limit))
    return page or await _by_scan(engine, container, request, after)


def cursor_after(first: Filter | None, hit: Hit) -> bytes:
    """Where the next page starts. The hit's first column is that of the first filter."""
    if first is None or first.match == NOT_PRESENT:
        return hit[0]
    end = b"" if first.match in NUMERIC else b"\0"
    return first.key.encode() + b"\0" + _sort_value(first, hit[1][0]) + end + hit[0]


def check_filter(test: Filter) -> None:
    if not 0 <= test.match <= NUM_LE or (not test.match and test.key not in (ROOT, PHY)):
        raise Refused(f"invalid filter {test.key[:100]}: unsupported match type {test.match}")
    if test.match in NUMERIC and parse_number(test.value) is None:
        raise BadRequest(f"invalid filter {test.key[:100]}: a numeric match needs a decimal of at most 256 bits")


@lru_cache(maxsize=16)
def _index_answers(columns: tuple[str, ...]) -> bool:
    return (
        0 < len(columns) <= MAX_SEARCH_COLUMNS
        and "" not in columns
        and columns[0] not in _STORED_COLUMNS
        and all(column in _STORED_COLUMNS for column in columns if column.startswith(SYSTEM))
    )


def _check(request: Search) -> None:
    if not 1 <= request.limit <= MAX_SEARCH_LIMIT:
        raise Refused(f"count must be from 1 to {MAX_SEARCH_LIMIT}")
    if len(request.filters) > MAX_FILTERS:
        raise Refused(f"number of filters exceeds the limit {MAX_FILTERS}")
    if len(request.attributes) > MAX_SEARCH_COLUMNS:
        raise Refused(f"number of attributes exceeds the limit {MAX_SEARCH_COLUMNS}")
    for key in _FORBIDDEN_KEYS:
        if key in request.attributes:
            raise Refused(f"prohibited attribute {key!r}")
    for test in request.filters:
        if test.key in _FORBIDDEN_KEYS or test.key == filters.HOMOMORPHIC_HASH:
            raise Refused(f"prohibited filter key {test.key!r}")
        if test.key in (ROOT, PHY) and (test.match or test.value):
            raise Refused(f"the {test.key} filter takes no match type and no value")
        check_filter(test)
    if request.attributes and not (request.filters and request.filters[0].key == request.attributes[0]):
        raise Refused("primary attribute must be filtered 1st")


def _parse_cursor(cursor: bytes, first: Filter | None) -> Position:
    if first is None or first.match == NOT_PRESENT:
        if len(cursor) == ID_SIZE:
            return Position(b"", cursor)
    elif len(cursor) <= _MAX_CURSOR_SIZE and cursor.startswith(key := first.key.encode() + b"\0"):
        value, object_id = cursor[len(key) : -ID_SIZE], cursor[-ID_SIZE:]
        if first.match in NUMERIC:
            if len(value) == _NUMBER_SIZE and value[0] <= 1:
                return Position(value, object_id)
        elif len(value) > 1 and value[-1] == 0:
            return Position(value[:-1], object_id)
    raise BadRequest("invalid cursor: it does not belong to this query")


def _sort_value(first: Filter, value: str) -> bytes:
    if first.match == NOT_PRESENT:
        return b""
    if first.match not in NUMERIC:
        return value.encode()
    number = int(value)
    return b"\1" + number.to_bytes(32) if number >= 0 else b"\0" + (MAX_NUMBER + number).to_bytes(32)


async def _by_scan(engine: Engine, container: ContainerId, request: Search, after: Position | None) -> Page:
    first = request.filters[0] if request.filters else None
    if first is None or first.match in (NOT_PRESENT, STRING_EQUAL) or first.key in (ROOT, PHY):
        # All matches have the same first value, so the order is that of IDs and the scan can stop early.
        value = b"" if first is None else _sort_value(first, first.value or "1")
        if after is not None and after.value > value:
            return Page([], False, True)
        start = after.id if after is not None and after.value == value else b""
        return await engine.scan(container, lambda entries: _first_rows(entries, request, 0), after=start)

    def smallest(entries: Iterator[Entry]) -> Page:
        rows = (row for entry in entries if (row := _row(entry, request)) and (after is None or row.position > after))
        return _page(heapq.nsmallest(request.limit + 1, rows), request.limit)

    return await engine.scan(container, smallest)


def _first_rows(entries: Iterator[Entry], request: Search, step_limit: int) -> Page:
    """The page from entries that come in order."""
    rows: list[_Row] = []
    fruitless = 0
    for entry in entries:
        if (row := _row(entry, request)) is None:
            fruitless += 1
            if fruitless == step_limit:
                return Page([], False, True)
            continue
        fruitless = 0
        rows.append(row)
        if len(rows) > request.limit:
            break
    return _page(rows, request.limit)


def _row(entry: Entry, request: Search) -> _Row | None:
    if not entry.alive or not (candidate := Candidate(entry)).passes(request.filters):
        return None
    values = [candidate.value(key) for key in request.attributes]
    if not request.filters:
        return _Row(Position(b"", entry.id), (entry.id, values))
    first = request.filters[0]
    primary = candidate.value(first.key)
    if first.match in NUMERIC:
        primary = str(parse_number(primary))
    return _Row(Position(_sort_value(first, primary), entry.id), (entry.id, values and [primary, *values[1:]]))


def _page(rows: list[_Row], limit: int) -> Page:
    return Page([row.hit for row in islice(rows, limit)], len(rows) > limit, True)
