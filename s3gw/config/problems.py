"""Turns a failed validation into lines that name the setting and say how to mend it, without quoting any value."""

import difflib
import re
from collections.abc import Iterator, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from s3gw.config.model import Config

Location = tuple[str | int, ...]

_EXPECTED = {
    "bool_parsing": "expected true or false",
    "bool_type": "expected true or false",
    "int_parsing": "expected a whole number",
    "int_type": "expected a whole number",
    "string_type": "expected text in quotes",
    "tuple_type": "expected an array",
    "dict_type": "expected a table of settings",
    "model_type": "expected a table of settings",
    "missing": "it is missing",
}


def describe(error: ErrorDetails) -> str:
    location, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        return _unknown(location)
    if kind == "value_error":
        message = str(error["ctx"]["error"])
    elif location in (("users",), ("webhooks",), ("issuers",)):
        message = f"each {str(location[0])[:-1]} is a table under [[{location[0]}]], in double brackets"
    else:
        message = _EXPECTED.get(kind) or error["msg"].replace("Input should", "it must")
    return f"{spell(location)}: {message}" if location else message


def spell(location: Location) -> str:
    """`users[2].name` is the name of the second user."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location if part != "[key]")
    return "".join(parts).removeprefix(".")


def settings(model: type[BaseModel] = Config) -> Iterator[tuple[str, ...]]:
    """The path of every setting that has one place: those of users, mounts and placements have many."""
    for name, field in model.model_fields.items():
        section = _section_in(field.annotation)
        if get_origin(field.annotation) is dict or (section and get_origin(field.annotation) is tuple):
            continue
        if section:
            yield from ((name, *rest) for rest in settings(section))
        else:
            yield (name,)


def closest(word: str, choices: Sequence[str], cutoff: float = 0.6) -> str | None:
    return next(iter(difflib.get_close_matches(word, choices, n=1, cutoff=cutoff)), None)


def _unknown(location: Location) -> str:
    *parents, name = location
    word = str(name).lower().replace("-", "_")
    model: type[BaseModel] = Config
    for part in parents:
        if isinstance(part, str) and part in model.model_fields:
            model = _section_in(model.model_fields[part].annotation) or model
    siblings = list(model.model_fields)
    elsewhere = {path[-1]: path[:-1] for path in reversed(list(settings()))}

    if match := closest(word, siblings, cutoff=0.8):
        advice = f"Did you mean {match}?"
    elif match := closest(word, list(elsewhere), cutoff=0.8):
        place = f"under [{spell(elsewhere[match])}]" if elsewhere[match] else "at the top, before any [section]"
        advice = f"Did you mean {match}, which goes {place}?"
    elif match := closest(word, siblings):
        advice = f"Did you mean {match}?"
    else:
        advice = f"The settings here are {', '.join(siblings)}."
    # `ACCESSKEY = "secret"` and a pasted Base64 key both make a name of something private.
    shown = name if match or re.fullmatch(r"[a-z_-]{1,24}", str(name)) else f"{str(name)[:3]}..."
    return f"{spell((*parents, shown))}: there is no such setting. {advice}"


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
