"""Payloads in a folder that any number of processes share. Every call blocks, and may raise `OSError`.

An entry is a run of blocks, each behind a SHA-256 of its bytes, its place, and the entry's name and size. So a span can
be checked alone, and a file that was changed, cut short or renamed never passes. Nothing is synced, for that reason.
"""

import fcntl
import hashlib
import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from s3gw.neofs.backend import Span

BLOCK = 256 << 10

_DIGEST = 32
_FRAMED = _DIGEST + BLOCK
_LEAST_WEIGHT = 64 << 10
"""Bounds the number of files, all of which a trim has to look at."""
_LEFT_BY_A_TRIM = 0.8
_TOUCH_SECONDS = 60
_LOCK_SECONDS = 0.1
_OURS = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{16})?")


class Draft:
    """An entry that no one sees until it is finished."""

    def __init__(self, path: Path, name: bytes, size: int) -> None:
        self._path, self._name, self._size = path, name, size
        self._written = 0

    def append(self, blocks: memoryview) -> Self:
        with self._path.open("r+b") as file:
            file.seek(self._written // BLOCK * _FRAMED)
            for start in range(0, len(blocks), BLOCK):
                block = blocks[start : start + BLOCK]
                file.write(_digest(self._name, self._size, self._written, block))
                file.write(block)
                self._written += len(block)
        return self

    def finish(self, rest: memoryview) -> None:
        self.append(rest)
        if self._written == self._size:
            self._path.replace(self._path.with_suffix(""))

    def abandon(self) -> None:
        self._path.unlink(missing_ok=True)


class CacheFolder:
    def __init__(self, folder: Path, limit: int) -> None:
        self._folder = folder / "payloads"
        self._limit = limit

    def takes(self, size: int) -> bool:
        return _weight(_file_size(size)) <= self._limit // 4

    def read(self, name: bytes, span: Span) -> list[bytes] | None:
        """As much of the span as the entry has. None if there is no such entry, or it was damaged and is gone now."""
        path = self._path(name)
        try:
            file = path.open("rb", buffering=0)
        except FileNotFoundError:
            return None
        with file:
            status = os.fstat(file.fileno())
            size = status.st_size - -(-status.st_size // _FRAMED) * _DIGEST
            end = min(sum(span), size)
            chunks: list[bytes] = []
            for start in range(span.offset // BLOCK * BLOCK, end, BLOCK):
                framed = memoryview(os.pread(file.fileno(), _FRAMED, start // BLOCK * _FRAMED))
                block = framed[_DIGEST:]
                if framed[:_DIGEST] != _digest(name, size, start, block):
                    chunks.clear()
                    break
                chunks.append(bytes(block[max(span.offset - start, 0) : end - start]))
            if not chunks or not chunks[0]:
                path.unlink(missing_ok=True)
                return None
            if time.time() - status.st_mtime > _TOUCH_SECONDS:
                with suppress(OSError):
                    os.utime(file.fileno())
        return chunks

    def begin(self, name: bytes, size: int) -> Draft | None:
        """Make room for an entry. None while another process is making room."""
        draft = self._path(name).with_suffix(f".{secrets.token_hex(8)}")
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft.parent.mkdir(exist_ok=True)
        weight = _weight(_file_size(size))
        with self._ledger() as ledger:
            if ledger is None:
                return None
            # It counts what was added since the last trim, and so errs only upwards.
            noted = os.pread(ledger, 21, 0)
            used = int(noted) if noted.isdigit() else self._limit
            if used + weight > self._limit:
                used = self._trim(self._limit - weight)
            os.ftruncate(ledger, os.pwrite(ledger, b"%020d" % (used + weight), 0))
            with draft.open("xb") as file:
                file.truncate(_file_size(size))
        return Draft(draft, name, size)

    def _path(self, name: bytes) -> Path:
        text = hashlib.sha256(name).hexdigest()
        return self._folder / text[:2] / text

    @contextmanager
    def _ledger(self) -> Iterator[int | None]:
        descriptor = os.open(self._folder / "used", os.O_RDWR | os.O_CREAT, 0o600)
        try:
            yield descriptor if _lock(descriptor) else None
        finally:
            os.close(descriptor)

    def _trim(self, most: int) -> int:
        """Count the files. If they weigh more than `most`, remove those longest unused. Returns what is left."""
        files = sorted(self._files())
        used = sum(weight for _, weight, _ in files)
        goal = most if used <= most else min(most, self._limit * _LEFT_BY_A_TRIM)
        for _, weight, path in files:
            if used <= goal:
                break
            Path(path).unlink(missing_ok=True)
            used -= weight
        return used

    def _files(self) -> Iterator[tuple[float, int, str]]:
        for shelf in self._folder.glob("??/"):
            with os.scandir(shelf) as entries:
                for entry in entries:
                    if _OURS.fullmatch(entry.name) and entry.is_file():
                        with suppress(FileNotFoundError):
                            yield entry.stat().st_mtime, _weight(entry.stat().st_size), entry.path


def _lock(descriptor: int) -> bool:
    deadline = time.monotonic() + _LOCK_SECONDS
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        time.sleep(0.001)
    return False


def _digest(name: bytes, size: int, offset: int, block: memoryview) -> bytes:
    state = hashlib.sha256(b"%d %d %s" % (size, offset, name.hex().encode()))
    state.update(block)
    return state.digest()


def _file_size(size: int) -> int:
    return size + -(-size // BLOCK) * _DIGEST


def _weight(file_size: int) -> int:
    return max(file_size, _LEAST_WEIGHT)
