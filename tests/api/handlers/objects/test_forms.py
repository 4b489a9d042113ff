"""What a browser does: uploads from a form, and CORS."""

import pytest

from tests.support.api import form_data

pytestmark = pytest.mark.backends("embedded")


@pytest.fixture(params=["s3v4", "s3"])
def presign(request, gateway, bucket):
    def presign(fields=None, conditions=(), **arguments):
        conditions = [*conditions, *({name: value} for name, value in (fields or {}).items())]
        client = gateway.client(signature_version=request.param).sync
        return client.generate_presigned_post(bucket, "in/${filename}", fields, conditions, **arguments)["fields"]

    return presign


@pytest.fixture
def post(gateway, bucket):
    return lambda fields, data=b"data": gateway.request("POST", f"/{bucket}", *form_data(fields, data), user=None)


async def test_a_form_describes_the_object(s3, bucket, presign, post):
    tagging = "<Tagging><TagSet><Tag><Key>a</Key><Value>1</Value></Tag></TagSet></Tagging>"
    fields = {"Content-Type": "a/b", "x-amz-meta-m": "1", "tagging": tagging, "success_action_status": "201"}
    data = b"\r\n--the-boundar" * 30_000
    response = await post(presign(fields), data)
    assert (response.status, response.texts("Key")) == (201, ["in/file.txt"])
    got = await s3.get_object(Bucket=bucket, Key="in/file.txt")
    assert got.items() >= {"Body": data, "ContentType": "a/b", "Metadata": {"m": "1"}, "TagCount": 1}.items()


async def test_a_form_cannot_go_beyond_its_policy(gateway, s3, bucket, presign, post):
    conditions = [["content-length-range", 2, 5], ["starts-with", "$Content-Type", "image/"]]
    fields = presign(conditions=conditions) | {"Content-Type": "image/png"}
    for change in ({"key": "out/k"}, {"acl": "public-read"}, {"Content-Type": "image/png,text/html"}):
        assert (await post(fields | change)).error == (403, "AccessDenied"), change
    assert (await post(fields | {"policy": presign()["policy"]})).error == (403, "SignatureDoesNotMatch")
    assert (await post(presign(ExpiresIn=-1))).error == (403, "AccessDenied")
    assert (await post(fields, b"1")).error == (400, "EntityTooSmall")
    assert (await post(fields, b"123456")).error == (400, "EntityTooLarge")
    assert (await post(fields | {"x-ignore-a": "a" * 30_000})).error == (400, "MaxPostPreDataLengthExceeded")
    body, headers = form_data(fields, b"data")
    assert (await gateway.request("POST", f"/{bucket}", body[:-20], headers, None)).error == (
        400,
        "MalformedPOSTRequest",
    )
    other = await gateway.new_bucket()
    assert (await gateway.request("POST", f"/{other}", body, headers, None)).error == (403, "AccessDenied")
    assert await s3.keys(bucket) == []

    assert (
        await gateway.request("POST", f"/{bucket}", body, headers | {"x-amz-acl": "public-read"}, None)
    ).status == 204
    assert (await gateway.request("GET", f"/{bucket}/in/file.txt", user=None)).status == 403


async def test_cors(gateway, s3, bucket):
    async def preflight(origin="https://app.example.com", method="PUT", asked="X-Amz-Meta-A"):
        headers = {"Origin": origin, "Access-Control-Request-Method": method, "Access-Control-Request-Headers": asked}
        return await gateway.request("OPTIONS", f"/{bucket}/k", headers=headers, user=None)

    assert (await preflight()).error == (403, "AccessForbidden")
    rule = {
        "AllowedOrigins": ["https://*.example.com"],
        "AllowedMethods": ["PUT"],
        "AllowedHeaders": ["x-amz-*"],
        "ExposeHeaders": ["ETag"],
        "MaxAgeSeconds": 60,
    }
    await s3.put_bucket_cors(Bucket=bucket, CORSConfiguration={"CORSRules": [rule]})
    assert (await s3.get_bucket_cors(Bucket=bucket))["CORSRules"] == [rule]
    allowed = await preflight()
    assert [allowed.headers[f"Access-Control-{name}"] for name in ("Allow-Origin", "Allow-Headers", "Max-Age")] == [
        "https://app.example.com",
        "x-amz-meta-a",
        "60",
    ]
    for change in ({"origin": "https://example.com.evil.test"}, {"method": "DELETE"}, {"asked": "x-amz-a, cookie"}):
        assert (await preflight(**change)).status == 403

    for user, status in (("main", 200), (None, 403)):
        response = await gateway.request("PUT", f"/{bucket}/k", b"", {"Origin": "https://a.example.com"}, user)
        assert (response.status, response.headers["Access-Control-Expose-Headers"]) == (status, "ETag")
    stranger = await gateway.request("PUT", f"/{bucket}/k", headers={"Origin": "https://evil.test"})
    assert "Access-Control-Allow-Origin" not in stranger.headers
