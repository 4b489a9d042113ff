"""The policies that go with a caller: those of users, groups, roles and sessions."""

import re
from collections.abc import Callable, Iterable

from s3gw.api.access.actions import ActionPatterns
from s3gw.api.access.conditions import malformed, parse_conditions, parse_pattern
from s3gw.api.access.patterns import Pattern
from s3gw.api.access.statements import Entry, Statement, either, entries_of, strings
from s3gw.api.users import Circumstances, Verdict

_ARN = re.compile(r"\*|arn(:[^:]*){4}:.+|arn:.*\*", re.DOTALL)


def parse_identity_policy(text: str) -> list[Statement]:
    """As on AWS it may speak of any service, so that one document serves there and here."""
    return [_statement(*each) for each in entries_of(text, "Action", "Resource")]


def _statement(entry: Entry, has_variables: bool) -> Statement:
    (action, not_action), (resource, not_resource) = either(entry, "Action"), either(entry, "Resource")
    resources = strings(resource, "Resource")
    for text in resources:
        if not _ARN.fullmatch(text):
            raise malformed(f'Resource {text} must be in ARN format or "*"')
    return Statement(
        entry["Effect"] == "Allow",
        frozenset(),
        False,
        ActionPatterns(strings(action, "Action"), not_action),
        [parse_pattern(text, has_variables) for text in resources],
        not_resource,
        parse_conditions(entry.get("Condition", {}), has_variables, of_any_service=True),
    )


class IdentityPolicies:
    """Several policies, weighed as one."""

    __slots__ = ("_by_action", "_policies")

    def __init__(self, policies: Iterable[list[Statement]]) -> None:
        self._policies = list(policies)
        self._by_action: dict[str, list[tuple[Statement, bool]]] = {}

    def verdict(self, action: str, arn: str, circumstances: Callable[[], Circumstances]) -> Verdict:
        known = None
        # Every request of an IAM user comes here, and most statements need no facts.
        for statement, is_plain in self._by_action.get(action) or self._about(action):
            if is_plain:
                is_covered = statement.not_resource
                for pattern in statement.resources:
                    if pattern.matches(arn):
                        is_covered = not is_covered
                        break
            else:
                known = known or circumstances()
                is_covered = statement.covers(arn, known.values, known.is_settled)
            if is_covered:
                return Verdict.ALLOW if statement.allows else Verdict.DENY
        return Verdict.SILENT

    def might_allow(self, action: str) -> bool:
        return any(statement.allows for statement, _ in self._about(action))

    def resources_for(self, action: str) -> list[Pattern]:
        """Those that statements allow the action on. It is a hint for the console, and decides nothing."""
        allowing = (each for each, _ in self._about(action) if each.allows and not each.not_resource)
        return [pattern for statement in allowing for pattern in statement.resources]

    def _about(self, action: str) -> list[tuple[Statement, bool]]:
        """Denials first, each with whether the resource's name alone decides it."""
        if action not in self._by_action:
            statements = (each for policy in self._policies for each in policy if action in each.actions)
            self._by_action[action] = [
                (each, not each.conditions and not any(pattern.variables for pattern in each.resources))
                for each in sorted(statements, key=lambda each: each.allows)
            ]
        return self._by_action[action]
