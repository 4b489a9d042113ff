"""The bodies of NeoFS's searches, and its answers turned into values or found `Corrupt`. Pure."""

import base64
from bisect import bisect_right
from collections.abc import Collection, Sequence
from operator import lt

from s3gw.neofs.backend import Hit, Page
from s3gw.neofs.errors import Corrupt
from s3gw.neofs.ids import ID_SIZE, ContainerId, ObjectId, to_text
from s3gw.neofs.pb import object_pb2
from s3gw.neofs.signed.objects import object_id_of
from s3gw.neofs.signed.storage import Search

_TEXT_MATCHERS = (object_pb2.STRING_EQUAL, object_pb2.STRING_NOT_EQUAL, object_pb2.COMMON_PREFIX)


def check_header(header: object_pb2.Header, container: ContainerId, object_id: ObjectId) -> None:
    """An ID is the hash of its header, so a header that passes needs no signature to be believed."""
    if object_id_of(header) != object_id or header.container_id.value != container:
        raise Corrupt(f"a node sent a header that is not that of {to_text(object_id)}")


def page_of(body: object_pb2.SearchV2Response, complete: bool, search: Search) -> Page:
    """A page that passes moves its reader forward, so no node can make a listing loop."""
    hits: list[Hit] = [(ObjectId(row.id.value), row.attributes[:]) for row in body.result]
    columns = len(search.attributes)
    if len(hits) > search.limit or any(len(found) != ID_SIZE or len(values) != columns for found, values in hits):
        raise Corrupt("a node sent search results of the wrong shape")
    if body.cursor and not hits:
        raise Corrupt("a node sent an empty search page that is not the last")
    if hits and columns and search.filters[0].match in _TEXT_MATCHERS and not search.attributes[0].startswith("$"):
        _check_order(hits, search)
    return Page(hits, bool(body.cursor), complete)


def _check_order(hits: Sequence[Hit], search: Search) -> None:
    # Strings compare by code point, which is the order of their UTF-8 bytes.
    places = [(values[0], found) for found, values in hits]
    key, match, wanted = search.filters[0]
    first, last = places[0][0], places[-1][0]
    after = search.cursor[len(key.encode()) + 1 : -ID_SIZE - 1], search.cursor[-ID_SIZE:]
    if (first.encode(), places[0][1]) <= after or not all(map(lt, places, places[1:])):
        raise Corrupt("a node sent search results out of order")
    if (match == object_pb2.STRING_EQUAL and not first == last == wanted) or (
        match == object_pb2.COMMON_PREFIX and not (first.startswith(wanted) and last.startswith(wanted))
    ):
        raise Corrupt("a node sent search results that do not match the query")


def search_body(container: ContainerId, search: Search) -> object_pb2.SearchV2Request:
    body = object_pb2.SearchV2Request(version=1, count=search.limit, attributes=search.attributes)
    body.container_id.value = container
    for key, match, value in search.filters:
        body.filters.add(key=key, match_type=match, value=value)
    if search.cursor:
        body.cursor = base64.b64encode(search.cursor).decode()
    return body


def merge(pages: Collection[Page], limit: int, complete: bool) -> Page:
    """One page from those of several nodes. It ends where the first of them breaks off."""
    hits = sorted({hit[0]: hit for page in pages for hit in page.hits}.values(), key=_place)
    ends = [_place(page.hits[-1]) for page in pages if page.more]
    known = hits[: bisect_right(hits, min(ends), key=_place)] if ends else hits
    return Page(known[:limit], bool(ends) or len(hits) > limit, complete)


def _place(hit: Hit) -> tuple[Sequence[str], ObjectId]:
    return hit[1][:1], hit[0]
