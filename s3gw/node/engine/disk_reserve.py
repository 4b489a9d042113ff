"""Keeps part of the disk free. A delete is a write too, so a disk that was truly full could never be emptied."""

import os
from pathlib import Path

from s3gw.neofs.errors import Unavailable
from s3gw.node.engine.records import Kind

_MAX_LOG_SIZE = 32 << 20


class Room:
    """Payloads stop at the reserve, objects without one at half of it, and tombstones only when the disk does."""

    def __init__(self, folder: Path, reserve: int) -> None:
        self._folder = str(folder)
        disk = os.statvfs(folder)
        self._reserve = min(reserve, disk.f_blocks * disk.f_frsize // 10)
        self._promised = 0
        self.log_size = min(_MAX_LOG_SIZE, self._reserve // 8) if self._reserve else _MAX_LOG_SIZE
        """When the write-ahead log is due to be copied into the database, which must fit into the reserve."""

    def take(self, kind: Kind, size: int) -> None:
        """Promise room to a payload, until `release`. Twice its size, since a small one passes through the log."""
        if kind != Kind.TOMBSTONE and self._reserve:
            disk = os.statvfs(self._folder)
            floor = self._reserve if size else self._reserve // 2
            if disk.f_bavail * disk.f_frsize < floor + 2 * (self._promised + size):
                raise Unavailable("the node's disk is full")
        self._promised += size

    def release(self, size: int) -> None:
        self._promised -= size
