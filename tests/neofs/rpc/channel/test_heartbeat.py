"""The heartbeat against the rule of a Go server, in made-up time."""

import random
import socket

import pytest

from s3gw.neofs.rpc.channel.fast import FastChannel
from s3gw.neofs.rpc.channel.heartbeat import BEAT, Advice, Heartbeat, Moment


@pytest.mark.parametrize(("interval", "server_minimum"), [(5.5, 5), (None, 300)], ids=["neofs", "go's default"])
@pytest.mark.parametrize("seed", range(5))
def test_a_server_is_never_pinged_too_often_and_a_live_one_never_given_up(interval, server_minimum, seed):
    chance, heartbeat = random.Random(seed), Heartbeat(interval)
    now = reads = strikes = pings = 0
    last_ping, has_answered, has_calls = float("-inf"), False, False

    def ping():
        nonlocal last_ping, has_answered, strikes, reads, pings
        heartbeat.note_ping(Moment(now, 0))
        strikes = 0 if has_answered else strikes + (now - last_ping < server_minimum)
        assert strikes <= 1
        last_ping, has_answered, reads, pings = now, False, reads + 1, pings + 1
        heartbeat.note_ack(Moment(now + 0.1, 0))

    for _ in range(5000):
        now += BEAT
        if chance.random() < 0.02:
            has_calls = not has_calls
            if not has_calls:
                heartbeat.note_answer()
                has_answered, reads = True, reads + 1
            elif heartbeat.wants_sample(now):
                ping()
        advice = heartbeat.beat(now, reads, has_calls)
        assert advice is not Advice.GIVE_UP
        if advice is Advice.PING:
            ping()
    assert pings > 40
    assert heartbeat.round_trip == pytest.approx(0.1)


def test_silence_after_a_ping_ends_the_connection_but_a_slow_upload_does_not():
    heartbeat = Heartbeat(5.5)
    heartbeat.note_ping(Moment(0, 0))
    assert {heartbeat.beat(beat * BEAT, beat, True) for beat in range(1, 100)} == {Advice.WAIT}
    advice = [heartbeat.beat(beat * BEAT, 99, True) for beat in range(100, 106)]
    assert advice == [Advice.WAIT] * 5 + [Advice.GIVE_UP]


def test_a_busy_loop_does_not_make_a_near_server_seem_far():
    heartbeat = Heartbeat(5.5)
    for seconds, cpu in [(0.001, 0)] * 3 + [(0.05, 0.04)] * 20:
        heartbeat.note_ping(Moment(0, 0))
        heartbeat.note_ack(Moment(seconds, cpu))
    assert heartbeat.round_trip == 0.001


async def test_tcp_keep_alive_is_on(peer):
    channel = FastChannel("127.0.0.1", peer.port, ssl=None, timeout=10)
    await peer.round_trip(channel)
    tcp = channel._dialer.current()._transport.get_extra_info("socket")
    assert (tcp.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE), tcp.getsockopt(6, socket.TCP_KEEPIDLE)) == (1, 15)
    channel.close()


def test_a_busy_process_does_not_ping_with_every_call():
    heartbeat, pings = Heartbeat(None), 0
    for call in range(1000):
        now = call / 1000
        heartbeat.note_answer()
        if heartbeat.wants_sample(now):
            pings += 1
            heartbeat.note_ping(Moment(now, now))
            heartbeat.note_ack(Moment(now + 0.0005, now + 0.0005))
    assert pings <= 17
