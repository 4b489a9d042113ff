"""One visitor's GET or HEAD. Each object is found, decided on and read as by the API, for an anonymous caller.

A page takes one search. After a miss, the folder's index and the error document are looked for side by side; and
beside the page itself, if that was missing the last time too.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from s3gw.api.call import Call, following_changes
from s3gw.api.errors import Code, S3Error
from s3gw.api.handlers.notifications import note_cause
from s3gw.api.handlers.object_headers import REDIRECT_HEADER
from s3gw.api.handlers.objects.reads import get_object
from s3gw.api.handlers.website import WEBSITE
from s3gw.api.reply import Reply
from s3gw.api.request import MAX_KEY_BYTES, Request
from s3gw.api.wire.website import Website, is_redirect_location
from s3gw.lru import Lru
from s3gw.store import StoredObject
from s3gw.website import redirects
from s3gw.website.pages import error_headers

T = TypeVar("T")

_MISSES = (403, 404)
_HINTS = 10_000


@dataclass(frozen=True, slots=True)
class Hints:
    """What earlier visits found. It decides when a search is made, never what is answered."""

    suffixes: Lru[str, str] = field(default_factory=lambda: Lru(_HINTS))
    """Each bucket's index document."""
    misses: Lru[int, bool] = field(default_factory=lambda: Lru(_HINTS))


class _Fallbacks(NamedTuple):
    folder_index: StoredObject | Exception | None = None
    error_document: Reply | Exception | None = None


class Visit:
    _site: Website

    def __init__(self, call: Call, query: str, new_call: Callable[[Request], Call], hints: Hints) -> None:
        request = call.request
        self._call = call
        self._place = redirects.Place(
            "https" if request.is_secure else "http", request.headers["host"], request.key, query
        )
        self._new_call = new_call
        self._hints = hints
        self._is_folder = not request.key or request.key.endswith("/")

    async def open(self) -> None:
        """Read the bucket's settings, if they are stale, beside the search for the likely key."""
        call, name = self._call, self._call.request.bucket
        likely = self._key(self._hints.suffixes.get(name) or "index.html")
        call.bucket = await call.store.buckets.open(name, likely)
        self._site = call.setting(WEBSITE, Code.NoSuchWebsiteConfiguration)
        if "IndexDocument" in self._site:
            self._hints.suffixes.put(name, self._suffix)
        note_cause(call, "GetObject")

    async def answer(self) -> Reply:
        """Raises the errors for which the site has no answer of its own."""
        if everything := self._site.get("RedirectAllRequestsTo"):
            return redirects.by_redirect(everything, self._place)
        if redirect := self._by_rules(None):
            return redirect

        request, fallbacks = self._call.request, None
        request.key = self._key(self._suffix)
        name = hash((request.bucket, request.key))
        if self._hints.misses.pop(name):
            page, fallbacks = await asyncio.gather(_outcome(following_changes(self._page)), self._fallbacks())
        else:
            page = await _outcome(following_changes(self._page))
        if _is_miss(page):
            self._hints.misses.put(name, True)
            fallbacks = fallbacks or await self._fallbacks()

        index, document = fallbacks or _Fallbacks()
        reply = None
        try:
            reply = page if isinstance(page, Reply) else self._instead_of(page, index, document)
        finally:
            if isinstance(document, Reply) and document.stream and document is not reply:
                await document.stream.aclose()
        return reply

    @property
    def _suffix(self) -> str:
        return str(self._site["IndexDocument"]["Suffix"])

    def _key(self, suffix: str) -> str:
        return self._place.path + suffix * self._is_folder

    def _by_rules(self, status: int | None) -> Reply | None:
        return redirects.by_rules(self._site.get("RoutingRules", ()), self._place, status)

    async def _page(self) -> Reply:
        location = (await _find(self._call)).details.headers.get(REDIRECT_HEADER, "")
        return redirects.to_location(location) if is_redirect_location(location) else await get_object(self._call)

    async def _fallbacks(self) -> _Fallbacks:
        async def index() -> StoredObject | None:
            key = f"{self._place.path}/{self._suffix}"
            is_possible = not self._is_folder and len(key.encode()) <= MAX_KEY_BYTES
            return await _find(self._call_for("HEAD", key)) if is_possible else None

        async def error_document() -> Reply | None:
            if "ErrorDocument" not in self._site:
                return None
            call = self._call_for(self._call.request.method, self._site["ErrorDocument"]["Key"])
            await _find(call)
            return await get_object(call)

        return _Fallbacks(*await asyncio.gather(_outcome(index()), _outcome(following_changes(error_document))))

    def _call_for(self, method: str, key: str) -> Call:
        """The visitor's range and conditions were meant for the page."""
        request = self._call.request
        headers = {name: value for name, value in request.headers.items() if not name.startswith(("if-", "range"))}
        call = self._new_call(replace(request, method=method, key=key, headers=headers))
        call.bucket = self._call.bucket
        return call

    def _instead_of(self, failure: Exception, index: object, document: object) -> Reply:
        if _is_miss(failure):
            if isinstance(index, StoredObject):
                return redirects.to_folder(self._place)
            if isinstance(index, Exception) and not _is_miss(index):
                failure = index  # The network has not said that there is no such folder.
        error = self._call.explain(failure)
        if redirect := self._by_rules(error.code.status):
            return redirect
        if not (_is_miss(failure) and isinstance(document, Reply)):
            raise error
        document.status = error.code.status
        document.headers |= error_headers(error)
        return document


async def _find(call: Call) -> StoredObject:
    call.stored = await call.find_object("GetObject", call.bucket, call.request.key, None)
    return call.stored


async def _outcome(work: Awaitable[T]) -> T | Exception:
    try:
        return await work
    except Exception as failure:
        return failure


def _is_miss(outcome: object) -> bool:
    return isinstance(outcome, S3Error) and outcome.code.status in _MISSES
