import asyncio
from bisect import bisect_left, bisect_right

from hypothesis import given
from hypothesis import strategies as st

from s3gw.store.listing import current_version, list_page
from s3gw.store.rows import Kind, Row
from s3gw.store.tasks import for_each


class MemoryKeys:
    def __init__(self, keys, prefix, deleted=()):
        self.keys = sorted(key for key in keys if key.startswith(prefix))
        self.deleted = deleted
        self.at = self.searches = 0

    def start_after(self, key):
        self.at = max(self.at, bisect_right(self.keys, key))

    def skip(self, prefix):
        self.at = max(self.at, bisect_left(self.keys, prefix + "\U0010ffff"))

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
