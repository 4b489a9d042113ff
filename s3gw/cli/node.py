"""`s3gw node`."""

import asyncio
import os
import signal

import click
import uvloop

from s3gw import __version__
from s3gw.cli.accounts import make_data_folder
from s3gw.cli.logs import logging_to_stderr
from s3gw.cli.server.listeners import cannot_listen
from s3gw.cli.tuning import tune_process
from s3gw.config import Config, Flag, Sources
from s3gw.config.options import node_options
from s3gw.node.serve import DIALECTS, serve

_SETTINGS = ("S3GW_EMBEDDED_", "S3GW_LOG_")


@click.command("node")
@click.option("--listen", metavar="HOST:PORT", required=True, help="Where gRPC is served, without TLS.")
@click.option("--data", metavar="DIR", required=True, help="The data folder, as `s3gw serve` makes it.")
@click.option("--dialect", type=click.Choice(list(DIALECTS)), default="neofs", show_default=True)
def command(listen: str, data: str, dialect: str) -> None:
    """Serve the embedded node over gRPC.

    It acts as a network of one node, for gateways and for neofs-cli. Containers cost nothing on it, so anyone who
    can reach it can fill its disk.
    """
    environment = {name: value for name, value in os.environ.items() if name.startswith(_SETTINGS)}
    config = Sources(None, environment, (Flag("--listen", ("listen",), listen), Flag("--data", ("data",), data))).load()
    make_data_folder(config.data)
    tune_process()
    with logging_to_stderr(config.log):
        try:
            uvloop.run(_serve(config, dialect))
        except (OSError, UnicodeError) as error:
            raise cannot_listen(config.listen, error) from None


async def _serve(config: Config, dialect: str) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    async with serve(config.data, *config.listen, dialect, node_options(config)) as node:
        click.echo(f"s3gw {__version__} serves a {dialect} node at {node.endpoint}\n  Storage: {config.data}")
        await stopping.wait()
