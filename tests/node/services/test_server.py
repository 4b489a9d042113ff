"""The gRPC server: what it checks of a request, and the calls that the recorded exchanges do not cover."""

import json
import os
from contextlib import AsyncExitStack, nullcontext
from hashlib import sha256
from itertools import cycle
from operator import xor
from types import SimpleNamespace

import pytest
from grpclib.client import Channel
from grpclib.const import Cardinality, Status
from grpclib.exceptions import GRPCError

from s3gw.neofs.identity.keys import PrivateKey, owner_of_key, verify
from s3gw.neofs.pb import accounting_pb2, acl_pb2, container_pb2, envelope_pb2, object_pb2, refs_pb2, session_pb2
from s3gw.neofs.pb.object_pb2 import ExtendedRange, Range
from s3gw.neofs.pb.session_pb2 import CONTAINER_PUT, OBJECT_DELETE, OBJECT_GET, OBJECT_HEAD, OBJECT_PUT
from s3gw.neofs.signed.tzhash import TillichZemor
from s3gw.node import NodeOptions
from s3gw.node.node import Node
from s3gw.node.refusals import TokenNotFound
from s3gw.node.serve import serve
from s3gw.node.services import reads, rpc, sessions
from tests.node.kit import (
    KEY,
    STRANGER,
    Peer,
    Shelf,
    StatusError,
    carrying,
    chained,
    envelope,
    mark,
    new_container,
    new_header,
    oid,
    sign,
    token_v1,
    token_v2,
)

OTHER_NODE = PrivateKey(b"\3" * 32)
OBJECTS = "/neo.fs.v2.object.ObjectService/"


@pytest.fixture
async def server(tmp_path, clock):
    options = NodeOptions(fsync=False, clock=clock, max_object_size=1 << 20, peers=(OTHER_NODE.public_key,))
    async with serve(tmp_path, "127.0.0.1", 0, options=options) as running:
        yield running


@pytest.fixture
async def peer(server):
    yield (peer := Peer(server))
    peer.channel.close()


@pytest.fixture
async def shelf(server, peer):
    return Shelf(Node(server.engine), await peer.create(new_container()))


def refused(pattern):
    return pytest.raises(StatusError, match=f"^{pattern}")


def address(container, object_id):
    return refs_pb2.Address(container_id=refs_pb2.ContainerID(value=container), object_id=oid(object_id))


async def head(peer, container, object_id, key=KEY, **meta):
    request = object_pb2.HeadRequest(address=address(container, object_id))
    return (await peer.call("object.Head", request, object_pb2.HeadResponse, key, **meta))[0].header.header


async def open_session(peer, last_epoch=100):
    request = session_pb2.CreateRequest(owner_id=refs_pb2.OwnerID(value=KEY.owner), expiration=last_epoch)
    return (await peer.call("session.Create", request, session_pb2.CreateResponse))[0].session_key


@pytest.mark.parametrize(
    "spoil",
    [
        lambda r: r.ClearField("verify_header"),
        lambda r: r.verify_header.ClearField("meta_signature"),
        lambda r: r.verify_header.ClearField("origin_signature"),
        lambda r: setattr(r, "body", r.body + b"\x18\x01"),
        lambda r: setattr(r.meta_header, "ttl", 1),
        lambda r: setattr(r.verify_header.body_signature, "key", STRANGER.public_key),
        lambda r: r.CopyFrom(envelope(r.body + b"\x78\x01")),
    ],
    ids=["unsigned", "no meta", "no origin", "body changed", "meta changed", "other key", "unknown field"],
)
async def test_a_request_with_a_bad_signature_is_refused(peer, shelf, spoil):
    request = envelope(object_pb2.HeadRequest(address=address(shelf.id, await shelf.put())))
    await peer.send("object.Head", request)
    spoil(request)
    with refused("1026"):
        await peer.send("object.Head", request)


@pytest.mark.parametrize(("minor", "signed"), [(17, True), (18, False), (25, False)])
async def test_only_old_clients_get_signed_heads(server, peer, shelf, minor, signed):
    body = object_pb2.HeadRequest(address=address(shelf.id, await shelf.put()))
    request = envelope(body, version=refs_pb2.Version(major=2, minor=minor))
    if minor == 25:
        request.verify_header.ClearField("origin_signature")
    response = envelope_pb2.Response.FromString(*await peer.exchange(OBJECTS + "Head", [request.SerializeToString()]))
    assert response.body
    assert verify(response.verify_header.body_signature, response.body) == signed


