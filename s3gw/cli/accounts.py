"""The NeoFS accounts that the gateway acts for: its own, and those that users bring."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import click

from s3gw.config import Config
from s3gw.config.model import Wallet
from s3gw.files import InputError, create_private
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.wallet import WrongPassword, choose_account, read_wallet, wallet_text

GENERATED_WALLET = "wallet.json"
PASSWORD_ADVICE = "set S3GW_WALLET_PASSWORD, or name a file that holds it with --password-file"


@dataclass(frozen=True, slots=True)
class Accounts:
    gateway: Account
    users: Mapping[str, Account]
    gate: PrivateKey | None = None
    """That of neofs-s3-gw, which opens the keys that were issued for it."""


def load_accounts(config: Config, *, may_generate: bool = False) -> Accounts:
    """May ask for passwords on the terminal."""
    key = unlock(config.wallet) if config.wallet.file else _generated_key(config.data, may_generate)
    users = {}
    for name, wallet in config.user_wallets.items():
        try:
            users[name] = _account(unlock(wallet, "set its password_file") if wallet.file else key, wallet)
        except InputError as error:
            raise InputError(f"user {name}: {error}") from None
    old = config.neofs_s3_gw
    gate = unlock(old.gate_wallet, "set neofs_s3_gw.password_file") if old.wallet else None
    accounts = Accounts(_account(key, config.wallet), users, gate)

    # A bucket is listed by its container's owner, so two users of one account would get each other's buckets.
    holders = {accounts.gateway.owner: "the gateway"}
    for name, account in users.items():
        if account.owner in holders:
            raise InputError(f"user {name} has the same NeoFS account as {holders[account.owner]}")
        holders[account.owner] = f"user {name}"
    return accounts


def renewed_tokens(config: Config, accounts: Accounts) -> list[tuple[Account, Account]]:
    """Each account that has a session token, with what its token file now makes of it. Reads no wallet."""
    held = [(accounts.gateway, config.wallet)]
    held += [(accounts.users[name], wallet) for name, wallet in config.user_wallets.items() if name in accounts.users]
    pairs = []
    for account, wallet in held:
        if account.token and wallet.session_token:
            renewed = _account(account.key, wallet)
            if renewed.owner != account.owner:
                raise InputError(f"{wallet.session_token} is for another owner than before, which needs a restart")
            pairs.append((account, renewed))
    return pairs


def unlock(wallet: Wallet, advice: str = PASSWORD_ADVICE) -> PrivateKey:
    """With no password given, try the empty one, and then ask."""
    assert wallet.file is not None
    accounts = read_wallet(wallet.file)
    try:
        account = choose_account(accounts, wallet.address)
        try:
            return account.unlock(wallet.known_password or "")
        except WrongPassword:
            if wallet.known_password is not None:
                raise
        if not can_prompt():
            raise InputError(f"the wallet has a password: {advice}")
        return account.unlock(click.prompt(f"Password of {wallet.file}", hide_input=True, err=True))
    except InputError as error:
        raise InputError(f"{wallet.file}: {error}") from None


def can_prompt() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def make_data_folder(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the data folder {folder}: {error.strerror}") from None


def _generated_key(folder: Path, may_generate: bool) -> PrivateKey:
    path = folder / GENERATED_WALLET
    if not path.exists():
        if not may_generate:
            raise InputError(f"there is no {path} yet. Give the --data, --wallet or --config that `s3gw serve` uses.")
        make_data_folder(folder)
        key = PrivateKey.generate()
        if create_private(path, wallet_text(key, password="").encode()):
            return key
    return unlock(Wallet(file=path), f"name it with --wallet, and {PASSWORD_ADVICE}")


def _account(key: PrivateKey, wallet: Wallet) -> Account:
    if wallet.session_token is None:
        return Account(key)
    try:
        return Account(key, tokens.load(wallet.session_token.read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read {wallet.session_token}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{wallet.session_token}: {error}") from None
