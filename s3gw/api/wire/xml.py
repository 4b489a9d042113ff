"""XML: the one parser that every request document passes through, and output by joining strings."""

import re
from collections.abc import Callable, Collection
from typing import TypeVar

from lxml import etree

from s3gw.api.errors import Code, S3Error
from s3gw.api.wire.dates import parse_iso
from s3gw.api.wire.text import parse_integer

T = TypeVar("T")

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
NAMESPACE = "http://s3.amazonaws.com/doc/2006-03-01/"

MAX_DEPTH = 8
MAX_TAGS = 130_000
"""Enough for 10,000 parts. It bounds the tree, which takes far more memory than its text."""

_PARSER = etree.XMLParser(
    encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
)
_IS_TOO_DEEP = etree.XPath(f"boolean({'/*' * (MAX_DEPTH + 1)})")

_FLAGS = {"true": True, "1": True, "false": False, "0": False}
_SPECIAL = re.compile("[&<>\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\t": "&#x9;", "\n": "&#xa;", "\r": "&#xd;"}


class Element:
    """An element of a request, with namespaces ignored. Whatever is not as expected raises `code`."""

    __slots__ = ("_children", "_code", "_node")

    def __init__(self, node: etree._Element, code: Code) -> None:
        self._node = node
        self._code = code
        self._children: dict[str, list[etree._Element]] = {}
        for child in node:
            self._children.setdefault(_local_name(child), []).append(child)

    def __len__(self) -> int:
        return len(self._node)

    def __contains__(self, name: str) -> bool:
        return name in self._children

    def only(self, *names: str) -> "Element":
        """Refuse other children and stray text, so that nothing that a client asks for is silently dropped."""
        texts = (self._node.text, *(child.tail for child in self._node))
        if others := self._children.keys() - names:
            raise self._refusal(f"cannot have {', '.join(sorted(others))[:256]} here")
        if any(text and text.strip() for text in texts):
            raise self._refusal("cannot have text")
        return self

    def all(self, name: str) -> list["Element"]:
        return [Element(node, self._code) for node in self._children.get(name, ())]

    def find(self, name: str) -> "Element | None":
        return Element(self._single(name), self._code) if name in self._children else None

    def child(self, name: str) -> "Element":
        return Element(self._single(name), self._code)

    def texts(self, name: str) -> list[str]:
        return [self._text_of(node) for node in self._children.get(name, ())]

    def text(self, name: str) -> str:
        return self._text_of(self._single(name))

    def get(self, name: str) -> str | None:
        return self.text(name) if name in self._children else None

    def choice(self, name: str, allowed: Collection[str]) -> str:
        value = self.text(name).strip()
        if value not in allowed:
            raise self._refusal(f"must have {' or '.join(allowed)} as its {name}")
        return value

    def flag(self, name: str) -> bool:
        """False if it is absent."""
        return name in self and self._parsed(name, lambda text: _FLAGS.get(text.lower()), "true or false")

    def integer(self, name: str) -> int:
        return self._parsed(name, parse_integer, "a whole number")

    def time(self, name: str) -> float:
        return self._parsed(name, parse_iso, "an ISO 8601 time")

    def _parsed(self, name: str, parse: Callable[[str], T | None], expected: str) -> T:
        value = parse(self.text(name).strip())
        if value is None:
            raise self._refusal(f"must have {expected} as its {name}")
        return value

    def _single(self, name: str) -> etree._Element:
        nodes = self._children.get(name, ())
        if len(nodes) != 1:
            raise self._refusal(f"must have one {name}")
        return nodes[0]

    def _text_of(self, node: etree._Element) -> str:
        if len(node):
            raise self._refusal(f"must have only text in its {_local_name(node)}")
        return node.text or ""

    def _refusal(self, reason: str) -> S3Error:
        return S3Error(self._code, f"{self._code.message.removesuffix('.')}: {_local_name(self._node)} {reason}.")


def parse(data: bytes, *roots: str, code: Code = Code.MalformedXML) -> Element:
    """The document's root, which must have one of the names in `roots`."""
    if data.count(b"<") > MAX_TAGS:
        raise S3Error(code)
    try:
        node = etree.fromstring(data.lstrip(), _PARSER)
    except etree.XMLSyntaxError:
        raise S3Error(code) from None
    if node.getroottree().docinfo.internalDTD is not None or _IS_TOO_DEEP(node) or _local_name(node) not in roots:
        raise S3Error(code)
    return Element(node, code)


def _local_name(node: etree._Element) -> str:
    return node.tag.rpartition("}")[2]


def needs_escaping(text: str) -> bool:
    return _SPECIAL.search(text) is not None


def escape(text: str) -> str:
    """Characters that XML 1.0 cannot hold become U+FFFD."""
    return _SPECIAL.sub(lambda match: _ENTITIES.get(match[0], "\ufffd"), text)


def escape_key(key: str) -> str:
    """A listing must not misname a key. As on AWS it uses references, even those that strict parsers refuse."""
    return _SPECIAL.sub(lambda match: _ENTITIES.get(match[0]) or f"&#x{ord(match[0]):x};", key)


def tag(name: str, *children: str) -> str:
    """An element around `children`, which are XML already."""
    return f"<{name}>{''.join(children)}</{name}>"


def fields(**values: object) -> str:
    """An element of escaped text for each value, one for each item of a list, and none for None."""
    return "".join(
        f"<{name}>{str(item).lower() if isinstance(item, bool) else escape(str(item))}</{name}>"
        for name, value in values.items()
        for item in (value if isinstance(value, list) else (value,))
        if item is not None
    )


def document(root: str, *children: str, namespace: str = NAMESPACE) -> bytes:
    return f'{DECLARATION}<{root} xmlns="{namespace}">{"".join(children)}</{root}>'.encode()


def account(name: str, user: str) -> str:
    """An Owner or an Initiator."""
    return tag(name, fields(ID=user, DisplayName=user))
