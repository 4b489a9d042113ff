"""Ways in which real clients have broken against other S3 servers. Each test names a client that reported it."""

import asyncio
import zlib
from base64 import b64encode
from email.utils import parsedate_to_datetime
from hashlib import md5

import pytest

from s3gw.store.model import Details
from tests.support.api import USERS, Signer, aws_chunked, open_gateway, refused
from tests.support.gateway import make_certificate
from tests.support.store import small_options

MIB = 1 << 20
only_http = pytest.mark.backends("embedded")


def crc32(data):
    return b64encode(zlib.crc32(data).to_bytes(4)).decode()


def streaming(form, size, trailer=True, **more):
    headers = {"x-amz-content-sha256": f"STREAMING-{form}", "x-amz-decoded-content-length": size}
    return headers | ({"x-amz-trailer": "x-amz-checksum-crc32"} if trailer else {}) | more


async def test_boto3_sends_a_checksum_in_a_trailer(gateway, s3, bucket):
    headers = streaming("UNSIGNED-PAYLOAD-TRAILER", 5)
    good = aws_chunked([b"hello"], f"x-amz-checksum-crc32:{crc32(b'hello')}")
    assert (await gateway.request("PUT", f"/{bucket}/k", good, headers)).status == 200
    bad = aws_chunked([b"other"], f"x-amz-checksum-crc32:{crc32(b'hello')}")
    assert (await gateway.request("PUT", f"/{bucket}/k", bad, headers)).error == (400, "BadDigest")
    assert await s3.read(bucket, "k") == b"hello"


async def test_aws_cli_streams_without_a_content_length(gateway, s3, bucket):
    framed = aws_chunked([b"hello"], f"x-amz-checksum-crc32:{crc32(b'hello')}")
    headers = streaming("UNSIGNED-PAYLOAD-TRAILER", 5, **{"Content-Length": None, "Transfer-Encoding": "chunked"})
    body = b"%x\r\n%s\r\n0\r\n\r\n" % (len(framed), framed)
    assert (await gateway.request("PUT", f"/{bucket}/k", body, headers)).status == 200
    assert await s3.read(bucket, "k") == b"hello"


@only_http
async def test_boto3_over_tls_adds_aws_chunked_to_the_content_encoding(backend, tmp_path):
    async with open_gateway(backend, certificate=make_certificate(tmp_path)) as gateway:
        s3, bucket, sent = gateway.client(), await gateway.new_bucket(), []
        s3.sync.meta.events.register("before-send.s3.PutObject", lambda request, **_: sent.append(request.headers))
        await s3.put_object(Bucket=bucket, Key="zipped", Body=b"data", ContentEncoding="gzip")
        await s3.put_object(Bucket=bucket, Key="plain", Body=b"data")
        assert [headers["Content-Encoding"] for headers in sent] == [b"gzip,aws-chunked", b"aws-chunked"]
        assert (await s3.head_object(Bucket=bucket, Key="zipped"))["ContentEncoding"] == "gzip"
        assert "ContentEncoding" not in await s3.head_object(Bucket=bucket, Key="plain")
        assert await s3.read(bucket, "plain") == b"data"


@pytest.mark.parametrize("trailer", [True, False], ids=["java-v2", "java-v1"])
async def test_java_signs_each_chunk(gateway, s3, bucket, trailer):
    chunks = [b"a" * 131_072, b"b" * 131_072, b"c"]
    data = b"".join(chunks)
    line = f"x-amz-checksum-crc32:{crc32(data)}" if trailer else None
    headers = streaming("AWS4-HMAC-SHA256-PAYLOAD" + "-TRAILER" * trailer, len(data), trailer)
    sizing, signer = Signer(USERS["main"]), Signer(USERS["main"])
    gateway.head("PUT", "/", user=sizing)
    head = gateway.head("PUT", f"/{bucket}/k", aws_chunked(chunks, line, sizing), headers, signer)
    body = aws_chunked(chunks, line, signer)

    changed = body.replace(b"bbbb", b"bbbB", 1)
    assert (await gateway.send(head + changed)).error == (403, "SignatureDoesNotMatch")
    assert await s3.keys(bucket) == []
    assert (await gateway.send(head + body)).status == 200
    assert await s3.read(bucket, "k") == data


