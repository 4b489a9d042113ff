import logging

import pytest

from s3gw.store import Store
from tests.events.kit import ARN
from tests.support.api import open_gateway
from tests.support.store import Clock, small_options
from tests.support.webhook import Receiver


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running


@pytest.fixture
async def gateway(backend, clock, caplog):
    webhooks = {ARN: None, "arn:aws:sqs:::second": None, "arn:aws:sqs:::alts": {"alt"}}
    async with open_gateway(backend, small_options(clock=clock), webhooks=webhooks) as opened:
        yield opened
    assert [record.getMessage() for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []


@pytest.fixture
def s3(gateway):
    return gateway.client()


@pytest.fixture
async def open_store(site, clock):
    """Makes one more gateway on the same network, with a backend of its own."""
    stores = []

    async def make(backend=None, **changes):
        stores.append(Store(backend or await site.open(), small_options(**{"clock": clock} | changes)))
        return stores[-1]

    yield make
    for store in stores:
        await store.close()
