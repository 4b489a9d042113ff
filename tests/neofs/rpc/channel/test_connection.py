"""What only the fast channel does, and how it takes frames that h2 would never send."""

import asyncio
import struct

import pytest
from grpclib import GRPCError
from h2.errors import ErrorCodes
from hyperframe.frame import ContinuationFrame, DataFrame, GoAwayFrame, HeadersFrame

from s3gw.neofs.rpc.channel import NotSent, connection, wire
from s3gw.neofs.rpc.channel.base import STREAM_WINDOW
from s3gw.neofs.rpc.channel.fast import FastChannel
from tests.neofs.rpc.channel.peer import GRPC_HEADERS, framed, until

PATH = "/test.Service/Method"


@pytest.fixture
def kind():
    return FastChannel


async def test_calls_of_one_turn_share_a_write(peer, channel):
    link = await peer.round_trip(channel)
    reads = link.reads
    replies = asyncio.gather(*(channel.unary(PATH, b"x") for _ in range(20)))
    exchanges = [await peer.accept() for _ in range(20)]
    assert link.reads == reads + 1
    for exchange in exchanges:
        await exchange.echo()
    await replies


async def test_goaway_lets_accepted_calls_finish(peer, channel):
    accepted, first = await peer.take(channel, b"accepted")
    refused, _ = await peer.take(channel)
    first.link.transport.write(GoAwayFrame(last_stream_id=first.id).serialize())
    with pytest.raises(NotSent):
        await refused
    assert await peer.round_trip(channel) is not first.link
    await first.echo()
    assert await accepted == b"accepted"
    await until(lambda: first.link.is_lost)


async def test_a_refused_stream_was_not_sent(peer, channel):
    task, exchange = await peer.take(channel)
    exchange.reset(ErrorCodes.REFUSED_STREAM)
    with pytest.raises(NotSent):
        await task


async def test_a_call_that_waits_for_a_stream_fails_with_its_connection(peer, channel):
    peer.max_streams = 1
    running, exchange = await peer.take(channel)
    waiting = asyncio.create_task(channel.unary(PATH, b""))
    await asyncio.sleep(0.01)
    exchange.link.transport.abort()
    errors = await asyncio.gather(running, waiting, return_exceptions=True)
    assert list(map(type, errors)) == [ConnectionError, NotSent]


async def test_a_connection_that_went_silent_is_replaced(peer, channel):
    link = await peer.round_trip(channel)
    link.transport.pause_reading()
    with pytest.raises(TimeoutError):
        await channel.unary(PATH, b"", timeout=0.05)
    assert await peer.round_trip(channel) is not link


async def test_the_last_stream_id_retires_the_connection(peer, channel):
    link = await peer.round_trip(channel)
    channel._dialer.current()._next_id = wire.MAX_31_BITS
    assert await peer.round_trip(channel) is link
    assert await peer.round_trip(channel) is not link


async def test_the_connection_window_is_renewed(peer, channel, monkeypatch):
    monkeypatch.setattr(connection, "CONNECTION_WINDOW", 100_000)
    await peer.round_trip(channel, bytes(1_000_000))


async def test_a_large_upload_does_not_starve_a_small_call(peer, channel):
    link = await peer.round_trip(channel)
    await link.configure(INITIAL_WINDOW_SIZE=1 << 30)
    peer.gives_credit = False
    large, upload = await peer.take(channel, bytes(1 << 20))
    small, exchange = await peer.take(channel, b"small")
    assert not exchange.received
    link.do("increment_flow_control_window", 1000)
    await until(lambda: exchange.ended)
    await exchange.echo()
    assert await small == b"small"
    assert not upload.ended
    large.cancel()


async def test_frames_may_be_padded_continued_unknown_and_cut_anywhere(peer, channel):
    task, exchange = await peer.take(channel)
    encode = exchange.link.h2.encoder.encode
    block = encode(GRPC_HEADERS)
    frames = [
        HeadersFrame(1, block[:3], flags=["PADDED", "PRIORITY"], pad_length=9),
        ContinuationFrame(1, block[3:], flags=["END_HEADERS"]),
        DataFrame(1, b""),
        DataFrame(1, framed(b"answer")),
        HeadersFrame(1, encode([("grpc-status", "0")]), flags=["END_HEADERS", "END_STREAM"]),
    ]
    for byte in wire.frame(0x77, 0, 1, b"unknown") + b"".join(frame.serialize() for frame in frames):
        exchange.link.transport.write(bytes([byte]))
        await asyncio.sleep(0.001)
    assert await task == b"answer"


async def test_an_end_without_a_status_is_not_success(peer, channel):
    task, exchange = await peer.take(channel)
    await exchange.send(framed(b"answer"))
    exchange.link.do("end_stream", exchange.id)
    with pytest.raises(GRPCError, match="no gRPC status"):
        await task


async def test_a_huge_message_is_refused_before_it_arrives(peer, channel):
    task, exchange = await peer.take(channel)
    await exchange.send(struct.pack(">BI", 0, wire.MAX_MESSAGE_SIZE + 1))
    with pytest.raises(ConnectionError, match="too large"):
        await task
    assert await peer.round_trip(channel) is exchange.link


VIOLATIONS = {
    "HTTP/1": b"HTTP/1.1 400 Bad Request\r\n\r\n",
    "short window update": wire.frame(wire.WINDOW_UPDATE, 0, 0, b"\1"),
    "ragged settings": wire.frame(wire.SETTINGS, 0, 0, b"\0\4\0"),
    "frame size of zero": wire.frame(wire.SETTINGS, 0, 0, wire.SETTING.pack(wire.MAX_FRAME_SIZE, 0)),
    "long padding": wire.frame(wire.DATA, wire.PADDED, 1, b"\5abc"),
    "bad table index": wire.frame(wire.HEADERS, wire.END_HEADERS, 1, b"\xfe"),
    "open trailers": wire.frame(wire.HEADERS, wire.END_HEADERS, 1, b"\x88"),
    "interrupted block": wire.frame(wire.HEADERS, 0, 1, b"\x88") + wire.frame(wire.DATA, 0, 1),
    "endless block": wire.frame(wire.HEADERS, 0, 1) + wire.frame(wire.CONTINUATION, 0, 1, bytes(16000)) * 5,
    "push": wire.frame(wire.PUSH_PROMISE, wire.END_HEADERS, 1, bytes(4)),
    "beyond the window": wire.frame(wire.DATA, 0, 1, framed(bytes(16379))) * (STREAM_WINDOW // 16384 + 2),
}


@pytest.mark.parametrize("name", VIOLATIONS)
async def test_a_violation_closes_the_connection(peer, channel, name):
    async with channel.open(PATH) as call:
        await call.send(b"", end=True)
        exchange = await peer.accept()
        exchange.begin()
        exchange.link.transport.write(VIOLATIONS[name])
        await until(lambda: exchange.link.is_lost)
        with pytest.raises(ConnectionError, match="broke the HTTP/2 protocol"):
            while await call.receive() is not None:
                pass
    await peer.round_trip(channel)


async def test_acknowledgements_do_not_pile_up_without_bound(peer, channel, monkeypatch):
    monkeypatch.setattr(connection, "_LARGEST_BACKLOG", 1 << 20)
    task, exchange = await peer.take(channel)
    exchange.link.transport.pause_reading()
    exchange.link.transport.write(wire.frame(wire.PING, 0, 0, bytes(8)) * 700_000)
    with pytest.raises(ConnectionError, match="does not read"):
        await task
