"""The worked examples of AWS's documentation on signing S3 requests."""

from datetime import UTC, datetime
from hashlib import sha256

import pytest

from s3gw.api.auth import authenticate
from s3gw.api.options import ApiOptions
from s3gw.api.request import parse_request
from s3gw.api.users import Secret, User, Users
from s3gw.api.wire.chunked import ChunkedDecoder
from tests.support.api import refused

KEY = "AKIAIOSFODNN7EXAMPLE"
USERS = Users([User("example", KEY, Secret("wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY"))])
V4_TIME = datetime(2013, 5, 24, tzinfo=UTC).timestamp()
V2_TIME = datetime(2007, 3, 27, 19, 40, tzinfo=UTC).timestamp()
CREDENTIAL = f"{KEY}/20130524/us-east-1/s3/aws4_request"
OPTIONS = ApiOptions(domains=["s3.amazonaws.com"])


def identify(method, target, headers, now):
    return authenticate(parse_request(method, target, headers.items(), None, False, OPTIONS), USERS, now)


def signed_v4(headers, signature):
    defaults = {
        "host": "examplebucket.s3.amazonaws.com",
        "x-amz-date": "20130524T000000Z",
        "x-amz-content-sha256": sha256().hexdigest(),
    }
    headers = defaults | headers
    fields = f"Credential={CREDENTIAL},SignedHeaders={';'.join(sorted(headers))},Signature={signature}"
    return headers | {"authorization": f"AWS4-HMAC-SHA256 {fields}"}


@pytest.mark.parametrize(
    ("method", "target", "headers", "signature"),
    [
        (
            "GET",
            "/test.txt",
            {"range": "bytes=0-9"},
            "f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41",
        ),
        (
            "PUT",
            "/test$file.text",
            {
                "date": "Fri, 24 May 2013 00:00:00 GMT",
                "x-amz-storage-class": "REDUCED_REDUNDANCY",
                "x-amz-content-sha256": sha256(b"Welcome to Amazon S3.").hexdigest(),
            },
            "98ad721746da40c64f1a55b78f14c238d841ea1380cd77a1b5971af0ece108bd",
        ),
        ("GET", "/?lifecycle", {}, "fea454ca298b7da1c68078a5d1bdbfbbe0d65c699e0f91ac7a200a0136783543"),
        ("GET", "/?max-keys=2&prefix=J", {}, "34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7"),
    ],
)
def test_version_4_in_a_header(method, target, headers, signature):
    assert identify(method, target, signed_v4(headers, signature), V4_TIME).user == "example"
    with refused("SignatureDoesNotMatch"):
        identify("DELETE", target, signed_v4(headers, signature), V4_TIME)


@pytest.mark.parametrize(("age", "is_good"), [(0, True), (86_399, True), (86_400, False), (-901, False)])
def test_version_4_in_a_url(age, is_good):
    target = (
        f"/test.txt?X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential={CREDENTIAL.replace('/', '%2F')}"
        "&X-Amz-Date=20130524T000000Z&X-Amz-Expires=86400&X-Amz-SignedHeaders=host"
        "&X-Amz-Signature=aeeed9bbccd4d02ee5c0109b86d86835f995330da4c265957d157751f604d404"
    )
    arguments = "GET", target, {"host": "examplebucket.s3.amazonaws.com"}, V4_TIME + age
    if is_good:
        assert identify(*arguments).user == "example"
    else:
        with refused("AccessDenied", 403):
            identify(*arguments)


CHUNKED = {
    "host": "s3.amazonaws.com",
    "content-encoding": "aws-chunked",
    "x-amz-decoded-content-length": "66560",
    "x-amz-storage-class": "REDUCED_REDUNDANCY",
}


