"""A table: the rows of a container whose index attribute starts with one root. All searches, Puts and tombstones
of rows pass through here.

A node gives up silently after 10,000 deleted entries in a row. So one tombstone in 256 carries its target's index
attribute and lives for weeks: it matches the search, which resets the node's count.

Nodes refuse some tombstones for a while: of a row that is not ROOT while a peer is away, and of a locked object. A
removal is then stored as an ordinary object. That stand-in hides its target until a later clean-up removes it.
"""

import random
from contextlib import aclosing, suppress
from hashlib import sha256
from itertools import chain, pairwise
from typing import NamedTuple

from s3gw import metrics
from s3gw.neofs.backend import EMPTY, MAX_SEARCH_LIMIT, Attributes, Backend, Need, Page, Payload, Position, Query
from s3gw.neofs.errors import Corrupt, NoQuorum, ObjectNotFound, Unavailable, Undeletable
from s3gw.neofs.ids import ID_SIZE, ContainerId, ObjectId
from s3gw.store.format import foreign
from s3gw.store.format.documents import from_json, to_json
from s3gw.store.format.key_state import KeyState, missed_order, resolve
from s3gw.store.model import Json
from s3gw.store.options import DAY
from s3gw.store.rows import (
    ESCAPE_CHARACTERS,
    FILE_NAME,
    FILE_PATH,
    LASTING,
    META,
    ROW,
    UNSTORED,
    Kind,
    Row,
    escape,
    file_name,
    pack,
    unescape,
    unpack,
)
from s3gw.store.runtime.context import Context
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.overlap import Overlap
from s3gw.store.tables.roster import Roster

_SPACER_ODDS = 256
_SPACER_LIFETIME = 60 * DAY
# META may fill most of a header, and a node does not trim its reply to the 4 MiB that gRPC allows.
_ROWS_WITH_META = 200
_CROWD = 100
_ROWS_PER_STRETCH = 800
_MOST_STRETCHES = 32
_INLINE_DOCUMENT = 2048
_SEARCHES_PER_READ = 8
_VERSIONS = (Kind.VERSION, Kind.MARKER)
_LAST_ID = b"\xff" * ID_SIZE


class RowPage(NamedTuple):
    rows: list[Row]
    next: Position | None


