"""Each place where a name or a value arrives, in each way that SDKs, browsers and proxies spell it."""

import json
from email.header import decode_header, make_header
from urllib.parse import quote

import pytest

from tests.support.api import form_data, open_gateway
from tests.support.gateway import make_certificate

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


@pytest.mark.parametrize("origin", ["http://{}", "HTTP://{}", "https://{}"])
async def test_a_whole_url_is_its_path(gateway, bucket, origin):
    async def send(method, target, body=b""):
        head = gateway.head(method, target, body)
        return await gateway.send(head.replace(b" /", f" {origin.format(gateway.host)}/".encode(), 1) + body)

    assert (await send("PUT", f"/{bucket}/a//b", b"data")).status == 200
    assert (await send("GET", f"/{bucket}/a//b")).body == b"data"
    assert (await send("GET", f"/{bucket}?prefix=a")).texts("Key") == ["a//b"]
    bare = gateway.head("GET", "/").replace(b" /", f" {origin.format(gateway.host)}".encode(), 1)
    assert (await gateway.send(bare)).texts("Name") == [bucket]


async def test_the_host_of_a_whole_url_counts_and_so_must_be_the_signed_one(backend):
    async with open_gateway(backend, domains=["s3.test"]) as gateway:
        one, other = await gateway.new_bucket(), await gateway.new_bucket()
        head = gateway.head("GET", "/", headers={"Host": f"{one}.s3.test"})
        assert (await gateway.send(head.replace(b" /", f" http://{one}.S3.test:80/".encode(), 1))).texts("Name") == [
            one
        ]
        moved = head.replace(b" /", f" http://{other}.s3.test/".encode(), 1)
        assert (await gateway.send(moved)).error == (403, "SignatureDoesNotMatch")
        rooted = await gateway.request("GET", "/", headers={"Host": f"{one.upper()}.s3.test.:9000"})
        assert (rooted.texts("Name"), rooted.texts("MaxKeys")) == ([one], ["1000"])


async def test_a_path_is_utf8_however_much_of_it_is_encoded(gateway, s3, bucket):
    await s3.put_object(Bucket=bucket, Key="é/鍵 +", Body=b"data")
    canonical = "%C3%A9/%E9%8D%B5%20%2B"
    for path in (f"{bucket}/é/鍵%20+", f"{bucket}/%c3%a9%2f%e9%8d%b5%20%2b", f"{bucket}%2F{canonical}"):
        assert (await gateway.request("GET", f"/{path}")).body == b"data", "signed as it is sent"
        head = gateway.head("GET", f"/{bucket}/{canonical}").replace(f"{bucket}/{canonical}".encode(), path.encode())
        assert (await gateway.send(head)).body == b"data", "signed in AWS's spelling"
    head = gateway.head("GET", f"/{bucket}?prefix=%C3%A9").replace(b"%C3%A9", "é".encode())
    assert (await gateway.send(head)).texts("Key") == ["é/鍵 +"]
    assert (await gateway.request("GET", f"/{bucket}/\udce9", user=None)).error == (400, "InvalidURI")


@pytest.mark.parametrize(
    ("name", "values", "kept"),
    [
        ("Content-Type", ["text/plain", "text/plain"], "text/plain"),
        ("Content-Type", ['a/b; c="d,e"'] * 3, 'a/b; c="d,e"'),
        ("Content-Type", ["a/b", "c/d"], "a/b,c/d"),
        ("Content-Type", ["a/b, a/b"], "a/b"),
        ("Content-Type", [","], ","),
        ("User-Agent", ["sdk/1", "proxy/2"], None),
        ("Content-Disposition", ["inline", "inline"], "inline"),
        ("Cache-Control", ["public", "max-age=1"], "public,max-age=1"),
        ("Content-Encoding", ["gzip", "gzip"], "gzip,gzip"),
        ("Content-Encoding", ["AWS-Chunked", "br"], "br"),
        ("X-Amz-Meta-A", ["1", "1"], "1,1"),
    ],
)
async def test_a_repeated_header_is_signed_as_one(gateway, bucket, name, values, kept):
    joined = ",".join(values)
    lines = "\r\n".join(f"{name.swapcase() if index else name}: {value}" for index, value in enumerate(values))
    head = gateway.head("PUT", f"/{bucket}/k", b"data", {name: joined})
    assert (await gateway.send(head.replace(f"{name}: {joined}".encode(), lines.encode()) + b"data")).status == 200
    response = await gateway.request("GET", f"/{bucket}/k")
    assert (response.body, response.headers.get(name)) == (b"data", kept)


async def test_parameters_may_be_empty_or_repeated(gateway, s3, bucket):
    await s3.put_object(Bucket=bucket, Key="k")
    empty = "continuation-token=&delimiter=&encoding-type=&fetch-owner=&list-type=2&max-keys=&prefix=&start-after="
    for query in (empty, "list-type=2&list-type=2", "encoding-type=URL", "versions=&key-marker=&version-id-marker="):
        assert (await gateway.request("GET", f"/{bucket}?{query}")).texts("Key") == ["k"], query


