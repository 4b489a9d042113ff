"""Whatever a parser is given, it answers or raises an S3 error; and decoders do not care where their input is split."""

import json
import os
import random
from base64 import b64encode
from contextlib import suppress
from fnmatch import fnmatchcase
from itertools import pairwise
from urllib.parse import quote, urlencode

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from lxml import etree

from s3gw.api.access import acl
from s3gw.api.access.patterns import Pattern
from s3gw.api.access.policy import Policy
from s3gw.api.auth import authenticate, authenticate_form
from s3gw.api.auth.post_policy import parse_post_policy
from s3gw.api.errors import S3Error
from s3gw.api.handlers.listings import from_token, to_token
from s3gw.api.handlers.objects.copies import parse_copy_source
from s3gw.api.operations import OPERATIONS
from s3gw.api.options import ApiOptions
from s3gw.api.reply import error_reply
from s3gw.api.request import parse_request
from s3gw.api.users import Users
from s3gw.api.wire import cors, dates, lifecycle, ranges, tags
from s3gw.api.wire.chunked import ChunkedDecoder
from s3gw.api.wire.form import FormDecoder
from tests.support.api import USERS, aws_chunked, form_data

IS_LONG = os.environ.get("S3GW_LONG_TESTS") == "1"
EXAMPLES = 5000 if IS_LONG else 100
fuzz = settings(
    max_examples=EXAMPLES,
    derandomize=not IS_LONG,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
EVERYONE = Users(USERS.values())
NOW = 1_800_000_000
ODDITIES = [
    "",
    "-1",
    "0",
    "9" * 5000,
    "٣",
    "\0",
    "\r\n",
    "%",
    "%FF",
    "\udcff",
    "*",
    "${",
    "<",
    "</",
    "&#0;",
    ",",
    "/",
    '"',
]


def only_s3_errors(parse, *arguments):
    try:
        parse(*arguments)
    except S3Error as error:
        assert error.code.status != 500
        etree.fromstring(error_reply(error, "id").body)


@st.composite
def mutated(draw, *samples):
    """A sample with a few stretches replaced, so that it gets past a parser's first check."""
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.integers(0, 12))
        text = text[:start] + draw(st.sampled_from(ODDITIES) | st.text(max_size=4)) + text[end:]
    return text


def raw(text):
    return text.encode(errors="surrogateescape")


def split(data, cuts):
    return [data[start:end] for start, end in pairwise([0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)])]


def decode_chunks(pieces):
    decoder = ChunkedDecoder(None)
    return b"".join(b"".join(decoder.feed(piece)) for piece in pieces), decoder.finish()


def decode_form(pieces, content_type="multipart/form-data; boundary=the-boundary"):
    decoder = FormDecoder(content_type)
    content = b"".join(decoder.feed(piece) for piece in pieces)
    decoder.finish()
    return decoder.fields, content


cuts = st.lists(st.integers(0, 1000))
tricky_bytes = st.lists(st.sampled_from([b"\r\n", b"--", b"0", b"-the-boundar", b"\xff"]), min_size=1).map(b"".join)


@fuzz
@given(st.lists(tricky_bytes, max_size=4), cuts)
def test_chunks_split_anywhere(chunks, cuts):
    assert decode_chunks(split(aws_chunked(chunks, "A: b"), cuts)) == (b"".join(chunks), {"a": "b"})


@fuzz
@given(st.text(), tricky_bytes, cuts)
def test_forms_split_anywhere(value, content, cuts):
    assert decode_form(split(form_data({"Key": value}, content)[0], cuts)) == ({"key": value}, content)


@fuzz
@given(mutated(aws_chunked([b"hello", b"world"], "a:b").decode()), cuts)
def test_broken_chunks(text, cuts):
    only_s3_errors(decode_chunks, split(raw(text), cuts))


@fuzz
@given(
    mutated(form_data({"key": "k"}, b"data")[0].decode()), mutated("multipart/form-data; boundary=the-boundary"), cuts
)
def test_broken_forms(text, content_type, cuts):
    only_s3_errors(decode_form, split(raw(text), cuts), content_type)


CREDENTIAL = "MAINACCESSKEY/20270115/us-east-1/s3/aws4_request"


