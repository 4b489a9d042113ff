"""Whether a bucket is open to everyone, and the three levels that can be chosen without writing a policy."""

import json

from lxml import etree

from s3gw.api.access.policy import Policy
from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.api.wire import xml
from s3gw.console.client import Client, unless_absent
from s3gw.console.documents import Json
from s3gw.console.visit import Visit

_AGAINST_ACLS = frozenset({"BlockPublicAcls", "IgnorePublicAcls"})
_SWITCHES = _AGAINST_ACLS | {"BlockPublicPolicy", "RestrictPublicBuckets"}
_NOTICES = {
    "public": "The bucket is public.",
    "private": "The bucket is private.",
    "blocked": "Public access is blocked.",
}


async def is_public(api: Client, bucket: str) -> bool:
    """A caller who may not read the block is told of the grant alone."""
    if (await api.read("GetBucketPolicyStatus", bucket)).findtext("IsPublic") != "true":
        return False
    try:
        return not await is_blocked(api, bucket)
    except S3Error:
        return True


async def is_blocked(api: Client, bucket: str) -> bool:
    return await _block(api, bucket) == _SWITCHES


async def _block(api: Client, bucket: str) -> frozenset[str]:
    """The switches that are on."""
    block = await unless_absent(api.read("GetPublicAccessBlock", bucket))
    return frozenset(() if block is None else (switch.tag for switch in block if switch.text == "true"))


async def _put_block(api: Client, bucket: str, switches: frozenset[str]) -> None:
    body = xml.document("PublicAccessBlockConfiguration", xml.fields(**dict.fromkeys(switches, True)))
    await api.call("PutPublicAccessBlock", bucket, body=body)


async def policy_text(api: Client, bucket: str) -> str:
    answer = await unless_absent(api.call("GetBucketPolicy", bucket))
    return answer.reply.body.decode() if answer else ""


async def save_policy(visit: Visit) -> Reply:
    bucket = visit.parameter("bucket")
    if not visit.field("policy").strip():
        await visit.api.call("DeleteBucketPolicy", bucket)
        return visit.done("The policy is removed.")
    await visit.api.call("PutBucketPolicy", bucket, body=visit.document_text("policy").encode())
    return visit.done("The policy is saved.")


async def set_level(visit: Visit) -> Reply:
    api, bucket, level = visit.api, visit.parameter("bucket"), visit.field("level")
    if level not in _NOTICES:
        raise S3Error(Code.InvalidArgument, "Choose one of the three.")
    if level == "blocked":
        await _put_block(api, bucket, _SWITCHES)
        return visit.done(_NOTICES[level])

    text = await policy_text(api, bucket)
    policy: Json = json.loads(text) if text else {"Version": "2012-10-17", "Statement": []}
    statements = policy["Statement"] if isinstance(policy["Statement"], list) else [policy["Statement"]]
    if level == "public":
        if (block := await _block(api, bucket)) - _AGAINST_ACLS:
            await _put_block(api, bucket, block & _AGAINST_ACLS)
        if (download := _anyone_downloads(bucket)) not in statements:
            await _put_statements(api, bucket, policy, [*statements, download])
    else:
        kept = [each for each in statements if not Policy(json.dumps(policy | {"Statement": [each]})).is_public]
        if kept != statements:
            await _put_statements(api, bucket, policy, kept)
        await _drop_public_grants(api, bucket)
        if await is_blocked(api, bucket):
            await api.call("DeletePublicAccessBlock", bucket)
    return visit.done(_NOTICES[level])


def _anyone_downloads(bucket: str) -> Json:
    return {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": f"arn:aws:s3:::{bucket}/*"}


async def _put_statements(api: Client, bucket: str, policy: Json, statements: list[Json]) -> None:
    if statements:
        await api.call("PutBucketPolicy", bucket, body=json.dumps(policy | {"Statement": statements}).encode())
    else:
        await api.call("DeleteBucketPolicy", bucket)


async def _drop_public_grants(api: Client, bucket: str) -> None:
    acl = await api.read("GetBucketAcl", bucket)
    (grants,) = acl.findall("AccessControlList")
    if public := [grant for grant in grants if "/groups/global/" in grant.findtext("Grantee/URI", "")]:
        for grant in public:
            grants.remove(grant)
        await api.call("PutBucketAcl", bucket, body=etree.tostring(acl))
