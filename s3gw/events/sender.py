"""The POSTs to the webhooks: one event each, and a bounded number at once."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable

import aiohttp

from s3gw import __version__, metrics
from s3gw.events.message import body_of, headers_of
from s3gw.events.options import Webhook
from s3gw.store import Event, Parcel

log = logging.getLogger("s3gw.events")

_CONNECTIONS = 32
_LONGEST_REPLY = 64 << 10
_BETWEEN_WARNINGS = 60


class Sender:
    """For one webhook."""

    def __init__(self, webhook: Webhook, region: str) -> None:
        self.webhook = webhook
        self._region = region
        self.backlog_turns = asyncio.Semaphore(_CONNECTIONS // 2)
        """Old events take one of these first, so that they keep no new one waiting."""
        self._turns = asyncio.Semaphore(_CONNECTIONS)
        self._warned_at = float("-inf")
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=_CONNECTIONS),
            headers={"User-Agent": f"s3gw/{__version__}"},
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(total=webhook.timeout),
            auto_decompress=False,
        )

    async def close(self) -> None:
        await self._session.close()

    async def send(self, parcel: Parcel, event: Event, is_wanted: Callable[[], bool]) -> bool:
        """One attempt, if the event `is_wanted` still when its turn comes. Tells whether the webhook took it."""
        async with self._turns:
            if not is_wanted():
                return False
            problem = await self._post(body_of(event, parcel.bucket, parcel.owner, self._region))
        metrics.EVENT_DELIVERIES.labels(self.webhook.name, "failed" if problem else "delivered").inc()
        if problem and time.monotonic() > self._warned_at + _BETWEEN_WARNINGS:
            self._warned_at = time.monotonic()
            log.warning("webhook %s did not take an event: %s", self.webhook.name, problem)
        return not problem

    async def _post(self, body: bytes) -> str | None:
        """What went wrong. An exception's own text is left out, since it may quote the URL."""
        headers = headers_of(self.webhook, body, int(time.time()))
        try:
            async with self._session.post(self.webhook.url, data=body, headers=headers, allow_redirects=False) as reply:
                # Only a reply that is read to its end leaves the connection fit for the next event.
                if reply.content_length is not None and reply.content_length <= _LONGEST_REPLY:
                    await reply.read()
        except TimeoutError:
            return f"no answer in {self.webhook.timeout:g} s"
        except (aiohttp.ClientError, OSError, ValueError) as error:
            return type(error).__name__
        return None if 200 <= reply.status < 300 else f"it answered {reply.status}"


class Senders:
    def __init__(self, webhooks: Iterable[Webhook], region: str) -> None:
        self._by_arn = {webhook.arn: Sender(webhook, region) for webhook in webhooks}

    def find(self, arn: str, owner: str) -> Sender | None:
        """None if this gateway has no such webhook for the owner of a bucket. Another may have."""
        sender = self._by_arn.get(arn)
        return sender if sender and sender.webhook.serves(owner) else None

    async def aclose(self) -> None:
        for sender in self._by_arn.values():
            await sender.close()
