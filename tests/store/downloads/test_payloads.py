import asyncio
import errno
import random
import shutil
from contextlib import aclosing

import pytest

from s3gw import metrics
from s3gw.neofs.errors import Corrupt
from s3gw.store import MIB, CacheOptions
from s3gw.store.downloads import payloads
from s3gw.store.downloads.appetite import Appetite
from s3gw.store.downloads.cache_folder import Draft
from s3gw.store.errors import NoSuchKey
from s3gw.store.model import Encryption
from tests.support.store import PIECE, Client

pytestmark = pytest.mark.backends("grpc", if_named=("frostfs", "neofs", "neofs4"))

DATA = random.Random(0).randbytes(16 * PIECE)
PARTS = [DATA[: 2 * PIECE + 1], b"", DATA[2 * PIECE + 1 : 9 * PIECE], DATA[9 * PIECE :]]


@pytest.fixture(autouse=True)
def small_sizes(monkeypatch):
    monkeypatch.setattr(payloads, "_LARGEST_FETCH", 3 * PIECE)
    monkeypatch.setattr(payloads, "_WORTH_AN_OUTLINE", PIECE)


@pytest.fixture
def folder(tmp_path):
    return CacheOptions(memory=0, dir=tmp_path / "cache")


def count(result):
    return metrics.CACHE_REQUESTS.labels(result)._value.get()


def files(cache):
    return [file for file in cache.dir.glob("payloads/*/*") if file.is_file()]


@pytest.mark.backends("grpc", "frostfs", "neofs", if_named=("neofs4", "neofs4-ec"))
@pytest.mark.parametrize("encryption", [None, Encryption()], ids=["plain", "sealed"])
async def test_any_range_of_any_shape_is_right_before_and_after_it_is_cached(s3, from_afar, folder, encryption):
    await s3.put("split", DATA, encryption=encryption)
    await s3.put_parts("parts", PARTS, encryption=encryption)
    far, chance = await from_afar(s3, 0.001, cache=folder), random.Random(1)
    for key in ("split", "parts") * 2:
        for _ in range(6):
            start = chance.randrange(len(DATA))
            length = chance.randint(1, min(chance.choice([9, PIECE, 9 * PIECE]), len(DATA) - start))
            assert await far.get(key, span=(start, length)) == DATA[start : start + length]
        assert await far.get(key) == DATA


async def test_pieces_are_read_side_by_side(s3, from_afar):
    await s3.put("k", DATA)
    far = await from_afar(s3, cache=CacheOptions(memory=0))
    assert await far.link.in_a_row(far.get("k")) == 3
    assert await far.link.in_a_row(far.get("k")) == 2


async def test_a_short_range_is_one_call_after_the_search_and_fetches_no_more(s3, from_afar):
    await s3.put_parts("k", PARTS)
    far = await from_afar(s3)
    for start in range(0, len(DATA), 5 * PIECE):
        assert await far.link.in_a_row(far.get("k", span=(start, 100))) == 2
    assert {span.length for _, span in far.link.gets} == {100}


async def test_readers_of_one_object_share_its_fetches(s3, from_afar):
    await s3.put("k", DATA)
    far = await from_afar(s3, 0.5, cache=CacheOptions(memory=0))
    assert await asyncio.gather(*(far.get("k") for _ in range(3))) == [DATA] * 3
    assert len(far.link.gets) == 16


async def test_reading_ahead_keeps_to_its_share_of_memory_and_gives_it_back(s3, open_store, from_afar, monkeypatch):
    large = DATA * 8
    await Client(open_store(piece_size=2 * MIB), s3.name).put("k", large)
    monkeypatch.setattr(payloads, "_LARGEST_FETCH", 2 * MIB)
    far = await from_afar(s3, 0.01, memory=15 * MIB)
    bucket = await far.bucket()
    budget = bucket.volume.context.budget
    async with aclosing(await far.store.reader.open(bucket, await far.find("k"))):
        assert budget.total - budget.free == 4 * MIB
        assert await far.get("k", span=(4 * MIB, 12 * MIB)) == large[4 * MIB :]
        await far.put("other", large[: 5 * MIB])
    assert budget.free == budget.total


async def test_the_folder_serves_another_process_but_no_deleted_key(s3, from_afar, folder):
    await s3.put("k", DATA)
    misses = count("miss")
    await (await from_afar(s3, cache=folder)).get("k")
    assert count("miss") == misses + 16
    far, hits = await from_afar(s3, cache=folder), count("hit")
    assert await far.link.in_a_row(far.get("k")) == 1
    assert (far.link.gets, count("hit")) == ([], hits + 16)
    await s3.delete("k")
    with pytest.raises(NoSuchKey):
        await far.get("k")


async def test_the_folder_holds_no_plaintext_of_an_encrypted_object(s3, from_afar, folder):
    await s3.put("sealed", b"secret" * 100, encryption=Encryption())
    await s3.put("plain", b"public" * 100)
    far = await from_afar(s3, cache=folder)
    await far.get("sealed"), await far.get("plain")
    kept = [file.read_bytes() for file in files(folder)]
    assert sorted((b"public" in data, b"secret" in data) for data in kept) == [(False, False), (True, False)]


@pytest.mark.parametrize("mishap", ["damaged", "vanished", "a file", "full"])
async def test_a_failing_folder_costs_only_speed(s3, from_afar, folder, monkeypatch, mishap):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    await s3.put_parts("k", PARTS)
    await (await from_afar(s3, 0.001, cache=folder)).get("k")
    if mishap == "damaged":
        for file in files(folder):
            file.write_bytes(file.read_bytes()[:-1] + b"?")
    else:
        shutil.rmtree(folder.dir)
    if mishap == "a file":
        folder.dir.touch()
    if mishap == "full":
        monkeypatch.setattr(Draft, "append", full)
    far = await from_afar(s3, 0.001, cache=folder)
    assert await far.get("k") == await far.get("k") == DATA
    far.link.gets.clear()
    await far.get("k")
    assert bool(far.link.gets) == (mishap in ("a file", "full"))


async def test_what_fails_its_check_is_not_cached(s3, from_afar, folder):
    await s3.put("k", b"right")
    far = await from_afar(s3, cache=CacheOptions(dir=folder.dir))

    async def lying(*_):
        yield b"wrong"
        raise Corrupt("the payload does not match its hash")

    far.link.get = lying
    with pytest.raises(Corrupt):
        await far.get("k")
    del far.link.get
    assert await far.get("k") == b"right"


async def test_pieces_in_the_wrong_order_fail_before_the_last_byte(s3, from_afar):
    await s3.put("k", DATA)
    far, received = await from_afar(s3), 0
    children = far.link.children

    async def reversed_children(*arguments):
        return (await children(*arguments))[::-1]

    far.link.children = reversed_children
    with pytest.raises(Corrupt):
        async for chunk in await far.store.reader.open(await far.bucket(), await far.find("k")):
            received += len(chunk)
    assert 0 < received < len(DATA)


def test_the_appetite_follows_what_the_reader_takes():
    appetite = Appetite()
    at_first = appetite.ahead(0, 0.1)
    appetite.note(0.1, 16 * MIB)
    appetite.note(0.2, 32 * MIB)
    assert [appetite.ahead(now, 0.1) - at_first for now in (0.3, 0.55, 1)] == [48 * MIB, 32 * MIB, 0]
