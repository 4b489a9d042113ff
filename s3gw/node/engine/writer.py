"""The one thread of a process that writes to the index.

Whatever waits when it becomes free shares a transaction, and so one fsync. Processes take turns by a file lock,
which the kernel hands over at once and frees when its holder dies.
"""

import asyncio
import fcntl
import os
import queue
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from s3gw.neofs.errors import NeoFsError, Unavailable
from s3gw.node.engine.blobs import Blobs
from s3gw.node.engine.records import Arrival
from s3gw.node.engine.transaction import Transaction

_MAX_BATCH = 256


class WriteLock:
    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)

    def close(self) -> None:
        os.close(self._descriptor)

    @contextmanager
    def held(self) -> Iterator[None]:
        fcntl.flock(self._descriptor, fcntl.LOCK_EX)
        try:
            yield
        finally:
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)


@dataclass(slots=True)
class Job:
    change: Callable[[Transaction], Any]
    done: asyncio.Future[Any]
    staged: Path | None = None
    """A file that is deleted unless the change commits it."""
    bare: bool = False
    """Run under the lock but outside any transaction, as a checkpoint must."""
    arrival: Arrival | None = None
    """Set if the change only adds this object, so that it can go in with others of its kind."""
    result: Any = None
    error: Exception | None = None


def storage_failure(error: Exception) -> Unavailable:
    reason = error.strerror if isinstance(error, OSError) and error.strerror else error
    return Unavailable(f"the node's disk failed: {reason}")


def _explained(error: Exception) -> Exception:
    return storage_failure(error) if isinstance(error, sqlite3.Error | OSError) else error


class Writer:
    def __init__(self, db: sqlite3.Connection, lock: WriteLock, blobs: Blobs, begin: Callable[[], Transaction]) -> None:
        self._db = db
        self._lock = lock
        self._blobs = blobs
        self._begin = begin
        self._loop = asyncio.get_running_loop()
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._gathered: list[Job] = []
        self._thread = threading.Thread(target=self._run, name="node-writer", daemon=True)
        self._thread.start()

    def submit(self, job: Job) -> None:
        """The job runs even if nobody waits for it any more. Those of one turn of the loop are handed over together."""
        if not self._gathered:
            self._loop.call_soon(self._hand_over)
        self._gathered.append(job)

    def submit_from_thread(self, job: Job) -> None:
        self._jobs.put(job)

    def _hand_over(self) -> None:
        for job in self._gathered:
            self._jobs.put(job)
        self._gathered.clear()

    def stop(self) -> None:
        """Block until all that was submitted is done."""
        self._jobs.put(None)
        self._thread.join()

    def _run(self) -> None:
        while True:
            taken = [self._jobs.get()]
            with self._lock.held():
                while len(taken) < _MAX_BATCH and not self._jobs.empty():
                    taken.append(self._jobs.get())
                jobs = [job for job in taken if job is not None]
                self._commit([job for job in jobs if not job.bare])
                for job in jobs:
                    if job.bare:
                        self._run_bare(job)
            for job in jobs:
                if job.staged is not None:
                    with suppress(OSError):  # Most were renamed.
                        job.staged.unlink()
            with suppress(RuntimeError):  # The loop is closed.
                self._loop.call_soon_threadsafe(_announce, jobs)
            if len(jobs) < len(taken):
                return

    def _commit(self, jobs: list[Job]) -> None:
        try:
            while jobs and (culprit := self._attempt(jobs)):
                jobs = [job for job in jobs if job is not culprit]
        except Exception as error:
            for job in jobs:
                job.error = _explained(error)
            # If the log could not grow, this lets the next commit start it over.
            with suppress(sqlite3.Error):
                self._db.executescript("PRAGMA wal_checkpoint(PASSIVE)")

    def _attempt(self, jobs: list[Job]) -> Job | None:
        """Commit all the jobs, or none: then return the one that broke off in the middle of its writes."""
        self._db.execute("BEGIN IMMEDIATE")
        try:
            transaction = self._begin()
            if files := sum(job.staged is not None for job in jobs):
                self._make_way(transaction, files)
            added = transaction.add_new([job.arrival for job in jobs if job.arrival])
            for job in jobs:
                if job.arrival and job.arrival.record.id in added:
                    job.error = None
                    continue
                try:
                    job.result, job.error = job.change(transaction), None
                except NeoFsError as refusal:
                    job.error = refusal
                except Exception as error:
                    job.error = _explained(error)
                    return job
            if transaction.staged:
                self._blobs.place(transaction.next_blob(), transaction.staged)
                self._db.execute("UPDATE node SET next_blob = next_blob + ?", (len(transaction.staged),))
            self._db.execute("COMMIT")
            return None
        finally:
            self._db.rollback()

    def _make_way(self, transaction: Transaction, files: int) -> None:
        if self._blobs.any_exists(first := transaction.next_blob(), files):
            transaction.write_off(self._blobs.litter(first))

    def _run_bare(self, job: Job) -> None:
        try:
            job.result = job.change(self._begin())
        except Exception as error:
            job.error = _explained(error)


def _announce(jobs: list[Job]) -> None:
    for job in jobs:
        if job.done.done():
            continue
        if job.error is None:
            job.done.set_result(job.result)
        else:
            job.done.set_exception(job.error)
