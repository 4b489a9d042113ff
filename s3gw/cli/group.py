"""The `s3gw` command. Each subcommand is the `command` of its module in `commands`, imported only when it is used."""

import gc
import importlib
from typing import Any

import click

from s3gw import __version__
from s3gw.cli.exits import reported

_COMMANDS = ("serve", "client", "doctor", "user", "wallet", "inspect", "usage", "verify", "recover", "gc", "node")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        # Imports make many objects and no garbage: collecting meanwhile would add a fifth to the start-up time.
        gc.disable()
        try:
            command: click.Command = importlib.import_module(f"s3gw.cli.commands.{cmd_name}").command
        finally:
            gc.enable()
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with reported():
            return super().invoke(ctx)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="s3gw %(version)s")
def main() -> None:
    """An S3 gateway for the NeoFS and FrostFS storage networks.

    `s3gw serve` needs no settings: it stores in ./s3gw-data and prints how to connect.

    Exit codes: 0 done, 1 the work failed, 2 a mistake in the command line or the config, 130 interrupted.
    """
