"""What the fast channel and the stock one must both do."""

import asyncio
import random
import socket
import ssl

import grpclib
import pytest
import uvloop
from grpclib import GRPCError, Status
from h2.errors import ErrorCodes
from h2.events import PingAckReceived

from s3gw.neofs.rpc.channel import NotSent, make_channel
from s3gw.neofs.rpc.channel.base import STREAM_WINDOW
from s3gw.neofs.rpc.channel.fast import FastChannel
from s3gw.neofs.rpc.channel.stock import StockChannel
from tests.neofs.rpc.channel.peer import Peer, framed, until
from tests.support.gateway import make_certificate

PATH = "/test.Service/Method"
MIB = 1 << 20


def noise(size):
    return random.Random(size).randbytes(size)


async def receive_all(call):
    messages = []
    while (message := await call.receive()) is not None:
        messages.append(message)
    return messages


async def test_the_version_of_grpclib_picks_the_path(monkeypatch):
    monkeypatch.setattr(grpclib, "__version__", "0.4.9")
    assert isinstance(make_channel("127.0.0.1", 1), FastChannel)
    monkeypatch.setattr(grpclib, "__version__", "0.5.0")
    assert isinstance(make_channel("127.0.0.1", 1), StockChannel)


async def test_the_request_is_grpc(peer, channel):
    task, exchange = await peer.take(channel, b"hello")
    await exchange.echo()
    await task
    expected = {":method": "POST", ":scheme": "http", ":path": PATH, ":authority": f"127.0.0.1:{peer.port}"}
    assert exchange.headers.items() >= {**expected, "te": "trailers", "content-type": "application/grpc"}.items()
    assert exchange.received == b"\0\0\0\0\5hello"


async def test_bytes_are_exact_around_every_boundary(peer, channel):
    edges = [edge + step for edge in (16384, 32768, 65535) for step in (-6, -5, -4, -1, 0, 1)]
    for size in (0, 1, *edges, STREAM_WINDOW + MIB):
        await peer.round_trip(channel, noise(size))
    assert len(peer.links) == 1


async def test_parts_make_one_message(peer, channel):
    big = noise(100_000)
    async with channel.open(PATH) as call:
        assert await call.send(b"a", memoryview(b"bc"), bytearray(b"d"))
        assert await call.send(b"head", memoryview(big)[7:], b"", end=True)
        await (await peer.accept()).echo()
        assert await receive_all(call) == [b"abcd", b"head" + big[7:]]
        assert await call.receive() is None


@pytest.mark.parametrize(("frame_size", "padding"), [(1, None), (7, 0), (1000, 255), (16384, None)])
async def test_messages_do_not_depend_on_frames(peer, channel, frame_size, padding):
    messages = [noise(size) for size in (0, 1, 4, 0, 0, 5, 300, frame_size * 40, 2)]
    async with channel.open(PATH) as call:
        await call.send(b"", end=True)
        exchange = await peer.accept()
        await exchange.send(b"".join(map(framed, messages)), frame_size, padding)
        exchange.finish()
        assert await receive_all(call) == messages


async def test_concurrent_calls_keep_apart(peer, channel):
    messages = [noise(size) for size in range(0, 200_000, 5_000)]
    replies = asyncio.gather(*(channel.unary(PATH, message) for message in messages))
    await asyncio.gather(*[asyncio.create_task((await peer.accept()).echo()) for _ in messages])
    assert await replies == messages
    assert len(peer.links) == 1


@pytest.mark.parametrize("window", [1, 100, 16385])
async def test_small_windows(peer, channel, window):
    await (await peer.round_trip(channel)).configure(INITIAL_WINDOW_SIZE=window)
    await peer.round_trip(channel, noise(window * 50))


async def test_a_window_that_shrinks_below_zero(peer, channel):
    link = await peer.round_trip(channel)
    await link.configure(INITIAL_WINDOW_SIZE=1000)
    peer.gives_credit = False
    task, exchange = await peer.take(channel, noise(5000))
    await until(lambda: len(exchange.received) == 1000)
    await link.configure(INITIAL_WINDOW_SIZE=400)
    link.do("increment_flow_control_window", 700, exchange.id)
    await until(lambda: len(exchange.received) == 1100)
    await link.configure(INITIAL_WINDOW_SIZE=10_000)
    await exchange.echo()
    assert await task == noise(5000)


