"""The Condition block of a policy statement."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from ipaddress import ip_address, ip_network

from s3gw.api.access.facts import is_known_key
from s3gw.api.access.patterns import Pattern, Spellings, Values
from s3gw.api.errors import Code, S3Error
from s3gw.api.wire.dates import parse_iso

Test = Callable[[str, Values], bool]
"""Compares one value of the request with one value of the policy."""

_OPERATOR = re.compile(r"(?:(ForAllValues|ForAnyValue):)?(\w+?)(IfExists)?")
_NUMBER = re.compile(r"-?[0-9]{1,19}(\.[0-9]{1,19})?")
_IDENTITY_KEYS = (
    "aws:principalaccount",
    "aws:principalarn",
    "aws:principalorgid",
    "aws:sourceaccount",
    "aws:sourcearn",
    "aws:sourceorgid",
    "aws:sourceowner",
    "aws:userid",
    "aws:username",
    "s3:dataaccesspointaccount",
)
_KEY_OF_ANOTHER_SERVICE = re.compile(r"(?!aws:|s3:)[^\s:]+:\S+")
_MAX_VARIABLES = 8
_NARROWEST_PUBLIC_PREFIX = {4: 7, 6: 31}


@dataclass(frozen=True, slots=True)
class Condition:
    key: str
    comparison: str
    """The operator without its Not, its quantifier and its IfExists."""
    texts: list[str]
    tests: list[Test]
    negated: bool
    for_all: bool
    holds_if_absent: bool

    def holds(self, values: Values) -> bool:
        actual = values(self.key)
        if self.comparison == "Null":
            return any(test(str(not actual), values) for test in self.tests)
        if not actual:
            return self.holds_if_absent
        results = (any(test(value, values) for test in self.tests) != self.negated for value in actual)
        needs_all = self.negated if isinstance(actual, Spellings) else self.for_all
        return all(results) if needs_all else any(results)

    @property
    def pins_caller(self) -> bool:
        """Whether it holds for known callers alone, so that a grant to everyone under it is not public."""
        if self.negated or self.holds_if_absent:
            return False
        if self.comparison == "IpAddress" and self.key == "aws:sourceip":
            networks = [ip_network(text, strict=False) for text in self.texts]
            return all(network.prefixlen > _NARROWEST_PUBLIC_PREFIX[network.version] for network in networks)
        is_fixed = not any(text.lower() == "anonymous" or set(text) & set("*?$") for text in self.texts)
        return self.key in _IDENTITY_KEYS and self.comparison.startswith(("String", "Arn")) and is_fixed


def malformed(message: str) -> S3Error:
    return S3Error(Code.MalformedPolicy, message)


def _is_key(key: str, of_any_service: bool) -> bool:
    return is_known_key(key) or (of_any_service and _KEY_OF_ANOTHER_SERVICE.fullmatch(key) is not None)


def parse_pattern(text: str, has_variables: bool) -> Pattern:
    pattern = Pattern(text, has_variables=has_variables)
    if unknown := [name for name in pattern.variables if not _is_key(name, of_any_service=True)]:
        raise malformed(f"Policy has an unsupported variable: {unknown[0]}")
    if len(pattern.variables) > _MAX_VARIABLES:
        raise malformed(f"A string in a policy can have up to {_MAX_VARIABLES} variables")
    return pattern


def parse_conditions(block: object, has_variables: bool, *, of_any_service: bool = False) -> list[Condition]:
    """With `of_any_service`, keys such as kms:ViaService and the claims of a web identity are taken too."""
    if not isinstance(block, dict) or not all(isinstance(entries, dict) for entries in block.values()):
        raise malformed("Invalid Condition")
    return [
        _condition(name, key.lower(), given, has_variables, of_any_service)
        for name, entries in block.items()
        for key, given in entries.items()
    ]


def _condition(name: str, key: str, given: object, has_variables: bool, of_any_service: bool) -> Condition:
    match = _OPERATOR.fullmatch(name)
    if not match or (match[2] not in _TESTS and match[2] not in _NEGATIONS):
        raise malformed(f"Invalid Condition type: {name}")
    if not _is_key(key, of_any_service):
        raise malformed(f"Policy has an invalid condition key: {key}")
    items = given if isinstance(given, list) else [given]
    if not items or not all(isinstance(item, str | int | float) for item in items):
        raise malformed(f"Invalid Condition value for {key}")
    texts = [str(item).lower() if isinstance(item, bool) else str(item) for item in items]

    quantifier, negated = match[1], match[2] in _NEGATIONS
    comparison = _NEGATIONS.get(match[2], match[2])
    try:
        tests = [_TESTS[comparison](text, has_variables) for text in texts]
    except ValueError:
        raise malformed(f"Invalid Condition value for {key}") from None
    for_all = quantifier == "ForAllValues" if quantifier else negated
    return Condition(key, comparison, texts, tests, negated, for_all, holds_if_absent=for_all or bool(match[3]))


def _equals(fold: Callable[[str], str], text: str, has_variables: bool) -> Test:
    pattern = parse_pattern(text, has_variables)
    return lambda actual, values: (wanted := pattern.text(values)) is not None and fold(wanted) == fold(actual)


def _like(text: str, has_variables: bool) -> Test:
    return parse_pattern(text, has_variables).matches


def _boolean(text: str, _: bool) -> Test:
    if text.lower() not in ("true", "false"):
        raise ValueError(text)
    return lambda actual, _: actual.lower() == text.lower()


def _within(text: str, _: bool) -> Test:
    network = ip_network(text, strict=False)

    def test(actual: str, _: Values) -> bool:
        try:
            return ip_address(actual) in network
        except ValueError:
            return False

    return test


def _ordered(parse: Callable[[str], float | None], compare: Callable[[float, float], bool], text: str, _: bool) -> Test:
    bound = parse(text)
    if bound is None:
        raise ValueError(text)
    return lambda actual, _: (value := parse(actual)) is not None and compare(value, bound)


def _number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) else None


def _moment(text: str) -> float | None:
    return parse_iso(text) or _number(text)


_ORDERS = {
    "Equals": operator.eq,
    "LessThan": operator.lt,
    "LessThanEquals": operator.le,
    "GreaterThan": operator.gt,
    "GreaterThanEquals": operator.ge,
}
_TESTS: dict[str, Callable[[str, bool], Test]] = {
    "StringEquals": partial(_equals, str),
    "StringEqualsIgnoreCase": partial(_equals, str.lower),
    "StringLike": _like,
    "ArnEquals": _like,
    "ArnLike": _like,
    "Bool": _boolean,
    "Null": _boolean,
    "IpAddress": _within,
    **{f"Numeric{name}": partial(_ordered, _number, compare) for name, compare in _ORDERS.items()},
    **{f"Date{name}": partial(_ordered, _moment, compare) for name, compare in _ORDERS.items()},
}
_NEGATIONS = {
    "StringNotEquals": "StringEquals",
    "StringNotEqualsIgnoreCase": "StringEqualsIgnoreCase",
    "StringNotLike": "StringLike",
    "ArnNotEquals": "ArnEquals",
    "ArnNotLike": "ArnLike",
    "NotIpAddress": "IpAddress",
    "NumericNotEquals": "NumericEquals",
    "DateNotEquals": "DateEquals",
}
