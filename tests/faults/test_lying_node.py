"""Promise 3 through the S3 API: whatever a node does to a read, no client gets wrong bytes with a clean end."""

import asyncio
import random
from contextlib import aclosing
from hashlib import sha256

import pytest
from botocore.exceptions import BotoCoreError, ClientError

from s3gw.neofs.connect import ConnectOptions, connect
from s3gw.neofs.errors import ObjectNotFound, Unavailable
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.pb import object_pb2
from s3gw.node import NodeOptions
from s3gw.node.serve import serve
from s3gw.store.rows import ROW, pack, unpack
from tests.support.api import open_gateway
from tests.support.store import PIECE

DATA = random.Random(0).randbytes(3 * PIECE)
SMALL = DATA[:5000]
SEALED = {"ServerSideEncryption": "AES256"}


def flipped(data, index):
    return data[:index] + bytes([data[index] ^ 1]) + data[index:][1:]


# What the node sends in place of the payload: chunks, an error, or seconds of silence.
LIES = {
    "short": lambda data: [data[:-1]],
    "a byte more in front": lambda data: [b"x", data],
    "first byte changed": lambda data: [flipped(data, 0)],
    "last byte changed": lambda data: [data[:-1], flipped(data[-1:], 0)],
    "reordered": lambda data: [data[len(data) // 2 :], data[: len(data) // 2]],
    "stall": lambda data: [data[: len(data) // 2], 30],
    "error midway": lambda data: [data[: len(data) // 2], Unavailable("the disk is on fire")],
    "gone midway": lambda data: [data[: len(data) // 2], ObjectNotFound("object not found")],
}


class Liar:
    def __init__(self, engine, s3, bucket):
        self.engine, self.s3, self.bucket = engine, s3, bucket

    def tell(self, lie):
        get = self.engine.get

        async def lying_get(*arguments):
            async with aclosing(get(*arguments)) as chunks:
                data = b"".join([chunk async for chunk in chunks])
            for item in lie(data):
                if isinstance(item, Exception):
                    raise item
                if isinstance(item, int):
                    await asyncio.sleep(item)
                else:
                    yield item

        self.engine.get = lying_get

    def repent(self):
        del self.engine.get

    async def fails(self, call):
        with pytest.raises((ClientError, BotoCoreError)) as caught:
            await call
        if isinstance(caught.value, ClientError):
            assert caught.value.response["ResponseMetadata"]["HTTPStatusCode"] == 503


@pytest.fixture(params=["neofs", "frostfs"])
async def liar(request, tmp_path):
    async with serve(tmp_path, "127.0.0.1", 0, request.param, NodeOptions(fsync=False)) as server:
        options = ConnectOptions((server.endpoint,), request.param, timeout=1, attempts=1)
        backend = await connect(options, Account(PrivateKey.generate()))
        async with open_gateway(backend) as gateway:
            # The client checks nothing but the length, so that only the gateway can catch a lie.
            s3 = gateway.client(response_checksum_validation="when_required")
            yield Liar(server.engine, s3, await gateway.new_bucket())
        await backend.close()


async def test_no_lie_about_a_payload_passes(liar):
    s3, bucket = liar.s3, liar.bucket
    at = {"Bucket": bucket}
    await s3.put_object(**at, Key="small", Body=SMALL)
    await s3.put_object(**at, Key="split", Body=DATA)
    await s3.put_object(**at, Key="sealed", Body=DATA, **SEALED)
    await s3.complete_multipart_upload(**await s3.begin(bucket, "multipart", [DATA, SMALL]))
    for name, lie in LIES.items():
        liar.tell(lie)
        calls = [s3.read(bucket, key) for key in ("small", "split", "sealed", "multipart")]
        calls.append(s3.read(bucket, "sealed", Range=f"bytes=70000-{2 * PIECE}"))
        calls.append(s3.copy_object(**at, Key=f"copy {name}", CopySource=f"{bucket}/split"))
        await asyncio.gather(*map(liar.fails, calls))
        liar.repent()
    assert await s3.keys(bucket) == ["multipart", "sealed", "small", "split"]
    assert await s3.read(bucket, "multipart") == DATA + SMALL


@pytest.mark.parametrize("lie", ["short", "a byte more in front", "gone midway"])
async def test_the_bytes_of_a_plain_range_are_counted(liar, lie):
    await liar.s3.put_object(Bucket=liar.bucket, Key="k", Body=DATA)
    liar.tell(LIES[lie])
    await liar.fails(liar.s3.read(liar.bucket, "k", Range=f"bytes=5-{2 * PIECE}"))


async def test_a_complete_that_reads_changed_parts_back_publishes_nothing(liar):
    s3, bucket = liar.s3, liar.bucket
    upload = await s3.begin(bucket, "k", [b"left out", DATA, SMALL])
    del upload["MultipartUpload"]["Parts"][0]
    liar.tell(LIES["last byte changed"])
    await liar.fails(s3.complete_multipart_upload(**upload))
    assert await s3.keys(bucket) == []
    liar.repent()
    await s3.complete_multipart_upload(**upload)
    assert await s3.read(bucket, "k") == DATA + SMALL


async def test_a_header_that_vouches_for_changed_bytes_is_not_believed(liar, monkeypatch):
    await liar.s3.put_object(Bucket=liar.bucket, Key="k", Body=SMALL)
    head, forged = liar.engine.head, flipped(SMALL, 0)

    def lying_head(*address):
        stored, envelope = head(*address)
        message = object_pb2.Object.FromString(envelope)
        message.header.payload_hash.sum = sha256(forged).digest()
        return stored, message.SerializeToString()

    monkeypatch.setattr(liar.engine, "head", lying_head)
    liar.tell(lambda _: [forged])
    await liar.fails(liar.s3.read(liar.bucket, "k"))


@pytest.mark.parametrize("liar", ["neofs"], indirect=True)
@pytest.mark.parametrize("size", [2 * PIECE, 3 * PIECE + 1])
async def test_a_search_row_with_a_wrong_size_fails_the_read(liar, monkeypatch, size):
    await liar.s3.put_object(Bucket=liar.bucket, Key="k", Body=DATA)
    search = liar.engine.search

    async def lying_search(container, query):
        page = await search(container, query)
        if query.value == "/k":
            ((object_id, values),) = page.hits
            values = list(values)
            column = query.columns.index(ROW)
            values[column] = pack(unpack(object_id, "k", values[column], None)._replace(size=size))
            return page._replace(hits=[(object_id, values)])
        return page

    monkeypatch.setattr(liar.engine, "search", lying_search)
    await liar.fails(liar.s3.read(liar.bucket, "k"))
