"""The signed policy of a browser upload. Every field of the form must be one that the policy speaks of."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from s3gw.api.errors import Code, S3Error
from s3gw.api.wire.dates import parse_iso
from s3gw.api.wire.text import parse_base64, parse_integer, parse_json_object

# A checksum can only make an upload fail, and the signer rarely knows it.
_EXEMPT_PREFIXES = ("x-ignore-", "x-amz-checksum-")
_EXEMPT = frozenset({"policy", "signature", "awsaccesskeyid", "x-amz-signature"})


class Match(NamedTuple):
    operator: str
    field: str
    value: str

    def holds(self, fields: Mapping[str, str]) -> bool:
        actual = fields.get(self.field, "")
        if self.operator == "eq":
            return actual == self.value
        # Browsers obey the last of several content types.
        values = actual.split(",") if self.field == "content-type" else [actual]
        return all(value.startswith(self.value) for value in values)


class PostPolicy(NamedTuple):
    expires_at: float
    matches: list[Match]
    sizes: range

    def check(self, fields: Mapping[str, str], now: float) -> None:
        """`fields` has lower-case names, and includes the bucket."""
        if now >= self.expires_at:
            raise _denied("Policy expired.")
        for match in self.matches:
            if not match.holds(fields):
                raise _denied(
                    f"Policy Condition failed: {json.dumps([match.operator, f'${match.field}', match.value])}"
                )
        unmentioned = fields.keys() - {match.field for match in self.matches} - _EXEMPT
        if extra := sorted(name for name in unmentioned if not name.startswith(_EXEMPT_PREFIXES)):
            raise _denied(f"Extra input fields: {', '.join(extra)}")


def parse_post_policy(encoded: str, sizes: range) -> PostPolicy:
    """The policy may narrow `sizes`."""
    document = parse_json_object(parse_base64("".join(encoded.split())) or b"")
    if document is None:
        raise _invalid("Invalid JSON.")
    expiration, conditions = document.get("expiration"), document.get("conditions")
    if not isinstance(expiration, str) or not isinstance(conditions, list) or len(document) != 2:
        raise _invalid("A policy has an expiration, conditions, and nothing else.")
    expires_at = parse_iso(expiration)
    if expires_at is None:
        raise _invalid(f"Invalid 'expiration' value: '{expiration}'")

    matches = []
    for condition in conditions:
        match condition:
            case dict() if len(condition) == 1 and all(isinstance(value, str | int) for value in condition.values()):
                matches += [Match("eq", name.lower(), str(value)) for name, value in condition.items()]
            case [str(name), low, high] if name.lower() == "content-length-range":
                sizes = range(max(sizes.start, _size(low)), min(sizes.stop, _size(high) + 1))
            case [str(name), str(field), str(value)] if name.lower() in ("eq", "starts-with") and field[:1] == "$":
                matches.append(Match(name.lower(), field[1:].lower(), value))
            case _:
                raise _invalid("A condition is not an exact match, a starts-with or a content-length-range.")
    return PostPolicy(expires_at, matches, sizes)


def _size(value: object) -> int:
    size = parse_integer(str(value)) if isinstance(value, str | int) else None
    if size is None or size < 0:
        raise _invalid("The bounds of content-length-range must be whole numbers.")
    return size


def _invalid(reason: str) -> S3Error:
    return S3Error(Code.InvalidPolicyDocument, f"Invalid Policy: {reason}")


def _denied(reason: str) -> S3Error:
    return S3Error(Code.AccessDenied, f"Invalid according to Policy: {reason}")
