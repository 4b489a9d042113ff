"""Fixtures for every test that needs somewhere to store.

A test that takes `backend` or `site` runs once on each kind of site. `tests.support.sites` lists the kinds,
S3GW_TEST_BACKENDS picks among them, and `@pytest.mark.backends(...)` names those that a test is meant for.
Those in its `if_named` run only when that variable asks for them.
"""

import os

import pytest

from s3gw.node import NodeOptions
from tests.support.network import PrivateNetwork, why_unavailable
from tests.support.sites import chosen_kinds, open_site


def pytest_configure(config):
    config.addinivalue_line("markers", "backends(*kinds): the kinds of site to run on, in place of the default ones")


def pytest_generate_tests(metafunc):
    if "site_kind" in metafunc.fixturenames:
        marker = metafunc.definition.get_closest_marker("backends")
        kinds = chosen_kinds(marker.args, marker.kwargs.get("if_named", ())) if marker else chosen_kinds()
        metafunc.parametrize("site_kind", kinds)


def _private_network(nodes):
    if reason := why_unavailable():
        pytest.skip(reason)
    with PrivateNetwork(nodes) as network:
        yield network


@pytest.fixture(scope="session")
def neofs_network():
    """One real node."""
    yield from _private_network(1)


@pytest.fixture(scope="session")
def neofs_cluster():
    """Four real nodes. A test that kills one starts it again."""
    yield from _private_network(4)


@pytest.fixture
def site_endpoints(request, site_kind):
    """The addresses of the real network that this kind needs; none for our own node."""
    variable, fixture = {
        "neofs": ("S3GW_TEST_NEOFS", "neofs_network"),
        "neofs4": ("S3GW_TEST_NEOFS4", "neofs_cluster"),
        "frostfs-real": ("S3GW_TEST_FROSTFS", None),
    }.get(site_kind.removesuffix("-ec"), (None, None))
    if variable is None:
        return []
    if addresses := os.environ.get(variable):
        return addresses.split(",")
    if fixture is None:
        pytest.skip(f"{variable} does not give the address of a node")
    return request.getfixturevalue(fixture).endpoints


@pytest.fixture
def node_options():
    """Override this to give our own node other `NodeOptions`."""
    return NodeOptions(fsync=False)


@pytest.fixture
async def site(site_kind, site_endpoints, node_options, tmp_path):
    async with open_site(site_kind, tmp_path / "node", site_endpoints, node_options) as opened:
        yield opened


@pytest.fixture
async def backend(site):
    """For an account that owns nothing yet."""
    return await site.open()
