"""The events that a bucket owes, as records on the network, in the order of time.

A record holds either events for one webhook, or intents. Writes of one moment share a record, and so one Put and one
tombstone. Unlike other bookkeeping they are ROOT objects, since nodes remove no others while a peer is away.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from s3gw import metrics
from s3gw.neofs.backend import Payload
from s3gw.neofs.errors import Corrupt, ObjectNotFound
from s3gw.stages import next_stage
from s3gw.store.errors import BucketNotEmpty
from s3gw.store.format.documents import to_json
from s3gw.store.format.events import Event, Intent, dump_event, dump_intent, load_event, load_intent
from s3gw.store.model import Json
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.row_table import Table

log = logging.getLogger("s3gw.store")

INTENTS = ""
"""In place of a webhook."""

_MAX_BATCH = 128
_GATHERING = 0.01
"""How long a record waits for company, if the one before it is still on its way."""
_GATHERING_SHARE = 0.2
"""And at most this share of a far network's round trip."""
_POLL = 0.1


class EventRecord(NamedTuple):
    row: Row

    @property
    def webhook(self) -> str:
        """Its ARN, or `INTENTS`."""
        return self.row.ref

    @property
    def events(self) -> int:
        return self.row.size if self.webhook else 0

    @property
    def filed(self) -> float:
        """Unix seconds."""
        return self.row.modified / 1000


class Parcel:
    """Events of one bucket on their way to one webhook. Those with no `record` are nowhere but here."""

    def __init__(
        self, event_log: "EventLog", webhook: str, documents: Sequence[Json], record: EventRecord | None
    ) -> None:
        self.bucket, self.owner = event_log.bucket, event_log.owner
        self.webhook = webhook
        self.record = record
        self._event_log = event_log
        self._documents = documents

    def __len__(self) -> int:
        return len(self._documents)

    @property
    def events(self) -> list[Event]:
        reveal = self._event_log.table.context.keyring.reveal
        return [event._replace(etag=reveal(event.etag) or "") for event in map(load_event, self._documents)]

    async def settle(self, delivered: Sequence[bool]) -> None:
        """Strike out those of its events that were delivered."""
        if self.record and any(delivered):
            left = [document for document, is_done in zip(self._documents, delivered, strict=True) if not is_done]
            await self._event_log.strike(self.record, left)


@dataclass(slots=True)
class _Batch:
    documents: list[Json] = field(default_factory=list)
    departure: asyncio.Event = field(default_factory=asyncio.Event)
    put: "asyncio.Task[EventRecord]" = field(init=False)
    unsettled: int = 0


