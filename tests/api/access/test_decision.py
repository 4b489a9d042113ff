"""ACLs, policies, ownership and the public access block together, as callers meet them."""

import json
from ipaddress import ip_network

import pytest

from tests.support.api import open_gateway, refused

pytestmark = pytest.mark.backends("embedded")


def statement(action, resource="*", effect="Allow", principal="*", **condition):
    resource = resource if resource == "*" else f"arn:aws:s3:::{resource}"
    return {"Effect": effect, "Principal": {"AWS": principal}, "Action": f"s3:{action}", "Resource": resource} | (
        {"Condition": condition} if condition else {}
    )


async def put_policy(s3, bucket, *statements):
    await s3.put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": statements}))


async def statuses(gateway, method, target, headers=None):
    """For an anonymous caller, alt and tenant."""
    return [(await gateway.request(method, target, b"", headers, user)).status for user in (None, "alt", "tenant")]


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({}, [403, 403, 403]),
        ({"x-amz-acl": "public-read"}, [200, 200, 200]),
        ({"x-amz-acl": "authenticated-read"}, [403, 200, 200]),
        ({"x-amz-grant-read": 'id="alt"'}, [403, 200, 403]),
        ({"x-amz-grant-read": "emailAddress=tenant@example.com"}, [403, 403, 200]),
        ({"x-amz-grant-read-acp": "id=alt, id=tenant"}, [403, 403, 403]),
    ],
)
async def test_an_acl_governs_its_own_bucket_or_object(gateway, headers, expected):
    shared, private = await gateway.new_bucket(headers), await gateway.new_bucket()
    await gateway.request("PUT", f"/{shared}/k")
    await gateway.request("PUT", f"/{private}/k", headers=headers)
    assert await statuses(gateway, "GET", f"/{shared}") == await statuses(gateway, "GET", f"/{private}/k") == expected
    assert await statuses(gateway, "GET", f"/{shared}/k") == await statuses(gateway, "GET", f"/{private}") == [403] * 3
    assert await statuses(gateway, "PUT", f"/{shared}/new") == [403] * 3
    assert await statuses(gateway, "GET", f"/{shared}/absent") == [404 if each == 200 else 403 for each in expected]


async def test_an_acl_document_goes_in_and_comes_out(s3, alt, bucket):
    at = {"Bucket": bucket, "Key": "k"}
    await s3.put_object(**at, Body=b"data")
    grants = [{"Grantee": {"Type": "CanonicalUser", "ID": "alt", "DisplayName": "alt"}, "Permission": "READ"}]
    await s3.put_object_acl(**at, AccessControlPolicy={"Owner": {"ID": "main"}, "Grants": grants})
    assert (await s3.get_object_acl(**at))["Grants"] == grants
    assert await alt.read(bucket, "k") == b"data"
    with refused("AccessDenied"):
        await s3.put_object_acl(**at, AccessControlPolicy={"Owner": {"ID": "alt"}, "Grants": []})
    with refused("InvalidArgument"):
        await s3.put_object_acl(**at, GrantRead="id=nobody")
    await s3.put_object(**at)
    with refused("AccessDenied"):
        await alt.read(bucket, "k")


@pytest.mark.parametrize(
    ("ownership", "owners"),
    [
        ("ObjectWriter", ["alt", "alt"]),
        ("BucketOwnerPreferred", ["alt", "main"]),
        ("BucketOwnerEnforced", ["main"] * 2),
    ],
)
async def test_who_owns_what_another_user_writes(gateway, s3, alt, ownership, owners):
    bucket = await gateway.new_bucket({"x-amz-object-ownership": ownership})
    await put_policy(s3, bucket, statement("PutObject", principal="alt"), statement("GetObject", principal="tenant"))
    await alt.put_object(Bucket=bucket, Key="a")
    await alt.put_object(Bucket=bucket, Key="b", ACL="bucket-owner-full-control")
    assert [entry["Owner"]["ID"] for entry in (await s3.list_objects(Bucket=bucket))["Contents"]] == owners
    is_mains = owners[0] == "main"
    assert await statuses(gateway, "GET", f"/{bucket}/a") == ([403, 403, 200] if is_mains else [403, 200, 403])
    assert (await gateway.request("GET", f"/{bucket}/a")).status == (200 if is_mains else 403)
    await s3.delete_object(Bucket=bucket, Key="a")


