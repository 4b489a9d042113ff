"""Versioning, and what builds on it: object lock and lifecycle."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.api import refused

DAY = 24 * 3600


async def set_versioning(s3, bucket, status):
    await s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": status})


async def test_versions_markers_and_the_null_version(gateway, s3, bucket):
    at = {"Bucket": bucket, "Key": "k"}
    assert "VersionId" not in await s3.put_object(**at, Body=b"null")
    await set_versioning(s3, bucket, "Enabled")
    version = (await s3.put_object(**at, Body=b"one", Tagging="a=1"))["VersionId"]
    marker = (await s3.delete_object(**at))["VersionId"]
    for query, status in (("", 404), (f"?versionId={marker}", 405)):
        response = await gateway.request("GET", f"/{bucket}/k{query}")
        assert (response.status, response.headers["x-amz-delete-marker"]) == (status, "true")
    assert await s3.read(bucket, "k", VersionId="null") == b"null"
    assert (await s3.get_object_tagging(**at, VersionId=version))["TagSet"] == [{"Key": "a", "Value": "1"}]

    listed, query = [], ""
    for _ in range(3):
        page = await gateway.request("GET", f"/{bucket}?versions&max-keys=1{query}")
        listed += zip(page.texts("VersionId"), page.texts("IsLatest"), strict=True)
        query = f"&key-marker=k&version-id-marker={''.join(page.texts('NextVersionIdMarker'))}"
    assert (listed, page.texts("IsTruncated")) == ([(marker, "true"), (version, "false"), ("null", "false")], ["false"])

    assert (await s3.delete_object(**at, VersionId=marker))["DeleteMarker"]
    await set_versioning(s3, bucket, "Suspended")
    await s3.put_object(**at, Body=b"new null")
    assert [each["VersionId"] for each in (await s3.list_object_versions(Bucket=bucket))["Versions"]] == [
        "null",
        version,
    ]
    assert (await s3.copy_object(**at, CopySource=at | {"VersionId": version}))["CopySourceVersionId"] == version
    assert await s3.read(bucket, "k") == b"one"


@pytest.fixture
async def locking_bucket(gateway):
    return await gateway.new_bucket({"x-amz-bucket-object-lock-enabled": "true", "x-amz-grant-full-control": "id=alt"})


def in_days(days):
    return datetime.now(UTC).replace(microsecond=123_000) + timedelta(days=days)


async def test_governance_can_be_bypassed_and_a_hold_lifted(s3, alt, locking_bucket):
    at = {"Bucket": locking_bucket, "Key": "k"}
    rule = {"DefaultRetention": {"Mode": "GOVERNANCE", "Days": 1}}
    configuration = {"ObjectLockEnabled": "Enabled", "Rule": rule}
    await s3.put_object_lock_configuration(Bucket=locking_bucket, ObjectLockConfiguration=configuration)
    assert (await s3.get_object_lock_configuration(Bucket=locking_bucket))["ObjectLockConfiguration"] == configuration
    with refused("AccessDenied"):
        await alt.put_object(**at, ObjectLockMode="COMPLIANCE", ObjectLockRetainUntilDate=in_days(1))
    at["VersionId"] = (await s3.put_object(**at, ObjectLockLegalHoldStatus="ON"))["VersionId"]
    head = await s3.head_object(**at)
    assert (head["ObjectLockMode"], head["ObjectLockLegalHoldStatus"]) == ("GOVERNANCE", "ON")

    with refused("AccessDenied"):
        await s3.delete_object(**at, BypassGovernanceRetention=True)
    await s3.put_object_legal_hold(**at, LegalHold={"Status": "OFF"})
    policy = '{"Statement": {"Effect": "Allow", "Principal": "*", "Action": "s3:DeleteObjectVersion", "Resource": "*"}}'
    await s3.put_bucket_policy(Bucket=locking_bucket, Policy=policy)
    for client, bypass in ((s3, False), (alt, True)):
        with refused("AccessDenied"):
            await client.delete_object(**at, BypassGovernanceRetention=bypass)
    await s3.delete_object(**at, BypassGovernanceRetention=True)
    assert "Versions" not in await s3.list_object_versions(Bucket=locking_bucket)


async def test_compliance_can_only_be_extended(s3, locking_bucket):
    at = {"Bucket": locking_bucket, "Key": "k"}
    written = await s3.put_object(**at, ObjectLockMode="COMPLIANCE", ObjectLockRetainUntilDate=in_days(2))
    for mode, days in (("COMPLIANCE", 1), ("GOVERNANCE", 3)):
        with refused("AccessDenied"):
            retention = {"Mode": mode, "RetainUntilDate": in_days(days)}
            await s3.put_object_retention(**at, Retention=retention, BypassGovernanceRetention=True)
    longer = {"Mode": "COMPLIANCE", "RetainUntilDate": in_days(3)}
    await s3.put_object_retention(**at, Retention=longer)
    assert (await s3.get_object_retention(**at))["Retention"] == longer
    with refused("AccessDenied"):
        await s3.delete_object(**at, VersionId=written["VersionId"], BypassGovernanceRetention=True)
    with refused("InvalidBucketState", 409):
        await set_versioning(s3, locking_bucket, "Suspended")


@pytest.mark.backends("embedded")
async def test_a_lock_is_refused_where_it_would_not_hold(s3, bucket):
    with refused("InvalidRequest", 400):
        await s3.put_object(Bucket=bucket, Key="k", ObjectLockLegalHoldStatus="ON")
    with refused("InvalidBucketState", 409):
        await s3.put_object_lock_configuration(Bucket=bucket, ObjectLockConfiguration={"ObjectLockEnabled": "Enabled"})


async def test_lifecycle_rules_are_announced_and_carried_out(gateway, s3, bucket, clock):
    selected = {"And": {"Prefix": "logs/", "Tags": [{"Key": "a", "Value": "1"}], "ObjectSizeGreaterThan": 2}}
    rules = [
        {"ID": "old logs", "Filter": selected, "Expiration": {"Days": 1}},
        {"ID": "versions", "Filter": {}, "NoncurrentVersionExpiration": {"NoncurrentDays": 1}},
        {"ID": "markers", "Filter": {"Prefix": ""}, "Expiration": {"ExpiredObjectDeleteMarker": True}},
        {"ID": "uploads", "Prefix": "", "AbortIncompleteMultipartUpload": {"DaysAfterInitiation": 1}},
    ]
    rules = [rule | {"Status": "Enabled"} for rule in rules]
    rules.append(
        {"ID": "off", "Status": "Disabled", "Filter": {}, "Expiration": {"Date": datetime(2020, 1, 1, tzinfo=UTC)}}
    )
    await set_versioning(s3, bucket, "Enabled")
    await s3.put_bucket_lifecycle_configuration(Bucket=bucket, LifecycleConfiguration={"Rules": rules})
    assert (await s3.get_bucket_lifecycle_configuration(Bucket=bucket))["Rules"] == rules

    due = await s3.put_object(Bucket=bucket, Key="logs/due", Body=b"123", Tagging="a=1")
    assert due["Expiration"].endswith('00:00:00 GMT", rule-id="old%20logs"')
    assert "Expiration" not in await s3.put_object(Bucket=bucket, Key="logs/small", Body=b"12", Tagging="a=1")
    assert "Expiration" not in await s3.put_object(Bucket=bucket, Key="logs/untagged", Body=b"123")
    assert (await s3.create_multipart_upload(Bucket=bucket, Key="k"))["AbortRuleId"] == "uploads"

    for _ in range(3):  # The version expires, then it is removed, and then its marker.
        clock.advance(2 * DAY)
        await gateway.store.sweeper.sweep(bucket)
    assert (await gateway.request("GET", f"/{bucket}?versions")).texts("Key") == ["logs/small", "logs/untagged"]
    assert "Uploads" not in await s3.list_multipart_uploads(Bucket=bucket)
