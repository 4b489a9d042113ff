"""`s3gw doctor`."""

import sys

import click
import uvloop

from s3gw.cli.accounts import GENERATED_WALLET, Accounts, load_accounts
from s3gw.cli.checks import local
from s3gw.cli.checks.findings import Finding, Grade, failure, ok
from s3gw.cli.checks.network import check_network, check_store
from s3gw.cli.exits import FAILED
from s3gw.cli.flags import gateway_flags
from s3gw.cli.logs import logging_to_stderr
from s3gw.config import Config, Sources
from s3gw.config.model import Log
from s3gw.files import InputError
from s3gw.neofs.errors import NeoFsError

_COLOURS = {Grade.OK: "green", Grade.WARNING: "yellow", Grade.FAILURE: "red"}
_INDENT = "\n" + " " * 17


class _Report:
    """Prints each finding as it comes, since a node may take its time."""

    def __init__(self) -> None:
        self.failures = 0

    def add(self, *findings: Finding) -> None:
        for grade, subject, text, mend in findings:
            self.failures += grade is Grade.FAILURE
            lines = [*text.splitlines(), *([f"To mend: {mend}"] if mend else [])]
            click.echo(f"{click.style(f'{grade:<6}', fg=_COLOURS[grade])}{subject:<11}{_INDENT.join(lines)}")


@click.command("doctor")
@gateway_flags
def command(sources: Sources) -> None:
    """Check the set-up, and say how to mend it.

    It checks the config, users, certificate and wallets, then each node, the dialect, the clock, balances against
    fees and rent, placements against the network map, and each bucket's witness and owed events. It stores nothing,
    and exits with 1 if a check fails.
    """
    report = _Report()
    _examine(sources, report)
    click.echo(f"\nChecks that failed: {report.failures}" if report.failures else "\nNo check failed.")
    if report.failures:
        sys.exit(FAILED)


def _examine(sources: Sources, report: _Report) -> None:
    try:
        config = sources.load()
    except InputError as error:
        report.add(failure("config", str(error), "Correct that, and run this again for the other checks."))
        return
    report.add(ok("config", str(sources.file or "no file: flags, the environment and defaults")))
    report.add(*local.check_users(sources, config), *local.check_tls(config))
    accounts = _check_wallets(config, report)
    if not config.network.nodes:
        report.add(local.check_data_folder(config))
    with logging_to_stderr(Log(level="error")):
        try:
            uvloop.run(_check_storage(config, accounts, report))
        except (NeoFsError, InputError) as error:
            report.add(failure("storage", str(error), "Remove that cause, and run this again for the other checks."))


def _check_wallets(config: Config, report: _Report) -> Accounts | None:
    if not config.wallet.file and not (config.data / GENERATED_WALLET).exists():
        report.add(ok("wallet", f"none yet: `s3gw serve` will generate a key in {config.data}"))
        return None
    try:
        accounts = load_accounts(config)
    except InputError as error:
        report.add(failure("wallet", str(error), "`s3gw wallet show FILE` reads a wallet, and tries its password."))
        return None
    report.add(*local.check_accounts(accounts))
    return accounts


async def _check_storage(config: Config, accounts: Accounts | None, report: _Report) -> None:
    if config.network.nodes:
        findings = check_network(config, accounts)
    elif accounts and config.data.is_dir():
        findings = check_store(config, accounts)
    else:
        return
    async for finding in findings:
        report.add(finding)
