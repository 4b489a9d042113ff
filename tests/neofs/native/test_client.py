"""The gRPC client against nodes that fail or lie. It gives right answers or typed errors, and never hangs."""

import asyncio
import datetime
import ipaddress
import os
import ssl
from contextlib import AsyncExitStack
from hashlib import sha256

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from grpclib import GRPCError, Status
from prometheus_client import REGISTRY

from s3gw.neofs.backend import Payload, Piece, Span
from s3gw.neofs.errors import AccessDenied, Corrupt, ObjectLocked, ObjectNotFound, Refused, Unavailable, Unlistable
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.native.client import Client
from s3gw.neofs.options import ConnectOptions
from s3gw.neofs.pb import container_pb2, netmap_pb2, object_pb2, refs_pb2
from s3gw.neofs.placement import parse_policy
from s3gw.neofs.rpc import transport
from s3gw.neofs.rpc.methods import (
    GET,
    GET_CONTAINER,
    HEAD,
    LIST_CONTAINERS,
    LOCAL_NODE_INFO,
    NETMAP_SNAPSHOT,
    PUT,
    PUT_CONTAINER,
    SEARCH_V2,
)
from s3gw.neofs.signed.objects import ObjectMaker
from s3gw.neofs.signed.storage import Filter, Search
from tests.neofs.mock_node import STALL, mock_node, status
from tests.support.network import free_addresses
from tests.support.objects import read

ACCOUNT = Account(PrivateKey.generate())
CID = b"c" * 32
MAKER = ObjectMaker(ACCOUNT, CID, 1)
CHUNK = 1000
DATA = os.urandom(4 * CHUNK)
OBJECT = MAKER.regular({"A": "1"}, Payload.of(DATA))
OTHER = MAKER.regular({"A": "2"}, Payload.of(DATA))
BROKEN = GRPCError(Status.UNAVAILABLE, "going down")


def init(signed=OBJECT):
    return object_pb2.GetResponse(init=object_pb2.GetResponse.Init(header=signed.header))


def chunk(data):
    return object_pb2.GetResponse(chunk=data)


def head(signed=OBJECT):
    return object_pb2.HeadResponse(
        header=object_pb2.HeadResponse.HeaderWithSignature(header=signed.header, signature=signed.signature)
    )


def stored(signed=OBJECT):
    return object_pb2.PutResponse(object_id=refs_pb2.ObjectID(value=signed.id))


def honest_get(body, signed=OBJECT, data=DATA, size=CHUNK):
    asked = object_pb2.GetRequest.FromString(body).range
    data = data[asked.offset : asked.offset + asked.length] if asked.length else data
    return [init(signed), *(chunk(data[start : start + size]) for start in range(0, len(data), size))]


def in_turn(*answers):
    """The last one is repeated."""
    queue = list(answers)
    return lambda _: queue.pop(0) if len(queue) > 1 else queue[0]


def rows(*places, more=False):
    found = [{"id": {"value": bytes([number]) * 32}, "attributes": [value]} for value, number in places]
    return object_pb2.SearchV2Response(result=found, cursor="more" if more else "")


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(transport, "_FIRST_PAUSE", 0.001)


@pytest.fixture
async def stack():
    async with AsyncExitStack() as opened:
        yield opened


@pytest.fixture
def client_of(stack):
    def make(*endpoints, **options):
        client = Client(transport.Transport(ConnectOptions(endpoints, **options)), ACCOUNT)
        stack.push_async_callback(client.close)
        return client

    return make


@pytest.fixture
async def node(stack):
    return await stack.enter_async_context(mock_node())


@pytest.fixture
async def second(stack):
    return await stack.enter_async_context(mock_node())


@pytest.fixture
async def client(client_of, node):
    return client_of(node.endpoint)


