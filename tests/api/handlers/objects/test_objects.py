"""Writing, reading, copying, patching and deleting objects."""

import random
from base64 import b64encode
from datetime import UTC, datetime
from email.header import decode_header
from hashlib import md5, sha1, sha256

import pytest

from tests.support.api import form_data, refused

DATA = random.Random(0).randbytes(300_000)
LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)
only_http = pytest.mark.backends("embedded")


@pytest.fixture
def at(bucket):
    return {"Bucket": bucket, "Key": "k"}


async def test_an_object_keeps_its_bytes_and_headers(s3, bucket, at):
    described = {
        "CacheControl": "no-cache",
        "ContentDisposition": "attachment",
        "ContentLanguage": "en",
        "ContentType": "text/plain; charset=utf-8",
        "Metadata": {"filepath": "/other", "s3gw-row": "marker", "empty": ""},
        "WebsiteRedirectLocation": "/elsewhere",
    }
    for data in (b"", b"small", DATA):
        await s3.put_object(**at, Body=data, **described)
        got = await s3.get_object(**at)
        assert got.items() >= (described | {"Body": data, "ETag": f'"{md5(data).hexdigest()}"'}).items()
    assert await s3.keys(bucket) == ["k"]
    assert await s3.read(bucket, "k", Range="bytes=100000-") == DATA[100_000:]
    assert (await s3.get_object(**at, ResponseContentType="a/b"))["ContentType"] == "a/b"
    await s3.delete_object(**at)
    with refused("NoSuchKey", 404):
        await s3.read(bucket, "k")


@only_http
async def test_preconditions_of_a_read(gateway, bucket):
    etag = (await gateway.request("PUT", f"/{bucket}/k", b"data")).headers["ETag"]
    past, future = "Sat, 01 Jan 2000 00:00:00 GMT", "Fri, 01 Jan 2100 00:00:00 GMT"
    for headers, status in [
        ({"If-Match": f'"other", {etag}', "If-Unmodified-Since": past}, 200),
        ({"If-Match": '"other"', "If-None-Match": etag}, 412),
        ({"If-Unmodified-Since": past}, 412),
        ({"If-None-Match": f"W/{etag}", "If-Modified-Since": past}, 304),
        ({"If-None-Match": '"other"', "If-Modified-Since": future}, 200),
        ({"If-Modified-Since": future}, 304),
        ({"If-Modified-Since": "nonsense", "If-Unmodified-Since": "nonsense"}, 200),
        ({"Range": "bytes=0-0", "If-Range": etag}, 206),
        ({"Range": "bytes=0-0", "If-Range": '"other"'}, 200),
    ]:
        for method in ("GET", "HEAD"):
            assert (await gateway.request(method, f"/{bucket}/k", headers=headers)).status == status, headers


async def test_every_kind_of_write_can_be_conditional(s3, bucket, at):
    await s3.put_object(Bucket=bucket, Key="source", Body=b"copied")

    async def complete(**condition):
        await s3.complete_multipart_upload(**await s3.begin(bucket, "k", [b"joined"]), **condition)

    writes = [
        (b"put", lambda **condition: s3.put_object(**at, Body=b"put", **condition)),
        (b"copied", lambda **condition: s3.copy_object(**at, CopySource=f"{bucket}/source", **condition)),
        (b"joined", complete),
    ]
    for data, write in writes:
        etag = (await s3.put_object(**at, Body=b"old", IfNoneMatch="*"))["ETag"]
        for condition in ({"IfNoneMatch": "*"}, {"IfMatch": '"other"'}):
            with refused("PreconditionFailed", 412):
                await write(**condition)
        await write(IfMatch=etag)
        with refused("PreconditionFailed", 412):
            await s3.delete_object(**at, IfMatch=etag)
        got = await s3.get_object(**at)
        assert got["Body"] == data
        await s3.delete_object(**at, IfMatch=got["ETag"])


@only_http
@pytest.mark.parametrize(
    ("algorithm", "digest"),
    [
        ("CRC32", bytes.fromhex("cbf43926")),
        ("CRC32C", bytes.fromhex("e3069283")),
        ("CRC64NVME", bytes.fromhex("ae8b14860a799888")),
        ("SHA1", sha1(b"123456789").digest()),
        ("SHA256", sha256(b"123456789").digest()),
    ],
)
async def test_checksums_are_checked_kept_and_returned(s3, at, algorithm, digest):
    checksum = {f"Checksum{algorithm}": b64encode(digest).decode()}
    with refused("BadDigest", 400):
        await s3.put_object(**at, Body=b"other", **checksum)
    with refused("InvalidRequest", 400):
        await s3.put_object(**at, Body=b"other", **dict.fromkeys(checksum, "AA=="))
    assert (await s3.put_object(**at, Body=b"123456789", **checksum)).items() >= checksum.items()
    assert (await s3.head_object(**at, ChecksumMode="ENABLED")).items() >= checksum.items()
    attributes = await s3.get_object_attributes(**at, ObjectAttributes=["Checksum", "ObjectSize"])
    assert (attributes["Checksum"], attributes["ObjectSize"]) == (checksum | {"ChecksumType": "FULL_OBJECT"}, 9)


