"""The website listener. Connections, limits, the journal and the sending of bodies are the API's."""

import socket
import ssl
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from typing import ClassVar

from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error
from s3gw.api.handlers.cors import cross_origin_headers, preflight
from s3gw.api.http.exchange import Exchange, tls_version
from s3gw.api.http.server import serve
from s3gw.api.options import ApiOptions
from s3gw.api.reply import Reply
from s3gw.api.request import Request, parse_request
from s3gw.api.users import Users
from s3gw.store import Store
from s3gw.website.hosts import bucket_of
from s3gw.website.pages import error_page
from s3gw.website.visits import Hints, Visit


def serve_websites(
    store: Store,
    options: ApiOptions,
    domains: Sequence[str],
    sock: socket.socket,
    ssl_context: ssl.SSLContext | None = None,
) -> AbstractAsyncContextManager[None]:
    """It knows no user, so no request on it can be anyone's."""

    class OfThisListener(_SiteExchange):
        site_domains = domains
        hints = Hints()

    return serve(store, Users(()), replace(options, domains=()), sock, ssl_context, exchange=OfThisListener)


class _SiteExchange(Exchange):
    site_domains: ClassVar[Sequence[str]]
    hints: ClassVar[Hints]

    async def _answer(self, is_one_too_many: bool) -> Reply:
        self._entry.operation = "Website"
        try:
            path, _, query = self._http.raw_path.partition("?")
            self._call = call = self._new_call(self._parse(path))
            if is_one_too_many:
                raise S3Error(Code.SlowDown)
            return await self._visit(call, query)
        except Exception as failure:
            return error_page(self._entry.explain(failure), self._entry.request_id)

    def _parse(self, path: str) -> Request:
        """The query and S3's own headers are left out: to a site they mean nothing."""
        http, options = self._http, self._services.options
        if not path.startswith("/"):
            raise S3Error(Code.InvalidURI)
        target = f"/{bucket_of(','.join(http.headers.getall('host', ())), self.site_domains)}{path}"
        lines = [(name, value) for name, value in http.headers.items() if not name.lower().startswith("x-amz-")]
        return parse_request(http.method, target, lines, http.remote, http.secure, options, tls_version(http))

    def _new_call(self, request: Request) -> Call:
        return Call(self._services, request, self._inflow, self._entry)

    async def _visit(self, call: Call, query: str) -> Reply:
        request = call.request
        is_preflight = request.method == "OPTIONS" and "origin" in request.headers
        if request.method not in ("GET", "HEAD") and not is_preflight:
            refusal = S3Error(Code.MethodNotAllowed, Method=request.method)
            refusal.headers["Allow"] = "GET, HEAD"
            raise refusal
        visit = Visit(call, query, self._new_call, self.hints)
        await visit.open()
        if is_preflight:
            return await preflight(call)
        if "origin" in request.headers:
            self._headers |= await cross_origin_headers(call)
        return await visit.answer()