async def test_enforced_ownership_turns_old_acls_off(gateway, s3, bucket):
    await s3.put_object(Bucket=bucket, Key="k", ACL="public-read")
    controls = {"Rules": [{"ObjectOwnership": "BucketOwnerEnforced"}]}
    await s3.put_bucket_ownership_controls(Bucket=bucket, OwnershipControls=controls)
    assert await statuses(gateway, "GET", f"/{bucket}/k") == [403] * 3
    with refused("AccessControlListNotSupported", 400):
        await s3.put_object(Bucket=bucket, Key="k", ACL="public-read")
    await s3.delete_bucket_ownership_controls(Bucket=bucket)
    assert await statuses(gateway, "GET", f"/{bucket}/k") == [200] * 3


async def test_the_public_access_block(gateway, s3, bucket):
    async def block(*switches):
        await s3.put_public_access_block(Bucket=bucket, PublicAccessBlockConfiguration=dict.fromkeys(switches, True))
        return [(await gateway.request("GET", f"/{bucket}/{key}", user=None)).status for key in ("acl", "policy")]

    await s3.put_object(Bucket=bucket, Key="acl", ACL="public-read")
    await s3.put_object(Bucket=bucket, Key="policy")
    await put_policy(s3, bucket, statement("GetObject", f"{bucket}/policy"))
    assert (await s3.get_bucket_policy_status(Bucket=bucket))["PolicyStatus"]["IsPublic"]
    assert await block("IgnorePublicAcls") == [403, 200]
    assert await block("RestrictPublicBuckets") == [200, 403]
    assert await block("BlockPublicAcls", "BlockPublicPolicy") == [200, 200]
    with refused("AccessDenied"):
        await s3.put_object(Bucket=bucket, Key="new", ACL="authenticated-read")
    with refused("AccessDenied"):
        await put_policy(s3, bucket, statement("GetObject"))
    await put_policy(s3, bucket, statement("GetObject", principal="alt"))


async def test_a_deny_binds_the_owner_who_can_still_lift_it(s3, bucket):
    await s3.put_object(Bucket=bucket, Key="k", ACL="public-read")
    await put_policy(s3, bucket, statement("*", effect="Deny"))
    with refused("AccessDenied"):
        await s3.read(bucket, "k")
    await s3.delete_bucket_policy(Bucket=bucket)
    assert await s3.read(bucket, "k") == b""
    with refused("MalformedPolicy"):
        await put_policy(s3, bucket, statement("GetObject", "another-bucket/*"))


async def test_a_copy_needs_its_source(gateway, s3, alt, bucket):
    await s3.put_object(Bucket=bucket, Key="private", Body=b"secret")
    await s3.put_object(Bucket=bucket, Key="shared", Body=b"data", GrantRead="id=alt")
    own = await gateway.new_bucket(user="alt")
    upload = {"Bucket": own, "Key": "k", "UploadId": (await alt.begin(own, "k", []))["UploadId"], "PartNumber": 1}
    for key in ("private", "absent"):
        with refused("AccessDenied"):
            await alt.copy_object(Bucket=own, Key="k", CopySource=f"{bucket}/{key}")
        with refused("AccessDenied"):
            await alt.upload_part_copy(**upload, CopySource=f"{bucket}/{key}")
    with refused("AccessDenied"):
        await alt.copy_object(Bucket=own, Key="k", CopySource=f"{bucket}/shared", ExpectedSourceBucketOwner="alt")
    await alt.copy_object(Bucket=own, Key="k", CopySource=f"{bucket}/shared", ExpectedSourceBucketOwner="main")
    assert await alt.read(own, "k") == b"data"
    with refused("AccessDenied"):
        await alt.read(own, "k", ExpectedBucketOwner="main")


