import pytest

from s3gw.store import Store
from tests.support.store import Client, Clock, small_options


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
async def open_store(backend, clock):
    """Makes one more gateway on the same network."""
    stores = []

    def make(**changes):
        stores.append(Store(backend, small_options(**{"clock": clock} | changes)))
        return stores[-1]

    yield make
    for store in stores:
        await store.settle()
        await store.close()


@pytest.fixture
def store(open_store):
    return open_store()


@pytest.fixture
async def s3(store):
    return await Client.create(store)


@pytest.fixture
async def versioned(store):
    return await Client.create(store, {"versioning": "Enabled"})
