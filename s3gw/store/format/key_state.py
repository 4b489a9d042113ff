"""From the rows of one key to its state. Reads, listings, writes and clean-ups all decide here."""

import random
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from s3gw.neofs.ids import parse_object_id
from s3gw.store.errors import InvalidArgument, NoSuchKey, PreconditionFailed
from s3gw.store.model import Condition
from s3gw.store.rows import LASTING, NULL_VERSION, Kind, Row

# Plain writes leave a random gap after the order that they saw, so that none falls between
# a conditional write and the row that it checked, however far the gateways' clocks differ.
_ORDER_GAP = 1 << 19
# No search overlaps a removal that is this old, whatever the clocks say.
_SETTLED_SECONDS = 3600


class KeyState(NamedTuple):
    versions: Sequence[Row] = ()
    """The live versions and delete markers, newest first."""
    hidden: Sequence[Row] = ()
    """Versions and markers that were replaced or deleted, but are still stored."""
    notes_by_target: Mapping[str, Sequence[Row]] = MappingProxyType({})
    """Under their `ref`, oldest first."""
    claims: Sequence[Row] = ()
    removals: Sequence[Row] = ()
    order: int = 0
    """The highest order of any version, marker or removal."""

    @property
    def notes(self) -> list[Row]:
        return [note for notes in self.notes_by_target.values() for note in notes]

    @property
    def newest(self) -> Row | None:
        return self.versions[0] if self.versions else None

    @property
    def current(self) -> Row | None:
        """What a plain read returns."""
        newest = self.newest
        return None if newest is None or newest.is_marker else newest

    def version(self, version_id: str) -> Row | None:
        if version_id == NULL_VERSION:
            return next((row for row in self.versions if row.null), None)
        wanted = parse_version_id(version_id)
        return next((row for row in self.versions if row.id == wanted), None)

    def live(self, label: str) -> Row | None:
        return next((row for row in self.versions if row.ref == label), None)

    def labelled(self, label: str) -> Row | None:
        """The stored version, live or hidden, that was made from the pieces under `label`."""
        return next((row for row in (*self.versions, *self.hidden) if label and row.ref == label), None)

    def completed(self, upload_id: str) -> Row | None:
        """The stored version that an upload became: from its own pieces, or from copies under a label of their own."""
        rows = (row for row in (*self.versions, *self.hidden) if upload_id and upload_of(row.ref) == upload_id)
        return next(rows, None)

    def with_row(self, row: Row) -> "KeyState":
        return resolve([*self.versions, *self.hidden, *self.notes, *self.claims, *self.removals, row])

    def notes_on(self, version: Row) -> Sequence[Row]:
        return self.notes_by_target.get(version.id.hex(), ())


_UNUSED_KEY = KeyState()


def resolve(rows: Sequence[Row]) -> KeyState:
    if not rows:
        return _UNUSED_KEY
    if len(rows) == 1 and rows[0].kind is Kind.VERSION:
        return KeyState(rows, order=rows[0].order)

    ranked = sorted(rows, key=rank, reverse=True)
    removals = [row for row in ranked if row.kind is Kind.REMOVAL]
    removed = {row.ref for row in removals}
    versions: list[Row] = []
    hidden: list[Row] = []
    order = 0
    null_is_taken = False
    for row in ranked:
        if row.kind in (Kind.VERSION, Kind.MARKER):
            is_hidden = (row.null and null_is_taken) or row.id.hex() in removed
            (hidden if is_hidden else versions).append(row)
        elif row.kind is not Kind.REMOVAL:
            continue
        order = max(order, row.order)
        null_is_taken |= row.null
    notes: dict[str, list[Row]] = {}
    for row in reversed(ranked):
        if row.kind is Kind.NOTE:
            notes.setdefault(row.ref, []).append(row)
    # A claim that a removal names has been withdrawn, which is to say that its lease is over.
    claims = [row._replace(modified=0) if row.id.hex() in removed else row for row in ranked if row.kind is Kind.CLAIM]
    return KeyState(versions, hidden, notes, claims, removals, order)


def upload_of(label: str) -> str:
    return label.partition("-")[0]


def rank(row: Row) -> tuple[int, bytes]:
    return row.order, row.id


