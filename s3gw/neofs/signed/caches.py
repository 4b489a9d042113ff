"""What a backend of either dialect remembers: headers, which never change, and the state of the network."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable

from s3gw.lru import Lru
from s3gw.neofs.backend import Header, Network
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.unattended import may_fail_unseen

_HEADER_CACHE_BYTES = 16 << 20
_HEADER_OVERHEAD = 600
_ATTRIBUTE_OVERHEAD = 130
_MAX_NETWORK_AGE = 30.0
_MAX_STALE_AGE = 600.0


class HeaderCache:
    def __init__(self, capacity: int = _HEADER_CACHE_BYTES) -> None:
        self._headers: Lru[bytes, Header] = Lru(capacity)

    def get(self, container: ContainerId, object_id: ObjectId) -> Header | None:
        return self._headers.get(container + object_id)

    def put(self, container: ContainerId, header: Header) -> None:
        attributes = header.attributes
        text = sum(map(len, attributes)) + sum(map(len, attributes.values()))
        weight = _HEADER_OVERHEAD + _ATTRIBUTE_OVERHEAD * len(attributes) + text
        self._headers.put(container + header.id, header, weight)

    def drop(self, container: ContainerId, object_id: ObjectId) -> None:
        self._headers.pop(container + object_id)


class NetworkCache:
    """Asks again after a tenth of an epoch. No caller waits for that while half an epoch has yet to pass.

    Callers that do wait share one answer, or one failure.
    """

    def __init__(self, fetch: Callable[[], Awaitable[Network]]) -> None:
        self._fetch = fetch
        self._network: Network | None = None
        self._fresh_until = self._usable_until = 0.0
        self._refresh: asyncio.Task[Network] | None = None

    async def get(self) -> Network:
        if self._network is None or (now := time.monotonic()) >= self._usable_until:
            return await self.refresh()
        if now >= self._fresh_until:
            self._begin()
        return self._network

    async def refresh(self) -> Network:
        return await asyncio.shield(self._begin())

    def _begin(self) -> asyncio.Task[Network]:
        if self._refresh is None or self._refresh.done():
            self._refresh = asyncio.create_task(self._ask())
            # Every caller may be gone by the time it fails.
            may_fail_unseen(self._refresh)
        return self._refresh

    def close(self) -> None:
        if self._refresh:
            self._refresh.cancel()

    async def _ask(self) -> Network:
        self._network = await self._fetch()
        self._fresh_until = time.monotonic() + min(self._network.epoch_seconds / 10, _MAX_NETWORK_AGE)
        self._usable_until = time.monotonic() + min(self._network.epoch_seconds / 2, _MAX_STALE_AGE)
        return self._network


def last_epoch(network: Network, lifetime: float) -> int:
    """The expiration epoch that gives `lifetime` seconds, even if `network` is one epoch out of date."""
    return network.epoch + 1 + math.ceil(lifetime / network.epoch_seconds)