@fuzz
@given(
    mutated(
        "/b/k",
        f"/b/k?X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential={CREDENTIAL}&X-Amz-Date=20270115T080000Z"
        "&X-Amz-Expires=60&X-Amz-SignedHeaders=host;x-amz-date&X-Amz-Signature=00",
        "/b/k?AWSAccessKeyId=MAINACCESSKEY&Expires=1900000000&Signature=AA%3D%3D&x-amz-acl=private",
    ),
    st.just("")
    | mutated(
        f"AWS4-HMAC-SHA256 Credential={CREDENTIAL}, SignedHeaders=host;x-amz-date, Signature=00",
        "AWS MAINACCESSKEY:AA==",
    ),
    mutated("20270115T080000Z", "Fri, 15 Jan 2027 08:00:00 GMT"),
)
def test_signatures(target, authorization, date):
    def identify():
        headers = {"host": "h", "authorization": authorization, "x-amz-date": date, "x-amz-content-sha256": "x"}
        request = parse_request("GET", target, headers.items(), None, False, ApiOptions())
        assert authenticate(request, EVERYONE, NOW).user is None

    only_s3_errors(identify)


@fuzz
@given(mutated(CREDENTIAL), mutated("20270115T080000Z"), st.text())
def test_form_signatures(credential, date, signature):
    fields = {"x-amz-algorithm": "AWS4-HMAC-SHA256", "x-amz-credential": credential, "x-amz-date": date}
    with pytest.raises(S3Error):
        authenticate_form(fields | {"x-amz-signature": signature, "policy": "e30="}, EVERYONE)


@fuzz
@given(mutated("bytes=2-5", "bytes=-3", "bytes=4-", "bytes 2-5/*"), st.integers(0, 10))
def test_ranges_stay_inside_the_object(header, size):
    for parse in (ranges.read_span, ranges.copy_span):
        with suppress(S3Error):
            if span := parse(header, size):
                assert 0 <= span[0] < sum(span) <= size
    with suppress(S3Error):
        offset, length = ranges.patch_span(header, size)
        assert 0 <= offset <= size
        assert length > 0


@fuzz
@given(mutated("2027-01-15T08:00:00.123+01:00", "Fri, 15 Jan 2027 08:00:00 +0100", "9999-12-31T23:59:59Z"))
def test_a_date_that_is_read_can_be_written(text):
    for seconds in (dates.parse_iso(text), dates.parse_http_date(text)):
        assert seconds is None or dates.parse_iso(dates.iso_date(int(seconds) * 1000)) == int(seconds)


@fuzz
@given(st.text(), mutated(to_token("a/é"), "/b/k%20?versionId=v", "a=1&b=%C3%A9"))
def test_tokens_and_small_headers(key, text):
    assert from_token(to_token(key)) == key
    for parse in (from_token, parse_copy_source, tags.from_header):
        only_s3_errors(parse, text)


@fuzz
@given(st.text("ab*?", max_size=8), st.text("ab\n", max_size=8))
def test_wildcards_agree_with_fnmatch(pattern, subject):
    assert Pattern(pattern).matches(subject) == fnmatchcase(subject, pattern)


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*ODDITIES, "\ud800"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["AWS", "Bool", "a"]), inner),
    max_leaves=4,
)


@st.composite
def with_a_wrong_value(draw, document):
    if isinstance(document, dict | list) and draw(st.integers(0, 5)):
        changed = document.copy()
        place = draw(st.sampled_from(list(changed) if isinstance(changed, dict) else range(len(changed))))
        changed[place] = draw(with_a_wrong_value(changed[place]))
        return changed
    return draw(json_values)


def near(document):
    return with_a_wrong_value(document).map(json.dumps) | mutated(json.dumps(document))


CONDITIONS = {"IpAddress": {"aws:SourceIp": ["10.0.0.0/8"]}, "StringLike": {"s3:prefix": "${aws:userid}/*"}}
STATEMENT = {"Effect": "Allow", "Principal": {"AWS": ["*"]}, "Action": "s3:*", "Resource": "*", "Condition": CONDITIONS}