async def test_each_key_of_a_batch_delete_is_decided_alone(s3, alt, bucket):
    for key in ("mine/a", "theirs/a"):
        await s3.put_object(Bucket=bucket, Key=key)
    await put_policy(s3, bucket, statement("DeleteObject", f"{bucket}/mine/*"))
    objects = [{"Key": "mine/a", "VersionId": "null"}, {"Key": "theirs/a"}, {"Key": "mine/a"}]
    reply = await alt.delete_objects(Bucket=bucket, Delete={"Objects": objects})
    assert [(error["Key"], error["Code"]) for error in reply["Errors"]] == [
        (o["Key"], "AccessDenied") for o in objects[:2]
    ]
    assert await s3.keys(bucket) == ["theirs/a"]


async def test_conditions_on_tags(gateway, s3, alt, bucket):
    await put_policy(
        s3,
        bucket,
        statement("GetObject", StringEquals={"s3:ExistingObjectTag/level": "open"}),
        statement("PutObjectTagging", StringEquals={"s3:RequestObjectTag/level": "closed"}),
    )
    await s3.put_object(Bucket=bucket, Key="k", Tagging="level=open")
    assert "TagCount" not in await alt.get_object(Bucket=bucket, Key="k")
    document = "<Tagging><TagSet><Tag><Key>level</Key><Value>{}</Value></Tag></TagSet></Tagging>"
    for level, status in (("other", 403), ("closed", 200)):
        body, decoy = document.format(level).encode(), {"x-amz-tagging": "level=closed"}
        assert (await gateway.request("PUT", f"/{bucket}/k?tagging", body, decoy, "alt")).status == status
    with refused("AccessDenied"):
        await alt.read(bucket, "k")


async def test_conditions_on_the_object_are_judged_when_its_upload_starts(gateway, s3, alt, bucket):
    await put_policy(
        s3,
        bucket,
        statement("PutObject", StringEquals={"s3:x-amz-acl": "bucket-owner-full-control"}),
        statement("PutObject", effect="Deny", Null={"s3:x-amz-server-side-encryption": True}),
        statement(
            "PutObject", effect="Deny", Null={"s3:if-none-match": True}, Bool={"s3:ObjectCreationOperation": True}
        ),
    )
    demanded = {"ACL": "bucket-owner-full-control", "ServerSideEncryption": "AES256"}
    for name in demanded:
        with refused("AccessDenied"):
            await alt.begin(bucket, "k", [], **{name: demanded[name]})
    upload = await alt.begin(bucket, "k", [b"data"], **demanded)
    part = f"/{bucket}/k?partNumber=2&uploadId={upload['UploadId']}"
    assert await statuses(gateway, "PUT", part) == [403, 200, 403]
    with refused("AccessDenied"):
        await alt.complete_multipart_upload(**upload)
    await alt.complete_multipart_upload(**upload, IfNoneMatch="*")
    assert await s3.read(bucket, "k") == b"data"


async def test_an_upload_belongs_to_its_initiator_and_the_bucket_owner(gateway, s3, alt):
    bucket = await gateway.new_bucket({"x-amz-grant-write": "id=alt, id=tenant"})
    target = f"/{bucket}/k?uploadId={(await alt.begin(bucket, 'k', [b'one']))['UploadId']}"
    assert await statuses(gateway, "GET", target) == [403, 200, 403]
    assert (await gateway.request("DELETE", target, user="tenant")).status == 403
    assert (await gateway.request("DELETE", target)).status == 204


@pytest.mark.parametrize(("proxies", "status"), [([], 403), ([ip_network("127.0.0.1")], 200)])
async def test_forwarded_headers_count_only_from_a_trusted_proxy(backend, proxies, status):
    async with open_gateway(backend, trusted_proxies=proxies) as gateway:
        bucket = await gateway.new_bucket()
        condition = {"IpAddress": {"aws:SourceIp": "192.0.2.0/24"}, "Bool": {"aws:SecureTransport": "true"}}
        await put_policy(gateway.client(), bucket, statement("ListBucket", **condition))

        async def listing(hops, scheme="https"):
            headers = {"X-Forwarded-For": hops, "X-Forwarded-Proto": scheme}
            return (await gateway.request("GET", f"/{bucket}", headers=headers, user=None)).status

        assert await listing("192.0.2.1") == status
        assert await listing("192.0.2.1, 198.51.100.1") == await listing("192.0.2.1", "http") == 403