def missed_order(rows: Sequence[Row], now: float) -> int:
    """The order of a version that a search for one key's rows has missed, or 0.

    Nodes answer at different moments: one before a version landed, and another after an older one was deleted.
    Such rows describe a state that the key never had. So a removal names the newest version that it leaves.
    """
    recent = (now - _SETTLED_SECONDS) * 1000
    named = {row.size for row in rows if row.kind is Kind.REMOVAL and row.size and row.modified > recent}
    if not named:
        return 0
    state = resolve(rows)
    # Those that have been deleted in their turn. A null version's removal is ordered after it.
    named -= {removal.order for removal in state.removals}
    if last := next((removal for removal in state.removals if removal.null), None):
        named = {order for order in named if not last.size < order <= last.order}
    seen = state.newest.order if state.newest else 0
    return max((order for order in named if order > seen), default=0)


def garbage(state: KeyState, now: float, *, foreign: bool = False) -> list[Row]:
    """The rows that nothing will ever need again, whatever else the search may have missed.

    Other tools may keep history under one path, so their rows count only after an S3 write to that key (`foreign`),
    or if a removal names them.
    """
    if not (state.hidden or state.notes_by_target or state.claims):
        return []
    # Two parents over the same pieces die together.
    labels_in_use = {row.ref for row in state.versions if row.ref}
    removed = {row.ref for row in state.removals}
    rows = [
        row
        for row in state.hidden
        if row.ref not in labels_in_use and (foreign or not row.foreign or row.id.hex() in removed)
    ]
    rows += [claim for claim in state.claims if not is_alive(claim, now)]

    gone = {row.id.hex() for row in state.hidden} | removed
    for target, notes in state.notes_by_target.items():
        newest = {note.etag: note for note in notes}
        rows += [note for note in notes if (target in gone or newest[note.etag] is not note) and not note.foreign]
    return rows


def removal_over(state: KeyState, row: Row) -> Row | None:
    """The newest removal that hides a version or a marker, which is then a deleted one that a node still holds."""
    if row.kind not in (Kind.VERSION, Kind.MARKER):
        return None
    target = row.id.hex()
    hiding = (
        removal
        for removal in state.removals
        if removal.ref == target or (row.null and removal.null and rank(removal) > rank(row))
    )
    return max(hiding, key=lambda removal: (removal.order, removal.modified), default=None)


def outlasts(removal: Row, now: float, lifetime: float) -> bool:
    """Whether a lasting removal is still in the first half of its `lifetime`, and so needs no successor."""
    return removal.etag == LASTING and now - removal.modified / 1000 < lifetime / 2


def stray_notes(state: KeyState) -> list[Row]:
    """Notes on a version of which the search shows no trace. They are garbage only if it has missed nothing."""
    known = {row.id.hex() for row in (*state.versions, *state.hidden)} | {row.ref for row in state.removals}
    return [note for note in state.notes if note.ref not in known and not note.foreign]


def is_alive(claim: Row, now: float) -> bool:
    return claim.modified > now * 1000


def next_order(seen: int, now: float) -> int:
    """The order of a plain write: after all that it saw, and by the clock among writes that it did not see."""
    return max(int(now * 1e9), seen + _ORDER_GAP) + random.randrange(_ORDER_GAP)


def commit_order(state: KeyState, condition: Condition | None, now: float) -> int:
    """A conditional write goes just after what it checked, so that a plain write that raced it wins."""
    return next_order(state.order, now) if condition is None else state.order + 1


def check(condition: Condition | None, state: KeyState, subject: Row | None = None) -> None:
    """Raise unless the condition holds. ETags are those of `subject`, or else of the current version."""
    if condition is None:
        return
    subject = subject or state.current
    if condition.if_match is not None and subject is None:
        raise NoSuchKey(state.newest)
    matches = ("*", subject.etag) if subject else ()
    if (
        (condition.if_match is not None and condition.if_match not in matches)
        or condition.if_none_match in matches
        or (condition.newest is not None and (state.newest is None or state.newest.id != condition.newest))
    ):
        raise PreconditionFailed("At least one of the pre-conditions you specified did not hold")


def parse_version_id(version_id: str) -> bytes:
    try:
        return parse_object_id(version_id)
    except ValueError:
        raise InvalidArgument("Invalid version id specified") from None
