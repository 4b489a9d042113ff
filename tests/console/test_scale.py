"""The figures of docs/console.md. Run with S3GW_LONG_TESTS=1 and -s to see them."""

import asyncio
import filecmp
import os
import random
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

import pytest
from playwright.sync_api import expect

from s3gw.cli.accounts import load_accounts
from s3gw.cli.storage import open_store
from s3gw.config import Sources
from s3gw.store import MIB
from tests.console.kit import ConsoleGateway, Tab
from tests.support.store import Client

pytestmark = [
    pytest.mark.skipif(not os.environ.get("S3GW_LONG_TESTS"), reason="takes many minutes: set S3GW_LONG_TESTS=1"),
    pytest.mark.timeout(7200),
]

KEYS = 1_000_000
SIZES = (256 * MIB, 2048 * MIB)


@pytest.fixture
def folder(tmp_path):
    yield tmp_path
    shutil.rmtree(tmp_path)


async def fill(data):
    """Half of the keys lie in one folder, and half in 500 folders."""
    config = Sources(environment={"S3GW_DATA": str(data), "S3GW_EMBEDDED_FSYNC": "false"}).load()
    async with open_store(config, load_accounts(config, may_generate=True)) as (store, _):
        await store.buckets.create("huge", "admin", "", {})
        bucket, numbers = Client(store, "huge"), iter(range(KEYS))

        async def put():
            for number in numbers:
                await bucket.put(f"flat/{number:07}" if number % 2 else f"deep/{number % 1000:03}/{number}", b"x")

        await asyncio.gather(*(put() for _ in range(64)))


def test_a_folder_of_a_huge_bucket_opens_at_once(page, folder):
    with ThreadPoolExecutor() as apart:
        apart.submit(asyncio.run, fill(folder / "data")).result()
    with ConsoleGateway(folder) as gateway:
        tab = Tab(page, gateway.console).sign_in()
        for prefix, rows in (("", 2), ("flat/", 50), ("deep/", 50), ("deep/500/", 50)):
            timings = []
            for _ in range(11):
                page.wait_for_timeout(500)  # For the browser to finish painting the last page.
                tab.open("objects", bucket="huge", prefix=prefix)
                timings.append(page.evaluate("performance.getEntriesByType('navigation')[0].toJSON()"))
            reply, loaded = (median(each[name] for each in timings) for name in ("responseEnd", "domComplete"))
            print(f"/{prefix}: the reply in {reply:.0f} ms, the page in {loaded:.0f} ms")
            assert len(tab.names()) == rows
            assert loaded < 300

        tab.open("objects", bucket="huge", prefix="deep/", search="00")
        tab.field("Select all").check()
        tab.confirm("Delete")
        tab.sees("so far")
        expect(page.get_by_role("status")).to_have_text(f"Deleted {KEYS // 200:,} objects.", timeout=600_000)


def own_memory(pids):
    """Without the files that they map, which the kernel can take back."""
    total = 0
    for pid in pids:
        with suppress(OSError):
            total += sum(map(int, re.findall(r"Rss(?:Anon|Shmem):\s*(\d+)", Path(f"/proc/{pid}/status").read_text())))
    return total << 10


@contextmanager
def peaks_of(**groups):
    peaks, done = dict.fromkeys(groups, 0), threading.Event()

    def watch():
        while not done.wait(0.05):
            peaks.update({name: max(peaks[name], own_memory(pids) // MIB) for name, pids in groups.items()})

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peaks
    finally:
        done.set()


def test_a_huge_transfer_grows_no_memory(page, browser, folder):
    with ConsoleGateway(folder) as gateway:
        gateway.client().create_bucket(Bucket="huge")
        tab, peaks = Tab(page, gateway.console).sign_in(), []
        for size in SIZES:
            with (path := folder / str(size)).open("wb") as file:
                file.writelines(random.randbytes(MIB) for _ in range(size // MIB))
            tab.open("objects", bucket="huge")
            processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
            groups = {"browser": [each["id"] for each in processes], "gateway": [gateway.process.pid]}
            before = {name: own_memory(pids) // MIB for name, pids in groups.items()}
            with peaks_of(**groups) as peak:
                tab.upload(path)
                expect(page.locator("#uploads h2")).to_have_text("1 uploaded", timeout=1_800_000)
                with page.expect_download() as download:
                    page.get_by_label(f"Download {size}").click()
                assert filecmp.cmp(path, download.value.path(), shallow=False)
            print(f"{size // MIB} MiB up and down: from {before} to at most {peak} MiB")
            peaks.append(peak)
    assert all(peaks[1][name] - peaks[0][name] < 128 for name in peaks[0])
