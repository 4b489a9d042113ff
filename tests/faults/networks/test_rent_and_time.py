"""A network that charges, counts in epochs, and may be too old."""

import asyncio
import os
import random
import re
import time
from datetime import UTC, datetime

import pytest

from s3gw.neofs.errors import NodeTooOld
from s3gw.neofs.ids import to_text
from s3gw.store import MIB
from tests.faults.load import expect, process
from tests.support.absences import eventually
from tests.support.faults import census
from tests.support.store import PIECE

RATE = 100_000_000


@pytest.mark.timeout(400)
async def test_unpaid_rent_is_announced_and_its_end_is_no_empty_bucket(
    start_network, start_gateway, calmly, command, is_real, tmp_path
):
    network = start_network(1)
    node = network.endpoints[0]
    gateway = await start_gateway(node)
    bucket = await gateway.new_bucket()
    await expect(200, gateway, "PUT", f"/{bucket}/k", random.randbytes(MIB))
    await gateway.store.settle()
    await calmly(network.set_config, BasicIncomeRate=RATE)
    code, report = await command("doctor", node=node)
    assert code == 1
    assert re.search(
        r"FAIL +rent .* has 0 GAS\. Its rent is 0\.000000097657 GAS per epoch.*\n +To mend: Send GAS", report
    ), report

    running = process(tmp_path / "gateway", "--wallet", command.wallet, nodes=[node])
    await calmly(running.start)
    try:
        await calmly(running.wait_for_log, "the rent is running out")
        assert re.search(r"^s3gw_rent_days_left\{account=.* 0\.0$", running.admin("/metrics")[1], re.MULTILINE)
    finally:
        await calmly(running.stop)

    await calmly(network.set_config, EpochDuration=10 if is_real else 1)
    await calmly(network.new_epoch)

    async def refusal(*request):
        return (reply := await gateway.request(*request)).status != 200 and reply

    unpaid = await eventually(lambda: refusal("PUT", f"/{bucket}/more", b"x"), "a refused write", 120)
    assert (unpaid.error, "rent" in unpaid.texts("Message")[0]) == ((403, "AccountProblem"), True)

    async def is_never_empty():
        reply = await gateway.request("GET", f"/{bucket}")
        assert reply.status != 200 or reply.texts("Key")
        return reply.status != 200 and reply

    lost = await eventually(is_never_empty, "the nodes to erase the bucket", 180)
    assert (lost.status, "rent" in lost.texts("Message")[0]) == (503, True)
    await expect(503, await start_gateway(node), "GET", f"/{bucket}/k")
    assert (await command("verify", f"s3://{bucket}", node=node))[0] == 1
    code, report = await command("recover", bucket, node=node)
    assert (code, "--accept-loss" in report) == (1, True), report

    await calmly(network.deposit, to_text(gateway.backend.owner), "1")

    async def is_accepted():
        return (await command("recover", bucket, "--accept-loss", node=node))[0] == 0

    await eventually(is_accepted, "the container to count as paid", 120)
    assert (await expect(200, gateway, "GET", f"/{bucket}")).texts("Key") == []


async def test_the_runway_counts_every_copy(start_network, start_gateway, calmly, command):
    network = start_network(3)
    node, gateway = network.endpoints[0], await start_gateway(network.endpoints[0])
    bucket = await gateway.new_bucket()
    await expect(200, gateway, "PUT", f"/{bucket}/k", random.randbytes(MIB))
    await calmly(network.set_config, BasicIncomeRate=1024 * 10**6)
    await calmly(network.deposit, to_text(gateway.backend.owner), "0.0072")

    code, report = await command("usage", node=node)
    assert code == 0
    assert re.search(rf"^{bucket} +1 +1,048,576 +1,048,576 +0\.000002$", report, re.MULTILINE), report
    code, report = await command("doctor", node=node)
    assert (code, bool(re.search(r"warn +rent .* covers for 10\.0 days", report))) == (0, True), report


async def test_a_version_can_be_deleted_when_its_compliance_retention_has_ended(start_network, start_gateway, calmly):
    network = start_network(1)
    gateway = await start_gateway(network.endpoints[0])
    bucket = await gateway.new_bucket({"x-amz-bucket-object-lock-enabled": "true"})
    end = int(time.time()) + 3
    until = datetime.fromtimestamp(end, UTC).isoformat()
    lock = {"x-amz-object-lock-mode": "COMPLIANCE", "x-amz-object-lock-retain-until-date": until}
    version = (await expect(200, gateway, "PUT", f"/{bucket}/k", bytes(2 * PIECE), lock)).headers["x-amz-version-id"]
    await expect(403, gateway, "DELETE", f"/{bucket}/k?versionId={version}")
    await asyncio.sleep(end + 0.1 - time.time())
    await expect(204, gateway, "DELETE", f"/{bucket}/k?versionId={version}")
    await expect(404, gateway, "GET", f"/{bucket}/k?versionId={version}")
    assert (await expect(200, gateway, "GET", f"/{bucket}?versions")).texts("Key") == []

    container = (await gateway.store.buckets.open(bucket)).container.id

    async def stored_bytes():
        await gateway.store.settle()
        return sum(item.size for item in await census(gateway.backend, container))

    assert await stored_bytes() >= 2 * PIECE
    for _ in range(4):
        await calmly(network.new_epoch)

    async def is_freed():
        await expect(404, gateway, "GET", f"/{bucket}/k")
        return await stored_bytes() == 0

    await eventually(is_freed, "the bytes to go with their lock")


async def test_an_old_node_is_refused_by_name(start_network, open_backend, command, is_real):
    if is_real and not os.environ.get("NEOFS_0_52_BIN"):
        pytest.skip("NEOFS_0_52_BIN does not name the programs of neofs-node 0.52")
    old = {"programs": os.environ["NEOFS_0_52_BIN"]} if is_real else {"version": (2, 22)}
    (node,) = start_network(1, **old).endpoints
    with pytest.raises(NodeTooOld):
        await open_backend(node, dialect="neofs")
    for arguments in (["doctor"], ["serve", "--listen=127.0.0.1:0"]):
        code, report = await command(*arguments, node=node)
        assert (code, f"node {node} speaks API 2.22, and s3gw needs neofs-node 0.53" in report) == (1, True), report
