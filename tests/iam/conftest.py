import logging

import pytest

from tests.support.iam import open_iam_gateway
from tests.support.store import Clock


@pytest.fixture
def clock():
    """The API's. Signatures stay good for a quarter of an hour."""
    return Clock()


@pytest.fixture
async def gateway(backend, clock, caplog):
    async with open_iam_gateway(backend, clock=clock) as opened:
        yield opened
    assert [record.getMessage() for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []


@pytest.fixture
def iam(gateway):
    return gateway.iam()


@pytest.fixture
async def bucket(gateway):
    """Of main, with the keys `in/k` and `out/k`."""
    name = await gateway.new_bucket()
    for key in ("in/k", "out/k"):
        await gateway.request("PUT", f"/{name}/{key}", b"data")
    return name