class EventLog:
    def __init__(self, table: Table, bucket: str, owner: str) -> None:
        self.table = table
        self.bucket, self.owner = bucket, owner
        self._newest: dict[str, _Batch] = {}

    async def intend(self, intent: Intent, *, is_slow: bool) -> _Batch:
        """Returns once the Put has left, so that the commit overlaps it. A slow commit would hold up others' record."""
        batch = self._begin(INTENTS, None) if is_slow else self._open_batch(INTENTS)
        batch.documents.append(dump_intent(intent))
        batch.unsettled += 1
        await batch.departure.wait()
        await next_stage()
        return batch

    def withdraw(self, batch: _Batch) -> None:
        """One of its intents has become an event, or is known to have failed. Those in doubt keep the record."""

        async def remove() -> None:
            await self.strike(await batch.put)

        batch.unsettled -= 1
        if not batch.unsettled:
            self.table.context.chores.add(object(), remove)

    async def owe(self, webhook: str, event: Event) -> None:
        """Returns once the event is on the network."""
        batch = self._open_batch(webhook)
        batch.documents.append(dump_event(event))
        await asyncio.shield(batch.put)

    def hand_over(self, webhook: str, documents: Sequence[Json], record: EventRecord | None = None) -> None:
        if courier := self.table.context.courier:
            courier(Parcel(self, webhook, documents, record))

    async def pages(self, since: float = 0, *, strict: bool = False) -> AsyncIterator[list[EventRecord]]:
        """The records that were filed from then on, oldest first."""
        position = self.table.before(_key(since))
        while True:
            rows, following = await self.table.page("", prefix=True, after=position, strict=strict)
            if records := [EventRecord(row) for row in rows if row.kind is Kind.VERSION]:
                yield records
            if following is None:
                return
            position = following

    async def read(self, record: EventRecord) -> list[Json]:
        """Empty if someone has struck it meanwhile."""
        try:
            documents = await self.table.document(record.row._replace(meta=""))
        except ObjectNotFound:
            return []
        try:
            return [document for document in documents if (load_event if record.webhook else load_intent)(document)]
        except (AttributeError, KeyError, TypeError, ValueError):
            raise Corrupt("a record holds something other than events") from None

    async def strike(self, record: EventRecord, left: Sequence[Json] = ()) -> None:
        """What is `left` of it is stored first, under the same time."""
        if left:
            await self._put(record.webhook, left, record.filed)
        await self.table.discard(record.row)

    async def give_up(self, record: EventRecord, reason: str) -> None:
        events = []
        with suppress(Corrupt):
            events = [load_event(document) for document in await self.read(record)] if record.webhook else []
        await self.strike(record)
        metrics.EVENTS_GIVEN_UP.inc(len(events))
        for event in events:
            fields = {"bucket": self.bucket, "key": event.key, "event": event.name, "webhook": record.webhook}
            log.error("an event is given up: %s", reason, extra={"fields": fields})

    async def drop_stale(self, records: Sequence[EventRecord]) -> list[EventRecord]:
        """Give up those that have outlived `event_lifetime`, and return the others."""
        context = self.table.context
        limit = context.now() - context.options.event_lifetime
        give_up = partial(self.give_up, reason="no webhook took it within storage.event_lifetime")
        await for_each(give_up, [record for record in records if record.filed < limit])
        return [record for record in records if record.filed >= limit]

    async def close(self, *, has_rules: bool) -> None:
        """Before the bucket is deleted: wait a little for what is owed. Only a bucket with no rule gives that up."""
        context = self.table.context
        deadline = time.monotonic() + context.options.claim_wait
        while await self._is_owing():
            if time.monotonic() < deadline:
                await asyncio.sleep(_POLL)
            elif has_rules:
                raise BucketNotEmpty(
                    "The bucket still owes events to a webhook. Try again when they are delivered, or remove its "
                    "notification configuration to give them up."
                )
            else:
                async for records in self.pages(strict=True):
                    await for_each(partial(self.give_up, reason="its bucket is being deleted"), records)
                return

    async def _is_owing(self) -> bool:
        """A young intent is about to become an event."""
        young = self.table.context.now() - self.table.context.options.lease
        async for records in self.pages(strict=True):
            if any(record.webhook or record.filed > young for record in records):
                return True
        return False

    def _open_batch(self, webhook: str) -> _Batch:
        batch = self._newest.get(webhook)
        if batch is None or batch.departure.is_set() or len(batch.documents) >= _MAX_BATCH:
            batch = self._newest[webhook] = self._begin(webhook, batch.put if batch else None)
        return batch

    def _begin(self, webhook: str, ahead: "asyncio.Task[EventRecord] | None") -> _Batch:
        batch = _Batch()

        def finish(put: "asyncio.Task[EventRecord]") -> None:
            if self._newest.get(webhook) is batch:
                del self._newest[webhook]
            record = None if put.cancelled() or put.exception() else put.result()
            # Events that could not be recorded have happened all the same.
            if webhook:
                self.hand_over(webhook, batch.documents, record)

        batch.put = asyncio.create_task(self._store(webhook, batch, ahead))
        batch.put.add_done_callback(finish)
        return batch

    async def _store(self, webhook: str, batch: _Batch, ahead: "asyncio.Task[EventRecord] | None") -> EventRecord:
        distance = self.table.backend.distance
        try:
            if ahead:
                longest = min(distance * _GATHERING_SHARE, _GATHERING) if distance else _GATHERING
                await asyncio.wait([ahead], timeout=longest)
            # Any Put waits for this if it is stale, and a commit could then overtake its intent.
            await self.table.backend.network()
        finally:
            batch.departure.set()
        return await self._put(webhook, batch.documents, self.table.context.now())

    async def _put(self, webhook: str, documents: Sequence[Json], filed: float) -> EventRecord:
        row = Row(UNSTORED, _key(filed), Kind.VERSION, modified=round(filed * 1000), size=len(documents), ref=webhook)
        return EventRecord(await self.table.add(row, Payload.of(to_json(documents).encode())))


def _key(seconds: float) -> str:
    return f"{round(seconds * 1000):013}"
