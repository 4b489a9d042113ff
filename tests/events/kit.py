"""What the tests of events share."""

from dataclasses import replace

from s3gw.events.delivery import deliver_events
from s3gw.events.options import Pace, Webhook
from s3gw.store import NOTIFICATIONS
from tests.support.webhook import eventually

ARN = "arn:aws:sqs:::hook"
CHANGES = [
    "s3:ObjectCreated:*",
    "s3:ObjectRemoved:*",
    "s3:ObjectTagging:*",
    "s3:LifecycleExpiration:*",
    "s3:ObjectAcl:Put",
    "s3:ObjectRetention:Put",
]
RULES = [{"id": "all", "arn": ARN, "events": CHANGES}]
WITH_RULES = {NOTIFICATIONS: RULES}
QUICK = Pace(first_retry=0.02, courier=0.3, takeover=0.5, patrol=0.05, longest_rest=0.2)


def delivering(store, *receivers, patrols=True, webhook=None, **pace):
    names = ("hook", "other")
    webhooks = [Webhook(name, each.url, **webhook or {}) for name, each in zip(names, receivers, strict=False)]
    return deliver_events(store, webhooks, "us-east-1", patrols=patrols, pace=replace(QUICK, **pace))


async def records_of(store, name):
    """Of events and of intents."""
    bucket = await store.buckets.open(name)
    return [record async for records in bucket.volume.events.pages() for record in records]


async def settled(store, name):
    """Wait until the bucket has no record. No further event can come then."""

    async def is_empty():
        # An intent turns into an event between the two.
        return not await records_of(store, name) and not await records_of(store, name)

    await eventually(is_empty, "the records to go")
