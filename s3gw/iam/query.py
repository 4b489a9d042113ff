"""AWS's Query protocol: flat parameters in, XML out."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar

from s3gw.api.reply import Reply
from s3gw.api.wire import xml
from s3gw.api.wire.dates import iso_date
from s3gw.api.wire.text import parse_integer
from s3gw.iam.errors import QueryError, invalid

T = TypeVar("T")
Result = Mapping[str, object]
"""The values are texts, numbers, booleans, other results, or lists of those. None is left out."""

NAMESPACES = {
    "iam": "https://iam.amazonaws.com/doc/2010-05-08/",
    "sts": "https://sts.amazonaws.com/doc/2011-06-15/",
}

_LOOKS_PER_PAGE = 2000
"""A filter that few entries pass must not hold up the event loop."""


class Shape(NamedTuple):
    """What a parameter must look like."""

    pattern: str
    wording: str


def name_of(longest: int, shortest: int = 1) -> Shape:
    return Shape(rf"[\w+=,.@-]{{{shortest},{longest}}}", f"{shortest} to {longest} letters, digits and _ + = , . @ -")


def text_of(longest: int, shortest: int = 1) -> Shape:
    return Shape(rf"[^\x00-\x08\x0b\x0c\x0e-\x1f]{{{shortest},{longest}}}", f"{shortest} to {longest} characters")


def one_of(*choices: str) -> Shape:
    return Shape("|".join(choices), " or ".join(choices))


# No * or ?, which a policy would take for wildcards.
PATH = Shape(r"/|/[!-)+->@-~]{1,510}/", "up to 512 printable ASCII characters but * and ?, with / first and last")
PATH_PREFIX = Shape(r"/[!-~]{0,511}", "up to 512 printable ASCII characters, with / first")
ARN = text_of(2048, 20)


class Parameters:
    """Notes which were read, so that none is silently dropped."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._values: dict[str, str] = {}
        for name, value in pairs:
            if self._values.setdefault(name, value) != value:
                raise invalid(f"The parameter {name[:64]} is given twice.")
        self._read = {"Version"}

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def get(self, name: str, shape: Shape) -> str | None:
        self._read.add(name)
        value = self._values.get(name)
        if value is not None and not re.fullmatch(shape.pattern, value, re.ASCII):
            raise invalid(f"The specified value for {name} is invalid. It must be {shape.wording}.")
        return value

    def text(self, name: str, shape: Shape) -> str:
        if (value := self.get(name, shape)) is None:
            raise invalid(f"The parameter {name} is required.")
        return value

    def flag(self, name: str) -> bool:
        return (self.get(name, one_of("true", "false", "True", "False")) or "").lower() == "true"

    def number(self, name: str, default: int, least: int, most: int) -> int:
        text = self.get(name, text_of(32))
        value = default if text is None else parse_integer(text)
        if value is None or not least <= value <= most:
            raise invalid(f"The specified value for {name} is invalid. It must be from {least} to {most}.")
        return value

    def members(self, name: str, shape: Shape, field: str = "") -> list[str]:
        """A list of texts, or one `field` of each structure in a list."""
        found: list[str] = []
        while (value := self.get(f"{name}.member.{len(found) + 1}{field and '.'}{field}", shape)) is not None:
            found.append(value)
        return found

    def page(self, field: str, keys: Iterable[str], entry: Callable[[str], object]) -> dict[str, object]:
        entries, paging = self.cut(keys, entry)
        return {field: entries, **paging}

    def cut(self, keys: Iterable[str], entry: Callable[[str], T | None]) -> tuple[list[T], dict[str, object]]:
        """The page that is asked for, and what leads to the next. It is in the order of `keys`, and has no None."""
        limit, marker = self.number("MaxItems", 100, 1, 1000), self.get("Marker", text_of(1024)) or ""
        later = sorted(key for key in keys if key > marker)
        found: list[T] = []
        for looks, key in enumerate(later):
            if looks == _LOOKS_PER_PAGE or ((each := entry(key)) is not None and len(found) == limit):
                return found, {"IsTruncated": True, "Marker": later[looks - 1]}
            if each is not None:
                found.append(each)
        return found, {"IsTruncated": False}

    def refuse_the_rest(self) -> None:
        for name, value in self._values.items():
            if value and name not in self._read and not name.lower().startswith("x-amz-"):
                raise invalid(f"The parameter {name[:64]} is not supported.")


def moment(seconds: float) -> str:
    return iso_date(int(seconds) * 1000).replace(".000", "")


def reply_with(service: str, action: str, result: Result | None, request_id: str) -> Reply:
    content = _elements({f"{action}Result": result or {}, "ResponseMetadata": {"RequestId": request_id}})
    return _reply(200, f"{action}Response", service, content, request_id)


def refuse_with(service: str, error: QueryError, request_id: str) -> Reply:
    fault = {"Type": "Sender" if error.status < 500 else "Receiver", "Code": error.code, "Message": error.message}
    content = _elements({"Error": fault, "RequestId": request_id})
    return _reply(error.status, "ErrorResponse", service, content, request_id)


def _reply(status: int, root: str, service: str, content: str, request_id: str) -> Reply:
    headers = {"Content-Type": "text/xml", "Cache-Control": "no-store", "x-amzn-RequestId": request_id}
    return Reply(status, headers, f'{xml.DECLARATION}<{root} xmlns="{NAMESPACES[service]}">{content}</{root}>'.encode())


def _elements(result: Result) -> str:
    return "".join(_element(name, value) for name, value in result.items())


def _element(name: str, value: object) -> str:
    if isinstance(value, Mapping):
        return xml.tag(name, _elements(value))
    if isinstance(value, list):
        # A pair is the entry of a map.
        return xml.tag(
            name, *(_entry(*each) if isinstance(each, tuple) else _element("member", each) for each in value)
        )
    return xml.fields(**{name: value})


def _entry(key: str, value: object) -> str:
    return xml.tag("entry", xml.fields(key=key, value=value))
