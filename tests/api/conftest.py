import logging

import pytest

from tests.support.api import open_gateway
from tests.support.store import Clock, small_options


@pytest.fixture
def clock():
    """The store's. Signatures are checked against the real time, so moving it breaks no client."""
    return Clock()


@pytest.fixture
async def gateway(backend, clock, caplog):
    async with open_gateway(backend, small_options(clock=clock)) as opened:
        yield opened
    assert [record.getMessage() for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []


@pytest.fixture
def s3(gateway):
    return gateway.client()


@pytest.fixture
def alt(gateway):
    return gateway.client("alt")


@pytest.fixture
async def bucket(gateway):
    return await gateway.new_bucket()
