"""Large payloads, one file each.

A file is written and synced in a folder that belongs to its process, and gets its number by a rename inside
the transaction that refers to it. Numbers count up under the write lock and are never reused once committed.
So a crash leaves only two kinds of litter, both found without a scan: the folder of a dead process, and
numbers that the database has not reached. Such a file is neither deleted nor replaced until a commit has written it
off: the commit that its process died in may lie whole in the log, and come true if the log is replayed first.
"""

import fcntl
import itertools
import os
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

_FILES_PER_SHARD = 1024


class Blobs:
    """Every method but `path` blocks."""

    def __init__(self, folder: Path, *, fsync: bool) -> None:
        """The caller holds the write lock, lest a collector take the new folder before it is claimed."""
        self._root = folder / "blobs"
        self._incoming = folder / "incoming"
        self._fsync = fsync
        self._root.mkdir(mode=0o700, exist_ok=True)
        self._incoming.mkdir(mode=0o700, exist_ok=True)
        self._sync_folders([folder, folder.parent])
        self._staging = Path(tempfile.mkdtemp(prefix=f"{os.getpid()}-", dir=self._incoming))
        self._claim = os.open(self._staging, os.O_RDONLY)
        fcntl.flock(self._claim, fcntl.LOCK_EX)
        self._names = itertools.count()

    def close(self) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)
        os.close(self._claim)

    def path(self, number: int) -> str:
        return f"{self._root}/{number // _FILES_PER_SHARD}/{number}"

    def stage(self, payload: bytes) -> Path:
        staged = self._staging / str(next(self._names))
        try:
            with staged.open("xb") as file:
                file.write(payload)
                file.flush()
                if self._fsync:
                    os.fsync(file.fileno())
        except OSError:
            staged.unlink(missing_ok=True)
            raise
        return staged

    def place(self, first: int, staged: Sequence[Path]) -> None:
        """Give staged files the numbers from `first` on. The caller holds the write lock, and commits next."""
        changed = set()
        for number, source in enumerate(staged, first):
            target = Path(self.path(number))
            if number % _FILES_PER_SHARD == 0 or not target.parent.exists():
                target.parent.mkdir(exist_ok=True)
                changed.add(self._root)
            source.replace(target)
            changed.add(target.parent)
        self._sync_folders(changed)

    def delete(self, numbers: Iterable[int], next_number: int) -> None:
        """Readers that have a file open still finish."""
        shards = set()
        for number in numbers:
            Path(self.path(number)).unlink(missing_ok=True)
            shards.add(number // _FILES_PER_SHARD)
        for shard in shards:
            folder = self._root / str(shard)
            with suppress(FileNotFoundError):
                self._sync_folders([folder])
            if shard < next_number // _FILES_PER_SHARD:
                with suppress(OSError):  # Other files still live there.
                    folder.rmdir()

    def any_exists(self, first: int, count: int) -> bool:
        return any(Path(self.path(number)).exists() for number in range(first, first + count))

    def litter(self, next_number: int) -> list[int]:
        """The files that crashes and failed commits left behind. The caller holds the write lock."""
        numbers: list[int] = []
        shard = next_number // _FILES_PER_SHARD
        while (folder := self._root / str(shard)).exists():
            numbers += (int(file.name) for file in folder.iterdir() if file.name.isdecimal())
            shard += 1
        return [number for number in numbers if number >= next_number]

    def clear_incoming(self) -> None:
        """Delete the folders of dead processes. The caller holds the write lock."""
        for folder in self._incoming.iterdir():
            with suppress(BlockingIOError, FileNotFoundError):  # Its process is alive, or has just closed it.
                _remove_unclaimed(folder)

    def _sync_folders(self, folders: Iterable[Path]) -> None:
        for folder in folders if self._fsync else ():
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _remove_unclaimed(folder: Path) -> None:
    claim = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        shutil.rmtree(folder, ignore_errors=True)
    finally:
        os.close(claim)
