"""Buckets, their listings and their settings."""

import pytest

from tests.support.api import open_gateway, refused
from tests.support.store import Client, small_options

only_http = pytest.mark.backends("embedded")


async def test_the_life_of_a_bucket(gateway, s3, alt):
    names = sorted([await gateway.new_bucket() for _ in range(2)])
    first = await s3.list_buckets(MaxBuckets=1)
    second = await s3.list_buckets(MaxBuckets=1, ContinuationToken=first["ContinuationToken"])
    assert [each["Name"] for each in first["Buckets"] + second["Buckets"]] == names
    assert "ContinuationToken" not in second
    assert (await alt.list_buckets())["Buckets"] == []

    await s3.put_object(Bucket=names[0], Key="k")
    with refused("BucketNotEmpty", 409):
        await s3.delete_bucket(Bucket=names[0])
    await s3.delete_bucket(Bucket=names[1])
    with refused("NoSuchBucket", 404):
        await s3.keys(names[1])
    with refused("InvalidBucketName", 400):
        await s3.create_bucket(Bucket="Capital")


@only_http
async def test_locations(backend):
    async with open_gateway(backend, small_options(placements={"one": "REP 1"}), region="home") as gateway:
        s3 = gateway.client()
        for location in ("one", "home"):
            await s3.create_bucket(Bucket=f"in-{location}", CreateBucketConfiguration={"LocationConstraint": location})
            assert (await s3.get_bucket_location(Bucket=f"in-{location}"))["LocationConstraint"] == location
        with refused("InvalidLocationConstraint", 400):
            await s3.create_bucket(Bucket="nowhere", CreateBucketConfiguration={"LocationConstraint": "nowhere"})


async def test_folders_count_as_entries_of_a_page(gateway, s3, bucket):
    for key in ("a/1", "a/2", "b", "c/1", "c/d/2"):
        await gateway.request("PUT", f"/{bucket}/{key}")
    first = await s3.list_objects(Bucket=bucket, Delimiter="/", MaxKeys=1)
    assert (first["CommonPrefixes"], first["NextMarker"]) == ([{"Prefix": "a/"}], "a/")
    rest = await s3.list_objects(Bucket=bucket, Delimiter="/", Marker="a/")
    assert ([each["Key"] for each in rest["Contents"]], rest["CommonPrefixes"]) == (["b"], [{"Prefix": "c/"}])
    inner = await s3.list_objects_v2(Bucket=bucket, Delimiter="/", Prefix="c/")
    assert (inner["KeyCount"], inner["CommonPrefixes"]) == (2, [{"Prefix": "c/d/"}])
    assert await s3.keys(bucket, StartAfter="b") == ["c/1", "c/d/2"]
    with refused("InvalidArgument", 400):
        await s3.keys(bucket, ContinuationToken="?")


async def test_tags(s3, bucket):
    tags = [{"Key": "a <b>", "Value": "é & ü"}, {"Key": "empty", "Value": ""}]
    await s3.put_bucket_tagging(Bucket=bucket, Tagging={"TagSet": tags})
    assert (await s3.get_bucket_tagging(Bucket=bucket))["TagSet"] == tags
    at = {"Bucket": bucket, "Key": "k"}
    etag = (await s3.put_object(**at, Body=b"data", Tagging="old=1"))["ETag"]
    await s3.put_object_tagging(**at, Tagging={"TagSet": tags})
    with refused("InvalidTag", 400):
        await s3.put_object_tagging(**at, Tagging={"TagSet": tags * 2})
    assert (await s3.get_object_tagging(**at))["TagSet"] == tags
    await s3.delete_object_tagging(**at)
    assert ((await s3.get_object_tagging(**at))["TagSet"], (await s3.head_object(**at))["ETag"]) == ([], etag)


@only_http
async def test_what_tools_probe_a_new_bucket_for(gateway, bucket):
    missing = {
        "cors": "NoSuchCORSConfiguration",
        "encryption": "ServerSideEncryptionConfigurationNotFoundError",
        "lifecycle": "NoSuchLifecycleConfiguration",
        "object-lock": "ObjectLockConfigurationNotFoundError",
        "ownershipControls": "OwnershipControlsNotFoundError",
        "policy": "NoSuchBucketPolicy",
        "publicAccessBlock": "NoSuchPublicAccessBlockConfiguration",
        "replication": "ReplicationConfigurationNotFoundError",
        "tagging": "NoSuchTagSet",
        "website": "NoSuchWebsiteConfiguration",
    }
    for subresource, code in missing.items():
        assert (await gateway.request("GET", f"/{bucket}?{subresource}")).error == (404, code)
    for subresource in ("accelerate", "acl", "location", "logging", "metrics", "notification", "requestPayment"):
        assert (await gateway.request("GET", f"/{bucket}?{subresource}")).status == 200


ROOTS = {
    "?acl": "AccessControlPolicy",
    "?cors": "CORSConfiguration",
    "?encryption": "ServerSideEncryptionConfiguration",
    "?lifecycle": "LifecycleConfiguration",
    "?object-lock": "ObjectLockConfiguration",
    "?ownershipControls": "OwnershipControls",
    "?policy": "Policy",
    "?publicAccessBlock": "PublicAccessBlockConfiguration",
    "?tagging": "Tagging",
    "?versioning": "VersioningConfiguration",
    "/k?acl": "AccessControlPolicy",
    "/k?legal-hold": "LegalHold",
    "/k?retention": "Retention",
    "/k?tagging": "Tagging",
}


@only_http
async def test_malformed_and_oversized_documents_change_nothing(gateway):
    bucket = await gateway.new_bucket({"x-amz-bucket-object-lock-enabled": "true"})
    await gateway.request("PUT", f"/{bucket}/k")
    before = await Client(gateway.store, bucket).stored_rows()
    for target, root in ROOTS.items():
        for document in ("", f"<{root}>", "<Other/>", f"<{root}><Novelty/></{root}>", f"<{root}/>".ljust(600_000)):
            response = await gateway.request("PUT", f"/{bucket}{target}", document.encode())
            assert response.status == 400, (target, document[:80])
    assert await Client(gateway.store, bucket).stored_rows() == before
