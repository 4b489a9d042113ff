import asyncio

import pytest

from s3gw.neofs.errors import Unavailable
from s3gw.store.errors import Conflict, MetadataTooLarge, PreconditionFailed
from s3gw.store.model import Condition
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.tables.claims import claim

pytestmark = pytest.mark.backends("embedded")

IF_ABSENT = Condition(if_none_match="*")


def tear_search(monkeypatch, backend, number, meanwhile):
    """The `number`th search that sees a claim shows only the rows that were there both before and after `meanwhile`."""
    search = backend.search

    async def torn(container, query):
        nonlocal number
        early = await search(container, query)
        if any(values[1].startswith(Kind.CLAIM) for _, values in early.hits) and (number := number - 1) == 0:
            await meanwhile()
            late = dict((await search(container, query)).hits)
            return early._replace(hits=[hit for hit in early.hits if hit[0] in late])
        return early

    monkeypatch.setattr(backend, "search", torn)


async def test_a_rival_that_commits_and_withdraws_within_one_search_is_not_missed(s3, backend, clock, monkeypatch):
    keys = (await s3.bucket()).volume.keys
    await s3.put("k", b"gone")
    await s3.delete("k")

    async def rival_arrives(*_):
        monkeypatch.undo()
        rival = await keys.add(Row(UNSTORED, "k", Kind.CLAIM, modified=int(clock() + 30) * 1000))

        async def rival_finishes():
            await s3.put("k", b"rival")
            await keys.discard(rival)

        tear_search(monkeypatch, backend, 1, rival_finishes)
        return await keys.add(*_)

    monkeypatch.setattr(keys, "add", rival_arrives)
    with pytest.raises(PreconditionFailed):
        await s3.put("k", b"mine", condition=IF_ABSENT)
    assert await s3.get("k") == b"rival"


async def test_a_write_does_not_go_under_a_removal_that_its_search_missed(s3, backend, monkeypatch):
    await s3.put("k", b"old")
    tear_search(monkeypatch, backend, 2, lambda: s3.delete("k"))
    bucket = await s3.bucket()
    async with claim(bucket.volume.keys, "k") as lease:
        assert lease.state.order == (await bucket.volume.keys.state("k")).order > 0
        assert lease.state.current is None


async def test_a_holder_that_was_paused_does_not_commit(s3, open_store):
    keys = (await open_store(lease=0.6).buckets.open(s3.name)).volume.keys
    async with claim(keys, "k") as lease:
        await asyncio.sleep(0.25)
        with pytest.raises(Conflict):
            await lease.commit(pytest.fail)


@pytest.mark.parametrize(("error", "stays"), [(Unavailable, True), (MetadataTooLarge, False)])
async def test_only_a_write_in_doubt_keeps_its_claim(s3, error, stays):
    async def fail():
        raise error

    keys = (await s3.bucket()).volume.keys
    with pytest.raises(error):
        async with claim(keys, "k") as lease:
            await lease.commit(fail)
    assert len((await keys.state("k")).claims) == stays
