import asyncio
from contextlib import AsyncExitStack, suppress

import pytest

from s3gw.neofs.backend import Query
from s3gw.neofs.errors import Corrupt, Unavailable
from s3gw.store import Conflict, RecordsLost, Store
from s3gw.store.records import journal, ledger
from s3gw.store.rows import RECORD, ROW, Kind, unpack
from tests.support.faults import Fault, Fuse
from tests.support.iam import CallCount
from tests.support.store import MASTER_KEY, Clock, small_options

embedded = pytest.mark.backends("embedded")


@pytest.fixture
async def open_store(site):
    """Each is like a gateway that has just started."""
    async with AsyncExitStack() as stack:

        async def open_one(backend=None, **options):
            store = Store(backend or await site.open(), small_options(**options))
            stack.push_async_callback(store.close)
            return store

        yield open_one


async def put(store, name, text="text"):
    await store.records.change(lambda records: records.put("shelf", name, text))


async def content(store):
    await store.records.read()
    records = store.records.view()
    return {name: records.get("shelf", name) for name in records.names("shelf")}


async def rows(backend, prefix):
    (container,) = await backend.containers()
    hits = (await backend.search(container, Query((RECORD, ROW), prefix, prefix=True))).hits
    found = (unpack(object_id, *values, None) for object_id, values in hits)
    return [row for row in found if row.kind is Kind.VERSION]


async def lose(backend, lost):
    (container,) = await backend.containers()
    for row in lost:
        await backend.remove(container, row.id, {}, 60)


async def test_racing_changes_all_count_and_those_of_one_process_share_an_object(open_store, backend):
    stores = [await open_store() for _ in range(2)]

    def count(records):
        records.put("shelf", "count", str(int(records.get("shelf", "count") or 0) + 1))

    await asyncio.gather(*(store.records.change(count) for store in stores * 20))
    assert await content(await open_store()) == {"count": "40"}
    assert len(await rows(backend, "change/")) <= 4


async def test_snapshots_bound_what_is_kept_and_what_a_start_reads(open_store, site, backend, monkeypatch):
    monkeypatch.setattr(ledger, "_BETWEEN_SNAPSHOTS", 4)
    monkeypatch.setattr(journal, "_PART_BYTES", 30)
    store, sleeper = await open_store(), await open_store()
    await put(store, "gone")
    assert await content(sleeper) == {"gone": "text"}
    await put(store, "gone", None)
    for number in range(20):
        await put(store, f"name {number}")
        await store.settle()
    expected = {f"name {number}": "text" for number in range(20)}
    assert len(await rows(backend, "change/")) <= 8
    assert len({row.key.split("/")[1] for row in await rows(backend, "snapshot/")}) == 2
    assert await content(sleeper) == expected

    calls = CallCount(fresh := await site.open())
    assert await content(await open_store(fresh)) == expected
    assert calls.take()["search"] == 3
    await lose(backend, (await rows(backend, "snapshot/"))[-1:])
    assert await content(await open_store()) == expected


@embedded
@pytest.mark.parametrize("lost", ["first", "middle", "the log", "all"])
async def test_a_loss_never_passes_for_fewer_records(open_store, backend, lost):
    store = await open_store()
    for name in ("key", "denial", "other"):
        await put(store, name)
    await store.settle()
    changes = await rows(backend, "change/")
    losses = {"first": changes[:1], "middle": changes[1:2], "the log": changes, "all": await rows(backend, "")}
    await lose(backend, losses[lost])
    fresh = await open_store()
    for attempt in (content(fresh), put(fresh, "new")):
        with pytest.raises(RecordsLost):
            await attempt

    await fresh.records.start_afresh()
    await put(fresh, "new")
    assert await content(store) == await content(await open_store()) == {"new": "text"}


@embedded
async def test_a_gateway_does_not_go_back_to_before_what_it_has_seen(open_store, backend):
    store = await open_store()
    await put(store, "key")
    await put(store, "key", None)
    await lose(backend, (await rows(backend, "change/"))[-1:])
    with pytest.raises(RecordsLost):
        await content(store)


@embedded
async def test_a_write_that_seemed_to_fail_gives_way_to_its_successor(open_store, site):
    store, blind = await open_store(), await site.open()
    await put(store, "first")
    await put(store, "ghost")
    ghost, search = (await rows(blind, "change/"))[-1], blind.search

    async def missing_the_ghost(container, query):
        page = await search(container, query)
        return page._replace(hits=[hit for hit in page.hits if hit[0] != ghost.id])

    blind.search = missing_the_ghost
    await put(await open_store(blind), "second")
    assert await content(store) == await content(await open_store()) == {"first": "text", "second": "text"}


@embedded
@pytest.mark.parametrize("lands", [False, True])
async def test_a_crash_at_any_write_leaves_a_change_whole_or_absent(open_store, site, lands, monkeypatch):
    monkeypatch.setattr(ledger, "_BETWEEN_SNAPSHOTS", 1)
    clock, known = Clock(), set()

    def pair(records):
        records.put("shelf", f"{call}a", "text")
        records.put("shelf", f"{call}b", "text")

    for call in range(8):
        fuse = Fuse(await site.open())
        fuse.arm(Fault(call, lands, fatal=True))
        dying = await open_store(fuse.backend, clock=clock)
        with suppress(Unavailable, Conflict):
            await dying.records.change(pair)
            known |= {f"{call}a", f"{call}b"}
        await dying.settle()
        await fuse.quiet()
        clock.advance(31)
        found = set(await content(await open_store(clock=clock)))
        assert found in (known, known | {f"{call}a", f"{call}b"})
        known = found
    assert {"7a", "7b"} <= known


@embedded
async def test_records_move_to_a_new_master_key_with_the_next_change(open_store):
    new = bytes(32)
    await put(await open_store(), "old")
    with pytest.raises(Corrupt, match="master key"):
        await content(await open_store(master_keys=[new]))
    await put(both := await open_store(master_keys=[new, MASTER_KEY]), "new")
    await both.settle()
    assert set(await content(await open_store(master_keys=[new]))) == {"old", "new"}
