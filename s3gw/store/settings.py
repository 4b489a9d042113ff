"""A bucket's settings: one small object of each kind, newest wins, over the ones that the container was made with."""

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from s3gw.neofs.errors import ObjectNotFound, Unavailable
from s3gw.neofs.ids import ObjectId
from s3gw.store.cleanup import tidy
from s3gw.store.errors import Conflict
from s3gw.store.model import Json
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.scan import Scan
from s3gw.store.state import is_alive, next_order, resolve
from s3gw.store.tasks import for_each
from s3gw.store.volume import Volume

T = TypeVar("T")

VERSIONING = "versioning"
OBJECT_LOCK = "object-lock"
LIFECYCLE = "lifecycle"
CLOSING = "closing"
"""No setting: the key that DeleteBucket claims."""

_READ_ATTEMPTS = 3
_CLOSING_POLL = 0.1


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
        self._initial = initial
        self._settings = Settings(initial)
        self._values: dict[ObjectId, Json] = {}
        self._is_closing = False
        self._read_at = float("-inf")
        self._signal = b""
        self._reading = asyncio.Lock()

    async def current(self) -> Settings:
        """Raises if they cannot be read: a missing policy must not pass for none."""
        if not self._is_fresh(time.monotonic()):
            asked = time.monotonic()
            async with self._reading:
                if not self._is_fresh(asked):
                    await self._refresh()
        return self._settings

    async def change(self, kind: str, value: Json) -> None:
        table = self._volume.settings
        state = await table.state(kind)
        row = Row(UNSTORED, kind, Kind.VERSION, True, next_order(state.order, self._context.now()))
        try:
            await table.add_document(row._replace(modified=self._context.now_ms()), value)
        finally:
            self._context.signal.announce()

    async def confirm_open(self) -> None:
        """Call between a commit and its acknowledgement.

        DeleteBucket claims CLOSING, waits for every cache to expire, and only then looks for keys. So either it
        sees the commit, or this sees its claim and waits for the outcome.
        """
        deadline = time.monotonic() + self._context.options.claim_wait
        await self.current()
        while self._is_closing:
            if time.monotonic() > deadline:
                raise Conflict("The bucket is being deleted.")
            await asyncio.sleep(_CLOSING_POLL)
            self._read_at = float("-inf")
            await self.current()

    def _is_fresh(self, now: float) -> bool:
        return now - self._read_at < self._context.options.settings_ttl and self._signal == self._context.signal.read()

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
        rows = [state.current for state in states if state.current]
        if {row.id for row in rows} != self._values.keys():
            unknown = [row for row in rows if row.id not in self._values]
            fetched = await for_each(table.document, unknown)
            known = self._values | {row.id: value for row, value in zip(unknown, fetched, strict=True)}
            self._values = {row.id: known[row.id] for row in rows}
            self._settings = Settings({**self._initial, **{row.key: known[row.id] for row in rows}})
        now = self._context.now()
        self._is_closing = any(is_alive(claim, now) for state in states for claim in state.claims)
        for state in states:
            await tidy(self._volume, table, state)
