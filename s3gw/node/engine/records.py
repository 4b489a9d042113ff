"""What goes into the engine and what comes out of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId

FOREVER = (1 << 63) - 1
"""The last epoch of what never expires, and the largest number that SQLite holds."""
REMOVED = -1
"""The last epoch of a removed object."""
MAX_INDEXES = 64
"""Per container."""

_AFTER_NAMES = "\0\0"


class Kind(IntEnum):
    """Object types, numbered as on the wire."""

    REGULAR = 0
    TOMBSTONE = 1
    LOCK = 3
    LINK = 4


@dataclass(slots=True)
class Record:
    """An object, as a dialect describes it to the engine."""

    container: ContainerId
    id: ObjectId
    kind: Kind
    size: int
    envelope: bytes
    """The signed header, which the engine hands back and never reads."""
    fields: Mapping[str, str]
    """What an indexed search can match and return. No name is empty, and neither names nor values hold NUL."""
    expires: int = FOREVER
    """The last epoch of its life."""
    targets: Sequence[ObjectId] = ()
    """What a tombstone removes, or a lock protects."""
    family: bytes | None = None
    """Shared by the pieces of one split object: the ID of the first, or a split ID. The first need not have it."""
    previous: ObjectId | None = None
    parent: "Record | None" = None
    """The split object that this one publishes: as its link if it has `children`, else as its last piece."""
    children: Sequence[tuple[ObjectId, int]] = ()
    """The pieces of `parent` in order, each with its size."""
    owns: bytes | None = None
    """On a parent: the family that dies with it."""


class Arrival(NamedTuple):
    """A record on its way into the index."""

    record: Record
    payload: bytes | Path | None
    """A staged file if it is large, and None for the parent of a split object."""
    until: int


class Stored(NamedTuple):
    """An object in the index, perhaps a dead one that awaits the collector."""

    number: int
    id: ObjectId
    kind: int
    size: int
    until: int
    """The last epoch in which it is visible, with locks and removal taken into account."""
    physical: bool
    """False for the parent of a split object, which has a header but no payload of its own."""
    blob: int | None
    family: bytes | None
    previous: ObjectId | None
    parent: ObjectId | None
    owns: bytes | None
    link: ObjectId | None
    last: ObjectId | None


class Entry(NamedTuple):
    """A step of a scan."""

    id: ObjectId
    alive: bool
    physical: bool
    envelope: bytes


class StoredContainer(NamedTuple):
    number: int
    id: ContainerId
    owner: OwnerId
    body: bytes
    """The container message, which the engine never reads."""
    indexed: tuple[str, ...]
    """The fields that have an index. The list only grows."""

    def index_of(self, field: str) -> int:
        return self.number * MAX_INDEXES + self.indexed.index(field)


def pack_fields(fields: Mapping[str, str]) -> str:
    """All names, then all values, so that like objects have their names parsed once."""
    return "\0".join((*fields, "", *fields.values(), ""))


def unpack_fields(packed: str) -> dict[str, str]:
    names, _, values = packed.partition(_AFTER_NAMES)
    return dict(zip(names.split("\0"), values.split("\0"), strict=False))


def read_columns(packed: str, columns: tuple[str, ...]) -> list[str]:
    """The values of some of the packed fields, empty for those that are absent."""
    names, _, values = packed.partition(_AFTER_NAMES)
    return list(_picker(names, columns)(values.split("\0")))


@lru_cache(maxsize=128)
def _picker(names: str, columns: tuple[str, ...]) -> Callable[[list[str]], Sequence[str]]:
    present = names.split("\0")
    places = [present.index(column) if column in present else len(present) for column in columns]
    # The value after the last is empty. Given one place, itemgetter would not return a sequence.
    return itemgetter(*places) if len(places) > 1 else itemgetter(slice(places[0], places[0] + 1))
