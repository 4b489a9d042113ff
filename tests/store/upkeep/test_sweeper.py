import asyncio

import pytest

from s3gw.neofs.errors import Refused, Unavailable
from s3gw.store.model import Details
from s3gw.store.options import DAY
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.upkeep.lifecycle import Rule, days_after, to_setting
from tests.support.store import PIECE, Client


async def set_rules(s3, *rules):
    await s3.configure("lifecycle", to_setting(rules, None))


async def sweep(s3, **options):
    return await s3.store.sweeper.sweep(s3.name, **options)


def test_days_count_from_the_next_midnight():
    assert days_after((10 * DAY + 1) * 1000, 3) == 14 * DAY


async def test_expiration_follows_its_filter_and_its_time(s3, clock):
    await set_rules(
        s3,
        Rule("logs", prefix="log/", larger_than=1, expire_days=2),
        Rule("tagged", tags={"temp": "yes"}, expire_days=2),
        Rule("off", enabled=False, expire_days=1),
    )
    for key, data, tags in [
        ("log/a", b"xx", {}),
        ("log/small", b"x", {}),
        ("kept", b"xx", {}),
        ("t", b"", {"temp": "yes"}),
    ]:
        await s3.put(key, data, Details(tags=tags))
    clock.advance(1.9 * DAY)
    assert await sweep(s3) == {}
    clock.advance(1.2 * DAY)
    assert await sweep(s3, dry_run=True) == {"expired objects": 2}
    assert await sweep(s3) == {"expired objects": 2}
    assert await s3.keys() == ["kept", "log/small"]


async def test_a_versioned_key_ages_away_step_by_step_under_many_sweepers(versioned, open_store, clock):
    await set_rules(versioned, Rule("all", expire_days=1, noncurrent_days=1))
    await versioned.put("k")
    gateways = [versioned, *(Client(open_store(), versioned.name) for _ in range(2))]
    clock.advance(2 * DAY)
    await asyncio.gather(*map(sweep, gateways))
    assert [row.is_marker for row in await versioned.versions()] == [True, False]
    clock.advance(2 * DAY)
    assert await sweep(versioned) == {"noncurrent versions": 1}
    assert await sweep(versioned) == {"expired markers": 1}
    assert await versioned.versions() == []


async def test_the_newest_noncurrent_versions_and_held_ones_stay(store, clock):
    s3 = await Client.create(store, {"versioning": "Enabled", "object-lock": {}})
    await set_rules(s3, Rule("old", noncurrent_days=1, keep_noncurrent=1))
    ids = [(await s3.put("k", details=Details(legal_hold=n == 0))).row.id for n in range(4)]
    clock.advance(2 * DAY)
    await sweep(s3)
    assert [row.id for row in await s3.versions()] == [ids[3], ids[2], ids[0]]


async def test_only_a_rule_ends_an_open_upload(s3, clock):
    upload = await s3.begin("k")
    await s3.put_part(upload, 1, b"x")
    clock.advance(30 * DAY)
    assert await sweep(s3) == {}
    await set_rules(s3, Rule("uploads", abort_days=7))
    assert await sweep(s3) == {"abandoned uploads": 1}
    await s3.store.settle()
    clock.advance(2 * DAY)
    await sweep(s3)
    assert [row.key for row in await s3.stored_rows()] == ["setting/lifecycle"]


@pytest.mark.parametrize("landed", [False, True])
async def test_the_pieces_of_a_link_in_doubt_go_only_if_it_never_landed(s3, backend, clock, monkeypatch, landed):
    link = backend.link

    async def lose_the_reply(*arguments):
        if landed:
            await link(*arguments)
        raise Unavailable("down")

    monkeypatch.setattr(backend, "link", lose_the_reply)
    with pytest.raises(Unavailable):
        await s3.put("k", bytes(2 * PIECE))
    await s3.store.settle()
    assert await sweep(s3) == {}
    clock.advance(DAY + 1)
    assert (await sweep(s3))["pending records"] == 1
    if landed:
        assert await s3.get("k") == bytes(2 * PIECE)
    else:
        assert await s3.stored_rows() == []


@pytest.mark.backends("embedded")
async def test_the_versions_of_one_key_expire_for_a_few_searches(versioned, backend, clock, monkeypatch):
    await set_rules(versioned, Rule("old", noncurrent_days=1))
    keys = (await versioned.bucket()).volume.keys
    rows = (Row(UNSTORED, "k", Kind.VERSION, order=order, modified=int(clock() * 1000)) for order in range(600))
    newest = (await asyncio.gather(*map(keys.add, rows)))[-1]
    clock.advance(3 * DAY)
    search, searches = backend.search, []
    monkeypatch.setattr(backend, "search", lambda *arguments: searches.append(arguments) or search(*arguments))
    assert await sweep(versioned) == {"noncurrent versions": 599}
    assert len([query for _, query in searches if query.value == "/k"]) < 10
    assert [row.id for row in await versioned.versions()] == [newest.id]


@pytest.mark.backends("embedded")
async def test_a_key_that_cannot_be_cleaned_up_does_not_stop_the_sweep(s3, backend, clock, monkeypatch):
    await set_rules(s3, Rule("all", expire_days=1), Rule("uploads", abort_days=1))
    stuck = (await s3.put("a")).row.id
    await s3.put("b")
    await s3.begin("c")
    remove = backend.remove

    async def refuse_one(container, target, *rest):
        if target == stuck:
            raise Refused("never")
        await remove(container, target, *rest)

    monkeypatch.setattr(backend, "remove", refuse_one)
    clock.advance(3 * DAY)
    with pytest.raises(Refused, match="never"):
        await sweep(s3)
    assert (await s3.keys(), await s3.open_uploads()) == (["a"], [])


async def test_a_note_without_a_version_goes_after_the_grace(s3, clock):
    keys = (await s3.bucket()).volume.keys
    await keys.add(Row(UNSTORED, "k", Kind.NOTE, modified=int(clock() * 1000), etag="tags", ref="00" * 32))
    assert await sweep(s3) == {}
    clock.advance(DAY + 1)
    assert await sweep(s3) == {"garbage rows": 1}
