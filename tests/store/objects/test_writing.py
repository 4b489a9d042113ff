import asyncio
import hashlib
import random
import zlib
from base64 import b64encode

import pytest

from s3gw.neofs.errors import Unavailable
from s3gw.store.errors import BadDigest, MetadataTooLarge, NoSuchKey, PreconditionFailed, Superseded
from s3gw.store.model import Algorithm, Condition, Details
from s3gw.store.rows import Kind
from tests.support.store import PIECE, BytesBody, Client, Clock


@pytest.mark.parametrize("size", [0, 1, PIECE, PIECE + 1, 6 * PIECE + 17])
async def test_bytes_digests_and_ranges_come_back(s3, size):
    data = random.randbytes(size)
    body = BytesBody(data, Algorithm.CRC32, (Algorithm.SHA256, Algorithm.SHA1), declared=bool(size % 2))
    written = await s3.put("a/b", body)
    found = await s3.find("a/b")
    assert (found.row.id, found.row.size, found.row.etag) == (written.row.id, size, hashlib.md5(data).hexdigest())
    assert found.checksum.value == b64encode(zlib.crc32(data).to_bytes(4)).decode()
    assert body.seen[Algorithm.SHA256] == hashlib.sha256(data).digest()
    assert body.seen[Algorithm.SHA1] == hashlib.sha1(data).digest()
    assert await s3.get("a/b") == data
    assert await s3.get("a/b", span=(size // 3, size // 2)) == data[size // 3 : size // 3 + size // 2]


async def test_other_tools_find_the_attributes_that_they_know(s3):
    stored = await s3.put("a/b.txt", b"x", Details({"content-type": "text/plain"}, {"filepath": "/elsewhere"}))
    attributes = await (await s3.bucket()).volume.keys.header(stored.row)
    assert (attributes["FilePath"], attributes["FileName"]) == ("/a/b.txt", "b.txt")
    assert (attributes["Content-Type"], attributes["Timestamp"]) == ("text/plain", str(stored.row.modified // 1000))


async def test_the_largest_details_fit_beside_the_longest_key(s3):
    def noise(size):
        return b64encode(random.randbytes(size)).decode()[:size]

    tags = {noise(128): noise(256) for _ in range(10)}
    details = Details({"cache-control": noise(3000)}, {"a": noise(2000), "empty": "", "odd": "\0\udce9é"}, tags)
    await s3.put("k" * 1024, bytes(PIECE + 1), details)
    assert (await s3.find("k" * 1024)).details == details
    with pytest.raises(MetadataTooLarge):
        await s3.put("k", b"", Details(metadata={"a": noise(20_000)}))


@pytest.mark.parametrize("size", [10, 3 * PIECE])
async def test_a_refused_body_leaves_the_old_object_and_no_piece(s3, size):
    await s3.put("k", b"old")
    with pytest.raises(BadDigest):
        await s3.put("k", BytesBody(bytes(size), refuse=BadDigest()))
    await s3.store.settle()
    assert await s3.get("k") == b"old"
    assert [row for row in await s3.stored_rows() if row.kind is Kind.PIECE] == []
    budget = (await s3.bucket()).volume.context.budget
    assert budget.free == budget.total


async def test_an_overwrite_frees_what_it_replaced(s3):
    await s3.put("k", bytes(3 * PIECE))
    old = await s3.find("k")
    await s3.put("k", b"new")
    await s3.store.settle()
    assert [(row.key, row.size) for row in await s3.stored_rows()] == [("/k", 3)]
    with pytest.raises(Superseded):
        await s3.store.reader.open(await s3.bucket(), old)


async def test_the_later_write_wins_on_a_gateway_whose_clock_is_behind(s3, open_store):
    slow = Client(open_store(clock=Clock(-3600)), s3.name)
    await s3.put("k", b"first")
    await slow.put("k", b"second")
    assert await s3.get("k") == b"second"
    await s3.delete("k")
    await slow.put("k", b"third")
    assert await s3.get("k") == b"third"


async def test_one_of_many_gateways_creates_a_key(s3, open_store):
    clients = [Client(open_store(), s3.name) for _ in range(6)]
    puts = [client.put("lock", bytes([n]), condition=Condition(if_none_match="*")) for n, client in enumerate(clients)]
    results = await asyncio.gather(*puts, return_exceptions=True)
    [winner] = [n for n, result in enumerate(results) if not isinstance(result, PreconditionFailed)]
    assert await s3.get("lock") == bytes([winner])
    assert [row.kind for row in await s3.stored_rows()] == [Kind.VERSION]


async def test_if_match(s3):
    with pytest.raises(NoSuchKey):
        await s3.put("k", condition=Condition(if_match="*"))
    condition = Condition(if_match=(await s3.put("k", b"1")).row.etag)
    await s3.put("k", bytes(2 * PIECE), condition=condition)
    with pytest.raises(PreconditionFailed):
        await s3.put("k", b"3", condition=condition)
    assert await s3.get("k") == bytes(2 * PIECE)


async def test_a_write_that_began_before_versioning_does_not_replace_the_null_version(s3):
    class Slow(BytesBody):
        async def chunks(self):
            await s3.configure("versioning", "Enabled")
            yield self.data

    await s3.put("k", b"null")
    await s3.put("k", Slow(b"numbered"))
    assert (await s3.get("k"), await s3.get("k", "null")) == (b"numbered", b"null")


@pytest.mark.parametrize("is_part", [False, True])
async def test_an_upload_ends_before_the_sweeper_may_take_its_pieces(s3, clock, is_part):
    class Endless(BytesBody):
        async def chunks(self):
            for _ in range(13):
                clock.advance(3600)
                yield bytes(PIECE)
            yield bytes(2 * PIECE)
            pytest.fail("it was read on after 12 hours")

    body = Endless(b"", declared=False)
    with pytest.raises(Unavailable, match="so long"):
        await (s3.put_part(await s3.begin("k"), 1, body) if is_part else s3.put("k", body))
    assert await s3.keys() == []