@only_http
@pytest.mark.parametrize(
    ("method", "subresource", "document"),
    [
        ("POST", "delete", b"<Delete><Object><Key>k</Key></Object></Delete>"),
        ("PUT", "versioning", b"<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>"),
    ],
)
async def test_dotnet_gives_a_document_a_crc_in_place_of_an_md5(gateway, bucket, method, subresource, document):
    async def send(headers):
        return (await gateway.request(method, f"/{bucket}?{subresource}", document, headers)).error

    assert await send({"x-amz-checksum-crc32": crc32(b"other")}) == (400, "BadDigest")
    assert await send({"Content-MD5": b64encode(md5(b"other").digest()).decode()}) == (400, "BadDigest")
    assert await send({"x-amz-checksum-crc32": crc32(document)}) == (200, None)
    assert await send({"Content-MD5": b64encode(md5(document).digest()).decode()}) == (200, None)


async def test_boto3_checks_a_range_against_any_checksum_that_it_is_given(s3, bucket):
    await s3.put_object(Bucket=bucket, Key="k", Body=b"0123456789")
    part = await s3.get_object(Bucket=bucket, Key="k", Range="bytes=2-3", ChecksumMode="ENABLED")
    assert (part["Body"], part.get("ChecksumCRC32")) == (b"23", None)
    whole = await s3.get_object(Bucket=bucket, Key="k", ChecksumMode="ENABLED")
    assert whole["ChecksumCRC32"] == crc32(b"0123456789")


@only_http
@pytest.mark.parametrize(("signed_for", "error"), [(b"", None), (b"body", None), (b"other", "BadDigest")])
async def test_javascript_presigns_with_the_checksum_of_an_empty_body(gateway, bucket, signed_for, error):
    s3 = gateway.client(signature_version="s3v4").sync

    def add_checksum(request, **_):
        request.params["x-amz-checksum-crc32"] = crc32(signed_for)

    s3.meta.events.register("before-sign.s3.PutObject", add_checksum)
    url = s3.generate_presigned_url("put_object", {"Bucket": bucket, "Key": "k"})
    assert "x-amz-checksum-crc32=" in url
    assert (await gateway.fetch("PUT", url, b"body")).error[1] == error


@only_http
async def test_boto3_waits_for_100_continue_even_with_an_empty_body(gateway, bucket):
    async with gateway.connect() as connection:
        for body in (b"", b"second"):
            connection.send(gateway.head("PUT", f"/{bucket}/k", body, unsigned={"Expect": "100-continue"}))
            assert (await connection.response()).status == 100
            connection.send(body)
            assert (await connection.response()).status == 200


@only_http
async def test_rclone_signs_accept_encoding_which_a_proxy_rewrites(gateway):
    head = gateway.head("GET", "/", headers={"Accept-Encoding": "identity"})
    assert (await gateway.send(head)).status == 200
    assert (await gateway.send(head.replace(b"identity", b"gzip"))).error == (403, "SignatureDoesNotMatch")


@only_http
async def test_boto3_presigns_with_version_2_by_default(gateway, s3, bucket):
    put, get = (
        s3.sync.generate_presigned_url(name, {"Bucket": bucket, "Key": "a b+c"})
        for name in ("put_object", "get_object")
    )
    assert "AWSAccessKeyId=" in get
    assert (await gateway.fetch("PUT", put, b"data")).status == 200
    assert (await gateway.fetch("GET", get)).body == b"data"


@only_http
async def test_javascript_adds_x_id(gateway, bucket):
    assert (await gateway.request("GET", "/?x-id=ListBuckets")).texts("Name") == [bucket]
    assert (await gateway.request("PUT", f"/{bucket}/k?x-id=PutObject", b"data")).status == 200
    head = gateway.head("GET", "/?x-id=ListBuckets").replace(b"ListBuckets", b"Other")
    assert (await gateway.send(head)).error == (403, "SignatureDoesNotMatch")


