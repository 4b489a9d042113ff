"""A bucket's settings. Each part is read on its own, since a key may allow one and not another."""

import asyncio
import json
from collections.abc import Awaitable

from s3gw.api.errors import Code, S3Error
from s3gw.api.handlers.notifications import usable_webhooks
from s3gw.api.reply import Reply
from s3gw.api.wire import xml
from s3gw.console.client import Client, attempt, unless_absent
from s3gw.console.documents import Json, indented, record
from s3gw.console.pages.buckets import access, rules
from s3gw.console.pages.buckets.overview import set_versioning
from s3gw.console.visit import Page, Visit
from s3gw.neofs.ids import to_text


async def _show(visit: Visit) -> Reply:
    api, bucket, options = visit.api, visit.parameter("bucket"), visit.console.options
    parts: dict[str, Awaitable[object]] = {
        "facts": _facts(api, bucket),
        "versioning": _versioning(api, bucket),
        "public": access.is_public(api, bucket),
        "blocked": access.is_blocked(api, bucket),
        "policy": _policy(api, bucket),
        "lock": _lock(api, bucket),
        "webhooks": _webhooks(api, bucket),
        **{setting.name: setting.load(api, bucket) for setting in rules.SETTINGS},
    }
    found = dict(zip(parts, await asyncio.gather(*map(attempt, parts.values())), strict=True))
    if isinstance(facts := found["facts"], S3Error) and facts.code is not Code.AccessDenied:
        raise facts
    return visit.render(
        "settings",
        bucket=bucket,
        is_public=found["public"] is True,
        site_url=options.site_url(bucket),
        rule_name=rules.rule_name,
        as_json=lambda document: json.dumps(document, indent=2, ensure_ascii=False) if document else "",
        **found,
    )


async def _facts(api: Client, name: str) -> Json:
    bucket = (await api.call("GetBucketLocation", name)).call.bucket
    return {"bucket": bucket, "container_id": to_text(bucket.container.id)}


async def _webhooks(api: Client, bucket: str) -> list[str]:
    return usable_webhooks((await api.call("GetBucketNotificationConfiguration", bucket)).call)


async def _versioning(api: Client, bucket: str) -> str:
    return (await api.read("GetBucketVersioning", bucket)).findtext("Status", "")


async def _policy(api: Client, bucket: str) -> str:
    return indented(await access.policy_text(api, bucket))


async def _lock(api: Client, bucket: str) -> dict[str, str] | None:
    """The default retention, which may be empty. None if the bucket has no object lock."""
    lock = await unless_absent(api.read("GetObjectLockConfiguration", bucket))
    return None if lock is None else next(map(record, lock.iterfind("Rule/DefaultRetention")), {})


async def _save_versioning(visit: Visit) -> Reply:
    await set_versioning(visit.api, visit.parameter("bucket"), visit.field("status"))
    return visit.done(f"Versioning is {visit.field('status').lower()}.")


async def _save_lock(visit: Visit) -> Reply:
    rule = ""
    if mode := visit.field("mode"):
        unit = "Years" if visit.field("unit") == "Years" else "Days"
        period = xml.fields(Mode=mode, **{unit: visit.number("length") or 0})
        rule = xml.tag("Rule", xml.tag("DefaultRetention", period))
    body = xml.document("ObjectLockConfiguration", xml.fields(ObjectLockEnabled="Enabled"), rule)
    await visit.api.call("PutObjectLockConfiguration", visit.parameter("bucket"), body=body)
    return visit.done("Object lock is saved.")


async def _delete(visit: Visit) -> Reply:
    await visit.api.call("DeleteBucket", visit.parameter("bucket"))
    return visit.redirect("buckets", f"Bucket {visit.parameter('bucket')} is deleted.")


PAGE = Page(
    _show,
    {
        "versioning": _save_versioning,
        "access": access.set_level,
        "policy": access.save_policy,
        "lock": _save_lock,
        "delete-bucket": _delete,
        **rules.ACTIONS,
    },
)
