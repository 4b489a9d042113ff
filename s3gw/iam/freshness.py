"""When the records in memory may be trusted.

While IAM's keys are in use the records are read in the background, so that no request waits for them. A process
that has seen no such key makes no call at all.
"""

import asyncio
import logging
import time
from contextlib import suppress

from s3gw.api.errors import Code, S3Error
from s3gw.iam.options import IamOptions
from s3gw.store import Ledger, NeoFsError, StoreError

log = logging.getLogger("s3gw.iam")

_READS_PER_TTL = 3
_IDLE_SECONDS = 300
_BETWEEN_LOOKS = 0.25


class Freshness:
    def __init__(self, ledger: Ledger, options: IamOptions) -> None:
        self._ledger = ledger
        self._options = options
        self._used_at = self._failed_at = self._next_look = float("-inf")
        self._reading: asyncio.Task[bool] | None = None
        self._watching: asyncio.Task[None] | None = None

    def is_usable(self) -> bool:
        self._used_at = now = time.monotonic()
        read_at = self._ledger.read_at
        if now - read_at < self._options.ttl and not self._ledger.has_news:
            return True
        return self._failed_at > read_at and now - read_at < self._options.grace

    async def ensure(self) -> None:
        """Within the grace, a network that fails or hangs only makes one request wait."""
        if not self.is_usable() and not await self._read_since(time.monotonic()) and not self.is_usable():
            raise _unreadable()

    async def look_again(self) -> None:
        """For something that is not in memory, and may just have been made. All who ask share a few reads a second."""
        asked = time.monotonic()
        if self._ledger.read_at > asked - _BETWEEN_LOOKS or self._failed_at > asked - _BETWEEN_LOOKS:
            if self._next_look <= asked:
                self._next_look = asked + _BETWEEN_LOOKS
            await asyncio.sleep(self._next_look - asked)
        if not await self._read_since(asked):
            raise _unreadable()

    def watch(self) -> None:
        if self._watching is None or self._watching.done():
            self._watching = asyncio.create_task(self._watch())

    async def close(self) -> None:
        for task in filter(None, (self._watching, self._reading)):
            task.cancel()
            await asyncio.wait([task])

    async def _watch(self) -> None:
        while time.monotonic() < self._used_at + _IDLE_SECONDS:
            await asyncio.sleep(self._options.ttl / _READS_PER_TTL)
            await self._read_since(time.monotonic())

    async def _read_since(self, moment: float) -> bool:
        """False if that fails, or takes so long that the grace had better be used."""
        has_grace = moment - self._ledger.read_at < self._options.grace
        with suppress(TimeoutError):
            async with asyncio.timeout(self._options.ttl if has_grace else None):
                while self._ledger.read_at < moment:
                    if self._reading is None or self._reading.done():
                        self._reading = asyncio.create_task(self._read())
                    if not await asyncio.shield(self._reading):
                        break
                else:
                    return True
        self._failed_at = time.monotonic()
        return False

    async def _read(self) -> bool:
        try:
            await self._ledger.read()
        except (NeoFsError, StoreError) as error:
            if self._failed_at <= self._ledger.read_at:
                log.warning("the records of users and keys cannot be read: %s", error)
            return False
        return True


def _unreadable() -> S3Error:
    return S3Error(Code.ServiceUnavailable, "The records of users and keys cannot be read. Please try again.")
