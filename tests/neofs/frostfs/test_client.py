"""Against a scripted node: answers that were recorded, that only later nodes give, or that are false."""

import json
from contextlib import AsyncExitStack
from hashlib import sha256
from pathlib import Path

import pytest
from grpclib import GRPCError, Status
from grpclib.const import Cardinality, Handler

from s3gw.neofs import errors
from s3gw.neofs.backend import Chain, Parent, Payload, Piece, Query, Span
from s3gw.neofs.connect import ConnectOptions, connect
from s3gw.neofs.frostfs.client import PATCH, PUT_SINGLE
from s3gw.neofs.frostfs.objects import FrostFsMaker
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import parse_container_id, parse_object_id, to_text
from s3gw.neofs.pb import container_pb2, envelope_pb2, netmap_pb2, object_pb2, session_pb2
from s3gw.neofs.pb.frostfs import netmap_pb2 as frostfs_netmap
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.rpc import methods
from tests.neofs.mock_node import MockNode, mock_node, status
from tests.support.objects import read

VECTORS = json.loads((Path(__file__).parents[2] / "vectors/frostfs-0.35.json").read_bytes())
EXCHANGES = {exchange["name"]: exchange for exchange in VECTORS["exchanges"]}
ACCOUNT = Account(PrivateKey(bytes.fromhex(VECTORS["keys"]["owner"]["private_key_hex"])))
CID = parse_container_id(VECTORS["ids"]["container"])
PLAIN, PARENT = (parse_object_id(VECTORS["ids"][name]) for name in ("object", "split_parent"))
MAKER = FrostFsMaker(ACCOUNT, CID, 1)
OK = status(0)


def sent(name, index=0):
    return envelope_pb2.Request.FromString(bytes.fromhex(EXCHANGES[name]["requests"][index])).body


def recorded(name):
    return lambda _: list(map(bytes.fromhex, EXCHANGES[name]["responses"]))


def unimplemented(_):
    return [GRPCError(Status.UNIMPLEMENTED)]


def acknowledge(body):
    return [object_pb2.PutResponse(object_id=object_pb2.PutRequest.FromString(body).init.object_id)]


def head_of(header):
    return frostfs_pb2.HeadResponse(
        header={"header": header if isinstance(header, bytes) else header.SerializeToString()}
    )


def heads(answers):
    return lambda body: [answers[object_pb2.HeadRequest.FromString(body).address.object_id.value]]


def listing(*ids):
    return lambda _: [object_pb2.SearchResponse(id_list=[{"value": each} for each in ids])]


def removed_members(node):
    payload = frostfs_pb2.PutSingleRequest.FromString(node.bodies[PUT_SINGLE][-1]).object.payload
    return [member.value for member in frostfs_pb2.Tombstone.FromString(payload).members]


@pytest.fixture
async def node(monkeypatch):
    shared = MockNode.__mapping__

    def with_later_calls(self):
        later = {
            m.path: Handler(self._handler(m), Cardinality.STREAM_STREAM, bytes, bytes) for m in (PUT_SINGLE, PATCH)
        }
        return shared(self) | later

    monkeypatch.setattr(MockNode, "__mapping__", with_later_calls)
    async with mock_node() as mock:
        mock.script |= dict.fromkeys((methods.SEARCH_V2, PUT_SINGLE, PATCH), unimplemented) | {
            methods.LOCAL_NODE_INFO: recorded("local_node_info"),
            methods.NETWORK_INFO: recorded("network_info"),
            methods.GET_CONTAINER: recorded("container_get"),
            methods.SEARCH: recorded("search_empty"),
            methods.HEAD: recorded("head"),
            methods.PUT: acknowledge,
        }
        yield mock


@pytest.fixture
async def open_backend(node):
    async with AsyncExitStack() as stack:

        async def opener(**options):
            backend = await connect(ConnectOptions((node.endpoint,), **{"attempts": 1, **options}), ACCOUNT)
            stack.push_async_callback(backend.close)
            return backend

        yield opener


@pytest.fixture
async def backend(open_backend):
    return await open_backend(dialect="frostfs")