async def test_rclone_creates_its_own_bucket_again(backend, s3, alt, bucket):
    await s3.put_object(Bucket=bucket, Key="k")
    await s3.create_bucket(Bucket=bucket, ACL="private")
    assert await s3.keys(bucket) == ["k"]
    with refused("BucketAlreadyExists", 409):
        await alt.create_bucket(Bucket=bucket)
    await s3.put_bucket_acl(Bucket=bucket, ACL="public-read")
    with refused("BucketAlreadyOwnedByYou", 409):
        await s3.create_bucket(Bucket=bucket, ACL="private")
    async with open_gateway(backend, region="eu-west-1") as elsewhere:
        assert (await elsewhere.request("PUT", f"/{bucket}")).error == (409, "BucketAlreadyOwnedByYou")


@only_http
async def test_cyberduck_asks_a_plain_bucket_about_versioning(gateway, bucket):
    response = await gateway.request("GET", f"/{bucket}?versioning")
    assert (response.status, response.texts("VersioningConfiguration"), response.texts("Status")) == (200, [""], [])


@only_http
async def test_aws_cli_asks_for_url_encoded_keys(gateway, s3, bucket):
    for key in ("a/b", "a b", "a+b"):
        await s3.put_object(Bucket=bucket, Key=key)
    for query in ("", "&list-type=2", "&versions"):
        response = await gateway.request("GET", f"/{bucket}?encoding-type=url{query}")
        assert (response.texts("Key"), response.texts("EncodingType")) == (["a%20b", "a%2Bb", "a/b"], ["url"])


async def test_aws_cli_sync_relies_on_byte_order_across_pages(s3, bucket):
    keys = ["obj+", "obj/", "obj1", "obj\uff5e", "obj\U0001f600"]
    for key in reversed(keys):
        await s3.put_object(Bucket=bucket, Key=key)
    listed, token = [], {}
    while token is not None:
        page = await s3.list_objects_v2(Bucket=bucket, MaxKeys=2, **token)
        listed += [entry["Key"] for entry in page["Contents"]]
        token = {"ContinuationToken": page["NextContinuationToken"]} if page["IsTruncated"] else None
    assert listed == keys


async def test_docker_registry_lists_what_it_has_just_written(s3, bucket):
    for key in ("k1", "k2"):
        assert await s3.keys(bucket, Prefix=key) == []
        await s3.put_object(Bucket=bucket, Key=key)
        assert await s3.keys(bucket, Prefix=key) == [key]


async def test_rclone_and_s3cmd_read_md5s_from_multipart_etags(s3, bucket):
    upload = await s3.begin(bucket, "k", [b"one", b"two"], Metadata={"mtime": "1"})
    assert upload["MultipartUpload"]["Parts"][0]["ETag"] == f'"{md5(b"one").hexdigest()}"'
    await s3.complete_multipart_upload(**upload)
    head = await s3.head_object(Bucket=bucket, Key="k")
    assert head["ETag"] == f'"{md5(md5(b"one").digest() + md5(b"two").digest()).hexdigest()}-2"'
    assert head["Metadata"] == {"mtime": "1"}


async def test_hadoop_compares_the_etag_from_everywhere(s3, bucket):
    written = {
        "put": await s3.put_object(Bucket=bucket, Key="put", Body=b"data"),
        "parts": await s3.complete_multipart_upload(**await s3.begin(bucket, "parts", [b"one", b"two"])),
    }
    for key, reply in written.items():
        at = {"Bucket": bucket, "Key": key}
        listed = (await s3.list_objects_v2(Bucket=bucket, Prefix=key))["Contents"][0]
        assert {each["ETag"] for each in (listed, await s3.head_object(**at), await s3.get_object(**at))} == {
            reply["ETag"]
        }
        await s3.copy_object(Bucket=bucket, Key="renamed", CopySource=at, CopySourceIfMatch=reply["ETag"])


@only_http
async def test_minio_go_needs_last_modified_in_gmt(gateway, bucket):
    await gateway.request("PUT", f"/{bucket}/k")
    for method in ("HEAD", "GET"):
        date = (await gateway.request(method, f"/{bucket}/k")).headers["Last-Modified"]
        assert parsedate_to_datetime(date).strftime("%a, %d %b %Y %H:%M:%S GMT") == date


async def test_duckdb_reads_ranges(gateway, bucket):
    await gateway.request("PUT", f"/{bucket}/k", b"0123456789")

    async def read(header):
        response = await gateway.request("GET", f"/{bucket}/k", headers={"Range": header})
        return response.status, response.headers.get("Content-Range"), response.body

    assert await read("bytes=0-3") == (206, "bytes 0-3/10", b"0123")
    assert (await read("bytes=10-"))[:2] == (416, "bytes */10")
    assert await read("bytes=3-1") == (200, None, b"0123456789")


