import pytest

from s3gw.neofs.backend import Network
from s3gw.node import NodeOptions
from s3gw.store.format.key_state import resolve
from s3gw.store.rows import Kind, Row
from s3gw.store.tables.cleanup import grace
from tests.support.store import PIECE

pytestmark = pytest.mark.backends("embedded")


@pytest.fixture
def node_options():
    return NodeOptions(fsync=False, gc_interval=3600, search_step_limit=10)


@pytest.mark.parametrize(("versions", "size", "seconds"), [(2, 0, 30), (2, 10 << 20, 40), (100, 0, 2), (2000, 0, 4)])
def test_how_long_a_replaced_version_stays(versions, size, seconds):
    state = resolve([Row(order.to_bytes(32), "k", Kind.VERSION, True, order, size=size) for order in range(versions)])
    assert grace(Network(1, 60, 1 << 20, search_window=30), state, state.hidden[0]) == seconds


async def test_a_run_of_dead_pieces_does_not_hide_the_plan_behind_it(s3):
    await s3.put_parts("k", [bytes(12 * PIECE), b"x"])
    await s3.store.settle()
    label, data = (await s3.find("k")).row.ref, (await s3.bucket()).volume.data
    assert await data.rows(f"{label}/plan")
    await s3.delete("k")
    await s3.store.settle()
    assert not (await data.state(f"{label}/plan")).versions
