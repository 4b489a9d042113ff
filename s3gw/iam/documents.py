"""Policy documents: the built-in ones, their sizes, and their parsed forms."""

import json
from collections.abc import Iterable
from functools import lru_cache

from s3gw.api.access.identity_policy import IdentityPolicies, parse_identity_policy
from s3gw.api.access.policy import TrustPolicy
from s3gw.iam.entities import Account, Holder, ManagedPolicy

_PADDING = 4

statements_of = lru_cache(maxsize=16_384)(parse_identity_policy)
trust_policy_of = lru_cache(maxsize=1024)(TrustPolicy)


def _built_in(number: int, name: str, description: str, *actions: str) -> ManagedPolicy:
    text = json.dumps({"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": actions, "Resource": "*"}]})
    return ManagedPolicy(f"ANPA{number:016}", "aws", name, description=description, versions={"v1": (text, 0)})


BUILT_IN = {
    policy.arn: policy
    for policy in (
        _built_in(1, "AmazonS3FullAccess", "Everything in S3.", "s3:*"),
        _built_in(2, "AmazonS3ReadOnlyAccess", "Reading and listing in S3.", "s3:Get*", "s3:List*"),
        _built_in(3, "IAMReadOnlyAccess", "Reading and listing in IAM.", "iam:Get*", "iam:List*"),
        _built_in(4, "IAMFullAccess", "Everything in IAM.", "iam:*"),
        _built_in(5, "AdministratorAccess", "Everything.", "*"),
    )
}


def size_of(text: str) -> int:
    """White space does not count."""
    return sum(map(len, text.split()))


def trimmed(text: str) -> str:
    """A valid document as it is, unless it is mostly white space."""
    return text if len(text) <= _PADDING * size_of(text) else json.dumps(json.loads(text))


def find_policy(account: Account, arn: str) -> ManagedPolicy | None:
    return BUILT_IN.get(arn) or account.at(ManagedPolicy, arn)


def rules_of(account: Account, texts: Iterable[str], arns: Iterable[str]) -> IdentityPolicies:
    """A managed policy that is gone allows nothing."""
    managed = (policy.text for arn in arns if (policy := find_policy(account, arn)))
    return IdentityPolicies(map(statements_of, (*texts, *managed)))


def rules_held_by(account: Account, *holders: Holder) -> IdentityPolicies:
    texts = (text for holder in holders for text in holder.inline.values())
    return rules_of(account, texts, (arn for holder in holders for arn in holder.attached))
