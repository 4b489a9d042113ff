"""Creating, opening, configuring and deleting buckets."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import MappingProxyType

from s3gw.lru import Lru
from s3gw.neofs.backend import OBJECT_TYPE, Backend, Need, Position, Query
from s3gw.neofs.errors import ContainerNotFound, NameTaken, Unlistable
from s3gw.neofs.ids import ContainerId
from s3gw.store.buckets.directory import FORMAT, LOCATION, NAME, OWNER, SETTINGS, Directory, Entry
from s3gw.store.buckets.handle import Bucket, BucketInfo, HeadStart
from s3gw.store.buckets.settings import CLOSING, SettingsCache
from s3gw.store.buckets.witness import Witness
from s3gw.store.errors import (
    BucketExists,
    BucketNotEmpty,
    InvalidArgument,
    InvalidLocationConstraint,
    NoSuchBucket,
    Protected,
    Unsupported,
)
from s3gw.store.format import foreign
from s3gw.store.format.bucket_names import is_valid_name, nns_label
from s3gw.store.format.documents import to_json
from s3gw.store.format.events import NOTIFICATIONS
from s3gw.store.format.key_state import resolve
from s3gw.store.model import Json
from s3gw.store.rows import FILE_NAME, FILE_PATH, FORMAT_VERSION, ROW, TIMESTAMP
from s3gw.store.runtime.context import Context
from s3gw.store.tables.claims import claim
from s3gw.store.tables.container_tables import Volume
from s3gw.store.tables.key_scan import Scan
from s3gw.store.tables.row_table import Table, incomplete

_OPEN_BUCKETS = 10_000
_CONTAINER_DELETION_SECONDS = 30


class Buckets:
    def __init__(self, context: Context, backend: Backend, accounts: Mapping[str, Backend]) -> None:
        self._context = context
        self.directory = Directory(context.options, backend, accounts)
        self._open: Lru[ContainerId, tuple[Volume, SettingsCache]] = Lru(_OPEN_BUCKETS)

    async def open(self, name: str, key: str | None = None) -> Bucket:
        """The bucket with its settings, which are `settings_ttl` old at most. `key` is about to be looked at."""
        if bucket := await self._open_known(name, key):
            return bucket
        if is_valid_name(name):
            await self._look_for(name)
            if bucket := await self._open_known(name, key):
                return bucket
        raise NoSuchBucket("The specified bucket does not exist")

    async def list(self, owner: str | None = None) -> list[BucketInfo]:
        await self.directory.refresh()
        return sorted(entry.info for entry in self.directory.entries.values() if owner in (None, entry.info.owner))

    async def create(
        self,
        name: str,
        owner: str,
        location: str = "",
        settings: Mapping[str, Json] = MappingProxyType({}),
        *,
        is_region: bool = False,
    ) -> None:
        """`settings` go into the container itself, so the bucket never exists without them.

        `location` names a placement. If it `is_region` it need not, and the default one is then taken.
        """
        if not is_valid_name(name):
            raise InvalidArgument("The specified bucket is not valid.")
        placements = self._context.options.placements
        if location and location not in placements and not is_region:
            raise InvalidLocationConstraint(
                "The specified location-constraint is neither a region nor a placement. "
                f"Placements: {', '.join(sorted(filter(None, placements))) or 'none but the default'}."
            )
        # With no list, NNS alone keeps names unique. More buckets are also the way to get the list back.
        with suppress(Unlistable):
            if existing := await self._owner_of(name):
                raise BucketExists(existing)

        attributes = {NAME: name, TIMESTAMP: str(int(self._context.now())), FORMAT: str(FORMAT_VERSION), OWNER: owner}
        if location:
            attributes[LOCATION] = location
        if settings:
            attributes[SETTINGS] = to_json(dict(settings))
        backend, placement = self.directory.backend_of(owner), placements.get(location, placements.get(""))
        try:
            container = await backend.create_container(nns_label(name), attributes, placement)
        except NameTaken:
            raise BucketExists(await self._owner_of(name)) from None
        self.directory.add(name, owner, container)
        if (entry := self.directory.entries.get(name)) and entry.container.id == container.id:
            (await self._attach(entry))[1].witness.begin()

    async def configure(self, bucket: Bucket, kind: str, value: Json) -> None:
        """Set one kind of setting; None unsets it."""
        await bucket.settings_cache.change(kind, value)

    async def amend(self, bucket: Bucket, kind: str, change: Callable[[Json], Json]) -> None:
        """Set one kind of setting to what `change` makes of the value that the network has now."""
        await bucket.settings_cache.amend(kind, change)

    async def delete(self, bucket: Bucket) -> None:
        """NeoFS deletes a container with all that is in it, so searches of a quorum must first prove it empty."""
        if bucket.name in self._context.options.mounts:
            raise Protected("The bucket is a container that the gateway's configuration names. It cannot be deleted.")
        volume = bucket.volume
        await self._require_empty(volume, bucket.witness)
        try:
            async with claim(volume.settings, CLOSING, work=_CONTAINER_DELETION_SECONDS) as lease:
                # See SettingsCache.confirm_open for the writer's side.
                await asyncio.sleep(self._context.options.settings_ttl)
                await self._require_empty(volume, bucket.witness)
                if (rules := bucket.settings.get(NOTIFICATIONS)) is not None:
                    await volume.events.close(has_rules=bool(rules))
                await lease.commit(lambda: volume.backend.delete_container(volume.container.id))
                # A node may serve the container from its cache a little longer. Writers must still find the claim.
                lease.stays = True
        finally:
            self._context.signal.announce()
        if entry := self.directory.entries.get(bucket.name):
            self._forget(entry)

    async def _look_for(self, name: str) -> None:
        """Refresh the directory. An account that cannot be listed matters only if the bucket stays unknown."""
        try:
            await self.directory.refresh()
        except Unlistable:
            if not await self._open_known(name):
                raise

    async def _owner_of(self, name: str) -> str | None:
        await self._look_for(name)
        entry = self.directory.entries.get(name)
        return entry.info.owner if entry else None

    async def _open_known(self, name: str, key: str | None = None) -> Bucket | None:
        entry = self.directory.entries.get(name)
        if entry is None:
            return None
        try:
            volume, settings = self._open.get(entry.container.id) or await self._attach(entry)
            early = HeadStart(volume, key) if key and volume.backend.distance and settings.is_stale else None
            return Bucket(*entry.info, await settings.current(), volume, settings, head_start=early)
        except ContainerNotFound:
            self._forget(entry)
            return None

    def _forget(self, entry: Entry) -> None:
        self.directory.forget(entry)
        self._open.pop(entry.container.id)

    async def _attach(self, entry: Entry) -> tuple[Volume, SettingsCache]:
        attributes = entry.container.attributes
        if attributes.get(FORMAT, str(FORMAT_VERSION)) != str(FORMAT_VERSION):
            raise Unsupported(
                f"The bucket is stored in format {attributes[FORMAT]}, and this gateway reads format {FORMAT_VERSION}. "
                "Upgrade the gateway."
            )
        leading_slash = await _has_leading_slash(entry)
        volume = Volume(self._context, entry.backend, entry.container, leading_slash is not False, *entry.info[:2])
        initial = await self.directory.initial_settings(entry)
        attached = volume, SettingsCache(volume, initial)
        attached[1].witness.is_wanted = FORMAT in attributes and entry.mount is None
        if leading_slash is not None:
            self._open.put(entry.container.id, attached)
        return attached

    async def _require_empty(self, volume: Volume, witness: Witness) -> None:
        await asyncio.gather(self._require_no_objects(volume), witness.look())
        await witness.require()

    async def _require_no_objects(self, volume: Volume) -> None:
        # Not only the keys: other tools write paths in either style, or a file name alone.
        paths = Table(self._context, volume.backend, volume.container.id, FILE_PATH, "")
        async for rows in Scan(paths, strict=True):
            if resolve(rows).versions:
                raise BucketNotEmpty("The bucket you tried to delete is not empty")
        queries = [Query((FILE_NAME, FILE_PATH), "", prefix=True)]
        if FORMAT not in volume.container.attributes and not foreign.is_go_gateway_bucket(volume.container.attributes):
            queries.append(Query((OBJECT_TYPE, FILE_PATH, ROW), "REGULAR"))
        for query in queries:
            if await _finds_a_stranger(volume, query):
                raise BucketNotEmpty("The bucket's container holds objects that another tool stored without a path.")


async def _finds_a_stranger(volume: Volume, query: Query) -> bool:
    """Whether some object that the query finds has none of its further columns."""
    while True:
        page = await volume.backend.search(volume.container.id, query._replace(need=Need.QUORUM))
        if not page.complete:
            raise incomplete(Need.QUORUM)
        if any(not any(values[1:]) for _, values in page.hits):
            return True
        if not page.more:
            return False
        last_id, last_values = page.hits[-1]
        query = query._replace(after=Position(last_values[0].encode(), last_id))


async def _has_leading_slash(entry: Entry) -> bool | None:
    """None while a container of another tool has no path to tell by."""
    attributes = entry.container.attributes
    if entry.mount and entry.mount.leading_slash is not None:
        return entry.mount.leading_slash
    if FORMAT in attributes:
        return True
    if foreign.is_go_gateway_bucket(attributes):
        return False
    for prefix in ("/", ""):
        page = await entry.backend.search(entry.container.id, Query((FILE_PATH,), prefix, prefix=True, limit=1))
        if page.hits:
            return bool(prefix)
    return None
