"""The console's listener. Connections, limits, the journal and the sending of bodies are the API's."""

import socket
import ssl
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from typing import ClassVar

from s3gw.api.call import Services
from s3gw.api.errors import Code, S3Error
from s3gw.api.http.exchange import Exchange, tls_version
from s3gw.api.http.server import serve
from s3gw.api.reply import Reply
from s3gw.api.request import parse_request
from s3gw.console import door, guards
from s3gw.console.health import Health
from s3gw.console.options import ConsoleOptions
from s3gw.console.visit import Console, Visit

OPERATION = "Console"
"""What the log and the metrics call a browser's request. The operations that it runs are recorded too."""


def serve_console(
    services: Services, options: ConsoleOptions, health: Health, sock: socket.socket, tls: ssl.SSLContext | None = None
) -> AbstractAsyncContextManager[None]:
    class OfThisListener(_ConsoleExchange):
        console = Console(services, options, health)

    return serve(
        services.store, services.users, replace(services.options, domains=()), sock, tls, exchange=OfThisListener
    )


class _ConsoleExchange(Exchange):
    console: ClassVar[Console]

    async def _answer(self, is_one_too_many: bool) -> Reply:
        http, options, visit = self._http, self._services.options, None
        self._entry.operation = OPERATION
        self._headers |= guards.HEADERS
        try:
            request = parse_request(
                http.method, http.raw_path, http.headers.items(), http.remote, http.secure, options, tls_version(http)
            )
            renderer = await self.console.renderer()
            visit = Visit(self.console, renderer, request, self._inflow)
            if is_one_too_many:
                raise S3Error(Code.SlowDown)
            return renderer.asset(visit.page) or await door.answer(visit)
        except Exception as failure:
            if visit is None or door.is_for_script(visit):
                return self._refusal(failure)
            error = visit.problem = self._entry.explain(failure)
            return visit.render("error", error=error)
