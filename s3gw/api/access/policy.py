"""The policies of resources: those of buckets, and the trust policies of roles. A stored one means all that it says."""

import re
from collections.abc import Callable, Sequence
from enum import IntEnum

from s3gw.api.access.actions import ACTIONS, ActionPatterns
from s3gw.api.access.conditions import malformed, parse_conditions, parse_pattern
from s3gw.api.access.patterns import Pattern, Values
from s3gw.api.access.statements import EVERYONE, Entry, either, entries_of, strings
from s3gw.api.access.statements import KeyTest as KeyTest
from s3gw.api.access.statements import Statement as Statement
from s3gw.api.users import Principal, is_account_id
from s3gw.api.users import Verdict as Verdict

MAX_POLICY_BYTES = 20 << 10
RESOURCE_PREFIX = "arn:aws:s3:::"

_ROOT = re.compile(r"arn:aws:iam::([^:*]+):root|arn:aws:iam::[^:*]*:user/([^*]+)|([^:*]+|\*)")
_WITHIN_ACCOUNT = re.compile(r"arn:aws:(?:iam::(\d+):(?:user|role)|sts::(\d+):assumed-role)/[^*]+")


class Grant(IntEnum):
    """What a policy says of a request. The more exactly it names the caller, the less else has to allow it."""

    DENIED = -1
    NONE = 0
    TO_ACCOUNT = 1
    TO_EVERYONE = 2
    TO_PRINCIPAL = 3
    TO_SESSION = 4


class ResourcePolicy:
    def __init__(self, statements: Sequence[Statement]) -> None:
        self.statements = statements

    def grant(
        self,
        user: str | None,
        action: str,
        resource: str,
        values: Values,
        is_settled: KeyTest,
        principal: Principal | None = None,
    ) -> Grant:
        best = Grant.NONE
        for statement in self.statements:
            if statement.applies(user, action, resource, values, is_settled, principal):
                if not statement.allows:
                    return Grant.DENIED
                best = max(best, _exactness(statement.principals, principal))
        return best


def _exactness(named: frozenset[str], principal: Principal | None) -> Grant:
    if principal and (matched := named & principal.names):
        return Grant.TO_SESSION if any(":assumed-role/" in name[:40] for name in matched) else Grant.TO_PRINCIPAL
    return Grant.TO_EVERYONE if EVERYONE in named else Grant.TO_ACCOUNT


class Policy(ResourcePolicy):
    """That of a bucket."""

    def __init__(self, text: str) -> None:
        self._resources: list[str] = []
        super().__init__([self._statement(*each) for each in entries_of(text, "Principal", "Action", "Resource")])
        self.is_public = any(statement.is_public for statement in self.statements)

    def check_is_about(self, bucket: str) -> None:
        for resource in self._resources:
            if not Pattern(resource.partition("/")[0]).matches(bucket):
                raise malformed(f"Policy has invalid resource: {RESOURCE_PREFIX}{resource}")

    def might_allow(self, user: str | None, *actions: str, principal: Principal | None = None) -> bool:
        return any(each.allows and each.concerns(user, name, principal) for each in self.statements for name in actions)

    def verdict(
        self, user: str | None, action: str, resource: str, values: Values, is_settled: KeyTest = lambda _: False
    ) -> Verdict:
        """`resource` is `bucket` or `bucket/key`. A condition on a settled key goes in the caller's favour."""
        grant = self.grant(user, action, resource, values, is_settled)
        return Verdict.DENY if grant is Grant.DENIED else Verdict.ALLOW if grant else Verdict.SILENT

    def _statement(self, entry: Entry, has_variables: bool) -> Statement:
        principals, not_principal = _principals(entry, ("AWS", "CanonicalUser"), principal_name)
        (action, not_action), (resource, not_resource) = either(entry, "Action"), either(entry, "Resource")
        actions = frozenset().union(*map(actions_named, strings(action, "Action")))
        resources = [_resource(text) for text in strings(resource, "Resource")]
        self._resources += resources
        return Statement(
            entry["Effect"] == "Allow",
            principals,
            not_principal,
            frozenset(ACTIONS) - actions if not_action else actions,
            [parse_pattern(text, has_variables) for text in resources],
            not_resource,
            parse_conditions(entry.get("Condition", {}), has_variables),
        )


class TrustPolicy(ResourcePolicy):
    """Who may assume a role."""

    def __init__(self, text: str) -> None:
        super().__init__([self._statement(*each) for each in entries_of(text, "Principal", "Action")])

    @staticmethod
    def _statement(entry: Entry, has_variables: bool) -> Statement:
        principals, not_principal = _principals(entry, ("AWS", "Federated", "Service"), _trusted_name)
        action, not_action = either(entry, "Action")
        actions = strings(action, "Action")
        if not all(text == "*" or text.lower().startswith("sts:") for text in actions):
            raise malformed("A trust policy may only name actions of STS")
        conditions = parse_conditions(entry.get("Condition", {}), has_variables, of_any_service=True)
        patterns = ActionPatterns(actions, not_action)
        return Statement(entry["Effect"] == "Allow", principals, not_principal, patterns, [], True, conditions)


def federated(provider: str) -> str:
    """The name of those whom an identity provider vouches for."""
    return f"Federated:{provider}"


def principal_name(text: str) -> str:
    """What an AWS principal of a policy stands for. `user/NAME` under no real account ID is the root NAME."""
    if (match := _WITHIN_ACCOUNT.fullmatch(text)) and is_account_id(match[1] or match[2]):
        return text
    if match := _ROOT.fullmatch(text):
        return match[1] or match[2] or match[3]
    raise malformed(f"Invalid principal in policy: {text}")


def _trusted_name(text: str) -> str:
    """A mistyped account ID must not hand a role to the root that has the user's name."""
    if (name := principal_name(text)) != text and ":user/" in text:
        raise malformed(f"Invalid principal in policy: {text}")
    return name


def _principals(entry: Entry, kinds: Sequence[str], name_of: Callable[[str], str]) -> tuple[frozenset[str], bool]:
    value, negated = either(entry, "Principal")
    if negated and entry["Effect"] == "Allow":
        raise malformed("NotPrincipal cannot be used with the Allow effect")
    if value == EVERYONE:
        return frozenset({EVERYONE}), negated
    if not isinstance(value, dict) or not value or not value.keys() <= set(kinds):
        raise malformed(f"Invalid principal in policy. The kinds of principal are {', '.join(kinds)}")
    names = (
        federated(text) if kind == "Federated" else name_of(text)
        for kind, given in value.items()
        for text in strings(given, "Principal")
        if kind != "Service"  # No service of AWS ever calls.
    )
    return frozenset(names), negated


def actions_named(text: str) -> set[str]:
    pattern = Pattern(text.lower())
    names = {name for name in ACTIONS if pattern.matches(f"s3:{name.lower()}")}
    if not names:
        raise malformed(f"Policy has invalid action: {text}")
    return names


def _resource(text: str) -> str:
    if text != "*" and not text.startswith(RESOURCE_PREFIX):
        raise malformed(f"Policy has invalid resource: {text}")
    return text.removeprefix(RESOURCE_PREFIX)
