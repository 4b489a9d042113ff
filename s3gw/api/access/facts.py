"""The condition keys of the policy language, and their values for one request. Key names are in lower case."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import ceil

from s3gw.api.access import acl
from s3gw.api.access.patterns import Spellings
from s3gw.api.auth.identity import Identity
from s3gw.api.request import Request
from s3gw.api.users import account_id, root_arn
from s3gw.api.wire import tags
from s3gw.api.wire.dates import iso_date, parse_iso
from s3gw.api.wire.text import query_decode

CONTAINER = "s3gw:container"
"""The ID of the bucket's container, in hex."""

_DAY = 24 * 3600
_EXISTING_TAG = "s3:existingobjecttag/"
_REQUEST_TAG = "s3:requestobjecttag/"
_REQUEST_TAG_KEYS = "s3:requestobjecttagkeys"
_RETAIN_UNTIL = "s3:object-lock-retain-until-date"
_DESCRIBING_PREFIXES = (
    "s3:object-lock-",
    "s3:requestobjecttag",
    "s3:x-amz-acl",
    "s3:x-amz-grant-",
    "s3:x-amz-server-side-encryption",
    "s3:x-amz-storage-class",
    "s3:x-amz-website-redirect-location",
)


@dataclass(frozen=True, slots=True)
class Facts:
    request: Request
    identity: Identity
    now: float
    bucket_owner: str
    existing_tags: Mapping[str, str]
    request_tags: Mapping[str, str] | None
    """From a document; None if they are to be taken from the header."""
    stated: Mapping[str, str | list[str] | None]
    """Values that come from a document, and take the place of what the request's head says."""
    continues_upload: bool
    region: str = ""
    container: bytes = b""

    def is_settled(self, key: str) -> bool:
        """What describes the object is said, and judged, when an upload starts. Parts and Complete do not repeat it."""
        return self.continues_upload and key.startswith(_DESCRIBING_PREFIXES)

    def values(self, key: str) -> list[str]:
        """Empty if the request has no value for the key."""
        if key.startswith(_EXISTING_TAG):
            return _tag_values(self.existing_tags, key.removeprefix(_EXISTING_TAG))
        if key.startswith(_REQUEST_TAG):
            return _tag_values(self._request_tags(), key.removeprefix(_REQUEST_TAG))
        if key == _REQUEST_TAG_KEYS:
            return list(self._request_tags())
        if key in self.stated:
            value = self.stated[key]
        elif (principal := self.identity.principal) and key in principal.facts:
            # Policies that predate IAM grant to a root by this key. Another account must not just take its name.
            is_lookalike = principal.has_name_of_a_root and self.identity.user != self.bucket_owner
            return [] if is_lookalike and key == "aws:username" else principal.facts[key]
        else:
            value = lookup(self) if (lookup := _KEYS.get(key)) else None
        return [] if value is None else [value] if isinstance(value, str) else value

    def _request_tags(self) -> Mapping[str, str]:
        if self.request_tags is not None:
            return self.request_tags
        return tags.from_header(self.request.headers.get("x-amz-tagging", ""))


def is_known_key(key: str) -> bool:
    is_tag = key == _REQUEST_TAG_KEYS or key.startswith((_EXISTING_TAG, _REQUEST_TAG, *_TAGS_OF_IAM))
    return is_tag or key in _KEYS or key in _NEVER_A_ROOTS


def possible_for_a_root(key: str) -> list[list[str]] | None:
    """The values that a key may have for roots and anonymous callers; empty if there is no telling.

    None for the keys that the first release knows.
    """
    if key in _LATER_KEYS:
        return _LATER_KEYS[key][1]
    return [[]] if key in _NEVER_A_ROOTS or key.startswith(_TAGS_OF_IAM) or not is_known_key(key) else None


def _tag_values(tag_set: Mapping[str, str], name: str) -> list[str]:
    return [value for key, value in tag_set.items() if key.lower() == name]


Lookup = Callable[[Facts], str | list[str] | None]


def _header(name: str) -> Lookup:
    return lambda facts: facts.request.headers.get(name)


def _parameter(name: str) -> Lookup:
    return lambda facts: facts.request.query.get(name)


def _account(root: str) -> Spellings:
    return Spellings([root, account_id(root)])


def _unless_anonymous(value: str) -> Lookup:
    return lambda facts: value if facts.identity.user else None


def _copy_source(facts: Facts) -> str | None:
    """Decoded, so that another spelling of the same source cannot slip past a Deny."""
    source = facts.request.headers.get("x-amz-copy-source")
    return source and query_decode(source).removeprefix("/")


