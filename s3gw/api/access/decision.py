"""The one function that decides every request, and the bucket settings that it reads."""

from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

from s3gw.api.access import acl
from s3gw.api.access.actions import ACTIONS, Holder
from s3gw.api.access.facts import Facts
from s3gw.api.access.policy import RESOURCE_PREFIX, Grant, Policy, TrustPolicy
from s3gw.api.access.stored_policy import parse_stored
from s3gw.api.users import Principal, Verdict
from s3gw.store import Bucket, StoredObject

# Kinds of bucket setting.
ACL = "acl"
POLICY = "policy"
OWNERSHIP = "ownership"
PUBLIC_ACCESS_BLOCK = "public-access-block"

OWNER_ENFORCED = "BucketOwnerEnforced"
OWNER_PREFERRED = "BucketOwnerPreferred"
OWNERSHIPS = (OWNER_ENFORCED, OWNER_PREFERRED, "ObjectWriter")

# No policy can lock the owner's root out of mending it.
_POLICY_ACTIONS = ("GetBucketPolicy", "PutBucketPolicy", "DeleteBucketPolicy")


class Target(NamedTuple):
    """A bucket, or a key in it. The rest describes the object or upload at that key, if there is one."""

    bucket: Bucket
    key: str = ""
    owner: str | None = None
    acl: "acl.Acl | None" = None
    tags: Mapping[str, str] = MappingProxyType({})

    @property
    def arn(self) -> str:
        return f"{RESOURCE_PREFIX}{self.bucket.name}/{self.key}" if self.key else RESOURCE_PREFIX + self.bucket.name


class Resource(NamedTuple):
    """Something of an account that is not in a bucket: a user, a role, or a bucket yet to be made."""

    arn: str
    owner: str | None
    trust: TrustPolicy | None = None
    """If given, it alone says which accounts may act, the owner's too."""


def object_target(bucket: Bucket, stored: StoredObject) -> Target:
    owner = owner_of(bucket, stored.row.owner)
    return Target(bucket, stored.row.key, owner, stored.details.acl, stored.details.tags)


def acls_are_disabled(bucket: Bucket) -> bool:
    return bool(bucket.settings.get(OWNERSHIP) == OWNER_ENFORCED)


def owner_of(bucket: Bucket, recorded: str) -> str:
    """The owner of an object. Those that other tools wrote have none on record."""
    return bucket.owner if not recorded or acls_are_disabled(bucket) else recorded


def blocks(bucket: Bucket, switch: str) -> bool:
    """Whether a switch of the bucket's public access block is on."""
    return switch in (bucket.settings.get(PUBLIC_ACCESS_BLOCK) or ())


def policy_of(bucket: Bucket) -> Policy | None:
    return bucket.settings.parsed(POLICY, parse_stored)


def decide(
    user: str | None,
    name: str,
    target: Target | Resource | None,
    facts: Callable[[Any], Facts],
    principal: Principal | None = None,
) -> Verdict:
    """A Deny beats everything. Otherwise the resource must let the caller's account act, and the account the caller.

    `user` is the account's root. `facts` is given the target.
    """
    if target is None:
        is_open = user and ACTIONS[name].holder is Holder.ANY_USER
        target = Resource(f"{RESOURCE_PREFIX}*", user if is_open else None)
    if isinstance(target, Target):
        is_at_home = user == target.bucket.owner
        grant = _grant_in_bucket(user, name, target, facts, principal)
    else:
        is_at_home = user == target.owner
        grant = _grant_on(user, name, target, facts, principal)
    if grant is Grant.DENIED:
        return Verdict.DENY
    is_allowed = grant is not Grant.NONE
    if principal:
        # Only within its own account can a resource's policy stand in for the caller's own.
        arn, circumstances = target.arn, partial(facts, target)
        if principal.rules:
            if (verdict := principal.rules.verdict(name, arn, circumstances)) is Verdict.DENY:
                return verdict
            is_allowed &= verdict is Verdict.ALLOW or (is_at_home and grant > Grant.TO_ACCOUNT)
        for limit in principal.limits:
            if (verdict := limit.verdict(name, arn, circumstances)) is Verdict.DENY:
                return verdict
            is_allowed &= verdict is Verdict.ALLOW or (is_at_home and grant is Grant.TO_SESSION)
    return Verdict.ALLOW if is_allowed else Verdict.SILENT


def _grant_on(
    user: str | None, name: str, resource: Resource, facts: Callable[[Resource], Facts], principal: Principal | None
) -> Grant:
    if resource.trust is None:
        return Grant.TO_ACCOUNT if user and user == resource.owner else Grant.NONE
    known = facts(resource)
    grant = resource.trust.grant(user, name, resource.arn, known.values, known.is_settled, principal)
    # A web identity has no account, and is not among the everyone of a trust policy.
    return Grant.NONE if grant is Grant.TO_EVERYONE and user is None else grant


def _grant_in_bucket(
    user: str | None, name: str, target: Target, facts: Callable[[Target], Facts], principal: Principal | None
) -> Grant:
    """Ownership, the policy or an ACL must allow the action."""
    action, bucket = ACTIONS[name], target.bucket
    if action.holder is Holder.ANY_USER:
        return Grant.TO_ACCOUNT if user else Grant.NONE
    owns_bucket = user == bucket.owner
    if owns_bucket and name in _POLICY_ACTIONS and not (principal and principal.rules):
        return Grant.TO_ACCOUNT

    grant = Grant.NONE
    if policy := policy_of(bucket):
        resource = f"{bucket.name}/{target.key}" if target.key else bucket.name
        known = facts(target)
        grant = policy.grant(user, name, resource, known.values, known.is_settled, principal)
        if grant is Grant.DENIED:
            return grant
        if not owns_bucket and policy.is_public and blocks(bucket, "RestrictPublicBuckets"):
            grant = Grant.NONE

    owns_object = user is not None and user == target.owner
    is_of_object = action.holder is Holder.OBJECT_OWNER
    if is_of_object and target.owner != bucket.owner:
        grant = Grant.NONE
    if owns_object if is_of_object else owns_bucket or (owns_object and action.holder is Holder.EITHER_OWNER):
        grant = grant or Grant.TO_ACCOUNT
    if action.grant and (principal or not grant):
        grants = bucket.settings.get(ACL)
        grants = acl.with_inherited(target.acl, grants) if is_of_object else grants
        if grants and not acls_are_disabled(bucket):
            grant = max(grant, _grant_by_acl(grants, user, action.grant, bucket))
    return grant


def _grant_by_acl(grants: acl.Acl, user: str | None, permission: acl.Permission, bucket: Bucket) -> Grant:
    if not blocks(bucket, "IgnorePublicAcls") and acl.permits(grants, None, permission, ignore_public=False):
        return Grant.TO_EVERYONE
    is_permitted = acl.permits(grants, user, permission, ignore_public=blocks(bucket, "IgnorePublicAcls"))
    return Grant.TO_ACCOUNT if is_permitted else Grant.NONE
