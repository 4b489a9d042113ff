"""Each place where a name or a value arrives, in each way that SDKs, browsers and proxies spell it."""

import json

import pytest

pytestmark = pytest.mark.backends("embedded")


@pytest.mark.parametrize(
    ("spelling", "key"),
    [
        ("{}%2Fa+b", "a b"),
        ("{}/a+b", "a b"),
        ("{}/a%20b", "a b"),
        ("{}/a b", "a b"),
        ("/{}/a%2Bb", "a+b"),
        ("%2F{}%2fa%2bb", "a+b"),
        ("{}/a+b?versionId=null", "a b"),
        ("{}/é/ü", "é/ü"),
        ("{}%2F%C3%A9%2F%c3%bc", "é/ü"),
        ("{}/a%3FversionId%3Dnull", "a?versionId=null"),
    ],
)
async def test_a_copy_source_names_one_key(gateway, s3, bucket, spelling, key):
    for each in ("a", "a b", "a+b", "é/ü", "a?versionId=null"):
        await s3.put_object(Bucket=bucket, Key=each, Body=each.encode())
    source = {"x-amz-copy-source": spelling.format(bucket)}
    assert (await gateway.request("PUT", f"/{bucket}/copy", headers=source)).status == 200
    assert await s3.read(bucket, "copy") == key.encode()


@pytest.mark.parametrize("spelling", ["{}/a+b", "{}/a%20b", "%2F{}%2Fa+b"])
async def test_a_policy_reads_a_copy_source_as_the_copy_does(gateway, s3, bucket, spelling):
    await s3.put_object(Bucket=bucket, Key="a b")
    deny = {"Effect": "Deny", "Principal": "*", "Action": "s3:PutObject", "Resource": "*"}
    deny["Condition"] = {"StringEquals": {"s3:x-amz-copy-source": f"{bucket}/a b"}}
    await s3.put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Statement": deny}))
    source = {"x-amz-copy-source": spelling.format(bucket)}
    assert (await gateway.request("PUT", f"/{bucket}/copy", headers=source)).error == (403, "AccessDenied")
