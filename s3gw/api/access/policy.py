"""Bucket policies. An element that is not understood is refused, so a stored policy means all that it says."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from s3gw.api.access.actions import ACTIONS
from s3gw.api.access.conditions import Condition, malformed, parse_conditions, parse_pattern
from s3gw.api.access.patterns import Pattern, Values
from s3gw.api.errors import Code, S3Error
from s3gw.api.wire.text import parse_json_object

KeyTest = Callable[[str], bool]

MAX_POLICY_BYTES = 20 << 10

_EVERYONE = "*"
_RESOURCE_PREFIX = "arn:aws:s3:::"
_VERSION_WITH_VARIABLES = "2012-10-17"
_OLD_VERSION = "2008-10-17"
_NEGATABLE = ("Principal", "Action", "Resource")
_STATEMENT_FIELDS = {"Sid", "Effect", "Condition", *_NEGATABLE, *(f"Not{name}" for name in _NEGATABLE)}
_PRINCIPAL = re.compile(r"arn:aws:iam::([^:*]+):root|arn:aws:iam::[^:*]*:user/([^*]+)|([^:*]+|\*)")


class Verdict(Enum):
    ALLOW = auto()
    DENY = auto()
    """A statement forbids it."""
    SILENT = auto()
    """Nothing allows it."""


@dataclass(frozen=True, slots=True)
class Statement:
    allows: bool
    principals: frozenset[str]
    not_principal: bool
    actions: frozenset[str]
    resources: list[Pattern]
    not_resource: bool
    conditions: list[Condition]

    def concerns(self, user: str | None, action: str) -> bool:
        is_named = _EVERYONE in self.principals or user in self.principals
        return action in self.actions and is_named != self.not_principal

    def applies(self, user: str | None, action: str, resource: str, values: Values, is_settled: KeyTest) -> bool:
        return (
            self.concerns(user, action)
            and any(pattern.matches(resource, values) for pattern in self.resources) != self.not_resource
            and all(self.allows if is_settled(item.key) else item.holds(values) for item in self.conditions)
        )

    @property
    def is_public(self) -> bool:
        return self.allows and _EVERYONE in self.principals and not any(item.pins_caller for item in self.conditions)


class Policy:
    def __init__(self, text: str) -> None:
        document = parse_json_object(text.encode())
        if document is None:
            raise S3Error(Code.MalformedPolicy)
        _refuse_unknown(document, {"Version", "Id", "Statement"})
        version = document.get("Version", _OLD_VERSION)
        if version not in (_VERSION_WITH_VARIABLES, _OLD_VERSION):
            raise malformed("The policy must contain a valid version string")
        entries = document.get("Statement")
        if not entries:
            raise malformed("Missing required field Statement")
        self._resources: list[str] = []
        self._statements = [
            self._statement(entry, version == _VERSION_WITH_VARIABLES)
            for entry in (entries if isinstance(entries, list) else [entries])
        ]
        self.is_public = any(statement.is_public for statement in self._statements)

    def check_is_about(self, bucket: str) -> None:
        for resource in self._resources:
            if not Pattern(resource.partition("/")[0]).matches(bucket):
                raise malformed(f"Policy has invalid resource: {_RESOURCE_PREFIX}{resource}")

    def might_allow(self, user: str | None, *actions: str) -> bool:
        return any(item.allows and item.concerns(user, action) for item in self._statements for action in actions)

    def verdict(
        self, user: str | None, action: str, resource: str, values: Values, is_settled: KeyTest = lambda _: False
    ) -> Verdict:
        """`resource` is `bucket` or `bucket/key`. A condition on a settled key goes in the caller's favour."""
        effects = {item.allows for item in self._statements if item.applies(user, action, resource, values, is_settled)}
        return Verdict.DENY if False in effects else Verdict.ALLOW if effects else Verdict.SILENT

    def _statement(self, entry: object, has_variables: bool) -> Statement:
        if not isinstance(entry, dict):
            raise malformed("A Statement must be an object")
        _refuse_unknown(entry, _STATEMENT_FIELDS)
        if entry.get("Effect") not in ("Allow", "Deny"):
            raise malformed("The Effect must be Allow or Deny")
        allows = entry["Effect"] == "Allow"
        (principal, not_principal), (action, not_action), (resource, not_resource) = (
            _either(entry, name) for name in _NEGATABLE
        )
        if allows and not_principal:
            raise malformed("NotPrincipal cannot be used with the Allow effect")
        actions = frozenset().union(*map(_actions, _strings(action, "Action")))
        resources = [_resource(text) for text in _strings(resource, "Resource")]
        self._resources += resources
        return Statement(
            allows,
            _principals(principal),
            not_principal,
            frozenset(ACTIONS) - actions if not_action else actions,
            [parse_pattern(text, has_variables) for text in resources],
            not_resource,
            parse_conditions(entry.get("Condition", {}), has_variables),
        )


def _refuse_unknown(members: Mapping[str, object], known: set[str]) -> None:
    if unknown := members.keys() - known:
        raise malformed(f"Unknown field {min(unknown)}")


def _either(entry: Mapping[str, object], name: str) -> tuple[object, bool]:
    """The value of a field or of its negation, and whether it is the negation."""
    negated = f"Not{name}" in entry
    if negated == (name in entry):
        raise malformed(f"A Statement needs exactly one of {name} and Not{name}")
    return entry[f"Not{name}" if negated else name], negated


def _strings(value: object, name: str) -> list[str]:
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list) or not items or not all(isinstance(item, str) for item in items):
        raise malformed(f"{name} must be a string or a list of strings")
    return items


def _actions(text: str) -> set[str]:
    pattern = Pattern(text.lower())
    names = {name for name in ACTIONS if pattern.matches(f"s3:{name.lower()}")}
    if not names:
        raise malformed(f"Policy has invalid action: {text}")
    return names


def _resource(text: str) -> str:
    if text != "*" and not text.startswith(_RESOURCE_PREFIX):
        raise malformed(f"Policy has invalid resource: {text}")
    return text.removeprefix(_RESOURCE_PREFIX)


def _principals(value: object) -> frozenset[str]:
    if value == _EVERYONE:
        return frozenset({_EVERYONE})
    if not isinstance(value, dict) or not value or not value.keys() <= {"AWS", "CanonicalUser"}:
        raise malformed("Invalid principal in policy")
    names = set()
    for text in (text for given in value.values() for text in _strings(given, "Principal")):
        match = _PRINCIPAL.fullmatch(text)
        if not match:
            raise malformed(f"Invalid principal in policy: {text}")
        names.add(match[1] or match[2] or match[3])
    return frozenset(names)
