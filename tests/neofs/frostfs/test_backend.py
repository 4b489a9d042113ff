"""What the FrostFS dialect has to do beyond the contract suite."""

import asyncio
import os
import random
from hashlib import sha256

import pytest
from prometheus_client import REGISTRY

from s3gw.neofs import errors
from s3gw.neofs.backend import Payload, Position, Query, Span
from s3gw.neofs.frostfs.backend import FrostFsBackend
from s3gw.neofs.frostfs.index import MIN_SNAPSHOT
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.remote import extras
from s3gw.neofs.signed import splits
from s3gw.neofs.signed.storage import Filter
from s3gw.neofs.signed.tzhash import TillichZemor
from tests.support.objects import find, parent_for, path, read, unique_name, write_chain, write_split

pytestmark = pytest.mark.backends("frostfs", "frostfs-0.35", "frostfs-real")

HOUR = 3600


def calls(method):
    return REGISTRY.get_sample_value("s3gw_node_calls_total", {"method": f"object.{method}", "outcome": "ok"}) or 0


@pytest.mark.backends("grpc", "neofs", "frostfs", "frostfs-0.35", "frostfs-real")
async def test_the_dialect_is_detected(site, backend):
    assert isinstance(backend, FrostFsBackend) == site.kind.startswith("frostfs")
    if not site.is_real:
        assert (await backend.network()).can_patch == (site.kind == "frostfs")


async def test_a_session_token_is_refused_with_the_way_out(site):
    key = PrivateKey.generate()
    with pytest.raises(errors.Refused, match="give this user a wallet"):
        await site.open(Account(key, tokens.issue(PrivateKey.generate(), [key.owner], HOUR)))


async def test_erasure_coding_is_refused_where_the_network_has_none(backend):
    with pytest.raises(errors.Refused):
        await backend.create_container(unique_name(), {}, "EC 1/1")
    assert not await backend.containers()


async def test_of_two_containers_of_one_name_at_once_one_is_told(site, backend):
    name, rival = unique_name(), await site.open()
    outcomes = await asyncio.gather(
        *(each.create_container(name, {}) for each in (backend, rival)), return_exceptions=True
    )
    assert sorted(type(outcome).__name__ for outcome in outcomes) == ["Container", "NameTaken"]


async def test_a_rootless_object_and_pieces_are_not_files(backend, cid):
    await backend.put(cid, path("/note"), root=False)
    plain, (parent, _, _) = await backend.put(cid, path("/plain")), await write_split(backend, cid, [[b"1", b"2"]])
    assert await backend.storage.find(cid, [extras.ROOT]) == {plain, parent}


async def test_the_node_itself_serves_every_range_of_our_chains(backend, cid):
    parent, data, _ = await write_split(backend, cid, [[os.urandom(size) for size in (5, 0, 1, 700, 0, 33, 0)]])
    for _ in range(30):
        start, stop = sorted(random.sample(range(len(data) + 1), 2))
        chunks = extras.get_range(backend.storage, cid, parent, Span(start, stop - start))
        assert b"".join([chunk async for chunk in chunks]) == data[start:stop]


async def test_several_chains_cannot_be_linked(backend, cid):
    with pytest.raises(errors.Refused, match="cannot join"):
        await write_split(backend, cid, [[b"1"], [b"2"]])


async def test_a_tombstone_names_parent_link_and_all_pieces(site, backend, cid):
    chain = await write_chain(backend, cid, [b"1", b"2", b"left out"])
    used = type(chain)(chain.nonce, chain.pieces[:2], sha256(b"12").digest())
    parent = await backend.link(cid, [used], await parent_for(backend, b"12"), {})
    link = (await splits.split_tree(backend.storage, cid, parent)).link
    await (await site.open()).remove(cid, parent, {"FilePath": "/gone"}, HOUR)

    (tombstone,) = await backend.storage.find(cid, [])
    members = [member.value for member in frostfs_pb2.Tombstone.FromString(await read(backend, cid, tombstone)).members]
    assert members == [parent, link, *(piece.id for piece in chain.pieces)]
    attributes = (await backend.head(cid, tombstone)).attributes
    assert attributes["FilePath"] == "/gone"
    assert attributes["__NEOFS__EXPIRATION_EPOCH"] == attributes["__SYSTEM__EXPIRATION_EPOCH"]


