"""A bucket's notification rules. The store records the events that they ask for, and `s3gw.events` delivers them."""

from s3gw.api.call import Call
from s3gw.api.errors import invalid_argument
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import notifications
from s3gw.store import NOTIFICATIONS, Cause

_MAX_BYTES = 256 << 10


async def get_notifications(call: Call) -> Reply:
    return xml_reply(notifications.to_xml(call.bucket.settings.get(NOTIFICATIONS) or ()))


async def put_notifications(call: Call) -> Reply:
    """No rules are stored as an empty list, which tells the gateways that events of earlier ones may still be owed."""
    rules = notifications.from_xml(await call.document(_MAX_BYTES))
    usable = usable_webhooks(call)
    for rule in rules:
        if rule["arn"] not in usable:
            # One answer for both, so that no one learns the names of others' webhooks.
            cause = f"{rule['arn']} is not a webhook of this gateway, or not one that you may use"
            message = f"Unable to validate the following destination configurations: {cause}."
            raise invalid_argument("Queue", rule["arn"], message)
    return await call.configure(NOTIFICATIONS, rules)


def usable_webhooks(call: Call) -> list[str]:
    """The ARNs that are open both to the caller and to the bucket's owner."""
    parties = {call.identity.user, call.bucket.owner}
    return [arn for arn, users in call.options.webhooks.items() if users is None or parties.issubset(users)]


def note_cause(call: Call, operation: str) -> None:
    """Tell the store what the request's events are to say of it."""
    if call.bucket.settings.get(NOTIFICATIONS):
        user, address = call.identity.label or "Anonymous", str(call.request.client or "")
        call.bucket = call.bucket._replace(cause=Cause(operation, user, address, call.entry.request_id))
