import pytest

from s3gw.neofs.errors import ObjectNotFound, Unavailable
from s3gw.store.errors import IsDeleteMarker, NoSuchKey, NoSuchVersion, PreconditionFailed
from s3gw.store.model import Condition
from tests.support.store import PIECE


async def test_a_deleted_key_leaves_nothing_and_can_be_written_again(s3):
    await s3.put("k", b"replaced")
    await s3.put("k", bytes(2 * PIECE))
    await s3.store.notes.set_tags(await s3.bucket(), await s3.find("k"), {"a": "b"})
    assert await s3.delete("k") == (None, False)
    assert await s3.delete("k") == (None, False)
    await s3.store.settle()
    assert await s3.stored_rows() == []
    await s3.put("k", b"replaced")
    assert await s3.get("k") == b"replaced"


async def test_a_marker_hides_a_key_until_it_is_removed(versioned):
    first = (await versioned.put("k", b"1")).row.version_id
    marker = await versioned.delete("k")
    with pytest.raises(NoSuchKey) as missing:
        await versioned.find("k")
    assert missing.value.marker.version_id == marker.version_id
    with pytest.raises(IsDeleteMarker):
        await versioned.find("k", marker.version_id)
    assert await versioned.get("k", first) == b"1"
    assert await versioned.delete("k", marker.version_id) == (marker.version_id, True)
    assert await versioned.get("k") == b"1"
    with pytest.raises(NoSuchVersion):
        await versioned.find("k", marker.version_id)


async def test_suspended_versioning_keeps_one_null_version(s3):
    await s3.put("k", b"null")
    await s3.configure("versioning", "Enabled")
    numbered = (await s3.put("k", b"numbered")).row.version_id
    assert [row.version_id for row in await s3.versions()] == [numbered, "null"]
    await s3.configure("versioning", "Suspended")
    assert await s3.delete("k") == ("null", True)
    assert [(row.version_id, row.is_marker) for row in await s3.versions()] == [("null", True), (numbered, False)]
    await s3.delete("k", "null")
    assert [row.version_id for row in await s3.versions()] == [numbered]


async def test_a_conditional_delete(s3):
    etag = (await s3.put("k", b"1")).row.etag
    with pytest.raises(PreconditionFailed):
        await s3.delete("k", condition=Condition(if_match="other"))
    await s3.delete("k", condition=Condition(if_match=etag))
    assert await s3.keys() == []


async def test_a_delete_that_stored_no_removal_is_not_acknowledged(s3, backend, monkeypatch):
    async def not_found(*_):
        raise ObjectNotFound("its only node has just gone")

    await s3.put("k", b"1")
    monkeypatch.setattr(backend, "remove", not_found)
    with pytest.raises(Unavailable):
        await s3.delete("k")
