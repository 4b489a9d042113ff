"""The checks that need only this machine."""

import os
import shutil
import stat
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from cryptography import x509

from s3gw.cli.accounts import Accounts
from s3gw.cli.checks.findings import Finding, failure, ok, warning
from s3gw.cli.credentials import GENERATED_CREDENTIALS, users_of
from s3gw.cli.tls import server_context
from s3gw.config import Config, Sources
from s3gw.files import InputError
from s3gw.neofs.ids import to_text

_SOON = timedelta(days=14)
_SHORT_SECRET = 16
_LOOPBACK = ("127.", "::1", "localhost")


def check_users(sources: Sources, config: Config) -> Iterator[Finding]:
    if not config.users and not (config.data / GENERATED_CREDENTIALS).exists():
        yield ok("users", f"none yet: `s3gw serve` will generate credentials in {config.data}")
        return
    try:
        users = users_of(config)
    except InputError as error:
        yield failure("users", str(error), "Mend that file, or delete it to get new credentials.")
        return
    yield ok("users", ", ".join(dict.fromkeys(user.name for user in users)))
    if weak := [user.name for user in users if len(user.secret) < _SHORT_SECRET]:
        text = f"the secret key of {', '.join(weak)} has fewer than {_SHORT_SECRET} characters"
        yield warning("users", text, "Take the keys that `s3gw user new NAME` prints.")
    has_secrets = config.wallet.password or config.encryption.keys or any(user.secret_key for user in config.users)
    if sources.file and has_secrets and sources.file.stat().st_mode & stat.S_IROTH:
        text = f"everyone on this machine can read {sources.file}"
        yield warning("users", text, f"If secrets are in it: chmod 600 {sources.file}")


def check_tls(config: Config) -> Iterator[Finding]:
    if config.tls is None:
        if not config.listen.host.startswith(_LOOPBACK) and not config.s3.trusted_proxies:
            mend = "Set [tls], or name the proxy that ends TLS in s3.trusted_proxies."
            yield warning("tls", f"{config.listen} serves plain HTTP to other machines", mend)
        return
    try:
        server_context(config.tls)
        certificate = x509.load_pem_x509_certificate(config.tls.certificate.read_bytes())
    except ValueError as error:
        yield failure("tls", str(error), "tls.certificate is a PEM chain with the server's first; tls.key is its key.")
        return
    yield _expiry("tls", "the certificate", certificate.not_valid_after_utc, "Renew it, and send the gateway SIGHUP.")


def check_accounts(accounts: Accounts) -> Iterator[Finding]:
    for name, account in {"": accounts.gateway, **accounts.users}.items():
        yield ok("wallet", f"{f'user {name}' if name else 'the gateway'} acts as {to_text(account.owner)}")
        if account.expires is not None:
            mend = f"Have its owner run `s3gw wallet delegate --to {to_text(account.key.owner)}`, and send SIGHUP."
            end = datetime.fromtimestamp(min(account.expires, 1 << 37), UTC)
            yield _expiry("token", f"the session token of {to_text(account.owner)}", end, mend)


def check_data_folder(config: Config) -> Finding:
    existing = next(folder for folder in (config.data, *config.data.parents) if os.access(folder, os.F_OK))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        return failure("data", f"{existing} is not a folder that this user can write", "Choose another with --data.")
    free = shutil.disk_usage(existing).free
    text = f"{config.data}{'' if existing == config.data else ' will be made, and'} has {free / 2**30:,.1f} GiB free"
    if free <= 2 * config.embedded.reserve:
        return warning("data", text, "Free some space: uploads stop when only embedded.reserve is left.")
    return ok("data", text)


def _expiry(subject: str, what: str, end: datetime, mend: str) -> Finding:
    left = end - datetime.now(UTC)
    when = f"{end:%Y-%m-%d %H:%M} UTC"
    if left < timedelta(0):
        return failure(subject, f"{what} expired at {when}", mend)
    if left < _SOON:
        return warning(subject, f"{what} expires at {when}", mend)
    return ok(subject, f"{what} is good until {when}")
