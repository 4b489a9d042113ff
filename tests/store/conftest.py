import pytest

from s3gw.store import Store
from tests.support.distance import Distant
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


@pytest.fixture
async def from_afar(backend, clock):
    """Makes a far gateway's client of the bucket that a near client has. Its `link` is the way to the network."""
    stores = []

    async def make(near, distance=0.05, **changes):
        await near.store.settle()
        link = Distant(backend, distance)
        stores.append(Store(link, small_options(**{"clock": clock, "settings_ttl": 600} | changes)))
        far = Client(stores[-1], near.name)
        far.link = link
        await far.bucket()
        await far.store.settle()
        return far

    yield make
    for store in stores:
        await store.close()
