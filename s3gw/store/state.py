"""From the rows of one key to its state. Reads, listings, writes and clean-ups all decide here."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

from s3gw.neofs.ids import parse_object_id
from s3gw.store.errors import InvalidArgument, NoSuchKey, PreconditionFailed
from s3gw.store.model import Condition
from s3gw.store.rows import NULL_VERSION, Kind, Row

# Plain writes leave a random gap after the order that they saw, so that none falls between
# a conditional write and the row that it checked, however far the gateways' clocks differ.
_ORDER_GAP = 1 << 19


@dataclass(frozen=True, slots=True)
class KeyState:
    versions: Sequence[Row] = ()
    """The live versions and delete markers, newest first."""
    hidden: Sequence[Row] = ()
    """Versions and markers that were replaced or deleted, but are still stored."""
    notes: Sequence[Row] = ()
    """Oldest first."""
    claims: Sequence[Row] = ()
    removals: Sequence[Row] = ()
    order: int = 0
    """The highest order of any version, marker or removal."""
    complete: bool = True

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

    def with_row(self, row: Row) -> "KeyState":
        return resolve([*self.versions, *self.hidden, *self.notes, *self.claims, *self.removals, row], self.complete)

    def notes_on(self, version: Row) -> list[Row]:
        target = version.id.hex()
        return [note for note in self.notes if note.ref == target]


def resolve(rows: Sequence[Row], complete: bool = True) -> KeyState:
    if len(rows) == 1 and rows[0].kind is Kind.VERSION:
        return KeyState(rows, order=rows[0].order, complete=complete)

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
    notes = [row for row in reversed(ranked) if row.kind is Kind.NOTE]
    claims = [row for row in ranked if row.kind is Kind.CLAIM]
    return KeyState(versions, hidden, notes, claims, removals, order, complete)


def rank(row: Row) -> tuple[int, bytes]:
    return row.order, row.id


def garbage(state: KeyState, now: float, *, foreign: bool = False) -> list[Row]:
    """The rows that nothing will ever need again.

    Other tools may keep history under one path, so their rows count only after an S3 write to that key (`foreign`).
    """
    if not (state.hidden or state.notes or state.claims):
        return []
    # Two parents over the same pieces die together.
    labels_in_use = {row.ref for row in state.versions if row.ref}
    rows = [row for row in state.hidden if row.ref not in labels_in_use and (foreign or not row.foreign)]
    rows += [claim for claim in state.claims if not is_alive(claim, now)]

    live = {row.id.hex() for row in state.versions}
    newest_notes = {(note.ref, note.etag): note for note in state.notes}
    for note in state.notes:
        is_outdated = newest_notes[note.ref, note.etag] is not note
        is_orphan = state.complete and note.ref not in live
        if (is_outdated or is_orphan) and not note.foreign:
            rows.append(note)
    return rows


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
