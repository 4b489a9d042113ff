"""The admin listener: metrics, liveness and readiness. It has no authentication, and names no bucket, key or user."""

import asyncio
import logging
import socket
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from s3gw.cli.server.tally import Tally
from s3gw.neofs.backend import Backend
from s3gw.neofs.errors import NeoFsError, TokenExpired
from s3gw.neofs.identity.account import Account

log = logging.getLogger("s3gw")

_PROBE_TIMEOUT = 3
_PROBE_LIFETIME = 1


class Readiness:
    """However many ask, the storage is probed once a second at most."""

    def __init__(self, backend: Backend, account: Account, stopping: asyncio.Event) -> None:
        self._backend = backend
        self._account = account
        self._stopping = stopping
        self._probing = asyncio.Lock()
        self._good_until = 0.0
        self._problem: str | None = None

    async def problem(self) -> str | None:
        if self._stopping.is_set():
            return "shutting down"
        async with self._probing:
            if time.monotonic() >= self._good_until:
                self._problem = await self._probe()
                self._good_until = time.monotonic() + _PROBE_LIFETIME
        return self._problem

    async def _probe(self) -> str | None:
        try:
            self._account.check_token()
            async with asyncio.timeout(_PROBE_TIMEOUT):
                await self._backend.containers()
        except (NeoFsError, TimeoutError) as error:
            if self._problem is None:
                log.warning("not ready: %s", str(error) or "the storage did not answer in time")
            return "the session token has expired" if isinstance(error, TokenExpired) else "the storage does not answer"
        return None


@asynccontextmanager
async def serve_admin(listener: socket.socket, tally: Tally, readiness: Readiness) -> AsyncIterator[None]:
    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(tally), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def alive(_: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    async def ready(_: web.Request) -> web.Response:
        problem = await readiness.problem()
        return web.Response(status=503, text=f"{problem}\n") if problem else web.Response(text="ready\n")

    application = web.Application()
    application.add_routes([web.get("/metrics", metrics), web.get("/healthz", alive), web.get("/readyz", ready)])
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()
