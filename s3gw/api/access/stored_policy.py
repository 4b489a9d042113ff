"""How a bucket's policy is stored, so that gateways of the first release can share the bucket.

They fail on a policy that has a word which they do not know, and take an IAM user for the root of that name. So
such a policy is stored as a stand-in that says the same of roots and anonymous callers, or else allows less. The
policy itself rides in the stand-in's Id.
"""

import json
from hashlib import sha256
from typing import Any

from s3gw.api.access.actions import LATER_ACTIONS
from s3gw.api.access.conditions import parse_conditions
from s3gw.api.access.facts import possible_for_a_root
from s3gw.api.access.patterns import Pattern
from s3gw.api.access.policy import Policy, actions_named, principal_name
from s3gw.api.access.statements import EVERYONE, Statement, as_list, either, strings
from s3gw.api.users import Users, is_account_id, root_arn

Entry = dict[str, Any]

_MARK = "s3gw-stand-in "
_SAYS_NOTHING = {"Effect": "Deny", "Principal": EVERYONE, "Action": "s3:GetObjectTorrent", "Resource": "*"}


def to_stored(text: str, users: Users) -> str:
    """`text` is a valid policy."""
    document = json.loads(text)
    entries: list[Any] = as_list(document["Statement"])
    plain = [_plainer(*each, users) for each in zip(entries, Policy(text).statements, strict=True)]
    if plain == entries and not str(document.get("Id")).startswith(_MARK):
        return text
    statements = [entry for entry in plain if entry] or [_SAYS_NOTHING]
    return json.dumps(document | {"Id": _heading(statements) + text, "Statement": statements})


def from_stored(stored: str) -> str:
    """A stand-in whose statements were changed through an older gateway has become the policy."""
    document = json.loads(stored)
    label, heading = str(document.get("Id")), _heading(document["Statement"])
    return label.removeprefix(heading) if label.startswith(heading) else stored


def parse_stored(stored: str) -> Policy:
    return Policy(from_stored(stored))


def _heading(statements: object) -> str:
    return f"{_MARK}{sha256(json.dumps(statements, sort_keys=True).encode()).hexdigest()[:16]} "


def _plainer(original: Entry, statement: Statement, users: Users) -> Entry | None:
    """None if it can be left out. Where the first release cannot tell, an Allow goes and a Deny stays."""
    entry = dict(original)
    if not (_keep_roots(entry, users) and _keep_first_actions(entry)):
        return None
    if any(_has_later_variable(pattern) for pattern in statement.resources):
        if statement.allows:
            return None
        _put(entry, "Resource", "*")
    if "Condition" in entry:
        entry["Condition"] = {name: {} for name, tests in original["Condition"].items() if not tests}
    for name, tests in original.get("Condition", {}).items():
        for key, given in tests.items():
            outcomes = _outcomes(name, key, given)
            if outcomes is None:
                entry["Condition"].setdefault(name, {})[key] = _by_name(given, users)
            elif outcomes == {False} or (False in outcomes and statement.allows):
                return None
    return entry


def _keep_roots(entry: Entry, users: Users) -> bool:
    value, negated = either(entry, "Principal")
    if not isinstance(value, dict):
        return True
    names = [principal_name(text) for given in value.values() for text in strings(given, "Principal")]
    roots = [users.root_of(name) if is_account_id(name) else None if name[:8] == "arn:aws:" else name for name in names]
    if roots != names:
        known = [f"arn:aws:iam:::user/{name}" if name != EVERYONE else name for name in roots if name]
        _put(entry, "NotPrincipal" if negated and known else "Principal", {"AWS": known or EVERYONE})
    return negated or any(roots)


def _keep_first_actions(entry: Entry) -> bool:
    value, negated = either(entry, "Action")
    texts = strings(value, "Action")
    known = [text for text in texts if not LATER_ACTIONS.issuperset(actions_named(text))]
    if known != texts:
        _put(entry, "NotAction" if negated and known else "Action", known or "s3:*")
    return negated or bool(known)


def _put(entry: Entry, field: str, value: object) -> None:
    """In place of the field or of its negation."""
    plain = field.removeprefix("Not")
    del entry[plain if plain in entry else f"Not{plain}"]
    entry[field] = value


def _outcomes(name: str, key: str, given: object) -> set[bool] | None:
    """What may come of a condition that the first release does not know. None if it does."""
    if any(_has_later_variable(Pattern(str(text), has_variables=True)) for text in as_list(given)):
        return {False, True}
    possible = possible_for_a_root(key.lower())
    if possible is None:
        return None
    (condition,) = parse_conditions({name: {key: given}}, has_variables=False)
    if not possible or any("${" in text for text in condition.texts):
        return {False, True}
    return {condition.holds({condition.key: values}.__getitem__) for values in possible}


def _has_later_variable(pattern: Pattern) -> bool:
    return any(possible_for_a_root(name) is not None for name in pattern.variables)


def _by_name(value: object, users: Users) -> object:
    """The first release knows an account by its root's name alone."""
    if isinstance(value, list):
        return [_by_name(each, users) for each in value]
    account = str(value).removeprefix("arn:aws:iam::").removesuffix(":root")
    root = users.root_of(account)
    return value if root is None else root if account == str(value) else root_arn(root)
