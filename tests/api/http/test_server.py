"""HTTP itself: where aiohttp's defaults are wrong for S3, and the limits on clients."""

import asyncio
import gzip
import hmac
import logging
from base64 import b64encode
from email.header import decode_header
from email.utils import formatdate
from ipaddress import ip_network

import pytest
from prometheus_client import REGISTRY

from s3gw.store import errors
from tests.support.api import USERS, open_gateway
from tests.support.gateway import make_certificate
from tests.support.store import small_options

pytestmark = pytest.mark.backends("embedded")

MIB = 1 << 20
UNSIGNED = {"x-amz-content-sha256": "UNSIGNED-PAYLOAD"}


@pytest.mark.parametrize(
    ("coding", "body"), [("gzip", gzip.compress(b"a" * 1000, mtime=0)), ("gzip", b"not"), ("br", b"not")]
)
async def test_bodies_are_stored_as_sent(gateway, bucket, coding, body):
    assert (await gateway.request("PUT", f"/{bucket}/k", body, {"Content-Encoding": coding})).status == 200
    response = await gateway.request("GET", f"/{bucket}/k")
    assert (response.body, response.headers["Content-Encoding"]) == (body, coding)


async def test_keys_are_decoded_once_and_never_normalised(gateway, s3, bucket):
    keys = {
        "a//c/../d": "a//c/../d",
        "/a": "/a",
        "./": "./",
        "%25FF": "%FF",
        "a%0Ab": "a\nb",
        "a+b": "a+b",
        "%00": "\0",
    }
    for path in keys:
        assert (await gateway.request("PUT", f"/{bucket}/{path}", path.encode())).status == 200
    assert await s3.keys(bucket) == sorted(keys.values())
    for path in keys:
        assert (await gateway.request("GET", f"/{bucket}/{path}")).body == path.encode()
    assert (await gateway.request("GET", f"/{bucket}/%FF")).error == (400, "InvalidURI")
    assert (await gateway.request("PUT", f"/{bucket}/{'k' * 1025}")).error == (400, "KeyTooLongError")


async def test_the_query_is_decoded_strictly(gateway, s3, bucket):
    await s3.put_object(Bucket=bucket, Key="a b")
    head = gateway.head("GET", f"/{bucket}?prefix=a%20b").replace(b"a%20b", b"a+b")
    assert (await gateway.send(head)).texts("Key") == ["a b"]
    assert (await gateway.request("GET", f"/{bucket}?prefix=a%FF")).error == (400, "InvalidURI")
    assert (await gateway.request("GET", f"/{bucket}?prefix=a&prefix=b")).error == (400, "InvalidArgument")


@pytest.mark.parametrize(
    ("user", "headers", "status"),
    [("alt", {}, 403), ("main", {"x-amz-storage-class": "GLACIER"}, 400), ("main", {"If-Match": '"none"'}, 404)],
)
async def test_a_refusal_comes_instead_of_100_continue_and_ends_the_connection(gateway, bucket, user, headers, status):
    async with gateway.connect() as connection:
        connection.send(gateway.head("PUT", f"/{bucket}/k", b"data", headers, user, {"Expect": "100-continue"}))
        response = await connection.response()
        assert (response.status, response.headers["Connection"]) == (status, "close")
        connection.send(gateway.head("GET", "/"))
        assert await connection.rest() == b""


async def test_a_refusal_of_a_whole_request_keeps_the_connection(gateway, bucket):
    async with gateway.connect() as connection:
        connection.send(gateway.head("PUT", f"/{bucket}/k", b"data", user="alt") + b"data" + gateway.head("GET", "/"))
        assert [(await connection.response()).status for _ in range(2)] == [403, 200]


async def test_header_limits_are_those_of_s3(gateway, bucket):
    async def put(headers, query=""):
        return (await gateway.request("PUT", f"/{bucket}/k{query}", headers=headers)).error

    assert await put({f"x-amz-meta-{n}": "v" for n in range(150)}) == (200, None)
    assert await put({}, f"?padding={'p' * 9000}") == (200, None)
    assert await put({"x-amz-meta-a": "v" * 9000}) == (400, "MetadataTooLarge")
    for headers in ({"a": "v" * 20_000}, dict.fromkeys("ab", "v" * 9000), {f"h{n}": "v" for n in range(300)}):
        assert await put(headers) == (400, "RequestHeaderSectionTooLarge")


