"""PostObject: an upload from a browser's form. Its fields stand for the headers of a PUT."""

from urllib.parse import quote, urlencode, urlsplit

from s3gw.api.auth import authenticate_form, missing_field
from s3gw.api.auth.post_policy import parse_post_policy
from s3gw.api.body import UPLOAD_SIZES, FormBody
from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error
from s3gw.api.handlers.object_headers import KEPT_HEADERS
from s3gw.api.handlers.objects.writes import put_headers, store_object
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.request import checked_key
from s3gw.api.wire import tags, xml
from s3gw.api.wire.form import FormDecoder, with_file_name
from s3gw.store import DEFAULT_CHECKSUM


async def read_form(call: Call) -> None:
    """Read up to the file, check the form's policy, and make the request into the PUT that the form describes."""
    request = call.request
    decoder = FormDecoder(request.headers.get("content-type", ""))
    start = b""
    while decoder.filename is None:
        data = await call.inflow.read()
        if not data:
            raise S3Error(Code.MalformedPOSTRequest)
        start = decoder.feed(data)

    fields = decoder.fields
    fields |= with_file_name(fields, decoder.filename)
    key = fields.get("key", "")
    if not key:
        raise missing_field("key")
    # The form's signature alone counts: one on the request would not cover the fields.
    await call.identify(lambda keys: authenticate_form(fields, keys))
    sizes = UPLOAD_SIZES
    if call.identity.user:
        policy = parse_post_policy(fields["policy"], sizes)
        policy.check(fields | {"bucket": request.bucket}, call.now)
        sizes = policy.sizes

    request.key = checked_key(key)
    headers = {name: value for name, value in request.headers.items() if not _describes_object(name)}
    request.headers = headers | {name: value for name, value in fields.items() if _describes_object(name)}
    if "acl" in fields:
        request.headers["x-amz-acl"] = fields["acl"]
    if "tagging" in fields:
        call.request_tags = tags.from_xml(fields["tagging"].encode())
    call.form = FormBody(call.inflow, decoder, start, sizes)


def _describes_object(name: str) -> bool:
    return name.startswith("x-amz-") or name in KEPT_HEADERS


async def post_object(call: Call) -> Reply:
    form, request = call.form, call.request
    form.checksum = form.checksum or DEFAULT_CHECKSUM
    headers = put_headers(call, await store_object(call, form))
    etag = headers["ETag"]
    if redirect := _web_address(form.fields.get("success_action_redirect") or form.fields.get("redirect", "")):
        outcome = urlencode({"bucket": request.bucket, "key": request.key, "etag": etag})
        page, mark, fragment = redirect.partition("#")
        return Reply(303, headers | {"Location": f"{page}{'&' if '?' in page else '?'}{outcome}{mark}{fragment}"})

    headers["Location"] = request.object_url
    status = form.fields.get("success_action_status")
    if status != "201":
        return Reply(200 if status == "200" else 204, headers)
    content = xml.fields(Location=request.object_url, Bucket=request.bucket, Key=request.key, ETag=etag)
    return xml_reply((xml.DECLARATION + xml.tag("PostResponse", content)).encode(), headers, 201)


def _web_address(text: str) -> str | None:
    """As on AWS, an address that makes no sense is ignored."""
    address = quote(text, safe="%/:?#[]@!$&'()*+,;=")
    try:
        return address if urlsplit(address).scheme in ("http", "https") else None
    except ValueError:
        return None
