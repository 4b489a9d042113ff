import pytest

from s3gw.store.errors import NoSuchUpload
from tests.support.store import PIECE


async def test_an_abort_frees_the_parts_and_refuses_later_ones(s3):
    upload = await s3.begin("k")
    chosen = await s3.put_part(upload, 1, bytes(2 * PIECE))
    await s3.store.uploads.abort(await s3.bucket(), upload)
    with pytest.raises(NoSuchUpload):
        await s3.put_part(upload, 2, b"late")
    with pytest.raises(NoSuchUpload):
        await s3.complete(upload, [chosen])
    await s3.store.settle()
    assert {row.key for row in await s3.stored_rows()} == {"pending/k"}


async def test_an_abort_that_lost_to_complete_removes_nothing(s3):
    upload = await s3.begin("k")
    await s3.complete(upload, [await s3.put_part(upload, 1, b"kept")])
    with pytest.raises(NoSuchUpload):
        await s3.store.uploads.abort(await s3.bucket(), upload)
    await s3.store.settle()
    assert await s3.get("k") == b"kept"


async def test_parts_are_listed_by_number_and_newest(s3):
    upload = await s3.begin("k")
    for number, data in [(10_000, b"z"), (2, b"old"), (10, b"y"), (2, b"newer")]:
        await s3.put_part(upload, number, data)
    parts, more = await s3.store.uploads.parts(await s3.bucket(), upload, 0, 2)
    assert ([(part.number, part.size) for part in parts], more) == ([(2, 5), (10, 1)], True)
    parts, more = await s3.store.uploads.parts(await s3.bucket(), upload, 10, 2)
    assert ([part.number for part in parts], more) == ([10_000], False)


async def test_uploads_are_listed_by_key_and_then_by_age(s3):
    b, a1, a2 = [(await s3.begin(key)).id for key in "baa"]
    assert await s3.open_uploads() == [a1, a2, b]
    page = await s3.store.lister.uploads(await s3.bucket(), "", "", "a", a1, 10)
    assert [row.ref for row in page.rows] == [a2, b]
    with pytest.raises(NoSuchUpload):
        await s3.store.uploads.find(await s3.bucket(), "b", a1)
