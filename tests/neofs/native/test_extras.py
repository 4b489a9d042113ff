"""The calls that the gateway does not make itself, and what the commands ask about a network."""

from hashlib import sha256
from uuid import uuid4

import pytest

from s3gw.neofs import errors
from s3gw.neofs.backend import Payload, Span
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import to_text
from s3gw.neofs.native.extras import replicate, search_all
from s3gw.neofs.pb import envelope_pb2, netmap_pb2, refs_pb2
from s3gw.neofs.pb import object_pb2 as pb
from s3gw.neofs.remote import extras
from s3gw.neofs.rpc.calls import Unimplemented
from s3gw.neofs.rpc.envelope import Signer, open_response
from s3gw.neofs.rpc.methods import LOCAL_NODE_INFO
from s3gw.neofs.signed import splits
from s3gw.neofs.signed.objects import ObjectMaker
from s3gw.neofs.signed.storage import Filter, Search
from s3gw.neofs.signed.tzhash import TillichZemor
from s3gw.node import NodeOptions
from tests.support.objects import path, read, write_split

pytestmark = pytest.mark.backends("grpc", "neofs")

PEER = PrivateKey.generate()


@pytest.fixture
def node_options():
    return NodeOptions(fsync=False, peers=(PEER.public_key,))


@pytest.fixture
def client(backend):
    return backend.storage


async def search_ids(client, cid, *filters):
    return {found async for found, _ in search_all(client, cid, Search(filters, limit=2))}


async def test_delete(backend, client, cid):
    object_id = await backend.put(cid, path("/a"))
    tombstone = await extras.delete(client, cid, object_id)
    assert (await client.head(cid, tombstone)).header.object_type == pb.TOMBSTONE
    with pytest.raises(errors.ObjectRemoved):
        await read(backend, cid, object_id)


async def test_every_matcher(backend, client, cid):
    ids = {value: await backend.put(cid, path("/a", N=value)) for value in ("-5", "9", "10", "100", "x")}
    ids[None] = await backend.put(cid, path("/a"))
    for match, value, expected in [
        (pb.STRING_EQUAL, "10", ["10"]),
        (pb.STRING_NOT_EQUAL, "10", ["-5", "9", "100", "x"]),
        (pb.NOT_PRESENT, "", [None]),
        (pb.COMMON_PREFIX, "10", ["10", "100"]),
        (pb.NUM_GT, "9", ["10", "100"]),
        (pb.NUM_GE, "9", ["9", "10", "100"]),
        (pb.NUM_LT, "10", ["-5", "9"]),
        (pb.NUM_LE, "10", ["-5", "9", "10"]),
    ]:
        assert await search_ids(client, cid, Filter("N", match, value)) == {ids[each] for each in expected}, match
    numeric = Search([Filter("N", pb.NUM_GE, "-9")], ["N"], limit=3)
    assert [columns[0] async for _, columns in search_all(client, cid, numeric)] == ["-5", "9", "10", "100"]


async def test_root_physical_and_type(backend, client, cid):
    plain, note = await backend.put(cid, path("/a")), await backend.put(cid, path("/b"), root=False)
    parent, _, (chain,) = await write_split(backend, cid, [[b"a", b"b"]])
    link = await splits.link_of(client, cid, parent)
    assert await search_ids(client, cid, extras.ROOT) == {plain, parent}
    assert await search_ids(client, cid, extras.PHYSICAL) == {plain, note, link, *(piece.id for piece in chain.pieces)}
    assert await search_ids(client, cid, Filter("$Object:objectType", pb.STRING_EQUAL, "LINK")) == {link}


async def test_filters_on_header_fields(site, backend, client, cid):
    plain = await backend.put(cid, path("/a"), Payload.of(b"hello"))
    parent, _, (chain,) = await write_split(backend, cid, [[b"a", b"b"]])
    link, (first, second) = await splits.link_of(client, cid, parent), (piece.id for piece in chain.pieces)
    everything, header = {plain, parent, link, first, second}, (await client.head(cid, plain)).header
    for field, value, expected in [
        ("version", f"v2.{header.version.minor}", everything),
        ("version", "v2.0", set()),
        ("ownerID", to_text(site.account.owner), everything),
        ("ownerID", to_text(PEER.owner), set()),
        ("creationEpoch", str(header.creation_epoch), everything),
        ("creationEpoch", "999999", set()),
        ("payloadLength", "5", {plain}),
        ("payloadHash", sha256(b"ab").hexdigest(), {parent}),
        ("split.parent", to_text(parent), {link}),
        ("split.first", to_text(first), {second, link}),
        ("split.splitID", str(uuid4()), set()),
    ]:
        assert await search_ids(client, cid, Filter(f"$Object:{field}", pb.STRING_EQUAL, value)) == expected, field
    for field in ("objectID", "containerID", "homomorphicHash"):
        with pytest.raises(errors.NeoFsError, match="prohibited"):
            await search_ids(client, cid, Filter(f"$Object:{field}", pb.STRING_EQUAL, to_text(cid)))


