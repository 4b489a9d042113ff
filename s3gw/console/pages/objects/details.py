"""One object: its facts, preview, tags and versions, and a link that shares it."""

import asyncio
import codecs
from contextlib import suppress

from s3gw.api.auth.sigv4 import MAX_EXPIRES, presign
from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.api.wire import xml
from s3gw.api.wire.text import percent_encode
from s3gw.console.client import Answer, Client, attempt
from s3gw.console.documents import record
from s3gw.console.pages.buckets.access import is_public
from s3gw.console.pages.listing import Item, folder_of, list_page
from s3gw.console.pages.objects.restoring import restore_version
from s3gw.console.pages.objects.transfers import is_picture, media_type
from s3gw.console.pages.paging import Pager
from s3gw.console.rendering import link
from s3gw.console.visit import Page, Visit
from s3gw.neofs.ids import to_text

_VERSIONS_SHOWN = 25
_TEXT_SHOWN = 64 << 10
_LARGEST_PICTURE = 32 << 20
_NOT_TEXT = ("image/", "audio/", "video/", "font/", "application/pdf", "application/zip", "application/x-tar")


def _subject(visit: Visit) -> tuple[str, str, dict[str, str]]:
    return visit.parameter("bucket"), visit.parameter("key"), {"versionId": visit.parameter("version")}


async def _show(visit: Visit, shared: tuple[str, float] | None = None) -> Reply:
    api, pager = visit.api, Pager(visit)
    bucket, key, version = _subject(visit)
    head, tags, history, public = await asyncio.gather(
        attempt(api.call("HeadObject", bucket, key, version)),
        attempt(api.read("GetObjectTagging", bucket, key, version)),
        attempt(list_page(api, bucket, key, pager.start, _VERSIONS_SHOWN, versions=True)),
        attempt(is_public(api, bucket)),
    )
    versions = [] if isinstance(history, S3Error) else [item for item in history.items if item.key == key]
    if isinstance(head, S3Error) and not versions:
        raise head
    if not isinstance(history, S3Error) and len(versions) == _VERSIONS_SHOWN:
        pager.following = history.following
    return visit.render(
        "object",
        head.code.status if isinstance(head, S3Error) else 200,
        bucket=bucket,
        key=key,
        token=Item(key).token,
        prefix=folder_of(key),
        is_public=public is True,
        found=head if isinstance(head, S3Error) else await _describe(api, head),
        tags=tags if isinstance(tags, S3Error) else [record(tag) for tag in tags.iterfind("TagSet/Tag")],
        versions=versions,
        pager=pager,
        shared=shared,
    )


async def _describe(api: Client, head: Answer) -> dict[str, object]:
    headers, bucket, stored = head.reply.headers, head.call.bucket, head.call.stored
    row, kind = stored.row, media_type(stored.row.key, headers["Content-Type"])
    is_plain = row.size > 0 and "Content-Encoding" not in headers
    may_be_text = is_plain and not kind.startswith(_NOT_TEXT)
    return {
        "row": row,
        "headers": headers,
        "details": stored.details,
        "is_versioned": bucket.keeps_versions,
        "container_id": to_text(bucket.container.id),
        "object_id": to_text(row.id),
        "is_picture": is_plain and is_picture(kind) and row.size <= _LARGEST_PICTURE,
        "text": await _first_text(api, head) if may_be_text else None,
        "is_cut": row.size > _TEXT_SHOWN,
    }


async def _first_text(api: Client, head: Answer) -> str | None:
    """None unless the object begins as UTF-8 text."""
    request = head.call.request
    with suppress(S3Error, UnicodeDecodeError):
        span = {"range": f"bytes=0-{_TEXT_SHOWN - 1}"}
        data = (await api.call("GetObject", request.bucket, request.key, request.query, span)).reply.body
        if b"\0" not in data:
            return codecs.getincrementaldecoder("utf-8-sig")().decode(data, final=len(data) < _TEXT_SHOWN)
    return None


async def _share(visit: Visit) -> Reply:
    bucket, key, version = _subject(visit)
    lifetime = (visit.number("count") or 0) * (visit.number("unit") or 0)
    if not 0 < lifetime <= MAX_EXPIRES:
        raise S3Error(Code.InvalidArgument, "A link can last from 1 minute to 7 days.")
    if key in (".", ".."):
        raise S3Error(Code.InvalidArgument, "No URL can name an object that is called only that.")
    await visit.api.call("HeadObject", bucket, key, version)
    # A browser would resolve the dots of "a/../b". With its slashes encoded, such a key is one segment.
    path = percent_encode(key)
    if not {".", ".."}.isdisjoint(key.split("/")):
        path = path.replace("/", "%2F")
    query, region = {name: value for name, value in version.items() if value}, visit.console.services.options.region
    url = presign(
        visit.user, "GET", f"{visit.s3_url}/{bucket}/{path}", query, region=region, now=visit.now, lifetime=lifetime
    )
    return await _show(visit, (url, visit.now + lifetime))


async def _save_tags(visit: Visit) -> Reply:
    pairs = zip(visit.fields("name"), visit.fields("value"), strict=False)
    tags = (xml.tag("Tag", xml.fields(Key=name, Value=value)) for name, value in pairs if name)
    await visit.api.call("PutObjectTagging", *_subject(visit), body=xml.document("Tagging", xml.tag("TagSet", *tags)))
    return visit.done("The tags are saved.")


async def _restore(visit: Visit) -> Reply:
    bucket, key, _ = _subject(visit)
    await restore_version(visit.api, bucket, key, visit.field("version"))
    return visit.redirect(link("object", bucket=bucket, key=key), "That version is restored, as a new one.")


async def _delete_version(visit: Visit) -> Reply:
    bucket, key, _ = _subject(visit)
    if not visit.field("version"):
        raise S3Error(Code.InvalidArgument, "No version is named.")
    await visit.api.call("DeleteObject", bucket, key, {"versionId": visit.field("version")})
    left = await attempt(list_page(visit.api, bucket, key, "", 1, versions=True))
    is_gone = isinstance(left, S3Error) or [item.key for item in left.items] != [key]
    place = link("objects", bucket=bucket, prefix=folder_of(key)) if is_gone else link("object", bucket=bucket, key=key)
    return visit.redirect(place, "That version is deleted.")


PAGE = Page(_show, {"share": _share, "tags": _save_tags, "restore": _restore, "delete-version": _delete_version})