@pytest.mark.parametrize(
    ("headers", "signatures", "trailer"),
    [
        (
            {"x-amz-content-sha256": "STREAMING-AWS4-HMAC-SHA256-PAYLOAD", "content-length": "66824"},
            (
                "4f232c4386841ef735655705268965c44a0e4690baa4adea153f7db9fa80a0a9",
                "ad80c730a21e5b8d04586a2213dd63b9a0e99e0e2307b0ade35a65485a288648",
                "0055627c9e194cb4542bae2aa5492e3c1575bbb81b612b7d234b86a503ef5497",
                "b6c6ea8a5354eaf15b3cb7646744f4275b71ea724fed81ceb9323e279d449df9",
            ),
            "",
        ),
        (
            {
                "x-amz-content-sha256": "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER",
                "x-amz-trailer": "x-amz-checksum-crc32c",
            },
            (
                "106e2a8a18243abcf37539882f36619c00e2dfc72633413f02d3b74544bfeb8e",
                "b474d8862b1487a5145d686f57f013e54db672cee1c953b3010fb58501ef5aa2",
                "1c1344b170168f8e65b41376b44b20fe354e373826ccbbe2c1d40a8cae51e5c7",
                "2ca2aba2005185cf7159c6277faf83795951dd77a3a99e6e65d5c9f85863f992",
            ),
            "x-amz-checksum-crc32c:sOO8/Q==\r\n"
            "x-amz-trailer-signature:d81f82fc3505edab99d459891051a732e8730629a2e4a59689829ca17fe2e435\r\n",
        ),
    ],
)
def test_version_4_over_chunks(headers, signatures, trailer):
    seed, first, second, last = signatures

    def decode(text):
        identity = identify("PUT", "/examplebucket/chunkObject.txt", signed_v4(CHUNKED | headers, seed), V4_TIME)
        decoder = ChunkedDecoder(identity.chunk_verifier)
        return b"".join(decoder.feed(text.encode())), decoder.finish()

    one, two = (
        f"10000;chunk-signature={first}\r\n{'a' * 65536}\r\n",
        f"400;chunk-signature={second}\r\n{'a' * 1024}\r\n",
    )
    end = f"0;chunk-signature={last}\r\n{trailer}\r\n"
    assert decode(one + two + end) == (b"a" * 66560, {"x-amz-checksum-crc32c": "sOO8/Q=="} if trailer else {})

    forgeries = [two + one + end, one + end, one + one + two + end, one + two + "0\r\n\r\n"]
    forgeries.append(one + two + f"0;chunk-signature={last}\r\nx-amz-checksum-crc32c:AAAAAA==\r\n\r\n")
    forgeries += [one + two + end.replace("sOO8", "sOO9")] if trailer else []
    for forged in forgeries:
        with refused("SignatureDoesNotMatch", 403):
            decode(forged)
    with refused("IncompleteBody", 400):
        decode(one + two)


@pytest.mark.parametrize(
    ("target", "date", "signature"),
    [
        ("/photos/puppy.jpg", "19:36:42", "bWq2s1WEIj+Ydj0vQ697zp+IXMU="),
        ("/?prefix=photos&max-keys=50&marker=puppy", "19:42:41", "htDYFYduRNen8P9ZfE/s9SuKy0U="),
        ("/?acl", "19:44:46", "c2WLPFtWHVgbEmeEG93a4cG37dM="),
    ],
)
def test_version_2_in_a_header(target, date, signature):
    headers = {
        "host": "johnsmith.s3.amazonaws.com",
        "date": f"Tue, 27 Mar 2007 {date} +0000",
        "authorization": f"AWS {KEY}:{signature}",
    }
    assert identify("GET", target, headers, V2_TIME).user == "example"
    with refused("RequestTimeTooSkewed", 403):
        identify("GET", target, headers, V2_TIME + 3600)


def test_version_2_in_a_url():
    target = f"/photos/puppy.jpg?AWSAccessKeyId={KEY}&Signature=NpgCjnDzrM%2BWFzoENXmpNDUsSn8%3D&Expires=1175139620"
    headers = {"host": "johnsmith.s3.amazonaws.com"}
    assert identify("GET", target, headers, 1175139619).user == "example"
    with refused("AccessDenied", 403):
        identify("GET", target, headers, 1175139620)
