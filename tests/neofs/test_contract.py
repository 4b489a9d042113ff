"""What `Backend` promises, checked on every kind of backend. The real node sets the rules."""

import asyncio
import os
import random
from dataclasses import replace
from hashlib import sha256

import pytest

from s3gw.neofs import errors
from s3gw.neofs.backend import (
    OBJECT_TYPE,
    PAYLOAD_HASH,
    PAYLOAD_LENGTH,
    Linking,
    Payload,
    Piece,
    Position,
    Query,
    Span,
)
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from tests.support.objects import find, parent_for, path, read, unique_name, write_chain, write_split
from tests.support.sites import KINDS

pytestmark = pytest.mark.backends(*KINDS)

UNKNOWN = bytes(range(1, 33))
LAST_ID = b"\xff" * 32
HOUR = 3600


def needs(container, *linkings):
    if container.linking not in linkings:
        pytest.skip(f"does not apply where linking is {container.linking.name}")


def own_attributes(header):
    return {key: value for key, value in header.attributes.items() if not key.startswith(("__NEOFS__", "__SYSTEM__"))}


async def values(backend, cid, query):
    return [columns[0] for _, columns in (await backend.search(cid, query)).hits]


async def put_paths(backend, cid, names):
    return await asyncio.gather(*[backend.put(cid, path(name)) for name in names])


async def assert_gone(backend, cid, *object_ids):
    for object_id in object_ids:
        with pytest.raises(errors.ObjectNotFound):
            await read(backend, cid, object_id)


async def test_network_describes_itself(backend):
    network = await backend.network()
    assert network.epoch >= 0
    assert network.epoch_seconds > 0
    assert network.max_object_size >= 1 << 20


class TestContainers:
    async def test_many_are_made_and_deleted_at_once(self, backend):
        made = await asyncio.gather(*(backend.create_container(unique_name(), {"A": "1"}) for _ in range(32)))
        assert sorted(await backend.containers()) == sorted(container.id for container in made)
        await asyncio.gather(*(backend.delete_container(container.id) for container in made))
        assert not await backend.containers()

    async def test_life_cycle(self, site, backend):
        other, name = await site.open(), unique_name()
        assert not await backend.containers()
        created = await backend.create_container(name, {"Name": "ünï.code", "B": "2"})
        assert list(await other.containers()) == [created.id]
        assert await other.container(created.id) == created
        assert created.owner == backend.owner
        assert own_attributes(created) == {"Name": "ünï.code", "B": "2"}
        object_id = await backend.put(created.id, path("/a"))

        await backend.delete_container(created.id)
        assert not await other.containers()
        for call in (other.container, other.delete_container):
            with pytest.raises(errors.ContainerNotFound):
                await call(created.id)
        with pytest.raises((errors.ContainerNotFound, errors.ObjectNotFound)):
            await read(other, created.id, object_id)
        assert (await backend.create_container(name, {})).id != created.id

    async def test_names_are_unique_across_owners(self, site, backend):
        name = unique_name()
        await backend.create_container(name, {})
        for rival in (backend, await site.open(Account(PrivateKey.generate()))):
            with pytest.raises(errors.NameTaken):
                await rival.create_container(name, {})

    async def test_a_dotted_name_is_refused(self, backend):
        with pytest.raises(errors.Refused):
            await backend.create_container(f"{unique_name()}.example", {})

    async def test_a_bad_policy_is_refused(self, backend):
        with pytest.raises(errors.Refused, match="placement policy"):
            await backend.create_container(unique_name(), {}, "REP many")
        assert not await backend.containers()

    async def test_an_unknown_container_is_named_as_such(self, backend):
        for call in (backend.put(UNKNOWN, path("/a")), find(backend, UNKNOWN, "A"), backend.head(UNKNOWN, UNKNOWN)):
            with pytest.raises(errors.ContainerNotFound):
                await call

    async def test_strangers_are_kept_out(self, site, backend, cid):
        object_id = await backend.put(cid, path("/a"), Payload.of(b"private"))
        stranger = await site.open(Account(PrivateKey.generate()))
        for call in (
            lambda: read(stranger, cid, object_id),
            lambda: stranger.head(cid, object_id),
            lambda: find(stranger, cid, "FilePath"),
            lambda: stranger.put(cid, path("/b"), Payload.of(bytes(6 << 20))),
            lambda: stranger.remove(cid, object_id, {}, HOUR),
            lambda: stranger.delete_container(cid),
        ):
            with pytest.raises(errors.AccessDenied):
                await call()
        assert await find(backend, cid, "FilePath") == [object_id]