def _remaining_days(facts: Facts) -> str | None:
    until = parse_iso("".join(facts.values(_RETAIN_UNTIL)))
    return None if until is None else str(ceil((until - facts.now) / _DAY))


def _creates_object(facts: Facts) -> str:
    request = facts.request
    return str(not ("uploads" in request.query or ("uploadId" in request.query and request.method == "PUT"))).lower()


def _signature_age(facts: Facts) -> str | None:
    signed_at = facts.identity.signed_at
    return None if signed_at is None else str(int((facts.now - signed_at) * 1000))


_HEADER_KEYS = (
    *acl.HEADERS,
    "if-match",
    "if-none-match",
    "x-amz-content-sha256",
    "x-amz-metadata-directive",
    "x-amz-object-ownership",
    "x-amz-server-side-encryption",
    "x-amz-server-side-encryption-aws-kms-key-id",
    "x-amz-server-side-encryption-customer-algorithm",
    "x-amz-storage-class",
    "x-amz-website-redirect-location",
)

_TAGS_OF_IAM = ("aws:principaltag/", "aws:requesttag/", "aws:resourcetag/")

# Those of AWS's services, organisations and access points never have a value here, as on AWS for a direct call.
_NEVER_A_ROOTS = frozenset(
    {
        "aws:calledvia",
        "aws:calledviafirst",
        "aws:calledvialast",
        "aws:federatedprovider",
        "aws:multifactorauthage",
        "aws:multifactorauthpresent",
        "aws:principalorgid",
        "aws:principalorgpaths",
        "aws:principalservicename",
        "aws:principalservicenameslist",
        "aws:resourceorgid",
        "aws:resourceorgpaths",
        "aws:sourceaccount",
        "aws:sourcearn",
        "aws:sourceorgid",
        "aws:sourceorgpaths",
        "aws:sourceowner",
        "aws:tagkeys",
        "aws:tokenissuetime",
        "s3:accesspointnetworkorigin",
        "s3:dataaccesspointaccount",
        "s3:dataaccesspointarn",
    }
)

_LATER_KEYS: dict[str, tuple[Lookup, list[list[str]]]] = {
    "aws:principalisawsservice": (_unless_anonymous("false"), [[], ["false"]]),
    "aws:requestedregion": (lambda facts: facts.region, []),
    "aws:resourceaccount": (lambda facts: _account(facts.bucket_owner), []),
    "aws:viaawsservice": (lambda _: "false", [["false"]]),
    "s3:tlsversion": (lambda facts: facts.request.tls_version, [[], ["1.2"], ["1.3"]]),
    CONTAINER: (lambda facts: facts.container.hex() or None, []),
}
"""Every new key goes here, with what `possible_for_a_root` says of it."""

_KEYS: dict[str, Lookup] = {
    **{key: lookup for key, (lookup, _) in _LATER_KEYS.items()},
    "aws:currenttime": lambda facts: iso_date(int(facts.now * 1000)),
    "aws:epochtime": lambda facts: str(int(facts.now)),
    "aws:principalaccount": lambda facts: _account(facts.identity.user) if facts.identity.user else "anonymous",
    "aws:principalarn": lambda facts: facts.identity.user and Spellings(map(root_arn, _account(facts.identity.user))),
    "aws:principaltype": lambda facts: "Account" if facts.identity.user else "Anonymous",
    "aws:referer": _header("referer"),
    "aws:securetransport": lambda facts: str(facts.request.is_secure).lower(),
    "aws:sourceip": lambda facts: str(facts.request.client) if facts.request.client else None,
    "aws:useragent": _header("user-agent"),
    "aws:userid": lambda facts: _account(facts.identity.user) if facts.identity.user else "anonymous",
    "aws:username": lambda facts: facts.identity.user,
    "s3:authtype": lambda facts: facts.identity.place,
    "s3:delimiter": _parameter("delimiter"),
    "s3:max-keys": _parameter("max-keys"),
    "s3:object-lock-legal-hold": _header("x-amz-object-lock-legal-hold"),
    "s3:object-lock-mode": _header("x-amz-object-lock-mode"),
    "s3:object-lock-remaining-retention-days": _remaining_days,
    _RETAIN_UNTIL: _header("x-amz-object-lock-retain-until-date"),
    "s3:objectcreationoperation": _creates_object,
    "s3:prefix": _parameter("prefix"),
    "s3:resourceaccount": lambda facts: _account(facts.bucket_owner),
    "s3:signatureage": _signature_age,
    "s3:signatureversion": lambda facts: facts.identity.version,
    "s3:versionid": _parameter("versionId"),
    "s3:x-amz-copy-source": _copy_source,
    **{f"s3:{name}": _header(name) for name in _HEADER_KEYS},
}