LIES = {
    "nothing": lambda steps: [],
    "no header": lambda steps: steps[1:],
    "another header": lambda steps: [init(OTHER), *steps[1:]],
    "two headers": lambda steps: [steps[0], *steps],
    "short": lambda steps: steps[:-1],
    "garbage": lambda steps: [*steps[:-1], b"\xff\xff\xff"],
    "split info for a chunk": lambda steps: [*steps[:-1], object_pb2.GetResponse(split_info={})],
    "internal error": lambda steps: [*steps[:-1], status(1024, "disk on fire")],
    "not found after all": lambda steps: [*steps[:2], status(2049), *steps[2:]],
    "reset": lambda steps: [*steps[:-1], BROKEN],
    "stall": lambda steps: [*steps[:-1], STALL],
    "stall after the last byte": lambda steps: [*steps, STALL],
}
WRONG_BYTES = {
    "changed": lambda steps: [steps[0], chunk(bytes(CHUNK)), *steps[2:]],
    "last changed": lambda steps: [*steps[:-1], chunk(bytes(CHUNK))],
    "reordered": lambda steps: [steps[0], *steps[:0:-1]],
    "repeated": lambda steps: [*steps[:2], *steps[1:]],
}


class TestReads:
    @pytest.mark.parametrize(
        ("lie", "span"),
        [(lie, span) for lie in LIES for span in (None, Span(CHUNK, 3 * CHUNK))]
        + [(lie, span) for lie in WRONG_BYTES for span in (None, Span(0, len(DATA)))],
    )
    async def test_a_lie_never_reaches_the_last_byte(self, client_of, node, lie, span):
        node.script[GET] = lambda body: (LIES | WRONG_BYTES)[lie](honest_get(body))
        if lie == "not found after all":
            node.script[GET] = in_turn([init(), chunk(DATA[CHUNK : 2 * CHUNK]), status(2049)], [status(2049)])
        client, received = client_of(node.endpoint, timeout=0.2 if "stall" in lie else 10), 0
        with pytest.raises((Corrupt, Unavailable)):
            async for data in client.get(CID, OBJECT.id, span):
                received += len(data)
        assert received < (span.length if span else len(DATA))
        assert len(node.bodies[GET]) == 3

    @pytest.mark.parametrize("lie", [*LIES, "last changed"])
    async def test_another_node_makes_up_for_it(self, client_of, node, second, lie):
        node.script[GET] = lambda body: (LIES | WRONG_BYTES)[lie](honest_get(body))
        second.script[GET] = honest_get
        client = client_of(node.endpoint, second.endpoint, timeout=0.5 if "stall" in lie else 10)
        assert [await read(client, CID, OBJECT.id) for _ in range(2)] == [DATA, DATA]
        assert node.bodies[GET]

    async def test_a_large_payload_with_one_changed_byte(self, client, node):
        data = os.urandom(3 << 20)
        signed = MAKER.regular({}, Payload.of(data))
        node.script[GET] = lambda body: honest_get(body, signed, data, 256 << 10)
        assert await read(client, CID, signed.id) == data
        node.script[GET] = lambda body: honest_get(body, signed, bytes([data[0] ^ 1]) + data[1:], 256 << 10)
        with pytest.raises(Corrupt, match="hash"):
            await read(client, CID, signed.id)

    async def test_surplus_bytes_pass_only_where_the_hash_vouches_for_the_rest(self, client, node):
        node.script[GET] = lambda body: [*honest_get(body), chunk(b"\0"), status(1024, "payload overflow")]
        assert await read(client, CID, OBJECT.id) == DATA
        with pytest.raises(Corrupt, match="more bytes"):
            await read(client, CID, OBJECT.id, Span(1, 10))

    async def test_endless_empty_chunks(self, client_of, node, monkeypatch):
        monkeypatch.setattr("s3gw.neofs.remote.checked_reads._MAX_EMPTY_CHUNKS", 10)
        node.script[GET] = lambda _: [init(), *[chunk(b"")] * 20, STALL]
        with pytest.raises(Corrupt, match="empty chunks"):
            await read(client_of(node.endpoint), CID, OBJECT.id)

    async def test_a_broken_read_goes_on_where_it_broke(self, client, node):
        node.script[GET] = lambda body: [*steps[:3], BROKEN] if len(steps := honest_get(body)) > 3 else steps
        assert await read(client, CID, OBJECT.id) == DATA
        asked = [object_pb2.GetRequest.FromString(body).range for body in node.bodies[GET]]
        assert [(each.offset, each.length) for each in asked] == [(0, 0), (2 * CHUNK, 2 * CHUNK)]

    async def test_a_long_read_may_break_more_often_than_a_short_one(self, client, node):
        data = os.urandom(6 << 20)
        signed = MAKER.regular({}, Payload.of(data))

        def one_chunk_a_time(body):
            steps = honest_get(body, signed, data, 1 << 20)
            return [*steps[:2], BROKEN] if len(steps) > 2 else steps

        node.script[GET] = one_chunk_a_time
        assert await read(client, CID, signed.id) == data
        assert len(node.bodies[GET]) == 6

    async def test_neither_a_slow_node_nor_a_slow_reader_times_out(self, client_of, node):
        node.script[GET] = lambda body: [step for message in honest_get(body) for step in (0.15, message)]
        stream = client_of(node.endpoint, timeout=0.5).get(CID, OBJECT.id)
        first = await anext(stream)
        await asyncio.sleep(0.6)
        assert first + b"".join([data async for data in stream]) == DATA
        assert len(node.bodies[GET]) == 1

    @pytest.mark.parametrize("answer", [[head(OTHER)], [object_pb2.HeadResponse()], [b"\xff"], [], [head(), head()]])
    async def test_a_wrong_header(self, client, node, answer):
        node.script[HEAD] = lambda _: answer
        with pytest.raises((Corrupt, Unavailable)):
            await client.head(CID, OBJECT.id)

    async def test_a_header_from_another_container(self, client, node):
        node.script[HEAD] = lambda _: [head()]
        with pytest.raises(Corrupt):
            await client.head(b"d" * 32, OBJECT.id)