async def test_only_a_regular_object_can_be_locked(site, backend, client, cid):
    epoch = (await backend.network()).epoch
    maker = ObjectMaker(site.account, cid, epoch)
    await client.put(lock := maker.lock(await backend.put(cid, path("/a")), epoch + 5), b"")
    with pytest.raises(errors.Refused, match="code = 2051"):
        await client.put(maker.lock(lock.id, epoch + 5), b"")


async def test_storage_groups_are_no_longer_taken(site, backend, client, cid):
    maker = ObjectMaker(site.account, cid, (await backend.network()).epoch)
    header = maker.header({}, 0, sha256().digest())
    header.object_type = pb.STORAGE_GROUP
    with pytest.raises(errors.Refused, match=r"type|group"):
        await client.put(maker.sign(header), b"")


async def test_get_range(backend, client, cid):
    object_id = await backend.put(cid, path("/a"), Payload.of(b"hello world"))
    assert [chunk async for chunk in extras.get_range(client, cid, object_id, Span(6, 5))] == [b"world"]
    with pytest.raises(errors.OutOfRange):
        await anext(extras.get_range(client, cid, object_id, Span(6, 6)))


@pytest.mark.backends("grpc")
async def test_the_first_search_call(backend, client, cid):
    wanted, _ = await backend.put(cid, path("/a")), await backend.put(cid, path("/b"))
    assert await extras.search_unordered(client, cid, [Filter("FilePath", pb.STRING_EQUAL, "/a")]) == {wanted}


@pytest.mark.backends("grpc")
async def test_range_hashes(backend, client, cid):
    object_id = await backend.put(cid, path("/a"), Payload.of(b"helloworld"))
    spans, salted = [Span(0, 5), Span(5, 2)], [b"HELLO", b"WO"]
    assert await extras.range_hashes(client, cid, object_id, spans, b" ") == [sha256(each).digest() for each in salted]
    found = await extras.range_hashes(client, cid, object_id, spans, b" ", refs_pb2.TZ)
    assert found == [TillichZemor(each).digest() for each in salted]


@pytest.mark.backends("neofs")
async def test_calls_that_the_real_node_has_dropped(client, cid):
    for call in (extras.search_unordered(client, cid, []), extras.range_hashes(client, cid, cid, [Span(0, 1)])):
        with pytest.raises(Unimplemented):
            await call


async def test_replicate_is_for_peers_only(site, backend, client, cid):
    signed = ObjectMaker(site.account, cid, (await backend.network()).epoch).regular(path("/a"), Payload.of(b"copy"))
    with pytest.raises(errors.AccessDenied):
        await replicate(client, client.transport.nodes[0], signed, b"copy")
    if not site.is_real:
        peer = (await site.open(Account(PEER))).storage
        await replicate(peer, peer.transport.nodes[0], signed, b"copy")
        assert await read(backend, cid, signed.id) == b"copy"


async def test_create_session(backend, client):
    session = await extras.create_session(client, client.transport.nodes[0], (await backend.network()).epoch + 5)
    assert (len(session.id), len(session.session_key)) == (16, 33)


@pytest.mark.parametrize("scheme", [0, 1, 2])
@pytest.mark.parametrize("size", [0, 300, 70_000])
async def test_a_node_takes_each_signature_scheme(client, scheme, size):
    meta = envelope_pb2.RequestMeta(version={"major": 2, "minor": 25}, x_headers=[{"key": "k", "value": "v" * size}])
    signatures = {
        "body_signature": PEER.sign(b"", scheme),
        "meta_signature": PEER.sign(meta.SerializeToString(), scheme),
    }
    request = envelope_pb2.Request(body=b"", meta_header=meta, verify_header=signatures)
    reply = await client.transport.nodes[0].exchange(LOCAL_NODE_INFO.path, request.SerializeToString())
    assert open_response(reply, netmap_pb2.LocalNodeInfoResponse)[0].version.major == 2


async def test_a_bad_signature_is_refused(client):
    request = Signer(PEER, envelope_pb2.RequestMeta(ttl=2)).request().replace(b"\x12\x02\x18\x02", b"\x12\x02\x18\x03")
    with pytest.raises(errors.Refused, match="status 1026"):
        open_response(await client.transport.nodes[0].exchange(LOCAL_NODE_INFO.path, request), pb.PutResponse)


async def test_facts_about_the_network(client):
    info = await client.node_info(client.transport.nodes[0])
    assert [node.public_key for node in await client.nodes()] == [info.node_info.public_key]
    assert (info.version.major, info.version.minor) >= (2, 18)
    assert await client.balance() == 0


@pytest.mark.backends("embedded", "grpc", "neofs", "neofs4")
async def test_split_tree(backend, cid):
    def sizes(tree):
        return [sizes(child) for child in tree.children] or tree.size

    object_id, _, chains = await write_split(backend, cid, [[b"a", b"bb"], [b"ccc"]])
    tree = await splits.split_tree(backend.storage, cid, object_id)
    assert (tree.id, tree.size, sizes(tree)) == (object_id, 6, [[1, 2], [3]])
    assert [piece.id for part in tree.children for piece in part.children] == [
        piece.id for chain in chains for piece in chain.pieces
    ]
    plain = await backend.put(cid, path("/a"), Payload.of(b"x"))
    assert await splits.split_tree(backend.storage, cid, plain) == splits.Tree(plain, 1)
