"""A bucket's settings: one small object of each kind, newest wins, over the ones that the container was made with."""

import asyncio
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from s3gw.neofs.errors import ObjectNotFound, Unavailable
from s3gw.store.buckets.witness import WITNESS, Witness
from s3gw.store.format.key_state import is_alive, next_order, rank, resolve
from s3gw.store.model import Json
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.runtime.tasks import SharedRead, for_each
from s3gw.store.tables.cleanup import tidy
from s3gw.store.tables.container_tables import Volume
from s3gw.store.tables.key_scan import Scan

T = TypeVar("T")

VERSIONING = "versioning"
OBJECT_LOCK = "object-lock"
LIFECYCLE = "lifecycle"
CLOSING = "closing"
"""No setting: the key that DeleteBucket claims."""

_READ_ATTEMPTS = 3
_CLOSING_POLL = 0.1
_ROUND_TRIPS_AHEAD = 4
_MOST_AHEAD = 0.7


class Settings:
    """An unchanging view."""

    def __init__(self, values: Mapping[str, Json]) -> None:
        self._values = values
        self._parsed: dict[tuple[str, object], Any] = {}
        self.versioning: str | None = values.get(VERSIONING)
        self.object_lock: Mapping[str, Json] | None = values.get(OBJECT_LOCK)

    def get(self, kind: str) -> Json:
        return self._values.get(kind)

    def parsed(self, kind: str, parse: Callable[[Json], T]) -> T | None:
        """The setting as `parse` reads it, remembered until it changes. None if it is not set."""
        if (kind, parse) not in self._parsed:
            value = self._values.get(kind)
            self._parsed[kind, parse] = None if value is None else parse(value)
        result: T | None = self._parsed[kind, parse]
        return result


class SettingsCache:
    def __init__(self, volume: Volume, initial: Mapping[str, Json]) -> None:
        self._volume = volume
        self._context = volume.context
        self.witness = Witness(volume)
        """It is found by the search that finds the settings."""
        self._settings = Settings(initial)
        self._values = initial
        self._rows: dict[str, Row] = {}
        self._is_closing = False
        self._is_renewing = False
        self._read_at = float("-inf")
        self._signal = b""
        self._reading = SharedRead()
        self._amending = asyncio.Lock()

    async def current(self) -> Settings:
        """Raises if they cannot be read: a missing policy must not pass for none."""
        now = time.monotonic()
        if not self._is_fresh(now):
            await self._reading.run(self._refresh, self._is_fresh)
        elif (distance := self._volume.backend.distance) and not self._is_renewing:
            # While requests keep coming, none has to wait for the next reading.
            lead = min(_ROUND_TRIPS_AHEAD * distance, self._context.options.settings_ttl * _MOST_AHEAD)
            if not self._is_fresh(now + lead):
                self._is_renewing = self._context.errands.start(partial(self._renew, self._read_at))
        return self._settings

    @property
    def is_stale(self) -> bool:
        return not self._is_fresh(time.monotonic())

    async def change(self, kind: str, value: Json) -> None:
        table = self._volume.settings
        state = await table.state(kind)
        seen = max(state.order, self._rows[kind].order) if kind in self._rows else state.order
        row = Row(UNSTORED, kind, Kind.VERSION, True, next_order(seen, self._context.now()))
        try:
            await table.add_document(row._replace(modified=self._context.now_ms()), value)
        finally:
            self._context.signal.announce()

    async def amend(self, kind: str, change: Callable[[Json], Json]) -> None:
        async with self._amending:
            self._context.signal.announce()  # Another gateway may have changed it since it was last read.
            await self.change(kind, change((await self.current()).get(kind)))

    async def confirm_open(self) -> None:
        """Call between a commit and its acknowledgement.

        DeleteBucket claims CLOSING, waits for every cache to expire, and only then looks for keys. So either it
        sees the commit, or this sees its claim and waits for the outcome.
        """
        deadline = time.monotonic() + self._context.options.claim_wait
        await self.current()
        while self._is_closing:
            if time.monotonic() > deadline:
                raise Unavailable("the bucket is being deleted, perhaps with what was just written")
            await asyncio.sleep(_CLOSING_POLL)
            self._read_at = float("-inf")
            await self.current()

    def _is_fresh(self, now: float) -> bool:
        return now - self._read_at < self._context.options.settings_ttl and self._signal == self._context.signal.read()

    def _is_news(self, row: Row) -> bool:
        return row.key not in self._rows or rank(row) > rank(self._rows[row.key])

    async def _renew(self, read_at: float) -> None:
        try:
            await self._reading.run(self._refresh, lambda _: self._read_at > read_at)
        finally:
            self._is_renewing = False

    async def _refresh(self) -> None:
        for _ in range(_READ_ATTEMPTS):
            started, signal = time.monotonic(), self._context.signal.read()
            try:
                await self._read()
            except ObjectNotFound:
                continue  # Replaced between the search and the read.
            self._read_at, self._signal = started, signal
            return
        raise Unavailable("a bucket setting is listed, but cannot be read")

    async def _read(self) -> None:
        table = self._volume.settings
        states = [resolve(rows) async for rows in Scan(table, meta=True)]
        # A setting is only ever replaced. So if a search lacks the one that is known, it has missed a node.
        rows = [row for state in states if (row := state.current) and self._is_news(row)]
        if rows:
            fetched = await for_each(table.document, rows)
            self._values = {**self._values, **{row.key: value for row, value in zip(rows, fetched, strict=True)}}
            self._rows |= {row.key: row for row in rows}
            self._settings = Settings(self._values)
        found = next((row for state in states if (row := state.current) and row.key == WITNESS), None)
        self.witness.observe(found, self._values.get(WITNESS))
        now = self._context.now()
        self._is_closing = any(is_alive(claim, now) for state in states for claim in state.claims)
        for state in states:
            await tidy(self._volume, table, state)