async def test_a_put_is_checked_against_its_id_signature_owner_and_hash(peer, shelf):
    good = sign(new_header(shelf.id, b"data"))
    foreign_parent = sign(new_header(shelf.id), STRANGER)
    last_piece = new_header(shelf.id, b"data", **chained(shelf.id, [(good.id, 4)]), **carrying(foreign_parent))
    for signed, chunks, message in [
        (good._replace(id=b"\7" * 32), [b"data"], "1024.*invalid identifier"),
        (good._replace(signature=KEY.sign(b"else")), [b"data"], "1024.*signature mismatch"),
        (sign(good.header, STRANGER), [b"data"], "1024.*owner mismatches"),
        (sign(last_piece), [b"data"], "1024.*owner mismatches"),
        (good, [b"date"], "1024.*checksum"),
        (good, [b"dat"], "1024.*payload size"),
        (good, [b"data", b"!"], "1024.*payload size"),
        (good, [b"data", b""], "1028"),
    ]:
        with refused(message):
            await peer.put(signed, *chunks)
    assert await shelf.everything() == set()
    assert await shelf.get(await peer.put(good, b"da", b"ta")) == b"data"


async def test_a_client_that_is_still_writing_learns_why_it_was_refused(peer, shelf):
    with refused("1024.*greater than the limit"):
        await peer.put(sign(new_header(shelf.id, bytes(12 << 20))), *[bytes(1 << 20)] * 12)


@pytest.mark.parametrize(("acl", "reads", "writes"), [(0x1C8C8CCC, 0, 0), (0x1FBF8CFF, 1, 0), (0x1FBFBFFF, 1, 1)])
async def test_the_basic_acl_decides_what_a_stranger_may_do(server, peer, acl, reads, writes):
    container = await peer.create(new_container(acl=acl))
    target = address(container, await Shelf(Node(server.engine), container).put(b"data"))
    calls = [
        (reads, "Head", object_pb2.HeadRequest(address=target)),
        (reads, "Get", object_pb2.GetRequest(address=target)),
        (reads, "GetRange", object_pb2.GetRangeRequest(address=target, range=Range(length=1))),
        (reads, "GetRangeHash", object_pb2.GetRangeHashRequest(address=target, type=refs_pb2.SHA256)),
        (reads, "Search", object_pb2.SearchRequest(container_id=target.container_id)),
        (reads, "SearchV2", object_pb2.SearchV2Request(container_id=target.container_id, version=1, count=1)),
        (writes, "Delete", object_pb2.DeleteRequest(address=target)),
    ]
    for allowed, method, body in calls:
        with nullcontext() if allowed else refused("2048"):
            assert await peer.send(f"object.{method}", envelope(body, STRANGER))
    with nullcontext() if writes else refused("2048"):
        await peer.put(sign(new_header(container, owner=STRANGER.owner), STRANGER), key=STRANGER)


async def test_a_tombstone_needs_the_right_to_delete_and_a_sticky_container_its_owner(peer):
    append_only = await peer.create(new_container(acl=0x3FBF9FFF))
    own = await peer.put(sign(new_header(append_only, owner=STRANGER.owner), STRANGER), key=STRANGER)
    with refused("2048.*OBJECT_DELETE"):
        await peer.put(mark(append_only, object_pb2.TOMBSTONE, own), key=STRANGER)
    with refused("2048.*sticky"):
        await peer.put(sign(new_header(append_only)), key=STRANGER)


async def test_rules_that_the_node_cannot_enforce_are_refused(peer, shelf):
    table = acl_pb2.EACLTable(container_id=refs_pb2.ContainerID(value=shelf.id))
    with refused("1024.*cannot enforce"):
        await peer.send("container.SetExtendedACL", envelope(container_pb2.SetExtendedACLRequest(eacl=table)))
    with refused("1024.*cannot enforce"):
        await peer.send("container.Put", envelope(container_pb2.PutRequest(container=new_container(), eacl=table)))
    with refused("2048.*cannot enforce"):
        await head(peer, shelf.id, await shelf.put(), bearer_token=acl_pb2.BearerToken())
    with refused("3073"):
        await peer.send("container.GetExtendedACL", envelope(container_pb2.GetRequest(container_id=table.container_id)))


