"""One request and its reply on an aiohttp connection.

Once the status line is out, a failure must not look like a shorter body: the connection is aborted.
"""

import asyncio
from collections.abc import AsyncGenerator, Coroutine
from contextlib import aclosing, suppress
from typing import Any

from aiohttp import web

from s3gw.api.call import Call, Services
from s3gw.api.dispatch import dispatch
from s3gw.api.errors import Code, S3Error
from s3gw.api.handlers.cors import cross_origin_headers
from s3gw.api.http.inflow import Inflow
from s3gw.api.http.journal import Entry
from s3gw.api.http.sendfile import send_sequel
from s3gw.api.reply import HOST_ID, Reply, error_reply, xml_reply
from s3gw.api.request import parse_request
from s3gw.api.routing import route
from s3gw.api.wire import xml
from s3gw.api.wire.text import header_value
from s3gw.stages import next_stage
from s3gw.store import Lead

SERVER_NAME = "s3gw"


def common_headers(request_id: str) -> dict[str, str]:
    return {"Server": SERVER_NAME, "x-amz-request-id": request_id, "x-amz-id-2": HOST_ID}


class Exchange:
    __slots__ = ("_call", "_entry", "_headers", "_http", "_inflow", "_services")

    def __init__(self, services: Services, http: web.BaseRequest, request_id: str) -> None:
        self._services = services
        self._http = http
        self._entry = Entry(request_id, http.remote or "")
        self._inflow = Inflow(http, services.options)
        self._call: Call | None = None
        self._headers = common_headers(request_id)

    async def run(self, *, is_one_too_many: bool) -> web.StreamResponse:
        try:
            reply = await self._answer(is_one_too_many)
            if reply.outcome:
                return await self._send_outcome(reply.outcome)
            if reply.stream:
                return await self._send_stream(reply, reply.stream)
            await next_stage()
            return self._whole(reply)
        finally:
            request, user = (self._call.request, self._call.identity.label) if self._call else (None, None)
            self._entry.record(self._http.method, request, user, self._inflow.received)
            if self._call:
                self._call.close()

    async def _answer(self, is_one_too_many: bool) -> Reply:
        http, services = self._http, self._services
        try:
            request = parse_request(
                http.method,
                http.raw_path,
                http.headers.items(),
                http.remote,
                http.secure,
                services.options,
                tls_version(http),
            )
            self._call = call = Call(services, request, self._inflow, self._entry)
            if is_one_too_many:
                raise S3Error(Code.SlowDown)
            if request.bucket and not request.key:
                # Also in a refusal: SDKs find a bucket's region with an anonymous HEAD.
                self._headers["x-amz-bucket-region"] = header_value(services.options.region)
            if "origin" in request.headers and request.bucket and request.method != "OPTIONS":
                self._headers |= await cross_origin_headers(call)
            operation = route(request)
            self._entry.operation = operation.name
            return await dispatch(operation, call)
        except Exception as failure:
            return self._refusal(failure)

    def _refusal(self, failure: Exception) -> Reply:
        error, request_id = self._entry.explain(failure), self._entry.request_id
        if self._call is None:
            return error_reply(error, request_id)
        return error_reply(error, request_id, self._call.request.path, is_control=self._call.request.is_control)

    def _whole(self, reply: Reply) -> web.Response:
        self._entry.sent = 0 if self._http.method == "HEAD" else len(reply.body)
        response = web.Response(status=reply.status, headers=self._headers | reply.headers, body=reply.body)
        self._begin(response)
        return response

    def _begin(self, response: web.StreamResponse) -> None:
        self._entry.status = response.status
        if self._services.is_draining or not self._inflow.is_settled:
            response.force_close()

    async def _send_stream(self, reply: Reply, chunks: AsyncGenerator[bytes, None]) -> web.StreamResponse:
        response = web.StreamResponse(status=reply.status, headers=self._headers | reply.headers)
        self._begin(response)
        try:
            async with aclosing(chunks):
                await response.prepare(self._http)
                async for chunk in chunks:
                    await response.write(chunk)
                    self._entry.sent += len(chunk)
                    if isinstance(chunk, Lead):
                        chunk.taken = await send_sequel(self._http.transport, chunk)
                        self._entry.sent += chunk.taken
        except BaseException as failure:
            is_client_gone = (transport := self._http.transport) is None or transport.is_closing()
            if transport:
                transport.abort()
            if not isinstance(failure, Exception):
                raise
            response.force_close()
            if is_client_gone:
                self._entry.error = "ClientDisconnected"
            else:
                self._entry.explain(failure)
        return response

    async def _send_outcome(self, outcome: Coroutine[Any, Any, Reply]) -> web.StreamResponse:
        """If the work is slow, answer 200 and keep the connection busy, so that no client or proxy gives up."""
        heartbeat = self._services.options.heartbeat
        work = asyncio.create_task(outcome)
        try:
            await asyncio.wait([work], timeout=heartbeat)
            if work.done():
                return self._whole(await self._settled(work))
            response = web.StreamResponse(headers=self._headers | xml_reply(b"").headers)
            self._begin(response)
            declaration = xml.DECLARATION.encode()
            with suppress(ConnectionError):
                await response.prepare(self._http)
                await response.write(declaration)
                while (await asyncio.wait([work], timeout=heartbeat))[1]:
                    await response.write(b" ")
            # The work goes on without the client, whose retry will then find it done.
            body = (await self._settled(work)).body
            with suppress(ConnectionError):
                await response.write_eof(body.removeprefix(declaration))
                self._entry.sent = len(body)
            return response
        finally:
            work.cancel()

    async def _settled(self, work: asyncio.Task[Reply]) -> Reply:
        try:
            return await work
        except Exception as failure:
            return self._refusal(failure)


def tls_version(http: web.BaseRequest) -> str | None:
    tls = http.get_extra_info("ssl_object") if http.secure else None
    return (tls.version() or "").removeprefix("TLSv") or None if tls else None