@pytest.mark.parametrize(
    ("parameters", "name"),
    [
        ('filename="a b.txt"', "a b.txt"),
        ("filename=a.txt", "a.txt"),
        ('FILENAME="é;&.txt"', "é;&.txt"),
        (r'filename="C:\Users\me\a.txt"', "a.txt"),
        ('filename="say %22hi%22"', 'say "hi"'),
        (r'filename="say \"hi\""', 'say "hi"'),
        ("filename=\"=?utf-8?B?w6k=?=\"; filename*=utf-8''%C3%A9", "é"),
    ],
)
async def test_a_form_puts_the_name_of_its_file_into_every_field(gateway, s3, bucket, parameters, name):
    fields = {
        "Content-Disposition": "inline; ${filename}",
        "X-Amz-Meta-Name": "${filename}",
        "tagging": "<Tagging><TagSet><Tag><Key>name</Key><Value>${filename}</Value></Tag></TagSet></Tagging>",
    }
    conditions = [["starts-with", f"${field}", ""] for field in fields]
    signed = s3.sync.generate_presigned_post(bucket, "up/${filename}", fields, conditions)["fields"]
    body, headers = form_data(signed, b"data", filename="?")
    body = body.replace(b'filename="?"', parameters.encode())
    assert (await gateway.request("POST", f"/{bucket}", body, headers, None)).status == 204
    head = (await gateway.request("HEAD", f"/{bucket}/up/{quote(name)}")).headers
    assert head["Content-Disposition"] == f"inline; {name}"
    assert str(make_header(decode_header(head["x-amz-meta-name"]))) == name
    assert (await s3.get_object_tagging(Bucket=bucket, Key=f"up/{name}"))["TagSet"] == [{"Key": "name", "Value": name}]


@pytest.mark.parametrize(
    "document",
    [
        '\ufeff<?xml version="1.0"?><Delete><Quiet>true</Quiet><Object><Key>é&amp;</Key></Object></Delete>',
        '<?xml version="1.0" encoding="utf-16"?><Delete><Quiet>True</Quiet><Object><Key>é&amp;</Key></Object></Delete>',
        "\n<Delete>\n <Object><Key>&#233;&#x26;</Key></Object>\n <Quiet> 1 </Quiet>\n</Delete>",
        '<s:Delete xmlns:s="s"><s:Quiet>true</s:Quiet><s:Object><s:Key><![CDATA[é&]]></s:Key></s:Object></s:Delete>',
    ],
)
async def test_xml_may_be_written_in_any_way(gateway, s3, bucket, document):
    await s3.put_object(Bucket=bucket, Key="é&")
    response = await gateway.request("POST", f"/{bucket}?delete", document.encode())
    assert (response.status, response.texts("Key"), await s3.keys(bucket)) == (200, [], [])


@pytest.mark.parametrize("spell", [str.upper, lambda etag: etag.strip('"')])
async def test_a_part_is_named_by_its_etag_in_any_spelling(s3, bucket, spell):
    upload = await s3.begin(bucket, "k", [b"part"])
    (part,) = upload["MultipartUpload"]["Parts"]
    part["ETag"] = spell(part["ETag"])
    await s3.complete_multipart_upload(**upload)
    assert await s3.read(bucket, "k") == b"part"


@pytest.mark.parametrize("name", ["x-amz-copy-source", "X-Amz-Copy-Source"])
async def test_a_presigned_copy_has_its_source_in_the_query(gateway, bucket, name):
    s3 = gateway.client(signature_version="s3v4")
    await s3.put_object(Bucket=bucket, Key="a b", Body=b"data")
    source = {name: f"{bucket}/a%20b"}
    s3.sync.meta.events.register("before-sign.s3.PutObject", lambda request, **_: request.params.update(source))
    url = s3.sync.generate_presigned_url("put_object", {"Bucket": bucket, "Key": "copy"})
    assert (await gateway.fetch("PUT", url)).status == 200
    assert await s3.read(bucket, "copy") == b"data"


@pytest.mark.parametrize("signing", [{"user": None}, {"signature_version": "s3"}], ids=["anonymous", "version-2"])
async def test_a_body_may_be_framed_though_no_signer_says_so(backend, tmp_path, signing):
    async with open_gateway(backend, certificate=make_certificate(tmp_path)) as gateway:
        bucket = await gateway.new_bucket({"x-amz-acl": "public-read-write"})
        await gateway.client(**signing).put_object(Bucket=bucket, Key="k", Body=b"data")
        assert await gateway.client().read(bucket, "k") == b"data"


async def test_a_file_name_cannot_swell_a_form(gateway, bucket):
    form = form_data({"key": "k", "x-ignore-a": "${filename}" * 100}, b"", filename="n" * 1000)
    assert (await gateway.request("POST", f"/{bucket}", *form, None)).error == (400, "MaxPostPreDataLengthExceeded")
