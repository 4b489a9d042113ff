"""The flags of `serve`, which every command that needs the gateway's settings takes as well."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click

from s3gw.config import Flag, Sources


class _Option(NamedTuple):
    flag: str
    metavar: str
    setting: str
    help: str

    @property
    def parameter(self) -> str:
        return self.setting.replace(".", "_")


_OPTIONS = (
    _Option("--listen", "HOST:PORT", "listen", "Where S3 is served.  [default: 127.0.0.1:9000]"),
    _Option("--data", "DIR", "data", "Holds generated keys, and the objects if no --node.  [default: s3gw-data]"),
    _Option("--node", "HOST:PORT", "network.nodes", "A storage node; grpcs://HOST:PORT for TLS. May be repeated."),
    _Option("--wallet", "FILE", "wallet.file", "The key that owns the buckets.  [default: one made in --data]"),
    _Option("--password-file", "FILE", "wallet.password_file", "Holds the wallet's password."),
    _Option("--session-token", "FILE", "wallet.session_token", "Act for the owner who issued this token."),
    _Option("--workers", "N", "workers", "Processes that serve S3.  [default: 1]"),
    _Option("--cache-dir", "DIR", "cache.dir", "Keep payloads from the network there.  [default: none]"),
    _Option("--tls-cert", "FILE", "tls.certificate", "Serve HTTPS with this certificate chain (PEM)."),
    _Option("--tls-key", "FILE", "tls.key", "The certificate's private key (PEM)."),
    _Option("--admin-listen", "HOST:PORT", "admin.listen", "Metrics and health.  [default: a free loopback port]"),
    _Option("--website-listen", "HOST:PORT", "website.listen", "Serve buckets as websites there.  [default: off]"),
    _Option("--console-listen", "HOST:PORT", "console.listen", "Serve the web console there.  [default: off]"),
)


def gateway_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets them as one first argument, a `Sources`."""

    @functools.wraps(command)
    def with_sources(config: Path | None, **arguments: Any) -> None:
        flags = []
        for option in _OPTIONS:
            if values := arguments.pop(option.parameter):
                value = ",".join(values) if option.flag == "--node" else values[-1]
                flags.append(Flag(option.flag, tuple(option.setting.split(".")), value))
        sources = Sources(config, dict(os.environ), tuple(flags))
        for warning in sources.warnings():
            click.echo(f"Warning: {warning}", err=True)
        command(sources, **arguments)

    for option in reversed(_OPTIONS):
        click.option(option.flag, option.parameter, metavar=option.metavar, multiple=True, help=option.help)(
            with_sources
        )
    return click.option(
        "--config",
        "-c",
        type=click.Path(path_type=Path),
        metavar="FILE",
        envvar="S3GW_CONFIG",
        help="The TOML config. Flags win over S3GW_* variables, which win over it.",
    )(with_sources)
