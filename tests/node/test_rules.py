"""The node refuses what a real one refuses, and objects live and die as they do there."""

import os
import random

import pytest

from s3gw.neofs.backend import Span
from s3gw.neofs.errors import (
    ContainerNotFound,
    NameTaken,
    ObjectLocked,
    ObjectNotFound,
    ObjectRemoved,
    OutOfRange,
    Refused,
)
from s3gw.neofs.pb import object_pb2
from s3gw.node.engine import LockOnIrregular
from s3gw.node.refusals import ContainerLocked
from tests.node.kit import ASSOCIATE, EXPIRATION, KEY, Shelf, carrying, chained, new_container, new_header, oid, sign

SOME_ID = b"\7" * 32


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda h: h.attributes.add(key="a", value=""), "missing value"),
        (lambda h: h.attributes.add(key="", value="a"), "missing key"),
        (lambda h: h.attributes.add(key="Nonce", value="again"), "duplication"),
        (lambda h: h.attributes.add(key="a", value="b\0"), "zero byte"),
        (lambda h: h.attributes.add(key="a\0", value="b"), "zero byte"),
        (lambda h: h.attributes.add(key="a", value="x" * 16384), "header length"),
        (lambda h: h.attributes.add(key=EXPIRATION, value="soon"), "expiration"),
        (lambda h: h.attributes.add(key=EXPIRATION, value=str(1 << 64)), "expiration"),
        (lambda h: h.attributes.add(key=EXPIRATION, value="0"), "has expired"),
        (lambda h: h.attributes.add(key=ASSOCIATE, value="nothing"), "associated"),
        (lambda h: h.attributes.add(key="__NEOFS__EC_PART_IDX", value="0"), "EC attributes"),
        (lambda h: setattr(h.version, "minor", 17), "invalid version"),
        (lambda h: setattr(h, "object_type", object_pb2.STORAGE_GROUP), "object type"),
        (lambda h: setattr(h, "object_type", object_pb2.TOMBSTONE), "has payload"),
        (lambda h: setattr(h, "object_type", object_pb2.LINK), "first object"),
        (lambda h: setattr(h, "payload_length", 5), "wrong payload size"),
        (lambda h: setattr(h, "payload_length", (1 << 64) - 1), "length is unknown"),
        (lambda h: h.ClearField("payload_hash"), "SHA-256"),
        (lambda h: h.ClearField("owner_id"), "owner"),
        (lambda h: setattr(h.split.first, "value", SOME_ID), "previous"),
        (lambda h: setattr(h.split.previous, "value", b"short"), "previous ID"),
        (lambda h: setattr(h.split, "split_id", bytes(16)), "obsolete"),
        (lambda h: setattr(h.split.parent_signature, "key", b"k"), "without a parent header"),
        (lambda h: setattr(h.split.parent_header, "creation_epoch", 1), "invalid version"),
    ],
)
async def test_a_malformed_object_is_refused_and_leaves_nothing(shelf, spoil, message):
    header = new_header(shelf.id, b"data")
    spoil(header)
    with pytest.raises(Refused, match=message):
        await shelf.node.put(sign(header), b"data")
    assert await shelf.everything() == set()


async def test_a_payload_may_be_as_large_as_the_limit_and_no_larger(open_shelf):
    shelf = await open_shelf(max_object_size=10)
    await shelf.put(bytes(10))
    with pytest.raises(Refused, match="greater than the limit"):
        await shelf.put(bytes(11))


async def test_headers_nest_two_deep(shelf):
    twice = new_header(shelf.id, parent_header=new_header(shelf.id))
    await shelf.put(parent_header=twice)
    with pytest.raises(Refused, match="nesting"):
        await shelf.put(parent_header=new_header(shelf.id, parent_header=twice))


@pytest.mark.parametrize("size", [0, 10, 200_000])
async def test_a_put_can_be_repeated_until_the_object_is_removed(shelf, clock, size):
    payload = os.urandom(size)
    signed = sign(new_header(shelf.id, payload))
    await shelf.node.put(signed, payload)
    await shelf.node.put(signed, payload)
    assert await shelf.everything() == {signed.id}

    await shelf.remove(signed.id, until=3)
    await shelf.remove(signed.id, until=2)
    clock.pass_epochs(2)
    with pytest.raises(ObjectRemoved):
        await shelf.get(signed.id)
    with pytest.raises(ObjectRemoved):
        await shelf.node.put(signed, payload)

    clock.pass_epochs(1)
    with pytest.raises(ObjectNotFound, match="not found"):
        await shelf.get(signed.id)
    await shelf.node.put(signed, payload)
    await shelf.engine.collect_garbage()
    assert await shelf.get(signed.id) == payload


