import asyncio
import random
from bisect import bisect_left, bisect_right
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from s3gw.store.objects.listing import current_version, folder_of, list_page
from s3gw.store.rows import Kind, Row
from s3gw.store.runtime.tasks import for_each


class MemoryKeys:
    def __init__(self, keys, prefix, deleted=()):
        self.keys = sorted(key for key in keys if key.startswith(prefix))
        self.deleted = deleted
        self.at = self.searches = 0

    def start_after(self, key):
        self.at = max(self.at, bisect_right(self.keys, key))

    def skip(self, prefix):
        self.at = max(self.at, bisect_left(self.keys, prefix + "\U0010ffff"))

    async def thin_out(self, delimiter, suffices):
        return False

    async def next(self, limit):
        self.searches += 1
        keys = self.keys[self.at : self.at + min(limit, 1000)]
        self.at += len(keys)
        return [[Row(b"", key, Kind.MARKER if key in self.deleted else Kind.VERSION)] for key in keys]


names = st.text("ab/", min_size=1, max_size=5)


@given(st.sets(names), st.sets(names), st.text("ab/", max_size=2), st.sampled_from(["", "/", "a/"]), st.integers(1, 5))
def test_pages_add_up_to_the_whole_listing(live, deleted, prefix, delimiter, limit):
    expected = set()
    for key in live - deleted:
        if key.startswith(prefix):
            head, found, _ = key[len(prefix) :].partition(delimiter or "\0")
            expected.add(prefix + head + found)

    async def walk():
        entries, after = [], ""
        while True:
            keys = MemoryKeys(live | deleted, prefix, deleted)
            page = await list_page(keys, current_version, prefix, delimiter, after, limit)
            listed = sorted([*page.folders, *(row.key for row in page.rows)])
            entries += listed
            if not page.truncated:
                assert listed or not entries
                return entries
            assert len(listed) == limit
            after = getattr(page.last, "key", page.last)

    assert asyncio.run(walk()) == sorted(expected)


async def test_a_big_folder_costs_one_search():
    keys = MemoryKeys([f"{folder:02}/{n}" for folder in range(20) for n in range(500)], "")
    assert len((await list_page(keys, current_version, "", "/", "", 1000)).folders) == 20
    assert keys.searches <= 21


async def test_keys_come_in_byte_order_across_pages(s3):
    keys = ["\x00", "\x01", "a b", "a+b", "a/", "a//b", "obj+", "obj/", "obj1", "é", "\uffee", "\U0001f600"]
    await for_each(s3.put, keys)
    listed, after = [], ""
    for _ in keys:
        page = await s3.store.lister.objects(await s3.bucket(), "", "", after, 1)
        listed.append(after := page.last.key)
    assert (listed, page.truncated) == (keys, False)


async def test_a_marker_before_the_prefix_hides_nothing(s3):
    await for_each(s3.put, ["a", "m/1", "m/2"])
    page = await s3.store.lister.objects(await s3.bucket(), "m/", "", "a", 10)
    assert [row.key for row in page.rows] == ["m/1", "m/2"]


async def test_a_folder_of_deleted_keys_is_not_listed(s3):
    await for_each(s3.put, ["gone/1", "gone/2", "kept/1", "kept/2"])
    await for_each(s3.delete, ["gone/1", "gone/2", "kept/1"])
    assert (await s3.store.lister.objects(await s3.bucket(), "", "/", "", 10)).folders == ["kept/"]


async def test_versions_page_on_when_the_last_one_listed_is_deleted(versioned):
    written = [(await versioned.put(key)).row.version_id for key in "bbaaaaaaa"]
    listed, after = [], ("", None)
    for _ in range(5):
        page = await versioned.store.lister.versions(await versioned.bucket(), "", "", *after, 2)
        listed += [row.version_id for row in page.rows]
        after = page.last.key, page.last.version_id
        await versioned.delete(*after)
    assert (listed, page.truncated) == (written[::-1], False)


async def test_small_folders_are_read_through_even_after_big_ones():
    big = [f"a{folder}/{n}" for folder in range(3) for n in range(500)]
    keys = MemoryKeys([*big, *(f"b{folder:03}/{n}" for folder in range(900) for n in range(4))], "")
    assert len((await list_page(keys, current_version, "", "/", "", 1000)).folders) == 903
    assert keys.searches <= 45


@pytest.mark.backends("embedded")
async def test_the_embedded_node_skips_big_folders_within_a_search(s3, backend, monkeypatch):
    await for_each(s3.put, [f"{folder:02}/{n}" for folder in range(20) for n in range(20)])
    bucket, pages, search = await s3.bucket(), [], backend.search

    async def recorded(*arguments):
        pages.append(await search(*arguments))
        return pages[-1]

    monkeypatch.setattr(backend, "search", recorded)
    assert len((await s3.store.lister.objects(bucket, "", "/", "", 1000)).folders) == 20
    assert [len(page.hits) for page in pages] == [20]


@pytest.mark.backends("embedded")
@pytest.mark.parametrize("seed", range(4))
async def test_skipping_folders_changes_no_listing(versioned, seed):
    """The first key of a folder may be deleted, or have more rows than a search asks for."""
    rng, lister = random.Random(seed), versioned.store.lister
    keys = sorted({"".join(rng.choices("ab//é\x00\x01", k=rng.randint(1, 5))) for _ in range(120)})
    removed, marked, uploading = (set(rng.sample(keys, count)) for count in (10 * seed, 10 * seed, 40))
    for key in keys:
        for _ in range(rng.choice([1] * 20 + [2, 20])):
            version = await versioned.put(key)
            if key in removed:
                await versioned.delete(key, version.row.version_id)
    await for_each(versioned.delete, marked - removed)
    await for_each(versioned.begin, uploading)
    bucket = await versioned.bucket()
    listings = (
        (set(keys) - removed - marked, lambda *where: lister.objects(bucket, *where)),
        (set(keys) - removed, lambda *where: lister.versions(bucket, *where[:3], None, where[3])),
        (uploading, lambda *where: lister.uploads(bucket, *where[:3], None, where[3])),
    )
    delimiters = ["/", "//", "a/", "é", "\x00", "\x01"]
    for (present, list_from), prefix, delimiter, limit in product(listings, ["", "/", "é"], delimiters, [3, 1000]):
        listed, after, more = [], "", True
        while more:
            page = await list_from(prefix, delimiter, after, limit)
            listed += sorted({*page.folders, *(row.key for row in page.rows)})
            after, more = getattr(page.last, "key", page.last), page.truncated
        assert listed == sorted({folder_of(key, prefix, delimiter) or key for key in present if key.startswith(prefix)})
