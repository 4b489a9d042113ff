"""Takes over the events of one bucket that no courier has delivered, whichever gateway recorded them.

Two gateways that drain one backlog each go through a page in an order of their own, and read a record only just
before they send it. So they seldom both send the same.
"""

import asyncio
import logging
import random
import time
from collections import defaultdict
from functools import partial

from s3gw.events.courier import Courier
from s3gw.events.options import Pace
from s3gw.events.sender import Sender
from s3gw.store import HOUR, Backlog, Bucket, Corrupt, Event, EventRecord, NeoFsError, Outbox, Parcel, for_each

log = logging.getLogger("s3gw.events")

_LATE_RECORDS = 120
"""Seconds by which a record may land behind its time, through a slow Put or a slow clock, and be found at once."""
_BETWEEN_FULL_LOOKS = HOUR
_LONGEST_DRAIN = 30
"""After that a look only counts, so that the metrics keep up."""
_FAILURES_IN_A_ROW = 16
_SHARE_SPENT_RESTING = 0.25
"""Of the time for which a webhook has been failing. So each rest is a quarter longer than the one before."""


class _Line:
    """The deliveries from one bucket to one webhook. In each look they go on until the webhook seems to be down."""

    def __init__(self) -> None:
        self.rests_until = 0.0
        self.passed = 0.0
        """Records up to this time have had their turn. Some may always fail, and must not keep back all the others."""
        self.stopped_at = 0.0
        self._failing_since: float | None = None
        self._delivered = self._failed_in_a_row = 0

    def goes_on(self) -> bool:
        return self._failed_in_a_row < _FAILURES_IN_A_ROW

    async def send(self, sender: Sender, parcel: Parcel, event: Event) -> bool:
        async with sender.backlog_turns:
            is_delivered = await sender.send(parcel, event, self.goes_on)
        self._delivered += is_delivered
        self._failed_in_a_row = 0 if is_delivered else self._failed_in_a_row + 1
        return is_delivered

    def stop(self) -> None:
        """The network fails, not the webhook. What was delivered would be sent again at each look."""
        self._delivered, self._failed_in_a_row = 0, _FAILURES_IN_A_ROW

    def end_look(self, longest_rest: float) -> None:
        now = time.monotonic()
        if self._delivered:
            self._failing_since = None
        elif self._failed_in_a_row:
            self._failing_since = self._failing_since or now
            self.rests_until = now + min((now - self._failing_since) * _SHARE_SPENT_RESTING, longest_rest)
        self.passed, self.stopped_at = self.stopped_at, 0
        self._delivered = self._failed_in_a_row = 0


class Watch:
    def __init__(self, outbox: Outbox, courier: Courier, pace: Pace) -> None:
        self.due = 0.0
        self.backlog = Backlog()
        self._outbox = outbox
        self._courier = courier
        self._pace = pace
        self._floor = 0.0
        """No record was filed before this time. That spares the nodes a walk over all the deleted ones."""
        self._full_look_at = 0.0
        self._lines: defaultdict[str, _Line] = defaultdict(_Line)

    async def look(self, bucket: Bucket) -> float:
        """Returns the seconds that went into searching, unless there is more to deliver at once."""
        began = time.monotonic()
        if began >= self._full_look_at:
            self._floor, self._full_look_at = 0, began + _BETWEEN_FULL_LOOKS
        resting = {webhook for webhook, line in self._lines.items() if line.rests_until > began}
        floor, backlog, working = self._outbox.now() - _LATE_RECORDS, Backlog(), 0.0
        try:
            async for records in self._outbox.records(bucket, self._floor):
                left = {record: record.events for record in records}
                if working < _LONGEST_DRAIN:
                    page_began = time.monotonic()
                    await self._work_through(bucket, left, resting)
                    working += time.monotonic() - page_began
                for record, events in left.items():
                    floor = min(floor, record.filed)
                    backlog.add(events, record.filed)
        finally:
            for webhook in self._lines.keys() - resting:
                self._lines[webhook].end_look(self._pace.longest_rest)
        self._floor, self.backlog = floor, backlog
        self._lines = defaultdict(_Line, self._lines if backlog.events else {})
        return time.monotonic() - began - working if working < _LONGEST_DRAIN else 0

    async def _work_through(self, bucket: Bucket, left: dict[EventRecord, int], resting: set[str]) -> None:
        """Lowers the number of events that are `left` in each record of a page."""
        ripe = self._outbox.now() - self._pace.takeover
        by_webhook = defaultdict(list)
        for record in left:
            if record.filed <= ripe and record.webhook not in resting and not self._courier.has(record):
                by_webhook[record.webhook].append(record)

        async def work(webhook: str) -> None:
            if not webhook:
                await for_each(partial(self._resolve, bucket), by_webhook[webhook])
            elif sender := self._courier.senders.find(webhook, bucket.owner):
                await self._drain(bucket, sender, by_webhook[webhook], left)

        await for_each(work, by_webhook)

    async def _resolve(self, bucket: Bucket, intents: EventRecord) -> None:
        try:
            await self._outbox.resolve(bucket, intents)
        except NeoFsError as error:
            log.debug("bucket %s: whether some writes have landed cannot be told yet: %s", bucket.name, error)

    async def _drain(
        self, bucket: Bucket, sender: Sender, records: list[EventRecord], left: dict[EventRecord, int]
    ) -> None:
        line = self._lines[sender.webhook.arn]
        records = [record for record in records if record.filed > line.passed]
        if not records or not line.goes_on():
            return

        async def deliver(record: EventRecord) -> None:
            if not line.goes_on():
                return
            try:
                parcel = await self._outbox.open(bucket, record)
                outcomes = await asyncio.gather(*(line.send(sender, parcel, event) for event in parcel.events))
                await parcel.settle(outcomes)
                left[record] = outcomes.count(False)
            except NeoFsError as error:
                log.warning("bucket %s: events stay on record: %s", bucket.name, error)
                if not isinstance(error, Corrupt):
                    line.stop()

        await for_each(deliver, random.sample(records, len(records)))
        if not line.goes_on():
            line.stopped_at = records[-1].filed