async def test_a_copy_keeps_or_replaces_what_describes_the_object(s3, bucket, at):
    source = {"Bucket": bucket, "Key": "a b?versionId=+%"}
    await s3.put_object(**source, Body=DATA, ContentType="a/b", Metadata={"m": "1"}, Tagging="t=1", ACL="public-read")

    async def copy(**arguments):
        await s3.copy_object(
            **at, CopySource=source, Metadata={"m": "2"}, ContentType="c/d", Tagging="t=2", **arguments
        )
        got, tags = await s3.get_object(**at), (await s3.get_object_tagging(**at))["TagSet"]
        assert got["Body"] == DATA
        return got["ContentType"], got["Metadata"]["m"], tags[0]["Value"]

    assert await copy() == ("a/b", "1", "1")
    assert len((await s3.get_object_acl(**at))["Grants"]) == 1
    assert await copy(MetadataDirective="REPLACE") == ("c/d", "2", "1")
    assert await copy(TaggingDirective="REPLACE") == ("a/b", "1", "2")
    with refused("PreconditionFailed", 412):
        await copy(CopySourceIfUnmodifiedSince=LONG_AGO)
    with refused("InvalidRequest", 400):
        await s3.copy_object(**at, CopySource=at)


async def test_patch(gateway, s3, bucket, at):
    etag = (await s3.put_object(**at, Body=b"0123456789", Metadata={"m": "1"}))["ETag"]

    def patch(span, body, **headers):
        return gateway.request("PATCH", f"/{bucket}/k", body, {"Content-Range": f"bytes {span}/*", **headers})

    first = await patch("2-3", b"ab", **{"If-Match": etag})
    assert first.texts("ETag") == [(await s3.head_object(**at))["ETag"]]
    assert "-" in first.texts("ETag")[0]
    assert (await patch("8-", b"cd")).status == (await patch("9-11", b"efg")).status == 200
    assert (await patch("0-0", b"x", **{"If-Match": etag})).error == (412, "PreconditionFailed")
    assert (await patch("13-13", b"x")).error == (await patch("0-1", b"x")).error == (416, "InvalidRange")
    assert (await patch("0-0", b"x", **{"x-amz-checksum-crc32": "AAAAAA=="})).error == (400, "BadDigest")
    assert (await patch("nonsense", b"x")).error == (400, "InvalidArgument")
    got = await s3.get_object(**at)
    assert (got["Body"], got["Metadata"]) == (b"01ab4567cefg", {"m": "1"})


async def test_append(s3, bucket, at):
    with refused("NoSuchKey", 404):
        await s3.put_object(**at, Body=b"late", WriteOffsetBytes=3)
    await s3.put_object(**at, Body=b"one", WriteOffsetBytes=0)
    assert (await s3.put_object(**at, Body=DATA, WriteOffsetBytes=3))["Size"] == 3 + len(DATA)
    with refused("InvalidWriteOffset", 400):
        await s3.put_object(**at, Body=b"again", WriteOffsetBytes=3)
    with refused("InvalidRequest", 400):
        await s3.put_object(**at, Body=b"more", WriteOffsetBytes=3 + len(DATA), ServerSideEncryption="AES256")
    assert await s3.read(bucket, "k") == b"one" + DATA


async def test_batch_delete(s3, bucket):
    keys = ["a", " b ", "c\r\n<&>"]
    for key in (*keys, "b"):
        await s3.put_object(Bucket=bucket, Key=key)
    objects = [{"Key": key} for key in (*keys, "absent")]
    reply = await s3.delete_objects(Bucket=bucket, Delete={"Objects": [*objects, {"Key": "b", "ETag": '"other"'}]})
    assert (reply["Deleted"], reply["Errors"][0]["Code"]) == (objects, "PreconditionFailed")
    assert "Deleted" not in await s3.delete_objects(Bucket=bucket, Delete={"Objects": objects, "Quiet": True})
    with refused("MalformedXML", 400):
        await s3.delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": "b"}] * 1001})
    assert await s3.keys(bucket) == ["b"]


@only_http
async def test_a_key_cannot_leave_its_place_in_xml(gateway, s3, bucket):
    key = "</Key><Key>a&amp;]]>\r\n\"'"
    await s3.put_object(Bucket=bucket, Key=key)
    await s3.create_multipart_upload(Bucket=bucket, Key=key)
    for query in ("", "?list-type=2", "?versions", "?uploads"):
        assert (await gateway.request("GET", f"/{bucket}{query}")).texts("Key") == [key]
    assert (await gateway.request("GET", f"/{bucket}?delimiter=%3E")).texts("Prefix") == ["", "</Key>"]
    assert (await gateway.request("GET", f"/{bucket}/%3C%2FKey%3E%00")).texts("Key") == ["</Key>\ufffd"]


@only_http
async def test_no_text_can_leave_its_header(gateway):
    bucket = await gateway.new_bucket({"x-amz-acl": "public-read-write"})
    text = "a\r\nSet-Cookie: x"

    def post(fields):
        return gateway.request("POST", f"/{bucket}", *form_data({"key": "k"} | fields, b""), user=None)

    assert (
        (await post({"Content-Type": text})).error
        == (await post({"x-amz-meta-a: b": ""})).error
        == (400, "InvalidArgument")
    )
    redirected = await post({"x-amz-meta-a": text, "success_action_redirect": f"https://example.com/{text}"})
    got = await gateway.request("GET", f"/{bucket}/k?response-content-type=a%0D%0ASet-Cookie%3A%20x")
    deleted = await gateway.request("DELETE", f"/{bucket}/k?versionId=a%0D%0ASet-Cookie%3A%20x")
    assert [response.status for response in (redirected, got, deleted)] == [303, 200, 400]
    assert not any("Set-Cookie" in response.headers for response in (redirected, got, deleted))
    assert decode_header(got.headers["x-amz-meta-a"]) == [(text.encode(), "utf-8")]
