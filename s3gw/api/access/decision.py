"""The one function that decides every request, and the bucket settings that it reads."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from s3gw.api.access import acl
from s3gw.api.access.actions import ACTIONS, Holder
from s3gw.api.access.facts import Facts
from s3gw.api.access.policy import Policy, Verdict
from s3gw.store import Bucket, StoredObject

# Kinds of bucket setting.
ACL = "acl"
POLICY = "policy"
OWNERSHIP = "ownership"
PUBLIC_ACCESS_BLOCK = "public-access-block"

OWNER_ENFORCED = "BucketOwnerEnforced"
OWNER_PREFERRED = "BucketOwnerPreferred"
OWNERSHIPS = (OWNER_ENFORCED, OWNER_PREFERRED, "ObjectWriter")

# No policy can lock the owner out of mending it.
_POLICY_ACTIONS = ("GetBucketPolicy", "PutBucketPolicy", "DeleteBucketPolicy")


class Target(NamedTuple):
    """A bucket, or a key in it. The rest describes the object or upload at that key, if there is one."""

    bucket: Bucket
    key: str = ""
    owner: str | None = None
    acl: "acl.Acl | None" = None
    tags: Mapping[str, str] = MappingProxyType({})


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


def decide(user: str | None, name: str, target: Target | None, facts: Callable[[Target], Facts]) -> Verdict:
    """A Deny beats everything. Otherwise ownership, the policy or an ACL must allow the action."""
    action = ACTIONS[name]
    if action.holder is Holder.ANY_USER or target is None:
        return Verdict.ALLOW if user and action.holder is Holder.ANY_USER else Verdict.SILENT
    bucket = target.bucket
    owns_bucket = user == bucket.owner
    if owns_bucket and name in _POLICY_ACTIONS:
        return Verdict.ALLOW

    allowed_by_policy = False
    if policy := bucket.settings.parsed(POLICY, Policy):
        resource = f"{bucket.name}/{target.key}" if target.key else bucket.name
        known = facts(target)
        verdict = policy.verdict(user, name, resource, known.values, known.is_settled)
        if verdict is Verdict.DENY:
            return verdict
        is_restricted = policy.is_public and blocks(bucket, "RestrictPublicBuckets")
        allowed_by_policy = verdict is Verdict.ALLOW and not is_restricted

    owns_object = user is not None and user == target.owner
    if action.holder is Holder.OBJECT_OWNER:
        allowed = owns_object or (allowed_by_policy and target.owner == bucket.owner)
        grants = target.acl
    else:
        allowed = owns_bucket or allowed_by_policy or (owns_object and action.holder is Holder.EITHER_OWNER)
        grants = bucket.settings.get(ACL)
    if not allowed and action.grant and not acls_are_disabled(bucket):
        allowed = acl.permits(grants, user, action.grant, ignore_public=blocks(bucket, "IgnorePublicAcls"))
    return Verdict.ALLOW if allowed else Verdict.SILENT
