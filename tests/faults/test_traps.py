"""What real nodes do to a gateway that takes them at their word, through the S3 API.

A quick run on our own node scales the first two down: its step limit, and the odds of a spacer with it.
"""

import asyncio
import datetime
import random
import subprocess
from collections import Counter
from contextlib import AsyncExitStack
from itertools import count

import pytest

from s3gw.neofs.backend import Query
from s3gw.neofs.identity.wallet import Scrypt, wallet_text
from s3gw.neofs.ids import parse_object_id, to_text
from s3gw.neofs.signed.splits import split_tree
from s3gw.node import NodeOptions
from s3gw.store.format.key_state import resolve
from s3gw.store.options import DAY, MIB
from s3gw.store.rows import FILE_PATH, Kind
from s3gw.store.tables import row_table
from s3gw.store.tables.key_scan import Scan
from tests.faults.load import all_keys, begin_upload, each, expect
from tests.support.api import open_gateway
from tests.support.faults import LONG, census, long_test
from tests.support.network import find_program
from tests.support.sites import FROSTFS_0_35, open_site
from tests.support.store import PIECE, Clock, small_options

pytestmark = pytest.mark.timeout(3600)

SCALE = 1 if LONG else 40
STEP_LIMIT = 10_000 // SCALE
at_the_step_limit = pytest.mark.backends("embedded", *["neofs"] * LONG)
on_every_network = pytest.mark.backends(
    "embedded", "frostfs", "neofs", *["neofs4", "neofs4-ec"] * LONG, if_named=FROSTFS_0_35
)


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def node_options(clock):
    return NodeOptions(fsync=False, clock=clock, gc_interval=3600, search_step_limit=STEP_LIMIT)


@pytest.fixture
async def gateways(site, clock):
    options = small_options(clock=clock, piece_size=8 * MIB, settings_ttl=0.2)
    async with open_gateway(await site.open(), options) as one, open_gateway(await site.open(), options) as other:
        yield one, other


