"""Gives back the space of what is removed or expired, in steps short enough for requests to slip between them.

Every process on a folder runs one. Each step is complete in itself, so any of them may die at any point.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Protocol, TypeVar

from s3gw.node.engine.blobs import Blobs
from s3gw.node.engine.catalog import Catalog
from s3gw.node.engine.records import FOREVER
from s3gw.node.engine.schema import BUSY_MILLISECONDS
from s3gw.node.engine.transaction import Transaction
from s3gw.node.options import NodeOptions

T = TypeVar("T")

_log = logging.getLogger("s3gw.node")

_STEP = 256
_VACUUM_PAGES = 1024
_SPARE_PAGES = 4096
"""Free pages that are left for new objects while garbage keeps coming."""
_SWEEP_SECONDS = 60

_DEAD = f"SELECT number FROM objects WHERE until < ?1 AND until < {FOREVER} LIMIT ?2"
_HOMELESS = "SELECT number FROM objects WHERE container IN (SELECT number FROM containers WHERE draining) LIMIT ?"
_ANYTHING_DUE = f"""
SELECT EXISTS (SELECT 1 FROM objects WHERE until < ?1 AND until < {FOREVER})
    OR EXISTS (SELECT 1 FROM marks WHERE until < ?1)
    OR EXISTS (SELECT 1 FROM containers WHERE draining)
    OR EXISTS (SELECT 1 FROM trash)
"""


class OpenFolder(Protocol):
    """What the collector needs of the engine that runs it."""

    options: NodeOptions
    catalog: Catalog

    def epoch(self) -> int: ...

    def write(self, change: Callable[[Transaction], T], *, bare: bool = False) -> Awaitable[T]: ...

    def in_thread(self, work: Callable[[], T]) -> Awaitable[T]: ...


class Collector:
    def __init__(self, engine: OpenFolder, blobs: Blobs) -> None:
        self._engine = engine
        self._blobs = blobs

    async def run(self) -> None:
        options = self._engine.options
        next_sweep, shrunk, failing = 0.0, False, False
        while True:
            await asyncio.sleep(options.gc_interval)
            try:
                if self._engine.catalog.db.execute(_ANYTHING_DUE, (self._engine.epoch(),)).fetchone()[0]:
                    shrunk = False
                    await self._collect(options.gc_limit or FOREVER)
                    await self._vacuum(_SPARE_PAGES)
                elif not shrunk:
                    shrunk = await self._shrink()
                if time.monotonic() >= next_sweep:
                    await self._sweep()
                    next_sweep = time.monotonic() + _SWEEP_SECONDS
                failing = False
            except Exception as error:
                if not failing:
                    _log.warning("the embedded node cannot collect garbage, and will keep trying: %r", error)
                failing = True

    async def collect_all(self) -> None:
        await self._sweep()
        await self._collect(FOREVER)
        await self._shrink()

    async def _collect(self, budget: int) -> None:
        while budget > 0:
            purged, trash, next_blob = await self._engine.write(partial(_purge, limit=min(budget, _STEP)))
            if trash:
                await self._engine.in_thread(partial(self._blobs.delete, trash, next_blob))
                await self._engine.write(partial(_forget_trash, blobs=trash))
            elif not purged:
                return
            budget -= purged

    async def _sweep(self) -> None:
        def sweep(transaction: Transaction) -> None:
            self._blobs.clear_incoming()
            transaction.write_off(self._blobs.litter(transaction.next_blob()))

        await self._engine.write(sweep)

    async def _vacuum(self, spare: int) -> None:
        while self._engine.catalog.db.execute("PRAGMA freelist_count").fetchone()[0] > spare:
            await self._engine.write(_release_pages, bare=True)

    async def _shrink(self) -> bool:
        """False if a reader was in the way."""
        await self._vacuum(0)
        return await self._engine.write(_truncate_log, bare=True)


def _purge(transaction: Transaction, limit: int) -> tuple[int, list[int], int]:
    """One step. Returns the number of rows that went, files to delete, and the next file's number."""
    db = transaction.db
    doomed = db.execute(_DEAD, (transaction.epoch(), limit)).fetchall() or db.execute(_HOMELESS, (limit,)).fetchall()
    if doomed:
        transaction.purge([number for (number,) in doomed])
        purged = len(doomed)
    else:
        purged = db.execute(
            "DELETE FROM marks WHERE rowid IN (SELECT rowid FROM marks WHERE until < ?1 UNION ALL"
            " SELECT rowid FROM marks WHERE container IN (SELECT number FROM containers WHERE draining) LIMIT ?2)",
            (transaction.epoch(), limit),
        ).rowcount
        if not purged:
            db.execute("UPDATE containers SET draining = 0 WHERE draining")
    trash = [blob for (blob,) in db.execute("SELECT blob FROM trash LIMIT ?", (_STEP,))]
    return purged, trash, transaction.next_blob()


def _forget_trash(transaction: Transaction, blobs: list[int]) -> None:
    transaction.db.executemany("DELETE FROM trash WHERE blob = ?", zip(blobs))


def _release_pages(transaction: Transaction) -> None:
    transaction.db.executescript(f"PRAGMA incremental_vacuum({_VACUUM_PAGES})")


def _truncate_log(transaction: Transaction) -> bool:
    """The database file shrinks only at a checkpoint. Writers wait meanwhile, so a long reader is not waited for."""
    transaction.db.executescript("PRAGMA busy_timeout = 20")
    try:
        return not transaction.db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()[0][0]
    finally:
        transaction.db.executescript(f"PRAGMA busy_timeout = {BUSY_MILLISECONDS}")
