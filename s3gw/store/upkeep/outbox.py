"""What a bucket still owes its webhooks, for those who deliver it or report on it."""

from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

from s3gw.store.buckets.handle import Bucket
from s3gw.store.format.events import NOTIFICATIONS, Intent, concluded, dump_intent, landed, load_intent
from s3gw.store.runtime.context import Context
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.event_log import EventRecord, Parcel


@dataclass(slots=True)
class Backlog:
    events: int = 0
    oldest: float = float("inf")
    """Unix seconds."""

    def add(self, events: int, filed: float) -> None:
        if events:
            self.events += events
            self.oldest = min(self.oldest, filed)


class Outbox:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.now = context.now
        self.lifetime = context.options.event_lifetime

    def hand_to(self, courier: Callable[[Parcel], None] | None) -> None:
        """It gets each parcel as soon as this store has recorded it, and must not block."""
        self._context.courier = courier

    async def records(self, bucket: Bucket, since: float = 0) -> AsyncIterator[list[EventRecord]]:
        """In pages, oldest first. What has outlived `event_lifetime` is given up on the way."""
        event_log = bucket.volume.events
        async for records in event_log.pages(since):
            yield await event_log.drop_stale(records)

    async def backlogs(self, bucket: Bucket) -> dict[str, Backlog]:
        """By ARN. It changes nothing."""
        backlogs: dict[str, Backlog] = {}
        if bucket.settings.get(NOTIFICATIONS) is not None:
            async for records in bucket.volume.events.pages():
                for record in records:
                    if record.events:
                        backlogs.setdefault(record.webhook, Backlog()).add(record.events, record.filed)
        return backlogs

    async def open(self, bucket: Bucket, record: EventRecord) -> Parcel:
        """It is empty if someone else has delivered it meanwhile."""
        event_log = bucket.volume.events
        return Parcel(event_log, record.webhook, await event_log.read(record), record)

    async def resolve(self, bucket: Bucket, record: EventRecord) -> None:
        """Turn a record's intents into events where their commits have landed, and drop those that no longer can."""
        event_log, now = bucket.volume.events, self._context.now_ms()
        intents = [load_intent(document) for document in await event_log.read(record)]
        found = await for_each(lambda intent: self._announce_if_landed(bucket, intent), intents)
        left = [intent for intent, is_done in zip(intents, found, strict=True) if not is_done and intent.until >= now]
        if len(left) < len(intents):
            await event_log.strike(record, [dump_intent(intent) for intent in left])

    async def _announce_if_landed(self, bucket: Bucket, intent: Intent) -> bool:
        event, keyring = intent.event, self._context.keyring
        row = landed(intent, keyring.reveal(event.etag) or "", await bucket.volume.keys.state(event.key, strict=True))
        if row is None:
            return False
        if not intent.order:
            event = concluded(event, row, is_versioned=bool(bucket.settings.versioning))
        if intent.ref:
            event = event._replace(etag=keyring.hide(row.etag))
        await bucket.volume.events.owe(intent.webhook, event)
        return True


async def give_up_stale_events(bucket: Bucket) -> None:
    """For the sweeper, since there may be no gateway left that has a webhook."""
    if bucket.settings.get(NOTIFICATIONS) is not None:
        async for records in bucket.volume.events.pages():
            if await bucket.volume.events.drop_stale(records):
                return