async def test_a_first_version_token_is_held_to_its_terms(peer, shelf, clock):
    one, another = await shelf.put(), await shelf.put()
    token = token_v1(KEY, STRANGER.public_key, shelf.id, OBJECT_GET, exp=1, objects=[one])
    assert (await head(peer, shelf.id, one, STRANGER, session_token=token)).owner_id.value == KEY.owner
    forged = token_v1(STRANGER, STRANGER.public_key, shelf.id, OBJECT_HEAD)
    forged.body.owner_id.value = KEY.owner
    forged.signature.CopyFrom(STRANGER.sign(forged.body.SerializeToString()))
    for target, key, presented, message in [
        (another, STRANGER, token, "2048.*not related"),
        (one, OTHER_NODE, token, "2048.*someone else"),
        (one, STRANGER, token_v1(KEY, STRANGER.public_key, shelf.id, OBJECT_PUT), "2048.*does not cover"),
        (one, STRANGER, token_v1(KEY, STRANGER.public_key, b"\7" * 32, OBJECT_HEAD), "2048.*does not cover"),
        (one, STRANGER, forged, "1024.*not signed by its issuer"),
    ]:
        with refused(message):
            await head(peer, shelf.id, target, key, session_token=presented)
    narrow = token_v1(KEY, STRANGER.public_key, shelf.id, OBJECT_DELETE, objects=[one])
    with refused("2048.*not related"):
        await peer.put(mark(shelf.id, object_pb2.TOMBSTONE, another), key=STRANGER, session_token=narrow)
    await peer.put(mark(shelf.id, object_pb2.TOMBSTONE, one), key=STRANGER, session_token=narrow)
    clock.pass_epochs(1)
    with refused("4097"):
        await head(peer, shelf.id, one, STRANGER, session_token=token)


async def test_a_second_version_token_can_be_passed_on_but_not_widened(peer, shelf, clock):
    object_id, end = await shelf.put(), clock.now + 30

    async def use(origin, verbs=(OBJECT_HEAD,), exp=end, issuer=STRANGER):
        token = token_v2(issuer, OTHER_NODE.owner, verbs, exp, shelf.id, origin)
        return await head(peer, shelf.id, object_id, OTHER_NODE, session_token_v2=token)

    origin = token_v2(KEY, STRANGER.owner, [OBJECT_GET, OBJECT_HEAD], end)
    assert (await use(origin)).owner_id.value == KEY.owner
    for attempt, message in [
        (use(origin, verbs=[OBJECT_HEAD, OBJECT_DELETE]), "1024.*allows more"),
        (use(origin, verbs=[OBJECT_HEAD, OBJECT_GET]), "1024.*sorted"),
        (use(origin, verbs=[OBJECT_GET]), "2048.*does not cover"),
        (use(origin, exp=end + 1), "1024.*outlives"),
        (use(origin, issuer=OTHER_NODE), "1024.*may not pass"),
        (use(token_v2(KEY, STRANGER.owner, [OBJECT_HEAD], end, final=True)), "1024.*may not pass"),
        (use(None), "2048.*basic ACL"),
    ]:
        with refused(message):
            await attempt
    clock.now = end + 1
    with refused("4097"):
        await use(origin)


async def test_only_the_owner_or_its_delegate_changes_a_container(peer, shelf, clock):
    with refused("2048.*another account"):
        await peer.create(new_container(), STRANGER)
    token = token_v2(KEY, STRANGER.owner, [CONTAINER_PUT], clock.now)
    container = await peer.create(new_container(), STRANGER, session_token_v2=token)
    request = container_pb2.DeleteRequest(container_id=refs_pb2.ContainerID(value=container))
    request.signature.key, request.signature.sign = STRANGER.public_key, STRANGER.sign(container).sign
    for meta in ({}, {"session_token_v2": token}):
        with refused("2048"):
            await peer.send("container.Delete", envelope(request, STRANGER, **meta))
    request.signature.key = KEY.public_key
    with refused("1024.*invalid signature"):
        await peer.send("container.Delete", envelope(request))
    assert shelf.node.container(container).owner_id.value == KEY.owner


