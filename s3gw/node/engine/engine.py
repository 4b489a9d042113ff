"""A data folder, as one process sees it.

Writes, syncs, scans and reads from the disk run in threads. Look-ups run on the event loop: one costs a fraction of a
hop to a thread, and with a write-ahead log it never waits for a writer. They are bounded: one page of a search
with `_DEAD_ROWS_ON_LOOP` more rows, one object with `INLINE_SIZE` bytes of payload, or a chunk from the page cache.
"""

import asyncio
import os
import sqlite3
from collections.abc import AsyncGenerator, Callable, Generator, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, aclosing, closing, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

from s3gw.lru import Lru
from s3gw.neofs.backend import Page, Query, Span
from s3gw.neofs.errors import Corrupt, ObjectNotFound, OutOfRange, Refused, Unavailable
from s3gw.neofs.ids import ContainerId, ObjectId, to_text
from s3gw.node.engine import schema, search
from s3gw.node.engine.blobs import Blobs
from s3gw.node.engine.catalog import Catalog, Part
from s3gw.node.engine.collector import Collector
from s3gw.node.engine.disk_reserve import Room
from s3gw.node.engine.records import MAX_INDEXES, Arrival, Entry, Record, Stored, StoredContainer
from s3gw.node.engine.streaming import stream_file
from s3gw.node.engine.transaction import Transaction
from s3gw.node.engine.writer import Job, WriteLock, Writer, storage_failure
from s3gw.node.options import NodeOptions

T = TypeVar("T")

INLINE_SIZE = 64 << 10
"""Payloads up to this size lie in the database."""
_DEAD_ROWS_ON_LOOP = 1000
_PARTS_AT_ONCE = 64
_MAX_NESTING = 8
_THREADS = 8
_DATABASE = "index.sqlite"


class _Resources(NamedTuple):
    lock: WriteLock
    blobs: Blobs
    room: Room
    writing: sqlite3.Connection
    reading: sqlite3.Connection
    cleanup: ExitStack


