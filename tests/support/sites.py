"""The places that tests store in, each of which hands out any number of backends over the same data."""

import os
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import pytest

from s3gw.neofs.connect import ConnectOptions, connect
from s3gw.neofs.errors import NeoFsError
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.node import NodeOptions, open_backend
from s3gw.node.serve import serve

KINDS = {
    "embedded": "our node, in process",
    "grpc": "our node over gRPC, in the NeoFS dialect",
    "frostfs": "our node over gRPC, in the FrostFS dialect",
    "neofs": "one real NeoFS node, started here or running at S3GW_TEST_NEOFS",
    "embedded-ec": "our node, in process, with erasure-coded containers",
    "neofs4": "four real NeoFS nodes, started here or running at S3GW_TEST_NEOFS4",
    "neofs4-ec": "the same, with erasure-coded containers",
    "frostfs-0.35": "our node over gRPC, behaving as FrostFS 0.35: no PutSingle, no Patch, ten Puts at a time",
    "frostfs-real": "a real FrostFS node running at S3GW_TEST_FROSTFS",
}
DEFAULT_KINDS = ("embedded", "grpc", "frostfs", "neofs")
FROSTFS_0_35 = ("frostfs-0.35", "frostfs-real")
EC_POLICY = "EC 2/1"


def chosen_kinds(offered=None, if_named=()):
    """What S3GW_TEST_BACKENDS names (a list with commas, or `all`), among the kinds that a test is `offered` for."""
    setting = os.environ.get("S3GW_TEST_BACKENDS")
    if not setting:
        return list(offered or DEFAULT_KINDS)
    names = list(KINDS) if setting == "all" else setting.split(",")
    if unknown := set(names) - set(KINDS):
        raise pytest.UsageError(f"S3GW_TEST_BACKENDS: {', '.join(unknown)} is not one of {', '.join(KINDS)}")
    return [name for name in names if name in (offered or KINDS) or name in if_named]


class Site:
    """`endpoints` is empty for a node in process. `account` is new for each test."""

    def __init__(self, kind, stack, folder, options, endpoints):
        self.kind = kind
        self.endpoints = tuple(endpoints)
        self.account = Account(PrivateKey.generate())
        self.is_real = kind.startswith("neofs") or kind == "frostfs-real"
        self._stack, self._folder, self._options = stack, folder, options

    async def open(self, account=None, **connect_options):
        """Another backend with caches of its own, like a second gateway. It is closed after the test."""
        account = account or self.account
        if self.endpoints:
            backend = await connect(ConnectOptions(**{"endpoints": self.endpoints, **connect_options}), account)
        else:
            backend = await open_backend(self._folder, account, self._options)
        self._stack.push_async_callback(backend.close)
        if self.is_real:
            self._stack.push_async_callback(_free_names, backend)
        if self.kind.endswith("-ec"):
            _use_erasure_coding(backend)
        return backend


@asynccontextmanager
async def open_site(kind, folder, endpoints=(), options=None):
    """Real networks are given by their `endpoints`; our own node lives in `folder` while the block runs."""
    options = options or NodeOptions(fsync=False)
    async with AsyncExitStack() as stack:
        if kind in ("grpc", "frostfs", "frostfs-0.35"):
            dialect = "neofs" if kind == "grpc" else kind
            endpoints = [(await stack.enter_async_context(serve(folder, "127.0.0.1", 0, dialect, options))).endpoint]
        yield Site(kind, stack, folder, options, endpoints)


def _use_erasure_coding(backend):
    """Make it the default. Our own node counts as three, or the policy would be refused."""
    create, nodes = backend.create_container, backend.storage.nodes

    async def enough_nodes():
        found = list(await nodes())
        return found * 3 if len(found) == 1 else found

    backend.storage.nodes = enough_nodes
    backend.create_container = lambda name, attributes, placement=None: create(name, attributes, placement or EC_POLICY)


async def _free_names(backend):
    """A real network outlives the test, and the next one may want the same names."""
    with suppress(NeoFsError):
        for container in await backend.containers():
            await backend.delete_container(container)
