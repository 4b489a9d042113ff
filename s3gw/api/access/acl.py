"""Access control lists.

A stored ACL is a list of `[grantee, permission]`, where a grantee is `user:NAME` or `group:NAME`.
None stands for the private ACL. The owner is not part of it, and no ACL changes the owner.
"""

import re
from collections.abc import Mapping, Sequence
from enum import StrEnum

from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.users import Users
from s3gw.api.wire import xml

Acl = Sequence[Sequence[str]]

CANNED_HEADER = "x-amz-acl"
OWNER_FULL_CONTROL = "bucket-owner-full-control"
MAX_GRANTS = 100


class Permission(StrEnum):
    READ = "READ"
    WRITE = "WRITE"
    READ_ACP = "READ_ACP"
    WRITE_ACP = "WRITE_ACP"
    FULL_CONTROL = "FULL_CONTROL"


GRANT_HEADERS = {f"x-amz-grant-{permission.lower().replace('_', '-')}": permission for permission in Permission}
HEADERS = frozenset({CANNED_HEADER, *GRANT_HEADERS})

_EVERYONE = "group:AllUsers"
_AUTHENTICATED = "group:AuthenticatedUsers"
_LOG_DELIVERY = "group:LogDelivery"
_READ_OBJECTS = "READ_OBJECTS"
"""Only in an inherited ACL: in neofs-s3-gw a public bucket has no private object. It is never shown or stored."""
_URIS = {
    _EVERYONE: "http://acs.amazonaws.com/groups/global/AllUsers",
    _AUTHENTICATED: "http://acs.amazonaws.com/groups/global/AuthenticatedUsers",
    _LOG_DELIVERY: "http://acs.amazonaws.com/groups/s3/LogDelivery",
}
_GROUPS = {uri: group for group, uri in _URIS.items()}
_GRANTEE = re.compile(r'(id|uri|emailaddress) *= *"?([^"]+)"?', re.IGNORECASE)
_GRANTEE_ELEMENTS = ("ID", "URI", "EmailAddress")


def permits(acl: Acl | None, user: str | None, permission: Permission, *, ignore_public: bool) -> bool:
    """Whether a grant gives `user` the permission. An owner needs none."""
    grantees = [] if user is None else [f"user:{user}"]
    if not ignore_public:
        grantees += [_EVERYONE] if user is None else [_EVERYONE, _AUTHENTICATED]
    return any(grantee in grantees and given in (permission, Permission.FULL_CONTROL) for grantee, given in acl or ())


def inherited(owner: str, *, can_read: bool, can_write: bool) -> Acl | None:
    """The ACL of a bucket that everyone could use so in neofs-s3-gw."""
    given = [Permission.READ, _READ_OBJECTS] * can_read + [Permission.WRITE] * can_write
    return [*([_EVERYONE, each] for each in given), [f"user:{owner}", Permission.FULL_CONTROL]] if given else None


def with_inherited(of_object: Acl | None, of_bucket: Acl | None) -> Acl | None:
    is_open = of_bucket and [_EVERYONE, _READ_OBJECTS] in of_bucket
    return [*(of_object or ()), [_EVERYONE, Permission.READ]] if is_open else of_object


def is_public(acl: Acl | None) -> bool:
    return any(grantee in (_EVERYONE, _AUTHENTICATED) for grantee, _ in acl or ())


def is_shared(acl: Acl | None, owner: str) -> bool:
    return any(grantee != f"user:{owner}" for grantee, _ in acl or ())


def from_headers(headers: Mapping[str, str], owner: str, bucket_owner: str, users: Users) -> Acl | None:
    grants = [
        [_from_header_item(name, item, users, owner), permission]
        for name, permission in GRANT_HEADERS.items()
        if name in headers
        for item in headers[name].split(",")
    ]
    if not grants:
        return _canned(headers.get(CANNED_HEADER) or "private", owner, bucket_owner)
    if CANNED_HEADER in headers:
        raise S3Error(Code.InvalidRequest, "Specifying both Canned ACLs and Header Grants is not allowed")
    return _bounded(grants)


