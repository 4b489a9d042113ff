import pytest

from s3gw.store.errors import Superseded
from s3gw.store.model import Details
from s3gw.store.rows import Kind


async def test_the_newest_note_of_each_kind_holds_for_its_version_alone(versioned):
    notes, bucket = versioned.store.notes, await versioned.bucket()
    first = await versioned.put("k", b"1", Details(tags={"born": "so"}))
    await notes.set_tags(bucket, first, {"a": "1"})
    await notes.set_acl(bucket, first, ["public"])
    await notes.set_tags(bucket, first, {})
    await versioned.put("k", b"2")
    await versioned.store.settle()
    found = await versioned.find("k", first.row.version_id)
    assert (found.details, found.row.modified) == (Details(acl=["public"]), first.row.modified)
    assert (await versioned.find("k")).details == Details()
    assert sum(row.kind is Kind.NOTE for row in await versioned.stored_rows()) == 2


async def test_a_replaced_version_takes_no_note(s3):
    old = await s3.put("k", b"1")
    await s3.put("k", b"2")
    with pytest.raises(Superseded):
        await s3.store.notes.set_acl(await s3.bucket(), old, ["public"])