async def test_the_owner_changes_the_few_mutable_attributes(peer, shelf, clock):
    async def change(attribute, value=None, key=KEY):
        method = "RemoveAttribute" if value is None else "SetAttribute"
        request = getattr(container_pb2, f"{method}Request")()
        parameters = request.body.parameters
        parameters.container_id.value, parameters.attribute, parameters.valid_until = shelf.id, attribute, later
        if value is not None:
            parameters.value = value
        request.body.signature.key = key.public_key
        request.body.signature.sign = key.sign(parameters.SerializeToString()).sign
        request.body_signature.CopyFrom(key.sign(request.body.SerializeToString()))
        (raw,) = await peer.exchange(f"/neo.fs.v2.container.ContainerService/{method}", [request.SerializeToString()])
        return container_pb2.AttributeResponse.FromString(raw).status.code

    later, lock = int(clock.now) + 100, "__NEOFS__LOCK_UNTIL"
    assert await change("S3_TAGS", json.dumps({"a": "b"})) == 0
    assert await change("S3_TAGS", key=STRANGER) == 2048
    assert [await change("S3_TAGS", "[]"), await change("Name", "new"), await change("Name")] == [1024] * 3
    assert [await change(lock, str(later)), await change(lock, str(later - 1)), await change(lock)] == [0, 1024, 3074]
    assert [attribute.key for attribute in shelf.node.container(shelf.id).attributes] == ["Name", "S3_TAGS", lock]
    assert await change("S3_TAGS") == 0
    assert [attribute.key for attribute in shelf.node.container(shelf.id).attributes] == ["Name", lock]


@pytest.mark.parametrize("size", [0, 1 << 20, (5 << 19) + 1])
@pytest.mark.parametrize("how", ["v1", "v2", "v2 for the node"])
async def test_the_node_cuts_and_signs_under_a_session(server, peer, shelf, clock, how, size):
    session_key = server.key.public_key if how == "v2 for the node" else await open_session(peer)
    if how == "v1":
        meta = {"session_token": token_v1(KEY, session_key, shelf.id, OBJECT_PUT)}
    else:
        meta = {"session_token_v2": token_v2(KEY, owner_of_key(session_key), [OBJECT_PUT], clock.now)}
    payload = os.urandom(size)
    chunks = [payload[start : start + 700_000] for start in range(0, size, 700_000)]
    object_id = await peer.put(new_header(shelf.id, attributes={"FilePath": "/cut"}), *chunks, **meta)

    stored, signed = shelf.node.head(shelf.id, object_id)
    assert stored.physical == (size <= 1 << 20)
    assert await shelf.get(object_id) == payload
    assert await shelf.values() == ["/cut"]
    assert (signed.header.owner_id.value, signed.header.payload_hash.sum) == (KEY.owner, sha256(payload).digest())
    assert signed.signature.key == session_key
    assert verify(signed.signature, oid(object_id).SerializeToString())


async def test_the_node_signs_nothing_without_a_live_session(peer, shelf, clock):
    header = new_header(shelf.id)
    with refused("1024.*session token is missing"):
        await peer.put(header)
    expired = await open_session(peer, last_epoch=1)
    clock.pass_epochs(1)
    for session_key in (STRANGER.public_key, expired):
        with refused("4096"):
            await peer.put(header, session_token=token_v1(KEY, session_key, shelf.id, OBJECT_PUT))


def test_sessions_are_bounded(monkeypatch):
    monkeypatch.setattr(sessions, "MAX_SESSIONS", 2)
    held = sessions.Sessions(KEY)
    grants = [SimpleNamespace(subjects=[held.create(1).owner]) for _ in range(3)]
    assert held.key_for(grants[2], 1).owner == grants[2].subjects[0]
    with pytest.raises(TokenNotFound):
        held.key_for(grants[0], 1)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"range": Range()}, b"0123456789"),
        ({"range": Range(offset=3, length=4)}, b"3456"),
        ({"range": Range(offset=3)}, "1028"),
        ({"range": Range(offset=(1 << 64) - 1, length=2)}, "2053"),
        ({"extended_range": ExtendedRange(first_pos=0, last_pos=0)}, b"0"),
        ({"extended_range": ExtendedRange(first_pos=8, last_pos=99)}, b"89"),
        ({"extended_range": ExtendedRange(first_pos=7)}, b"789"),
        ({"extended_range": ExtendedRange(last_pos=2)}, b"89"),
        ({"extended_range": ExtendedRange(last_pos=99)}, b"0123456789"),
        ({"extended_range": ExtendedRange(first_pos=10)}, "2053"),
        ({"extended_range": ExtendedRange(first_pos=5, last_pos=4)}, "2053"),
        ({"extended_range": ExtendedRange()}, "2053"),
        ({"extended_range": ExtendedRange(first_pos=1), "range": Range(length=1)}, "1028"),
    ],
)
async def test_get_with_a_range(peer, shelf, options, expected):
    parent = await shelf.link(await shelf.pieces(b"01234", b"56789"), b"0123456789")
    request = object_pb2.GetRequest(address=address(shelf.id, parent), payload_only=True, **options)
    with refused(expected) if isinstance(expected, str) else nullcontext():
        replies = await peer.call("object.Get", request, object_pb2.GetResponse)
        assert all(reply.chunk for reply in replies)
        assert b"".join(reply.chunk for reply in replies) == expected


