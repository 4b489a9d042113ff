import asyncio
import hashlib
import random
import zlib
from base64 import b64encode
from dataclasses import replace

import pytest

from s3gw.neofs.backend import Linking
from s3gw.neofs.errors import Unavailable
from s3gw.store.errors import EntityTooSmall, InvalidPart, InvalidPartOrder, NoSuchUpload, PreconditionFailed
from s3gw.store.model import Algorithm, ChosenPart, Condition
from s3gw.store.rows import Kind
from tests.support.store import PIECE, BytesBody, Client

PARTS = [random.randbytes(size) for size in (PIECE + 5, 100, 2 * PIECE, 0)]
WHOLE = b"".join(PARTS)


async def upload_parts(s3, key="k"):
    upload = await s3.begin(key)
    chosen = {number: await s3.put_part(upload, number, PARTS[number - 1]) for number in (3, 1, 4, 2)}
    return upload, [chosen[number] for number in sorted(chosen)]


async def assert_whole(s3, data=WHOLE):
    await s3.store.settle()
    assert await s3.get("k") == data
    volume = (await s3.bucket()).volume
    header = await volume.backend.head(volume.container.id, (await s3.find("k")).row.id)
    assert header.sha256 == hashlib.sha256(data).digest()
    assert await s3.open_uploads() == []


async def test_parts_in_any_order_become_one_object(s3):
    stored = await s3.complete(*await upload_parts(s3))
    await assert_whole(s3)
    assert stored.row.etag == hashlib.md5(b"".join(hashlib.md5(p).digest() for p in PARTS)).hexdigest() + "-4"
    assert await s3.get("k", span=(PIECE, 200)) == WHOLE[PIECE : PIECE + 200]
    parts = await s3.store.reader.parts(await s3.bucket(), await s3.find("k"))
    assert [part.size for part in parts] == [len(data) for data in PARTS]


async def test_complete_puts_no_payload_again_where_chains_nest(s3):
    if (await s3.bucket()).volume.container.linking is not Linking.NESTED:
        pytest.skip("this dialect rewrites the parts")
    upload, chosen = await upload_parts(s3)
    before = {row.id for row in await s3.stored_rows() if row.kind is Kind.PIECE}
    await s3.complete(upload, chosen)
    await s3.store.settle()
    assert {row.id for row in await s3.stored_rows() if row.kind is Kind.PIECE} == before


async def test_replaced_and_unchosen_parts_are_neither_hashed_nor_kept(s3):
    upload, chosen = await upload_parts(s3)
    again = await s3.put_part(upload, 1, b"again")
    with pytest.raises(InvalidPart):
        await s3.complete(upload, chosen)
    await s3.complete(upload, [again, chosen[1]])
    await assert_whole(s3, b"again" + PARTS[1])
    volume = (await s3.bucket()).volume
    pieces = [row for row in await s3.stored_rows() if row.kind is Kind.PIECE]
    assert sum([(await volume.backend.head(volume.container.id, row.id)).size for row in pieces]) <= 105


async def test_gateways_that_race_a_complete_make_one_version(versioned, open_store):
    upload, chosen = await upload_parts(versioned)
    clients = [versioned, *(Client(open_store(), versioned.name) for _ in range(2))]
    results = await asyncio.gather(*(client.complete(upload, chosen) for client in clients))
    results.append(await versioned.complete(upload, chosen))
    for client in clients:
        await client.store.settle()
    assert {stored.row.id for stored in results} == {row.id for row in await versioned.versions()}
    assert len(await versioned.versions()) == 1
    await assert_whole(versioned)


@pytest.mark.parametrize("overtaken", [False, True])
async def test_a_complete_that_failed_at_its_link_is_finished_elsewhere(s3, open_store, clock, monkeypatch, overtaken):
    upload, chosen = await upload_parts(s3)
    volume = (await s3.bucket()).volume

    async def fail(*_):
        raise Unavailable("down")

    with monkeypatch.context() as patch, pytest.raises(Unavailable):
        patch.setattr(volume.backend, "link", fail)
        await s3.complete(upload, chosen)
    if overtaken:
        await s3.put("k", b"meanwhile")
    if overtaken or volume.container.linking is Linking.COPY:
        clock.advance(60)
    other = Client(open_store(), s3.name)
    with pytest.raises(InvalidPart):
        await other.complete(upload, chosen[:2])
    await other.complete(upload, chosen)
    await assert_whole(other)


async def test_a_refused_complete_leaves_the_upload_open(s3, open_store):
    await s3.put("k", b"old")
    upload, chosen = await upload_parts(s3)
    with pytest.raises(InvalidPartOrder):
        await s3.complete(upload, chosen[::-1])
    with pytest.raises(InvalidPart):
        await s3.complete(upload, [ChosenPart(9, chosen[0].etag)])
    with pytest.raises(EntityTooSmall):
        await Client(open_store(min_part_size=101), s3.name).complete(upload, chosen)
    with pytest.raises(PreconditionFailed):
        await s3.complete(upload, chosen, condition=Condition(if_none_match="*"))
    assert await s3.get("k") == b"old"
    await s3.complete(upload, chosen, condition=Condition(if_match="*"))
    await assert_whole(s3)


@pytest.mark.parametrize("composite", [False, True])
async def test_checksums_of_the_whole(s3, composite):
    bodies = [BytesBody(data, Algorithm.CRC32) for data in PARTS]
    await s3.put_parts("k", bodies, algorithm=Algorithm.CRC32, composite=composite)
    summed = b"".join(zlib.crc32(data).to_bytes(4) for data in PARTS) if composite else WHOLE
    expected = b64encode(zlib.crc32(summed).to_bytes(4)).decode() + "-4" * composite
    assert (await s3.find("k")).checksum.value == expected


async def test_a_deleted_multipart_object_leaves_only_pending_records(s3):
    upload, chosen = await upload_parts(s3)
    await s3.complete(upload, chosen)
    await s3.delete("k")
    await s3.store.settle()
    assert {row.key for row in await s3.stored_rows()} == {"pending/k"}
    with pytest.raises(NoSuchUpload):
        await s3.complete(upload, chosen)


@pytest.mark.backends("embedded")
async def test_a_plan_from_before_versioning_is_pinned_anew_over_the_same_joints(s3, backend, clock, monkeypatch):
    await s3.put("k", b"null")
    upload, chosen = await upload_parts(s3)
    put, network = backend.storage.put, await backend.network()

    async def lose_the_top_link(signed, payload):
        if any(attribute.key == "FilePath" for attribute in signed.header.split.parent_header.attributes):
            raise Unavailable("down")
        await put(signed, payload)

    with monkeypatch.context() as patch, pytest.raises(Unavailable):
        patch.setattr(backend.storage, "put", lose_the_top_link)
        await s3.complete(upload, chosen)
    await s3.configure("versioning", "Enabled")
    clock.advance(60)
    monkeypatch.setattr(backend, "network", lambda: asyncio.sleep(0, replace(network, epoch=network.epoch + 1)))
    await s3.complete(upload, chosen)
    await assert_whole(s3)
    assert await s3.get("k", "null") == b"null"
    assert len([row for row in await s3.stored_rows() if row.kind is Kind.JOINT]) == len(PARTS)
