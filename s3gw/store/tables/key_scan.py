"""Walks the keys under a prefix in order, with all the rows of each.

Pages are no snapshot: if a key's rows came from two searches, an overwrite between them could make the key vanish.
So a key that a page cuts short is read again from its start, and so is one whose rows show that a version is missing.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence

from s3gw.neofs.backend import MAX_SEARCH_LIMIT, Position
from s3gw.store.format.key_state import missed_order
from s3gw.store.rows import Kind, Row
from s3gw.store.tables.row_table import Table


def folder_of(key: str, prefix: str, delimiter: str) -> str | None:
    cut = key.find(delimiter, len(prefix)) if delimiter and key.startswith(prefix) else -1
    return key[: cut + len(delimiter)] if cut >= 0 else None


class Scan:
    def __init__(self, table: Table, prefix: str = "", *, meta: bool = False, strict: bool = False) -> None:
        self._table = table
        self._prefix = prefix
        self._meta = meta
        self._strict = strict
        self._position: Position | None = None
        self._ended = False
        self._delimiter = ""
        self._suffices: Callable[[list[Row]], bool] = bool

    @property
    def position(self) -> Position | None:
        """All up to here has been returned. None at the end."""
        return None if self._ended else self._position or self._table.before(self._prefix)

    async def thin_out(self, delimiter: str, suffices: Callable[[list[Row]], bool]) -> bool:
        """Let each folder come as its first key alone, until a search has a key of which `suffices` says no.

        False if the backend cannot.
        """
        if await self._table.can_thin_out(delimiter):
            self._delimiter, self._suffices = delimiter, suffices
        return bool(self._delimiter)

    def start_at(self, key: str) -> None:
        self.advance(self._table.before(key))

    def start_after(self, key: str) -> None:
        self.advance(self._table.after(key))

    def skip(self, prefix: str) -> None:
        self.advance(self._table.after_all(prefix))

    def advance(self, position: Position) -> None:
        # A node answers a cursor that sorts before the prefix with an empty page.
        floor = self._position or self._table.before(self._prefix)
        if position > floor:
            self._position = position

    async def next(self, limit: int = MAX_SEARCH_LIMIT) -> list[list[Row]]:
        """The next keys, from a search for `limit` rows. Empty only at the end."""
        while not self._ended:
            page = await self._table.page(
                self._prefix,
                prefix=True,
                after=self._position,
                limit=limit,
                delimiter=self._delimiter,
                meta=self._meta,
                strict=self._strict,
            )
            groups = _by_key(page.rows)
            if self._delimiter and not all(map(self._suffices, groups)):
                self._delimiter = ""
                continue
            if page.next is None:
                self._ended = True
                return await self._mended(groups)
            if not groups:
                self.advance(page.next)
                continue
            last = groups.pop()[0].key
            if groups:
                self.start_after(groups[-1][0].key)
                if groups := await self._mended(groups):
                    return groups
                continue
            self.advance(page.next)  # Another tool's path may sort after what its key escapes to.
            self.start_after(last)
            if rows := await self._table.rows(last, meta=self._meta, strict=self._strict):
                return [rows]
        return []

    async def _mended(self, groups: list[list[Row]]) -> list[list[Row]]:
        now = self._table.context.now()
        for place, rows in enumerate(groups):
            if (len(rows) > 1 or rows[0].kind is Kind.REMOVAL) and missed_order(rows, now):
                groups[place] = await self._table.rows(rows[0].key, meta=self._meta, strict=self._strict)
        return [rows for rows in groups if rows]

    async def __aiter__(self) -> AsyncIterator[list[Row]]:
        while groups := await self.next():
            for rows in groups:
                yield rows
            if not self._ended:
                await asyncio.sleep(0)  # The embedded node answers without waiting, which would keep requests out.


def _by_key(rows: Sequence[Row]) -> list[list[Row]]:
    groups: list[list[Row]] = []
    key = None
    for row in rows:
        if row.key == key:
            groups[-1].append(row)
        else:
            key = row.key
            groups.append([row])
    return groups
