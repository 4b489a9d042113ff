"""Four nodes behind links that take time."""

import asyncio
import time
from secrets import token_hex

import pytest

from benchmarks.relay import open_relay
from s3gw.neofs.backend import Payload
from s3gw.neofs.rpc.channel.base import STREAM_WINDOW
from s3gw.store import CacheOptions, Store
from s3gw.store.runtime.tasks import for_each
from tests.support.store import Client, small_options

ROUND_TRIP = 0.1


@pytest.fixture
async def relays(start_network, stack, calmly):
    network = await calmly(start_network, 4)
    return [await stack.enter_async_context(open_relay(endpoint, ROUND_TRIP)) for endpoint in network.endpoints]


async def test_the_distance_is_measured_and_a_window_spans_it(relays, open_backend):
    backend = await open_backend(relays[0].address, discover=False)
    container = (await backend.create_container("far", {"Name": "far"})).id
    stored = await backend.put(container, {}, Payload.of(bytes(4 * STREAM_WINDOW)))
    assert ROUND_TRIP * 0.95 < backend.distance < ROUND_TRIP * 2

    chunks = backend.get(container, stored, None, 5 * STREAM_WINDOW)
    size = len(await anext(chunks))
    await asyncio.sleep(1)
    relays[0].forget_connections()
    async with asyncio.timeout(1):
        assert size + sum([len(chunk) async for chunk in chunks]) == 4 * STREAM_WINDOW


async def test_large_payloads_take_a_few_connections_of_their_own(relays, open_backend):
    backend = await open_backend(relays[0].address, discover=False)
    container = (await backend.create_container("far", {"Name": "far"})).id
    payload = Payload.of(bytes(STREAM_WINDOW + 1))
    for puts, connections in ((1, 2), (1, 2), (10, 9)):
        await asyncio.gather(*(backend.put(container, {"Nonce": token_hex()}, payload) for _ in range(puts)))
        assert len(relays[0].ends) == 2 * connections


async def test_one_slow_node_of_four_holds_up_no_small_read(relays, open_backend, stack):
    backend = await open_backend(*(relay.address for relay in relays))
    writer, reader = (Store(backend, small_options(settings_ttl=1, cache=CacheOptions(0))) for _ in range(2))
    for store in (writer, reader):
        stack.push_async_callback(store.close)
    keys = [f"k{number}" for number in range(220)]
    s3 = await Client.create(writer)
    await for_each(lambda key: s3.put(key, key.encode()), keys, 16)

    async def timed(key):
        began = time.monotonic()
        assert await Client(reader, s3.name).get(key) == key.encode()
        return time.monotonic() - began

    await for_each(timed, keys[:20], 4)
    relays[1].round_trip += 2
    seconds = sorted(await for_each(timed, keys[20:], 8))
    print(f"99th percentile: {seconds[-3] / ROUND_TRIP:.1f} round trips")
    assert seconds[-1] < 1.5