async def test_a_header_that_is_not_utf8_is_signed_and_kept_as_it_came(gateway, bucket):
    date = formatdate(usegmt=True)
    text = f"PUT\n\n\n{date}\nx-amz-meta-a:café\n/{bucket}/k".encode("latin-1")
    signature = b64encode(hmac.digest(b"main-secret-key", text, "sha1")).decode()
    headers = {"Date": date, "x-amz-meta-a": "caf\udce9", "Authorization": f"AWS MAINACCESSKEY:{signature}"}
    assert (await gateway.request("PUT", f"/{bucket}/k", headers=headers, user=None)).status == 200
    returned = (await gateway.request("HEAD", f"/{bucket}/k")).headers["x-amz-meta-a"]
    assert decode_header(returned) == [("café".encode(), "utf-8")]


async def test_documents_are_capped_above_the_largest_complete(gateway, s3, bucket):
    target = f"/{bucket}/k?uploadId={(await s3.create_multipart_upload(Bucket=bucket, Key='k'))['UploadId']}"
    part = f"<ETag>&quot;{'0' * 32}&quot;</ETag><ChecksumSHA256>{'A' * 43}=</ChecksumSHA256>"
    parts = "".join(f"<Part><PartNumber>{n}</PartNumber>{part}</Part>" for n in range(1, 10_001))
    document = f"<CompleteMultipartUpload>{parts}</CompleteMultipartUpload>".encode()
    assert len(document) > MIB
    assert (await gateway.request("POST", target, document)).error == (400, "InvalidPart")
    assert (await gateway.send(gateway.head("POST", target, b" " * 5 * MIB))).error == (400, "MaxMessageLengthExceeded")


async def test_sizes_are_refused_before_the_body(gateway, bucket):
    async def put(length):
        return (await gateway.request("PUT", f"/{bucket}/k", headers={"Content-Length": length})).error

    assert await put((5 << 30) + 1) == (400, "EntityTooLarge")
    assert await put(None) == (411, "MissingContentLength")


@pytest.mark.parametrize("size", [10, MIB])
async def test_a_cut_body_changes_nothing(gateway, s3, bucket, caplog, size):
    await s3.put_object(Bucket=bucket, Key="k", Body=b"old")
    caplog.set_level(logging.INFO, "s3gw.access")
    async with gateway.connect() as connection:
        connection.send(gateway.head("PUT", f"/{bucket}/k", b"n" * size, UNSIGNED) + b"n" * (size - 7))
        connection.writer.write_eof()
        await connection.rest()
    while not caplog.records:
        await asyncio.sleep(0.01)
    assert caplog.records[0].fields["error"] == "IncompleteBody"
    assert await s3.read(bucket, "k") == b"old"


async def test_a_mis_hashed_body_changes_nothing(gateway, s3, bucket):
    await s3.put_object(Bucket=bucket, Key="k", Body=b"old")
    for size in (3, MIB):
        response = await gateway.send(gateway.head("PUT", f"/{bucket}/k", b"a" * size) + b"b" * size)
        assert response.error == (400, "XAmzContentSHA256Mismatch")
    assert await s3.read(bucket, "k") == b"old"


async def test_a_failure_after_the_status_line_aborts(gateway, backend, bucket, monkeypatch, caplog):
    await gateway.request("PUT", f"/{bucket}/k", b"a" * MIB)

    async def failing_get(*_):
        yield b"a" * 1000
        await asyncio.sleep(0.05)
        raise errors.Unavailable("node 7 went away")

    monkeypatch.setattr(backend, "get", failing_get)
    async with gateway.connect() as connection:
        connection.send(gateway.head("GET", f"/{bucket}/k"))
        assert (await connection.response(has_body=False)).status == 200
        assert await connection.rest() == b"a" * 1000
    assert "node 7 went away" in caplog.text


async def test_dates_round_down_everywhere(backend):
    async with open_gateway(backend, small_options(clock=lambda: 1_800_000_000.75)) as gateway:
        bucket = await gateway.new_bucket()
        await gateway.request("PUT", f"/{bucket}/k")
        date = (await gateway.request("HEAD", f"/{bucket}/k")).headers["Last-Modified"]
        assert date == "Fri, 15 Jan 2027 08:00:00 GMT"
        assert (await gateway.request("GET", f"/{bucket}")).texts("LastModified") == ["2027-01-15T08:00:00.750Z"]
        assert (await gateway.request("GET", f"/{bucket}/k", headers={"If-Modified-Since": date})).status == 304
        assert (await gateway.request("GET", f"/{bucket}/k", headers={"If-Unmodified-Since": date})).status == 200


