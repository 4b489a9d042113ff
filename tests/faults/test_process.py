"""The real `s3gw serve`: killed, stopped, doubled, out of disk and short of memory."""

import asyncio
import hashlib
import random
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import AsyncExitStack, ExitStack, suppress
from itertools import count

import pytest

from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.wallet import read_wallet
from s3gw.node import open_backend
from s3gw.store.options import DAY, MIB
from tests.faults.load import all_keys, begin_upload, each, expect, http, process
from tests.support.api import open_gateway
from tests.support.faults import LONG, census
from tests.support.store import Clock, small_options

pytestmark = pytest.mark.timeout(1800)

SMALL_PIECES = {"S3GW_STORAGE_PIECE_SIZE": 64 << 10}
CUT_OFF = (OSError, asyncio.IncompleteReadError)


class Ledger:
    """Writes, overwrites and deletes keys, and knows what each may hold: what was acknowledged, or anything since."""

    def __init__(self, bucket, seed=0):
        self.bucket = bucket
        self.acknowledged = 0
        self._possible = defaultdict(lambda: {None})
        self._random = random.Random(seed)
        self._uploads = count()

    async def work_until_cut_off(self, gateway, clients=8):
        async def work(client):
            with suppress(*CUT_OFF):
                while True:
                    await self.change(gateway, f"{client}-{self._random.randrange(4)}")

        await each(work, range(clients), clients)

    async def change(self, gateway, key):
        data = self._random.randbytes(self._random.choice([10, 5000, 70_000, 300_000]))
        verb = self._random.choice(["put", "put", "put", "multipart", "delete"])
        # A claim outlives a kill by its lease, so each Complete has a key of its own.
        key = f"upload{next(self._uploads)}" if verb == "multipart" else key
        path, value = f"/{self.bucket}/{key}", None if verb == "delete" else hashlib.md5(data).hexdigest()
        self._possible[key].add(value)
        if verb == "multipart":
            await expect(200, gateway, "POST", *await begin_upload(gateway, path, [data]))
        elif verb == "put":
            await expect(200, gateway, "PUT", path, data)
        else:
            await expect(204, gateway, "DELETE", path)
        self._possible[key] = {value}
        self.acknowledged += 1

    async def audit(self, gateway):
        async def check(key):
            reply = await gateway.request("GET", f"/{self.bucket}/{key}")
            assert reply.status in (200, 404), reply
            value = hashlib.md5(reply.body).hexdigest() if reply.status == 200 else None
            assert value in self._possible[key], key
            self._possible[key] = {value}

        await each(check, list(self._possible), width=8)
        assert await all_keys(gateway, self.bucket) == sorted(k for k, held in self._possible.items() if held != {None})

    async def wait_for_progress(self, load, changes=30):
        goal = self.acknowledged + changes
        while self.acknowledged < goal and not load.done():
            await asyncio.sleep(0.005)


async def test_kill_9_under_load_loses_nothing_and_the_sweeper_takes_what_it_leaves(tmp_path):
    with process(tmp_path, "--workers", 2 if LONG else 1, env=SMALL_PIECES) as gateway:
        ledger = Ledger(await http(gateway).new_bucket())
        for _ in range(40 if LONG else 3):
            load = asyncio.create_task(ledger.work_until_cut_off(http(gateway)))
            await ledger.wait_for_progress(load)
            gateway.kill()
            await load
            gateway.start()
            await ledger.audit(http(gateway))

    # The rest happens in this process, whose clock can be moved on.
    backend = await open_backend(gateway.data, Account(read_wallet(gateway.wallet)[0].unlock("")))
    clock, at = Clock(DAY), f"/{ledger.bucket}"
    async with AsyncExitStack() as stack:
        stack.push_async_callback(backend.close)
        s3 = await stack.enter_async_context(open_gateway(backend, small_options(clock=clock)))

        async def sweep():
            await s3.store.settle()
            clock.advance(2 * DAY)
            await s3.store.sweeper.sweep(ledger.bucket)

        await sweep()
        uploads = await expect(200, s3, "GET", f"{at}?uploads")
        for key, upload_id in zip(uploads.texts("Key"), uploads.texts("UploadId"), strict=True):
            await expect(204, s3, "DELETE", f"{at}/{key}?uploadId={upload_id}")
        await sweep()
        await ledger.audit(s3)
        await each(lambda key: expect(204, s3, "DELETE", f"{at}/{key}"), await all_keys(s3, ledger.bucket))
        await sweep()
        assert [item.row.key for item in await census(backend, *await backend.containers())] == ["setting/witness"]