class TestObjects:
    @pytest.mark.parametrize("size", [0, 1, 1 << 20, (5 << 20) + 1])
    async def test_round_trip(self, site, backend, cid, size):
        data, attributes = os.urandom(size), path("/ünï/çode \n😀", Z="last", A="first")
        object_id = await backend.put(cid, attributes, Payload.of(data))
        other = await site.open()
        header = await other.head(cid, object_id)
        assert (header.id, header.size, header.sha256) == (object_id, size, sha256(data).digest())
        assert list(own_attributes(header).items()) == list(attributes.items())
        assert await read(other, cid, object_id) == data

    async def test_spans(self, backend, cid):
        data = os.urandom(700_000)
        object_id = await backend.put(cid, path("/a"), Payload.of(data))
        for offset, length in [(0, 1), (699_999, 1), (0, 700_000), (1, 699_999), (262_143, 300_000)]:
            assert await read(backend, cid, object_id, Span(offset, length)) == data[offset : offset + length]
        for span in (Span(700_000, 1), Span(0, 700_001), Span(699_999, 2), Span(2**40, 5)):
            with pytest.raises(errors.OutOfRange):
                await read(backend, cid, object_id, span)

    async def test_a_read_can_be_left_half_way(self, backend, cid):
        data = os.urandom(8 << 20)
        object_id = await backend.put(cid, path("/a"), Payload.of(data))
        stream = backend.get(cid, object_id)
        assert data.startswith(await anext(stream))
        assert await read(backend, cid, object_id) == data
        await stream.aclose()

    async def test_an_unknown_object_is_named_as_such(self, backend, cid):
        for call in (
            backend.head(cid, UNKNOWN),
            read(backend, cid, UNKNOWN),
            read(backend, cid, UNKNOWN, Span(0, 1)),
            backend.remove(cid, UNKNOWN, {}, HOUR),
        ):
            with pytest.raises(errors.ObjectNotFound):
                await call

    async def test_an_empty_attribute_is_refused(self, backend, cid):
        with pytest.raises(errors.Refused):
            await backend.put(cid, path("/a", Empty=""), Payload.of(b"x"))
        assert not await find(backend, cid, "FilePath")

    async def test_a_rootless_object_is_found_read_and_removed(self, backend, cid):
        object_id = await backend.put(cid, path("/note"), Payload.of(b"note"), root=False)
        assert await find(backend, cid, "FilePath") == [object_id]
        assert await read(backend, cid, object_id) == b"note"
        assert await read(backend, cid, object_id, Span(1, 2)) == b"ot"
        await backend.remove(cid, object_id, {}, HOUR)
        assert not await find(backend, cid, "FilePath")

    async def test_patch_is_there_exactly_when_announced(self, backend, cid):
        original = await backend.put(cid, path("/a", Old="1"), Payload.of(b"0123456789"))
        attributes = path("/a")
        call = backend.patch(cid, original, Span(2, 3), b"xxx", attributes)
        if not (await backend.network()).can_patch:
            with pytest.raises(errors.Refused):
                await call
            return
        patched = await call
        assert await read(backend, cid, patched) == b"01xxx56789"
        assert own_attributes(await backend.head(cid, patched)) == attributes
        assert await read(backend, cid, original) == b"0123456789"


