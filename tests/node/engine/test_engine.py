"""The data folder: durability, several processes, a failing disk, and space that comes back."""

import asyncio
import os
import random
import resource
import sqlite3
import sys
import time
from collections import defaultdict
from contextlib import closing, contextmanager
from hashlib import sha256
from pathlib import Path

import pytest

from s3gw.neofs.backend import Query
from s3gw.neofs.errors import ContainerNotFound, Corrupt, ObjectNotFound, ObjectRemoved, Refused, Unavailable
from s3gw.node import NodeOptions, UnusableFolder
from s3gw.node.engine import blobs
from tests.node.kit import EXPIRATION, Shelf, new_container, new_header, sign

LARGE = 200_000


def payload_files(folder):
    return [file for part in ("blobs", "incoming") for file in (folder / part).rglob("*") if file.is_file()]


def disk_use(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


async def eventually(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.01)


async def test_objects_and_the_length_of_an_epoch_outlast_the_process(shelf, open_node, clock):
    payloads = [b"small", os.urandom(LARGE)]
    stored = [await shelf.put(payload) for payload in payloads]
    await shelf.engine.close()
    with pytest.raises(Unavailable):
        await shelf.put()
    with pytest.raises(Unavailable):
        await shelf.get(stored[0])
    clock.pass_epochs(2)
    reopened = Shelf(await open_node(epoch_seconds=1), shelf.id)
    assert [await reopened.get(object_id) for object_id in stored] == payloads
    assert reopened.engine.epoch() == 3
    clock.pass_epochs(-2)
    assert reopened.engine.epoch() == 3


@pytest.mark.parametrize(("pragma", "message"), [("user_version = 2", "upgrade"), ("application_id = 7", "another")])
async def test_a_newer_or_foreign_database_is_refused(shelf, open_node, tmp_path, pragma, message):
    await shelf.engine.close()
    with closing(sqlite3.connect(tmp_path / "index.sqlite")) as db:
        db.execute(f"PRAGMA {pragma}")
    with pytest.raises(UnusableFolder, match=message):
        await open_node()


@pytest.mark.parametrize("spoil", [Path.unlink, lambda f: f.write_bytes(b""), lambda f: f.write_bytes(b"junk" * 999)])
async def test_payloads_are_left_alone_when_the_database_is_lost(shelf, open_node, tmp_path, spoil):
    await shelf.put(os.urandom(LARGE))
    await shelf.engine.close()
    spoil(tmp_path / "index.sqlite")
    with pytest.raises(UnusableFolder):
        await open_node()
    assert len(payload_files(tmp_path)) == 1


@pytest.mark.parametrize("spoil", [Path.unlink, lambda file: file.write_bytes(b"short")])
async def test_a_damaged_file_is_an_error_and_not_a_short_read(shelf, tmp_path, spoil):
    object_id = await shelf.put(os.urandom(LARGE))
    spoil(*payload_files(tmp_path))
    with pytest.raises(Corrupt):
        await shelf.get(object_id)


async def test_a_file_and_its_folder_are_synced_before_the_commit(open_shelf, monkeypatch, tmp_path):
    shelf = await open_shelf(fsync=True)
    signed = sign(new_header(shelf.id, payload := os.urandom(LARGE)))
    synced = []

    def fsync(descriptor):
        with closing(sqlite3.connect(tmp_path / "index.sqlite")) as db:
            assert db.execute("SELECT count(*) FROM objects").fetchone() == (0,)
        synced.append(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(blobs.os, "fsync", fsync)
    await shelf.node.put(signed, payload)
    (file,) = payload_files(tmp_path)
    assert {path.stat().st_ino for path in (file, file.parent, file.parent.parent)} == set(synced)
    assert await shelf.engine.write(lambda tx: tx.db.execute("PRAGMA synchronous").fetchone()) == (2,)


async def test_a_file_that_was_never_committed_is_not_replaced_but_collected(shelf, tmp_path):
    await shelf.put(os.urandom(LARGE))
    litter = [tmp_path / "blobs/0/1", tmp_path / "blobs/0/5", tmp_path / "incoming/dead/0"]
    for file in litter:
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(b"litter")
    object_id = await shelf.put(payload := os.urandom(LARGE))
    assert litter[0].read_bytes() == b"litter"
    await shelf.engine.collect_garbage()
    assert len(payload_files(tmp_path)) == 2
    assert await shelf.get(object_id) == payload


async def test_a_page_of_folders_costs_no_more_when_many_follow_it(shelf):
    async def cost():
        steps = []
        shelf.engine.catalog.db.set_progress_handler(lambda: steps.append(1), 1)
        page = await shelf.engine.search(shelf.id, Query(("FilePath",), "/", True, limit=3, delimiter="/"))
        assert [path for _, (path,) in page.hits] == ["/000/a", "/001/a", "/002/a"]
        return len(steps)

    costs = []
    for folders in (range(10), range(10, 300)):
        await asyncio.gather(*(shelf.put(b"", {"FilePath": f"/{n:03}/{name}"}) for n in folders for name in "ab"))
        await cost()  # The first search builds the index.
        costs.append(await cost())
    assert 0 < costs[0] == costs[1]


async def test_waiting_writes_share_a_commit_and_fail_alone(shelf):
    def broken(transaction):
        transaction.delete_container(shelf.id)
        raise ZeroDivisionError

    commits = []
    await shelf.engine.write(lambda tx: tx.db.set_trace_callback(lambda sql: sql == "COMMIT" and commits.append(sql)))
    stall = shelf.engine.write(lambda _: time.sleep(0.2))
    puts = [shelf.put(os.urandom(size)) for size in (10, LARGE) * 10]
    results = await asyncio.gather(*puts, shelf.remove(b"\7" * 32), stall, return_exceptions=True)
    assert isinstance(results[20], ObjectNotFound)
    assert len(commits) < 10

    stall = shelf.engine.write(lambda _: time.sleep(0.1))
    before = asyncio.create_task(shelf.put(b"before"))
    await asyncio.sleep(0)
    with pytest.raises(ZeroDivisionError):
        await shelf.engine.write(broken)
    assert await shelf.everything() == {*results[:20], await before}


async def test_each_of_many_small_puts_in_one_commit_has_its_own_outcome(shelf, clock):
    other, gone = [Shelf(shelf.node, await shelf.node.create_container(new_container())) for _ in range(2)]
    stored, removed, twice = (sign(new_header(shelf.id)) for _ in range(3))
    for signed in (stored, removed):
        await shelf.node.put(signed, b"")
    await shelf.remove(removed.id)
    await gone.put()
    await shelf.node.delete_container(gone.id)
    clock.pass_epochs(5)

    fresh = [(home, {"FilePath": f"/{n:02}"}, b"%d" % n) for n in range(40) for home in (shelf, other)]
    outcomes = await asyncio.gather(
        *(shelf.node.put(signed, b"") for signed in (stored, removed, twice, twice)),
        gone.put(),
        shelf.put(b"", {EXPIRATION: "2"}),
        *(home.put(payload, attributes) for home, attributes, payload in fresh),
        return_exceptions=True,
    )
    refusals = [type(outcome) if outcome else None for outcome in outcomes[:6]]
    assert refusals == [None, ObjectRemoved, None, None, ContainerNotFound, Refused]
    for (home, attributes, payload), object_id in zip(fresh, outcomes[6:], strict=True):
        assert await home.get(object_id) == payload
        page = await home.engine.search(home.id, Query(("FilePath",), attributes["FilePath"]))
        assert [found for found, _ in page.hits] == [object_id]
    assert await shelf.get(twice.id) == b""


async def test_cancelled_and_refused_puts_leave_no_file(shelf, tmp_path):
    signed = sign(new_header(shelf.id, payload := os.urandom(LARGE)))
    await shelf.node.put(signed, payload)
    await shelf.remove(signed.id)
    for delay in (0, 0.0001, 0.001, 0.01):
        put = asyncio.create_task(shelf.node.put(signed, payload))
        await asyncio.sleep(delay)
        put.cancel()
        await asyncio.gather(put, return_exceptions=True)
    with pytest.raises(ObjectRemoved):
        await shelf.node.put(signed, payload)
    await shelf.engine.collect_garbage()
    await eventually(lambda: not payload_files(tmp_path))


@pytest.mark.parametrize("how", ["objects", "container"])
async def test_space_comes_back_by_itself(open_shelf, tmp_path, how):
    shelf = await open_shelf(gc_interval=0.01)
    stored = await asyncio.gather(*(shelf.put(os.urandom(size)) for size in [30_000] * 300 + [LARGE] * 20))
    assert disk_use(tmp_path) > 12_000_000
    await (asyncio.gather(*map(shelf.remove, stored)) if how == "objects" else shelf.node.delete_container(shelf.id))
    await eventually(lambda: (tmp_path / "index.sqlite-wal").stat().st_size == 0 and not payload_files(tmp_path))
    await eventually(lambda: disk_use(tmp_path) < 700_000)


async def test_nothing_is_left_in_any_table_once_all_has_expired(shelf, clock):
    parent, pieces = await shelf.nested([[os.urandom(LARGE), b"b"], [b"c"]], {"FilePath": "/a"})
    await shelf.values("Nonce")
    await shelf.lock(pieces[0])
    await shelf.remove(parent)
    clock.pass_epochs(100)
    await shelf.engine.collect_garbage()
    for table in ("objects", "bodies", "entries", "parts", "marks", "trash"):
        assert shelf.engine.catalog.db.execute(f"SELECT count(*) FROM {table}").fetchone() == (0,), table


async def test_a_slow_collector_takes_its_share_and_no_more(open_shelf, open_node):
    shelf = await open_shelf()
    for _ in range(10):
        await shelf.remove(await shelf.put())
    db = (await open_node(gc_limit=4, gc_interval=0.1)).engine.catalog.db
    seen = set()

    def all_collected():
        seen.add(left := db.execute("SELECT count(*) FROM objects WHERE until < 0").fetchone()[0])
        return left == 0

    await eventually(all_collected)
    assert seen == {10, 6, 2, 0}


@pytest.mark.parametrize("linked", [False, True])
async def test_a_read_that_has_begun_finishes_after_its_file_is_gone(shelf, tmp_path, linked):
    payload = os.urandom(3 << 20)
    object_id = await (shelf.link(await shelf.pieces(payload), payload) if linked else shelf.put(payload))
    chunks = shelf.engine.get(shelf.id, object_id)
    first = await anext(chunks)
    await shelf.remove(object_id)
    await shelf.engine.collect_garbage()
    assert len(first) < len(payload)
    assert payload_files(tmp_path) == []
    assert first + b"".join([chunk async for chunk in chunks]) == payload


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


async def test_failing_writes_are_unavailable_and_the_node_recovers(shelf, tmp_path):
    stored = set()
    with files_limited_to(1 << 20):
        with pytest.raises(Unavailable):
            await shelf.put(bytes(2 << 20))
        with pytest.raises(Unavailable):
            while True:
                stored.add(await shelf.put(bytes(50_000), {"Late": "index"}))
        assert len(await shelf.values("Late")) == len(stored) > 0
    stored.add(await shelf.put(bytes(2 << 20)))
    assert await shelf.everything() == stored
    assert len(payload_files(tmp_path)) == 1


@pytest.mark.parametrize("size", [0, 30_000, LARGE])
async def test_a_disk_never_gets_so_full_that_it_cannot_be_emptied(open_shelf, monkeypatch, tmp_path, size):
    capacity, lows = 8 << 20, []

    def small_disk(_):
        lows.append(capacity - disk_use(tmp_path))
        return os.statvfs_result((1, 1, capacity, lows[-1], lows[-1], 0, 0, 0, 0, 255))

    monkeypatch.setattr(os, "statvfs", small_disk)
    shelf = await open_shelf()
    stored = []
    with pytest.raises(Unavailable, match="full"):
        while True:
            stored.append(await shelf.put(bytes(size), {"Padding": "x" * 15_000}))
    for object_id in stored[:20]:
        await shelf.remove(object_id)
    small_disk(tmp_path)
    await shelf.engine.collect_garbage()
    await shelf.put(bytes(size))
    assert min(lows) > 0


async def test_processes_that_share_a_folder_can_be_killed_at_any_point(open_shelf, tmp_path):
    shelf = await open_shelf(clock=time.time)
    events = defaultdict(set)

    async def run_and_kill():
        command = [sys.executable, "-m", "tests.node.churn", tmp_path, shelf.id.hex()]
        root = Path(__file__).parents[3]
        process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE, cwd=root)
        try:
            lines = [await process.stdout.readline() for _ in range(random.randint(30, 200))]
        finally:
            process.kill()
        for line in lines + (await process.communicate())[0].splitlines():
            event, object_id = line.decode().split()
            events[event].add(bytes.fromhex(object_id))

    for _ in range(25 if os.environ.get("S3GW_LONG_TESTS") else 2):
        await asyncio.gather(run_and_kill(), run_and_kill())

    await shelf.engine.collect_garbage()
    db = shelf.engine.catalog.db
    alive = {object_id for (object_id,) in db.execute("SELECT id FROM entries")}
    assert events["stored"] - events["doomed"] <= alive
    assert events["removed"] and not events["removed"] & alive
    large = 0
    for object_id in alive:
        payload = await shelf.get(object_id)
        assert sha256(payload).digest() == shelf.node.head(shelf.id, object_id)[1].header.payload_hash.sum
        large += len(payload) > 100
    assert len(payload_files(tmp_path)) == large
    assert len(list((tmp_path / "incoming").iterdir())) == 1
    assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.mark.parametrize("option", [{"epoch_seconds": 0}, {"max_object_size": -1}, {"gc_limit": -1}])
def test_senseless_options_are_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        NodeOptions(**option)
