"""The settings of a bucket that are documents: CORS, lifecycle, website and events.

A form adds the usual rule. Every other can be written as JSON, and is kept when a form changes the document.
"""

import json
from collections.abc import Callable
from hashlib import sha256
from typing import NamedTuple

from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.console.client import Client, unless_absent
from s3gw.console.documents import Json, Shape
from s3gw.console.visit import Handler, Visit


def rule_name(rule: Json) -> str:
    """Rules need no ID, and their places shift when someone else changes the list."""
    return sha256(json.dumps(rule).encode()).hexdigest()[:16]


class Setting(NamedTuple):
    name: str
    title: str
    operation: str
    """Without its Get or Put."""
    removal: str | None
    """None where an empty document removes it."""
    shape: Shape
    rules: str
    """The list in the document that forms add to."""

    async def load(self, api: Client, bucket: str) -> Json:
        document = await unless_absent(api.read(f"Get{self.operation}", bucket))
        return {} if document is None else self.shape.to_json(document)

    async def store(self, visit: Visit, document: Json) -> Reply:
        bucket = visit.parameter("bucket")
        if self.removal and document in ({}, {self.rules: []}):
            await visit.api.call(self.removal, bucket)
        else:
            await visit.api.call(f"Put{self.operation}", bucket, body=self.shape.to_xml(document))
        return visit.done(f"{self.title} saved.")

    def editing(self, change: Callable[[Visit, Json], Json]) -> Handler:
        async def edit(visit: Visit) -> Reply:
            return await self.store(visit, change(visit, await self.load(visit.api, visit.parameter("bucket"))))

        return edit

    def actions(self, rule_from: Callable[[Visit], Json] | None = None) -> dict[str, Handler]:
        async def replace(visit: Visit) -> Reply:
            return await self.store(visit, visit.document("json") if visit.field("json").strip() else {})

        def add(visit: Visit, document: Json) -> Json:
            assert rule_from is not None
            return document | {self.rules: [*document.get(self.rules, ()), rule_from(visit)]}

        def remove(visit: Visit, document: Json) -> Json:
            kept = [rule for rule in document.get(self.rules, ()) if rule_name(rule) != visit.field("rule")]
            return document | {self.rules: kept}

        by_rule = {f"{self.name}-add": self.editing(add), f"{self.name}-remove": self.editing(remove)}
        return {f"{self.name}-json": replace} | (by_rule if rule_from else {})


_CORS_LISTS = ("CORSRule", "AllowedHeader", "AllowedMethod", "AllowedOrigin", "ExposeHeader")
CORS = Setting(
    "cors",
    "CORS rules",
    "BucketCors",
    "DeleteBucketCors",
    Shape("CORSConfiguration", {name: f"{name}s" for name in _CORS_LISTS}),
    "CORSRules",
)
LIFECYCLE = Setting(
    "lifecycle",
    "Lifecycle rules",
    "BucketLifecycleConfiguration",
    "DeleteBucketLifecycle",
    Shape("LifecycleConfiguration", {"Rule": "Rules", "Tag": "Tags"}),
    "Rules",
)
WEBSITE = Setting(
    "website",
    "Website settings",
    "BucketWebsite",
    "DeleteBucketWebsite",
    Shape("WebsiteConfiguration", {"RoutingRules/RoutingRule": "RoutingRules"}),
    "RoutingRules",
)
EVENTS = Setting(
    "events",
    "Event rules",
    "BucketNotificationConfiguration",
    None,
    Shape(
        "NotificationConfiguration",
        {"QueueConfiguration": "QueueConfigurations", "Event": "Events", "FilterRule": "FilterRules"},
        {"Queue": "QueueArn", "S3Key": "Key"},
    ),
    "QueueConfigurations",
)
SETTINGS = (CORS, LIFECYCLE, WEBSITE, EVENTS)


def _given(**members: object) -> Json:
    return {name: value for name, value in members.items() if value not in (None, "", [], {})}


def _words(visit: Visit, name: str) -> list[str]:
    return visit.field(name).replace(",", " ").split()


def _cors_rule(visit: Visit) -> Json:
    if not _words(visit, "origins") or not visit.fields("method"):
        raise S3Error(Code.InvalidArgument, "A rule needs an origin and a method.")
    return _given(
        AllowedOrigins=_words(visit, "origins"),
        AllowedMethods=visit.fields("method"),
        AllowedHeaders=_words(visit, "headers"),
        ExposeHeaders=_words(visit, "exposed"),
        MaxAgeSeconds=visit.number("seconds"),
    )


def _lifecycle_rule(visit: Visit) -> Json:
    return _given(
        ID=visit.field("id").strip(),
        Status="Enabled",
        Filter={"Prefix": visit.field("prefix")},
        Expiration=_given(Days=visit.number("current")),
        NoncurrentVersionExpiration=_given(NoncurrentDays=visit.number("older")),
        AbortIncompleteMultipartUpload=_given(DaysAfterInitiation=visit.number("uploads")),
    )


def _event_rule(visit: Visit) -> Json:
    if not visit.fields("event"):
        raise S3Error(Code.InvalidArgument, "Choose at least one kind of event.")
    filters = [{"Name": name, "Value": visit.field(name)} for name in ("prefix", "suffix") if visit.field(name)]
    return _given(
        QueueArn=visit.field("target"),
        Events=visit.fields("event"),
        Filter={"Key": {"FilterRules": filters}} if filters else None,
    )


def _with_pages(visit: Visit, document: Json) -> Json:
    return _given(
        IndexDocument={"Suffix": visit.field("index").strip()},
        ErrorDocument=_given(Key=visit.field("error").strip()),
        RoutingRules=document.get("RoutingRules"),
    )


ACTIONS = {
    **CORS.actions(_cors_rule),
    **LIFECYCLE.actions(_lifecycle_rule),
    **EVENTS.actions(_event_rule),
    **WEBSITE.actions(),
    "website-pages": WEBSITE.editing(_with_pages),
}
