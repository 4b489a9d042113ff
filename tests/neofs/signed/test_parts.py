"""The small pure pieces of the client."""

import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from s3gw.neofs import errors
from s3gw.neofs.backend import MAX_NESTED_CHAIN, Chain, Header, Network, Parent, Piece, Span
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.layout import Layout
from s3gw.neofs.options import ConnectOptions, Endpoint
from s3gw.neofs.pb import envelope_pb2, object_pb2
from s3gw.neofs.rpc.envelope import bare_chunk
from s3gw.neofs.rpc.status import Code, error_for
from s3gw.neofs.signed.caches import HeaderCache, NetworkCache, last_epoch
from s3gw.neofs.signed.concurrency import bounded_map
from s3gw.neofs.signed.objects import ObjectMaker

CID = b"c" * 32


@given(st.lists(st.binary(max_size=4), min_size=1).filter(any), st.data())
def test_a_layout_covers_any_span(payloads, data):
    whole = b"".join(payloads)
    offset = data.draw(st.integers(0, len(whole) - 1))
    length = data.draw(st.integers(1, len(whole) - offset))
    cover = Layout([Piece(index, len(payload)) for index, payload in enumerate(payloads)]).cover(Span(offset, length))
    parts = [payloads[index][start : start + size] for index, (start, size) in cover]
    assert all(parts)
    assert b"".join(parts) == whole[offset : offset + length]


@pytest.mark.parametrize("size", [1, 125, 126, 127, 128, 16_383, 16_384, 3 << 20])
def test_a_bare_chunk_is_recognised_only_if_it_is_the_whole_message(size):
    body = object_pb2.GetResponse(chunk=b"x" * size).SerializeToString()
    message = envelope_pb2.Response(body=body).SerializeToString()
    assert bare_chunk(message) == b"x" * size
    with_status = envelope_pb2.Response(body=body, meta_header={"status": {"code": 1024}}).SerializeToString()
    assert [bare_chunk(other) for other in (with_status, message[:-1], message[:2], b"")] == [None] * 4


def test_a_chain_too_long_for_a_link_can_only_stand_alone():
    maker, parent = ObjectMaker(Account(PrivateKey.generate()), CID, 1), Parent({}, bytes(32), 1)
    long = Chain(bytes(16), (Piece(CID, MAX_NESTED_CHAIN), Piece(CID, 1)), bytes(32))
    assert maker.join([long], parent, {}).top.signed.header.split.parent_header.payload_length == 2**32
    with pytest.raises(errors.Refused, match="4 GiB"):
        maker.join([long, long], parent, {})


def test_every_failure_has_a_typed_error():
    passing = {Code.NODE_UNDER_MAINTENANCE, Code.BUSY, Code.CONTAINER_AWAIT_TIMEOUT}
    for code in [*(code for code in Code if code > Code.INTERNAL), 9999]:
        wrapped = error_for(Code.INTERNAL, f"incomplete object PUT by placement: status: code = {code} message = x")
        assert type(wrapped) is type(error_for(code, "x"))
        assert isinstance(wrapped, errors.Unavailable if code in passing else errors.Refused)


def test_a_node_without_its_chain_is_passed_over():
    text = "could not perform test invocation (getInfo): waiting for the response: connection lost"
    assert type(error_for(Code.BAD_REQUEST, text)) is errors.Unavailable


@pytest.mark.parametrize(
    ("text", "endpoint"),
    [
        ("node.example:8080", ("node.example", 8080, False)),
        ("grpc://127.0.0.1:1", ("127.0.0.1", 1, False)),
        ("grpcs://[::1]:65535", ("::1", 65535, True)),
    ],
)
def test_addresses(text, endpoint):
    assert Endpoint.parse(text) == endpoint


@pytest.mark.parametrize("text", ["", "host", "host:0", "host:65536", "http://host:1", "::1:80", "a b:1", "host:1/x"])
def test_bad_addresses(text):
    with pytest.raises(ValueError, match="HOST:PORT"):
        ConnectOptions((text,))


@given(st.floats(0, 1e7), st.floats(0, 1, exclude_max=True), st.integers(0, 1))
def test_a_lifetime_is_never_cut_short(lifetime, part_of_epoch_gone, epochs_behind):
    network = Network(10, 240, 1, 0)
    now = (network.epoch + epochs_behind + part_of_epoch_gone) * 240
    assert (last_epoch(network, lifetime) + 1) * 240 >= now + lifetime


def test_the_header_cache_is_bounded_by_bytes():
    cache = HeaderCache(50_000)
    for number in range(100):
        cache.put(CID, Header(bytes([number]), 0, b"", {"A": "x" * 10_000}))
    assert [number for number in range(100) if cache.get(CID, bytes([number]))] == [96, 97, 98, 99]
    assert cache.get(b"d" * 32, bytes([99])) is None


async def test_the_network_is_asked_once_for_all_and_again_after_a_failure():
    outcomes = [errors.Unavailable("down"), Network(1, 240, 1, 0)]

    async def fetch():
        await asyncio.sleep(0)
        if isinstance(outcome := outcomes.pop(0), Exception):
            raise outcome
        return outcome

    cache = NetworkCache(fetch)
    failures = await asyncio.gather(cache.get(), cache.get(), return_exceptions=True)
    assert [type(each) for each in failures] == [errors.Unavailable] * 2
    assert [(await cache.get()).epoch for _ in range(2)] == [1, 1]


async def test_a_bounded_map_lets_calls_in_flight_end_and_begins_no_more():
    finished = []

    async def call(number):
        await asyncio.sleep(0 if number == 1 else 0.01)
        if number == 1:
            raise errors.Refused
        finished.append(number)

    with pytest.raises(errors.Refused):
        await bounded_map(call, range(10), 3)
    assert sorted(finished) == [0, 2]
