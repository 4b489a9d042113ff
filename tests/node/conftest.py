import pytest

from s3gw.node import NodeOptions
from s3gw.node.engine import Engine
from s3gw.node.node import Node
from tests.node.kit import Clock, Shelf, new_container


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
async def open_node(tmp_path, clock):
    """Opens the test's data folder, as often as it likes. The collector runs only when asked."""
    engines = []

    async def opener(**options):
        settings = NodeOptions(**{"fsync": False, "clock": clock, "gc_interval": 3600, **options})
        engines.append(await Engine.open(tmp_path, settings))
        return Node(engines[-1])

    yield opener
    for engine in engines:
        await engine.close()


@pytest.fixture
def open_shelf(open_node):
    async def opener(**options):
        node = await open_node(**options)
        return Shelf(node, await node.create_container(new_container()))

    return opener


@pytest.fixture
async def shelf(open_shelf):
    return await open_shelf()
