"""A signature is good for what it covers, and for nothing more."""

import time

import pytest

from tests.support.api import aws_chunked, open_gateway, refused

pytestmark = pytest.mark.backends("embedded")
both_versions = pytest.mark.parametrize("version", ["s3v4", "s3"])


@both_versions
async def test_odd_keys_and_parameters(gateway, bucket, version):
    s3, key = gateway.client(signature_version=version), "a b+c/%2F/é&=?~*'"
    await s3.put_object(Bucket=bucket, Key=key, Body=b"data", Metadata={"a": "x  y", "a-b": "z"})
    assert await s3.read(bucket, key, ResponseContentDisposition='attachment; filename="a b"') == b"data"
    assert await s3.keys(bucket, Prefix="a b+c/%") == [key]


async def test_an_unsigned_amz_header_is_refused(gateway, s3, bucket):
    response = await gateway.request("PUT", f"/{bucket}/k", unsigned={"x-amz-acl": "public-read"})
    assert (response.error, response.texts("HeadersNotSigned")) == ((403, "AccessDenied"), ["x-amz-acl"])
    assert await s3.keys(bucket) == []


@both_versions
async def test_a_presigned_url_cannot_be_stretched(gateway, s3, bucket, version):
    await s3.put_object(Bucket=bucket, Key="private", Body=b"secret")
    presign = gateway.client(signature_version=version).sync.generate_presigned_url
    url = presign("put_object", {"Bucket": bucket, "Key": "k"})
    attempts = [
        ("PUT", url, {"x-amz-copy-source": f"{bucket}/private"}),
        ("PUT", f"{url}&x-amz-acl=public-read", {}),
        ("PUT", f"{url}&retention", {}),
        ("PUT", f"{url}&acl", {}),
        ("PUT", url.replace("/k?", "/private?"), {}),
        ("PUT", url.replace("Expires=", "Expires=1"), {}),
        ("DELETE", url, {}),
    ]
    for method, stretched, headers in attempts:
        assert (await gateway.fetch(method, stretched, headers=headers)).status == 403, stretched
    assert await s3.keys(bucket) == ["private"]
    assert (await gateway.fetch("PUT", url)).status == 200


async def test_a_presigned_url_carries_headers_in_its_query(gateway, s3, bucket):
    url = s3.sync.generate_presigned_url("put_object", {"Bucket": bucket, "Key": "k", "Metadata": {"a": "1", "b": "2"}})
    merged = url.replace("&x-amz-meta-b=2", "").replace("x-amz-meta-a=1", "x-amz-meta-a=1%0Ax-amz-meta-b:2")
    assert (await gateway.fetch("PUT", merged)).error == (400, "InvalidArgument")
    assert (await gateway.fetch("PUT", url)).status == 200
    assert (await s3.head_object(Bucket=bucket, Key="k"))["Metadata"] == {"a": "1", "b": "2"}


@both_versions
@pytest.mark.parametrize("skew", [-1000, 1000])
async def test_old_and_future_dates(backend, version, skew):
    async with open_gateway(backend, clock=lambda: time.time() + skew) as gateway:
        with refused("RequestTimeTooSkewed", 403):
            await gateway.client(signature_version=version).list_buckets()


@both_versions
async def test_urls_expire(backend, version):
    async with open_gateway(backend, clock=lambda: time.time() + 100) as gateway:
        presign = gateway.client(signature_version=version).sync.generate_presigned_url
        assert (await gateway.fetch("GET", presign("list_buckets", ExpiresIn=200))).status == 200
        assert (await gateway.fetch("GET", presign("list_buckets", ExpiresIn=90))).error == (403, "AccessDenied")


async def test_wrong_credentials_are_not_an_anonymous_call(gateway):
    target = f"/{await gateway.new_bucket({'x-amz-acl': 'public-read'})}"
    assert (await gateway.request("GET", target, user=None)).status == 200
    for header, code in {"Bearer x": "InvalidArgument", "AWS4-HMAC-SHA256 x": "AuthorizationHeaderMalformed"}.items():
        assert (await gateway.request("GET", target, headers={"Authorization": header}, user=None)).error == (400, code)
    assert (await gateway.request("GET", f"{target}?Signature=x")).error == (400, "InvalidArgument")
    assert (await gateway.request("GET", target, headers={"x-amz-security-token": "t"})).error == (400, "InvalidToken")


@pytest.mark.parametrize(
    ("body", "changes", "code"),
    [
        (aws_chunked([b"hello"]), {"x-amz-trailer": "x-amz-checksum-crc32"}, "MalformedTrailerError"),
        (aws_chunked([b"hello"], "x-amz-checksum-crc32:NhCmhg=="), {}, "MalformedTrailerError"),
        (aws_chunked([b"hell"]), {}, "IncompleteBody"),
        (aws_chunked([b"hello", b"!"]), {}, "IncompleteBody"),
        (aws_chunked([b"hello"])[:10], {}, "IncompleteBody"),
        (aws_chunked([b"hello"]), {"x-amz-decoded-content-length": 0}, "IncompleteBody"),
        (
            aws_chunked([b"hello"]),
            {"x-amz-content-sha256": "STREAMING-AWS4-HMAC-SHA256-PAYLOAD"},
            "SignatureDoesNotMatch",
        ),
        (aws_chunked([b"hello"]), {"x-amz-content-sha256": "STREAMING-NOVELTY"}, "InvalidArgument"),
    ],
)
async def test_a_body_must_be_what_its_head_announces(gateway, s3, bucket, body, changes, code):
    headers = {"x-amz-content-sha256": "STREAMING-UNSIGNED-PAYLOAD-TRAILER", "x-amz-decoded-content-length": 5}
    assert (await gateway.request("PUT", f"/{bucket}/k", body, headers | changes)).error[1] == code
    assert await s3.keys(bucket) == []
