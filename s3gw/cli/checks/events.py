"""The check of a bucket's events: whether its rules name webhooks that it may use, and what it still owes them."""

from collections.abc import Sequence

from s3gw.cli.checks.findings import Finding, failure, ok, warning
from s3gw.events.options import Webhook
from s3gw.store import HOUR, NOTIFICATIONS, Bucket, Outbox

_LATE_SECONDS = 60


async def check_events(outbox: Outbox, bucket: Bucket, webhooks: Sequence[Webhook]) -> list[Finding]:
    """No webhook is called: whatever it were sent, it would take for an event."""
    backlogs = await outbox.backlogs(bucket)
    usable = {webhook.arn for webhook in webhooks if webhook.serves(bucket.owner)}
    named = {rule["arn"] for rule in bucket.settings.get(NOTIFICATIONS) or ()}
    findings = []
    for arn in sorted(named | backlogs.keys()):
        text, age = f"bucket {bucket.name} owes nothing to {arn}", 0.0
        if backlog := backlogs.get(arn):
            age = max(outbox.now() - backlog.oldest, 0)
            count = "1 event" if backlog.events == 1 else f"{backlog.events:,} events"
            text = f"bucket {bucket.name} owes {count} to {arn}, the oldest for {age:,.0f} s"
        if arn not in usable:
            mend = f"Add it under [[webhooks]], open to {bucket.owner}, or remove the bucket's rule."
            findings.append(failure("events", f"{text}. The config has no such webhook for its owner", mend))
        elif age > _LATE_SECONDS:
            hours = max(outbox.lifetime - age, 0) / HOUR
            mend = f"Bring the webhook up within {hours:.1f} hours. The gateway's log says how it fails."
            findings.append(warning("events", text, mend))
        else:
            findings.append(ok("events", text))
    return findings
