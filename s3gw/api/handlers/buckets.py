"""Listing, creating and deleting buckets, and their plain settings."""

import re

from s3gw.api.access import acl, decision
from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.handlers.listings import from_token, to_token
from s3gw.api.handlers.tagging import TAGS
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import tags, xml
from s3gw.api.wire.dates import iso_date
from s3gw.api.wire.text import header_value
from s3gw.store import OBJECT_LOCK, VERSIONING, BucketExists, Json, is_valid_name

_UNNAMED_REGION = "us-east-1"
_AWS_REGION = re.compile(
    r"(af|ap|ca|cn|eu|eusc-de|il|me|mx|sa|us)(-gov|-iso[a-z]?)?-(central|east|west|(north|south)(east|west)?)-[0-9]"
)
_MAX_BUCKETS = 10_000
_MFA_DELETE = "mfa-delete"
"""The kind of setting. It can only be "Disabled", which AWS tells only of a bucket that was told so."""
_NAMESPACE = "x-amz-bucket-namespace"


def _arn(name: str) -> str:
    return f"arn:aws:s3:::{name}"


def _region(call: Call, location: str) -> str:
    """Clients build host names from it, so a placement's name will not do."""
    return location if _AWS_REGION.fullmatch(location) else call.options.region


async def list_buckets(call: Call) -> Reply:
    query = call.request.query
    limit = call.request.count("max-buckets", _MAX_BUCKETS)
    if not 1 <= limit <= _MAX_BUCKETS:
        raise invalid_argument("max-buckets", limit, f"max-buckets must be between 1 and {_MAX_BUCKETS}")
    after, prefix = from_token(query.get("continuation-token", "")), query.get("prefix", "")
    buckets = [
        bucket
        for bucket in await call.store.buckets.list(call.actor)
        if bucket.name > after
        and bucket.name.startswith(prefix)
        and query.get("bucket-region", "") in ("", _region(call, bucket.location))
    ]
    entries = (
        xml.tag(
            "Bucket",
            xml.fields(Name=name, CreationDate=iso_date(created * 1000)),
            xml.fields(BucketRegion=_region(call, location), BucketArn=_arn(name)),
        )
        for name, _, created, location in buckets[:limit]
    )
    token = to_token(buckets[limit - 1].name) if len(buckets) > limit else None
    paging = xml.fields(ContinuationToken=token, Prefix=query.get("prefix"))
    owner = xml.account("Owner", call.actor)
    return xml_reply(xml.document("ListAllMyBucketsResult", owner, xml.tag("Buckets", *entries), paging))


async def create_bucket(call: Call) -> Reply:
    name = call.request.bucket
    if not is_valid_name(name):
        raise S3Error(Code.InvalidBucketName, BucketName=name)
    settings = _initial_settings(call)
    location = ""
    if (data := await call.document()).strip():
        root = xml.parse(data, "CreateBucketConfiguration")
        if "Location" in root or "Bucket" in root:
            raise S3Error(
                Code.NotImplemented, "Location and Bucket ask for a directory bucket, which is not implemented."
            )
        location = (root.only("LocationConstraint", "Tags").get("LocationConstraint") or "").strip()
        if "Tags" in root:
            settings[TAGS] = tags.from_elements(root.child("Tags").only("Tag").all("Tag"), tags.MAX_BUCKET_TAGS) or None
    if location in (call.options.region, _UNNAMED_REGION):
        location = ""
    # Clients send the region that they are set to. Some sign this one request for us-east-1, or with version 2.
    is_region = location in (call.request.signed_for[0], "EU") or _AWS_REGION.fullmatch(location) is not None
    try:
        await call.store.buckets.create(name, call.actor, location, settings, is_region=is_region)
    except BucketExists as error:
        if error.owner != call.actor:
            raise
        # AWS answers 200 in this region alone, and resets the ACL. We answer 200 only if there is nothing to change.
        is_private = not acl.is_shared((await call.store.buckets.open(name)).settings.get(decision.ACL), call.actor)
        if settings or location or not is_private or call.options.region != _UNNAMED_REGION:
            raise S3Error(Code.BucketAlreadyOwnedByYou, BucketName=name) from None
    return Reply(headers={"Location": f"/{name}", "x-amz-bucket-arn": _arn(name)})


def _initial_settings(call: Call) -> dict[str, Json]:
    headers = call.request.headers
    if headers.get(_NAMESPACE, "global") != "global":
        raise S3Error(Code.NotImplemented, "All buckets share the global namespace.", Header=_NAMESPACE)
    settings: dict[str, Json] = {}
    if grants := acl.from_headers(headers, call.actor, call.actor, call.users):
        call.require_along("PutBucketAcl", call.new_bucket)
        settings[decision.ACL] = grants
    if (ownership := headers.get("x-amz-object-ownership")) is not None:
        if ownership not in decision.OWNERSHIPS:
            raise invalid_argument("x-amz-object-ownership", ownership, "Invalid x-amz-object-ownership header")
        if ownership == decision.OWNER_ENFORCED and acl.is_shared(grants, call.actor):
            raise S3Error(Code.InvalidBucketAclWithObjectOwnership)
        settings[decision.OWNERSHIP] = ownership
    if call.request.flag("x-amz-bucket-object-lock-enabled"):
        call.require_along("PutBucketObjectLockConfiguration", call.new_bucket)
        settings |= {OBJECT_LOCK: {}, VERSIONING: "Enabled"}
    return settings


async def head_bucket(call: Call) -> Reply:
    bucket = call.bucket
    return Reply(
        headers={
            "x-amz-bucket-region": header_value(_region(call, bucket.location)),
            "x-amz-bucket-arn": header_value(_arn(bucket.name)),
            "x-amz-access-point-alias": "false",
        }
    )


async def delete_bucket(call: Call) -> Reply:
    await call.store.buckets.delete(call.bucket)
    return Reply(204)


async def get_location(call: Call) -> Reply:
    location = call.bucket.location or call.options.region
    return xml_reply(xml.document("LocationConstraint", "" if location == _UNNAMED_REGION else xml.escape(location)))


async def get_versioning(call: Call) -> Reply:
    settings = call.bucket.settings
    content = xml.fields(Status=settings.versioning, MfaDelete=settings.get(_MFA_DELETE))
    return xml_reply(xml.document("VersioningConfiguration", content))


async def put_versioning(call: Call) -> Reply:
    root = xml.parse(await call.document(), "VersioningConfiguration").only("Status", "MfaDelete", "MFADelete")
    mfa = [root.choice(name, ("Enabled", "Disabled")) for name in ("MfaDelete", "MFADelete") if name in root]
    if "Enabled" in mfa:
        raise S3Error(Code.NotImplemented, "MfaDelete cannot be enabled: there are no MFA devices.")
    if "Status" not in root:
        raise S3Error(Code.IllegalVersioningConfigurationException, "The Versioning element must be specified")
    status = root.choice("Status", ("Enabled", "Suspended"))
    if status != "Enabled" and call.bucket.settings.object_lock is not None:
        message = "An Object Lock configuration is present on this bucket, so the versioning state cannot be changed."
        raise S3Error(Code.InvalidBucketState, message)
    if mfa and call.bucket.settings.get(_MFA_DELETE) is None:
        await call.configure(_MFA_DELETE, "Disabled")
    return await call.configure(VERSIONING, status)