class TestRecorded:
    def test_our_objects_have_the_recorded_bytes(self):
        header = object_pb2.PutRequest.FromString(sent("object_put")).init.header
        attributes = {each.key: each.value for each in header.attributes}
        assert MAKER.regular(attributes, Payload.of(b"hello, frostfs")).id == PLAIN

        link = object_pb2.PutRequest.FromString(sent("split_put_link")).init.header.split
        first = MAKER.piece({}, Payload.of(b"first-"), link.split_id, None)
        second = MAKER.piece({}, Payload.of(b"2nd-"), link.split_id, first.id)
        assert [to_text(first.id), to_text(second.id)] == VECTORS["ids"]["split_children"][:2]

        whole = link.parent_header
        pieces = tuple(Piece(child.value, size) for child, size in zip(link.children, (6, 4, 10), strict=True))
        parent = Parent({each.key: each.value for each in whole.attributes}, whole.payload_hash.sum, 1)
        ours = MAKER.link(Chain(link.split_id, pieces, parent.sha256), parent).header.split
        ours.parent_signature.CopyFrom(link.parent_signature)
        assert ours == link

        assert MAKER.lock([PLAIN], 100).payload == object_pb2.PutRequest.FromString(sent("lock_put", 1)).chunk
        body = object_pb2.PutRequest.FromString(sent("tombstone_put", 1)).chunk
        (member,) = frostfs_pb2.Tombstone.FromString(body).members
        assert MAKER.tombstone([member.value], b"", 100, {}).payload == body

    async def test_we_ask_as_recorded_and_read_the_answers(self, node, open_backend):
        node.script |= {methods.GET: recorded("get"), methods.GET_RANGE: recorded("get_range")}
        backend = await open_backend()
        network = await backend.network()
        assert (network.epoch, network.epoch_seconds, network.max_object_size) == (1, 3600, 64 << 20)
        assert not network.can_patch
        assert (await backend.container(CID)).attributes["Name"] == "vectors"
        assert (await backend.head(CID, PLAIN)).size == 14
        assert await read(backend, CID, PLAIN) == b"hello, frostfs"
        assert await read(backend, CID, PLAIN, Span(7, 7)) == b"frostfs"
        assert (node.bodies[methods.HEAD], node.bodies[methods.GET]) == ([sent("head")], [sent("get")])

    @pytest.mark.parametrize(
        ("name", "error"),
        [
            ("not_found", errors.ObjectNotFound),
            ("already_removed", errors.ObjectRemoved),
            ("access_denied", errors.AccessDenied),
            ("out_of_range", errors.OutOfRange),
            ("delete_locked", errors.ObjectLocked),
            ("container_get_pending", errors.ContainerNotFound),
            ("bad_signature", errors.Refused),
        ],
    )
    async def test_statuses(self, node, backend, name, error):
        node.script[methods.PUT] = recorded(name)
        with pytest.raises(errors.Refused) as caught:
            await backend.put(CID, {})
        assert type(caught.value) is error


class TestDetection:
    async def test_a_set_dialect_asks_nothing(self, node, backend):
        assert not node.bodies

    async def test_an_old_neofs_node_is_not_taken_for_frostfs(self, node, open_backend):
        node.script[methods.LOCAL_NODE_INFO] = lambda _: [
            netmap_pb2.LocalNodeInfoResponse(version={"major": 2, "minor": 16})
        ]
        with pytest.raises(errors.Refused, match="old NeoFS"):
            await open_backend()

    async def test_a_node_with_other_service_names(self, node, open_backend):
        node.script[methods.SEARCH] = unimplemented
        with pytest.raises(errors.Refused, match=r"frost\.fs"):
            await open_backend()

    async def test_epochs_are_counted_in_blocks(self, node, backend):
        settings = [{"key": b"EpochDuration", "value": b"\xf0"}, {"key": b"MaxObjectSize", "value": b"\1"}]
        info = {"ms_per_block": 15_000, "network_config": {"parameters": settings}}
        node.script[methods.NETWORK_INFO] = lambda _: [netmap_pb2.NetworkInfoResponse(network_info=info)]
        assert (await backend.network()).epoch_seconds == 240 * 15


