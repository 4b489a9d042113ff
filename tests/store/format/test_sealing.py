import hashlib
import random
from base64 import b64encode

import pytest

from s3gw.store.errors import Corrupt, InvalidRequest, Unsupported, WrongCustomerKey
from s3gw.store.format.sealing import FRAME, SEALED_FRAME, Cipher
from s3gw.store.model import Algorithm, Encryption
from tests.support.store import MASTER_KEY, PIECE, BytesBody, Client

KEY = b"k" * 32
either_key = pytest.mark.parametrize("key", [None, KEY], ids=["sse-s3", "sse-c"])


def test_changed_swapped_and_transplanted_frames_do_not_open():
    cipher = Cipher(KEY, "part")
    sealed = cipher.seal(0, bytes(2 * FRAME))
    assert cipher.open(1, sealed[SEALED_FRAME:]) == bytes(FRAME)
    for forged in (bytes([sealed[0] ^ 1]) + sealed[1:], sealed[SEALED_FRAME:], Cipher(KEY, "other").seal(0, b"x")):
        with pytest.raises(Corrupt):
            cipher.open(0, forged)


@either_key
@pytest.mark.parametrize("sizes", [[0], [5], [3 * PIECE + 1], [FRAME, PIECE + 7, 0, 3]])
async def test_every_range_opens(s3, key, sizes):
    parts = [random.randbytes(size) for size in sizes]
    data = b"".join(parts)
    if len(parts) == 1:
        await s3.put("k", data, encryption=Encryption(key))
    else:
        await s3.put_parts("k", parts, key, encryption=Encryption(key))
    await s3.store.settle()
    assert await s3.get("k", customer_key=key) == data
    edges = sorted({min(edge, len(data)) for edge in (1, FRAME - 1, FRAME, PIECE + 1, len(data))})
    for start, end in zip(edges, edges[1:] + edges[-1:], strict=True):
        assert await s3.get("k", span=(start, end - start), customer_key=key) == data[start:end]


@either_key
async def test_neither_the_plaintext_nor_its_digests_reach_a_node(s3, key):
    data = b"a secret worth keeping"
    stored = await s3.put("one", BytesBody(data, Algorithm.SHA256), encryption=Encryption(key))
    upload = await s3.begin("open", algorithm=Algorithm.SHA256, encryption=Encryption(key))
    await s3.put_part(upload, 1, BytesBody(data, Algorithm.SHA256), key)
    await s3.put_parts("many", [BytesBody(data, Algorithm.SHA256)], key, encryption=Encryption(key))

    volume, seen = (await s3.bucket()).volume, b""
    await s3.store.settle()
    for row in await s3.stored_rows():
        header = await volume.backend.head(volume.container.id, row.id)
        seen += repr(header.attributes).encode() + header.sha256
        seen += b"".join([chunk async for chunk in volume.backend.get(volume.container.id, row.id)])
    md5, sha256 = hashlib.md5(data).digest(), hashlib.sha256(data).digest()
    digests = (md5, sha256, hashlib.md5(md5).digest())
    for secret in (data, *digests, *(d.hex().encode() for d in digests), *map(b64encode, digests)):
        assert secret not in seen

    found = await s3.find("one")
    assert (found.row.etag, found.checksum.value) == (stored.row.etag, b64encode(sha256).decode())
    assert (found.row.etag == md5.hex()) == (key is None)


async def test_the_customer_key_must_be_the_right_one(s3):
    await s3.put("sealed", b"x", encryption=Encryption(KEY))
    await s3.put("plain", b"x")
    for name, key, error in [
        ("sealed", None, InvalidRequest),
        ("sealed", b"o" * 32, WrongCustomerKey),
        ("plain", KEY, InvalidRequest),
    ]:
        with pytest.raises(error):
            await s3.get(name, customer_key=key)


async def test_master_keys_rotate(s3, open_store):
    await s3.put("k", b"x", encryption=Encryption())
    assert await Client(open_store(master_keys=[KEY, MASTER_KEY]), s3.name).get("k") == b"x"
    without = Client(open_store(master_keys=[KEY]), s3.name)
    assert await without.keys() == ["k"]
    with pytest.raises(Unsupported, match="master key"):
        await without.get("k")
