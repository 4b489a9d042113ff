"""With one of four nodes dead, hung or in maintenance, everything works on a bucket of three copies."""

import asyncio
import random
import time
from collections import Counter

import pytest

from benchmarks.relay import open_relay
from s3gw.store import MIB
from tests.faults.load import begin_upload, each, expect
from tests.support.absences import ABSENCES, away
from tests.support.store import PIECE


async def create_once(gateways, path):
    async def create(number):
        while (
            reply := await gateways[number % 2].request("PUT", path, b"%d" % number, {"If-None-Match": "*"})
        ).status == 409:
            pass
        return reply.status

    statuses = await asyncio.gather(*map(create, range(4)))
    assert Counter(statuses) == {200: 1, 412: 3}
    assert (await expect(200, gateways[0], "GET", path)).body == b"%d" % statuses.index(200)


@pytest.mark.parametrize("victim", [3, 0], ids=["another node", "the listed node"])
@pytest.mark.parametrize("absence", ABSENCES)
async def test_one_node_away_is_an_ordinary_day(start_network, start_gateway, is_real, absence, victim):
    network = start_network(4)
    store = {"piece_size": 8 * MIB, "settings_ttl": 1} if is_real else {}
    large = 9 * MIB if is_real else 3 * PIECE + 1
    one, other = gateways = [await start_gateway(network.endpoints[0], store) for _ in range(2)]
    bucket = await one.new_bucket()
    stored = {f"old{number:02}": random.randbytes(large if number < 3 else 100) for number in range(24)}
    await each(lambda key: expect(200, one, "PUT", f"/{bucket}/{key}", stored[key]), stored, width=4)
    parts = [random.randbytes(size) for size in (large, *[1000] * 15)]
    begun_before = await begin_upload(one, f"/{bucket}/before", parts)
    await expect(200, one, "POST", *await begin_upload(one, f"/{bucket}/whole", parts))
    stored["whole"] = b"".join(parts)
    await one.store.settle()

    async def check(key):
        assert (await expect(200, other, "GET", f"/{bucket}/{key}")).body == stored[key]

    async def put(key, size):
        stored[key] = random.randbytes(size)
        await expect(200, one, "PUT", f"/{bucket}/{key}", stored[key])
        await check(key)

    async with away(network, victim, absence):
        await each(check, list(stored), width=4)
        ranged = await expect(206, other, "GET", f"/{bucket}/whole", headers={"Range": f"bytes={large - 5}-"})
        assert ranged.body == stored["whole"][large - 5 :]
        for number in range(6):
            await put(f"large{number}", large)
            await put(f"old{number + 10}", 50)
        for key in ("old00", "old20", "old21", "whole"):
            await expect(204, one, "DELETE", f"/{bucket}/{key}")
            await expect(404, other, "GET", f"/{bucket}/{key}")
            del stored[key]

        for key, complete in (
            ("before", begun_before),
            ("during", await begin_upload(one, f"/{bucket}/during", parts)),
        ):
            reply = await expect(200, other, "POST", *complete)
            assert reply.texts("ETag")
            stored[key] = b"".join(parts)
            await check(key)
        await expect(204, other, "DELETE", (await begin_upload(one, f"/{bucket}/aborted", parts[:2]))[0])
        assert (await expect(200, one, "GET", f"/{bucket}?uploads")).texts("Key") == []

        began = time.monotonic()
        for number in range(4):
            await create_once(gateways, f"/{bucket}/once{number}")
        assert time.monotonic() - began < 25, "a claim was left to run out"
        listed = sorted([*stored, *(f"once{number}" for number in range(4))])
        assert (await expect(200, other, "GET", f"/{bucket}")).texts("Key") == listed

    # The node has missed all that, and brings back what was deleted.
    assert (await expect(200, other, "GET", f"/{bucket}")).texts("Key") == listed
    assert (await expect(200, one, "GET", f"/{bucket}?uploads")).texts("Key") == []
    await each(check, list(stored), width=4)


