"""Starts and stops the deliveries of one process."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import aclosing, asynccontextmanager

from s3gw.events.courier import Courier
from s3gw.events.options import Pace, Webhook
from s3gw.events.patrol import Patrol
from s3gw.events.sender import Senders
from s3gw.store import Store, cancel_all

_LAST_ATTEMPTS_SECONDS = 2


@asynccontextmanager
async def deliver_events(
    store: Store, webhooks: Iterable[Webhook], region: str, *, patrols: bool, pace: Pace | None = None
) -> AsyncIterator[None]:
    """One worker of a gateway `patrols`. What is undelivered at the end stays on the network."""
    pace = pace or Pace()
    async with aclosing(Senders(webhooks, region)) as senders:
        courier = Courier(senders, pace)
        store.outbox.hand_to(courier.take)
        patrol = [asyncio.create_task(Patrol(store, courier, pace).run())] if patrols else []
        try:
            yield
        finally:
            await cancel_all(patrol)
            store.outbox.hand_to(None)
            await courier.close(_LAST_ATTEMPTS_SECONDS)
