"""ACLs, bucket policies, ownership controls and the public access block."""

from s3gw.api.access import acl, decision
from s3gw.api.access.conditions import malformed
from s3gw.api.access.decision import Target, acls_are_disabled, blocks, owner_of, policy_of
from s3gw.api.access.policy import MAX_POLICY_BYTES, Policy
from s3gw.api.access.stored_policy import from_stored, to_stored
from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error
from s3gw.api.handlers.object_headers import version_header
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import xml

_SWITCHES = ("BlockPublicAcls", "IgnorePublicAcls", "BlockPublicPolicy", "RestrictPublicBuckets")


def new_object_access(call: Call) -> tuple[str, acl.Acl | None]:
    """The owner and the ACL of an object that the request creates."""
    bucket, headers, owner = call.bucket, call.request.headers, call.actor
    if acl.HEADERS.isdisjoint(headers):
        return owner_of(bucket, owner), None
    hands_over = headers.get(acl.CANNED_HEADER) == acl.OWNER_FULL_CONTROL
    # Tools send these two by habit, and they open the object to no one new.
    is_harmless = hands_over or headers.get(acl.CANNED_HEADER) == "private"
    call.require_along("PutObjectAcl", Target(bucket, call.request.key), is_harmless=is_harmless)
    if acls_are_disabled(bucket):
        grants = acl.from_headers(headers, owner, bucket.owner, call.users)
        if not hands_over and (owner != bucket.owner or acl.is_shared(grants, owner)):
            raise S3Error(Code.AccessControlListNotSupported)
        return bucket.owner, None
    if hands_over and bucket.settings.get(decision.OWNERSHIP) == decision.OWNER_PREFERRED:
        owner = bucket.owner
    return owner, _unless_blocked(call, acl.from_headers(headers, owner, bucket.owner, call.users))


async def get_bucket_acl(call: Call) -> Reply:
    return xml_reply(_acl_in_force(call, call.bucket.settings.get(decision.ACL), call.bucket.owner))


async def put_bucket_acl(call: Call) -> Reply:
    return await call.configure(decision.ACL, await _requested_acl(call, call.bucket.owner))


async def get_object_acl(call: Call) -> Reply:
    document = _acl_in_force(call, call.stored.details.acl, owner_of(call.bucket, call.stored.row.owner))
    return xml_reply(document, version_header(call.bucket, call.stored))


async def put_object_acl(call: Call) -> Reply:
    grants = await _requested_acl(call, owner_of(call.bucket, call.stored.row.owner))
    await call.store.notes.set_acl(call.bucket, call.stored, grants)
    return Reply(headers=version_header(call.bucket, call.stored))


def _acl_in_force(call: Call, grants: acl.Acl | None, owner: str) -> bytes:
    return acl.to_xml(None if acls_are_disabled(call.bucket) else grants, owner)


async def _requested_acl(call: Call, owner: str) -> acl.Acl | None:
    if acls_are_disabled(call.bucket):
        raise S3Error(Code.AccessControlListNotSupported)
    data = await call.document()
    if acl.HEADERS.isdisjoint(call.request.headers):
        if not data:
            raise S3Error(Code.MissingSecurityHeader, MissingHeaderName=acl.CANNED_HEADER)
        return _unless_blocked(call, acl.from_xml(data, owner, call.users))
    if data:
        raise S3Error(Code.UnexpectedContent)
    return _unless_blocked(call, acl.from_headers(call.request.headers, owner, call.bucket.owner, call.users))


def _unless_blocked(call: Call, grants: acl.Acl | None) -> acl.Acl | None:
    if acl.is_public(grants) and blocks(call.bucket, "BlockPublicAcls"):
        raise S3Error(Code.AccessDenied, "Public ACLs are prevented by the bucket's BlockPublicAcls setting.")
    return grants


async def get_policy(call: Call) -> Reply:
    text = from_stored(call.setting(decision.POLICY, Code.NoSuchBucketPolicy))
    return Reply(headers={"Content-Type": "application/json"}, body=text.encode())


async def put_policy(call: Call) -> Reply:
    data = await call.document()
    if len(data) > MAX_POLICY_BYTES:
        raise malformed(f"Policy exceeds the maximum allowed document size of {MAX_POLICY_BYTES} bytes.")
    try:
        text = data.decode()
    except UnicodeDecodeError:
        raise S3Error(Code.MalformedPolicy) from None
    policy = Policy(text)
    policy.check_is_about(call.bucket.name)
    if policy.is_public and blocks(call.bucket, "BlockPublicPolicy"):
        raise S3Error(Code.AccessDenied, "Public policies are prevented by the bucket's BlockPublicPolicy setting.")
    return await call.configure(decision.POLICY, to_stored(text, call.users), 204)


async def get_policy_status(call: Call) -> Reply:
    policy = policy_of(call.bucket)
    is_public = bool(policy and policy.is_public) or acl.is_public(call.bucket.settings.get(decision.ACL))
    return xml_reply(xml.document("PolicyStatus", xml.fields(IsPublic=is_public)))


async def get_ownership(call: Call) -> Reply:
    ownership = call.setting(decision.OWNERSHIP, Code.OwnershipControlsNotFoundError)
    return xml_reply(xml.document("OwnershipControls", xml.tag("Rule", xml.fields(ObjectOwnership=ownership))))


async def put_ownership(call: Call) -> Reply:
    rule = xml.parse(await call.document(), "OwnershipControls").only("Rule").child("Rule")
    ownership = rule.only("ObjectOwnership").choice("ObjectOwnership", decision.OWNERSHIPS)
    bucket = call.bucket
    if ownership == decision.OWNER_ENFORCED and acl.is_shared(bucket.settings.get(decision.ACL), bucket.owner):
        raise S3Error(Code.InvalidBucketAclWithObjectOwnership)
    return await call.configure(decision.OWNERSHIP, ownership)


async def get_public_access_block(call: Call) -> Reply:
    active = call.setting(decision.PUBLIC_ACCESS_BLOCK, Code.NoSuchPublicAccessBlockConfiguration)
    switches = xml.fields(**{name: name in active for name in _SWITCHES})
    return xml_reply(xml.document("PublicAccessBlockConfiguration", switches))


async def put_public_access_block(call: Call) -> Reply:
    root = xml.parse(await call.document(), "PublicAccessBlockConfiguration").only(*_SWITCHES)
    return await call.configure(decision.PUBLIC_ACCESS_BLOCK, [name for name in _SWITCHES if root.flag(name)])
