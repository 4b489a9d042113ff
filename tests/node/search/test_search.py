import asyncio
from itertools import pairwise

import pytest

from s3gw.neofs.errors import Refused
from s3gw.neofs.ids import to_text
from s3gw.neofs.pb.object_pb2 import (
    COMMON_PREFIX,
    NOT_PRESENT,
    NUM_GE,
    NUM_GT,
    NUM_LE,
    NUM_LT,
    STRING_EQUAL,
    STRING_NOT_EQUAL,
)
from s3gw.neofs.signed.storage import Filter
from s3gw.node.engine.records import MAX_INDEXES
from s3gw.node.search.filters import PHY, ROOT
from s3gw.node.search.paged import cursor_after
from tests.node.kit import EXPIRATION, KEY, Shelf

VALUES = ["-20", "-3", "007", "10", "9", "9", "a", "a/b", "ab", "é"]
ALL_PATHS = Filter("FilePath", COMMON_PREFIX, "/")


async def paged(shelf, filters, limit):
    hits, cursor = [], b""
    columns = [filters[0].key] if filters else []
    while True:
        page = await shelf.search(*filters, attributes=columns, cursor=cursor, limit=limit)
        assert page.hits or not cursor, "a page promised more, and there was none"
        hits += page.hits
        if not page.more:
            return hits
        cursor = cursor_after(filters[0] if filters else None, hits[-1])


@pytest.mark.parametrize("limit", [1, 2, 1000])
@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ([Filter("V", COMMON_PREFIX, "")], VALUES),
        ([Filter("V", COMMON_PREFIX, "a")], ["a", "a/b", "ab"]),
        ([Filter("V", STRING_EQUAL, "a")], ["a"]),
        ([Filter("V", STRING_EQUAL, "9")], ["9", "9"]),
        ([Filter("V", STRING_NOT_EQUAL, "9")], [value for value in VALUES if value != "9"]),
        ([Filter("V", NOT_PRESENT)], [""]),
        ([Filter("V", NUM_GE, "-20")], ["-20", "-3", "7", "9", "9", "10"]),
        ([Filter("V", NUM_GT, "-20"), Filter("V", NUM_LT, "10")], ["-3", "7", "9", "9"]),
        ([Filter("V", NUM_LE, "+7")], ["-20", "-3", "7"]),
        ([Filter("V", COMMON_PREFIX, ""), Filter("$Object:payloadLength", NUM_GE, "3")], ["-20", "007", "a/b"]),
        ([Filter("$Object:payloadLength", STRING_EQUAL, "3")], ["3"] * 3),
        ([Filter("$Object:payloadLength", STRING_NOT_EQUAL, "2")], ["0", "1", "1", "1", "3", "3", "3"]),
        ([Filter("$Object:ownerID", STRING_EQUAL, to_text(KEY.owner))], [to_text(KEY.owner)] * 11),
        ([Filter(ROOT)], ["1"] * 11),
        ([Filter("$Object:version", NOT_PRESENT)], []),
        ([Filter("Unheard of", COMMON_PREFIX, "")], []),
    ],
)
async def test_filters_order_and_paging(shelf, filters, expected, limit):
    await asyncio.gather(shelf.put(), *(shelf.put(value.encode(), {"V": value}) for value in VALUES))
    hits = await paged(shelf, filters, limit)
    assert [values[0] for _, values in hits] == expected
    assert len({object_id for object_id, _ in hits}) == len(hits)
    assert all(left[0] < right[0] for left, right in pairwise(hits) if left[1] == right[1])


async def test_root_and_phy_tell_a_parent_from_its_pieces(shelf):
    parent = await shelf.link(await shelf.pieces(b"a", b"b"), b"ab")
    assert [hit[0] for hit in await paged(shelf, [Filter(ROOT)], 1)] == [parent]
    assert {hit[0] for hit in await paged(shelf, [Filter(PHY)], 1)} == await shelf.everything() - {parent}
    assert len(await paged(shelf, [], 1)) == 4


@pytest.mark.parametrize("column", ["$Object:objectType", "$Object:version"])
async def test_columns_come_in_the_order_asked_for(shelf, column):
    object_id = await shelf.put(b"abc", {"FilePath": "/a", "Big": "x" * 12_000})
    page = await shelf.search(ALL_PATHS, attributes=["FilePath", "Absent", "Big", "$Object:payloadLength", column])
    last = "REGULAR" if column.endswith("Type") else "v2.23"
    assert page.hits == [(object_id, ["/a", "", "x" * 12_000, "3", last])]