@fuzz
@given(near({"Version": "2012-10-17", "Statement": [STATEMENT]}), st.sampled_from(["10.0.0.1", *ODDITIES]))
def test_policies(text, fact):
    text = raw(text).decode(errors="replace")
    only_s3_errors(lambda: Policy(text).verdict("alt", "GetObject", "b/k", lambda _: [fact]))


@fuzz
@given(
    near(
        {
            "expiration": "2030-01-01T00:00:00Z",
            "conditions": [{"a": "1"}, ["eq", "$b", ""], ["content-length-range", 0, 9]],
        }
    )
)
def test_form_policies(text):
    only_s3_errors(lambda: parse_post_policy(b64encode(raw(text)).decode(), range(100)).check({"a": "1"}, NOW))


@fuzz
@given(
    mutated(
        "<Tagging><TagSet><Tag><Key>a</Key><Value>1</Value></Tag></TagSet></Tagging>",
        "<CORSConfiguration><CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod>"
        "<MaxAgeSeconds>1234567890</MaxAgeSeconds></CORSRule></CORSConfiguration>",
        "<LifecycleConfiguration><Rule><Status>Enabled</Status><Filter><Prefix>a long prefix</Prefix></Filter>"
        "<Expiration><Date>2030-01-01T00:00:00Z</Date></Expiration></Rule></LifecycleConfiguration>",
        "<AccessControlPolicy><AccessControlList><Grant><Grantee><ID>main</ID></Grantee>"
        "<Permission>READ</Permission></Grant></AccessControlList></AccessControlPolicy>",
    )
)
def test_documents(text):
    for parse in (tags.from_xml, cors.from_xml, lifecycle.from_xml, lambda data: acl.from_xml(data, "main", EVERYONE)):
        only_s3_errors(parse, raw(text))


PARAMETERS = """continuation-token delimiter encoding-type key-marker list-type marker max-buckets max-keys max-parts
    max-uploads part-number-marker partNumber prefix response-content-type start-after upload-id-marker
    version-id-marker versionId""".split()  # noqa: SIM905
HEADERS = """content-encoding content-md5 content-range content-type expires if-match if-modified-since if-none-match
    if-range origin range x-amz-acl x-amz-checksum-algorithm x-amz-checksum-crc32 x-amz-checksum-type x-amz-copy-source
    x-amz-copy-source-range x-amz-grant-read x-amz-max-parts x-amz-meta-a x-amz-mp-object-size x-amz-object-attributes
    x-amz-object-lock-mode x-amz-object-lock-retain-until-date x-amz-server-side-encryption x-amz-tagging x-amz-trailer
    x-amz-server-side-encryption-customer-key x-amz-write-offset-bytes""".split()  # noqa: SIM905


# Each round has its own bucket, since requests slow down as versions pile up.
@pytest.mark.parametrize("round_number", range(EXAMPLES // 100))
@pytest.mark.backends("embedded")
async def test_no_signed_request_is_an_internal_error(gateway, round_number):
    chance = random.Random(None if IS_LONG else round_number)
    bucket = await gateway.new_bucket({"x-amz-bucket-object-lock-enabled": "true"})
    values = [value for value in ODDITIES if value != "\udcff"] + ["1", "null", "é" * 700, "bytes=0-0", f"{bucket}/k"]
    for turn in range(800):
        if turn % 20 == 0:
            await gateway.request("PUT", f"/{bucket}/k", b"data")
            upload_id = (await gateway.request("POST", f"/{bucket}/k?uploads")).texts("UploadId")[0]
        method, target, *_ = chance.choice(OPERATIONS[:25]).route.split()
        path, _, subresource = target.replace("/b", f"/{bucket}", 1).partition("?")
        query = {name: chance.choice(values) for name in chance.sample(PARAMETERS, chance.randrange(3))}
        if subresource:
            query[subresource] = chance.choice([upload_id, upload_id, *chance.sample(values, 1)])
        path += f"?{urlencode(query, quote_via=quote)}"
        printable = [value for value in values if value.isprintable()]
        headers = {name: chance.choice(printable) for name in chance.sample(HEADERS, chance.randrange(3))}
        response = await gateway.request(method, path, headers=headers)
        assert response.status < 500 or response.status == 501, (method, path[:200], headers)
        assert response.error[1] != "SignatureDoesNotMatch"