async def test_bad_http_gets_an_s3_error_and_is_not_quoted(gateway, bucket, caplog):
    caplog.set_level(logging.DEBUG)
    response = await gateway.request("PUT", f"/{bucket}/k", b"0\r\n\r\n", {"Transfer-Encoding": "chunked"})
    assert response.error == (400, "BadRequest")
    assert "both Content-Length and Transfer-Encoding" in response.texts("Message")[0]
    response = await gateway.send(b"GET /?Signature=hush\x01 HTTP/1.1\r\nHost: h\r\n\r\n")
    assert response.error == (400, "BadRequest")
    assert "hush" not in caplog.text + response.body.decode()


@pytest.mark.parametrize(
    ("failure", "error", "words"),
    [
        (errors.Unavailable, (503, "ServiceUnavailable"), "did not answer"),
        (errors.Corrupt, (503, "ServiceUnavailable"), "fails its checks"),
        (errors.TokenExpired, (403, "AccessDenied"), "session token"),
        (errors.InsufficientFunds, (403, "AccountProblem"), "balance"),
        (errors.QuotaExceeded, (403, "QuotaExceeded"), "quota"),
        (ZeroDivisionError, (500, "InternalError"), "internal error"),
    ],
)
async def test_the_cause_of_a_failure_goes_to_the_log(backend, monkeypatch, caplog, failure, error, words):
    async def put(*_, **__):
        raise failure("at 10.1.2.3")

    async with open_gateway(backend) as gateway:
        bucket = await gateway.new_bucket()
        await gateway.store.settle()
        monkeypatch.setattr(backend, "put", put)
        response = await gateway.request("PUT", f"/{bucket}/k")
    assert response.error == error
    assert words in response.texts("Message")[0]
    assert b"10.1.2.3" not in response.body
    assert "10.1.2.3" in caplog.text
    assert caplog.records[0].fields == {"request_id": response.headers["x-amz-request-id"]}


@pytest.mark.parametrize("sent", [b"", b"GET / HTTP/1.1\r\nHost: h\r\n"])
async def test_a_connection_without_a_request_is_closed(backend, sent):
    async with open_gateway(backend, idle_timeout=0.1) as gateway, gateway.connect() as connection:
        connection.send(sent)
        assert await connection.rest() == b""


@pytest.mark.parametrize(("step", "error"), [(0, "RequestTimeout"), (1, "RequestTimeout"), (1000, None)])
async def test_an_upload_must_keep_pace(backend, step, error):
    async with open_gateway(backend, stall_timeout=0.4, min_upload_rate=1000) as gateway:
        bucket = await gateway.new_bucket()
        async with gateway.connect() as connection:
            connection.send(gateway.head("PUT", f"/{bucket}/k", b"a" * 30_000))
            response = asyncio.create_task(connection.response())
            while not response.done():
                connection.send(b"a" * step)
                await asyncio.wait([response], timeout=0.02)
            assert response.result().error[1] == error


async def test_a_client_that_stops_reading_is_dropped(backend):
    async with open_gateway(backend, small_options(piece_size=8 * MIB), stall_timeout=0.3) as gateway:
        bucket = await gateway.new_bucket()
        await gateway.request("PUT", f"/{bucket}/k", bytes(32 * MIB))
        async with gateway.connect() as connection:
            connection.send(gateway.head("GET", f"/{bucket}/k"))
            await asyncio.sleep(1.2)
            assert len(await connection.rest()) < 32 * MIB


async def test_requests_beyond_the_limit_are_told_to_slow_down(backend):
    async with open_gateway(backend, max_requests=1) as gateway:
        bucket = await gateway.new_bucket()
        async with gateway.connect() as busy:
            busy.send(gateway.head("PUT", f"/{bucket}/k", b"data", unsigned={"Expect": "100-continue"}))
            await busy.response()
            assert (await gateway.request("GET", "/")).error == (503, "SlowDown")
            busy.send(b"data")
            assert (await busy.response()).status == 200
        assert (await gateway.request("GET", "/")).status == 200


async def test_connections_beyond_the_limit_are_closed(backend):
    async with open_gateway(backend, max_connections=1) as gateway, gateway.connect() as first:
        async with gateway.connect() as second:
            assert await second.rest() == b""
        first.send(gateway.head("GET", "/"))
        assert (await first.response()).status == 200


