"""A folder of a bucket."""

import asyncio

from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.console.client import attempt
from s3gw.console.pages.buckets.access import is_public
from s3gw.console.pages.listing import Item, list_page
from s3gw.console.pages.objects.transfers import is_picture, media_type
from s3gw.console.pages.paging import PAGE_SIZE, Pager
from s3gw.console.visit import Page, Visit


async def _show(visit: Visit) -> Reply:
    api, bucket, prefix, pager = visit.api, visit.parameter("bucket"), visit.parameter("prefix"), Pager(visit)
    wanted, versions = prefix + visit.parameter("search"), bool(visit.parameter("versions"))
    listing, public, versioning = await asyncio.gather(
        attempt(list_page(api, bucket, wanted, pager.start, PAGE_SIZE, versions=versions, delimiter="/")),
        attempt(is_public(api, bucket)),
        attempt(api.read("GetBucketVersioning", bucket)),
    )
    status = 200
    if isinstance(listing, S3Error):
        if listing.code is not Code.AccessDenied:
            raise listing
        status = listing.code.status
    else:
        pager.following = listing.following
        # The empty object that stands for the folder itself is no part of its content.
        listing = listing._replace(
            items=[item for item in listing.items if versions or item.key != prefix or item.size]
        )
    return visit.render(
        "objects",
        status,
        bucket=bucket,
        prefix=prefix,
        listing=listing,
        pager=pager,
        versions=versions,
        is_public=public is True,
        versioning=None if isinstance(versioning, S3Error) else versioning.findtext("Status", ""),
        token_of=lambda folder: Item(folder).token,
        looks_like_picture=lambda name: is_picture(media_type(name, "")),
    )


async def _create_folder(visit: Visit) -> Reply:
    if not (name := visit.field("name").strip().strip("/")):
        raise S3Error(Code.InvalidArgument, "The folder needs a name.")
    await visit.api.call("PutObject", visit.parameter("bucket"), f"{visit.parameter('prefix')}{name}/")
    return visit.done(f"Folder {name} is created.")


PAGE = Page(_show, {"folder": _create_folder})
