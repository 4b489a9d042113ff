"""What only a real network can show: nodes that die, epochs that jump, money, and other clients."""

import asyncio
import os
import subprocess
from contextlib import suppress
from hashlib import sha256

import pytest

from s3gw.neofs import errors
from s3gw.neofs.backend import Payload, Query, Span
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.wallet import read_wallet, wallet_text
from s3gw.neofs.ids import to_text
from s3gw.neofs.placement import parse_policy
from s3gw.neofs.signed import containers
from s3gw.neofs.signed.concurrency import bounded_map
from tests.support.network import PrivateNetwork, find_program, why_unavailable
from tests.support.objects import find, parent_for, path, read, unique_name, write_chain, write_split
from tests.support.sites import open_site

HOUR = 3600
long_test = pytest.mark.skipif(not os.environ.get("S3GW_LONG_TESTS"), reason="takes minutes: set S3GW_LONG_TESTS=1")


@pytest.fixture
async def site(neofs_network, tmp_path):
    async with open_site("neofs", tmp_path, neofs_network.endpoints) as opened:
        yield opened


@pytest.fixture
async def cluster(neofs_cluster, tmp_path):
    async with open_site("neofs4", tmp_path, neofs_cluster.endpoints) as opened:
        yield opened
        # Its peers take a while to dial a restarted node again, and the next test needs them all.
        backends = [await opened.open(endpoints=(endpoint,)) for endpoint in opened.endpoints]
        cid = await new_container(backends[0], "REP 4")
        async with asyncio.timeout(120):
            for backend in backends:
                while not await _reaches_every_node(backend, cid):
                    await asyncio.sleep(0.2)


async def _reaches_every_node(backend, cid):
    with suppress(errors.ContainerNotFound):
        return (await backend.search(cid, Query(("FilePath",), "/"))).complete


async def new_container(backend, placement):
    return (await backend.create_container(unique_name(), {}, placement)).id


async def test_neofs_cli_reads_a_nested_object(site, backend, cid, tmp_path):
    object_id, data, _ = await write_split(backend, cid, [[os.urandom(500_000)] * 2, [b""], [b"tail"]])
    (tmp_path / "wallet.json").write_text(wallet_text(site.account.key, ""))
    (tmp_path / "cli.yaml").write_text('password: ""')
    where = ["-c", "cli.yaml", "-w", "wallet.json", "-r", site.endpoints[0], "--cid", to_text(cid)]
    command = [find_program("neofs-cli"), "object", "get", *where, "--oid", to_text(object_id), "--file", "out"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "out").read_bytes() == data


async def test_removal_and_locks_survive_epochs_that_jump(neofs_network, backend, cid):
    removed, locked = await backend.put(cid, path("/a")), await backend.put(cid, path("/b"))
    before = await backend.network()
    for _ in range(4):
        neofs_network.new_epoch()
    while (await backend.storage.network()).epoch < before.epoch + 4:
        await asyncio.sleep(0.05)
    await backend.remove(cid, removed, {}, 1)
    await backend.lock(cid, locked, 1)
    assert await find(backend, cid, "FilePath") == [locked]
    with pytest.raises(errors.ObjectLocked):
        await backend.remove(cid, locked, {}, 1)


async def test_an_empty_balance_is_named(neofs_network, backend):
    neofs_network.set_config(ContainerFee=1000)
    try:
        with pytest.raises(errors.InsufficientFunds):
            await backend.create_container(unique_name(), {})
        neofs_network.deposit(to_text(backend.owner), "1.5")
        await backend.create_container(unique_name(), {})
        assert str(await backend.storage.balance()) == "1.499999999000"
    finally:
        neofs_network.set_config(ContainerFee=0)


async def test_a_quota_is_named(neofs_network, site):
    backend = await site.open(Account(read_wallet(neofs_network.funded_wallet)[0].unlock("")))
    cid = await new_container(backend, None)
    neofs_network.set_quota(to_text(cid), 1000)
    with pytest.raises(errors.QuotaExceeded):
        await backend.put(cid, path("/a"), Payload.of(bytes(2000)))


@pytest.mark.parametrize("placement", ["REP 2", "EC 3/1"])
async def test_one_node_of_four_dies_during_a_read(neofs_cluster, cluster, placement):
    backend = await cluster.open()
    cid = await new_container(backend, placement)
    object_id, data, _ = await write_split(backend, cid, [[os.urandom(4 << 20) for _ in range(3)] for _ in range(2)])
    streams = [backend.get(cid, object_id) for _ in range(4)]
    starts = [await anext(stream) for stream in streams]
    neofs_cluster.kill_node(0)
    try:
        for start, stream in zip(starts, streams, strict=True):
            assert sha256(start + b"".join([chunk async for chunk in stream])).digest() == sha256(data).digest()
        assert await read(backend, cid, object_id, Span(5 << 20, 9 << 20)) == data[5 << 20 : 14 << 20]
        written = []
        if placement == "REP 2":
            written = [await backend.put(cid, path(f"/{number}"), Payload.of(b"x")) for number in range(4)]
            await backend.remove(cid, written.pop(), {}, HOUR)
        page = await backend.search(cid, Query(("FilePath",), "/", prefix=True))
        assert [found for found, _ in page.hits] == [*written, object_id]
        assert placement != "REP 2" or not page.complete
        assert await backend.containers() == [cid]
        if placement != "REP 2":  # No node is left for the fourth part.
            with pytest.raises(errors.Unavailable):
                await backend.put(cid, path("/a"), Payload.of(b"x"))
    finally:
        neofs_cluster.restart_node(0)