def from_xml(data: bytes, owner: str, users: Users) -> Acl:
    root = xml.parse(data, "AccessControlPolicy", code=Code.MalformedACLError).only("Owner", "AccessControlList")
    if "Owner" in root and root.child("Owner").get("ID") not in (None, owner):
        raise S3Error(Code.AccessDenied, "An ACL cannot change the owner.")
    grants = []
    for grant in root.child("AccessControlList").only("Grant").all("Grant"):
        grantee = grant.only("Grantee", "Permission").child("Grantee")
        kind = next((name for name in _GRANTEE_ELEMENTS if name in grantee), "ID")
        grants.append([_grantee(kind, grantee.text(kind), users, owner), grant.choice("Permission", list(Permission))])
    return _bounded(grants)


def to_xml(acl: Acl | None, owner: str) -> bytes:
    grants = [(f"user:{owner}", Permission.FULL_CONTROL)] if acl is None else acl
    grants = [grant for grant in grants if grant[1] != _READ_OBJECTS]
    entries = (xml.tag("Grant", _grantee_xml(grantee), xml.fields(Permission=given)) for grantee, given in grants)
    return xml.document("AccessControlPolicy", xml.account("Owner", owner), xml.tag("AccessControlList", *entries))


def _canned(name: str, owner: str, bucket_owner: str) -> Acl | None:
    others = {
        "private": [],
        "aws-exec-read": [],
        "public-read": [[_EVERYONE, Permission.READ]],
        "public-read-write": [[_EVERYONE, Permission.READ], [_EVERYONE, Permission.WRITE]],
        "authenticated-read": [[_AUTHENTICATED, Permission.READ]],
        "log-delivery-write": [[_LOG_DELIVERY, Permission.WRITE], [_LOG_DELIVERY, Permission.READ_ACP]],
        "bucket-owner-read": [[f"user:{bucket_owner}", Permission.READ]],
        OWNER_FULL_CONTROL: [[f"user:{bucket_owner}", Permission.FULL_CONTROL]],
    }.get(name)
    if others is None:
        raise invalid_argument(CANNED_HEADER, name, "The canned ACL is not valid.")
    return [*others, [f"user:{owner}", Permission.FULL_CONTROL]] if is_shared(others, owner) else None


def _bounded(grants: Acl) -> Acl:
    if len(grants) > MAX_GRANTS:
        raise S3Error(Code.MalformedACLError, f"An ACL can have up to {MAX_GRANTS} grants.")
    return grants


def _from_header_item(header: str, item: str, users: Users, owner: str) -> str:
    match = _GRANTEE.fullmatch(item.strip())
    if not match:
        raise invalid_argument(header, item, "Argument format not recognized")
    return _grantee(match[1], match[2], users, owner)


def _grantee(kind: str, value: str, users: Users, owner: str) -> str:
    match kind.lower():
        case "uri":
            if value not in _GROUPS:
                raise invalid_argument("Group/URI", value, "Invalid group uri")
            return _GROUPS[value]
        case "id":
            if value not in users and value != owner:
                raise invalid_argument("CanonicalUser/ID", value, "Invalid id")
            return f"user:{value}"
        case _:
            user = users.by_email(value)
            if user is None:
                raise S3Error(Code.UnresolvableGrantByEmailAddress, EmailAddress=value)
            return f"user:{user.name}"


def _grantee_xml(grantee: str) -> str:
    if grantee in _URIS:
        kind, content = "Group", xml.fields(URI=_URIS[grantee])
    else:
        name = grantee.removeprefix("user:")
        kind, content = "CanonicalUser", xml.fields(ID=name, DisplayName=name)
    return f'<Grantee xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="{kind}">{content}</Grantee>'
