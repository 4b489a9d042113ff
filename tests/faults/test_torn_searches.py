"""Promise 2: a search is no snapshot. One node answers, the key changes, and then its old version's node answers."""

import asyncio
from dataclasses import replace

import pytest

from s3gw.neofs.errors import Unavailable
from s3gw.store import Store
from s3gw.store.errors import NoSuchKey
from s3gw.store.rows import FILE_PATH
from tests.support.faults import merge_halves
from tests.support.store import Client, small_options

pytestmark = pytest.mark.backends("embedded")

WINDOW = 60


class Torn:
    """A backend whose next search of keys sees `late` only after `meanwhile` has run, and all else before."""

    def __init__(self, backend):
        self._backend = backend
        self.late = self.meanwhile = self.unremovable = None
        self.searches = 0

    def __getattr__(self, name):
        return getattr(self._backend, name)

    async def network(self):
        return replace(await self._backend.network(), search_window=WINDOW)

    async def remove(self, container, target, *rest):
        if target == self.unremovable:
            raise Unavailable("its node is busy")
        await self._backend.remove(container, target, *rest)

    async def search(self, container, query):
        early = await self._backend.search(container, query)
        self.searches += query.columns[0] == FILE_PATH
        if self.meanwhile is None or query.columns[0] != FILE_PATH:
            return early
        meanwhile, self.meanwhile = self.meanwhile, None
        await meanwhile()
        return merge_halves(early, await self._backend.search(container, query), self.late.__contains__)


@pytest.fixture
def torn(backend):
    return Torn(backend)


@pytest.fixture
async def s3(torn):
    store = Store(torn, small_options())
    yield await Client.create(store)
    await store.close()


async def by_get(s3):
    return (await s3.find("k")).row.id


async def by_listing(s3):
    (row,) = (await s3.store.lister.objects(await s3.bucket(), "", "", "", 1000)).rows
    return row.id


async def by_listing_versions(s3):
    return (await s3.versions())[0].id


ways_to_read = pytest.mark.parametrize("read", [by_get, by_listing, by_listing_versions])
with_and_without_an_older_version = pytest.mark.parametrize("older", [0, 1], ids=["only", "with an older one"])


@ways_to_read
@with_and_without_an_older_version
async def test_a_delete_that_has_cleared_only_replaced_versions_has_no_effect_yet(s3, torn, read, older):
    for _ in range(older + 1):
        await s3.put("k")
    torn.late = {await by_get(s3)}

    async def overwrite_and_begin_to_delete():
        await s3.put("k")
        torn.unremovable = await by_get(s3)
        with pytest.raises(Unavailable):
            await s3.delete("k")

    torn.meanwhile = overwrite_and_begin_to_delete
    assert await read(s3) == torn.unremovable


@ways_to_read
@with_and_without_an_older_version
@pytest.mark.parametrize("versioning", ["Enabled", "Suspended"], ids=["numbered", "null"])
async def test_deleting_the_version_under_a_new_one_uncovers_nothing(s3, torn, read, older, versioning):
    await s3.configure("versioning", "Enabled")
    for _ in range(older):
        await s3.put("k")
    await s3.configure("versioning", versioning)
    await s3.put("k")
    await s3.configure("versioning", "Enabled")
    old = (await s3.find("k")).row

    async def supersede_and_delete():
        await s3.put("k")
        await s3.delete("k", old.version_id)

    torn.late, torn.meanwhile = {old.id}, supersede_and_delete
    assert await read(s3) == await by_get(s3) != old.id


async def test_a_version_that_is_still_found_has_its_later_tags(s3, torn):
    await s3.put("k")
    bucket = await s3.bucket()
    await s3.store.notes.set_tags(bucket, await s3.find("k"), {"state": "later"})
    torn.late = {note.id for note in (await bucket.volume.keys.state("k")).notes}

    async def delete():
        await s3.delete("k")
        await asyncio.sleep(0.2)

    torn.meanwhile = delete
    assert (await s3.find("k")).details.tags == {"state": "later"}


async def test_a_finished_delete_costs_no_second_search(s3, torn):
    for _ in range(3):
        await s3.put("k")
    await s3.delete("k")
    torn.searches = 0
    with pytest.raises(NoSuchKey):
        await s3.find("k")
    assert await s3.keys() == []
    assert torn.searches == 2


async def test_a_version_that_another_tool_removed_is_not_waited_for(s3, torn, backend):
    await s3.configure("versioning", "Enabled")
    for _ in range(3):
        await s3.put("k")
    newest, middle, oldest = await s3.versions()
    await s3.delete("k", middle.version_id)
    await backend.remove((await s3.bucket()).volume.container.id, newest.id, {}, WINDOW)
    assert await by_get(s3) == await by_listing(s3) == oldest.id
