"""Events as they are stored: which rule wants one, what it says, and how a key's rows tell whether it happened."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from s3gw.store.format.key_state import KeyState, rank, upload_of
from s3gw.store.options import HOUR
from s3gw.store.rows import Kind, Row

NOTIFICATIONS = "notifications"
"""The bucket setting: a list of rules. It is empty, not unset, once they are removed."""


class Cause(NamedTuple):
    """What changes a bucket, as its events tell it."""

    operation: str = ""
    user: str = ""
    address: str = ""
    request_id: str = ""


EXPIRY = Cause("Lifecycle", "s3.amazonaws.com", "s3.amazonaws.com")


class Event(NamedTuple):
    name: str
    """As AWS has it, with no `s3:` in front."""
    key: str
    rule: str
    time: int
    """Unix milliseconds."""
    user: str = ""
    address: str = ""
    request_id: str = ""
    sequencer: str = ""
    version_id: str = ""
    size: int | None = None
    etag: str = ""


class Intent(NamedTuple):
    """An event that is owed if a commit lands. That stores a row of this `kind`, by the time `until`."""

    webhook: str
    event: Event
    kind: Kind
    until: int
    order: int = 0
    """The row's, if it is known beforehand. The event is then complete."""
    ref: str = ""
    """The upload that is being completed, if any."""


def rule_for(rules: Sequence[Mapping[str, Any]], name: str, key: str) -> Mapping[str, Any] | None:
    """Rules do not overlap, so there is one at most."""
    spellings = (f"s3:{name}", f"s3:{name.partition(':')[0]}:*")
    for rule in rules:
        is_for_key = key.startswith(rule.get("prefix", "")) and key.endswith(rule.get("suffix", ""))
        if is_for_key and any(spelling in rule["events"] for spelling in spellings):
            return rule
    return None


def sequencer(order: int, milliseconds: int, step: int = 0) -> str:
    """Sorts as the key's own order does, and by `step` among the changes that leave that as it is.

    Conditional writes count up from 1 again once a deleted key's removal has expired. So the hour comes first, and
    lags so far that it never puts such a write after a plain one that raced it and won.
    """
    hour = max(order // 10**9 // HOUR, milliseconds // 1000 // HOUR - 1)
    return f"{hour:06X}{order:016X}{step:016X}"


def concluded(event: Event, row: Row, *, is_versioned: bool) -> Event:
    """The event of a new version or marker, with what its commit has settled but for the ETag."""
    return event._replace(
        time=row.modified,
        sequencer=sequencer(row.order, row.modified),
        version_id=row.version_id if is_versioned or not row.null else "",
        size=None if row.is_marker else row.size,
    )


def landed(intent: Intent, etag: str, state: KeyState) -> Row | None:
    """The row that the commit stored. `etag` is the event's in the clear.

    An equal write of the same moment may be taken for it. Its event is then sent twice, and is true both times.
    """

    def fits(row: Row) -> bool:
        if intent.order:
            return row.order == intent.order
        if intent.ref:
            return upload_of(row.ref) == intent.ref
        return intent.event.time <= row.modified <= intent.until and row.etag == etag

    rows = (*state.versions, *state.hidden, *state.removals, *state.notes)
    return max((row for row in rows if row.kind is intent.kind and fits(row)), key=rank, default=None)


def dump_event(event: Event) -> dict[str, Any]:
    return {name: value for name, value in event._asdict().items() if value != Event._field_defaults.get(name, ())}


def load_event(document: Mapping[str, Any]) -> Event:
    """Fields of later releases are passed over."""
    return Event(**{name: value for name, value in document.items() if name in Event._fields})


def dump_intent(intent: Intent) -> dict[str, Any]:
    return intent._asdict() | {"event": dump_event(intent.event)}


def load_intent(document: Mapping[str, Any]) -> Intent:
    event, kind = load_event(document["event"]), Kind(document["kind"])
    return Intent(document["webhook"], event, kind, document["until"], document["order"], document["ref"])
