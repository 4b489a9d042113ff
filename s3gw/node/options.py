"""The settings of the embedded node."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class NodeOptions:
    max_object_size: int = 64 << 20
    """The largest payload of one stored object. Larger ones are split."""
    epoch_seconds: float = 60
    """Fixed when the data folder is made, since every lock and expiry in it is counted in epochs."""
    fsync: bool = True
    """Off, acknowledged writes survive the death of the process but not that of the machine."""
    reserve: int = 256 << 20
    """Free bytes, at most a tenth of the disk, that payloads may not take, so that a full disk can be emptied."""
    gc_interval: float = 1
    """Seconds between passes of the garbage collector."""
    gc_limit: int = 0
    """The most objects that one pass collects; 0 for all. A real node takes 100 a minute."""
    search_step_limit: int = 0
    """Fruitless steps in a row after which a search silently finds nothing; 0 for none. A real node has 10,000."""
    peers: tuple[bytes, ...] = ()
    """Public keys that may send objects with Replicate, into any container."""
    container_quota: int = 0
    """The payload bytes that one container may take over gRPC, in the NeoFS dialect; 0 for any number."""
    clock: Callable[[], float] = time.time

    def __post_init__(self) -> None:
        for name in ("max_object_size", "epoch_seconds", "gc_interval"):
            if getattr(self, name) <= 0:
                raise ValueError(f"{name} must be above 0")
        for name in ("reserve", "gc_limit", "search_step_limit", "container_quota"):
            if getattr(self, name) < 0:
                raise ValueError(f"{name} must not be negative")
