"""How many calls each operation makes in a row on a far network, and that overlapping them costs no promise."""

import asyncio

import pytest

from s3gw.neofs.errors import Unavailable
from s3gw.store.errors import NoSuchKey, PreconditionFailed
from s3gw.store.model import Condition, Encryption
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables import row_table
from tests.support.store import Client, Clock

pytestmark = pytest.mark.backends("grpc", if_named=("neofs",))

ABSENT = Condition(if_none_match="*")
# What rests on timing gets a distance next to which the node's own time, and a busy machine, count for little.
VERY_FAR = 1


async def test_a_small_put_is_one_call_long_unless_the_bucket_keeps_versions(s3, versioned, from_afar):
    plain, keeping = await from_afar(s3), await from_afar(versioned)
    assert await plain.link.in_a_row(plain.put("k", b"v")) == 1
    assert await keeping.link.in_a_row(keeping.put("k", b"v")) == 2
    assert await s3.get("k") == await versioned.get("k") == b"v"


async def test_a_setting_turns_the_overlap_off(s3, from_afar):
    far = await from_afar(s3, overlap_writes=False)
    assert await far.link.in_a_row(far.put("k")) == 2
    assert await far.link.in_a_row(far.put("other", condition=ABSENT)) == 5


async def test_a_put_wins_over_an_earlier_one_from_a_clock_that_is_ahead(s3, open_store, from_afar):
    await Client(open_store(clock=Clock(60)), s3.name).put("k", b"earlier")
    far = await from_afar(s3, VERY_FAR)
    assert await far.link.in_a_row(far.put("k", b"later")) == 2
    assert await s3.get("k") == b"later"
    await far.store.settle()
    assert len(await s3.stored_rows()) == 1


async def test_a_put_that_may_have_been_seen_and_overtaken_is_not_written_again(s3, from_afar):
    far = await from_afar(s3)
    far.link.detours["search"] = 1
    writing = asyncio.create_task(far.put("k", b"first"))
    while not await s3.keys():
        await asyncio.sleep(0.01)
    await s3.put("k", b"second")
    with pytest.raises(Unavailable, match="overtaken"):
        await writing
    assert await s3.get("k") == b"second"
    assert await far.link.in_a_row(far.put("k", b"again")) == 2
    assert await s3.get("k") == b"again"


async def test_writers_of_one_key_on_one_gateway_do_not_fail_each_other(s3, from_afar):
    far = await from_afar(s3)
    await asyncio.gather(*(far.put("k", b"%d" % number) for number in range(20)))
    assert int(await s3.get("k")) in range(20)


async def test_a_conditional_put_is_three_calls_long_and_leaves_no_claim(s3, from_afar):
    far = await from_afar(s3, VERY_FAR)
    assert await far.link.in_a_row(far.put("k", b"v", condition=ABSENT)) == 3
    await far.store.settle()
    assert [row.kind for row in await s3.stored_rows()] == ["version"]


async def test_a_condition_that_fails_is_one_call_long(s3, from_afar):
    await s3.put("k")
    far = await from_afar(s3)

    async def refused():
        with pytest.raises(PreconditionFailed):
            await far.put("k", condition=ABSENT)

    assert await far.link.in_a_row(refused()) == 1
    await far.store.settle()
    assert [row.kind for row in await s3.stored_rows()] == ["version"]


async def test_a_second_search_that_may_have_gone_first_does_not_count(s3, from_afar):
    keys = (await (await from_afar(s3)).bucket()).volume.keys
    keys.backend.detours["search"] = 0.2
    assert not (await keys.overlap.run(lambda: keys.state("k"), lambda: keys.state("k"))).is_in_order


@pytest.mark.parametrize("encryption", [None, Encryption()], ids=["plain", "sealed"])
async def test_a_key_that_was_seen_is_fetched_beside_its_search(s3, from_afar, encryption):
    for key in ("unseen", "listed", "headed"):
        await s3.put(key, key.encode(), encryption=encryption)
    far = await from_afar(s3)
    assert await far.link.in_a_row(far.get("unseen")) == 2
    await far.keys("listed")
    await far.find("headed")
    for key in ("unseen", "listed", "headed"):
        assert await far.link.in_a_row(far.get(key)) == 1
        assert await far.get(key) == key.encode()
    assert len(far.link.gets) == 3


async def test_a_wrong_guess_is_never_served(s3, from_afar):
    await for_each(lambda key: s3.put(key, b"old"), ["replaced", "deleted"])
    far = await from_afar(s3)
    await far.keys()
    await s3.put("replaced", b"new")
    await s3.delete("deleted")
    assert await far.get("replaced") == b"new"
    with pytest.raises(NoSuchKey):
        await far.get("deleted")


async def test_after_quiet_the_key_is_searched_beside_the_settings_and_only_once_believed(s3, from_afar):
    await s3.put("k", b"one")
    far = await from_afar(s3, settings_ttl=0)

    async def open_and_find():
        bucket = await far.store.buckets.open(s3.name, "k")
        assert (await far.store.reader.find(bucket, "k")).row.size == 3
        return bucket

    opening = asyncio.ensure_future(open_and_find())
    assert await far.link.in_a_row(opening) == 1
    await s3.put("k", b"three")
    assert (await far.store.reader.find(opening.result(), "k")).row.size == 5


async def test_the_target_of_a_copy_is_searched_beside_the_read_of_its_source(versioned, from_afar):
    await versioned.put("source", b"v")
    far = await from_afar(versioned)
    body = far.store.reader.as_body(await far.bucket(), await far.find("source"))
    assert await far.link.in_a_row(far.put("target", body)) == 2
    assert await versioned.get("target") == b"v"


async def test_settings_are_read_again_before_they_expire(s3, from_afar):
    far = await from_afar(s3, 0.3, settings_ttl=2)
    await s3.configure("versioning", "Enabled")
    await asyncio.sleep(0.6)
    assert await far.link.in_a_row(far.bucket()) == 0
    await far.store.settle()
    assert (await far.bucket()).keeps_versions


async def test_the_pages_of_a_key_with_many_versions_are_read_side_by_side(versioned, from_afar, monkeypatch):
    await for_each(lambda _: versioned.put("k"), range(300))
    newest = await versioned.put("k", b"newest")
    far = await from_afar(versioned)
    for name, rows in {"MAX_SEARCH_LIMIT": 50, "_ROWS_WITH_META": 50, "_ROWS_PER_STRETCH": 15}.items():
        monkeypatch.setattr(row_table, name, rows)
    finding = asyncio.ensure_future(far.store.reader.versions(await far.bucket(), "k"))
    assert await far.link.in_a_row(finding) == 2
    assert len({row.id for row in finding.result()}) == len(finding.result()) == 301
    assert (await far.find("k")).row.id == newest.row.id