async def test_documents_share_a_budget_and_give_it_back(backend):
    document = b"<Tagging><TagSet/></Tagging>"
    async with open_gateway(backend, document_memory=1000) as gateway:
        target = f"/{await gateway.new_bucket()}?tagging"
        assert (await gateway.request("PUT", target, document.ljust(1001))).error == (503, "SlowDown")
        assert [(await gateway.request("PUT", target, document.ljust(900))).status for _ in range(2)] == [204, 204]


@pytest.mark.parametrize("finishes", [True, False])
async def test_shutdown_waits_for_an_upload_but_not_for_ever(backend, finishes):
    ready, stop = asyncio.Future(), asyncio.Event()

    async def run():
        async with open_gateway(backend, drain_timeout=20 if finishes else 0.2) as gateway:
            ready.set_result(gateway)
            await stop.wait()

    running = asyncio.create_task(run())
    gateway = await ready
    bucket = await gateway.new_bucket()
    async with gateway.connect() as uploading, gateway.connect() as idle:
        uploading.send(gateway.head("PUT", f"/{bucket}/k", b"data", unsigned={"Expect": "100-continue"}))
        await uploading.response()
        stop.set()
        await asyncio.sleep(0.05)
        with pytest.raises(ConnectionRefusedError):
            await gateway.request("GET", "/")
        if finishes:
            uploading.send(b"data")
            response = await uploading.response()
            assert (response.status, response.headers["Connection"]) == (200, "close")
        await asyncio.wait_for(running, 5)
        assert await uploading.rest() == await idle.rest() == b""


async def test_plain_http_on_the_tls_port_harms_no_one(backend, tmp_path):
    async with open_gateway(backend, certificate=make_certificate(tmp_path)) as gateway:
        reader, writer = await asyncio.open_connection("127.0.0.1", gateway.port)
        writer.write(gateway.head("GET", "/"))
        assert b"HTTP" not in await reader.read()
        writer.close()
        assert (await gateway.request("GET", "/")).status == 200


async def test_virtual_hosts(backend):
    async with open_gateway(backend, domains=["s3.test"]) as gateway:
        host = {"Host": f"my.bucket.s3.test:{gateway.port}"}
        assert (await gateway.request("PUT", "/", headers=host)).status == 200
        assert (await gateway.request("PUT", "/a/b", b"data", host)).status == 200
        assert (await gateway.request("GET", "/", headers=host)).texts("Key") == ["a/b"]
        assert (await gateway.request("GET", "/my.bucket/a/b", headers={"Host": "s3.test"})).body == b"data"


@pytest.mark.parametrize(("trusted", "remote"), [("127.0.0.0/8", "192.0.2.7"), ("10.0.0.0/8", "127.0.0.1")])
async def test_the_access_log(backend, caplog, trusted, remote):
    async with open_gateway(backend, trusted_proxies=[ip_network(trusted)]) as gateway:
        bucket = await gateway.new_bucket()
        caplog.set_level(logging.INFO, "s3gw.access")
        url = gateway.client().sync.generate_presigned_url("put_object", {"Bucket": bucket, "Key": "a\r\n\x1b\u2028é"})
        response = await gateway.fetch("PUT", url, b"data", {"X-Forwarded-For": "198.51.100.1, 192.0.2.7"})
    (record,) = caplog.records
    assert record.fields.pop("ms") > 0
    assert record.fields == {
        "request_id": response.headers["x-amz-request-id"],
        "remote": remote,
        "user": "main",
        "method": "PUT",
        "operation": "PutObject",
        "bucket": bucket,
        "key": r"a\r\n\x1b\u2028é",
        "status": 200,
        "error": "",
        "received": 4,
        "sent": 0,
    }


async def test_metrics(gateway, bucket):
    def sample():
        names = {
            "s3gw_requests_total": {"operation": "GetObject", "status": "200"},
            "s3gw_received_bytes_total": {},
            "s3gw_sent_bytes_total": {},
        }
        return [REGISTRY.get_sample_value(name, labels) or 0 for name, labels in names.items()]

    before = sample()
    await gateway.request("PUT", f"/{bucket}/k", b"12345")
    for _ in range(2):
        await gateway.request("GET", f"/{bucket}/k")
    assert [now - then for now, then in zip(sample(), before, strict=True)] == [2, 5, 10]


async def test_users_can_be_replaced_while_serving(gateway):
    gateway.users.replace([USERS["alt"]])
    assert (await gateway.request("GET", "/")).error == (403, "InvalidAccessKeyId")
    assert (await gateway.request("GET", "/", user="alt")).status == 200
    assert "secret-key" not in f"{USERS['alt']} {USERS['alt'].secret}"
