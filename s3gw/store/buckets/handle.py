"""A bucket as a request sees it."""

from typing import NamedTuple

from s3gw.neofs.backend import Container
from s3gw.store.buckets.settings import Settings, SettingsCache
from s3gw.store.buckets.witness import Witness
from s3gw.store.format.events import Cause
from s3gw.store.format.key_state import KeyState
from s3gw.store.tables.container_tables import Volume


class BucketInfo(NamedTuple):
    name: str
    owner: str
    created: int
    """Unix seconds."""
    location: str


class Bucket(NamedTuple):
    name: str
    owner: str
    created: int
    location: str
    settings: Settings
    volume: Volume
    settings_cache: SettingsCache
    cause: Cause = Cause()
    found: dict[str, KeyState] | None = None
    """A key that was searched for beside the settings, for the request's first look at it."""

    @property
    def keeps_versions(self) -> bool:
        return self.settings.versioning == "Enabled"

    @property
    def container(self) -> Container:
        return self.volume.container

    @property
    def witness(self) -> Witness:
        return self.settings_cache.witness

    def has_found(self, key: str) -> bool:
        return self.found is not None and key in self.found

    async def look_at(self, key: str, *, meta: bool = False) -> KeyState:
        """The key as it was at some moment since the bucket was opened."""
        early = self.found.pop(key, None) if self.found else None
        return early or await self.volume.keys.state(key, meta=meta)

    async def refreshed(self) -> "Bucket":
        """With the settings of now. A write that began before versioning did must not replace the null version."""
        settings = await self.settings_cache.current()
        return self if settings is self.settings else self._replace(settings=settings)