@only_http
async def test_duckdb_uploads_unequal_parts(backend):
    async with open_gateway(backend, small_options(min_part_size=5 * MIB, piece_size=4 * MIB)) as gateway:
        s3, bucket = gateway.client(), await gateway.new_bucket()
        parts = [b"a" * 5 * MIB, b"b" * 6 * MIB, b"c" * MIB]
        await s3.complete_multipart_upload(**await s3.begin(bucket, "k", parts))
        assert await s3.read(bucket, "k") == b"".join(parts)
        with refused("EntityTooSmall", 400):
            await s3.complete_multipart_upload(**await s3.begin(bucket, "k", [b"small", b"last"]))


async def test_boto3_repeats_a_complete_whose_reply_was_lost(s3, bucket):
    upload = await s3.begin(bucket, "k", [b"one", b"two"])
    first, second = [await s3.complete_multipart_upload(**upload) for _ in range(2)]
    assert first["ETag"] == second["ETag"]
    assert await s3.read(bucket, "k") == b"onetwo"


@only_http
@pytest.mark.parametrize("succeeds", [True, False])
async def test_a_proxy_drops_a_complete_that_stays_silent(backend, monkeypatch, succeeds):
    async with open_gateway(backend, heartbeat=0.02) as gateway:
        s3, bucket = gateway.client(), await gateway.new_bucket()
        upload = await s3.begin(bucket, "k", [b"one"])
        complete = gateway.store.completion.complete

        async def slowly(*arguments):
            await asyncio.sleep(0.2)
            return await complete(*arguments)

        monkeypatch.setattr(gateway.store.completion, "complete", slowly)
        etag = md5(b"one" if succeeds else b"other").hexdigest()
        part = f"<Part><PartNumber>1</PartNumber><ETag>{etag}</ETag></Part>"
        document = f"<CompleteMultipartUpload>{part}</CompleteMultipartUpload>".encode()
        response = await gateway.request("POST", f"/{bucket}/k?uploadId={upload['UploadId']}", document)
        assert response.status == 200
        assert b"?>\n  " in response.body
        assert (response.texts("Key"), response.texts("Code")) == ((["k"], []) if succeeds else ([], ["InvalidPart"]))
        assert (await s3.complete_multipart_upload(**upload))["Key"] == "k"


@only_http
async def test_docker_registry_finds_its_upload_among_many(gateway, s3, bucket):
    opened = await gateway.store.buckets.open(bucket)
    await asyncio.gather(
        *(gateway.store.uploads.create(opened, f"a{n}", Details(), "main", "main") for n in range(1001))
    )
    upload_id = (await s3.create_multipart_upload(Bucket=bucket, Key="k"))["UploadId"]
    listed = await s3.list_multipart_uploads(Bucket=bucket, Prefix="k")
    assert [upload["UploadId"] for upload in listed["Uploads"]] == [upload_id]


async def test_terraform_locks_with_if_none_match(gateway, s3, bucket):
    def lock(body):
        return gateway.request("PUT", f"/{bucket}/lock", body, {"If-None-Match": "*"})

    statuses = [response.status for response in await asyncio.gather(lock(b"0"), lock(b"1"))]
    assert sorted(statuses) in ([200, 412], [200, 409])
    assert (await lock(b"2")).error == (412, "PreconditionFailed")
    assert await s3.read(bucket, "lock") == b"%d" % statuses.index(200)


@only_http
async def test_the_go_sdk_finds_the_region_with_an_anonymous_head(gateway, bucket):
    response = await gateway.request("HEAD", f"/{bucket}", user=None)
    assert (response.status, response.headers["x-amz-bucket-region"]) == (403, "us-east-1")


@only_http
async def test_the_jdk_client_offers_an_upgrade_to_http2(gateway, bucket):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAEAAEAA"}
    async with gateway.connect() as connection:
        for method, body in (("PUT", b"data"), ("GET", b"")):
            connection.send(gateway.head(method, f"/{bucket}/k", body, unsigned=offer) + body)
            response = await connection.response()
    assert response.body == b"data"