async def test_a_lock_holds_every_member_against_other_tools_too(backend, cid):
    parent, data, _ = await write_split(backend, cid, [[b"1", b"2"]])
    members = await backend.storage.find(cid, [])
    await backend.lock(cid, parent, HOUR)
    assert len(members) == 4
    for member in members:
        with pytest.raises(errors.ObjectLocked):
            await extras.delete(backend.storage, cid, member)
    assert await read(backend, cid, parent) == data


async def test_a_lock_does_not_bring_a_removed_object_back(backend, cid):
    object_id = await backend.put(cid, path("/a"))
    await backend.remove(cid, object_id, {}, HOUR)
    with pytest.raises(errors.ObjectRemoved):
        await backend.lock(cid, object_id, HOUR)
    assert not await find(backend, cid, "FilePath")


@pytest.mark.parametrize(("kind", "hasher"), [(refs_pb2.SHA256, sha256), (refs_pb2.TZ, TillichZemor)])
async def test_range_hashes(backend, cid, kind, hasher):
    parent, data, _ = await write_split(backend, cid, [[os.urandom(100), os.urandom(200)]])
    spans, salt = [Span(0, 300), Span(95, 10)], b"\1\2\3"
    salted = [bytes(byte ^ salt[i % 3] for i, byte in enumerate(data[at : at + size])) for at, size in spans]
    found = await extras.range_hashes(backend.storage, cid, parent, spans, salt, kind)
    assert found == [hasher(each).digest() for each in salted]


async def test_the_delete_call_takes_a_whole_split_object(backend, cid):
    parent, _, _ = await write_split(backend, cid, [[b"1", b"2"]])
    tombstone = await extras.delete(backend.storage, cid, parent)
    assert await backend.storage.find(cid, []) == {tombstone}


async def test_several_gateways_share_the_ten_workers_of_a_node(site, cid):
    gateways = [await site.open() for _ in range(4)]
    stored = await asyncio.gather(*(gateway.put(cid, path("/a")) for gateway in gateways for _ in range(25)))
    assert await gateways[0].storage.find(cid, [Filter("FilePath", object_pb2.STRING_EQUAL, "/a")]) == set(stored)


@pytest.mark.backends("frostfs", "frostfs-real")
async def test_paging_costs_one_search_and_one_head_for_each_object(site, backend, cid):
    names = [f"/{number:04}" for number in range(MIN_SNAPSHOT + 50)]
    await asyncio.gather(*(backend.put(cid, path(name)) for name in names))
    reader, seen, after = await site.open(), [], None
    reader._index._clock = lambda: 0.0
    searches, heads = calls("Search"), calls("Head")
    while len(seen) < len(names):
        hits = (await reader.search(cid, Query(("FilePath",), "/", True, after, 40))).hits
        seen += [values[0] for _, values in hits]
        after = Position(seen[-1].encode(), hits[-1][0])
    assert seen == names
    assert (calls("Search") - searches, calls("Head") - heads) == (1, len(names))


@pytest.mark.backends("frostfs")
async def test_a_patch_of_several_messages_and_pieces(backend, cid):
    old, new = os.urandom(7 << 20), os.urandom((2 << 20) + 1)
    original = await backend.put(cid, path("/old"), Payload.of(old))
    patched = await backend.patch(cid, original, Span(10, 5), new, path("/new"))
    assert await read(backend, cid, patched) == old[:10] + new + old[15:]
    assert await find(backend, cid, "FilePath", "/new") == [patched]
    with pytest.raises(errors.OutOfRange):
        await backend.patch(cid, original, Span(len(old), 1), b"", path("/never"))

    await backend.remove(cid, patched, {}, HOUR)
    assert await backend.storage.find(cid, [Filter("$Object:objectType", object_pb2.STRING_EQUAL, "REGULAR")]) == {
        original
    }


@pytest.mark.backends("frostfs")
async def test_a_container_that_is_left_to_ape_is_denied_with_the_rule_to_add(backend, monkeypatch):
    monkeypatch.setattr("s3gw.neofs.signed.containers.PRIVATE", 0)
    with pytest.raises(errors.AccessDenied, match=r"^status 3074: .*ape-manager add"):
        await backend.create_container(unique_name(), {})