class TestSearch:
    async def test_columns(self, backend, cid):
        object_id = await backend.put(cid, path("/a", Tag="007"), Payload.of(b"abc"))
        query = Query(("FilePath", "Absent", "Tag", PAYLOAD_LENGTH, PAYLOAD_HASH, OBJECT_TYPE), "/a")
        page = await backend.search(cid, query)
        row = ["/a", "", "007", "3", sha256(b"abc").hexdigest(), "REGULAR"]
        assert [(found, list(columns)) for found, columns in page.hits] == [(object_id, row)]
        assert (page.more, page.complete) == (False, True)

    async def test_equality_and_prefix(self, backend, cid):
        await put_paths(backend, cid, ["/a", "/a/b", "/ab", "/b"])
        await backend.put(cid, {"Other": "/a"})
        assert await values(backend, cid, Query(("FilePath",), "/a")) == ["/a"]
        assert await values(backend, cid, Query(("FilePath",), "/a", prefix=True)) == ["/a", "/a/b", "/ab"]
        assert await values(backend, cid, Query(("FilePath",), "", prefix=True)) == ["/a", "/a/b", "/ab", "/b"]
        assert await values(backend, cid, Query(("FilePath",), "/c", prefix=True)) == []

    @pytest.mark.parametrize("limit", [1, 4, 1000])
    async def test_pages_are_ordered_by_bytes_and_then_by_id(self, backend, cid, limit):
        names = ["10", "9", "09", "-1", "a", "a", "a", "a b", "a\x01", "a/", "B", "é", "\uffee", "😀"]
        expected = sorted(zip([name.encode() for name in names], await put_paths(backend, cid, names), strict=True))
        seen, more = [], True
        while more:
            after = Position(*seen[-1]) if seen else None
            page = await backend.search(cid, Query(("FilePath",), "", True, after, limit))
            assert 0 < len(page.hits) <= limit
            seen += [(columns[0].encode(), found) for found, columns in page.hits]
            more = page.more
        assert seen == expected

    async def test_pages_of_one_value(self, backend, cid):
        ids = sorted(await put_paths(backend, cid, ["/a"] * 5))
        await put_paths(backend, cid, ["/a0"])
        page = await backend.search(cid, Query(("FilePath",), "/a", after=Position(b"/a", ids[1]), limit=2))
        assert ([found for found, _ in page.hits], page.more) == (ids[2:4], True)
        page = await backend.search(cid, Query(("FilePath",), "/a", after=Position(b"/a", ids[3]), limit=2))
        assert ([found for found, _ in page.hits], page.more) == (ids[4:], False)

    async def test_seeking(self, backend, cid):
        await put_paths(backend, cid, ["/a", "/d/1", "/d/😀", "/e"])
        for after, expected in [
            (Position(b"/a", bytes(32)), ["/a", "/d/1", "/d/😀", "/e"]),
            (Position(b"/a", LAST_ID), ["/d/1", "/d/😀", "/e"]),
            (Position(b"/d/\xff", LAST_ID), ["/e"]),
            (Position(b"/z", LAST_ID), []),
        ]:
            assert await values(backend, cid, Query(("FilePath",), "/", True, after)) == expected

    async def test_sees_what_another_backend_has_just_written(self, site, backend, cid):
        other, written = await site.open(), []
        for number in range(4):
            written.append(await backend.put(cid, path(f"/{number}")))
            assert await find(other, cid, "FilePath", "/") == written


