"""`s3gw wallet`. No command prints a private key, or overwrites a file."""

import os
from datetime import UTC, datetime
from pathlib import Path

import click

from s3gw.cli.accounts import PASSWORD_ADVICE, can_prompt, unlock
from s3gw.config import Flag, Sources
from s3gw.config.model import Wallet
from s3gw.config.units import parse_duration
from s3gw.files import InputError, create_private
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.n3 import Secp256k1Key
from s3gw.neofs.identity.wallet import WalletAccount, read_raw_secret, read_wallet, wallet_text
from s3gw.neofs.ids import parse_owner_id, to_text

_PASSWORD = "S3GW_WALLET_PASSWORD"
_LONGEST_TOKEN = 100 * 365 * 86400

_file = click.argument("file", type=click.Path(path_type=Path))
_password_file = click.option("--password-file", metavar="FILE", help="Holds the wallet's password.")


@click.group("wallet")
def command() -> None:
    """Make and read NeoFS wallets, and issue session tokens.

    The password comes from S3GW_WALLET_PASSWORD, --password-file or a prompt.
    """


@command.command()
@_file
@_password_file
@click.option("--no-password", is_flag=True, help="Use the empty password: only the file's mode guards the key.")
def new(file: Path, password_file: str | None, no_password: bool) -> None:
    """Write a NEP-6 wallet with a new key.

    neofs-cli and neo-go read it too. Keep a copy: the buckets of a lost key are lost.
    """
    _require_absent(file)
    password = "" if no_password else _settings(file, password_file).known_password
    if password is None:
        password = os.environ.get(_PASSWORD)  # Set and empty.
    if password is None:
        if not can_prompt():
            raise InputError(f"the wallet needs a password: {PASSWORD_ADVICE}, or give --no-password")
        password = click.prompt("New password", hide_input=True, confirmation_prompt=True, err=True)
    key = PrivateKey.generate()
    _write(file, wallet_text(key, password).encode())
    _print(WalletAccount.of(key))


@command.command()
@_file
@_password_file
def show(file: Path, password_file: str | None) -> None:
    """Print a wallet's addresses and public keys.

    The account that a gateway would use comes first. If a password is given, it is tried on that account.
    """
    settings = _settings(file, password_file)
    accounts = read_wallet(file)
    if settings.known_password is not None or not accounts[0].address:
        key = unlock(settings)
        accounts[0] = WalletAccount("", to_text(key.owner), key.public_key, accounts[0].label)
    for account in accounts:
        _print(account)


@command.command()
@_file
@click.option("--to", "subjects", metavar="ADDRESS", multiple=True, required=True, help="A gateway's own address.")
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE", required=True, help="The token file to write.")
@click.option("--lifetime", metavar="DURATION", default="30d", show_default=True, help="It cannot be revoked sooner.")
@click.option("--address", metavar="ADDRESS", help="The account in FILE that issues.  [default: the default one]")
@_password_file
@click.option("--secp256k1", "is_secp256k1", is_flag=True, help="FILE holds a secp256k1 key in hex. Needs --magic.")
@click.option("--magic", type=int, metavar="NUMBER", help="The network's, which `s3gw doctor` shows.")
def delegate(
    file: Path,
    subjects: tuple[str, ...],
    out: Path,
    lifetime: str,
    address: str | None,
    password_file: str | None,
    is_secp256k1: bool,
    magic: int | None,
) -> None:
    """Let a gateway act for the owner of FILE, by a session token.

    Run it where the owner's key is: only the token goes to the gateway, as its --session-token or a user's. The token
    lets the gateway create and delete the owner's containers, and read, write and delete their objects.
    """
    if is_secp256k1 != (magic is not None):
        raise InputError("--secp256k1 and --magic go together")
    _require_absent(out)
    try:
        owners, seconds = [parse_owner_id(subject) for subject in subjects], _parse_lifetime(lifetime)
        issuer: tokens.Issuer = (
            unlock(_settings(file, password_file, address))
            if magic is None
            else Secp256k1Key(read_raw_secret(file), magic)
        )
        token = tokens.issue(issuer, owners, seconds)
    except ValueError as error:
        raise InputError(str(error)) from None
    _write(out, tokens.dump(token))
    end = datetime.fromtimestamp(token.body.lifetime.exp, UTC)
    click.echo(f"{out} lets {', '.join(subjects)} act for {to_text(issuer.owner)} until {end:%Y-%m-%d %H:%M} UTC")


def _settings(file: Path, password_file: str | None, address: str | None = None) -> Wallet:
    given = (("FILE", "file", str(file)), ("--password-file", "password_file", password_file))
    flags = tuple(Flag(name, ("wallet", key), value) for name, key, value in given if value)
    environment = {name: value for name, value in os.environ.items() if name.startswith(_PASSWORD)}
    return Sources(None, environment, flags).load().wallet.model_copy(update={"address": address})


def _parse_lifetime(text: str) -> float:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise InputError(f"--lifetime: {error}") from None
    if not 1 <= seconds <= _LONGEST_TOKEN:
        raise InputError("--lifetime: expected between a second and a hundred years")
    return seconds


def _require_absent(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already, and was left as it is")


def _write(path: Path, content: bytes) -> None:
    try:
        if not create_private(path, content):
            _require_absent(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _print(account: WalletAccount) -> None:
    click.echo(f"Address:    {account.address}" + (f"  ({account.label!a})" if account.label else ""))
    if account.public_key:
        click.echo(f"Public key: {account.public_key.hex()}")
