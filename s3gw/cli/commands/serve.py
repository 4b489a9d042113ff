"""`s3gw serve`."""

import signal
import sys
from dataclasses import replace
from functools import partial

import click

from s3gw import __version__
from s3gw.cli.accounts import GENERATED_WALLET, load_accounts, make_data_folder
from s3gw.cli.commands.client import aws_command, url_of
from s3gw.cli.credentials import GENERATED_CREDENTIALS, users_of
from s3gw.cli.flags import gateway_flags
from s3gw.cli.logs import logging_to_stderr
from s3gw.cli.server.listeners import bound_address, listen
from s3gw.cli.server.reloading import Reloadable
from s3gw.cli.server.supervisor import SIGNALS, Supervisor
from s3gw.cli.server.tally import Tally
from s3gw.cli.server.worker import Gateway, Worker
from s3gw.cli.tuning import tune_process
from s3gw.config import Flag, Sources
from s3gw.config.model import User
from s3gw.neofs.ids import to_text
from s3gw.store import ChangeSignal
from s3gw.website.hosts import site_url


@click.command("serve")
@gateway_flags
@click.option("--access-log", is_flag=True, help="Log every request.")
def command(sources: Sources, access_log: bool) -> None:
    """Serve S3.

    With no --node, objects are stored in --data. With no users in the config and no S3GW_ACCESS_KEY and
    S3GW_SECRET_KEY, credentials are generated once and kept in --data. The wallet's password comes from
    S3GW_WALLET_PASSWORD, --password-file or a prompt.

    SIGHUP reloads the users, the certificate and session tokens. SIGTERM lets the requests in flight finish.
    """
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    if access_log:
        sources = replace(sources, flags=(*sources.flags, Flag("--access-log", ("log", "access"), "true")))
    config = sources.load()
    tune_process()
    listeners, (admin_listener,) = listen(config.listen, config.workers), listen(config.admin.listen)
    sites = listen(config.website.listen, config.workers) if config.website.listen else ()
    consoles = listen(config.console.listen, config.workers) if config.console.listen else ()
    accounts = load_accounts(config, may_generate=True)
    users = users_of(config, may_generate=True)
    if not config.network.nodes:
        make_data_folder(config.data)
    reloadable = Reloadable(sources, config, users, accounts)
    gateway = Gateway(config, accounts, reloadable, listeners, admin_listener, ChangeSignal(), Tally(config.workers))
    gateway = replace(gateway, website_listeners=sites, console_listeners=consoles)
    announce = partial(click.echo, _start_up_message(gateway, users))

    # Not before, since Ctrl-C must end a password prompt; not later, since threads inherit the mask.
    signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    with logging_to_stderr(config.log):
        if config.workers > 1:
            sys.exit(Supervisor(gateway).run(announce))
        Worker(gateway, 0).run(announce)


def _start_up_message(gateway: Gateway, users: tuple[User, ...]) -> str:
    """It shows a secret only if the gateway made it up."""
    config, account = gateway.config, gateway.accounts.gateway
    url = url_of(bound_address(config.listen, gateway.listeners[0]), tls=bool(config.tls))
    admin_url = url_of(bound_address(config.admin.listen, gateway.admin_listener), tls=False)
    names = list(dict.fromkeys(user.name for user in users))
    key_file = config.wallet.file or config.data / GENERATED_WALLET
    facts = {
        "Storage": ", ".join(config.network.nodes) or f"{config.data} (embedded node)",
        "Owner": f"{to_text(account.owner)} ({'session token for the ' if account.token else ''}key in {key_file})",
        "Users": (", ".join(names) if len(names) <= 8 else str(len(names)))
        + ("" if config.users else f" (keys in {config.data / GENERATED_CREDENTIALS})"),
        "Workers": str(config.workers),
        "Admin": f"{admin_url} (/metrics, /healthz, /readyz)",
    }
    if sites := gateway.website_listeners:
        is_secure = bool(config.tls) and config.website.tls
        facts["Sites"] = site_url("BUCKET", config.website.domains, sites[0].getsockname()[1], tls=is_secure)
    if config.console.listen:
        address = bound_address(config.console.listen, gateway.console_listeners[0])
        facts["Console"] = f"{url_of(address, tls=bool(config.tls))} (sign in with a user's access key and secret key)"
    user = next((user for user in users if user.name == config.admin_name), users[0])
    secret = "..." if config.users else user.secret
    return "\n".join(
        [
            f"s3gw {__version__} serves S3 at {url}",
            *(f"  {name + ':':<9}{value}" for name, value in facts.items()),
            "Try it:",
            f"  {aws_command(url, config.s3.region, user.access_key, secret)} s3 ls",
        ]
    )
