"""The API's documents as the pages use them: replies as elements, and a bucket's rules in aws-cli's JSON."""

import json
import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from lxml import etree

from s3gw.api.errors import Code, S3Error
from s3gw.api.wire import xml

Element = etree._Element
Json = dict[str, Any]

_NUMBERS = re.compile(r".*Days.*|MaxAgeSeconds|NewerNoncurrentVersions|ObjectSize.*")
_FLAGS = ("ExpiredObjectDeleteMarker",)
_CONTAINERS = ("Filter", "And")
"""They may be empty, and are objects all the same."""
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*")


def parse(reply: bytes) -> Element:
    """Only for what the gateway wrote itself. The names lose their namespace."""
    root = etree.fromstring(reply)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def record(element: Element) -> dict[str, str]:
    return {child.tag: child.text or "" for child in element}


def indented(policy: str) -> str:
    """One that has lines already is shown as its author wrote it."""
    return json.dumps(json.loads(policy), indent=2, ensure_ascii=False) if policy and "\n" not in policy else policy


class Shape(NamedTuple):
    """How one document's XML and JSON differ."""

    root: str
    lists: Mapping[str, str]
    """For an element that may be repeated, the name of its list. "Parent/Child" stands for a list with a wrapper."""
    renamed: Mapping[str, str] = MappingProxyType({})

    def to_json(self, element: Element) -> Json:
        found: Json = {}
        for child in element:
            if child.tag in self.lists and self._is_listed(element.tag, child.tag):
                found.setdefault(self.lists[child.tag], []).append(self._value(child))
            elif any(name.startswith(f"{child.tag}/") for name in self.lists):
                found[child.tag] = [self._value(item) for item in child]
            else:
                found[self.renamed.get(child.tag, child.tag)] = self._value(child)
        return found

    def to_xml(self, document: Json) -> bytes:
        return xml.document(self.root, self._content(document, 1))

    @staticmethod
    def _is_listed(parent: str, name: str) -> bool:
        """A lifecycle filter has one Tag, or several under And."""
        return (parent, name) != ("Filter", "Tag")

    def _value(self, element: Element) -> object:
        if len(element) or element.tag in _CONTAINERS:
            return self.to_json(element)
        text = element.text or ""
        if _NUMBERS.fullmatch(element.tag):
            return int(text)
        return text == "true" if element.tag in _FLAGS else text

    def _content(self, value: object, depth: int) -> str:
        if depth > xml.MAX_DEPTH or isinstance(value, list) or value is None:
            raise S3Error(Code.MalformedXML)
        if not isinstance(value, dict):
            return str(value).lower() if isinstance(value, bool) else xml.escape(str(value))
        return "".join(self._member(name, item, depth + 1) for name, item in value.items())

    def _member(self, name: str, value: object, depth: int) -> str:
        if not _NAME.fullmatch(name):
            raise S3Error(Code.InvalidArgument, f'"{name}" is not a field of this document.')
        if not isinstance(value, list):
            tag = next((old for old, new in self.renamed.items() if new == name), name)
            return xml.tag(tag, self._content(value, depth))
        path = next((path for path, listed in self.lists.items() if listed == name), None)
        if path is None:
            raise S3Error(Code.InvalidArgument, f'"{name}" is not a list of this document.')
        wrapper, _, tag = path.rpartition("/")
        items = "".join(xml.tag(tag, self._content(item, depth)) for item in value)
        return xml.tag(wrapper, items) if wrapper else items
