"""Which nodes have held a container, and so which of its rows may lie on a node that gets no tombstone.

A node that is away, or that another has displaced, keeps its copies. Whenever it comes back, so do they.
"""

from typing import NamedTuple

from s3gw.neofs.backend import Backend, Membership
from s3gw.neofs.ids import ContainerId
from s3gw.store.rows import Row
from s3gw.store.runtime.context import Context

_KEY_BYTES = 6
_SKEW_MS = 2000


class Record(NamedTuple):
    """The members at one epoch, as the bucket's witness keeps them."""

    epoch: int = 0
    nodes: tuple[str, ...] = ()
    departed: int = 0
    """Unix milliseconds at which a node was last found to have left them."""


def names_of(keys: frozenset[bytes]) -> tuple[str, ...]:
    return tuple(sorted(key[-_KEY_BYTES:].hex() for key in keys))


def next_record(record: Record | None, now: Membership | None, milliseconds: int) -> Record:
    """With no record the past is unknown, so any node outside the container may once have been in it."""
    if now is None or (
        record and record.nodes and (now.epoch <= record.epoch or names_of(now.members) == record.nodes)
    ):
        return record or Record()
    nodes = names_of(now.members)
    has_departures = not set(record.nodes) <= set(nodes) if record and record.nodes else bool(now.outsiders)
    return Record(now.epoch, nodes, milliseconds if has_departures else record.departed if record else 0)


class Roster:
    def __init__(self, context: Context, backend: Backend, container: ContainerId) -> None:
        self.record: Record | None = None
        self._context = context
        self._backend = backend
        self._container = container
        self._gap_since: int | None = None

    @property
    def membership(self) -> Membership | None:
        return self._backend.membership(self._container)

    @property
    def is_whole(self) -> bool:
        return (membership := self.membership) is None or membership.is_whole

    def up_to_date(self) -> Record:
        return next_record(self.record, self.membership, self._context.now_ms())

    def may_be_stranded(self, row: Row) -> bool:
        """What was written after the node went away cannot be on it."""
        self._gap_since = None if self.is_whole else self._gap_since or self._context.now_ms()
        since = max(self.up_to_date().departed, self._gap_since or 0)
        return since > 0 and row.modified <= since + _SKEW_MS
