import asyncio
import secrets

import pytest

from s3gw.neofs.backend import Page, Payload
from s3gw.neofs.errors import ContainerNotFound, Unavailable, Unlistable
from s3gw.store.errors import BucketExists, BucketNotEmpty, InvalidLocationConstraint, NoSuchBucket, Unsupported
from tests.support.store import Client


def new_name():
    return f"test-{secrets.token_hex(8)}"


async def test_a_dotted_name_is_unique_and_free_again_after_deletion(store, open_store):
    name, other = f"www.{new_name()}.com", open_store()
    await store.buckets.create(name, "alt")
    with pytest.raises(BucketExists) as taken:
        await other.buckets.create(name, "main")
    assert taken.value.owner == "alt"
    assert name in [info.name for info in await other.buckets.list("alt")]
    assert name not in [info.name for info in await other.buckets.list("main")]

    await other.buckets.open(name)
    await store.buckets.delete(await store.buckets.open(name))
    with pytest.raises(NoSuchBucket):
        await store.buckets.open(name)
    await store.buckets.create(name, "main")
    assert (await other.buckets.open(name)).owner == "main"


async def test_a_location_must_be_configured(open_store):
    store, name = open_store(placements={"single": "REP 1"}), new_name()
    with pytest.raises(InvalidLocationConstraint):
        await store.buckets.create(name, "main", "moon")
    await store.buckets.create(name, "main", "single")
    assert (await store.buckets.open(name)).location == "single"


async def test_a_delete_marker_keeps_a_bucket(versioned):
    marker = await versioned.delete("k")
    with pytest.raises(BucketNotEmpty):
        await versioned.store.buckets.delete(await versioned.bucket())
    await versioned.delete("k", marker.version_id)
    await versioned.store.buckets.delete(await versioned.bucket())


@pytest.mark.parametrize("attributes", [{"FilePath": "no-slash"}, {"FileName": "no-path"}])
async def test_files_that_are_no_keys_keep_a_bucket(s3, backend, attributes):
    bucket = await s3.bucket()
    await backend.put(bucket.volume.container.id, attributes, Payload.of(b"x"))
    with pytest.raises(BucketNotEmpty):
        await s3.store.buckets.delete(bucket)


@pytest.mark.parametrize("delay", [0, 0.03, 0.08])
async def test_a_write_and_a_bucket_deletion_never_both_succeed(s3, open_store, delay):
    writer = Client(open_store(), s3.name)
    stale = await writer.bucket()

    async def write():
        await asyncio.sleep(delay)
        await writer.put("k", b"x")

    writer.bucket = lambda: asyncio.sleep(0, stale)
    written, deleted = await asyncio.gather(write(), s3.store.buckets.delete(await s3.bucket()), return_exceptions=True)
    assert (type(written), type(deleted)) in [(type(None), BucketNotEmpty), (ContainerNotFound, type(None))]


async def test_a_newer_format_is_refused(store, backend):
    name = new_name()
    await backend.create_container(name, {"Name": name, "S3gw-Format": "2"})
    with pytest.raises(Unsupported, match="format 2"):
        await store.buckets.open(name)


async def test_settings_hold_at_once_here_and_soon_elsewhere(open_store):
    here = await Client.create(open_store(settings_ttl=60), {"acl": "initial"})
    elsewhere = Client(open_store(), here.name)
    assert (await elsewhere.bucket()).settings.get("acl") == "initial"
    for value in ("x" * 20_000, {"short": 1}, None):
        await here.configure("acl", value)
        assert (await here.bucket()).settings.get("acl") == value
        await asyncio.sleep(0.06)
        assert (await elsewhere.bucket()).settings.get("acl") == value
    await here.store.settle()
    assert [row.key for row in await here.stored_rows()] == ["setting/acl"]


async def test_a_setting_that_cannot_be_read_is_not_taken_for_unset(s3, open_store, backend, monkeypatch):
    await s3.configure("policy", "x" * 20_000)

    def fail(*_):
        raise Unavailable("down")

    monkeypatch.setattr(backend, "get", fail)
    with pytest.raises(Unavailable):
        await open_store().buckets.open(s3.name)


@pytest.mark.parametrize("complete", [False, True])
async def test_a_search_that_misses_a_setting_does_not_unset_it(s3, backend, monkeypatch, complete):
    await s3.configure("policy", "deny")
    await s3.bucket()
    monkeypatch.setattr(backend, "search", lambda *_: asyncio.sleep(0, Page([], False, complete)))
    await asyncio.sleep(0.06)
    assert (await s3.bucket()).settings.get("policy") == "deny"


async def test_nameless_objects_keep_the_container_of_another_tool(store, backend):
    name = new_name()
    container = await backend.create_container(name, {"Name": name})
    stranger = await backend.put(container.id, {"Block": "17"}, Payload.of(b"x"))
    s3 = Client(store, name)
    await s3.configure("tags", {"ours": "yes"})
    with pytest.raises(BucketNotEmpty):
        await store.buckets.delete(await s3.bucket())
    await backend.remove(container.id, stranger, {}, 60)
    await store.buckets.delete(await s3.bucket())


@pytest.mark.backends("embedded")
async def test_no_write_is_acknowledged_by_a_node_that_still_serves_a_deleted_bucket(open_store, backend, monkeypatch):
    s3 = await Client.create(open_store(claim_wait=0.1))
    monkeypatch.setattr(backend, "delete_container", lambda _: asyncio.sleep(0))
    await s3.store.buckets.delete(await s3.bucket())
    with pytest.raises(Unavailable):
        await s3.put("k", b"lost")


@pytest.mark.backends("embedded", "neofs")
async def test_buckets_are_served_made_and_deleted_while_the_account_cannot_be_listed(s3, backend, monkeypatch):
    async def unlistable(_owner):
        raise Unlistable("so many")

    buckets, unseen = s3.store.buckets, f"{s3.name}-unseen"
    await s3.put("k", b"old")
    await backend.create_container(unseen, {"Name": unseen})
    monkeypatch.setattr(backend.storage, "list_containers", unlistable)

    assert await s3.get("k") == b"old"
    with pytest.raises(BucketExists):
        await buckets.create(s3.name, "alt")
    for in_doubt in (buckets.list, lambda: buckets.open(unseen), lambda: buckets.create(unseen, "alt")):
        with pytest.raises(Unlistable):
            await in_doubt()
    made = await Client.create(s3.store)
    await made.put("k", b"new")
    assert await made.get("k") == b"new"
    await made.delete("k")
    await buckets.delete(await made.bucket())

    monkeypatch.undo()
    assert [bucket.name for bucket in await buckets.list()] == [s3.name, unseen]
