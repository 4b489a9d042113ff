"""Delivers what this process has just recorded, from memory, for a few seconds.

It may drop anything: what it does not strike out stays on the network, for a patrol.
"""

import asyncio
import logging
import random
import time
from collections import Counter

from s3gw import metrics
from s3gw.events.options import Pace
from s3gw.events.sender import Sender, Senders
from s3gw.store import Event, EventRecord, NeoFsError, Parcel, cancel_all

log = logging.getLogger("s3gw.events")

_MAX_IN_HAND = 2000
"""Events for each webhook."""


class Courier:
    def __init__(self, senders: Senders, pace: Pace) -> None:
        self.senders = senders
        self._pace = pace
        self._in_hand: Counter[Sender] = Counter()
        self._records: set[EventRecord | None] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._closing = asyncio.Event()

    def take(self, parcel: Parcel) -> None:
        sender = self.senders.find(parcel.webhook, parcel.owner)
        if sender is None or self._in_hand[sender] >= _MAX_IN_HAND:
            _count_if_lost(parcel, len(parcel))
            return
        self._in_hand[sender] += len(parcel)
        self._records.add(parcel.record)
        self._tasks.add(task := asyncio.create_task(self._deliver(sender, parcel)))
        task.add_done_callback(self._tasks.discard)

    def has(self, record: EventRecord) -> bool:
        return record in self._records

    async def close(self, patience: float) -> None:
        """Lets first attempts end, and retries nothing."""
        self._closing.set()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=patience)
        await cancel_all(self._tasks)

    async def _deliver(self, sender: Sender, parcel: Parcel) -> None:
        deadline = time.monotonic() + self._pace.courier
        try:
            outcomes = await asyncio.gather(*(self._insist(sender, parcel, event, deadline) for event in parcel.events))
            _count_if_lost(parcel, outcomes.count(False))
            await parcel.settle(outcomes)
        except NeoFsError as error:
            log.debug("delivered events stay on record, and will be sent again: %s", error)
        finally:
            self._in_hand[sender] -= len(parcel)
            self._records.discard(parcel.record)

    async def _insist(self, sender: Sender, parcel: Parcel, event: Event, deadline: float) -> bool:
        pause = self._pace.first_retry
        while not await sender.send(parcel, event, lambda: time.monotonic() < deadline):
            if time.monotonic() + pause > deadline:
                return False
            try:
                await asyncio.wait_for(self._closing.wait(), pause * random.uniform(0.8, 1))
            except TimeoutError:
                pause *= 2
            else:
                return False
        return True


def _count_if_lost(parcel: Parcel, events: int) -> None:
    if parcel.record is None:
        metrics.EVENTS_GIVEN_UP.inc(events)