class TestSpansOfSplitObjects:
    @pytest.fixture
    def serve_link(self, node):
        """Serves OBJECT, OTHER and a link that says what the test wants."""

        def serve(parent, linked, pieces, maker=MAKER):
            link = maker.link(linked, pieces)
            objects = {
                each.id: (each, data) for each, data in [(OBJECT, DATA), (OTHER, DATA), (parent, 2 * DATA), link]
            }

            def get(body):
                asked = object_pb2.GetRequest.FromString(body)
                wanted = asked.address.object_id.value
                if wanted == parent.id and asked.raw:
                    return [object_pb2.GetResponse(split_info={"link": {"value": link.signed.id}})]
                return honest_get(body, *objects[wanted])

            node.script |= {GET: get, HEAD: lambda _: [head(link.signed)]}

        return serve

    PARENT = MAKER.regular({}, Payload.of(2 * DATA))
    PIECES = (Piece(OBJECT.id, len(DATA)), Piece(OTHER.id, len(DATA)))

    async def test_the_link_is_read_once(self, client, node, serve_link):
        serve_link(self.PARENT, self.PARENT, self.PIECES)
        assert await read(client, CID, self.PARENT.id, Span(len(DATA) - 2, 5)) == DATA[-2:] + DATA[:3]
        node.bodies.clear()
        assert await read(client, CID, self.PARENT.id, Span(len(DATA) + 7, 5)) == DATA[7:12]
        assert {method: len(bodies) for method, bodies in node.bodies.items()} == {GET: 1}

    async def test_a_link_by_a_stranger_is_not_followed(self, client, serve_link):
        stranger = ObjectMaker(Account(PrivateKey.generate()), CID, 1)
        serve_link(self.PARENT, self.PARENT, [Piece(OBJECT.id, 1), Piece(OTHER.id, 2 * len(DATA) - 1)], stranger)
        assert await read(client, CID, self.PARENT.id, Span(0, 5)) == DATA[:5]

    @pytest.mark.parametrize(("linked", "pieces"), [(OBJECT, PIECES), (PARENT, PIECES[:1])], ids=["foreign", "short"])
    async def test_a_wrong_link(self, client, serve_link, linked, pieces):
        serve_link(self.PARENT, linked, pieces)
        with pytest.raises(Corrupt):
            await read(client, CID, self.PARENT.id, Span(0, 5))


