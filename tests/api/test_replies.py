"""The edges of ranges and headers, regions, and what else AWS's replies carry."""

from email.message import Message
from unittest.mock import AsyncMock
from urllib.parse import quote

import pytest

from tests.support.api import open_gateway, refused
from tests.support.store import small_options

pytestmark = pytest.mark.backends("embedded")


@pytest.mark.parametrize(
    ("content", "header", "status", "content_range", "body"),
    [
        (b"", "bytes=-8", 200, None, b""),
        (b"", "bytes=0-", 416, "bytes */0", None),
        (b"", "bytes=0-0", 416, "bytes */0", None),
        (b"", "bytes=-0", 416, "bytes */0", None),
        (b"0123", "bytes=-0", 416, "bytes */4", None),
        (b"0123", "bytes=-8", 206, "bytes 0-3/4", b"0123"),
        (b"0123", "bytes=3-3", 206, "bytes 3-3/4", b"3"),
        (b"0123", f"bytes=2-{2**128}", 206, "bytes 2-3/4", b"23"),
        (b"0123", "Bytes=1-2", 206, "bytes 1-2/4", b"12"),
        (b"0123", "bytes= 1-2,", 206, "bytes 1-2/4", b"12"),
        (b"0123", "bytes=1-2,bytes=1-2", 206, "bytes 1-2/4", b"12"),
        (b"0123", "bytes=0-0,2-2", 200, None, b"0123"),
        (b"0123", "items=1-2", 200, None, b"0123"),
    ],
)
async def test_the_edges_of_a_range(gateway, bucket, content, header, status, content_range, body):
    await gateway.request("PUT", f"/{bucket}/k", content)
    for method in ("HEAD", "GET"):
        response = await gateway.request(method, f"/{bucket}/k", headers={"Range": header})
        assert (response.status, response.headers.get("Content-Range")) == (status, content_range)
    assert body is None or response.body == body


async def test_a_copy_of_a_range_is_not_taken_for_a_copy_of_the_whole(gateway, bucket):
    await gateway.request("PUT", f"/{bucket}/k", b"0123")
    headers = {"x-amz-copy-source": f"{bucket}/k", "x-amz-copy-source-range": "bytes=0-1"}
    assert (await gateway.request("PUT", f"/{bucket}/copy", headers=headers)).error == (400, "InvalidArgument")


@pytest.mark.parametrize("character", ["\u202f", "\xa0", "\u3000", "\u200c", "\u2028", "\x85", "\t", "é"], ids=ascii)
async def test_a_structured_header_comes_back_as_it_was_given(gateway, bucket, character):
    values = {"Content-Disposition": f'attachment; filename="a{character}b"', "Content-Type": f'a/b; c="{character}"'}
    await gateway.request("PUT", f"/{bucket}/plain")
    await gateway.request("PUT", f"/{bucket}/stored", headers=values)
    asked = "&".join(f"response-{name.lower()}={quote(value, safe='')}" for name, value in values.items())
    for target in ("stored", f"plain?{asked}"):
        headers = (await gateway.request("GET", f"/{bucket}/{target}")).headers
        assert {name: headers[name] for name in values} == values


async def test_a_control_character_changes_only_itself(gateway, bucket):
    await gateway.request("PUT", f"/{bucket}/k")
    asked = quote('attachment; filename="a\r\nSet-Cookie: b\0"', safe="")
    headers = (await gateway.request("GET", f"/{bucket}/k?response-content-disposition={asked}")).headers
    parsed = Message()
    parsed["Content-Disposition"] = headers["Content-Disposition"]
    assert (parsed.get_content_disposition(), parsed.get_filename()) == ("attachment", "a%0D%0ASet-Cookie: b%00")
    assert "Set-Cookie" not in headers


async def test_every_reply_has_both_ids_and_an_error_repeats_them(gateway, bucket):
    assert (await gateway.request("GET", f"/{bucket}")).headers["x-amz-id-2"]
    for response in (await gateway.request("GET", f"/{bucket}/absent"), await gateway.send(b"NONSENSE\r\n\r\n")):
        assert response.texts("HostId") == [response.headers["x-amz-id-2"]]
        assert response.texts("RequestId") == [response.headers["x-amz-request-id"]]


async def test_an_append_tells_the_size_also_when_it_creates_the_object(s3, bucket):
    for offset in (0, 3):
        assert (await s3.put_object(Bucket=bucket, Key="k", Body=b"abc", WriteOffsetBytes=offset))["Size"] == offset + 3
    assert "Size" not in await s3.put_object(Bucket=bucket, Key="k")


async def test_a_bucket_tells_its_arn(s3):
    replies = await s3.create_bucket(Bucket="named"), await s3.head_bucket(Bucket="named")
    assert {each["BucketArn"] for each in (*replies, *(await s3.list_buckets())["Buckets"])} == {"arn:aws:s3:::named"}


@pytest.mark.parametrize("location", ["page.html", "ftp://example.com/", "javascript:alert(1)", "/" + "a" * 2048])
async def test_a_malformed_redirect_is_refused(s3, bucket, location):
    await s3.put_object(Bucket=bucket, Key="k", WebsiteRedirectLocation="https://example.com/")
    at = {"Bucket": bucket, "Key": "other", "WebsiteRedirectLocation": location}
    for write in (
        s3.put_object(**at),
        s3.create_multipart_upload(**at),
        s3.copy_object(**at, CopySource=f"{bucket}/k"),
    ):
        with refused("InvalidRedirectLocation", 400):
            await write


@pytest.mark.parametrize(
    ("signed_for", "constraint", "region"),
    [
        ("eu-west-1", "eu-west-1", "eu-west-1"),
        ("us-east-1", "ap-southeast-7", "ap-southeast-7"),
        ("us-east-1", "EU", "us-east-1"),
        ("garage", "garage", "us-east-1"),
        ("eu-west-1", "cheap", "us-east-1"),
    ],
)
async def test_a_client_of_any_region_creates_a_bucket(backend, monkeypatch, signed_for, constraint, region):
    placements = {"": "REP 1 CBF 1", "cheap": "REP 1 CBF 2"}
    monkeypatch.setattr(backend, "create_container", create := AsyncMock(wraps=backend.create_container))
    async with open_gateway(backend, small_options(placements=placements)) as gateway:
        s3 = gateway.client(region=signed_for)
        await s3.create_bucket(Bucket="there", CreateBucketConfiguration={"LocationConstraint": constraint})
        assert (await s3.get_bucket_location(Bucket="there"))["LocationConstraint"] == constraint
        assert (await s3.head_bucket(Bucket="there"))["BucketRegion"] == region
        assert (await s3.list_buckets(BucketRegion=region))["Buckets"][-1]["Name"] == "there"
        assert create.call_args.args[2] == placements.get(constraint, placements[""])


@pytest.mark.parametrize("constraint", ["cheep", "eu-fats-1"])
async def test_a_mistyped_placement_is_refused_with_the_names_that_exist(backend, constraint):
    placements = dict.fromkeys(("", "eu-fast-1", "cheap"), "REP 1")
    async with open_gateway(backend, small_options(placements=placements)) as gateway:
        with refused("InvalidLocationConstraint", 400) as caught:
            await gateway.client().create_bucket(
                Bucket="there", CreateBucketConfiguration={"LocationConstraint": constraint}
            )
        caught.match("Placements: cheap, eu-fast-1.")
