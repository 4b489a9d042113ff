"""Every test here runs on real nodes, and on a scripted network that behaves as those were seen to."""

import asyncio
import subprocess
from contextlib import AsyncExitStack, ExitStack

import pytest

from s3gw.neofs.connect import ConnectOptions, connect
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.wallet import wallet_text
from tests.support.api import open_gateway
from tests.support.gateway import COMMAND, clean_environment
from tests.support.network import PrivateNetwork, why_unavailable
from tests.support.scripted import ScriptedNetwork
from tests.support.store import small_options


@pytest.fixture(params=["scripted", "real"])
def is_real(request):
    if request.param == "real" and (reason := why_unavailable()):
        pytest.skip(reason)
    return request.param == "real"


@pytest.fixture
def start_network(is_real):
    """Each test has its own, since it leaves nodes dead or displaced."""
    with ExitStack() as stack:
        yield lambda *nodes, **options: stack.enter_context(
            (PrivateNetwork if is_real else ScriptedNetwork)(*nodes, **options)
        )


@pytest.fixture
def account():
    return Account(PrivateKey.generate())


@pytest.fixture
async def stack(start_network):
    async with AsyncExitStack() as opened:
        yield opened


@pytest.fixture
def open_backend(stack, account):
    async def open_one(*endpoints, **options):
        backend = await connect(ConnectOptions(endpoints, **options), account)
        stack.push_async_callback(backend.close)
        return backend

    return open_one


@pytest.fixture
def start_gateway(stack, open_backend):
    """With one listed node, as most users give it. `store` has changes to the store's options."""

    async def start(endpoint, store=None, **options):
        backend = await open_backend(endpoint, **options)
        gateway = await stack.enter_async_context(open_gateway(backend, small_options(**store or {})))
        gateway.backend = backend
        return gateway

    return start


@pytest.fixture
def calmly():
    """Runs a call of the network's controls, which block, without stopping the gateways of this process."""
    return asyncio.to_thread


@pytest.fixture
def command(tmp_path, account):
    """Runs `s3gw` with the account of the gateways. Returns the exit code and all that it printed."""
    (wallet := tmp_path / "wallet.json").write_text(wallet_text(account.key, ""))
    (config := tmp_path / "s3gw.toml").write_text("[storage]\nremoval_lifetime = 1\n")

    async def run(*arguments, node):
        line = [*COMMAND, *arguments, f"--node={node}", f"--wallet={wallet}", f"--config={config}"]
        done = await asyncio.to_thread(
            subprocess.run, line, env=clean_environment(), cwd=tmp_path, capture_output=True, text=True
        )
        return done.returncode, done.stdout + done.stderr

    run.wallet = wallet
    return run
