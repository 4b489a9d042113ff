"""The store's settings."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from s3gw.neofs.ids import ContainerId

MIB = 1 << 20
HOUR = 3600
DAY = 24 * HOUR


@dataclass(frozen=True, slots=True)
class Mount:
    """A container of any owner, served as a bucket."""

    container: ContainerId
    owner: str | None = None
    """The S3 user who owns the bucket; the admin if None."""
    leading_slash: bool | None = None
    """Whether its FilePath values start with a slash; found out from its objects if None."""


@dataclass(frozen=True, slots=True)
class CacheOptions:
    """For payloads from a network. Sizes are in bytes."""

    memory: int = 32 * MIB
    """In each process."""
    dir: Path | None = None
    size: int = 10 << 30
    """Of that folder, for all processes together."""


@dataclass(frozen=True, slots=True)
class StoreOptions:
    """Durations are in seconds, sizes in bytes."""

    master_keys: Sequence[bytes] = field(repr=False)
    """32 bytes each. The first seals new objects; the others only open old ones."""
    admin: str = ""
    """The S3 user who owns the containers that name no owner."""
    placements: Mapping[str, str] = field(default_factory=dict)
    """Placement policies by location constraint. The one under "" serves buckets that ask for none."""
    mounts: Mapping[str, Mount] = field(default_factory=dict)

    piece_size: int = 8 * MIB
    memory: int = 192 * MIB
    """For the bodies of uploads and for reading ahead, in each process."""
    memory_wait: float = 60

    require_complete_searches: bool = False
    settings_ttl: float = 1
    """All gateways of a network must agree on it: DeleteBucket waits this long for the others to notice."""

    lease: float = 30
    """A claim's life. A write starts in its first third and is given up after the second; the last absorbs skew."""
    claim_wait: float = 5

    removal_lifetime: float = DAY
    """How long a deletion outlasts the absence of a node that missed it."""
    pending_grace: float = DAY
    """The age at which unpublished pieces count as garbage. A single upload request must end within half of it."""

    min_part_size: int = 5 * MIB
    clock: Callable[[], float] = time.time

    lasting_removal_lifetime: float = 180 * DAY
    """The same as `removal_lifetime`, where a node that is known to be away or displaced may hold what was deleted."""
    tidies: bool = True
    """False for a process that only looks, and so must not clean up or store a witness in passing."""
    event_lifetime: float = 3 * DAY
    """The age at which an event that no webhook has taken is given up."""
    overlap_writes: bool = True
    """From afar, send a write's next call before the last has answered, where timing proves their order."""
    cache: CacheOptions = CacheOptions()