class TestPut:
    async def test_small_objects_go_by_put_single_while_the_node_has_it(self, node, backend):
        node.script[PUT_SINGLE] = lambda _: [OK]
        await backend.put(CID, {}, Payload.of(b"small"))
        assert frostfs_pb2.PutSingleRequest.FromString(node.bodies[PUT_SINGLE][-1]).object.payload == b"small"
        assert not node.bodies[methods.PUT]
        node.script[PUT_SINGLE] = unimplemented
        for _ in range(2):
            await backend.put(CID, {})
        assert (len(node.bodies[PUT_SINGLE]), len(node.bodies[methods.PUT])) == (3, 2)

    async def test_a_lack_of_workers_is_waited_out_but_not_for_ever(self, node, open_backend):
        backend, busy = await open_backend(timeout=1), status(1024, "incomplete object PUT by placement")
        node.script[methods.PUT] = lambda body: [busy] if len(node.bodies[methods.PUT]) < 4 else acknowledge(body)
        await backend.put(CID, {})
        node.script[methods.PUT] = lambda _: [busy]
        with pytest.raises(errors.Unavailable, match="incomplete object PUT"):
            await backend.put(CID, {})

    async def test_a_refused_init_ends_a_large_put_with_its_reason(self, node, backend):
        node.script[methods.PUT] = recorded("container_get_pending")
        with pytest.raises(errors.ContainerNotFound):
            await backend.put(CID, {}, Payload.of(bytes(20 << 20)))

    async def test_a_patch_opens_a_new_session_when_the_node_has_lost_the_old_one(self, node, backend):
        result = MAKER.regular({"A": "1"}, Payload.of(b"hello, frostfs!"))
        answers = [[OK], [status(4096)], [frostfs_pb2.PatchResponse(object_id={"value": result.id})]]
        await backend.head(CID, PLAIN)
        node.script |= {
            PATCH: lambda _: answers.pop(0),
            methods.CREATE_SESSION: lambda _: [session_pb2.CreateResponse(id=bytes(16), session_key=bytes(33))],
            methods.HEAD: heads({result.id: head_of(result.header)}),
        }
        assert await backend.patch(CID, PLAIN, Span(14, 0), b"!", {"A": "1"}) == result.id
        assert len(node.bodies[methods.CREATE_SESSION]) == 2

        answers.append([frostfs_pb2.PatchResponse(object_id={"value": PLAIN})])
        with pytest.raises(errors.Corrupt):
            await backend.patch(CID, PLAIN, Span(14, 0), b"!", {"A": "1"})


class TestFalseAnswers:
    async def test_a_range_with_bytes_missing_under_status_ok(self, node, backend):
        node.script[methods.GET_RANGE] = recorded("get_range")
        with pytest.raises(errors.Corrupt, match="7 of 9 bytes"):
            await read(backend, CID, PLAIN, Span(5, 9))

    async def test_a_range_that_is_the_whole_payload_is_checked_against_its_hash(self, node, backend):
        node.script[methods.GET_RANGE] = lambda _: [object_pb2.GetRangeResponse(chunk=b"hello, FROSTFS")]
        with pytest.raises(errors.Corrupt, match="hash"):
            await read(backend, CID, PLAIN, Span(0, 14))

    async def test_the_header_of_another_object(self, node, backend):
        node.script[methods.GET] = recorded("get")
        with pytest.raises(errors.Corrupt):
            await backend.head(CID, PARENT)
        with pytest.raises(errors.Corrupt):
            await read(backend, CID, PARENT)

    async def test_a_hit_that_does_not_match_is_left_out(self, node, backend):
        node.script[methods.SEARCH] = listing(PLAIN)
        assert not (await backend.search(CID, Query(("FilePath",), "elsewhere", True))).hits

    async def test_a_node_cannot_slip_another_object_into_a_tombstone(self, node, backend):
        link, stranger = (
            object_pb2.PutRequest.FromString(sent("split_put_link")).init,
            MAKER.regular({}, Payload.of(b"")),
        )
        answers = {
            PARENT: recorded("head_raw_split_parent")(None)[0],
            link.object_id.value: head_of(link.header),
            stranger.id: head_of(stranger.header),
        }
        node.script |= {methods.HEAD: heads(answers), methods.SEARCH: listing(stranger.id), PUT_SINGLE: lambda _: [OK]}
        await backend.remove(CID, PARENT, {}, 60)
        assert removed_members(node) == [PARENT, link.object_id.value, *(c.value for c in link.header.split.children)]


