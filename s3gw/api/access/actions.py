"""The actions of the policy language, and who besides a policy can allow each."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from s3gw.api.access.acl import Permission
from s3gw.api.access.patterns import Pattern
from s3gw.api.errors import Code, S3Error

_ACTION = re.compile(r"\*|[\w*?-]+:[\w*?-]+", re.ASCII)


class Holder(Enum):
    """Who may act without any grant."""

    ANY_USER = auto()
    BUCKET_OWNER = auto()
    """Grants come from the bucket's ACL."""
    OBJECT_OWNER = auto()
    """Grants come from the object's ACL, and from the policy only if the bucket's owner owns the object."""
    EITHER_OWNER = auto()


class Action(NamedTuple):
    name: str
    holder: Holder = Holder.BUCKET_OWNER
    grant: Permission | None = None
    """The ACL permission that allows it."""


_SPECIAL = (
    Action("ListAllMyBuckets", Holder.ANY_USER),
    Action("CreateBucket", Holder.ANY_USER),
    Action("ListBucket", grant=Permission.READ),
    Action("ListBucketVersions", grant=Permission.READ),
    Action("ListBucketMultipartUploads", grant=Permission.READ),
    Action("GetBucketAcl", grant=Permission.READ_ACP),
    Action("PutBucketAcl", grant=Permission.WRITE_ACP),
    Action("PutObject", grant=Permission.WRITE),
    Action("DeleteObject", grant=Permission.WRITE),
    # The owner of an upload is its initiator.
    Action("AbortMultipartUpload", Holder.EITHER_OWNER),
    Action("ListMultipartUploadParts", Holder.EITHER_OWNER),
    *(
        action
        for noun in ("Object", "ObjectVersion")
        for action in (
            Action(f"Get{noun}", Holder.OBJECT_OWNER, Permission.READ),
            Action(f"Get{noun}Attributes", Holder.OBJECT_OWNER, Permission.READ),
            Action(f"Get{noun}Acl", Holder.OBJECT_OWNER, Permission.READ_ACP),
            Action(f"Put{noun}Acl", Holder.OBJECT_OWNER, Permission.WRITE_ACP),
            *(Action(f"{verb}{noun}Tagging", Holder.EITHER_OWNER) for verb in ("Get", "Put", "Delete")),
        )
    ),
)

# Some of these belong to features that are not built. Policies that are written for AWS name them all the same.
_SETTINGS = (
    "AccelerateConfiguration",
    "AnalyticsConfiguration",
    "BucketCORS",
    "BucketLogging",
    "BucketNotification",
    "BucketObjectLockConfiguration",
    "BucketOwnershipControls",
    "BucketPolicy",
    "BucketPublicAccessBlock",
    "BucketRequestPayment",
    "BucketTagging",
    "BucketVersioning",
    "BucketWebsite",
    "EncryptionConfiguration",
    "IntelligentTieringConfiguration",
    "InventoryConfiguration",
    "LifecycleConfiguration",
    "MetricsConfiguration",
    "ObjectLegalHold",
    "ObjectRetention",
    "ReplicationConfiguration",
)
_OWNER_ONLY = (
    *(verb + setting for setting in _SETTINGS for verb in ("Get", "Put")),
    "BypassGovernanceRetention",
    "DeleteBucket",
    "DeleteBucketPolicy",
    "DeleteBucketWebsite",
    "DeleteObjectVersion",
    "GetBucketLocation",
    "GetBucketPolicyStatus",
    "GetObjectTorrent",
    "RestoreObject",
)

LATER_ACTIONS = frozenset(
    {
        "GetBucketAbac",
        "GetObjectVersionForReplication",
        "GetObjectVersionTorrent",
        "ListTagsForResource",
        "ObjectOwnerOverrideToBucketOwner",
        "PutBucketAbac",
        "ReplicateDelete",
        "ReplicateObject",
        "ReplicateTags",
        "TagResource",
        "UntagResource",
    }
)
"""The owner's too. The first release does not know them, so every new action goes here: see `stored_policy`."""

ACTIONS = {action.name: action for action in (*_SPECIAL, *map(Action, (*_OWNER_ONLY, *sorted(LATER_ACTIONS))))}


class ActionPatterns:
    """The actions that a statement names, of any service. Those of S3 are asked for without their prefix."""

    def __init__(self, texts: Sequence[str], negated: bool) -> None:
        for text in texts:
            if not _ACTION.fullmatch(text):
                raise S3Error(Code.MalformedPolicy, f"Action {text} must start with a service, as s3:GetObject does")
        self._patterns = [Pattern(text.lower()) for text in texts]
        self._negated = negated

    def __contains__(self, action: object) -> bool:
        name = (f"s3:{action}" if action in ACTIONS else str(action)).lower()
        return any(pattern.matches(name) for pattern in self._patterns) != self._negated


def for_version(name: str, version_id: str | None) -> str:
    """The action that takes the place of `name` when a request names a version."""
    if version_id is None:
        return name
    versioned = name.replace("Object", "ObjectVersion")
    return versioned if versioned in ACTIONS else name
