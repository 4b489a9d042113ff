"""One visitor's GET or HEAD. Each object is fetched by the API's own operation, for an anonymous caller.

So a site shows exactly what the bucket gives to anyone. A page takes one search. After a miss, the folder's index and
the error document are looked for side by side; and beside the page itself, if that was missing the last time too.
"""

import asyncio
from collections.abc import Callable
from dataclasses import replace

from s3gw.api.call import Call
from s3gw.api.dispatch import dispatch
from s3gw.api.errors import S3Error
from s3gw.api.handlers.object_headers import REDIRECT_HEADER
from s3gw.api.reply import Reply
from s3gw.api.request import MAX_KEY_BYTES, Request
from s3gw.api.routing import route
from s3gw.api.wire.website import Website, is_redirect_location
from s3gw.lru import Lru
from s3gw.website import redirects
from s3gw.website.pages import error_headers

Outcome = Reply | Exception
Fallbacks = tuple[Outcome | None, Outcome | None]
"""The head of the folder's index, and the error document."""

_MISSES = (403, 404)


class Visit:
    def __init__(
        self,
        call: Call,
        site: Website,
        place: redirects.Place,
        new_call: Callable[[Request], Call],
        misses: Lru[int, bool],
    ) -> None:
        self._call = call
        self._site = site
        self._place = place
        self._new_call = new_call
        self._misses = misses
        self._is_folder = not place.path or place.path.endswith("/")

    async def answer(self) -> Reply:
        """Raises the errors for which the site has no answer of its own."""
        site, place = self._site, self._place
        if everything := site.get("RedirectAllRequestsTo"):
            return redirects.by_redirect(everything, place)
        if redirect := redirects.by_rules(site.get("RoutingRules", ()), place):
            return redirect

        request = self._call.request
        request.key = place.path + site["IndexDocument"]["Suffix"] * self._is_folder
        name = hash((request.bucket, request.key))
        if self._misses.pop(name):
            page, fallbacks = await asyncio.gather(self._page(), self._fallbacks())
        else:
            page, fallbacks = await self._page(), None
        if _is_miss(page):
            self._misses.put(name, True)
            fallbacks = fallbacks or await self._fallbacks()

        index, document = fallbacks or (None, None)
        reply = None
        try:
            reply = page if isinstance(page, Reply) else self._instead_of(page, index, document)
        finally:
            if reply is not document:
                await _discard(document)
        return reply

    async def _page(self) -> Outcome:
        page = await _fetch(self._call)
        if isinstance(page, Reply):
            location = self._call.stored.details.headers.get(REDIRECT_HEADER, "")
            if is_redirect_location(location):
                await _discard(page)
                return redirects.to_location(location)
        return page

    async def _fallbacks(self) -> Fallbacks:
        index = "" if self._is_folder else f"{self._place.path}/{self._site['IndexDocument']['Suffix']}"
        document = self._site.get("ErrorDocument", {}).get("Key", "")
        return await asyncio.gather(self._other("HEAD", index), self._other(self._call.request.method, document))

    async def _other(self, method: str, key: str) -> Outcome | None:
        """The visitor's range and conditions were meant for the page."""
        if not 0 < len(key.encode()) <= MAX_KEY_BYTES:
            return None
        request = self._call.request
        headers = {name: value for name, value in request.headers.items() if not name.startswith(("if-", "range"))}
        return await _fetch(self._new_call(replace(request, method=method, key=key, headers=headers)))

    def _instead_of(self, failure: Exception, index: Outcome | None, document: Outcome | None) -> Reply:
        if _is_miss(failure):
            if isinstance(index, Reply):
                return redirects.to_folder(self._place)
            if index and not isinstance(index, S3Error):
                failure = index  # The network has not said that there is no such folder.
        error = self._call.explain(failure)
        if redirect := redirects.by_rules(self._site.get("RoutingRules", ()), self._place, error.code.status):
            return redirect
        if not (_is_miss(failure) and isinstance(document, Reply)):
            raise error
        document.status = error.code.status
        document.headers |= error_headers(error)
        return document


async def _fetch(call: Call) -> Outcome:
    call.act_as(None)
    try:
        return await dispatch(route(call.request), call)
    except Exception as failure:
        return failure


def _is_miss(outcome: Outcome) -> bool:
    return isinstance(outcome, S3Error) and outcome.code.status in _MISSES


async def _discard(outcome: Outcome | None) -> None:
    if isinstance(outcome, Reply) and outcome.stream:
        await outcome.stream.aclose()