async def test_calls_wait_for_the_stream_limit(peer, channel):
    peer.max_streams = 2
    await peer.round_trip(channel)
    messages = [noise(size) for size in range(9)]
    replies = asyncio.gather(*(channel.unary(PATH, message) for message in messages))
    for _ in messages:
        await (await peer.accept()).echo()
    assert await replies == messages


async def test_a_stalled_reader_holds_back_its_own_call_only(peer, channel):
    messages = [noise(256 * 1024 + extra) for extra in range(32)]
    async with channel.open(PATH) as call:
        await call.send(b"", end=True)
        exchange = await peer.accept()
        sending = asyncio.create_task(exchange.send(b"".join(map(framed, messages))))
        await until(lambda: exchange.sent >= STREAM_WINDOW)
        for _ in range(5):
            await peer.round_trip(channel)
        assert exchange.sent <= STREAM_WINDOW + 300 * 1024
        assert [await call.receive() for _ in messages] == messages
        await sending


async def test_a_full_socket_holds_back_the_sender(peer, channel):
    link = await peer.round_trip(channel)
    link.do("increment_flow_control_window", 1 << 30)
    await link.configure(INITIAL_WINDOW_SIZE=1 << 30)
    link.transport.pause_reading()
    chunk, sent = noise(MIB), 0

    async def upload():
        nonlocal sent
        async with channel.open(PATH) as call:
            for sent in range(1, 49):
                await call.send(chunk, end=sent == 48)
            return await receive_all(call)

    task = asyncio.create_task(upload())
    await asyncio.sleep(0.3)
    assert 0 < sent < 24
    link.transport.resume_reading()
    exchange = await peer.accept()
    await until(lambda: exchange.ended)
    exchange.finish()
    assert await task == []
    assert exchange.received == framed(chunk) * 48


@pytest.mark.parametrize("messages", [[], [b"one", b"two"]])
async def test_a_status_follows_the_messages_before_it(peer, channel, messages):
    async with channel.open(PATH) as call:
        await call.send(b"", end=True)
        exchange = await peer.accept()
        for message in messages:
            await exchange.send(framed(message))
        exchange.finish(Status.UNIMPLEMENTED.value, "no %E2%9C%93 here")
        assert [await call.receive() for _ in messages] == messages
        with pytest.raises(GRPCError) as caught:
            await call.receive()
    assert (caught.value.status, caught.value.message) == (Status.UNIMPLEMENTED, "no ✓ here")


async def test_statuses_stay_right_as_the_header_table_changes(peer, channel):
    for number in random.Random(1).choices([1, 2, 3, 4, *range(5, 17)], [20] * 4 + [1] * 12, k=200):
        task, exchange = await peer.take(channel)
        exchange.finish(number, str(number) * 400)
        with pytest.raises(GRPCError) as caught:
            await task
        assert (caught.value.status.value, caught.value.message) == (number, str(number) * 400)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ([(":status", "503")], Status.UNAVAILABLE),
        ([(":status", "200"), ("content-type", "text/html")], Status.UNKNOWN),
    ],
)
async def test_a_response_that_is_not_grpc(peer, channel, headers, status):
    task, exchange = await peer.take(channel)
    exchange.begin(headers)
    with pytest.raises(GRPCError) as caught:
        await task
    assert caught.value.status is status


async def test_a_status_counts_without_a_content_type(peer, channel):
    task, exchange = await peer.take(channel)
    exchange.link.do("send_headers", exchange.id, [(":status", "200"), ("grpc-status", "12")], end_stream=True)
    with pytest.raises(GRPCError) as caught:
        await task
    assert caught.value.status is Status.UNIMPLEMENTED


@pytest.mark.parametrize("count", [0, 2])
async def test_a_unary_call_needs_exactly_one_reply(peer, channel, count):
    task, exchange = await peer.take(channel)
    await exchange.send(framed(b"x") * count)
    exchange.finish()
    with pytest.raises(GRPCError, match="exactly one"):
        await task


@pytest.mark.parametrize("data", [framed(b"whole")[:-1], b"\0\0", b"\1\0\0\0\1x"])
async def test_a_cut_or_compressed_message_is_an_error(peer, channel, data):
    task, exchange = await peer.take(channel)
    await exchange.send(data)
    exchange.finish()
    with pytest.raises(ConnectionError):
        await task
    await peer.round_trip(channel)


