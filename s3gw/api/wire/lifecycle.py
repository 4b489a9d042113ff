"""The XML of a lifecycle configuration."""

import secrets
from typing import Any

from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.wire import tags, xml
from s3gw.api.wire.dates import iso_date
from s3gw.store import DAY, Rule

_MAX_RULES = 1000
_MAX_ID = 255
_MAX_DAYS = 1_000_000
_MAX_KEPT_VERSIONS = 100
_ACTIONS = ("Expiration", "NoncurrentVersionExpiration", "AbortIncompleteMultipartUpload")
_SIZES = {"ObjectSizeGreaterThan": "larger_than", "ObjectSizeLessThan": "smaller_than"}
_PREDICATES = ("Prefix", "Tag", *_SIZES)


def from_xml(data: bytes) -> tuple[list[Rule], str]:
    """The rules, and their XML. Tools compare that with what they sent, so each filter keeps its form and order."""
    elements = xml.parse(data, "LifecycleConfiguration", "BucketLifecycleConfiguration").only("Rule").all("Rule")
    if not 0 < len(elements) <= _MAX_RULES:
        raise S3Error(Code.MalformedXML)
    rules = [_rule(element) for element in elements]
    if len({rule.id for rule in rules}) < len(rules):
        raise S3Error(Code.InvalidArgument, "Rule ID must be unique. Found same ID for more than one rule")
    return rules, "".join(map(_rule_xml, rules, elements))


def _rule(element: xml.Element) -> Rule:
    for name in ("Transition", "NoncurrentVersionTransition"):
        if name in element:
            raise S3Error(Code.InvalidStorageClass, f"Every class is stored alike, so a rule cannot have a {name}.")
    element.only("ID", "Status", "Filter" if "Filter" in element else "Prefix", *_ACTIONS)
    enabled = element.choice("Status", ("Enabled", "Disabled")) == "Enabled"
    rule_id = element.get("ID") or secrets.token_hex(16)
    if len(rule_id) > _MAX_ID:
        raise invalid_argument("ID", rule_id, f"ID length should not exceed allowed limit of {_MAX_ID}")
    if not any(action in element for action in _ACTIONS):
        raise S3Error(Code.InvalidRequest, "At least one action needs to be specified in a rule")
    rule = Rule(rule_id, enabled, **_filter(element), **_actions(element))
    if rule.tags and (rule.abort_days or rule.expired_markers):
        raise S3Error(Code.InvalidRequest, "Uploads and delete markers cannot be selected by tags.")
    if rule.larger_than is not None and rule.smaller_than is not None and rule.larger_than >= rule.smaller_than:
        raise S3Error(Code.InvalidRequest, "ObjectSizeLessThan has to be greater than ObjectSizeGreaterThan.")
    return rule


def _filter(rule: xml.Element) -> dict[str, Any]:
    if "Filter" not in rule:
        return {"prefix": rule.get("Prefix") or ""}
    predicates = rule.child("Filter")
    if len(predicates) > 1:
        raise S3Error(Code.MalformedXML, "A Filter has one element. Put several inside an And.")
    predicates = (predicates.child("And") if "And" in predicates else predicates).only(*_PREDICATES)
    sizes = {field: predicates.integer(name) for name, field in _SIZES.items() if name in predicates}
    if any(size < 0 for size in sizes.values()):
        raise S3Error(Code.InvalidRequest, "An object size cannot be negative.")
    return {"prefix": predicates.get("Prefix") or "", "tags": tags.from_elements(predicates.all("Tag")), **sizes}


def _actions(rule: xml.Element) -> dict[str, Any]:
    found: dict[str, Any] = {}
    expiration, noncurrent, abort = map(rule.find, _ACTIONS)
    if expiration is not None:
        found["expired_markers"] = expiration.flag("ExpiredObjectDeleteMarker")
        expiration.only("Days", "Date", "ExpiredObjectDeleteMarker")
        if not len(expiration) or ("Days" in expiration) + ("Date" in expiration) + found["expired_markers"] > 1:
            raise S3Error(Code.MalformedXML, "An Expiration has one of Days, Date and ExpiredObjectDeleteMarker.")
        if "Days" in expiration:
            found["expire_days"] = _positive(expiration, "Days")
        if "Date" in expiration:
            found["expire_date"] = expiration.time("Date")
            if found["expire_date"] % DAY:
                raise invalid_argument("Date", expiration.text("Date"), "'Date' must be at midnight GMT")
    if noncurrent is not None:
        noncurrent.only("NoncurrentDays", "NewerNoncurrentVersions")
        found["noncurrent_days"] = _positive(noncurrent, "NoncurrentDays")
        if "NewerNoncurrentVersions" in noncurrent:
            found["keep_noncurrent"] = _positive(noncurrent, "NewerNoncurrentVersions", _MAX_KEPT_VERSIONS)
    if abort is not None:
        found["abort_days"] = _positive(abort.only("DaysAfterInitiation"), "DaysAfterInitiation")
    return found


def _positive(element: xml.Element, name: str, most: int = _MAX_DAYS) -> int:
    value = element.integer(name)
    if not 0 < value <= most:
        raise invalid_argument(name, value, f"'{name}' must be a positive integer, up to {most}")
    return value


def _rule_xml(rule: Rule, element: xml.Element) -> str:
    speaks_of_markers = "ExpiredObjectDeleteMarker" in (element.find("Expiration") or ())
    actions = (
        xml.fields(
            Days=rule.expire_days,
            Date=None if rule.expire_date is None else iso_date(int(rule.expire_date * 1000)),
            ExpiredObjectDeleteMarker=rule.expired_markers if speaks_of_markers else None,
        ),
        xml.fields(NoncurrentDays=rule.noncurrent_days, NewerNoncurrentVersions=rule.keep_noncurrent or None),
        xml.fields(DaysAfterInitiation=rule.abort_days),
    )
    return xml.tag(
        "Rule",
        xml.fields(ID=rule.id),
        _filter_xml(rule, element.child("Filter")) if "Filter" in element else xml.fields(Prefix=rule.prefix),
        xml.fields(Status="Enabled" if rule.enabled else "Disabled"),
        *(xml.tag(name, content) for name, content in zip(_ACTIONS, actions, strict=True) if name in element),
    )


def _filter_xml(rule: Rule, element: xml.Element) -> str:
    is_joined = "And" in element
    predicates = xml.fields(Prefix=(element.child("And") if is_joined else element).get("Prefix"))
    predicates += tags.elements(rule.tags, in_given_order=True)
    predicates += xml.fields(ObjectSizeGreaterThan=rule.larger_than, ObjectSizeLessThan=rule.smaller_than)
    return xml.tag("Filter", xml.tag("And", predicates) if is_joined else predicates)
