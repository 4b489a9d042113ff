"""Runs the web console in a worker, with options from the config."""

import hmac
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from s3gw.api.call import Services
from s3gw.cli.accounts import Accounts
from s3gw.cli.server.health import GatewayHealth
from s3gw.cli.server.reloading import Reloadable
from s3gw.cli.server.tally import Tally
from s3gw.cli.storage import OpenStore
from s3gw.config import Config
from s3gw.config.options import DEFAULT_PLACEMENT
from s3gw.console.options import ConsoleOptions
from s3gw.console.server import serve_console
from s3gw.website.hosts import site_url

_SEALING_LABEL = b"s3gw console 1"
_EVERY_INTERFACE = ("0.0.0.0", "::")


@asynccontextmanager
async def run_console(
    config: Config,
    accounts: Accounts,
    live: Reloadable,
    tally: Tally,
    services: Services,
    listener: socket.socket,
    s3_port: int,
    website_port: int | None,
) -> AsyncIterator[None]:
    has_secure_sites = bool(config.tls) and config.website.tls
    options = ConsoleOptions(
        sealing_key=hmac.digest(accounts.gateway.key.secret, _SEALING_LABEL, "sha256"),
        session_lifetime=config.console.session_lifetime,
        admin=config.admin_name,
        placements=_placements(config),
        s3_url=partial(_s3_url, config, s3_port),
        site_url=lambda bucket: (
            site_url(bucket, config.website.domains, website_port, tls=has_secure_sites) if website_port else None
        ),
    )
    opened = OpenStore(services.store, services.store.backends[accounts.gateway.owner])
    async with (
        GatewayHealth(live.sources, config, accounts, opened, tally) as health,
        serve_console(services, options, health, listener, live.tls),
    ):
        yield


def _placements(config: Config) -> dict[str, str]:
    policies = {name: " ".join(policy.split()) for name, policy in config.placements.items()}
    usual = policies.pop(
        DEFAULT_PLACEMENT, "up to three copies" if config.network.nodes else "one copy, on this machine"
    )
    return {"": f"{DEFAULT_PLACEMENT}: {usual}"} | {name: f"{name}: {policy}" for name, policy in policies.items()}


def _s3_url(config: Config, port: int, browsers_host: str) -> str:
    """Without the scheme's usual port, which a browser leaves out of the Host header that a link signs."""
    address = config.listen._replace(port=port)
    if address.host in _EVERY_INTERFACE:
        address = address._replace(host=browsers_host.strip("[]"))
    url = config.console.s3_url or f"{'https' if config.tls else 'http'}://{address}"
    return url.removesuffix(":443" if url.startswith("https") else ":80")