class TestRemoval:
    async def test_a_tombstone_takes_the_place_of_its_target(self, site, backend, cid):
        object_id = await backend.put(cid, path("/a"), Payload.of(b"x"))
        await backend.remove(cid, object_id, {"FilePath": "/a", "Row": "removal"}, HOUR)
        other = await site.open()
        page = await other.search(cid, Query(("FilePath", "Row", OBJECT_TYPE), "/a"))
        assert [list(columns) for _, columns in page.hits] == [["/a", "removal", "TOMBSTONE"]]
        for call in (read(other, cid, object_id), other.head(cid, object_id)):
            with pytest.raises(errors.ObjectRemoved):
                await call

    async def test_removing_twice_succeeds(self, site, backend, cid):
        object_id = await backend.put(cid, path("/a"))
        await backend.remove(cid, object_id, {}, HOUR)
        await backend.remove(cid, object_id, {}, HOUR)
        await (await site.open()).remove(cid, object_id, {"Again": "1"}, 2 * HOUR)
        await assert_gone(backend, cid, object_id)

    async def test_a_removed_id_cannot_return(self, backend, container, cid):
        needs(container, Linking.NESTED, Linking.FLAT)
        chain = await write_chain(backend, cid, [b"a", b"b"])
        parent = await parent_for(backend, b"ab")
        await backend.remove(cid, await backend.link(cid, [chain], parent, {}), {}, HOUR)
        with pytest.raises(errors.Refused):
            await backend.link(cid, [chain], parent, {})
        assert not await find(backend, cid, "FilePath")

    async def test_a_lock_prevents_removal(self, backend, cid):
        object_id = await backend.put(cid, path("/a"), Payload.of(b"kept"))
        await backend.lock(cid, object_id, HOUR)
        await backend.lock(cid, object_id, HOUR)
        with pytest.raises(errors.ObjectLocked):
            await backend.remove(cid, object_id, {}, HOUR)
        assert await read(backend, cid, object_id) == b"kept"

    async def test_a_removed_object_cannot_be_locked(self, backend, cid):
        object_id = await backend.put(cid, path("/a"))
        await backend.remove(cid, object_id, {}, HOUR)
        with pytest.raises(errors.ObjectNotFound):
            await backend.lock(cid, object_id, HOUR)


