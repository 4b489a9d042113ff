import asyncio

import pytest

from s3gw.neofs.backend import Query
from s3gw.store import BucketLost, Condition, NoSuchKey
from s3gw.store.buckets.witness import is_marked
from s3gw.store.rows import FILE_PATH, RECORD
from tests.support.store import Client

pytestmark = pytest.mark.backends("embedded", "grpc", "neofs")


async def erase(backend, container, attributes=(FILE_PATH, RECORD)):
    for attribute in attributes:
        for object_id, _ in (await backend.search(container, Query((attribute,), "", prefix=True))).hits:
            await backend.remove(container, object_id, {}, 60)


async def container_of(s3):
    return (await s3.bucket()).container.id


async def test_a_bucket_of_an_earlier_release_gets_a_witness(backend, open_store):
    earlier = await Client.create(open_store(tidies=False))
    await earlier.put("k")
    container = await container_of(earlier)
    unaware = Client(open_store(tidies=False), earlier.name)
    assert await unaware.keys() == ["k"]
    assert not is_marked((await backend.container(container)).attributes)

    later = Client(open_store(), earlier.name)
    assert await later.keys() == ["k"]
    await later.store.settle()
    await asyncio.sleep(0.2)
    await erase(backend, container)
    with pytest.raises(BucketLost):
        await Client(open_store(), earlier.name).keys()


async def test_an_empty_bucket_that_never_had_a_witness_is_just_empty(open_store):
    earlier = await Client.create(open_store(tidies=False))
    later = Client(open_store(), earlier.name)
    assert await later.keys() == []
    with pytest.raises(NoSuchKey):
        await later.get("k")
    await later.store.buckets.delete(await later.bucket())


async def test_without_its_witness_a_bucket_serves_what_it_finds_and_vouches_for_no_absence(s3, backend):
    await s3.put("found", b"x")
    await s3.store.settle()
    await erase(backend, await container_of(s3), [RECORD])
    await asyncio.sleep(0.06)
    assert await s3.get("found") == b"x"
    for refused in (
        s3.keys(),
        s3.get("other"),
        s3.put("other", condition=Condition(if_none_match="*")),
        s3.store.sweeper.sweep(s3.name),
    ):
        with pytest.raises(BucketLost):
            await refused
    await (await s3.bucket()).witness.renew()
    assert await s3.keys() == ["found"]


async def test_an_empty_listing_does_not_rest_on_a_witness_that_was_seen_earlier(open_store, backend):
    s3 = await Client.create(open_store(settings_ttl=60))
    await s3.put("k")
    await s3.store.settle()
    await erase(backend, await container_of(s3))
    with pytest.raises(BucketLost):
        await s3.keys()


async def test_the_witness_costs_a_read_no_search(open_store, backend, monkeypatch):
    s3 = await Client.create(open_store(settings_ttl=60))
    await s3.put("k", b"x")
    await s3.store.settle()
    searches, search = [], backend.search
    monkeypatch.setattr(backend, "search", lambda *arguments: searches.append(arguments[1].value) or search(*arguments))
    await s3.get("k")
    with pytest.raises(NoSuchKey):
        await s3.get("other")
    assert searches == ["/k", "/other"]
