"""A bucket as a request sees it."""

import asyncio
import time
from collections.abc import Awaitable
from typing import NamedTuple

from s3gw.neofs.backend import Container
from s3gw.store.buckets.settings import Settings, SettingsCache
from s3gw.store.buckets.witness import Witness
from s3gw.store.format.events import Cause
from s3gw.store.format.key_state import KeyState
from s3gw.store.tables.container_tables import Volume
from s3gw.unattended import may_fail_unseen

_HEAD_START_SECONDS = 10


class BucketInfo(NamedTuple):
    name: str
    owner: str
    created: int
    """Unix seconds."""
    location: str


class HeadStart:
    """A search for a key that runs beside whatever comes before the request's first look at that key."""

    def __init__(self, volume: Volume, key: str) -> None:
        self._key = key
        self._good_until = time.monotonic() + _HEAD_START_SECONDS
        self._search = asyncio.create_task(volume.keys.state(key, meta=True))
        # The request may end without it.
        may_fail_unseen(self._search)

    def serves(self, key: str) -> bool:
        return key == self._key and time.monotonic() < self._good_until

    def has_found(self, key: str) -> bool:
        return self.serves(key) and self._search.done()

    def take(self) -> Awaitable[KeyState]:
        self._good_until = 0
        return self._search


class Bucket(NamedTuple):
    name: str
    owner: str
    created: int
    location: str
    settings: Settings
    volume: Volume
    settings_cache: SettingsCache
    cause: Cause = Cause()
    head_start: HeadStart | None = None

    @property
    def keeps_versions(self) -> bool:
        return self.settings.versioning == "Enabled"

    @property
    def container(self) -> Container:
        return self.volume.container

    @property
    def witness(self) -> Witness:
        return self.settings_cache.witness

    def expecting(self, key: str) -> "Bucket":
        """From afar, with the search for a key under way."""
        if not self.volume.backend.distance or (self.head_start and self.head_start.serves(key)):
            return self
        return self._replace(head_start=HeadStart(self.volume, key))

    def has_found(self, key: str) -> bool:
        return self.head_start is not None and self.head_start.has_found(key)

    def look_at(self, key: str, *, meta: bool = False) -> Awaitable[KeyState]:
        """The key as it was at some moment since the bucket was opened."""
        if self.head_start and self.head_start.serves(key):
            return self.head_start.take()
        return self.volume.keys.state(key, meta=meta)

    async def refreshed(self) -> "Bucket":
        """With the settings of now. A write that began before versioning did must not replace the null version."""
        settings = await self.settings_cache.current()
        return self if settings is self.settings else self._replace(settings=settings)