async def test_a_built_cursor_seeks_anywhere_but_not_before_the_prefix(shelf):
    for path in ("/a/1", "/a/2", "/b"):
        await shelf.put(attributes={"FilePath": path})

    async def after(value):
        page = await shelf.search(
            ALL_PATHS, attributes=["FilePath"], cursor=b"FilePath\0%b\0%b" % (value, b"\xff" * 32)
        )
        return [values[0] for _, values in page.hits]

    assert await after(b"/a/1") == ["/a/2", "/b"]
    assert await after(b"/a/\xff") == ["/b"]
    assert await after(b"!") == []


@pytest.mark.parametrize(
    ("filters", "options", "message"),
    [
        ([], {"limit": 0}, "count"),
        ([], {"limit": 1001}, "count"),
        ([ALL_PATHS] * 9, {}, "number of filters"),
        ([ALL_PATHS], {"attributes": ["FilePath"] * 9}, "number of attributes"),
        ([ALL_PATHS], {"attributes": ["Other"]}, "filtered 1st"),
        ([], {"attributes": ["Other"]}, "filtered 1st"),
        ([Filter("$Object:objectID", STRING_EQUAL, "x")], {}, "prohibited"),
        ([Filter(ROOT, STRING_EQUAL, "1")], {}, "no match type"),
        ([Filter("a", 9, "1")], {}, "match type"),
        ([Filter("a", NUM_GT, "1.5")], {}, "decimal"),
        ([Filter("a", NUM_GT, str(1 << 256))], {}, "decimal"),
        ([ALL_PATHS], {"cursor": b"Other\0a\0" + bytes(32)}, "cursor"),
        ([ALL_PATHS], {"cursor": b"FilePath\0\0" + bytes(32)}, "cursor"),
        ([], {"cursor": b"short"}, "cursor"),
    ],
)
async def test_a_malformed_search_is_refused(shelf, filters, options, message):
    with pytest.raises(Refused, match=message):
        await shelf.search(*filters, **options)


async def test_an_index_that_one_process_makes_is_kept_up_by_another(shelf, open_node):
    other = Shelf(await open_node(), shelf.id)
    await other.put(attributes={"Upload": "early"})
    assert await shelf.values("Upload") == ["early"]
    await other.put(attributes={"Upload": "late"})
    assert await shelf.values("Upload") == ["early", "late"]


async def test_search_works_on_when_there_are_too_many_indexes(shelf):
    for number in range(MAX_INDEXES):
        await shelf.values(f"Key{number}")
    for value in ("b", "a", "c"):
        await shelf.put(attributes={"Extra": value})
    for match, value, expected in [(COMMON_PREFIX, "", "abc"), (STRING_NOT_EQUAL, "b", "ac"), (STRING_EQUAL, "b", "b")]:
        assert [values[0] for _, values in await paged(shelf, [Filter("Extra", match, value)], 1)] == list(expected)
    assert "Extra" not in shelf.engine.catalog.container(shelf.id).indexed


async def bury(shelf, count):
    """Leave one live key behind a run of removed ones."""
    doomed = await asyncio.gather(*(shelf.put(attributes={"FilePath": f"/a/{number}"}) for number in range(count)))
    await asyncio.gather(shelf.put(attributes={"FilePath": "/b"}), *map(shelf.remove, doomed))


async def test_a_long_run_of_expired_keys_hides_nothing_by_default(shelf, clock):
    await asyncio.gather(*(shelf.put(attributes={"FilePath": "/a", EXPIRATION: "1"}) for _ in range(1100)))
    await shelf.put(attributes={"FilePath": "/b"})
    clock.pass_epochs(1)
    assert await shelf.values() == ["/b"]


async def test_removed_keys_leave_the_index_at_once_by_default(shelf):
    await bury(shelf, 10)
    assert shelf.engine.catalog.db.execute("SELECT value FROM entries").fetchall() == [(b"/b",)]


async def test_with_a_step_limit_it_hides_live_keys_silently_until_a_row_matches_or_the_collector_comes(open_shelf):
    shelf = await open_shelf(search_step_limit=8)
    await bury(shelf, 10)
    for filters in ([ALL_PATHS], [ALL_PATHS, Filter(ROOT)]):
        assert await shelf.search(*filters, attributes=["FilePath"]) == ([], False, True)
    stepping_stone = await shelf.put(attributes={"FilePath": "/a/5x"})
    assert await shelf.values() == ["/a/5x", "/b"]
    await shelf.remove(stepping_stone)
    await shelf.engine.collect_garbage()
    assert await shelf.values() == ["/b"]


async def test_a_page_costs_the_same_in_a_container_ten_times_the_size(shelf):
    async def instructions(more):
        await asyncio.gather(*(shelf.put(attributes={"FilePath": f"/{number}"}) for number in range(more)))
        steps = []
        shelf.engine.catalog.db.set_progress_handler(lambda: steps.append(1), 1)
        assert (await shelf.search(ALL_PATHS, attributes=["FilePath"], limit=5)).more
        return len(steps)

    small = await instructions(30)
    assert await instructions(270) <= small
