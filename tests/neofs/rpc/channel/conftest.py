import pytest

from s3gw.neofs.rpc.channel.fast import FastChannel
from s3gw.neofs.rpc.channel.stock import StockChannel
from tests.neofs.rpc.channel.peer import Peer


@pytest.fixture
async def peer():
    async with Peer() as peer:
        yield peer


@pytest.fixture(params=[FastChannel, StockChannel])
def kind(request):
    return request.param


@pytest.fixture
async def channel(kind, peer):
    channel = kind("127.0.0.1", peer.port, ssl=None, timeout=10)
    yield channel
    channel.close()
