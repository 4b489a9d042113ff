import asyncio
import random
import uuid
from bisect import bisect_right
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from s3gw.neofs.backend import Position
from s3gw.store.objects import scouting
from s3gw.store.objects.listing import current_version, list_page
from s3gw.store.objects.scouting import Scout
from s3gw.store.rows import Kind, Row
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.key_scan import Scan
from s3gw.store.tables.row_table import RowPage, Table

ID = b"\x01" * 32


class MemoryTable(Table):
    """`rounds` is the longest chain of searches that waited for each other."""

    def __init__(self, keys, deleted=()):
        self._root, self.context = "/", SimpleNamespace(now=lambda: 0)
        self._rows = [Row(ID, key, Kind.MARKER if key in deleted else Kind.VERSION) for key in sorted(keys)]
        self._places = [Position(self.path(row.key).encode(), ID) for row in self._rows]
        self.rounds = self.searches = 0

    async def can_thin_out(self, delimiter):
        return False

    async def page(self, key, *, prefix=False, after=None, limit=1000, **_):
        depth, self.searches = self.rounds + 1, self.searches + 1
        await asyncio.sleep(0)
        self.rounds = max(self.rounds, depth)
        start, limit = bisect_right(self._places, after or self.before(key)), min(limit, 1000)
        rows = [row for row in self._rows[start : start + limit + 1] if row.key.startswith(key)]
        rows = rows if prefix else [row for row in rows if row.key == key]
        return RowPage(rows[:limit], self._places[start + limit - 1] if len(rows) > limit else None)


names = st.text("01az/", min_size=1, max_size=5)


@settings(max_examples=300, deadline=None)
@given(
    st.sets(names, max_size=60),
    st.sets(names, max_size=30),
    st.text("0a/", max_size=2),
    st.sampled_from(["/", "a/", "1", "//"]),
    st.text("01az/", max_size=3),
    st.integers(1, 30),
)
def test_a_page_is_what_a_plain_scan_gives(live, deleted, prefix, delimiter, after, limit):
    def page(kind):
        keys = kind(MemoryTable(live | deleted, deleted), prefix)
        return asyncio.run(list_page(keys, current_version, prefix, delimiter, after, limit))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scouting, "MAX_SEARCH_LIMIT", 3)
        patch.setattr(scouting, "_WORTH_GUESSING", 1)
        patch.setattr(scouting, "_SHORT_PAGE", 2)
        assert page(Scout) == page(Scan)


CHANCE = random.Random(0)
WORDS = "audio backup build cache data docs export home images index logs media misc photos raw src tmp users video web"


@pytest.mark.parametrize(
    ("folders", "keys_in_each", "most_rounds"),
    [
        ([f"{number:02}" for number in range(20)], 200, 3),
        ([f"folder-{number}" for number in range(20)], 200, 4),
        ([f"day=2026-01-{number:02}" for number in range(1, 32)], 1500, 6),
        (WORDS.split(), 1500, 6),
        ([str(uuid.UUID(int=CHANCE.getrandbits(128))) for _ in range(100)], 1000, 14),
        ([f"{number:03}" for number in range(900)], 1, 1),
        ([f"{number:03}" for number in range(900)], 20, 8),
    ],
    ids=["numbers", "unpadded", "dates", "words", "random", "tiny", "small"],
)
async def test_folders_take_few_rounds(folders, keys_in_each, most_rounds):
    table = MemoryTable([f"{folder}/{number}" for folder in folders for number in range(keys_in_each)])
    page = await list_page(Scout(table, ""), current_version, "", "/", "", 1000)
    assert page.folders == sorted(f"{folder}/" for folder in folders)
    assert table.rounds <= most_rounds


async def test_keys_that_follow_a_large_folder_come_in_full_pages():
    table = MemoryTable([*(f"a/{number}" for number in range(2000)), *(f"b{number}" for number in range(900))])
    assert len((await list_page(Scout(table, ""), current_version, "", "/", "", 1000)).rows) == 900
    assert table.rounds == 2


@pytest.mark.backends("grpc", if_named=("neofs",))
async def test_a_node_takes_the_guessed_places(s3, from_afar, monkeypatch):
    await for_each(s3.put, [f"p/{folder:02}/{number}" for folder in range(12) for number in range(6)] + ["p/z", "q"])
    await for_each(s3.delete, [f"p/07/{number}" for number in range(6)])
    far = await from_afar(s3)
    monkeypatch.setattr(scouting, "MAX_SEARCH_LIMIT", 13)
    monkeypatch.setattr(scouting, "_WORTH_GUESSING", 1)
    page = await far.store.lister.objects(await far.bucket(), "p/", "/", "", 1000)
    assert page.folders == [f"p/{folder:02}/" for folder in range(12) if folder != 7]
    assert [row.key for row in page.rows] == ["p/z"]