async def test_two_servers_share_a_data_folder_and_one_outlives_the_other(tmp_path):
    with ExitStack() as stack:
        first = stack.enter_context(process(tmp_path / "first", env=SMALL_PIECES))
        second = stack.enter_context(process(tmp_path / "second", "--data", first.data, env=SMALL_PIECES))
        one, other = http(first), http(second)
        ledgers = [Ledger(await one.new_bucket(), seed) for seed in range(2)]
        path = f"/{await other.new_bucket()}/lock"
        replies = await asyncio.gather(
            *(s3.request("PUT", path, b"x", {"If-None-Match": "*"}) for s3 in (one, other) * 3)
        )
        assert [reply.status for reply in replies].count(200) == 1

        loads = [
            asyncio.create_task(ledger.work_until_cut_off(s3)) for ledger, s3 in zip(ledgers, (one, other), strict=True)
        ]
        await ledgers[0].wait_for_progress(loads[0])
        first.kill()
        await loads[0]
        await ledgers[1].wait_for_progress(loads[1])
        assert not loads[1].done()
        await ledgers[0].audit(other)
        assert await asyncio.to_thread(second.stop) == 0
        await loads[1]
        await ledgers[1].audit(http(first.start()))


async def test_sigterm_lets_uploads_and_downloads_in_flight_finish(tmp_path):
    data = random.randbytes(24 * MIB)
    with process(tmp_path) as gateway:
        s3 = http(gateway)
        bucket = await s3.new_bucket()
        await expect(200, s3, "PUT", f"/{bucket}/old", data)
        async with s3.connect() as upload, s3.connect() as download:
            upload.send(s3.head("PUT", f"/{bucket}/new", data) + data[: 20 * MIB])
            download.send(s3.head("GET", f"/{bucket}/old"))
            await upload.writer.drain()
            assert (await download.response(has_body=False)).status == 200
            gateway.process.terminate()
            await asyncio.sleep(0.5)
            assert gateway.process.poll() is None
            upload.send(data[20 * MIB :])
            assert (await upload.response()).status == 200
            assert await download.rest() == data
        assert gateway.process.wait(30) == 0
        assert (await expect(200, http(gateway.start()), "GET", f"/{bucket}/new")).body == data


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this user may not mount a tmpfs")
    yield disk
    subprocess.run(["umount", disk], check=True)


async def test_a_full_disk_refuses_writes_serves_reads_and_can_be_emptied(tmp_path, small_disk):
    data, stored = random.randbytes(MIB + 1), []
    with process(tmp_path, "--data", small_disk, env={"S3GW_STORAGE_PIECE_SIZE": MIB}) as gateway:
        s3 = http(gateway)
        bucket = await s3.new_bucket()

        async def put(key):
            reply = await s3.request("PUT", f"/{bucket}/{key}", data)
            assert reply.status in (200, 503), reply
            stored.extend([key] * (reply.status == 200))
            return reply.status == 200

        async def check():
            assert await all_keys(s3, bucket) == sorted(stored)
            for key in stored:
                assert (await expect(200, s3, "GET", f"/{bucket}/{key}")).body == data

        await each(put, (f"{number:02}" for number in range(40)), width=4)
        assert 10 < len(stored) < 32
        await check()

        # Another program takes even the node's reserve.
        with suppress(OSError), (small_disk / "hog").open("wb", buffering=0) as hog:
            while True:
                hog.write(bytes(4096))
        assert not await put("no-room")
        await check()
        gateway.kill()
        (small_disk / "hog").unlink()
        gateway.start()
        await check()

        await each(lambda key: expect(204, s3, "DELETE", f"/{bucket}/{key}"), stored[5:])
        del stored[5:]
        async with asyncio.timeout(30):
            while not await put("room-again"):
                await asyncio.sleep(0.2)
        await check()


@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")
async def test_200_uploads_at_once_stay_within_the_budget_and_none_starves(tmp_path):
    clients, size, memory = (200, 64 * MIB, 192 * MIB) if LONG else (50, 6 * MIB, 32 * MIB)
    block, waits, finished = random.randbytes(MIB), [], []
    etag = f'"{hashlib.md5(block * (size // MIB)).hexdigest()}"'
    with process(tmp_path, env={"S3GW_STORAGE_MEMORY": memory, "S3GW_EMBEDDED_FSYNC": LONG}) as gateway:
        s3 = http(gateway)
        bucket, idle, began = await s3.new_bucket(), gateway.peak_memory(), time.monotonic()

        async def upload(number):
            headers = {"Content-Length": size, "x-amz-content-sha256": "UNSIGNED-PAYLOAD"}
            async with s3.connect() as connection:
                connection.send(s3.head("PUT", f"/{bucket}/{number}", headers=headers))
                for _ in range(size // MIB):
                    asked = time.monotonic()
                    connection.send(block)
                    await connection.writer.drain()
                    waits.append(time.monotonic() - asked)
                head = (await connection.reader.readuntil(b"\r\n\r\n")).decode()
            assert head.startswith("HTTP/1.1 200") and etag in head, head
            finished.append(time.monotonic() - began)

        await each(upload, range(clients), clients)
        peak = gateway.peak_memory()
    shutil.rmtree(gateway.data)
    figures = {
        "idle MiB": idle // MIB,
        "peak MiB": peak // MIB,
        "longest wait": max(waits),
        "first": finished[0],
        "last": finished[-1],
    }
    print(figures)
    # Beside the budget, each connection has its buffers.
    assert peak - idle < memory + clients * MIB
    if LONG:
        assert max(waits) < finished[-1] / 4