async def test_ranges_of_erasure_coded_objects_outlive_any_one_part(neofs_cluster, cluster):
    backend = await cluster.open()
    cid = await new_container(backend, "EC 3/1")
    payloads = [os.urandom(30_000) for _ in range(24)]  # The victim holds another part of each.
    stored = {await backend.put(cid, path("/a"), Payload.of(data)): data for data in payloads}
    edge, piece = (await backend.network()).max_object_size, os.urandom(8 << 20)
    split, whole, _ = await write_split(backend, cid, [[piece] * (edge // len(piece)), [b"tail"]])
    neofs_cluster.kill_node(2)
    try:
        for object_id, data in stored.items():
            assert await read(backend, cid, object_id) == data
            assert await read(backend, cid, object_id, Span(5_000, 20_000)) == data[5_000:25_000]
        for start in (5, edge // 2, edge - 3):  # One in each data part of the first piece; the last runs into the next.
            assert await read(backend, cid, split, Span(start, 6)) == whole[start : start + 6]
        assert sha256(await read(backend, cid, split)).digest() == sha256(whole).digest()
    finally:
        neofs_cluster.restart_node(2)


async def test_a_put_with_a_copy_missing_can_be_refused(neofs_cluster, cluster):
    backend, strict = await cluster.open(), await cluster.open(require_all_copies=True)
    cid = await new_container(backend, "REP 4")
    await strict.put(cid, path("/a"))
    neofs_cluster.kill_node(3)
    try:
        await backend.put(cid, path("/b"))
        with pytest.raises(errors.Unavailable, match="fewer nodes"):
            await strict.put(cid, path("/c"))
    finally:
        neofs_cluster.restart_node(3)


async def test_a_search_fails_when_every_node_of_the_container_is_down(neofs_cluster, cluster):
    backend = await cluster.open()
    cid = await new_container(backend, 'REP 1 IN X SELECT 1 FROM Odd AS X FILTER Rack EQ "1" AS Odd')
    await backend.put(cid, path("/a"))
    for index in (1, 3):
        neofs_cluster.kill_node(index)
    try:
        with pytest.raises(errors.Unavailable):
            await backend.search(cid, Query(("FilePath",), "/a"))
    finally:
        for index in (1, 3):
            neofs_cluster.restart_node(index)


@long_test
async def test_searches_find_every_erasure_coded_object_on_a_network_with_nodes_to_spare(tmp_path):
    if reason := why_unavailable():
        pytest.skip(reason)
    with PrivateNetwork(6) as network:
        async with open_site("neofs4", tmp_path, network.endpoints) as site:
            backend = await site.open()

            async def searches(cid):
                await backend.container(cid)
                for number in range(20):
                    await backend.put(cid, path(f"/{number}"), Payload.of(b"abc"))
                pages = [await backend.search(cid, Query(("FilePath",), "/", prefix=True)) for _ in range(12)]
                return min(len(page.hits) for page in pages), {page.complete for page in pages}

            assert await searches(await new_container(backend, "EC 2/1")) == (20, {True})
            # As another tool would make it: with the default backup factor.
            wide = containers.new_container(backend.owner, unique_name(), {}, parse_policy("EC 2/1"))
            found, complete = await searches((await containers.create(backend.storage, site.account, wide)).id)
            print(f"with spare nodes a search found as few as {found} of 20")
            assert complete == {False}


async def test_erasure_coded_objects_of_awkward_sizes(cluster):
    backend = await cluster.open()
    cid = await new_container(backend, "EC 3/1")
    for size in (0, 1, 2, 3, 4, 5, 1001):
        data = os.urandom(size)
        object_id = await backend.put(cid, path("/a"), Payload.of(data))
        assert [await read(backend, cid, object_id) for _ in range(4)] == [data] * 4


async def test_an_erasure_coded_object_that_the_node_splits(cluster):
    backend = await cluster.open()
    cid = await new_container(backend, "EC 2/1")
    edge, piece = (await backend.network()).max_object_size, os.urandom(8 << 20)
    object_id, data, _ = await write_split(backend, cid, [[piece] * (edge // len(piece)), [b"tail"]])
    assert sha256(await read(backend, cid, object_id)).digest() == sha256(data).digest()
    for _ in range(4):
        assert await read(backend, cid, object_id, Span(edge - 3, 6)) == data[edge - 3 : edge + 3]
    await backend.lock(cid, object_id, HOUR)
    with pytest.raises(errors.ObjectLocked):
        await backend.remove(cid, object_id, {}, HOUR)


async def test_a_policy_that_the_network_cannot_meet(backend):
    with pytest.raises(errors.Refused, match="cannot meet"):
        await backend.create_container(unique_name(), {}, "REP 2")


@long_test
async def test_one_node_of_four_freezes(neofs_cluster, cluster):
    backend = await cluster.open()
    cid = await new_container(backend, "REP 2")
    object_id = await backend.put(cid, path("/a"), Payload.of(b"x"))
    with neofs_cluster.frozen_node(0):
        found = await asyncio.gather(*[find(backend, cid, "FilePath") for _ in range(4)])
        assert found == [[object_id]] * 4
        assert await asyncio.gather(*[read(backend, cid, object_id) for _ in range(4)]) == [b"x"] * 4


@long_test
@pytest.mark.timeout(1200)
async def test_ten_thousand_chains(backend, cid):
    parts = [b"%05d" % number for number in range(10_000)]
    chains = await bounded_map(lambda part: write_chain(backend, cid, [part]), parts, 64)
    data = b"".join(parts)
    object_id = await backend.link(cid, chains, await parent_for(backend, data), {"Joint": "j"})
    assert await read(backend, cid, object_id, Span(45_000, 10)) == b"0900009001"
    await backend.remove(cid, object_id, {}, HOUR)
    assert not await find(backend, cid, "FilePath")
