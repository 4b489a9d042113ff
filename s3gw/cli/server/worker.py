"""One process that serves S3, from its start to the end of its last request."""

import asyncio
import gc
import os
import signal
import socket
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

import uvloop

from s3gw.api.call import Services
from s3gw.api.http.server import serve
from s3gw.cli.accounts import Accounts
from s3gw.cli.exits import INTERRUPTED
from s3gw.cli.server.admin import Readiness, serve_admin
from s3gw.cli.server.outlook import Outlook
from s3gw.cli.server.reloading import Reloadable
from s3gw.cli.server.tally import Tally
from s3gw.cli.storage import open_store
from s3gw.config import Config
from s3gw.config.options import api_options, iam_options, webhooks
from s3gw.iam.authority import open_iam
from s3gw.store import ChangeSignal

SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)

_PUBLISH_SECONDS = 0.5
_OBJECTS_BETWEEN_COLLECTIONS = 10_000
"""By default a few requests in flight are enough to start one, which then finds nothing."""


@dataclass(frozen=True, slots=True)
class Gateway:
    config: Config
    accounts: Accounts
    reloadable: Reloadable
    listeners: Sequence[socket.socket]
    """One for each worker."""
    admin_listener: socket.socket
    changes: ChangeSignal
    tally: Tally
    website_listeners: Sequence[socket.socket] = ()
    """One for each worker, or none."""
    console_listeners: Sequence[socket.socket] = ()

    @property
    def dealt_out(self) -> tuple[Sequence[socket.socket], ...]:
        """The listeners of which each worker has its own."""
        return self.listeners, self.website_listeners, self.console_listeners


class Worker:
    """`SIGNALS` must be blocked when it starts. They are let in only while its loop handles them."""

    def __init__(self, gateway: Gateway, index: int) -> None:
        self._gateway = gateway
        self._index = index
        self._stopping = asyncio.Event()
        self._reload_wanted = asyncio.Event()
        self._was_interrupted = False

    def run(self, on_ready: Callable[[], object]) -> None:
        uvloop.run(self._run(on_ready))

    async def _run(self, on_ready: Callable[[], object]) -> None:
        gateway, config = self._gateway, self._gateway.config
        async with AsyncExitStack() as stack:
            enter = stack.enter_async_context
            await enter(self._handling_signals())
            store, backend = await enter(open_store(config, gateway.accounts, gateway.changes))

            gateway.tally.take_slot(self._index)
            if config.workers > 1:
                await enter(_in_background(self._publish_metrics()))
            readiness = Readiness(backend, gateway.accounts.gateway, self._stopping)
            await enter(serve_admin(gateway.admin_listener, gateway.tally, readiness))
            await enter(_in_background(self._reload_on_request()))

            listener, live = gateway.listeners[self._index], gateway.reloadable
            if config.webhooks:
                from s3gw.events.delivery import deliver_events

                await enter(deliver_events(store, webhooks(config), config.s3.region, patrols=self._index == 0))
            if gateway.website_listeners:
                from s3gw.website.server import serve_websites

                sites, tls = gateway.website_listeners[self._index], live.tls if config.website.tls else None
                await enter(serve_websites(store, api_options(config), config.website.domains, sites, tls))
            iam = await enter(open_iam(store, live.users, api_options(config), iam_options(config)))
            if gateway.console_listeners:
                await enter(self._console(Services(store, live.users, api_options(config), authority=iam)))
            await enter(serve(store, live.users, api_options(config), listener, live.tls, authority=iam))
            if self._index == 0 and config.sweeper.enabled:
                await enter(_in_background(store.sweeper.run(config.sweeper.interval)))

            if self._index == 0 and config.network.nodes:
                await enter(_in_background(Outlook(store, gateway.accounts).run()))

            # What exists by now lives for good, so the collector need not walk it again.
            gc.freeze()
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
            on_ready()
            await self._stopping.wait()

    def _console(self, services: Services) -> AbstractAsyncContextManager[None]:
        from s3gw.cli.server.console import run_console

        gateway = self._gateway
        s3, sites, own = (each[self._index] if each else None for each in gateway.dealt_out)
        assert s3 and own
        ports = s3.getsockname()[1], sites.getsockname()[1] if sites else None
        return run_console(gateway.config, gateway.accounts, gateway.reloadable, gateway.tally, services, own, *ports)

    @asynccontextmanager
    async def _handling_signals(self) -> AsyncIterator[None]:
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, self._stopping.set)
        loop.add_signal_handler(signal.SIGINT, self._interrupt)
        loop.add_signal_handler(signal.SIGHUP, self._reload_wanted.set)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)

    def _interrupt(self) -> None:
        """A second Ctrl-C does not wait for the requests in flight. No write is harmed by that."""
        if self._was_interrupted:
            os._exit(INTERRUPTED)
        self._was_interrupted = True
        self._stopping.set()

    async def _reload_on_request(self) -> None:
        live = self._gateway.reloadable
        while await self._reload_wanted.wait():
            self._reload_wanted.clear()
            if update := await asyncio.to_thread(live.read, quietly=self._gateway.config.workers > 1):
                live.apply(update)

    async def _publish_metrics(self) -> None:
        while True:
            self._gateway.tally.publish()
            await asyncio.sleep(_PUBLISH_SECONDS)


@asynccontextmanager
async def _in_background(work: Coroutine[None, None, None]) -> AsyncIterator[None]:
    """The work is meant to go on for ever, so its failure is logged when it happens."""

    def report(task: asyncio.Task[None]) -> None:
        if not task.cancelled():
            task.result()

    task = asyncio.create_task(work)
    task.add_done_callback(report)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
