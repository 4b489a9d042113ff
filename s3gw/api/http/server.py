"""Serving S3 on a socket: connections, their limits and time-outs, and a shutdown that lets requests finish."""

import asyncio
import socket
import ssl
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiohttp import web
from aiohttp.http import HttpRequestParser
from aiohttp.http_exceptions import LineTooLong
from aiohttp.web_protocol import MAX_MSG_QUEUE_SIZE

from s3gw.api.call import Authority, Services
from s3gw.api.errors import Code, S3Error
from s3gw.api.http.exchange import Exchange, common_headers
from s3gw.api.http.journal import Entry, log, request_ids
from s3gw.api.http.mending import MendingParser
from s3gw.api.options import ApiOptions
from s3gw.api.reply import error_reply
from s3gw.api.request import MAX_HEADER_BYTES
from s3gw.api.users import Users
from s3gw.lru import Lru
from s3gw.store import Store

_BACKLOG = 1024
_MAX_HEADERS = 256
_READ_BUFFER = 128 << 10
_LAST_WORDS_SECONDS = 1
_PARSING: dict[str, Any] = {
    "auto_decompress": False,
    "max_line_size": MAX_HEADER_BYTES,
    "max_field_size": MAX_HEADER_BYTES,
    "max_headers": _MAX_HEADERS,
}
_TLS_WARNING_SECONDS = 60
_TLS_WARNING_ADDRESSES = 256


@asynccontextmanager
async def serve(
    store: Store,
    users: Users,
    options: ApiOptions,
    sock: socket.socket,
    ssl_context: ssl.SSLContext | None = None,
    *,
    authority: Authority | None = None,
    exchange: type[Exchange] = Exchange,
) -> AsyncIterator[None]:
    """Serve on a bound socket. Leaving the block closes it, and gives the requests in flight time to finish."""
    server = _Server(Services(store, users, options, authority=authority), exchange)
    listener = await asyncio.get_running_loop().create_server(
        server,
        sock=sock,
        backlog=_BACKLOG,
        ssl=ssl_context,
        ssl_handshake_timeout=options.stall_timeout if ssl_context else None,
    )
    try:
        yield
    finally:
        listener.close()
        await server.drain()


class _Server(web.Server):
    def __init__(self, services: Services, exchange: type[Exchange] = Exchange) -> None:
        super().__init__(self._handle)
        self.options = services.options
        self.request_ids = request_ids()
        self.open_connections = 0
        self._services = services
        self._exchange = exchange
        self._in_flight: set[asyncio.Task[None]] = set()
        self._drained = asyncio.Event()
        self._warned_of_tls = Lru[str, float](_TLS_WARNING_ADDRESSES)

    def __call__(self) -> web.RequestHandler:
        return _Connection(self)

    def warn_of_tls(self, remote: str) -> None:
        """The client cannot read our reply, so only the log can tell. Clients retry, so it tells once a minute."""
        now, last = time.monotonic(), self._warned_of_tls.get(remote)
        if last is None or now - last > _TLS_WARNING_SECONDS:
            self._warned_of_tls.put(remote, now)
            log.warning(
                "%s sent TLS to the plain HTTP port. Give it an http:// endpoint, or the gateway a certificate.",
                remote,
            )

    async def drain(self) -> None:
        # aiohttp's own shutdown stops reading at once, which would cut off every upload. So it comes last.
        self._services.is_draining = True
        if self._in_flight:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._drained.wait(), self.options.drain_timeout)
        for task in self._in_flight:
            task.cancel()
        self.pre_shutdown()
        await self.shutdown(_LAST_WORDS_SECONDS)

    async def _handle(self, http: web.BaseRequest) -> web.StreamResponse:
        task = http.task
        self._in_flight.add(task)
        try:
            exchange = self._exchange(self._services, http, next(self.request_ids))
            return await exchange.run(is_one_too_many=len(self._in_flight) > self.options.max_requests)
        finally:
            self._in_flight.discard(task)
            if self._services.is_draining and not self._in_flight:
                self._drained.set()


class _Connection(web.RequestHandler):
    """Bodies pass as they were sent, a client that stops reading is dropped, and bad HTTP gets an S3 error."""

    def __init__(self, server: _Server) -> None:
        super().__init__(
            server,
            loop=asyncio.get_running_loop(),
            keepalive_timeout=server.options.idle_timeout,
            access_log=None,  # type: ignore[arg-type]
            read_bufsize=_READ_BUFFER,
            **_PARSING,
        )
        self._parser = MendingParser(self._parser, self._new_parser)  # type: ignore[arg-type, assignment]
        self._server = server
        self._stall_timer: asyncio.TimerHandle | None = None

    def _new_parser(self) -> HttpRequestParser:
        return HttpRequestParser(
            self,
            self._loop,
            _READ_BUFFER,
            payload_exception=web.RequestPayloadError,
            max_msg_queue_size=MAX_MSG_QUEUE_SIZE,
            **_PARSING,
        )

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        assert self.transport is not None
        self._socket_transport = self.transport  # aiohttp forgets it on closing, while bytes may still be unsent.
        self._server.open_connections += 1
        if self._server.open_connections > self._server.options.max_connections:
            self.transport.abort()

    def connection_lost(self, exc: BaseException | None) -> None:
        self._server.open_connections -= 1
        self._stop_stall_timer()
        super().connection_lost(exc)

    def pause_writing(self) -> None:
        super().pause_writing()
        self._watch_for_stall(None)

    def resume_writing(self) -> None:
        self._stop_stall_timer()
        super().resume_writing()

    def _watch_for_stall(self, unsent_before: int | None) -> None:
        unsent = self._socket_transport.get_write_buffer_size()
        if unsent == unsent_before:
            self._socket_transport.abort()
        else:
            timeout = self._server.options.stall_timeout
            self._stall_timer = asyncio.get_running_loop().call_later(timeout, self._watch_for_stall, unsent)

    def _stop_stall_timer(self) -> None:
        if self._stall_timer:
            self._stall_timer.cancel()

    def handle_error(
        self, request: web.BaseRequest, status: int = 500, exc: BaseException | None = None, message: str | None = None
    ) -> web.StreamResponse:
        """For what aiohttp cannot parse. Its own reply and log line would quote the request, secrets and all."""
        if request.writer.output_size:
            raise ConnectionResetError
        entry = Entry(next(self._server.request_ids), request.remote or "")
        if "HTTPS traffic" in (message or "")[:30]:
            self._server.warn_of_tls(entry.peer)
        failure = exc if status != 400 and isinstance(exc, Exception) else _parse_error(exc, message or "")
        reply = error_reply(entry.explain(failure), entry.request_id)
        entry.status = reply.status
        entry.record("", None, None, 0)
        headers = reply.headers | common_headers(entry.request_id)
        response = web.Response(status=reply.status, headers=headers, body=reply.body)
        response.force_close()
        return response

    def log_exception(self, *args: Any, **kw: Any) -> None:
        log.debug("A connection ended in %s", type(kw.get("exc_info")).__name__)


def _parse_error(cause: BaseException | None, message: str) -> S3Error:
    if isinstance(cause, LineTooLong) or "Too many headers" in message:
        return S3Error(Code.RequestHeaderSectionTooLarge)
    if "Transfer-Encoding" in message and "Content-Length" in message:
        return S3Error(Code.BadRequest, "A request cannot have both Content-Length and Transfer-Encoding.")
    return S3Error(Code.BadRequest)
