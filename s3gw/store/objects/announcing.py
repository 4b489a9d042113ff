"""Wraps each commit that a notification rule asks for, so that its event is never lost and never false.

    intent ──────>
     commit ──────> event ──────> acknowledgement

The event is stored after the commit, whole, so it outlives the version. The intent overlaps the commit. It matters only
if the gateway dies between the two: another then looks whether the commit has landed (`s3gw.store.upkeep.outbox`).
"""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from s3gw.store.buckets.handle import Bucket
from s3gw.store.errors import StoreError
from s3gw.store.format.events import EXPIRY, NOTIFICATIONS, Event, Intent, concluded, dump_event, rule_for, sequencer
from s3gw.store.format.key_state import KeyState, next_order
from s3gw.store.model import StoredObject
from s3gw.store.options import HOUR
from s3gw.store.rows import Kind, Row

T = TypeVar("T")
Commit = Callable[[], Awaitable[T]]

_CREATIONS = {"PostObject": "ObjectCreated:Post", "CopyObject": "ObjectCreated:Copy"}
_AMENDMENTS = {"tags": "ObjectTagging:Put", "acl": "ObjectAcl:Put", "retention": "ObjectRetention:Put"}
_LONGEST_COMPLETE = HOUR


def announce_version(bucket: Bucket, draft: StoredObject, work: float, commit: Commit[Row]) -> Awaitable[Row]:
    name = _CREATIONS.get(bucket.cause.operation, "ObjectCreated:Put")
    if (intent := _intent(bucket, name, draft.row.key, Kind.VERSION, work)) is None:
        return commit()
    intent = intent._replace(event=intent.event._replace(etag=_stored_etag(bucket, draft)))
    return _announce(bucket, intent, commit, lambda row: _concluded(bucket, intent.event, row), is_slow=work > 0)


def announce_completion(
    bucket: Bucket, key: str, upload_id: str, commit: Commit[StoredObject]
) -> Awaitable[StoredObject]:
    """A Complete that is repeated is announced again: the first may have died before its event was stored."""
    if (
        intent := _intent(bucket, "ObjectCreated:CompleteMultipartUpload", key, Kind.VERSION, _LONGEST_COMPLETE)
    ) is None:
        return commit()

    def conclude(stored: StoredObject) -> Event:
        return _concluded(bucket, intent.event, stored.row)._replace(etag=_stored_etag(bucket, stored))

    return _announce(bucket, intent._replace(ref=upload_id), commit, conclude, is_slow=True)


def announce_marker(bucket: Bucket, key: str, commit: Commit[Row]) -> Awaitable[Row]:
    if (intent := _intent(bucket, f"{_removals(bucket)}:DeleteMarkerCreated", key, Kind.MARKER)) is None:
        return commit()
    return _announce(bucket, intent, commit, lambda row: _concluded(bucket, intent.event, row))


def announce_removal(bucket: Bucket, state: KeyState, row: Row, order: int, commit: Commit[T]) -> Awaitable[T]:
    """`order` is that of the removal."""
    if (intent := _intent(bucket, f"{_removals(bucket)}:Delete", row.key, Kind.REMOVAL)) is None:
        return commit()
    # The removal of a version that is not the null one has that version's order, and leaves the key's as it is.
    step = 0 if row.null else next_order(max((note.order for note in state.notes), default=0), intent.event.time / 1000)
    event = _about(bucket, intent.event, row, max(order, state.order), step)
    return _announce(bucket, intent._replace(event=event, order=order), commit, lambda _: event)


def announce_note(bucket: Bucket, state: KeyState, version: Row, note: Row, commit: Commit[Row]) -> Awaitable[Row]:
    name = "ObjectTagging:Delete" if bucket.cause.operation == "DeleteObjectTagging" else _AMENDMENTS.get(note.etag)
    if name is None or (intent := _intent(bucket, name, version.key, Kind.NOTE)) is None:
        return commit()
    # A row does not tell whether its object is encrypted.
    etag = bucket.volume.context.keyring.hide(version.etag)
    event = _about(bucket, intent.event, version, state.order, note.order)._replace(etag=etag)
    return _announce(bucket, intent._replace(event=event, order=note.order), commit, lambda _: event)


def announce_read(bucket: Bucket, stored: StoredObject, method: str) -> None:
    """A read stores nothing, so its event is as safe as this process."""
    row = stored.row
    if intent := _intent(
        bucket, "ObjectAccessed:Head" if method == "HEAD" else "ObjectAccessed:Get", row.key, row.kind
    ):
        event = _concluded(bucket, intent.event, row)._replace(time=intent.event.time, etag=row.etag)
        bucket.volume.events.hand_over(intent.webhook, [dump_event(event)])


async def _announce(
    bucket: Bucket, intent: Intent, commit: Commit[T], conclude: Callable[[T], Event], *, is_slow: bool = False
) -> T:
    event_log = bucket.volume.events
    batch = await event_log.intend(intent, is_slow=is_slow)
    try:
        result = await commit()
    except StoreError:
        event_log.withdraw(batch)
        raise
    await event_log.owe(intent.webhook, conclude(result))
    event_log.withdraw(batch)
    return result


def _intent(bucket: Bucket, name: str, key: str, kind: Kind, work: float = 0) -> Intent | None:
    """None unless a rule asks for the event."""
    rules = bucket.settings.get(NOTIFICATIONS)
    if not rules or (rule := rule_for(rules, name, key)) is None:
        return None
    context, cause = bucket.volume.context, bucket.cause
    now = context.now_ms()
    event = Event(name, key, rule["id"], now, cause.user or bucket.owner, cause.address, cause.request_id)
    return Intent(rule["arn"], event, kind, now + int((context.options.lease + work) * 1000))


def _removals(bucket: Bucket) -> str:
    return "LifecycleExpiration" if bucket.cause == EXPIRY else "ObjectRemoved"


def _concluded(bucket: Bucket, event: Event, row: Row) -> Event:
    return concluded(event, row, is_versioned=bool(bucket.settings.versioning))


def _about(bucket: Bucket, event: Event, version: Row, order: int, step: int) -> Event:
    version_id = version.version_id if bucket.settings.versioning else ""
    return event._replace(version_id=version_id, sequencer=sequencer(order, event.time, step))


def _stored_etag(bucket: Bucket, stored: StoredObject) -> str:
    return bucket.volume.context.keyring.stored_etag(stored.row.etag, stored.seal)