class Table:
    def __init__(
        self,
        context: Context,
        backend: Backend,
        container: ContainerId,
        attribute: str,
        root: str,
        roster: Roster | None = None,
        is_rooted: bool = False,
    ) -> None:
        self.context = context
        self.backend = backend
        self.container = container
        self.roster = roster or Roster(context, backend, container)
        self.overlap = Overlap(context.options, backend, self.roster)
        self._attribute = attribute
        self._root = root
        self._is_rooted = is_rooted
        """Its rows are ROOT objects, so that they can be removed while a node is away."""
        self._has_foreign_rows = False

    def path(self, key: str) -> str:
        return self._root + escape(key)

    def before(self, key: str) -> Position:
        return Position(self.path(key).encode(), bytes(ID_SIZE))

    def after(self, key: str) -> Position:
        return Position(self.path(key).encode(), _LAST_ID)

    def after_all(self, prefix: str) -> Position:
        # UTF-8 never holds the byte FF.
        return Position(self.path(prefix).encode() + b"\xff", _LAST_ID)

    async def can_thin_out(self, delimiter: str) -> bool:
        # Other tables drop rows that they cannot read, and an escape would match in a path where its key does not.
        is_safe = self._attribute == FILE_PATH and set(delimiter).isdisjoint(ESCAPE_CHARACTERS)
        return is_safe and (await self.backend.network()).thins_folders

    async def state(self, key: str, *, meta: bool = False, strict: bool = False) -> KeyState:
        crowded, name = self.context.crowded_keys, (self, key)
        known = crowded.get(name)
        mark = known and await self.backend.fingerprint(self.container, Query((self._attribute,), self.path(key)))
        if known and mark is not None and mark == known[0]:
            return known[1]
        rows = await self.rows(key, meta=meta, strict=strict)
        state = resolve(rows)
        if len(rows) > _CROWD and (await self.backend.network()).is_local:
            # The mark is from before the search, so a change in between only makes the next look search again.
            crowded.put(name, (mark, state), len(rows))
        return state

    async def rows(self, key: str, *, meta: bool = False, strict: bool = False) -> list[Row]:
        """All rows of one key. `meta` is a wish: it is granted when they are few."""
        missed = 0
        for _ in range(_SEARCHES_PER_READ):
            rows = await self._search_key(key, meta, strict)
            missed_before, missed = missed, missed_order(rows, self.context.now())
            # A version that two searches in a row miss is not on its way: it is gone.
            if missed in (0, missed_before):
                return rows
        raise Unavailable("the versions of a key change faster than a search can read them")

    async def _search_key(self, key: str, meta: bool, strict: bool) -> list[Row]:
        page = await self.page(key, meta=meta, strict=strict)
        if page.next is None:
            return page.rows
        is_spread = self.backend.distance and (await self.backend.network()).can_seek
        ends = stretch_ends(len(page.rows), page.next.id) if is_spread else [_LAST_ID]
        path = self.path(key).encode()

        async def stretch(bounds: tuple[bytes, bytes]) -> list[Row]:
            rows: list[Row] = []
            position: Position | None = Position(path, bounds[0])
            while position is not None and position.id < bounds[1]:
                found, position = await self.page(key, after=position if position.id else None, strict=strict)
                rows += found if bounds[1] == _LAST_ID else (row for row in found if row.id <= bounds[1])
            return rows

        # A page with META is short. The rows may yet fit one search, which no write can fall in the middle of.
        first, start = ([], b"") if meta else (page.rows, page.next.id)
        stretches = await for_each(stretch, pairwise([start, *(end for end in ends if end > start)]))
        return [*first, *chain.from_iterable(stretches)]

    async def page(
        self,
        key: str,
        *,
        prefix: bool = False,
        after: Position | None = None,
        limit: int = MAX_SEARCH_LIMIT,
        delimiter: str = "",
        meta: bool = False,
        strict: bool = False,
        node: bytes = b"",
    ) -> RowPage:
        """One search. A `strict` one fails unless a quorum answered. With `node`, only that one is asked."""
        wide = self._has_foreign_rows
        meta = meta and not wide
        extra = foreign.COLUMNS if wide else (META,) if meta else ()
        count = min(limit, _ROWS_WITH_META if meta else MAX_SEARCH_LIMIT)
        need = Need.ALL if self.context.options.require_complete_searches else Need.QUORUM if strict else Need.SOME
        query = Query((self._attribute, ROW, *extra), self.path(key), prefix, after, count, delimiter, need, node)
        page = await self.backend.search(self.container, query)
        if not page.complete:
            metrics.INCOMPLETE_SEARCHES.inc()
            if need is not Need.SOME:
                raise incomplete(need)

        rows = self._parse(page, meta, wide)
        if rows is None:
            self._has_foreign_rows = True
            return await self.page(key, prefix=prefix, after=after, limit=limit, strict=strict, node=node)
        if not page.more or not page.hits:
            return RowPage(rows, None)
        last_id, last_values = page.hits[-1]
        return RowPage(rows, Position(last_values[0].encode(), last_id))

    def _parse(self, page: Page, meta: bool, wide: bool) -> list[Row] | None:
        """None if the page has a row of another tool, and lacks the columns to read it."""
        rows = []
        start = len(self._root)
        for object_id, values in page.hits:
            key = unescape(values[0][start:])
            row = unpack(object_id, key, values[1], values[2] if meta else None)
            if row is None:
                if self._attribute != FILE_PATH:
                    continue
                if not wide:
                    return None
                row = foreign.to_row(object_id, key, values[2:])
            elif row.etag[:1] == "~":
                row = row._replace(etag=self._revealed(row.etag))
            rows.append(row)
        return rows

    def _revealed(self, etag: str) -> str:
        # A lost master key must not break the listing that the object is in.
        return self.context.keyring.reveal(etag) or sha256(etag.encode()).hexdigest()[:32]

    def row_of(self, object_id: ObjectId, attributes: Attributes) -> Row:
        """The inverse of `attributes`."""
        values = [attributes.get(name, "") for name in (self._attribute, ROW, META)]
        rows = self._parse(Page([(object_id, values)], more=False, complete=True), meta=True, wide=False)
        if not rows:
            raise Corrupt("stored attributes are not those of a row")
        return rows[0]

    def attributes(self, row: Row, nonce: str = "") -> dict[str, str]:
        attributes = {self._attribute: self.path(row.key), ROW: pack(row, nonce)}
        if row.meta:
            attributes[META] = row.meta
        return attributes

    async def add(self, row: Row, payload: Payload | None = None) -> Row:
        """Store a row of our own bookkeeping, which other tools do not take for a file."""
        payload = payload or Payload.of(b"")
        return row._replace(
            id=await self.backend.put(self.container, self.attributes(row), payload, root=self._is_rooted)
        )

    async def add_document(self, row: Row, document: Json) -> Row:
        """A short document rides in META, so that a search returns it; a long one is the payload."""
        text = to_json(document)
        if len(text) <= _INLINE_DOCUMENT:
            return await self.add(row._replace(meta=text))
        return await self.add(row, await self.context.compute(Payload.of, text.encode()))

    async def document(self, row: Row) -> Json:
        if text := await self.meta(row):
            return from_json(text)
        async with aclosing(self.backend.get(self.container, row.id)) as chunks:
            return await self.context.compute(from_json, b"".join([chunk async for chunk in chunks]))

    async def meta(self, row: Row) -> str:
        return row.meta if row.meta is not None else (await self.header(row)).get(META, "")

    async def header(self, row: Row) -> Attributes:
        return (await self.backend.head(self.container, row.id)).attributes

    async def discard(self, row: Row, leaves: int = 0) -> None:
        """Remove a row that would do no harm if a node brought it back now. For `leaves`, see `remove`."""
        is_spacer = _is_spacer()
        # The removal that deletes its successor may be gone by the time that a stranded version comes back.
        is_stranded = self._attribute == FILE_PATH and row.kind in _VERSIONS and self.roster.may_be_stranded(row)
        with suppress(ObjectNotFound):
            if is_spacer or leaves or is_stranded:
                await self._put_removal(row._replace(null=False), 0, leaves, is_spacer, is_stranded)
            else:
                await self._put_tombstone(row, {}, self.context.options.removal_lifetime)

    async def remove(self, row: Row, order: int, leaves: int = 0, *, may_stand_in: bool = True) -> None:
        """Remove a row and leave a removal in its place, which hides it even if a node brings it back.

        `leaves` is the order of the newest version that stays, so that a search can tell if it has missed that one.
        """
        try:
            await self._put_removal(row, order, leaves, _is_spacer(), self.roster.may_be_stranded(row))
        except Undeletable:
            if not may_stand_in:
                raise
            await self.hide(row, order, leaves)
        except ObjectNotFound:
            # A search has just listed it, so its node may merely have gone away. No removal was stored.
            raise Unavailable("an object that is to be removed is on no node that answers") from None

    async def hide(self, row: Row, order: int = 0, leaves: int = 0) -> None:
        """Store a stand-in for the removal of a row. That of a claim need only outlast the lease."""
        is_lasting = row.kind is not Kind.CLAIM
        lifetime = self._lasting_lifetime if is_lasting else max(row.modified / 1000 - self.context.now(), 1)
        attributes = self._removal_attributes(row, order, leaves, is_lasting)
        await self.backend.put(self.container, attributes, EMPTY, root=False, lifetime=lifetime)

    @property
    def _lasting_lifetime(self) -> float:
        return max(self.context.options.lasting_removal_lifetime, self.context.options.removal_lifetime)

    def _removal_attributes(self, row: Row, order: int, leaves: int, is_lasting: bool) -> dict[str, str]:
        now, mark = self.context.now_ms(), LASTING * is_lasting
        return self.attributes(
            Row(UNSTORED, row.key, Kind.REMOVAL, row.null, order, now, leaves, mark, ref=row.id.hex())
        )

    async def _put_removal(self, row: Row, order: int, leaves: int, is_spacer: bool, is_lasting: bool) -> None:
        attributes = self._removal_attributes(row, order, leaves, is_lasting)
        lifetime = self._lasting_lifetime if is_lasting else self.context.options.removal_lifetime
        if is_spacer:
            lifetime = max(lifetime, _SPACER_LIFETIME)
            if self._attribute == FILE_PATH and (name := file_name(row.key)):
                attributes[FILE_NAME] = name  # DeleteBucket searches by it.
        await self._put_tombstone(row, attributes, lifetime)

    async def _put_tombstone(self, row: Row, attributes: Attributes, lifetime: float) -> None:
        is_root = self._attribute == FILE_PATH and (row.kind is Kind.VERSION or row.foreign)
        if not (is_root or self._is_rooted or self.roster.is_whole):
            # The nodes would refuse it, and with a peer that hangs only after a long wait.
            raise Undeletable("a node is away, and its peers remove no bookkeeping without it")
        await self.backend.remove(self.container, row.id, attributes, lifetime)


def stretch_ends(count: int, last_id: bytes) -> list[bytes]:
    """IDs that cut a key's rows into stretches of under a page, given how far its first `count` rows reach.

    The rows of a key are in the order of their IDs, and those are spread evenly.
    """
    everything = int.from_bytes(_LAST_ID)
    rows = count * everything // max(int.from_bytes(last_id), 1)
    stretches = 1 if rows <= MAX_SEARCH_LIMIT else min(-(-rows // _ROWS_PER_STRETCH), _MOST_STRETCHES)
    return [(everything * number // stretches).to_bytes(ID_SIZE) for number in range(1, stretches + 1)]


def incomplete(need: Need) -> Unavailable:
    if need is Need.QUORUM:
        return NoQuorum("a search is incomplete, and the nodes that answered may all lack what it looks for")
    return Unavailable("a search is incomplete: some storage node did not answer")


def _is_spacer() -> bool:
    return random.randrange(_SPACER_ODDS) == 0
