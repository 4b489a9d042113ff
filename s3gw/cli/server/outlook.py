"""Watches what runs out in time, and warns well ahead: the balance that pays the rent, and session tokens."""

import asyncio
import logging
import time

from s3gw import metrics
from s3gw.cli import rent
from s3gw.cli.accounts import Accounts
from s3gw.neofs.errors import NeoFsError
from s3gw.neofs.ids import to_text
from s3gw.store import DAY, HOUR, Store

log = logging.getLogger("s3gw")

_LONGEST_PAUSE = 60
_BETWEEN_WARNINGS = HOUR
_SHARE_SPENT_MEASURING = 0.01


class Outlook:
    def __init__(self, store: Store, accounts: Accounts) -> None:
        self._store = store
        self._accounts = (accounts.gateway, *accounts.users.values())
        self._items: list[rent.Item] = []
        self._measure_at = 0.0
        self._warned_at: dict[tuple[str, str, int], float] = {}

    async def run(self) -> None:
        while True:
            pause = _LONGEST_PAUSE / 6
            self.check_tokens()
            try:
                pause = min(await self.check_rent() / 4, _LONGEST_PAUSE)
            except NeoFsError as error:
                log.debug("the rent cannot be checked: %s", error)
            await asyncio.sleep(max(pause, 1))

    def check_tokens(self) -> None:
        for account in self._accounts:
            if account.expires is not None:
                owner, days = to_text(account.owner), (account.expires - time.time()) / DAY
                metrics.TOKEN_DAYS_LEFT.labels(owner).set(days)
                if days < rent.WARNING_DAYS:
                    when = f"expires in {days:.1f} days" if days > 0 else "has expired"
                    text = f"the session token of {owner} {when}. Replace its file, and send the gateway SIGHUP"
                    self._warn("token", owner, logging.WARNING if days > 0 else logging.ERROR, text)

    async def check_rent(self) -> float:
        """Returns the length of an epoch."""
        terms = await rent.terms_of(next(iter(self._store.backends.values())))
        if terms.rate and (began := time.monotonic()) >= self._measure_at:
            known = {item.name: item for item in self._items}
            # A bucket that cannot be read just now still costs what it did.
            items = await rent.itemise(self._store, terms)
            self._items = [known.get(item.name, item) if item.problem else item for item in items]
            self._measure_at = began + (time.monotonic() - began) / _SHARE_SPENT_MEASURING
        for statement in await rent.statements(self._store, self._items):
            metrics.RENT_DAYS_LEFT.labels(statement.account).set(statement.days_left)
            if statement.days_left < rent.WARNING_DAYS or not statement.is_covered:
                level = logging.WARNING if statement.is_covered else logging.ERROR
                self._warn("rent", statement.account, level, f"the rent is running out: {statement}. {rent.MEND}")
        return terms.epoch_seconds

    def _warn(self, subject: str, account: str, level: int, text: str) -> None:
        now = time.monotonic()
        if now >= self._warned_at.get((subject, account, level), float("-inf")) + _BETWEEN_WARNINGS:
            self._warned_at[subject, account, level] = now
            log.log(level, "%s", text)