class TestErasureCoding:
    INFO = frostfs_pb2.ECInfo(chunks=[{"id": {"value": PLAIN}, "index": 1, "total": 3}])

    async def test_a_range_is_asked_for_again_for_the_node_to_rebuild(self, node, backend):
        def answer(body):
            raw = object_pb2.GetRangeRequest.FromString(body).raw
            return [frostfs_pb2.GetRangeResponse(**{"ec_info": self.INFO} if raw else {"chunk": b"abc"})]

        node.script[methods.GET_RANGE] = answer
        assert await read(backend, CID, PARENT, Span(1, 3)) == b"abc"

    async def test_chunks_in_place_of_the_object_are_an_error_and_not_an_empty_object(self, node, backend):
        node.script |= {
            methods.HEAD: lambda _: [frostfs_pb2.HeadResponse(ec_info=self.INFO)],
            methods.GET: lambda _: [frostfs_pb2.GetResponse(ec_info=self.INFO)],
            methods.GET_RANGE: lambda _: [frostfs_pb2.GetRangeResponse(ec_info=self.INFO)],
        }
        for call in (backend.head(CID, PARENT), read(backend, CID, PARENT), read(backend, CID, PARENT, Span(1, 1))):
            with pytest.raises(errors.Refused, match="holds chunks 2 of 3"):
                await call

    async def test_a_tombstone_names_the_chunks(self, node, backend):
        ec = frostfs_pb2.ChunkHeader(ec={"parent": {"value": PARENT}, "index": 2, "total": 3, "header": b"\xff"})
        header = MAKER.regular({}, Payload.of(b"")).header.SerializeToString() + ec.SerializeToString()
        chunk = sha256(header).digest()
        answers = {
            PARENT: frostfs_pb2.HeadResponse(ec_info=self.INFO),
            chunk: head_of(header),
            PLAIN: recorded("head")(None)[0],
        }
        node.script |= {methods.HEAD: heads(answers), methods.SEARCH: listing(chunk), PUT_SINGLE: lambda _: [OK]}
        await backend.remove(CID, PARENT, {}, 60)
        assert removed_members(node) == [PARENT, chunk]


class TestContainers:
    @pytest.fixture
    def created(self, node):
        """The containers of a chain that has four nodes and allows EC 2/1."""
        containers = []

        def put(body):
            containers.append(container_pb2.PutRequest.FromString(body).container)
            return [OK]

        def listed(_):
            ids = [{"value": sha256(each.SerializeToString()).digest()} for each in containers]
            return [container_pb2.ListResponse(container_ids=ids)]

        settings = [{"key": b"MaxECDataCount", "value": b"\2"}, {"key": b"MaxECParityCount", "value": b"\1"}]
        info = netmap_pb2.NetworkInfoResponse(network_info={"network_config": {"parameters": settings}})
        node.script |= {
            methods.NETWORK_INFO: lambda _: [info],
            methods.NETMAP_SNAPSHOT: lambda _: [netmap_pb2.NetmapSnapshotResponse(netmap={"nodes": [{}] * 4})],
            methods.PUT_CONTAINER: put,
            methods.LIST_CONTAINERS: listed,
            methods.GET_CONTAINER: lambda _: [container_pb2.GetResponse(container=containers[-1])],
        }
        return containers

    async def test_an_erasure_code_within_the_limits_of_the_network(self, node, backend, created):
        with pytest.raises(errors.Refused, match="at most EC 2/1"):
            await backend.create_container("coded", {}, "EC 3/1")
        await backend.create_container("coded", {}, "EC 2/1")
        policy = frostfs_netmap.PlacementPolicy.FromString(created[0].placement_policy.SerializeToString())
        assert policy == frostfs_netmap.PlacementPolicy(replicas=[{"ec_data_count": 2, "ec_parity_count": 1}])

        node.script[methods.NETWORK_INFO] = recorded("network_info")
        with pytest.raises(errors.Refused, match="no erasure coding"):
            await backend.create_container("coded", {}, "EC 2/1")

    @pytest.mark.parametrize("code", [2048, 3074])
    async def test_a_denial_names_the_rule_to_add(self, node, backend, created, code):
        node.script[methods.SEARCH] = lambda _: [status(code, "access denied")]
        with pytest.raises(errors.AccessDenied) as caught:
            await backend.create_container("denied", {})
        container = to_text(sha256(created[0].SerializeToString()).digest())
        assert str(caught.value).endswith(f'allow Object.* RequestCondition:"\\$Actor:role"=owner /{container}/*')
