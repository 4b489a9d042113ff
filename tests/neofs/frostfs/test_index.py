import asyncio
import os

import pytest

from s3gw.neofs.backend import Position, Query
from s3gw.neofs.errors import ObjectNotFound, ObjectRemoved, Unavailable
from s3gw.neofs.frostfs.index import MIN_SNAPSHOT, Index

CONTAINER = b"c" * 32
LAST_ID = b"\xff" * 32


class Network:
    """Objects with a path, and no header cache: every `fields` is a Head."""

    def __init__(self, paths=()):
        self.paths = {}
        self.searches = self.heads = 0
        self.now = 0.0
        self.unreachable = set()
        self.after_search = []
        self.index = Index(self, 10_000, lambda: self.now)
        for path in paths:
            self.add(path)

    def add(self, path):
        self.paths[object_id := os.urandom(32)] = path
        return object_id

    def drop(self, path):
        (object_id,) = (object_id for object_id, known in self.paths.items() if known == path)
        del self.paths[object_id]
        return object_id

    async def find(self, container, attribute, value, prefix):
        self.searches += 1
        found = {key for key, path in self.paths.items() if (path.startswith(value) if prefix else path == value)}
        if self.after_search:
            self.after_search.pop(0)()
        await asyncio.sleep(0)
        return found

    async def fields(self, container, object_id):
        self.heads += 1
        if object_id in self.unreachable:
            raise ObjectNotFound
        if object_id not in self.paths:
            raise ObjectRemoved
        return {"Path": self.paths[object_id]}

    async def page(self, value="", after=None, limit=1000, prefix=True):
        position = None if after is None else Position(after.encode(), LAST_ID)
        return await self.index.search(CONTAINER, Query(("Path", "Absent"), value, prefix, position, limit))

    async def names(self, *args, **kwargs):
        return [values[0] for _, values in (await self.page(*args, **kwargs)).hits]


def numbered(count, prefix=""):
    return [f"{prefix}{number:05}" for number in range(count)]


async def test_hits_are_ordered_by_bytes_and_then_by_id():
    network = Network(["b", "a/", "a", "a\x01", "é", "\U0001f600", "\uffff", "a", "a"])
    page = await network.page()
    assert page.hits == [
        (key, [path, ""]) for key, path in sorted(network.paths.items(), key=lambda item: (item[1].encode(), item[0]))
    ]
    assert (page.more, page.complete) == (False, True)


async def test_paging_through_a_large_bucket_searches_once():
    network = Network(numbered(3000))
    seen = await network.names(limit=100)
    while len(seen) < 3000:
        seen += await network.names(after=seen[-1], limit=100)
    assert (seen, network.searches) == (numbered(3000), 1)


async def test_skipping_folders_searches_once():
    network = Network(path for folder in "abc" for path in numbered(200, f"{folder}/"))
    position, firsts = None, []
    while hits := (await network.index.search(CONTAINER, Query(("Path",), "", True, position, 1))).hits:
        firsts.append(hits[0][1][0])
        position = Position(firsts[-1][:2].encode() + b"\xff", LAST_ID)
    assert (firsts, network.searches) == (["a/00000", "b/00000", "c/00000"], 1)


async def test_a_new_listing_sees_every_write_and_reads_only_new_headers():
    network = Network(numbered(1000))
    await network.page(limit=1)
    network.add("0")
    network.drop("00000")
    network.heads = 0
    assert await network.names(limit=2) == ["0", "00001"]
    assert network.heads == 1 + 2


@pytest.mark.parametrize("reason", ["small", "old", "served to its end", "exact", "forgotten"])
async def test_a_position_alone_does_not_bring_a_snapshot(reason):
    exact = reason == "exact"
    network = Network(["k"] * 1000 if exact else numbered(MIN_SNAPSHOT if reason == "small" else 1000, "k"))
    await network.page("k", limit=1, prefix=not exact)
    if reason == "old":
        network.now += 1
    elif reason == "served to its end":
        await network.page("k", after="k00990")
    elif reason == "forgotten":
        network.index.forget(CONTAINER)
    network.paths[LAST_ID] = "k"
    page = await network.index.search(CONTAINER, Query(("Path",), "k", not exact, Position(b"k", b"\xff" * 31 + b"\0")))
    assert page.hits[0] == (LAST_ID, ["k"])


async def test_a_snapshot_has_the_writes_of_this_process():
    network = Network(numbered(1000))

    def write(path):
        network.index.note_stored(CONTAINER, network.add(path), {"Path": path})

    network.after_search.append(lambda: write("00001 during the search"))
    await network.page(limit=1)
    write("00001 later")
    network.index.note_removed(CONTAINER, [network.drop("00002")])
    assert await network.names(after="00001", limit=3) == ["00001 during the search", "00001 later", "00003"]
    assert network.searches == 1


async def test_a_key_that_is_overwritten_during_a_search_does_not_vanish():
    network = Network(["key"])
    network.after_search = [lambda: (network.drop("key"), network.add("key"))] * 3
    page = await network.page("key", prefix=False)
    assert ([object_id for object_id, _ in page.hits], page.complete) == (list(network.paths), True)


async def test_a_key_that_never_holds_still_is_an_error_and_not_an_absence():
    network = Network(["key"])
    network.after_search = [lambda: (network.drop("key"), network.add("key"))] * 100
    with pytest.raises(Unavailable):
        await network.page("key", prefix=False)


async def test_a_snapshot_whose_object_is_gone_is_made_again():
    network = Network(numbered(1000))
    await network.page(limit=1)
    network.drop("00001")
    successor = network.add("00001")
    assert (await network.page(after="00000", limit=1)).hits == [(successor, ["00001", ""])]


async def test_an_object_that_is_listed_but_unreadable_makes_the_search_incomplete():
    network = Network(["a"])
    network.unreachable.add(network.add("b"))
    page = await network.page()
    assert (len(page.hits), page.complete) == (1, False)


async def test_the_oldest_snapshot_makes_room():
    network = Network(numbered(6000, "a") + numbered(6000, "b"))
    for prefix in "ab":
        await network.page(prefix, limit=1)
    await network.page("b", after="b", limit=1)
    assert network.searches == 2
    await network.page("a", after="a", limit=1)
    assert network.searches == 3