@pytest.fixture(params=[True, False], ids=["spacers", "no spacers"])
def has_spacers(request, site, monkeypatch):
    """Without them the trap must spring, or the test would prove nothing."""
    if site.is_real and not request.param:
        pytest.skip("a real node's collector and clock are not ours to hold")
    monkeypatch.setattr(row_table, "_SPACER_ODDS", row_table._SPACER_ODDS // SCALE if request.param else 1 << 60)
    return request.param


@at_the_step_limit
async def test_one_key_behind_12000_deleted_ones_is_listed_and_keeps_its_bucket(site, gateways, clock, has_spacers):
    one, other = gateways
    bucket, s3 = await one.new_bucket(), one.client()
    doomed = [f"a/{number:05}" for number in range(12_000 // SCALE)]
    await each(lambda key: expect(200, one, "PUT", f"/{bucket}/{key}", b"x"), [*doomed, "b"])
    for start in range(0, len(doomed), 1000):
        reply = await s3.delete_objects(
            Bucket=bucket, Delete={"Objects": [{"Key": key} for key in doomed[start:][:1000]]}
        )
        assert "Errors" not in reply
    assert await all_keys(other, bucket) == ["b"]

    if not site.is_real:
        clock.advance(2 * DAY)  # The removals run out, and the collector has yet to come.
    assert await all_keys(other, bucket) == ["b"] * has_spacers
    refusal = (409, "BucketNotEmpty") if has_spacers else (204, None)
    assert (await other.request("DELETE", f"/{bucket}")).error == refusal


@at_the_step_limit
async def test_a_key_overwritten_25000_times_stays_readable(gateways, has_spacers):
    one, other = gateways
    path = f"/{await one.new_bucket()}/k"
    await each(lambda number: expect(200, one, "PUT", path, b"%d" % number), range(25_000 // SCALE - 1), width=16)
    await one.store.settle()
    await expect(200, one, "PUT", path, b"last")
    await one.store.settle()
    reply = await other.request("GET", path)
    assert (reply.status, reply.body == b"last") == ((200, True) if has_spacers else (404, False))


@on_every_network
async def test_of_six_clients_on_two_gateways_one_creates_the_key(gateways):
    bucket = await gateways[0].new_bucket()

    async def create(path, number):
        while True:
            reply = await gateways[number % 2].request("PUT", path, b"%d" % number, {"If-None-Match": "*"})
            if reply.status != 409:
                return reply.status

    async def race(key):
        path = f"/{bucket}/{key}"
        statuses = await asyncio.gather(*(create(path, number) for number in range(6)))
        assert Counter(statuses) == {200: 1, 412: 5}
        for gateway in gateways:
            assert (await gateway.request("GET", path)).body == b"%d" % statuses.index(200)

    await each(race, range(200 if LONG else 4), width=4)


@on_every_network
async def test_an_upload_completed_through_two_gateways_at_once_is_one_whole_object(gateways, clock):
    one, other = gateways
    bucket = await one.new_bucket()
    await one.client().put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    await asyncio.sleep(0.2)
    parts = [random.randbytes(size) for size in ((9 * MIB, 5 * MIB, 100) if LONG else (PIECE, 100))]
    keys = [f"{number:02}" for number in range(10 if LONG else 2)]
    for key in keys:
        complete = await begin_upload(one, f"/{bucket}/{key}", parts)
        replies = await asyncio.gather(*(expect(200, gateway, "POST", *complete) for gateway in gateways * 2))
        assert len({(*reply.texts("ETag"), reply.headers.get("x-amz-version-id")) for reply in replies}) == 1

    clock.advance(2 * DAY)
    for gateway in gateways:
        await gateway.store.settle()
        await gateway.store.sweeper.sweep(bucket)
    assert (await expect(200, other, "GET", f"/{bucket}?versions")).texts("Key") == keys
    for key in keys:
        assert (await expect(200, other, "GET", f"/{bucket}/{key}")).body == b"".join(parts)
    volume = (await one.store.buckets.open(bucket)).volume
    pieces = [
        item.size
        for item in await census(volume.backend, volume.container.id)
        if item.row and item.row.kind is Kind.PIECE
    ]
    assert sum(pieces) in (0, len(keys) * sum(map(len, parts)))


@long_test
@pytest.mark.parametrize("victim", [0, 3])
async def test_no_request_is_lost_with_a_node_and_what_was_deleted_stays_so(neofs_cluster, tmp_path, victim):
    async with AsyncExitStack() as stack:
        site = await stack.enter_async_context(open_site("neofs4", tmp_path, neofs_cluster.endpoints))
        options = small_options(placements={"": "REP 2"}, settings_ttl=1)
        gateway = await stack.enter_async_context(open_gateway(await site.open(), options))
        bucket = await gateway.new_bucket()
        live, numbers, stop = {}, count(), asyncio.Event()

        async def put(key):
            live[key] = random.randbytes(random.choice([100, 100, 2 * PIECE + 1]))
            await expect(200, gateway, "PUT", f"/{bucket}/{key}", live[key])

        async def check(key):
            assert (await expect(200, gateway, "GET", f"/{bucket}/{key}")).body == live[key]

        async def work(_):
            while not stop.is_set():
                await put(key := f"load{next(numbers):05}")
                await check(key)
                await expect(200, gateway, "GET", f"/{bucket}?max-keys=5")

        doomed, replaced = ([f"{name}{number:02}" for number in range(60)] for name in ("doomed", "replaced"))
        await each(put, doomed + replaced, width=8)
        load = asyncio.create_task(each(work, range(8), width=8))
        await asyncio.sleep(2)
        await asyncio.to_thread(neofs_cluster.kill_node, victim)
        try:
            await each(lambda key: expect(204, gateway, "DELETE", f"/{bucket}/{key}"), doomed, width=8)
            for key in doomed:
                del live[key]
            await each(put, replaced, width=8)
            await gateway.store.settle()
            assert (await gateway.request("PUT", f"/{bucket}/k", headers={"If-None-Match": "*"})).status == 503
            await asyncio.sleep(40)  # The longer it is away, the further apart its peers redial.
        finally:
            await asyncio.to_thread(neofs_cluster.restart_node, victim)
            stop.set()
            await load

        fresh = await stack.enter_async_context(open_gateway(await site.open(), options))
        keys = (await fresh.store.buckets.open(bucket)).volume.keys

        async def brought_back():
            return [row.key async for rows in Scan(keys, "doomed", strict=True) for row in resolve(rows).hidden]

        for endpoint in site.endpoints:  # Each peer dials the returned node again in its own time.
            peer = await site.open(endpoints=(endpoint,))
            while not (await peer.search(keys.container, Query((FILE_PATH,), "/k"))).complete:
                await asyncio.sleep(0.5)
        print(f"{len(live)} keys; the node brought back {len(await brought_back())} of {len(doomed)} deleted objects")
        assert await all_keys(fresh, bucket) == sorted(live)
        await each(check, live, width=8)
        # Reads remove them again. A peer redials its connection for Puts apart from that for searches, after a pause
        # of up to two minutes, and until then acknowledges tombstones that it cannot pass on.
        async with asyncio.timeout(180):
            for attempt in count(1):
                await each(lambda key: expect(404, fresh, "GET", f"/{bucket}/{key}"), doomed, width=8)
                await fresh.store.settle()
                left = await brought_back()
                print(f"{len(left)} are left after {attempt} reads of each")
                if not left:
                    break
                await asyncio.sleep(2)


@pytest.mark.backends("neofs")
@pytest.mark.parametrize("when", ["at the write", "later"])
async def test_neofs_cli_cannot_delete_any_part_of_a_compliance_locked_object(site, backend, tmp_path, when):
    (tmp_path / "wallet.json").write_text(wallet_text(site.account.key, "", Scrypt(2, 1, 1)))
    (tmp_path / "cli.yaml").write_text('password: ""')
    until = datetime.datetime.now(datetime.UTC) + datetime.timedelta(hours=1)
    lock = {"ObjectLockMode": "COMPLIANCE", "ObjectLockRetainUntilDate": until} if when == "at the write" else {}
    data = random.randbytes(PIECE + 1)
    contents = {"small": b"x", "split": data, "multipart": data + b"end"}

    async with open_gateway(backend) as gateway:
        s3, bucket = gateway.client(), await gateway.new_bucket({"x-amz-bucket-object-lock-enabled": "true"})
        container = (await gateway.store.buckets.open(bucket)).volume.container.id

        async def cli_deletes(object_id):
            where = ["-c", "cli.yaml", "-w", "wallet.json", "-r", site.endpoints[0], "--cid", to_text(container)]
            command = [find_program("neofs-cli"), "object", "delete", *where, "--oid", to_text(object_id)]
            result = await asyncio.to_thread(subprocess.run, command, cwd=tmp_path, capture_output=True, text=True)
            output = result.stdout + result.stderr
            assert not result.returncode or any(why in output for why in ("locked", "found link", "is LINK")), output
            return not result.returncode

        unlocked = await s3.put_object(Bucket=bucket, Key="unlocked", Body=b"x")
        assert await cli_deletes(parse_object_id(unlocked["VersionId"]))

        replies = [
            await s3.put_object(Bucket=bucket, Key=key, Body=contents[key], **lock) for key in ("small", "split")
        ]
        upload = await s3.begin(bucket, "multipart", [data, b"end"], ServerSideEncryption="AES256", **lock)
        replies.append(await s3.complete_multipart_upload(**upload))
        for key in () if lock else contents:
            await s3.put_object_retention(
                Bucket=bucket, Key=key, Retention={"Mode": "COMPLIANCE", "RetainUntilDate": until}
            )
        await gateway.store.settle()

        trees = [await split_tree(backend.storage, container, parse_object_id(reply["VersionId"])) for reply in replies]
        members = [member for tree in trees for member in _members(tree)]
        members += [
            item.row.id for item in await census(backend, container) if item.row and item.row.key.endswith("/plan")
        ]
        assert len(members) == 1 + 4 + 10 + 1
        assert [member for member in members if await cli_deletes(member)] == []

    async with open_gateway(await site.open()) as fresh:
        assert {key: await fresh.client().read(bucket, key) for key in contents} == contents


def _members(tree):
    yield from filter(None, (tree.id, tree.link))
    for child in tree.children:
        yield from _members(child)