async def test_what_a_tombstone_cannot_remove(shelf):
    with pytest.raises(ObjectNotFound):
        await shelf.remove(SOME_ID)
    pieces = await shelf.pieces(b"a", b"b")
    parent = await shelf.link(pieces, b"ab")
    link = shelf.engine.head(shelf.id, parent)[0].link
    for target in (link, await shelf.lock(SOME_ID), await shelf.remove(await shelf.put())):
        with pytest.raises(Refused, match="tombstone target is"):
            await shelf.remove(target)
    for piece, _ in pieces:
        with pytest.raises(Refused, match="found link"):
            await shelf.remove(piece)
    assert await shelf.get(parent) == b"ab"


@pytest.mark.parametrize(
    ("attribute", "value"), [(EXPIRATION, "9"), (ASSOCIATE, "US517G5965aydkZ46HS38QLi7UQiSojurfbQfKCELFx")]
)
@pytest.mark.parametrize("kind", [object_pb2.TOMBSTONE, object_pb2.LOCK])
async def test_a_tombstone_or_lock_needs_both_a_target_and_an_end(shelf, kind, attribute, value):
    with pytest.raises(Refused, match=r"zero associated|missing expiration"):
        await shelf.node.put(sign(new_header(shelf.id, b"", {attribute: value}, kind)), b"")


async def test_an_object_lives_through_its_last_epoch(shelf, clock):
    object_id = await shelf.put(b"x", {EXPIRATION: "2", "FilePath": "/a"})
    lasting = await shelf.put(b"y", {EXPIRATION: str((1 << 64) - 1)})
    clock.pass_epochs(1)
    assert await shelf.values() == ["/a"]
    clock.pass_epochs(1)
    assert await shelf.values() == []
    with pytest.raises(ObjectNotFound):
        await shelf.get(object_id)
    assert await shelf.get(lasting) == b"y"


async def test_a_lock_holds_off_removal_and_expiry_until_it_ends(shelf, clock):
    expiring, lasting = await shelf.put(b"x", {EXPIRATION: "1"}), await shelf.put(b"y")
    for target in (expiring, lasting):
        await shelf.lock(target, until=4)
        await shelf.lock(target, until=2)
    clock.pass_epochs(3)
    await shelf.engine.collect_garbage()
    assert await shelf.get(expiring) == b"x"
    with pytest.raises(ObjectLocked):
        await shelf.remove(lasting)
    clock.pass_epochs(1)
    assert await shelf.everything() == {lasting}
    await shelf.remove(lasting)


async def test_a_lock_may_come_before_its_target_but_not_after_its_removal(shelf):
    signed = sign(new_header(shelf.id))
    lock = await shelf.lock(signed.id)
    await shelf.node.put(signed, b"")
    with pytest.raises(ObjectLocked):
        await shelf.remove(signed.id)
    with pytest.raises(LockOnIrregular):
        await shelf.lock(lock)
    await shelf.remove(removed := await shelf.put())
    with pytest.raises(ObjectRemoved):
        await shelf.lock(removed)


async def test_a_link_must_list_one_true_chain(shelf):
    a, b, c = await shelf.pieces(b"a", b"b", b"c")
    _, foreign = await shelf.pieces(b"x", b"y")
    for children, message in [
        ([a, c], "previous"),
        ([b, c], "first"),
        ([a, foreign], "first"),
        ([a, (b[0], 2)], "size differs"),
        ([a, (SOME_ID, 1)], "not found"),
    ]:
        with pytest.raises(Refused, match=message):
            await shelf.link(children, b"ab")
    assert len(await shelf.everything()) == 5


async def test_every_range_of_a_nested_object(shelf):
    rng = random.Random(1)
    parts = [[rng.randbytes(rng.choice([0, 1, 900, 70_000])) for _ in range(rng.randint(1, 3))] for _ in range(80)]
    whole = b"".join(map(b"".join, parts))
    parent, _ = await shelf.nested(parts)
    assert await shelf.get(parent) == whole
    for _ in range(200):
        start = rng.randrange(len(whole))
        stop = min(len(whole), start + rng.choice([1, 1000, 200_000]))
        assert await shelf.get(parent, Span(start, stop - start)) == whole[start:stop]
    with pytest.raises(OutOfRange):
        await shelf.get(parent, Span(len(whole) - 1, 2))


async def test_one_tombstone_removes_a_nested_object_and_its_abandoned_branches(shelf):
    parent, pieces = await shelf.nested([[b"a", b"b"], [b"c"]])
    await shelf.put(b"stray", first=oid(pieces[0]), previous=oid(pieces[0]))
    tombstone = await shelf.remove(parent)
    assert await shelf.everything() == {tombstone}


async def test_an_expired_parent_takes_its_pieces_along(shelf, clock):
    await shelf.nested([[b"a", b"b"], [b"c"]], {EXPIRATION: "1"})
    clock.pass_epochs(1)
    await shelf.engine.collect_garbage()
    assert await shelf.everything() == set()


