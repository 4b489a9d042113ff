"""Promises 1 and 4 at every call of every write path.

The operation is cut at one call. A new gateway must then see it wholly there or wholly absent, and there if it was
acknowledged. The client retries or gives up, the sweeper runs, and the container must hold what is live and no more.
"""

from itertools import count

import pytest

from s3gw.node import NodeOptions
from tests.faults.crash_trials import Trial
from tests.faults.write_paths import WRITE_PATHS
from tests.support.faults import LONG, Fault, Fuse
from tests.support.sites import FROSTFS_0_35
from tests.support.store import Clock

pytestmark = pytest.mark.backends(
    "embedded", "embedded-ec", "frostfs", *["grpc", "neofs"] * LONG, if_named=FROSTFS_0_35
)

# Dying before a write leaves what dying after the one before it does, so the first two cover both kinds of client.
DIES_AND_RETRIES = {"lands": True, "fatal": True, "retries": True}
DIES_AND_GIVES_UP = {"lands": False, "fatal": True, "retries": False}
SURVIVES = {"lands": True, "fatal": False, "retries": True}
EVERY_WAY = [
    {"lands": lands, "fatal": fatal, "retries": retries}
    for lands in (False, True)
    for fatal in (False, True)
    for retries in (False, True)
]
# Elsewhere than on the embedded node, a quick run takes the paths that depend on how chains are linked.
LINKING_PATHS = ("put_split", "patch", "delete_multipart", "complete")


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def node_options(clock):
    return NodeOptions(fsync=False, clock=clock)


def ways_to_fail(site, name):
    if LONG and not site.is_real:
        return EVERY_WAY
    if site.kind == "embedded":
        return [DIES_AND_RETRIES, DIES_AND_GIVES_UP, SURVIVES][: 2 + (name in LINKING_PATHS)]
    if not LONG and name not in LINKING_PATHS:
        pytest.skip("on this backend it is part of the long run: set S3GW_LONG_TESTS=1")
    return [DIES_AND_RETRIES, DIES_AND_GIVES_UP][: 1 + LONG]


@pytest.mark.timeout(1800)
@pytest.mark.parametrize("name", WRITE_PATHS)
async def test_a_fault_at_any_call_loses_nothing_and_leaves_nothing(site, backend, clock, name, record_property):
    ways = ways_to_fail(site, name)
    fuse = Fuse(await site.open())
    trial = Trial(site, backend, fuse, clock, WRITE_PATHS[name])
    after = await trial.run(None)
    points = 0
    for way in ways:
        for call in count():
            fault = Fault(call, way["lands"], way["fatal"])
            try:
                await trial.run(fault, way["retries"], after)
            except Exception as error:
                error.add_note(f"at {fault}, retries={way['retries']}")
                raise
            if not fuse.blown:
                break
            points += 1
    record_property("crash points", points)
    assert points >= len(ways)
