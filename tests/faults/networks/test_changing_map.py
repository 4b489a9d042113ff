"""Nodes that join and leave: policies that stop, deleted keys that would come back, and buckets left behind."""

import asyncio
import random

import pytest

from s3gw.neofs.placement import Placement, parse_policy
from tests.faults.load import begin_upload, each, expect
from tests.support.absences import eventually
from tests.support.store import PIECE


async def displaced_bucket(gateway, network, policy):
    """A bucket of which the last node would become a member, and the node that it would push out: never the first.

    A displaced node hands its copies on and drops them, at ten a second. The tests stop it, as if it had millions.
    """
    nodes = list(await gateway.backend.storage.nodes())
    keys = [network.key_of(index) for index in range(len(network.endpoints))]
    while True:
        name = await gateway.new_bucket()
        container = (await gateway.store.buckets.open(name)).container.id
        before, after = (
            Placement(parse_policy(policy), each, container).member_keys
            for each in (nodes, [*nodes, type(nodes[0])(public_key=keys[-1])])
        )
        if displaced := before - after - {keys[0]}:
            await gateway.store.settle()
            return name, keys.index(min(displaced))


async def learns_of(gateway, bucket, is_member, key):
    container = (await gateway.store.buckets.open(bucket)).container.id

    async def knows():
        await gateway.request("HEAD", f"/{bucket}/any")
        return (key in gateway.backend.membership(container).members) == is_member

    await eventually(knows, "the gateway to read the new map")


@pytest.mark.parametrize("nodes", [2, 3])
async def test_the_default_policy_outlives_a_node(start_network, start_gateway, calmly, nodes):
    network = start_network(nodes)
    gateway = await start_gateway(network.endpoints[0])
    bucket = await gateway.new_bucket()
    container = (await gateway.store.buckets.open(bucket)).container.id
    assert (await gateway.backend.storage.get_container(container)).placement_policy.replicas[0].count == nodes - 1
    await calmly(network.leave_node, nodes - 1)
    await expect(200, gateway, "PUT", f"/{bucket}/k", b"x")
    assert (await expect(200, gateway, "GET", f"/{bucket}/k")).body == b"x"


async def test_a_policy_that_needs_every_node_is_named_and_still_read(start_network, start_gateway, calmly, command):
    network = start_network(3)
    gateway = await start_gateway(network.endpoints[0], {"placements": {"": "REP 3"}})
    bucket, data = await gateway.new_bucket(), random.randbytes(2 * PIECE)
    await expect(200, gateway, "PUT", f"/{bucket}/k", data)
    await gateway.store.settle()
    code, report = await command("doctor", node=network.endpoints[0])
    assert (code, f"bucket {bucket} (REP 3) would stop if any one node left" in report) == (0, True), report

    await calmly(network.leave_node, 2)
    code, report = await command("doctor", node=network.endpoints[0])
    assert (code, f"bucket {bucket} (REP 3) has stopped" in report) == (1, True), report

    async def is_read():
        return (await gateway.request("GET", f"/{bucket}/k")).body == data

    await eventually(is_read, "the copies that answer to be read", 10)
    assert "placement policy" in (await expect(503, gateway, "PUT", f"/{bucket}/new", b"x")).texts("Message")[0]


@pytest.mark.parametrize("guard", ["lasting removals", "the sweeper"])
async def test_a_deleted_key_does_not_come_back_with_a_displaced_node(start_network, start_gateway, calmly, guard):
    network, policy = start_network(4, spare=1), "REP 2 CBF 1"
    options = {"placements": {"": policy}, "removal_lifetime": 1}
    gateway = await start_gateway(network.endpoints[0], options)
    bucket, displaced = await displaced_bucket(gateway, network, policy)
    keys = [f"{number:02}" for number in range(8)]
    await each(lambda key: expect(200, gateway, "PUT", f"/{bucket}/{key}", b"old"), [*keys, "kept"])
    await calmly(network.kill_node, displaced)
    await calmly(network.join_node, 3)
    await learns_of(gateway, bucket, True, network.key_of(3))

    if guard == "the sweeper":  # As a gateway would that knows nothing of the map.
        (await gateway.store.buckets.open(bucket)).volume.roster.may_be_stranded = lambda _: False
    await each(lambda key: expect(200, gateway, "PUT", f"/{bucket}/{key}", b"new"), keys[:4])
    await gateway.store.settle()
    await each(lambda key: expect(204, gateway, "DELETE", f"/{bucket}/{key}"), keys)
    await gateway.store.settle()
    await calmly(network.join_node, displaced)
    if guard == "the sweeper":
        await gateway.store.sweeper.sweep(bucket)

    for _ in range(5):
        await calmly(network.new_epoch)
        await asyncio.sleep(0.1)
    await calmly(network.leave_node, 3)
    fresh = await start_gateway(network.endpoints[0], options)
    await learns_of(fresh, bucket, True, network.key_of(displaced))
    table = (await fresh.store.buckets.open(bucket)).volume.keys

    async def all_have_rows():
        """Its old copies, or removals that have outlived its absence."""
        return {row.key for row in (await table.page("", prefix=True)).rows} >= set(keys)

    await eventually(all_have_rows, "the displaced node to be searched again")
    assert (await expect(200, fresh, "GET", f"/{bucket}")).texts("Key") == ["kept"]


