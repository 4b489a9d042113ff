import random

import pytest

from s3gw.store.errors import BadDigest, Conflict, InvalidWriteOffset
from s3gw.store.model import Details, Encryption
from tests.support.store import PIECE, BytesBody


async def patch(s3, offset, body, stored=None):
    return await s3.store.patcher.patch(await s3.bucket(), stored or await s3.find("k"), offset, body)


@pytest.mark.parametrize("encryption", [None, Encryption()], ids=["plain", "sealed"])
async def test_patches_overwrite_and_append(s3, encryption):
    data = bytearray(random.randbytes(2 * PIECE))
    details = Details({"content-type": "a/b"}, {"kept": "yes"})
    await s3.put("k", bytes(data), details, encryption=encryption)
    for offset, size in [(0, 3), (PIECE - 1, 10), (2 * PIECE - 2, 5), (2 * PIECE + 3, PIECE + 1)]:
        data[offset : offset + size] = chunk = random.randbytes(size)
        stored = await patch(s3, offset, BytesBody(chunk))
        await s3.store.settle()
        assert await s3.get("k") == data
    found = await s3.find("k")
    assert (found.details, found.row.etag, bool(found.seal)) == (details, stored.row.etag, bool(encryption))
    assert "-" in found.row.etag


async def test_a_bad_patch_changes_nothing(s3):
    stale = await s3.put("k", b"stale")
    await s3.put("k", b"12345")
    with pytest.raises(InvalidWriteOffset):
        await patch(s3, 6, BytesBody(b"x"))
    with pytest.raises(BadDigest):
        await patch(s3, 1, BytesBody(b"x", refuse=BadDigest()))
    with pytest.raises(Conflict):
        await patch(s3, 1, BytesBody(b"x"), stale)
    assert await s3.get("k") == b"12345"
