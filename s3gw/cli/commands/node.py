"""`s3gw node`."""

import asyncio
import os
import signal
from dataclasses import replace

import click
import uvloop

from s3gw import __version__
from s3gw.cli.accounts import make_data_folder
from s3gw.cli.logs import logging_to_stderr
from s3gw.cli.server.listeners import cannot_listen
from s3gw.cli.tuning import tune_process
from s3gw.config import Config, Flag, Sources
from s3gw.config.options import node_options
from s3gw.config.units import parse_size
from s3gw.files import InputError
from s3gw.node.serve import DIALECTS, serve

_SETTINGS = ("S3GW_EMBEDDED_", "S3GW_LOG_")


@click.command("node")
@click.option("--listen", metavar="HOST:PORT", required=True, help="Where gRPC is served, without TLS.")
@click.option("--data", metavar="DIR", required=True, help="The data folder, as `s3gw serve` makes it.")
@click.option("--dialect", type=click.Choice(list(DIALECTS)), default="neofs", show_default=True)
@click.option("--quota", metavar="SIZE", help="The most that one container may hold, in the neofs dialect.")
def command(listen: str, data: str, dialect: str, quota: str | None) -> None:
    """Serve the embedded node over gRPC.

    It acts as a network of one node, for gateways and for neofs-cli. Containers cost nothing on it, so anyone who
    can reach it can fill its disk.
    """
    environment = {name: value for name, value in os.environ.items() if name.startswith(_SETTINGS)}
    config = Sources(None, environment, (Flag("--listen", ("listen",), listen), Flag("--data", ("data",), data))).load()
    limit = 0 if quota is None else _parse_quota(quota, dialect)
    make_data_folder(config.data)
    tune_process()
    with logging_to_stderr(config.log):
        try:
            uvloop.run(_serve(config, dialect, limit))
        except (OSError, UnicodeError) as error:
            raise cannot_listen(config.listen, error) from None


def _parse_quota(text: str, dialect: str) -> int:
    if dialect != "neofs":
        raise InputError("--quota: FrostFS has no quotas")
    try:
        limit = parse_size(text)
    except ValueError as error:
        raise InputError(f"--quota: {error}") from None
    if not limit:
        raise InputError("--quota: expected a size above 0")
    return limit


async def _serve(config: Config, dialect: str, quota: int) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    options = replace(node_options(config), container_quota=quota)
    async with serve(config.data, *config.listen, dialect, options) as node:
        click.echo(f"s3gw {__version__} serves a {dialect} node at {node.endpoint}\n  Storage: {config.data}")
        await stopping.wait()
