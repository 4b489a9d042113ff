"""A limit on the payload bytes of each container.

Adding them up reads the container, so it is done once a second at most, and what is admitted meanwhile is added on.
Writes in flight can so pass the limit by a little, as they can on a real network.
"""

import time
from dataclasses import dataclass

from s3gw.lru import Lru
from s3gw.neofs.errors import QuotaExceeded
from s3gw.neofs.ids import ContainerId
from s3gw.node.engine import Catalog, Engine

_RECOUNT_SECONDS = 1.0
_CONTAINERS = 4096


@dataclass(slots=True)
class _Usage:
    size: int
    counted_at: float


class Quota:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._limit = engine.options.container_quota
        self._usage: Lru[ContainerId, _Usage] = Lru(_CONTAINERS)

    async def admit(self, container: ContainerId, size: int) -> None:
        if not (self._limit and size):
            return
        usage = self._usage.get(container)
        if usage is None or time.monotonic() > usage.counted_at + _RECOUNT_SECONDS:
            usage = _Usage(await self._engine.read(lambda catalog: _stored_bytes(catalog, container)), time.monotonic())
            self._usage.put(container, usage)
        if usage.size + size > self._limit:
            raise QuotaExceeded(f"the container holds {usage.size} bytes, and its quota is {self._limit}")
        usage.size += size


def _stored_bytes(catalog: Catalog, container: ContainerId) -> int:
    (size,) = catalog.db.execute(
        "SELECT total(size) FROM objects WHERE container = ? AND physical AND until >= ?",
        (catalog.container(container).number, catalog.epoch()),
    ).fetchone()
    return int(size)