class Engine:
    """Belongs to the event loop that opened it. Failures of the disk are `Unavailable`."""

    def __init__(self, folder: Path, options: NodeOptions, resources: _Resources) -> None:
        self.options = options
        self._folder = folder
        self._blobs = resources.blobs
        self._room = resources.room
        self._cleanup = resources.cleanup
        self._genesis: float
        self.epoch_seconds: float
        self.secret: bytes
        self._genesis, self.epoch_seconds, self.secret = resources.reading.execute(
            "SELECT genesis, epoch_seconds, secret FROM node"
        ).fetchone()
        self._epoch = 1
        self._closed = False
        self._summaries: Lru[tuple[ContainerId, Query], tuple[Hashable, Hashable]] = Lru(1000)
        self._homes: Lru[ContainerId, StoredContainer] = Lru(4096)
        """For searches: the number of a container and those of its indexes never change."""
        self._loop = asyncio.get_running_loop()
        self._threads = ThreadPoolExecutor(_THREADS, "node-io")
        self._writer = Writer(
            resources.writing,
            resources.lock,
            self._blobs,
            lambda: Transaction(resources.writing, self.epoch(), keep_dead_entries=options.search_step_limit > 0),
        )
        self.catalog = Catalog(resources.reading, self.epoch)
        """For the event loop's thread only."""
        self._collector = Collector(self, self._blobs)
        self._collecting = asyncio.create_task(self._collector.run())

    @classmethod
    async def open(cls, folder: Path, options: NodeOptions) -> Self:
        """Open a folder, or make it. Any number of processes may have it open."""
        try:
            return cls(folder, options, await asyncio.to_thread(_acquire, folder, options))
        except (schema.UnusableFolder, sqlite3.Error, OSError) as error:
            raise schema.UnusableFolder(f"cannot use the data folder {folder}: {error}") from error

    async def close(self) -> None:
        """Finish the writes that have begun, and let go of the folder."""
        if self._closed:
            return
        self._closed = True
        self._collecting.cancel()
        await asyncio.wait([self._collecting])
        await asyncio.to_thread(self._threads.shutdown)
        await asyncio.to_thread(self._writer.stop)
        self.catalog.db.close()  # Here, so that no look-up on the loop races it.
        await asyncio.to_thread(self._cleanup.close)

    def epoch(self) -> int:
        """All processes derive it from the clock. It never goes back within one."""
        epoch = 1 + int((self.options.clock() - self._genesis) // self.epoch_seconds)
        if epoch > self._epoch:
            self._epoch = epoch
        return self._epoch

    async def collect_garbage(self) -> None:
        """Do at once all that the collector would do in time."""
        await self._collector.collect_all()

    def write(self, change: Callable[[Transaction], T], *, bare: bool = False) -> asyncio.Future[T]:
        """Run `change` in the writer's thread, perhaps more than once. The future is done when it is on disk."""
        self._check_open()
        job = Job(change, self._loop.create_future(), bare=bare)
        self._writer.submit(job)
        return job.done

    async def put(self, record: Record, payload: bytes, check: Callable[[Catalog], None] | None = None) -> None:
        """Store an object. `check` may refuse it by a dialect's rules; nothing changes between that and the write."""
        self._check_open()
        try:
            self._room.take(record.kind, len(payload))
        except OSError as error:
            raise storage_failure(error) from error
        done: asyncio.Future[None] = self._loop.create_future()

        def add(content: bytes | Path, transaction: Transaction) -> None:
            if check is not None:
                check(transaction)
            transaction.add(record, content)

        def stage_and_submit() -> None:
            # One step, so that a caller that is cancelled leaves no file without an owner.
            staged = self._blobs.stage(payload)
            self._writer.submit_from_thread(Job(partial(add, staged), done, staged))

        try:
            if len(payload) <= INLINE_SIZE:
                is_plain = check is None and record.parent is None and not record.targets
                arrival = Arrival(record, payload, record.expires) if is_plain else None
                self._writer.submit(Job(partial(add, payload), done, arrival=arrival))
            else:
                await self.in_thread(stage_and_submit)
            await done
        finally:
            done.cancel()
            self._room.release(len(payload))

    def head(self, container: ContainerId, object_id: ObjectId) -> tuple[Stored, bytes]:
        """A live object and its envelope."""
        return self.look_up(lambda catalog: catalog.load(container, object_id, payload=False))[:2]

    def get(self, container: ContainerId, object_id: ObjectId, span: Span | None = None) -> AsyncGenerator[bytes, None]:
        """Stream a payload or a span of it, in chunks that are not empty. Split objects are assembled."""
        return self._stream(container, object_id, span, _MAX_NESTING)

    async def search(self, container: ContainerId, query: Query) -> Page:
        """A page in the order of one field. The first search on a field builds its index."""
        field, step_limit = query.columns[0], self.options.search_step_limit
        try:
            home = self._homes.get(container)
            if home is None or field not in home.indexed:
                home = await self._indexed(self.catalog.container(container), field)
                self._homes.put(container, home._replace(body=b""))
                if field not in home.indexed:
                    return await self.read(lambda catalog: search.seek_unindexed(catalog, home, query))
            page = search.seek(self.catalog, home, query, step_limit, _DEAD_ROWS_ON_LOOP)
        except sqlite3.Error as error:
            raise storage_failure(error) from error
        if page is None:
            page = await self.read(lambda catalog: search.seek(catalog, home, query, step_limit))
        assert page is not None
        return page

    async def fingerprint(self, container: ContainerId, query: Query) -> Hashable | None:
        """Changes with the rows of a query. It takes no walk over them unless the node has changed at all."""
        home = self.look_up(lambda catalog: catalog.container(container))
        if query.columns[0] not in home.indexed:
            return None
        now, known = self.look_up(search.moment), self._summaries.get((container, query))
        if known is None or known[0] != now:
            known = now, await self.read(lambda catalog: search.summary(catalog, home, query))
            self._summaries.put((container, query), known)
        return known[1]

    async def scan(self, container: ContainerId, visit: Callable[[Iterator[Entry]], T], *, after: bytes = b"") -> T:
        """Show `visit`, in a thread, the objects of a container in the order of their IDs."""
        home = self.look_up(lambda catalog: catalog.container(container))
        return await self.read(lambda catalog: _visit(search.walk_ids(catalog, home, after), visit))

    async def scan_index(self, container: ContainerId, query: Query, visit: Callable[[Iterator[Entry]], T]) -> T | None:
        """Like `scan`, over the range of a query and in its order. None if the field cannot have an index."""
        field = query.columns[0]
        home = await self._indexed(self.look_up(lambda catalog: catalog.container(container)), field)
        if field not in home.indexed:
            return None
        return await self.read(lambda catalog: _visit(search.walk_index(catalog, home, query), visit))

    def look_up(self, look: Callable[[Catalog], T]) -> T:
        """Run a bounded look-up on the loop."""
        try:
            return look(self.catalog)
        except sqlite3.Error as error:
            raise storage_failure(error) from error

    async def read(self, look: Callable[[Catalog], T]) -> T:
        """Run a long look-up in a thread."""

        def connect_and_look() -> T:
            with closing(schema.connect(self._folder / _DATABASE)) as db:
                return look(Catalog(db, self.epoch))

        return await self.in_thread(connect_and_look)

    async def in_thread(self, work: Callable[[], T]) -> T:
        self._check_open()
        try:
            return await self._loop.run_in_executor(self._threads, work)
        except (sqlite3.Error, OSError) as error:
            raise storage_failure(error) from error

    def _check_open(self) -> None:
        if self._closed:
            raise Unavailable("the embedded node is closed")

    async def _indexed(self, home: StoredContainer, field: str) -> StoredContainer:
        """The container with an index on the field, if there is room for one."""
        if field in home.indexed or len(home.indexed) == MAX_INDEXES or not field or "\0" in field:
            return home
        with suppress(Refused, Unavailable):
            await self.write(lambda transaction: transaction.add_index(home.id, field))
        return self.look_up(lambda catalog: catalog.container(home.id))

    async def _stream(
        self, container: ContainerId, object_id: ObjectId, span: Span | None, depth: int
    ) -> AsyncGenerator[bytes, None]:
        try:
            stored, _, inline = self.catalog.load(container, object_id, payload=True)
            start, stop = (0, stored.size) if span is None else (span.offset, span.offset + span.length)
            if not 0 <= start <= stop <= stored.size:
                raise OutOfRange("out of range")
            if start == stop:
                return
            if inline is not None:
                yield inline[start:stop]
            elif stored.blob is not None:
                descriptor = self._open_blob(container, stored, stored.blob)
                try:
                    async with aclosing(stream_file(descriptor, start, stop, self.in_thread)) as chunks:
                        async for chunk in chunks:
                            yield chunk
                except EOFError:
                    raise Corrupt(f"the file of object {to_text(object_id)} is cut short") from None
                finally:
                    os.close(descriptor)
            else:
                while start < stop:
                    for piece, size, end in await self._parts(container, stored, start, stop, depth):
                        inner = Span(start - (end - size), min(stop, end) - start)
                        async with aclosing(self._stream(container, piece, inner, depth - 1)) as chunks:
                            async for chunk in chunks:
                                yield chunk
                        start += inner.length
                    if start < stop:
                        await asyncio.sleep(0)  # Small pieces never wait for a thread.
        except (sqlite3.Error, OSError) as error:
            raise storage_failure(error) from error

    async def _parts(self, container: ContainerId, parent: Stored, start: int, stop: int, depth: int) -> list[Part]:
        if depth == 0:
            raise Refused("the split object is nested too deeply")
        if parent.link is not None:
            parts = self.catalog.parts(parent, start, stop, _PARTS_AT_ONCE)
        else:
            parts = await self.read(lambda catalog: catalog.unlinked_parts(container, parent))
            parts = [(piece, size, end) for piece, size, end in parts if end > start and end - size < stop]
        if not parts:
            self.catalog.alive(container, parent.id)
            raise Corrupt(f"the pieces of {to_text(parent.id)} do not add up to its length")
        return parts

    def _open_blob(self, container: ContainerId, stored: Stored, blob: int) -> int:
        try:
            return os.open(self._blobs.path(blob), os.O_RDONLY)
        except FileNotFoundError:
            if self.catalog.alive(container, stored.id).blob != blob:  # It was collected since the look-up.
                raise ObjectNotFound("object not found") from None
            raise Corrupt(f"the file of object {to_text(stored.id)} is missing") from None


def _visit(entries: Generator[Entry, None, None], visit: Callable[[Iterator[Entry]], T]) -> T:
    with closing(entries):
        return visit(entries)


def _acquire(folder: Path, options: NodeOptions) -> _Resources:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    room = Room(folder, options.reserve)
    database = folder / _DATABASE
    with ExitStack() as stack:
        lock = stack.enter_context(closing(WriteLock(folder / "write.lock")))
        with lock.held():
            if not database.exists() or database.stat().st_size == 0:
                # A new database would take every payload for litter.
                if any(folder.glob("blobs/*/*")):
                    raise schema.UnusableFolder(f"it holds payloads, but {_DATABASE} is missing or empty")
                database.touch(mode=0o600)
            writing = stack.enter_context(closing(schema.connect(database)))
            schema.set_up_writing(writing, fsync=options.fsync, log_size=room.log_size)
            schema.prepare(writing, options.clock(), options.epoch_seconds)
            blobs = stack.enter_context(closing(Blobs(folder, fsync=options.fsync)))
        reading = stack.enter_context(closing(schema.connect(database)))
        reading.executescript(schema.LARGE_CACHE)
        return _Resources(lock, blobs, room, writing, reading, stack.pop_all())