async def test_raw_reads_of_a_parent_give_split_info(peer, shelf):
    pieces = await shelf.pieces(b"a", b"b")
    target = address(shelf.id, await shelf.link(pieces, b"ab"))
    for method, request, reply_type in [
        ("Get", object_pb2.GetRequest(address=target, raw=True), object_pb2.GetResponse),
        ("GetRange", object_pb2.GetRangeRequest(address=target, raw=True, range=Range()), object_pb2.GetRangeResponse),
    ]:
        (reply,) = await peer.call(f"object.{method}", request, reply_type)
        assert reply.split_info.first_part.value == pieces[0][0]
        assert (await head(peer, shelf.id, reply.split_info.link.value)).object_type == object_pb2.LINK


@pytest.mark.parametrize("salt", [b"", b"\1\2\3"])
@pytest.mark.parametrize(("kind", "hasher"), [(refs_pb2.SHA256, sha256), (refs_pb2.TZ, TillichZemor)])
async def test_range_hashes_run_across_pieces_and_the_salt_restarts(peer, shelf, kind, hasher, salt):
    whole = os.urandom(200)
    parent = await shelf.link(await shelf.pieces(whole[:101], whole[101:]), whole)
    ranges = [Range(offset=90, length=50), Range(offset=1, length=199)]
    request = object_pb2.GetRangeHashRequest(address=address(shelf.id, parent), ranges=ranges, salt=salt, type=kind)
    (reply,) = await peer.call("object.GetRangeHash", request, object_pb2.GetRangeHashResponse)
    salted = [bytes(map(xor, whole[r.offset : r.offset + r.length], cycle(salt or b"\0"))) for r in ranges]
    assert reply.hash_list == [hasher(data).digest() for data in salted]


async def test_both_searches_page_through_bare_ids(peer, shelf, monkeypatch):
    monkeypatch.setattr(reads, "_IDS_PER_MESSAGE", 2)
    await shelf.put(attributes={"Size": "1"})
    expected = [await shelf.put(attributes={"Size": str(size)}) for size in range(8, 13)]
    query = {
        "container_id": refs_pb2.ContainerID(value=shelf.id),
        "filters": [object_pb2.SearchFilter(key="Size", match_type=object_pb2.NUM_GT, value="1")],
    }
    replies = await peer.call("object.Search", object_pb2.SearchRequest(**query), object_pb2.SearchResponse)
    assert [found.value for reply in replies for found in reply.id_list] == sorted(expected)
    indexed = object_pb2.SearchRequest(**query)
    indexed.filters.add(key="Size", match_type=object_pb2.COMMON_PREFIX, value="1")
    replies = await peer.call("object.Search", indexed, object_pb2.SearchResponse)
    assert [found.value for reply in replies for found in reply.id_list] == sorted(expected[2:])

    request, rows = object_pb2.SearchV2Request(version=1, count=2, **query), []
    for _ in range(3):
        (reply,) = await peer.call("object.SearchV2", request, object_pb2.SearchV2Response)
        rows += [(row.id.value, row.attributes) for row in reply.result]
        request.cursor = reply.cursor
    assert (rows, request.cursor) == ([(object_id, []) for object_id in expected], "")
    request.cursor = "not Base64!"
    with refused("1028"):
        await peer.send("object.SearchV2", envelope(request))


async def test_replicate_takes_sound_objects_from_known_nodes(peer, shelf):
    async def replicate(signed, payload, sender):
        replica = object_pb2.Object(object_id=oid(signed.id), signature=signed.signature, header=signed.header)
        replica.payload = payload
        request = object_pb2.ReplicateRequest(object=replica, signature=sender.sign(signed.id))
        (raw,) = await peer.exchange(OBJECTS + "Replicate", [request.SerializeToString()])
        return object_pb2.ReplicateResponse.FromString(raw).status.code

    signed = sign(new_header(shelf.id, b"data"))
    assert await replicate(signed, b"data", KEY) == 2048
    assert await replicate(signed, b"date", OTHER_NODE) == 1024
    assert await replicate(sign(new_header(b"\7" * 32)), b"", OTHER_NODE) == 3072
    assert await shelf.everything() == set()
    assert await replicate(signed, b"data", OTHER_NODE) == 0
    assert await shelf.get(signed.id) == b"data"


