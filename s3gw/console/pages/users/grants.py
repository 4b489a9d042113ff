"""The policies of a user or a group. IAM's calls for the two differ only in that word."""

import asyncio
import json
from typing import Literal, NamedTuple
from urllib.parse import unquote

from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.console.client import Client, attempt
from s3gw.console.documents import Json, indented, record
from s3gw.console.visit import Handler, Visit
from s3gw.store import is_valid_name

_READ = [
    "s3:ListBucket*",
    "s3:GetObject*",
    "s3:GetBucketLocation",
    "s3:GetBucketVersioning",
    "s3:GetBucketPolicyStatus",
]
_WRITE = ["s3:PutObject", "s3:DeleteObject", "s3:*ObjectTagging", "s3:*MultipartUpload*"]
_LEVELS = {"read": _READ, "write": _READ + _WRITE}
_NAME_PREFIX = "bucket-"


def ready_made(bucket: str, level: str) -> Json:
    if not is_valid_name(bucket):
        raise S3Error(Code.InvalidBucketName)
    if level not in _LEVELS:
        raise S3Error(Code.InvalidArgument, "Choose read, or read and write.")
    resources = [f"arn:aws:s3:::{bucket}", f"arn:aws:s3:::{bucket}/*"]
    return {
        "Version": "2012-10-17",
        "Statement": [{"Effect": "Allow", "Action": _LEVELS[level], "Resource": resources}],
    }


class Inline(NamedTuple):
    name: str
    text: str
    bucket: str
    level: str
    """Empty unless the policy is a ready-made one, unchanged."""


class Holder(NamedTuple):
    api: Client
    kind: Literal["User", "Group"]
    name: str

    @property
    def parameter(self) -> dict[str, str]:
        return {f"{self.kind}Name": self.name}

    async def change(self, verb: str, **parameters: str) -> None:
        """Put, Delete, Attach or Detach a policy."""
        await self.api.iam(f"{verb}{self.kind}Policy", **self.parameter, **parameters)

    async def attached(self) -> list[dict[str, str]]:
        action = f"ListAttached{self.kind}Policies"
        return list(map(record, await self.api.iam_list(action, "AttachedPolicies", **self.parameter)))

    async def inline(self) -> list[Inline]:
        names = await self.api.iam_list(f"List{self.kind}Policies", "PolicyNames", **self.parameter)
        return await asyncio.gather(*(self._inline(name.text or "") for name in names))

    async def grant(self, bucket: str, level: str) -> None:
        document = json.dumps(ready_made(bucket, level))
        await self.change("Put", PolicyName=_NAME_PREFIX + bucket, PolicyDocument=document)

    async def strip(self) -> None:
        """IAM deletes nothing that still has policies."""
        for policy in await self.attached():
            await self.change("Detach", PolicyArn=policy["PolicyArn"])
        for inline in await self.inline():
            await self.change("Delete", PolicyName=inline.name)

    async def overview(self) -> Json:
        """What the page's part on permissions shows."""
        inline, attached, offered, buckets = await asyncio.gather(
            attempt(self.inline()),
            attempt(self.attached()),
            offers(self.api, "ListPolicies", "Policies"),
            bucket_names(self.api),
        )
        return {"inline": inline, "attached": attached, "offered_policies": offered, "bucket_names": buckets}

    async def _inline(self, name: str) -> Inline:
        policy = await self.api.iam(f"Get{self.kind}Policy", PolicyName=name, **self.parameter)
        text, bucket = unquote(policy.findtext("PolicyDocument", "")), name.removeprefix(_NAME_PREFIX)
        levels = [level for level in _LEVELS if is_valid_name(bucket) and json.loads(text) == ready_made(bucket, level)]
        return Inline(name, indented(text), bucket, levels[0] if levels else "")


async def offers(api: Client, action: str, name: str) -> list[dict[str, str]]:
    """What a field suggests. A caller who may not list them can still type one."""
    found = await attempt(api.iam_list(action, name))
    return [] if isinstance(found, S3Error) else list(map(record, found))


async def bucket_names(api: Client) -> list[str]:
    found = await attempt(api.read("ListBuckets", query={"max-buckets": "1000"}))
    return [] if isinstance(found, S3Error) else [name.text or "" for name in found.iterfind("Buckets/Bucket/Name")]


def actions(kind: Literal["User", "Group"]) -> dict[str, Handler]:
    def holder(visit: Visit) -> Holder:
        return Holder(visit.api, kind, visit.parameter("name"))

    async def grant(visit: Visit) -> Reply:
        await holder(visit).grant(bucket := visit.field("bucket").strip(), visit.field("level"))
        return visit.done(f"Access to {bucket} is granted.")

    async def put_inline(visit: Visit) -> Reply:
        name = visit.field("policy_name").strip()
        await holder(visit).change("Put", PolicyName=name, PolicyDocument=visit.document_text("policy"))
        return visit.done(f"Policy {name} is saved.")

    async def delete_inline(visit: Visit) -> Reply:
        await holder(visit).change("Delete", PolicyName=visit.field("policy_name"))
        return visit.done("The policy is removed.")

    async def attach(visit: Visit) -> Reply:
        await holder(visit).change("Attach", PolicyArn=visit.field("arn"))
        return visit.done("The policy is attached.")

    async def detach(visit: Visit) -> Reply:
        await holder(visit).change("Detach", PolicyArn=visit.field("arn"))
        return visit.done("The policy is detached.")

    return {"grant": grant, "inline": put_inline, "delete-inline": delete_inline, "attach": attach, "detach": detach}