class TestChains:
    @pytest.fixture
    def parts(self, container):
        """As many chains as this container can link, with empty pieces and an empty chain among them."""
        several = [[os.urandom(300_000), b"", os.urandom(70_000)], [b""], [os.urandom(1)], [os.urandom(9), b"end"]]
        return several[:1] if container.linking is Linking.FLAT else several

    async def test_pieces_are_found_read_and_removed_until_linked(self, backend, cid):
        pieces = [b"same", b"same", b"", b"last"]
        chain = await write_chain(backend, cid, pieces, {"Upload": "17"})
        assert [piece.size for piece in chain.pieces] == [4, 4, 0, 4]
        assert await find(backend, cid, "Upload", "17") == sorted({piece.id for piece in chain.pieces})
        assert len({piece.id for piece in chain.pieces}) == 4
        assert [await read(backend, cid, piece.id) for piece in chain.pieces] == pieces
        for piece in chain.pieces:
            await backend.remove(cid, piece.id, {}, HOUR)
        assert not await find(backend, cid, "Upload")

    async def test_equal_chains_share_no_piece(self, backend, cid):
        first, _, _ = await write_split(backend, cid, [[b"a", b"b"]])
        second, _, _ = await write_split(backend, cid, [[b"a", b"b"]])
        await backend.remove(cid, first, {}, HOUR)
        assert await read(backend, cid, second) == b"ab"

    @pytest.mark.parametrize("pieces", [[b"only"], [b""], [b"ab", b"c", b"def"]], ids=["one", "empty", "three"])
    async def test_one_chain(self, site, backend, cid, pieces):
        chain, data = await write_chain(backend, cid, pieces), b"".join(pieces)
        parent = await parent_for(backend, data)
        assert not await find(backend, cid, "FilePath")
        object_id = await backend.link(cid, [chain], parent, {"Joint": "j"})
        other = await site.open()
        header = await other.head(cid, object_id)
        assert (header.size, header.sha256, own_attributes(header)) == (len(data), parent.sha256, parent.attributes)
        assert await read(other, cid, object_id) == data
        page = await other.search(cid, Query(("FilePath", PAYLOAD_LENGTH), "/big"))
        assert [(found, list(columns)) for found, columns in page.hits] == [(object_id, ["/big", str(len(data))])]
        assert not await find(other, cid, "Joint")

    async def test_a_linked_object_is_read_whole_and_in_spans(self, backend, cid, parts):
        object_id, data, _ = await write_split(backend, cid, parts)
        assert await find(backend, cid, "FilePath") == [object_id]
        assert await read(backend, cid, object_id) == data
        edges = [0, 1, 299_999, 300_000, 300_001, 369_999, 370_000, len(data) - 1, len(data)]
        spans = [Span(start, end - start) for start in edges for end in edges if start < end]
        for offset, length in random.Random(1).sample(spans, 16):
            assert await read(backend, cid, object_id, Span(offset, length)) == data[offset : offset + length]
        with pytest.raises(errors.OutOfRange):
            await read(backend, cid, object_id, Span(1, len(data)))

    async def test_a_repeated_link_yields_the_same_objects(self, site, backend, container, cid, parts):
        needs(container, Linking.NESTED, Linking.FLAT)
        chains = [await write_chain(backend, cid, pieces) for pieces in parts]
        parent = await parent_for(backend, b"".join(map(b"".join, parts)))
        object_id = await backend.link(cid, chains, parent, {"Joint": "j"})
        joints = await find(backend, cid, "Joint")
        assert await (await site.open()).link(cid, chains, parent, {"Joint": "j"}) == object_id
        assert await find(backend, cid, "FilePath") == [object_id]
        assert await find(backend, cid, "Joint") == joints
        assert len(joints) == (len(chains) if len(chains) > 1 else 0)

    async def test_removing_the_parent(self, backend, container, cid, parts):
        object_id, _, chains = await write_split(backend, cid, parts)
        await read(backend, cid, object_id, Span(0, 5))
        await backend.remove(cid, object_id, {}, HOUR)
        await assert_gone(backend, cid, object_id)
        with pytest.raises(errors.ObjectNotFound):
            await read(backend, cid, object_id, Span(0, 5))
        assert not await find(backend, cid, "FilePath")
        assert not await find(backend, cid, "Joint")
        pieces = sorted(piece.id for chain in chains for piece in chain.pieces)
        assert await find(backend, cid, "Upload") == (pieces if container.linking is Linking.COPY else [])

    async def test_a_lock_covers_all_that_an_object_is_made_of(self, backend, container, cid, parts):
        object_id, data, chains = await write_split(backend, cid, parts)
        await backend.lock(cid, object_id, HOUR)
        targets = [object_id, *await find(backend, cid, "Joint")]
        if container.linking is not Linking.COPY:
            targets += [piece.id for chain in chains for piece in chain.pieces]
        for target in targets:
            with pytest.raises(errors.Refused):
                await backend.remove(cid, target, {}, HOUR)
        assert await read(backend, cid, object_id) == data

    async def test_a_failed_join_can_be_cleaned_up(self, backend, container, cid):
        needs(container, Linking.NESTED, Linking.COPY)
        chains = [await write_chain(backend, cid, [b"a", b"b"]) for _ in range(4)]
        broken = replace(chains[2], pieces=(chains[2].pieces[0], Piece(UNKNOWN, 1)))
        with pytest.raises(errors.Refused):
            await backend.link(
                cid, [*chains[:2], broken, chains[3]], await parent_for(backend, b"ab" * 4), {"Joint": "j"}
            )
        assert not await find(backend, cid, "FilePath")

        joints = await find(backend, cid, "Joint", "j", prefix=False)
        assert len(joints) == (3 if container.linking is Linking.NESTED else 0)
        for joint in joints:
            await backend.remove(cid, joint, {}, HOUR)
        for piece in await find(backend, cid, "Upload"):
            await backend.remove(cid, piece, {}, HOUR)
        assert not await find(backend, cid, "Joint")
        await assert_gone(backend, cid, *(piece.id for chain in chains for piece in chain.pieces))

    async def test_many_chains(self, backend, container, cid):
        needs(container, Linking.NESTED, Linking.COPY)
        object_id, data, _ = await write_split(backend, cid, [[b"%03d" % number] for number in range(70)])
        assert await read(backend, cid, object_id) == data
        assert await read(backend, cid, object_id, Span(100, 50)) == data[100:150]