async def test_removals_last_long_only_for_what_a_departed_node_may_hold(start_network, start_gateway, calmly):
    network = start_network(4)
    gateway = await start_gateway(network.endpoints[0])
    bucket = await gateway.new_bucket()

    async def removal_of(key):
        await expect(204, gateway, "DELETE", f"/{bucket}/{key}")
        (removal,) = (await (await gateway.store.buckets.open(bucket)).volume.keys.state(key)).removals
        return removal.etag

    for key in ("before", "across"):
        await expect(200, gateway, "PUT", f"/{bucket}/{key}", b"x")
    await gateway.store.settle()
    assert await removal_of("before") == ""
    await calmly(network.leave_node, 3)
    await learns_of(gateway, bucket, False, network.key_of(3))
    await asyncio.sleep(0.1)
    await expect(200, gateway, "HEAD", f"/{bucket}")
    await gateway.store.settle()
    await asyncio.sleep(2.1)
    await expect(200, gateway, "PUT", f"/{bucket}/after", b"x")
    assert (await removal_of("across"), await removal_of("after")) == ("lasting", "")


async def test_a_bucket_whose_nodes_were_displaced_is_an_error_until_it_is_recovered(
    start_network, start_gateway, calmly, command
):
    network, policy = start_network(3, spare=1), "REP 1 CBF 1"
    node = network.endpoints[0]
    gateway = await start_gateway(node, {"placements": {"": policy}})
    bucket, displaced = await displaced_bucket(gateway, network, policy)
    stored = {"small": b"x", "large": random.randbytes(2 * PIECE + 1), "deleted": b"y"}
    await each(lambda key: expect(200, gateway, "PUT", f"/{bucket}/{key}", stored[key]), stored)
    await expect(200, gateway, "POST", *await begin_upload(gateway, f"/{bucket}/parts", [stored["large"], b"end"]))
    stored["parts"] = stored["large"] + b"end"
    await expect(204, gateway, "DELETE", f"/{bucket}/deleted")
    del stored["deleted"]
    await expect(
        204,
        gateway,
        "PUT",
        f"/{bucket}?tagging",
        b"<Tagging><TagSet><Tag><Key>a</Key><Value>b</Value></Tag></TagSet></Tagging>",
    )
    await gateway.store.settle()
    with network.frozen_node(displaced):
        await calmly(network.join_node, 2)
        for _ in range(2):
            await calmly(network.new_epoch)
    await learns_of(gateway, bucket, True, network.key_of(2))

    fresh = await start_gateway(node)
    for each_gateway in (gateway, fresh):
        for method, path in (("GET", ""), ("GET", "?versions"), ("GET", "/small"), ("DELETE", "")):
            assert "displaced" in (await expect(503, each_gateway, method, f"/{bucket}{path}")).texts("Message")[0]
    await expect(403, fresh, "GET", f"/{bucket}/small", user=None)
    for arguments in (["doctor"], ["verify", f"s3://{bucket}"], ["gc", bucket]):
        code, report = await command(*arguments, node=node)
        assert (code, "witness" in report) == (1, True), report

    code, report = await command("recover", bucket, node=node)
    assert (code, "0 failed" in report) == (0, True), report
    assert (await expect(200, fresh, "GET", f"/{bucket}")).texts("Key") == sorted(stored)
    for key, data in stored.items():
        assert (await expect(200, fresh, "GET", f"/{bucket}/{key}")).body == data
    assert (await expect(200, fresh, "GET", f"/{bucket}?tagging")).texts("Value") == ["b"]
