"""CORS rules: their XML, and the headers that they give a request. A stored rule is a dict with the SDKs' names."""

from collections.abc import Mapping, Sequence
from typing import Any

from s3gw.api.errors import Code, S3Error
from s3gw.api.wire import xml
from s3gw.api.wire.text import header_value, is_header_name

Rule = Mapping[str, Any]

_METHODS = ("GET", "PUT", "HEAD", "POST", "DELETE", "PATCH")
_LISTS = ("AllowedHeader", "AllowedMethod", "AllowedOrigin", "ExposeHeader")
_MAX_RULES = 100
_MAX_ID = 255

VARY = {"Vary": "Origin, Access-Control-Request-Headers, Access-Control-Request-Method"}


def from_xml(data: bytes) -> list[Rule]:
    elements = xml.parse(data, "CORSConfiguration").only("CORSRule").all("CORSRule")
    if not 0 < len(elements) <= _MAX_RULES:
        raise S3Error(Code.MalformedXML)
    return [_rule(element) for element in elements]


def to_xml(rules: Sequence[Rule]) -> bytes:
    def rule_xml(rule: Rule) -> str:
        lists = {name: rule.get(f"{name}s") for name in _LISTS}
        return xml.tag("CORSRule", xml.fields(ID=rule.get("ID"), **lists, MaxAgeSeconds=rule.get("MaxAgeSeconds")))

    return xml.document("CORSConfiguration", *map(rule_xml, rules))


def headers_for(rules: Sequence[Rule], method: str, headers: Mapping[str, str]) -> dict[str, str] | None:
    """What the first rule that matches the request gives it. The request must have an Origin."""
    origin = headers["origin"]
    method = headers.get("access-control-request-method", method)
    asked = [name for item in headers.get("access-control-request-headers", "").split(",") if (name := item.strip())]
    for rule in rules:
        allowed = [pattern.lower() for pattern in rule.get("AllowedHeaders") or ()]
        if (
            method in (rule.get("AllowedMethods") or ())
            and _matches(rule.get("AllowedOrigins") or (), origin)
            and all(_matches(allowed, name.lower()) for name in asked)
        ):
            is_open = "*" in rule["AllowedOrigins"]
            found = {
                "Access-Control-Allow-Origin": "*" if is_open else origin,
                "Access-Control-Allow-Credentials": "" if is_open else "true",
                "Access-Control-Allow-Methods": ", ".join(rule["AllowedMethods"]),
                "Access-Control-Allow-Headers": ", ".join(asked).lower(),
                "Access-Control-Expose-Headers": ", ".join(rule.get("ExposeHeaders") or ()),
                "Access-Control-Max-Age": str(rule.get("MaxAgeSeconds", "")),
            }
            return {name: header_value(value) for name, value in found.items() if value} | VARY
    return None


def _matches(patterns: Sequence[str], text: str) -> bool:
    return any(
        text.startswith(head) and text[len(head) :].endswith(tail) if star else text == head
        for head, star, tail in (pattern.partition("*") for pattern in patterns)
    )


def _rule(element: xml.Element) -> Rule:
    element.only("ID", "MaxAgeSeconds", *_LISTS)
    headers, methods, origins, exposed = lists = [[text.strip() for text in element.texts(name)] for name in _LISTS]
    if not methods or not origins or len(element.get("ID") or "") > _MAX_ID:
        raise S3Error(Code.MalformedXML)
    if wrong := [method for method in methods if method not in _METHODS]:
        raise S3Error(Code.InvalidRequest, f"Found unsupported HTTP method in CORS config: {wrong[0]}")
    if wrong := [pattern for pattern in (*origins, *headers) if pattern.count("*") > 1]:
        raise S3Error(Code.InvalidRequest, f'"{wrong[0]}" can not have more than one wildcard.')
    if wrong := [name for name in exposed if not is_header_name(name.lower())]:
        raise S3Error(Code.InvalidRequest, f'ExposeHeader "{wrong[0]}" is not a header name.')
    rule: dict[str, Any] = {f"{name}s": values for name, values in zip(_LISTS, lists, strict=True) if values}
    if "ID" in element:
        rule["ID"] = element.text("ID")
    if "MaxAgeSeconds" in element:
        rule["MaxAgeSeconds"] = element.integer("MaxAgeSeconds")
    return rule
