"""The grammar that bucket, identity and trust policies share. An element that is not understood is refused."""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass

from s3gw.api.access.conditions import Condition, malformed
from s3gw.api.access.patterns import Pattern, Values
from s3gw.api.errors import Code, S3Error
from s3gw.api.users import Principal, account_id
from s3gw.api.wire.text import parse_json_object

KeyTest = Callable[[str], bool]
Entry = Mapping[str, object]

EVERYONE = "*"

_VERSION_WITH_VARIABLES = "2012-10-17"
_OLD_VERSION = "2008-10-17"


@dataclass(frozen=True, slots=True)
class Statement:
    allows: bool
    principals: frozenset[str]
    """Names of roots, IDs of accounts, ARNs of principals, or `EVERYONE`."""
    not_principal: bool
    actions: Container[str]
    resources: list[Pattern]
    not_resource: bool
    conditions: list[Condition]

    def concerns(self, user: str | None, action: str, principal: Principal | None = None) -> bool:
        """To name an account is to name all its principals. But to be exempt, one of them needs its own ARN."""
        if action not in self.actions:
            return False
        named = self.principals
        is_named = EVERYONE in named
        if principal and principal.names:
            is_named = is_named or not named.isdisjoint(principal.names)
            if self.not_principal:
                return not is_named
        is_named = is_named or (user is not None and (user in named or account_id(user) in named))
        return is_named != self.not_principal

    def covers(self, resource: str, values: Values, is_settled: KeyTest) -> bool:
        return any(pattern.matches(resource, values) for pattern in self.resources) != self.not_resource and all(
            self.allows if is_settled(item.key) else item.holds(values) for item in self.conditions
        )

    def applies(
        self,
        user: str | None,
        action: str,
        resource: str,
        values: Values,
        is_settled: KeyTest,
        principal: Principal | None = None,
    ) -> bool:
        return self.concerns(user, action, principal) and self.covers(resource, values, is_settled)

    @property
    def is_public(self) -> bool:
        return self.allows and EVERYONE in self.principals and not any(item.pins_caller for item in self.conditions)


def entries_of(text: str, *negatable: str) -> Iterator[tuple[Entry, bool]]:
    """Each statement, and whether its strings have variables. It may hold the `negatable` fields and the usual ones."""
    document = parse_json_object(text.encode(errors="replace"))
    if document is None:
        raise S3Error(Code.MalformedPolicy)
    _refuse_unknown(document, {"Version", "Id", "Statement"})
    version = document.get("Version", _OLD_VERSION)
    if version not in (_VERSION_WITH_VARIABLES, _OLD_VERSION):
        raise malformed("The policy must contain a valid version string")
    entries = document.get("Statement")
    if not entries:
        raise malformed("Missing required field Statement")
    for entry in as_list(entries):
        if not isinstance(entry, dict):
            raise malformed("A Statement must be an object")
        _refuse_unknown(entry, {"Sid", "Effect", "Condition", *negatable, *(f"Not{name}" for name in negatable)})
        if entry.get("Effect") not in ("Allow", "Deny"):
            raise malformed("The Effect must be Allow or Deny")
        yield entry, version == _VERSION_WITH_VARIABLES


def either(entry: Entry, name: str) -> tuple[object, bool]:
    """The value of a field or of its negation, and whether it is the negation."""
    negated = f"Not{name}" in entry
    if negated == (name in entry):
        raise malformed(f"A Statement needs exactly one of {name} and Not{name}")
    return entry[f"Not{name}" if negated else name], negated


def as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def strings(value: object, name: str) -> list[str]:
    items = as_list(value)
    texts = [item for item in items if isinstance(item, str)]
    if not items or len(texts) < len(items):
        raise malformed(f"{name} must be a string or a list of strings")
    return texts


def _refuse_unknown(members: Entry, known: set[str]) -> None:
    if unknown := members.keys() - known:
        raise malformed(f"Unknown field {min(unknown)}")
