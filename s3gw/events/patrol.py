"""Goes round the buckets, so that each has its `Watch` looked at in turn, and reports what they owe.

Each gateway has one patrol, and they need no agreement.
"""

import asyncio
import logging
import random
import time

from s3gw import metrics
from s3gw.events.courier import Courier
from s3gw.events.options import Pace
from s3gw.events.watch import Watch
from s3gw.store import (
    NOTIFICATIONS,
    Backlog,
    ContainerNotFound,
    NeoFsError,
    NoSuchBucket,
    Store,
    StoreError,
    cancel_all,
)

log = logging.getLogger("s3gw.events")

_LOOKS_AT_ONCE = 32
_ROUNDS_PER_PAUSE = 4
_SHARE_SPENT_SEARCHING = 0.2


class Patrol:
    def __init__(self, store: Store, courier: Courier, pace: Pace) -> None:
        self._store = store
        self._courier = courier
        self._pace = pace
        self._watches: dict[str, Watch] = {}
        self._looks: dict[str, asyncio.Task[None]] = {}

    async def run(self) -> None:
        listed_at = float("-inf")
        try:
            while True:
                if time.monotonic() > listed_at + self._pace.patrol:
                    listed_at = time.monotonic()
                    await self._list_buckets()
                self._start_looks()
                await asyncio.sleep(self._pace.patrol / _ROUNDS_PER_PAUSE * random.uniform(0.5, 1))
                self._report()
        finally:
            await cancel_all(self._looks.values())

    async def _list_buckets(self) -> None:
        try:
            buckets = await self._store.buckets.list()
        except NeoFsError as error:
            log.debug("the patrol goes by the buckets that it knows: %s", error)
            return
        self._watches = {
            bucket.name: self._watches.get(bucket.name) or Watch(self._store.outbox, self._courier, self._pace)
            for bucket in buckets
        }

    def _start_looks(self) -> None:
        """Those that have waited longest go first. With many buckets, each gets its turn less often."""
        self._looks = {name: look for name, look in self._looks.items() if not look.done()}
        now = time.monotonic()
        due = [
            (watch.due, name) for name, watch in self._watches.items() if watch.due <= now and name not in self._looks
        ]
        for _, name in sorted(due)[: _LOOKS_AT_ONCE - len(self._looks)]:
            self._looks[name] = asyncio.create_task(self._look(name, self._watches[name]))

    async def _look(self, name: str, watch: Watch) -> None:
        pause = self._pace.takeover
        try:
            bucket = await self._store.buckets.open(name)
            if (rules := bucket.settings.get(NOTIFICATIONS)) is None:
                watch.backlog = Backlog()
            else:
                searching = await watch.look(bucket)
                pause = self._pace.patrol if rules or watch.backlog.events else pause
                pause = max(pause, searching / _SHARE_SPENT_SEARCHING)
        except (NoSuchBucket, ContainerNotFound):
            watch.backlog = Backlog()
        except Exception as error:
            is_expected = isinstance(error, NeoFsError | StoreError)
            log.warning("the events of bucket %s cannot be read: %s", name, error, exc_info=not is_expected)
        watch.due = time.monotonic() + pause

    def _report(self) -> None:
        backlogs, now = [watch.backlog for watch in self._watches.values()], self._store.outbox.now()
        metrics.EVENTS_OWED.set(sum(backlog.events for backlog in backlogs))
        metrics.OLDEST_EVENT_SECONDS.set(now - min((now, *(backlog.oldest for backlog in backlogs))))