async def test_a_link_is_stored_although_a_serviced_node_comes_first_for_its_pieces(start_network, start_gateway):
    """On six nodes each holds only half of the pieces, and finds no piece whose first holder is in maintenance."""
    network = start_network(6)
    gateway = await start_gateway(network.endpoints[0])
    bucket = await gateway.new_bucket()
    parts = [random.randbytes(40 * PIECE), b"end"]
    complete = await begin_upload(gateway, f"/{bucket}/before", parts)
    async with away(network, 5, "serviced"):
        assert (await expect(200, gateway, "POST", *complete)).texts("ETag")
        await expect(200, gateway, "PUT", f"/{bucket}/during", b"".join(parts))
        for key in ("before", "during"):
            assert (await expect(200, gateway, "GET", f"/{bucket}/{key}")).body == b"".join(parts)
            await expect(204, gateway, "DELETE", f"/{bucket}/{key}")
        assert (await expect(200, gateway, "GET", f"/{bucket}")).texts("Key") == []


async def test_without_a_quorum_only_what_needs_one_is_refused(start_network, start_gateway):
    network = start_network(4)
    gateway = await start_gateway(network.endpoints[0], discover=False)
    bucket = await gateway.new_bucket()
    parts = [random.randbytes(PIECE + 1), b"end"]
    complete = await begin_upload(gateway, f"/{bucket}/k", parts)
    async with away(network, 3, "dead"):
        refusal = await expect(503, gateway, "PUT", f"/{bucket}/once", b"x", {"If-None-Match": "*"})
        assert "quorum" in refusal.texts("Message")[0]
        etags = [(await expect(200, gateway, "POST", *complete)).texts("ETag") for _ in range(2)]
        assert etags[0] == etags[1] != []
        assert (await expect(200, gateway, "GET", f"/{bucket}?uploads")).texts("Key") == []
        assert (await expect(200, gateway, "GET", f"/{bucket}/k")).body == b"".join(parts)
        assert (await expect(206, gateway, "GET", f"/{bucket}/k?partNumber=2")).body == b"end"


async def test_no_write_is_acknowledged_that_a_quorum_could_miss(start_network, start_gateway, calmly):
    network = start_network(4)
    gateway = await start_gateway(network.endpoints[0])
    bucket = await gateway.new_bucket()
    await gateway.store.settle()
    for index in (2, 3):
        await calmly(network.kill_node, index)
    await expect(200, gateway, "PUT", f"/{bucket}/two-copies", b"x")
    await expect(503, gateway, "PUT", f"/{bucket}/once", b"x", {"If-None-Match": "*"})
    await calmly(network.kill_node, 1)
    await expect(503, gateway, "PUT", f"/{bucket}/one-copy", b"x")
    assert (await expect(200, gateway, "GET", f"/{bucket}/two-copies")).body == b"x"


@pytest.mark.parametrize("discover", [True, False])
async def test_a_single_copy_never_lands_on_a_node_in_maintenance(start_network, start_gateway, discover):
    network = start_network(3)
    gateway = await start_gateway(network.endpoints[0], {"placements": {"": "REP 1"}}, discover=discover)
    bucket = await gateway.new_bucket()
    await gateway.store.settle()
    async with away(network, 2, "serviced"):
        for number in range(20):
            await expect(200, gateway, "PUT", f"/{bucket}/{number}", b"x")
            assert (await expect(200, gateway, "GET", f"/{bucket}/{number}")).body == b"x"


async def test_a_connection_that_a_proxy_forgot_costs_a_few_seconds(start_network, start_gateway, stack):
    relay = await stack.enter_async_context(open_relay(start_network(1).endpoints[0]))
    gateway = await start_gateway(relay.address)
    bucket = await gateway.new_bucket()
    await gateway.store.settle()
    relay.forget_connections()
    began = time.monotonic()
    await expect(200, gateway, "PUT", f"/{bucket}/k", b"x")
    assert time.monotonic() - began < 6


async def test_a_listed_node_is_reached_at_its_listed_address_alone(start_network, start_gateway, stack):
    network = start_network(3)
    relay = await stack.enter_async_context(open_relay(network.endpoints[0]))
    client = (await start_gateway(relay.address)).backend.storage
    assert str(client.netmap.node(network.key_of(0)).endpoint) == relay.address
    assert sorted(str(node.endpoint) for node in client.transport.standbys) == sorted(network.endpoints[1:])
    alone = (await start_gateway(relay.address, discover=False)).backend.storage
    assert not alone.transport.standbys