async def test_two_parents_over_the_same_pieces_die_together(shelf):
    pieces = await shelf.pieces(b"a", b"b")
    first, second = await shelf.link(pieces, b"ab"), await shelf.link(pieces, b"ab")
    await shelf.remove(first)
    with pytest.raises(ObjectNotFound):
        await shelf.get(second)
    await shelf.engine.collect_garbage()
    await shelf.engine.collect_garbage()
    assert len(await shelf.everything()) == 1


async def test_a_locked_piece_outlives_its_parent_only_as_long_as_its_lock(shelf, clock):
    parent, pieces = await shelf.nested([[b"a", b"b"]])
    await shelf.lock(pieces[1], until=2)
    await shelf.remove(parent, until=2)
    await shelf.engine.collect_garbage()
    assert await shelf.get(pieces[1]) == b"b"
    clock.pass_epochs(2)
    assert await shelf.everything() == set()


async def test_a_last_piece_publishes_its_parent_without_a_link(shelf):
    pieces = await shelf.pieces(b"ab", b"", b"cd")
    parent = sign(new_header(shelf.id, b"abcdef", {"FilePath": "/big"}))
    last = await shelf.put(b"ef", **chained(shelf.id, pieces), **carrying(parent))
    assert await shelf.values() == ["/big"]
    assert await shelf.get(parent.id, Span(1, 4)) == b"bcde"
    await shelf.remove(last)
    assert await shelf.values() == []
    await shelf.engine.collect_garbage()
    assert await shelf.get(pieces[0][0]) == b"ab"


async def test_the_node_cuts_a_stream_and_drops_the_pieces_of_a_broken_or_repeated_one(open_shelf):
    shelf = await open_shelf(max_object_size=1000)
    draft = new_header(shelf.id)

    async def stream(broken=False):
        for number in range(5):
            yield bytes([number]) * 700
        if broken:
            raise ConnectionResetError

    with pytest.raises(ConnectionResetError):
        await shelf.node.cut(draft, KEY, stream(broken=True))
    assert await shelf.everything() == set()

    parent = await shelf.node.cut(draft, KEY, stream())
    stored = await shelf.everything()
    assert await shelf.node.cut(draft, KEY, stream()) == parent
    await shelf.engine.collect_garbage()
    assert await shelf.everything() == stored
    assert await shelf.get(parent) == b"".join([chunk async for chunk in stream()])


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({}, "at least one attribute"),
        ({"Name": ""}, "empty"),
        ({"Timestamp": "noon"}, "Unix time"),
        ({"__NEOFS__DISABLE_HOMOMORPHIC_HASHING": "true"}, "not allowed"),
        ({"__NEOFS__NAME": "a.b"}, "parent domains"),
        ({"__NEOFS__NAME": "a", "__NEOFS__ZONE": "other"}, "parent domains"),
        ({"__NEOFS__NAME": "Upper"}, "name format"),
        ({"__NEOFS__NAME": "a" * 64}, "name format"),
    ],
)
async def test_a_malformed_container_is_refused(shelf, attributes, message):
    with pytest.raises(Refused, match=message):
        await shelf.node.create_container(new_container(attributes))


async def test_a_name_is_free_again_after_a_delete_but_an_id_never_is(shelf):
    node, message = shelf.node, new_container({"__NEOFS__NAME": "photos"})
    container = await node.create_container(message)
    assert await node.create_container(message) == container
    with pytest.raises(NameTaken):
        await node.create_container(new_container({"__NEOFS__NAME": "photos"}))
    signed = sign(new_header(container))
    await node.put(signed, b"")
    assert await Shelf(node, container).values() == []
    await node.delete_container(container)
    with pytest.raises(ContainerNotFound):
        node.head(container, signed.id)
    with pytest.raises(ContainerNotFound):
        await node.put(signed, b"")
    with pytest.raises(ContainerNotFound):
        await Shelf(node, container).values()
    with pytest.raises(Refused, match="previously deleted"):
        await node.create_container(message)
    await node.create_container(new_container({"__NEOFS__NAME": "photos"}))


async def test_a_locked_container_stays_until_its_time(shelf, clock):
    container = await shelf.node.create_container(new_container({"__NEOFS__LOCK_UNTIL": str(int(clock.now) + 30)}))
    with pytest.raises(ContainerLocked):
        await shelf.node.delete_container(container)
    clock.pass_epochs(1)
    await shelf.node.delete_container(container)


async def test_an_erasure_coded_container_takes_no_signed_payload(shelf):
    message = new_container()
    message.placement_policy.ClearField("replicas")
    message.placement_policy.ec_rules.add(data_part_num=2, parity_part_num=1)
    with pytest.raises(Refused, match="missing EC part info"):
        await shelf.node.put(sign(new_header(await shelf.node.create_container(message))), b"")
