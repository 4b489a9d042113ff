"""The list of buckets, and making one."""

import asyncio
import re
from contextlib import suppress

from s3gw.api.access.identity_policy import IdentityPolicies
from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.api.wire import xml
from s3gw.console.client import Client, attempt, attempt_each
from s3gw.console.documents import Json, record
from s3gw.console.pages.buckets.access import is_public
from s3gw.console.pages.listing import list_page
from s3gw.console.pages.paging import PAGE_SIZE, Pager
from s3gw.console.rendering import link
from s3gw.console.visit import Page, Visit

_AT_ONCE = 25
_PATIENCE = 3
"""Seconds for the settings of a page of buckets. One whose nodes are away must not hide the others."""
_REVEALING = ("ListBucket", "GetObject", "PutObject")
_PLACE = re.compile(r"arn:aws:s3:::([a-z0-9.-]+)(?:$|/([^*?]*/)?)")


async def _show(visit: Visit) -> Reply:
    pager = Pager(visit)
    query = {"max-buckets": str(PAGE_SIZE), "prefix": visit.parameter("search"), "continuation-token": pager.start}
    listing = await attempt(visit.api.read("ListBuckets", query=query))
    if not isinstance(listing, S3Error):
        pager.following = listing.findtext("ContinuationToken", "")
        buckets: list[Json] = [record(bucket) for bucket in listing.iterfind("Buckets/Bucket")]
    elif listing.code is Code.AccessDenied:
        buckets = await _granted(visit)
    else:
        raise listing
    with suppress(TimeoutError):
        async with asyncio.timeout(_PATIENCE):
            await attempt_each(lambda bucket: _describe(visit.api, bucket), buckets, _AT_ONCE)
    return visit.render("buckets", buckets=buckets, pager=pager, may_list=not isinstance(listing, S3Error))


async def _granted(visit: Visit) -> list[Json]:
    """For one who may not list the buckets: those, or their folders, that their policies name and let them list."""
    principal = visit.user.principal
    if principal is None or not isinstance(principal.rules, IdentityPolicies):
        return []
    patterns = (pattern for action in _REVEALING for pattern in principal.rules.resources_for(action))
    arns = (pattern.text(lambda key: principal.facts.get(key, [])) or "" for pattern in patterns)
    places = sorted({(match[1], match[2] or "") for match in map(_PLACE.match, arns) if match})[:PAGE_SIZE]
    listings = await attempt_each(lambda place: list_page(visit.api, *place, "", 1, delimiter="/"), places, _AT_ONCE)
    opened = [place for place, listing in zip(places, listings, strict=True) if not isinstance(listing, S3Error)]
    return [{"Name": name, "folder": folder} for name, folder in opened if not folder or (name, "") not in opened]


async def _describe(api: Client, bucket: Json) -> None:
    """Adds what the caller may know. The first call reads the bucket's settings, and the others find them at hand."""
    name = bucket["Name"]
    with suppress(S3Error):
        bucket["is_public"] = await is_public(api, name)
    bucket["versioning"] = (await api.read("GetBucketVersioning", name)).findtext("Status", "Off")
    bucket["placement"] = await placement(api, name)


async def placement(api: Client, bucket: str) -> str:
    return (await api.call("GetBucketLocation", bucket)).call.bucket.location or "default"


async def _create(visit: Visit) -> Reply:
    api, name = visit.api, visit.field("name").strip()
    # S3 answers a repeated CreateBucket with success.
    existing = await attempt(api.call("HeadBucket", name))
    if not isinstance(existing, S3Error) and existing.call.bucket.owner == visit.user.name:
        raise S3Error(Code.BucketAlreadyOwnedByYou)
    headers = {"x-amz-bucket-object-lock-enabled": "true"} if visit.field("lock") else {}
    body = xml.document("CreateBucketConfiguration", xml.fields(LocationConstraint=visit.field("placement")))
    await api.call("CreateBucket", name, headers=headers, body=body)
    notice = f"Bucket {name} is created."
    if visit.field("versioning") and isinstance(await attempt(set_versioning(api, name, "Enabled")), S3Error):
        notice = f"Bucket {name} is created, but versioning could not be turned on."
    return visit.redirect(link("objects", bucket=name), notice)


async def set_versioning(api: Client, bucket: str, status: str) -> None:
    await api.call(
        "PutBucketVersioning", bucket, body=xml.document("VersioningConfiguration", xml.fields(Status=status))
    )


async def _open(visit: Visit) -> Reply:
    """For those who may use a bucket, or a folder of it, but not see the list."""
    bucket, _, prefix = visit.field("path").strip().removeprefix("s3://").partition("/")
    folder = prefix and prefix.removesuffix("/") + "/"
    return visit.redirect(link("objects", bucket=bucket, prefix=folder))


PAGE = Page(_show, {"create": _create, "open": _open})
