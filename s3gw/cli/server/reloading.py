"""What SIGHUP changes: the users, the certificate and session tokens. A reload takes effect whole, or not at all."""

import logging
import ssl
from collections.abc import Sequence
from typing import NamedTuple

from s3gw.api.users import Users
from s3gw.cli.accounts import Accounts, renewed_tokens
from s3gw.cli.credentials import users_of
from s3gw.cli.tls import server_context
from s3gw.config import Config, Sources
from s3gw.config.model import User, Wallet
from s3gw.config.options import api_users
from s3gw.files import InputError
from s3gw.neofs.identity.account import Account

log = logging.getLogger("s3gw")

_RELOADED = ("users", "tls", "wallet")


class Update(NamedTuple):
    users: tuple[User, ...]
    certificate: ssl.SSLContext | None
    tokens: Sequence[tuple[Account, Account]] = ()


class Reloadable:
    def __init__(
        self, sources: Sources, config: Config, users: tuple[User, ...], accounts: Accounts | None = None
    ) -> None:
        self._accounts = accounts
        self.sources = sources
        self._at_start = config
        self._had_configured_users = bool(config.users)
        self.users = Users(api_users(users))
        self.tls = self._certificate = server_context(config.tls) if config.tls else None
        if self.tls:
            # A context that fails to load a chain is left with half of it, so each handshake switches to the newest.
            self.tls.sni_callback = lambda connection, *_: setattr(connection, "context", self._certificate)

    def read(self, *, quietly: bool = False) -> Update | None:
        """Blocks on files. None, with the reason in the log, if one of them is bad."""
        try:
            config = self.sources.load()
            self._check(config)
            tokens = renewed_tokens(config, self._accounts) if self._accounts else ()
            update = Update(users_of(config), server_context(config.tls) if config.tls else None, tokens)
        except InputError as error:
            log.error("nothing was reloaded, and the old users and certificate stay in force: %s", error)
            return None
        if not quietly:
            log.info("reloading", extra={"fields": {"users": len(update.users), "tls": bool(config.tls)}})
            if changed := self._changes_that_wait(config):
                log.warning("these changes take effect only at a restart: %s", ", ".join(changed))
        self._had_configured_users |= bool(config.users)
        return update

    def apply(self, update: Update) -> None:
        self.users.replace(api_users(update.users))
        self._certificate = update.certificate
        for account, renewed in update.tokens:
            account.renew(renewed)

    def _check(self, config: Config) -> None:
        if self._had_configured_users and not config.users:
            raise InputError("the config has no users any more")
        if bool(config.tls) != bool(self.tls):
            raise InputError("turning TLS on or off needs a restart")
        # Until a restart, such a user's buckets would be made under the wrong account.
        for user in config.users:
            if _fixed(config.user_wallets.get(user.name)) != _fixed(self._at_start.user_wallets.get(user.name)):
                raise InputError(f"the wallet of user {user.name} is new or has changed, which needs a restart")

    def _changes_that_wait(self, config: Config) -> list[str]:
        changed = [name for name, value in config if name not in _RELOADED and value != getattr(self._at_start, name)]
        changed += ["wallet"] * (_fixed(config.wallet) != _fixed(self._at_start.wallet))
        return changed + ["which user is the admin"] * (config.admin_name != self._at_start.admin_name)


def _fixed(wallet: Wallet | None) -> object:
    """What a reload cannot change. The token may move to another file."""
    return wallet and dict(wallet) | {"session_token": bool(wallet.session_token)}
