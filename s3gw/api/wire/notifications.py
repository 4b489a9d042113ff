"""A bucket's notification rules: their XML, and AWS's checks of them.

A stored rule is a dict of `id`, `arn`, `events`, and `prefix` or `suffix` if it has them.
"""

import secrets
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.wire import xml

Rule = Mapping[str, Any]

_FAMILIES = {
    "ObjectCreated": ("Put", "Post", "Copy", "CompleteMultipartUpload"),
    "ObjectRemoved": ("Delete", "DeleteMarkerCreated"),
    "ObjectTagging": ("Put", "Delete"),
    "LifecycleExpiration": ("Delete", "DeleteMarkerCreated"),
    # MinIO's, which `mc event add` asks for unless it is told otherwise.
    "ObjectAccessed": ("Get", "Head"),
}
EVENTS = frozenset(
    {"s3:ObjectAcl:Put", "s3:ObjectRetention:Put"}
    | {f"s3:{family}:{name}" for family, names in _FAMILIES.items() for name in ("*", *names)}
)

_OTHER_DESTINATIONS = ("TopicConfiguration", "CloudFunctionConfiguration", "EventBridgeConfiguration")
_FILTERS = ("prefix", "suffix")
_MAX_RULES = 100
_MAX_ID = 255
_MAX_FILTER_BYTES = 1024


def from_xml(data: bytes) -> list[Rule]:
    if not data.strip():
        return []
    root = xml.parse(data, "NotificationConfiguration").only("QueueConfiguration", *_OTHER_DESTINATIONS)
    for name in _OTHER_DESTINATIONS:
        if name in root:
            message = f"{name} is not supported. Name one of the gateway's webhooks in a QueueConfiguration."
            raise S3Error(Code.InvalidArgument, message, ArgumentName=name)
    if len(root) > _MAX_RULES:
        raise S3Error(Code.InvalidArgument, f"A bucket can have at most {_MAX_RULES} notification configurations.")
    rules = [_rule(element) for element in root.all("QueueConfiguration")]
    for one, other in combinations(rules, 2):
        if one["id"] == other["id"]:
            raise invalid_argument("Id", one["id"], "Same ID used for multiple configurations. IDs must be unique.")
        if _overlap(one, other):
            raise S3Error(
                Code.InvalidArgument,
                "Configuration is ambiguously defined. Cannot have overlapping suffixes in two rules if the prefixes "
                "are overlapping for the same event type.",
            )
    return rules


def to_xml(rules: Sequence[Rule]) -> bytes:
    def rule_xml(rule: Rule) -> str:
        # AWS answers with a capital, and its SDKs take both. mc knows only the lower case.
        filters = [xml.tag("FilterRule", xml.fields(Name=name, Value=rule[name])) for name in _FILTERS if name in rule]
        return xml.tag(
            "QueueConfiguration",
            xml.fields(Id=rule["id"], Queue=rule["arn"], Event=rule["events"]),
            xml.tag("Filter", xml.tag("S3Key", *filters)) if filters else "",
        )

    return xml.document("NotificationConfiguration", *map(rule_xml, rules))


def _rule(element: xml.Element) -> Rule:
    element.only("Id", "Queue", "Event", "Filter")
    name, events = element.get("Id") or secrets.token_hex(16), [text.strip() for text in element.texts("Event")]
    if len(name) > _MAX_ID:
        raise invalid_argument("Id", name, f"An Id can have at most {_MAX_ID} characters.")
    if not events:
        raise S3Error(Code.MalformedXML, "A QueueConfiguration needs at least one Event.")
    for event in events:
        if event not in EVENTS:
            raise invalid_argument("Event", event, f"The event is not supported for notifications: {event}")
    rule = {"id": name, "arn": element.text("Queue").strip(), "events": list(dict.fromkeys(events))}
    return rule | (_filters(element.child("Filter")) if "Filter" in element else {})


def _filters(element: xml.Element) -> dict[str, str]:
    filters: dict[str, str] = {}
    key = element.only("S3Key").find("S3Key")
    for rule in [] if key is None else key.only("FilterRule").all("FilterRule"):
        given, value = rule.only("Name", "Value").text("Name"), rule.text("Value")
        name = given.strip().lower()
        if name not in _FILTERS:
            raise invalid_argument("FilterRule.Name", given, "filter rule name must be either prefix or suffix")
        if name in filters:
            raise invalid_argument("FilterRule.Name", given, f"Cannot specify more than one {name} rule in a filter.")
        if len(value.encode()) > _MAX_FILTER_BYTES:
            message = f"Size of filter rule value cannot exceed {_MAX_FILTER_BYTES} bytes in UTF-8 representation"
            raise S3Error(Code.InvalidArgument, message, ArgumentName="FilterRule.Value")
        filters[name] = value
    return filters


def _overlap(one: Rule, other: Rule) -> bool:
    """Whether some event on some key would match both."""

    def nests(first: str, second: str) -> bool:
        return first.startswith(second) or second.startswith(first)

    return (
        nests(one.get("prefix", ""), other.get("prefix", ""))
        and nests(one.get("suffix", "")[::-1], other.get("suffix", "")[::-1])
        and not _spelt_out(one["events"]).isdisjoint(_spelt_out(other["events"]))
    )


def _spelt_out(events: Sequence[str]) -> set[str]:
    stems = tuple(event.removesuffix("*") for event in events if event.endswith("*"))
    return {event for event in EVENTS if event in events or event.startswith(stems)}