@pytest.mark.parametrize("status", [0, 7])
async def test_an_early_answer_survives_the_reset_that_follows_it(peer, channel, status):
    peer.gives_credit = False
    async with channel.open(PATH) as call:
        sending = asyncio.create_task(call.send(noise(MIB)))
        exchange = await peer.accept()
        await exchange.send(framed(b"refused"))
        exchange.finish(status)
        exchange.reset(ErrorCodes.NO_ERROR)
        assert await sending is False
        assert await call.send(b"more") is False
        assert await call.receive() == b"refused"
        if status:
            with pytest.raises(GRPCError, match="PERMISSION_DENIED"):
                await call.receive()
        else:
            assert await call.receive() is None


async def test_a_reset_fails_its_own_call_only(peer, channel):
    doomed, first = await peer.take(channel)
    spared, second = await peer.take(channel, b"spared")
    await first.send(framed(b"no status follows"))
    first.reset(ErrorCodes.INTERNAL_ERROR)
    with pytest.raises(ConnectionError) as caught:
        await doomed
    assert not isinstance(caught.value, NotSent)
    await second.echo()
    assert await spared == b"spared"


@pytest.mark.parametrize("size", [10, MIB], ids=["receiving", "sending"])
async def test_cancelling_resets_the_stream_and_keeps_the_connection(peer, channel, size):
    link = await peer.round_trip(channel)
    await link.configure(INITIAL_WINDOW_SIZE=100)
    peer.gives_credit = False
    task, exchange = await peer.take(channel, noise(size))
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    await until(lambda: exchange.was_reset)
    assert await peer.round_trip(channel) is link


async def test_leaving_early_drops_what_is_on_its_way(peer, channel):
    async with channel.open(PATH) as call:
        await call.send(b"", end=True)
        exchange = await peer.accept()
        await exchange.send(framed(b"first") + framed(noise(MIB))[:500_000])
        assert await call.receive() == b"first"
    await until(lambda: exchange.was_reset)
    assert await peer.round_trip(channel) is exchange.link


@pytest.mark.parametrize("size", [10, MIB], ids=["receiving", "sending"])
async def test_a_silent_server_times_out(peer, channel, size):
    await peer.round_trip(channel)
    peer.gives_credit = False
    task, exchange = await peer.take(channel, noise(size), timeout=0.2)
    with pytest.raises(TimeoutError):
        await task
    await until(lambda: exchange.was_reset or exchange.link.is_lost)


async def test_a_slow_reader_does_not_time_out(peer, channel):
    await peer.round_trip(channel)
    async with channel.open(PATH, timeout=0.3) as call:
        await call.send(b"", end=True)
        await (await peer.accept()).reply(b"patience")
        await asyncio.sleep(0.4)
        assert await receive_all(call) == [b"patience"]


@pytest.mark.parametrize("size", [10, MIB], ids=["receiving", "sending"])
@pytest.mark.parametrize("ending", ["abort", "goaway", "close"])
async def test_a_lost_connection_fails_its_calls_and_is_replaced(peer, channel, ending, size):
    peer.gives_credit = False
    task, exchange = await peer.take(channel, noise(size))
    await until(lambda: len(exchange.received) >= min(size, 65535))
    if ending == "goaway":
        exchange.link.do("close_connection", ErrorCodes.ENHANCE_YOUR_CALM)
        exchange.link.transport.close()
    elif ending == "abort":
        exchange.link.transport.abort()
    else:
        channel.close()
    with pytest.raises(ConnectionError) as caught:
        await task
    assert not isinstance(caught.value, NotSent)
    assert await peer.round_trip(channel) is not exchange.link


async def test_pings_are_answered(peer, channel):
    link = await peer.round_trip(channel)
    link.do("ping", b"12345678")
    await until(lambda: PingAckReceived in link.events)


async def test_a_closed_port(kind):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(NotSent):
            await kind(*reserved.getsockname(), ssl=None, timeout=5).unary(PATH, b"")


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
def test_tls(kind, run, tmp_path):
    certificate = make_certificate(tmp_path)

    async def scenario():
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(*certificate)
        async with Peer(context) as peer:
            channel = kind("127.0.0.1", peer.port, ssl=ssl.create_default_context(cafile=certificate.chain), timeout=10)
            await peer.round_trip(channel, noise(3 * MIB))
            channel.close()
            with pytest.raises(NotSent, match="CERTIFICATE_VERIFY_FAILED"):
                await kind("127.0.0.1", peer.port, ssl=ssl.create_default_context(), timeout=10).unary(PATH, b"")

    run(scenario())