async def test_a_put_that_asks_for_two_copies_is_stored_and_called_incomplete(peer, shelf):
    signed = sign(new_header(shelf.id))
    init = {"object_id": oid(signed.id), "signature": signed.signature, "header": signed.header, "copies_number": 2}
    with refused("1 .*one copy"):
        await peer.send("object.Put", envelope(object_pb2.PutRequest(init=init)))
    assert await head(peer, shelf.id, signed.id) == signed.header


async def test_a_balance_is_always_zero(peer):
    request = accounting_pb2.BalanceRequest(owner_id=refs_pb2.OwnerID(value=KEY.owner))
    (reply,) = await peer.call("accounting.Balance", request, accounting_pb2.BalanceResponse)
    assert (reply.balance.value, reply.balance.precision) == (0, 12)


async def test_the_content_type_may_name_any_codec(server, shelf):
    codec = type("GoCodec", (rpc.RawCodec,), {"__content_subtype__": "neofs_custom_buffers"})
    peer = Peer(server)
    peer.channel = Channel(server.host, server.port, codec=codec())
    # The reply names its codec as protobuf, which Go accepts and grpclib does not.
    with pytest.raises(GRPCError, match=r"Invalid content-type: 'application/grpc\+proto'"):
        await head(peer, shelf.id, await shelf.put())
    peer.channel.close()


async def test_garbage_is_a_grpc_error(peer):
    with pytest.raises(GRPCError) as caught:
        await peer.exchange(OBJECTS + "Head", [b"\xff\xff"])
    assert caught.value.status == Status.INTERNAL


@pytest.mark.parametrize(("announced", "status"), [(rpc.MAX_MESSAGE_SIZE + 1, "RESOURCE_EXHAUSTED"), (99, "INTERNAL")])
async def test_a_message_that_is_too_long_or_cut_short_is_a_grpc_error(peer, announced, status):
    with pytest.raises(GRPCError, match=status):
        async with peer.channel.request(OBJECTS + "Head", Cardinality.UNARY_UNARY, bytes, bytes) as stream:
            await stream.send_request()
            await stream._stream.send_data(b"\0" + announced.to_bytes(4) + b"abc", end_stream=True)
            await stream.recv_message()


async def test_calls_are_bounded_and_a_stalled_one_gives_its_place_back(peer, shelf, monkeypatch):
    monkeypatch.setattr(rpc, "_MAX_CALLS", 1)
    monkeypatch.setattr(rpc, "_STALL_SECONDS", 0.5)
    object_id = await shelf.put()
    with pytest.raises(GRPCError, match="stopped sending"):
        async with peer.channel.request(OBJECTS + "Put", Cardinality.STREAM_UNARY, bytes, bytes) as stalled:
            await stalled.send_request()
            with refused("1029"):
                await head(peer, shelf.id, object_id)
            await stalled.recv_message()
    assert (await head(peer, shelf.id, object_id)).payload_length == 0


async def test_large_messages_are_bounded_in_all_and_small_calls_still_pass(tmp_path, monkeypatch):
    monkeypatch.setattr(rpc, "_MEMORY", 0)
    async with serve(tmp_path, "127.0.0.1", 0, options=NodeOptions(max_object_size=1 << 20)) as server:
        peer = Peer(server)
        signed = sign(new_header(await peer.create(new_container()), payload := bytes(100_000)))
        async with AsyncExitStack() as stack:
            hogs = []
            for _ in range(2):
                call = peer.channel.request(OBJECTS + "Put", Cardinality.STREAM_UNARY, bytes, bytes)
                hogs.append(await stack.enter_async_context(call))
                await hogs[-1].send_request()
                await hogs[-1]._stream.send_data(b"\0" + rpc.MAX_MESSAGE_SIZE.to_bytes(4))
            await peer.create(new_container())
            with refused("1029"):
                await peer.put(signed, payload)
            for hog in hogs:
                await hog.cancel()
        assert await peer.put(signed, payload) == signed.id
        peer.channel.close()


async def test_two_servers_on_one_folder_are_one_node(server, shelf, tmp_path, clock):
    async with serve(tmp_path, "127.0.0.1", 0, options=NodeOptions(clock=clock)) as second:
        peer = Peer(second)
        object_id = await peer.put(sign(new_header(shelf.id, b"data")), b"data")
        assert second.key.public_key == server.key.public_key
    assert await shelf.get(object_id) == b"data"
    peer.channel.close()