@pytest.mark.parametrize("span", [Span(0, 1), Span(CHUNK - 1, CHUNK + 2), Span(3 * CHUNK, CHUNK), Span(0, len(DATA))])
class TestErasureCodedRanges:
    @pytest.fixture(autouse=True)
    def coded_container(self, node):
        container = {"owner_id": {"value": bytes(25)}, "placement_policy": parse_policy("EC 2/1 CBF 1")}
        node.script[GET_CONTAINER] = lambda _: [container_pb2.GetResponse(container=container)]
        node.script[HEAD] = lambda _: [head()]

    async def test_the_node_is_not_asked_for_one(self, client, node, span):
        def wrong_ranges(body):
            is_range = object_pb2.GetRequest.FromString(body).range.length
            return honest_get(body, data=bytes(len(DATA)) if is_range else DATA)

        node.script[GET] = wrong_ranges
        assert await read(client, CID, OBJECT.id, span) == DATA[span.offset :][: span.length]

    async def test_one_from_a_wrongly_rebuilt_object_never_ends(self, client, node, span):
        node.script[GET] = lambda body: honest_get(body, data=bytes(len(DATA)))
        received = b""
        with pytest.raises(Corrupt):
            async for part in client.get(CID, OBJECT.id, span):
                received += part
        assert len(received) < span.length

    async def test_an_unverified_one_that_is_not_found_is_cut_from_the_whole(self, client_of, node, span):
        client = client_of(node.endpoint, verify_coded_ranges=False)
        wanted = DATA[span.offset :][: span.length]
        for before in ([], [init(), chunk(wanted[: span.length // 2])]):
            node.script[GET] = in_turn([*before, status(2049)], honest_get(b""))
            assert await read(client, CID, OBJECT.id, span) == wanted
        node.script[GET] = lambda _: [status(2049)]
        with pytest.raises(ObjectNotFound):
            await read(client, CID, OBJECT.id, span)


class TestSearch:
    SEARCH = Search([Filter("P", object_pb2.COMMON_PREFIX, "/")], ["P"], b"P\0/b\0" + b"\5" * 32, 3)

    @pytest.mark.parametrize(
        "page",
        [
            pytest.param(rows(("/d", 1), ("/c", 2)), id="values out of order"),
            pytest.param(rows(("/c", 2), ("/c", 1)), id="IDs out of order"),
            pytest.param(rows(("/c", 1), ("/c", 1)), id="a row twice"),
            pytest.param(rows(("/a", 9), more=True), id="back before the cursor"),
            pytest.param(rows(("/b", 5), more=True), id="the cursor's row again"),
            pytest.param(rows(more=True), id="empty but not the last"),
            pytest.param(rows(("/c", 1), ("x", 2)), id="outside the prefix"),
            pytest.param(rows(("/c", 1), ("/d", 1), ("/e", 1), ("/f", 1)), id="too many"),
            pytest.param(object_pb2.SearchV2Response(result=[{"id": {"value": b"1" * 32}}]), id="no columns"),
            pytest.param(object_pb2.SearchV2Response(result=[{"attributes": ["/c"]}]), id="no ID"),
        ],
    )
    async def test_a_bad_page(self, client, node, page):
        node.script[SEARCH_V2] = lambda _: [page]
        with pytest.raises(Corrupt):
            await client.search(CID, self.SEARCH)

    async def test_an_incomplete_page_says_so(self, client, node):
        node.script[SEARCH_V2] = lambda _: [status(1, "a node is down", rows(("/b", 6), more=True))]
        assert await client.search(CID, self.SEARCH) == ([(b"\6" * 32, ["/b"])], True, False)

    async def test_a_message_with_no_body_is_not_an_empty_result(self, client, node):
        node.script[SEARCH_V2] = lambda _: [b""]
        with pytest.raises(Unavailable, match="reached none"):
            await client.search(CID, self.SEARCH)
        node.script[SEARCH_V2] = in_turn([b""], [b"\n\0"])
        assert await client.search(CID, self.SEARCH) == ([], False, True)

    @pytest.mark.parametrize(
        ("policy", "nodes", "complete"),
        [("EC 2/1", 4, True), ("EC 2/1", 5, False), ("EC 2/1 CBF 1", 9, True), ("EC 2/2", 6, True), ("REP 1", 9, True)],
    )
    async def test_spare_nodes_make_searches_of_erasure_codes_incomplete(self, client, node, policy, nodes, complete):
        container = {"owner_id": {"value": bytes(25)}, "placement_policy": parse_policy(policy)}
        node.script[GET_CONTAINER] = lambda _: [container_pb2.GetResponse(container=container)]
        node.script[NETMAP_SNAPSHOT] = lambda _: [netmap_pb2.NetmapSnapshotResponse(netmap={"nodes": [{}] * nodes})]
        node.script[SEARCH_V2] = lambda _: [rows()]
        await client.get_container(CID)
        assert (await client.search(CID, self.SEARCH)).complete == complete

    async def test_a_page_too_large_to_send_is_asked_for_in_halves(self, client, node):
        too_large = [GRPCError(Status.RESOURCE_EXHAUSTED)]
        node.script[SEARCH_V2] = in_turn(too_large, too_large, [rows(("/c", 1), more=True)])
        assert (await client.search(CID, self.SEARCH._replace(limit=1000))).more
        assert [object_pb2.SearchV2Request.FromString(body).count for body in node.bodies[SEARCH_V2]] == [
            1000,
            500,
            250,
        ]


class TestWrites:
    @pytest.mark.parametrize(
        "failure", [BROKEN, status(1027), status(1029), status(1024, "incomplete object PUT by placement: ...")]
    )
    async def test_a_passing_failure_is_tried_again(self, client, node, failure):
        node.script[PUT] = in_turn([failure], [stored()])
        await client.put(OBJECT, DATA)
        assert len(node.bodies[PUT]) == 2

    @pytest.mark.parametrize(
        ("answer", "error"),
        [
            (status(2048), AccessDenied),
            (status(1024, "missing value"), Refused),
            (status(1024, "incomplete object PUT by placement: status: code = 2050 message = locked"), ObjectLocked),
        ],
    )
    async def test_a_refusal_in_the_middle_of_an_upload_is_final(self, client, node, answer, error):
        node.script[PUT] = lambda _: [answer]
        with pytest.raises(error):
            await client.put(OBJECT, bytes(16 << 20))
        assert len(node.bodies[PUT]) == 1

    async def test_fewer_copies_than_asked_for_are_counted_and_can_be_refused(self, client, client_of, node):
        node.script[PUT] = lambda _: [status(1, "2 of 3", stored())]
        before = REGISTRY.get_sample_value("s3gw_incomplete_puts_total")
        await client.put(OBJECT, DATA)
        assert (len(node.bodies[PUT]), REGISTRY.get_sample_value("s3gw_incomplete_puts_total")) == (1, before + 1)
        with pytest.raises(Unavailable, match="fewer nodes"):
            await client_of(node.endpoint, require_all_copies=True).put(OBJECT, DATA)

    async def test_a_dead_node_does_not_hide_what_a_live_one_said(self, client_of, node):
        node.script[PUT] = lambda _: [status(1029, "no room")]
        for _ in range(4):
            with pytest.raises(Unavailable, match="no room"):
                await client_of(node.endpoint, *free_addresses(3)).put(OBJECT, DATA)

    async def test_the_wrong_acknowledgement(self, client, node):
        node.script[PUT] = lambda _: [stored(OTHER)]
        with pytest.raises(Corrupt):
            await client.put(OBJECT, DATA)

    async def test_a_node_that_stops_reading(self, client_of, node, monkeypatch):
        monkeypatch.setattr("s3gw.neofs.native.client._SECONDS_PER_PAYLOAD_BYTE", 0)
        node.script[PUT] = lambda _: [STALL]
        with pytest.raises(Unavailable):
            await client_of(node.endpoint, timeout=0.2, attempts=1).put(OBJECT, bytes(16 << 20))


class TestUnsignedWrites:
    @pytest.fixture(autouse=True)
    def node_key(self, node):
        info = netmap_pb2.LocalNodeInfoResponse(node_info={"public_key": PrivateKey.generate().public_key})
        node.script[LOCAL_NODE_INFO] = lambda _: [info]

    async def put(self, client, data=DATA):
        async def payload():
            yield data

        return await client.put_unsigned(MAKER.header({"A": "1"}, len(DATA), sha256(DATA).digest()), payload())

    async def test_one_that_may_have_landed_is_not_repeated(self, client, node):
        node.script[PUT] = lambda _: [BROKEN]
        with pytest.raises(Unavailable):
            await self.put(client)
        assert len(node.bodies[PUT]) == 1

    async def test_one_that_was_never_sent_goes_to_another_node(self, client_of, node):
        node.script |= {PUT: lambda _: [stored()], HEAD: lambda _: [head()]}
        client = client_of(*free_addresses(3), node.endpoint)
        assert [await self.put(client) for _ in range(2)] == [OBJECT.id] * 2

    async def test_a_node_that_stores_other_bytes(self, client, node):
        forged = MAKER.regular({"A": "1"}, Payload.of(DATA[::-1]))
        node.script |= {PUT: lambda _: [stored(forged)], HEAD: lambda _: [head(forged)]}
        with pytest.raises(Corrupt):
            await self.put(client)

    @pytest.mark.parametrize("data", [DATA[:-1], DATA + b"!"], ids=["short", "long"])
    async def test_a_payload_of_the_wrong_length(self, client, node, data):
        node.script[PUT] = lambda _: [STALL]
        with pytest.raises(Refused, match="bytes long"):
            await self.put(client, data)


class TestFailover:
    async def test_no_node_at_all(self, client_of):
        endpoints = free_addresses(2)
        with pytest.raises(Unavailable, match=r"object\.Head on 127\.0\.0\.1:\d+: cannot connect"):
            await client_of(*endpoints).head(CID, OBJECT.id)

    async def test_nodes_share_the_load(self, client_of, node, second):
        node.script[HEAD] = second.script[HEAD] = lambda _: [head()]
        client = client_of(node.endpoint, second.endpoint)
        for _ in range(10):
            await client.head(CID, OBJECT.id)
        assert len(node.bodies[HEAD]) == len(second.bodies[HEAD]) == 5

    async def test_a_silent_node_is_passed_over_and_later_probed(self, client_of, node, second):
        node.script[HEAD], second.script[HEAD] = in_turn([STALL], [head()]), lambda _: [head()]
        client = client_of(node.endpoint, second.endpoint, timeout=0.3)
        for _ in range(10):
            await client.head(CID, OBJECT.id)
        assert len(node.bodies[HEAD]) == 1
        await asyncio.sleep(1.1)
        for _ in range(10):
            await client.head(CID, OBJECT.id)
        assert len(node.bodies[HEAD]) == 6

    async def test_many_calls_that_fail_together_count_as_one_failure(self, client_of, node, second):
        node.script[HEAD], second.script[HEAD] = lambda _: [0.05, BROKEN], lambda _: [head()]
        client = client_of(node.endpoint, second.endpoint)
        await asyncio.gather(*[client.head(CID, OBJECT.id) for _ in range(20)])
        node.script[HEAD] = lambda _: [head()]
        node.bodies.clear()
        await asyncio.sleep(1.2)
        for _ in range(2):
            await client.head(CID, OBJECT.id)
        assert node.bodies[HEAD]

    async def test_the_only_node_is_used_as_soon_as_it_is_back(self, client_of, stack):
        (endpoint,) = free_addresses(1)
        client = client_of(endpoint)
        with pytest.raises(Unavailable):
            await client.head(CID, OBJECT.id)
        node = await stack.enter_async_context(mock_node(int(endpoint.split(":")[1])))
        node.script[HEAD] = lambda _: [head()]
        assert (await client.head(CID, OBJECT.id)).header == OBJECT.header

    async def test_calls_and_retries_are_counted(self, client, node):
        def counts():
            labels = {"method": "object.Head"}
            outcomes = [labels | {"outcome": outcome} for outcome in ("ok", "unavailable", "corrupt", "refused")]
            calls = [REGISTRY.get_sample_value("s3gw_node_calls_total", each) for each in outcomes]
            return [value or 0 for value in (*calls, REGISTRY.get_sample_value("s3gw_node_retries_total", labels))]

        before = counts()
        node.script[HEAD] = in_turn([BROKEN], [head(OTHER)], [head()], [status(2049)])
        await client.head(CID, OBJECT.id)
        with pytest.raises(ObjectNotFound):
            await client.head(CID, OBJECT.id)
        assert [now - then for now, then in zip(counts(), before, strict=True)] == [1, 1, 1, 1, 2]


async def test_tls_needs_a_trusted_certificate(client_of, stack, tmp_path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=node"), datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    pem, file = serialization.Encoding.PEM, tmp_path / "node.pem"
    file.write_bytes(
        builder.add_extension(address, critical=False).sign(key, hashes.SHA256()).public_bytes(pem)
        + key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(file)
    context.set_alpn_protocols(["h2"])
    node = await stack.enter_async_context(mock_node(ssl=context))
    node.script[GET] = honest_get

    assert await read(client_of(f"grpcs://{node.endpoint}", ca_file=file), CID, OBJECT.id) == DATA
    with pytest.raises(Unavailable, match="CERTIFICATE_VERIFY_FAILED"):
        await read(client_of(f"grpcs://{node.endpoint}"), CID, OBJECT.id)
    with pytest.raises(Unavailable):
        await read(client_of(node.endpoint), CID, OBJECT.id)


async def test_a_transaction_that_lapsed_is_sent_again_but_not_for_ever(client, node):
    lapsed, arguments = [status(1024, "fallback transaction accepted")], (container_pb2.Container(), None)
    node.script[PUT_CONTAINER] = in_turn(lapsed, [container_pb2.PutResponse()])
    await client.put_container(*arguments)
    assert len(node.bodies[PUT_CONTAINER]) == 2
    node.script[PUT_CONTAINER] = in_turn(lapsed)
    with pytest.raises(Unavailable, match="inner ring"):
        await client.put_container(*arguments)
    assert len(node.bodies[PUT_CONTAINER]) == 5


async def test_an_account_that_the_node_cannot_list_is_told_from_an_outage(client, node):
    node.script[LIST_CONTAINERS] = lambda _: [status(1024, "server returned iterator ID, but no session ID")]
    with pytest.raises(Unlistable, match="512 and 612"):
        await client.list_containers(ACCOUNT.owner)


@pytest.mark.parametrize("body", [None, object_pb2.PutResponse(object_id={"value": bytes(32)})])
async def test_an_incomplete_put_that_names_no_object_is_an_outage_and_no_lie(client, node, body):
    node.script[PUT] = lambda _: [status(1, "incomplete", body)]
    with pytest.raises(Unavailable, match="stored nothing"):
        await client.put(OBJECT, DATA)
