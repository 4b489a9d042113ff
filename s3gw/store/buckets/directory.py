"""Which container a bucket name means. No gRPC call resolves a name, so the accounts' containers are listed."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from s3gw.neofs.backend import Attributes, Backend, Container
from s3gw.neofs.errors import ContainerNotFound, Unlistable
from s3gw.neofs.ids import ContainerId, to_text
from s3gw.store.buckets.handle import BucketInfo
from s3gw.store.format import foreign
from s3gw.store.format.bucket_names import is_valid_name, nns_label
from s3gw.store.format.documents import from_json
from s3gw.store.model import Json
from s3gw.store.options import Mount, StoreOptions
from s3gw.store.rows import TIMESTAMP
from s3gw.store.runtime.tasks import SharedRead, for_each

log = logging.getLogger("s3gw.store")

NAME = "Name"
FORMAT = "S3gw-Format"
OWNER = "S3gw-Owner"
LOCATION = "S3gw-Location"
SETTINGS = "S3gw-Settings"
RECORDS = "S3gw-Records"
"""Marks the container of the gateway's own records, which has no name that a bucket could have."""


class Guests(Protocol):
    """The users of neofs-s3-gw: accounts that the config does not name, each under its address."""

    @property
    def backends(self) -> Mapping[str, Backend]: ...

    async def update(self) -> None:
        """Learn of those whom other processes have met."""

    async def inherited_settings(self, container: Container, owner: str) -> Mapping[str, Json]:
        """What the container's own access rules come to in S3."""


@dataclass(frozen=True, slots=True)
class Entry:
    info: BucketInfo
    backend: Backend
    container: Container
    mount: Mount | None = None
    is_of_guest: bool = False

    @property
    def is_of_go_gateway(self) -> bool:
        return self.mount is None and foreign.is_go_gateway_bucket(self.container.attributes)

    @property
    def precedence(self) -> tuple[bool, bool, bool, int, bytes]:
        """Anyone can write any `Name`, so the config and then NNS settle a tie."""
        is_registered = _nns_name(self.container.attributes) == nns_label(self.info.name)
        return self.mount is None, self.is_of_guest, not is_registered, self.info.created, self.container.id


def _nns_name(attributes: Attributes) -> str | None:
    for prefix in ("__NEOFS__", "__SYSTEM__"):
        if attributes.get(f"{prefix}ZONE", "container") != "container":
            return None
    return attributes.get("__NEOFS__NAME") or attributes.get("__SYSTEM__NAME")


def describe(name: str, owner: str, attributes: Attributes) -> BucketInfo:
    location = attributes.get(LOCATION) or attributes.get(foreign.LOCATION, "")
    created = foreign.seconds(attributes.get(TIMESTAMP, ""))
    return BucketInfo(name, owner, created, "" if location == "default" else location)


