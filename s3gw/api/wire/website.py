"""A bucket's website configuration: its XML, and AWS's checks of it. The stored form has the SDKs' names."""

import re
from collections.abc import Mapping
from typing import Any

from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.wire import xml

Website = Mapping[str, Any]
Fields = dict[str, str]

_MAX_RULES = 50
_MAX_KEY_BYTES = 1024
_CONDITION = ("HttpErrorCodeReturnedEquals", "KeyPrefixEquals")
_REDIRECT = ("HostName", "HttpRedirectCode", "Protocol", "ReplaceKeyPrefixWith", "ReplaceKeyWith")
# AWS also takes a port and a path here.
_HOST_NAME = re.compile(r"([\w-]+(\.[\w-]+)*\.?|\[[0-9A-Fa-f:.]+\])(:\d{1,5})?(/[\w.~%/-]*)?", re.ASCII)


def from_xml(data: bytes) -> Website:
    root = xml.parse(data, "WebsiteConfiguration")
    root.only("RedirectAllRequestsTo", "IndexDocument", "ErrorDocument", "RoutingRules")
    if (everything := root.find("RedirectAllRequestsTo")) is not None:
        if len(root) > 1:
            message = "RedirectAllRequestsTo cannot be provided in conjunction with other Routing Rules."
            raise invalid_argument("RedirectAllRequestsTo", "not null", message)
        redirect = {"HostName": everything.text("HostName")} | _fields(everything, "HostName", "Protocol")
        return {"RedirectAllRequestsTo": _checked_redirect(redirect)}

    if "IndexDocument" not in root:
        message = "A value for IndexDocument Suffix must be provided if RedirectAllRequestsTo is empty"
        raise invalid_argument("IndexDocument", "null", message)
    suffix = root.child("IndexDocument").only("Suffix").text("Suffix")
    if "/" in suffix or not _is_key(suffix):
        raise invalid_argument("IndexDocument", suffix, "The IndexDocument Suffix is not well formed")
    website: dict[str, Any] = {"IndexDocument": {"Suffix": suffix}}
    if "ErrorDocument" in root:
        key = root.child("ErrorDocument").only("Key").text("Key")
        if not _is_key(key):
            raise invalid_argument("ErrorDocument", key, "The ErrorDocument Key is not well formed")
        website["ErrorDocument"] = {"Key": key}
    if "RoutingRules" in root:
        website["RoutingRules"] = _rules(root.child("RoutingRules"))
    return website


def to_xml(website: Website) -> bytes:
    def sections(values: Mapping[str, Any]) -> str:
        return "".join(xml.tag(name, xml.fields(**fields)) for name, fields in values.items() if name != "RoutingRules")

    rules = [xml.tag("RoutingRule", sections(rule)) for rule in website.get("RoutingRules", ())]
    return xml.document("WebsiteConfiguration", sections(website), xml.tag("RoutingRules", *rules) if rules else "")


def is_redirect_location(text: str) -> bool:
    """Whether an object's `x-amz-website-redirect-location` may be that."""
    return text.startswith(("/", "http://", "https://"))


def _is_key(text: str) -> bool:
    return 0 < len(text.encode()) <= _MAX_KEY_BYTES


def _fields(element: xml.Element, *names: str) -> Fields:
    element.only(*names)
    return {name: element.text(name) for name in names if name in element}


def _rules(element: xml.Element) -> list[dict[str, Fields]]:
    rules = element.only("RoutingRule").all("RoutingRule")
    if not rules:
        raise S3Error(Code.MalformedXML, "RoutingRules needs at least one RoutingRule.")
    if len(rules) > _MAX_RULES:
        raise S3Error(
            Code.InvalidRequest,
            f"{len(rules)} routing rules provided, the number of routing rules in a website configuration is limited "
            f"to {_MAX_RULES}.",
        )
    return [_rule(rule.only("Condition", "Redirect")) for rule in rules]


def _rule(element: xml.Element) -> dict[str, Fields]:
    rule = {}
    if "Condition" in element:
        rule["Condition"] = _checked_condition(_fields(element.child("Condition"), *_CONDITION))
    return rule | {"Redirect": _checked_redirect(_fields(element.child("Redirect"), *_REDIRECT))}


def _checked_condition(condition: Fields) -> Fields:
    code = condition.get("HttpErrorCodeReturnedEquals")
    if not condition:
        problem = "Condition cannot be empty. To redirect all requests, leave the Condition element out."
    elif code is not None and not re.fullmatch("[45][0-9][0-9]", code):
        problem = f"The provided HTTP error code ({code}) is not valid. Valid codes are 4XX or 5XX."
    else:
        return condition
    raise S3Error(Code.InvalidRequest, problem)


def _checked_redirect(redirect: Fields) -> Fields:
    host, code = redirect.get("HostName"), redirect.get("HttpRedirectCode")
    if not redirect:
        problem = f"Redirect cannot be empty. It needs at least one of {', '.join(_REDIRECT)}."
    elif redirect.get("Protocol", "http") not in ("http", "https"):
        problem = "Invalid protocol, protocol can be http or https. If not defined it will be selected automatically."
    elif host is not None and not _HOST_NAME.fullmatch(host):
        problem = f"The provided HostName ({host}) is not valid. Give a host such as example.com, with no protocol."
    elif code is not None and not re.fullmatch("3(?!00)[0-9][0-9]", code):
        problem = f"The provided HTTP redirect code ({code}) is not valid. Valid codes are 3XX except 300."
    elif "ReplaceKeyWith" in redirect and "ReplaceKeyPrefixWith" in redirect:
        problem = "You can only define ReplaceKeyPrefixWith or ReplaceKeyWith but not both."
    else:
        return redirect
    raise S3Error(Code.InvalidRequest, problem)