class Directory:
    def __init__(self, options: StoreOptions, backend: Backend, accounts: Mapping[str, Backend]) -> None:
        self._options = options
        self.own_backend = backend
        self._accounts = accounts
        self._by_id: dict[ContainerId, Entry | None] = {}
        self._mounted: dict[str, Entry] = {}
        self._listing = SharedRead()
        self._listed_at = float("-inf")
        self._records: Entry | None = None
        self.entries: dict[str, Entry] = {}
        self.guests: Guests | None = None

    def backend_of(self, user: str) -> Backend:
        return self._accounts.get(user) or self._of_guests.get(user) or self.own_backend

    @property
    def _of_guests(self) -> Mapping[str, Backend]:
        return self.guests.backends if self.guests else {}

    async def initial_settings(self, entry: Entry) -> Mapping[str, Json]:
        attributes = entry.container.attributes
        if SETTINGS in attributes:
            settings: Mapping[str, Json] = from_json(attributes[SETTINGS])
            return settings
        if self.guests and entry.is_of_go_gateway:
            inherited = await self.guests.inherited_settings(entry.container, entry.info.owner)
            return {**foreign.bucket_settings(attributes), **inherited}
        return foreign.bucket_settings(attributes)

    async def find_records(self) -> Entry | None:
        """One call, unless the gateway's account has containers that are new to this process."""
        if self._records is None:
            listed = await self._list(None, self.own_backend)
            self._by_id |= listed
        return self._records

    def records_entry(self, container: Container) -> Entry:
        found = Entry(describe(RECORDS, "", container.attributes), self.own_backend, container)
        self._records = min(found, self._records or found, key=lambda entry: entry.precedence)
        return self._records

    def add(self, name: str, owner: str, container: Container) -> None:
        self._by_id[container.id] = Entry(
            describe(name, owner, container.attributes), self.backend_of(owner), container
        )
        self.entries = self._by_name()

    def forget(self, entry: Entry) -> None:
        self._by_id.pop(entry.container.id, None)
        self._mounted.pop(entry.info.name, None)
        if self.entries.get(entry.info.name) is entry:
            del self.entries[entry.info.name]

    async def refresh(self) -> None:
        """List the containers anew. Callers that wait together share one listing.

        After `Unlistable`, `entries` is as fresh as it can be, but a name that it lacks may exist.
        """
        await self._listing.run(self._list_all, lambda asked: self._listed_at > asked)

    async def _list_all(self) -> None:
        started = time.monotonic()
        found: dict[ContainerId, Entry | None] = {}
        failure = None
        for user, backend in ((None, self.own_backend), *self._accounts.items()):
            try:
                found = await self._list(user, backend) | found
            except Unlistable as error:
                failure = error
                found = self._known_of(backend) | found
        if self.guests:
            await self.guests.update()
            for entries in await for_each(self._list_guest, list(self.guests.backends)):
                found = entries | found
        self._by_id = found
        await self._mount()
        self.entries = self._by_name()
        if failure:
            raise failure
        self._listed_at = started

    def _known_of(self, backend: Backend) -> dict[ContainerId, Entry | None]:
        return {key: entry for key, entry in self._by_id.items() if entry and entry.backend is backend}

    async def _list_guest(self, user: str) -> dict[ContainerId, Entry | None]:
        """Anyone can become a guest, so none may keep the others from their lists."""
        try:
            return await self._list(user, self._of_guests[user])
        except Unlistable as error:
            log.warning("%s", error)
            return self._known_of(self._of_guests[user])

    async def _list(self, user: str | None, backend: Backend) -> dict[ContainerId, Entry | None]:
        listed = await backend.containers()
        entries = {container: self._by_id[container] for container in listed if container in self._by_id}

        async def load(container_id: ContainerId) -> None:
            try:
                container = await backend.container(container_id)
            except ContainerNotFound:
                return
            attributes = container.attributes
            if user is None and RECORDS in attributes:
                self.records_entry(container)
            names = (attributes.get(NAME), _nns_name(attributes))
            name = next((name for name in names if name and is_valid_name(name)), None)
            owner = user or attributes.get(OWNER, self._options.admin)
            info = describe(name, owner, attributes) if name else None
            entries[container_id] = info and Entry(info, backend, container, is_of_guest=owner in self._of_guests)

        await for_each(load, [container for container in listed if container not in entries])
        return entries

    async def _mount(self) -> None:
        for name, mount in self._options.mounts.items():
            if name in self._mounted:
                continue
            owner = mount.owner or self._options.admin
            backend = self.backend_of(owner)
            try:
                container = await backend.container(mount.container)
            except ContainerNotFound:
                log.warning("bucket %s: the network has no container %s", name, to_text(mount.container))
                continue
            self._mounted[name] = Entry(describe(name, owner, container.attributes), backend, container, mount)

    def _by_name(self) -> dict[str, Entry]:
        mounted = {mount.container for mount in self._options.mounts.values()}
        entries = dict(self._mounted)
        for container, entry in self._by_id.items():
            if entry is None or container in mounted:
                continue
            rival = entries.get(entry.info.name)
            if rival is None or entry.precedence < rival.precedence:
                entries[entry.info.name] = entry
        return entries
