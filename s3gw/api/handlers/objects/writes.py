"""PutObject, and the two ways to change part of an object: PATCH and append."""

from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.handlers.encryption import customer_key, requested_encryption
from s3gw.api.handlers.object_headers import written_headers
from s3gw.api.handlers.objects.new_object import draft_object
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import checksums, xml
from s3gw.api.wire.dates import iso_date
from s3gw.api.wire.preconditions import check_unchanged, is_known, write_condition
from s3gw.api.wire.ranges import patch_span
from s3gw.api.wire.text import parse_integer
from s3gw.store import DEFAULT_CHECKSUM, Body, Condition, Details, StoredObject

WRITE_OFFSET = "x-amz-write-offset-bytes"


async def put_object(call: Call) -> Reply:
    return Reply(headers=put_headers(call, await _put(call, write_condition(call.request.headers))))


async def _put(call: Call, condition: Condition | None) -> StoredObject:
    body = call.payload()
    body.checksum = body.checksum or DEFAULT_CHECKSUM
    return await store_object(call, body, condition)


async def store_object(call: Call, body: Body, condition: Condition | None = None) -> StoredObject:
    details, owner, encryption = draft_object(call)
    return await call.store.writer.put(call.bucket, call.request.key, body, details, owner, encryption, condition)


def put_headers(call: Call, stored: StoredObject) -> dict[str, str]:
    return {
        "ETag": f'"{stored.row.etag}"',
        **written_headers(call, stored),
        **checksums.object_headers(stored.checksum),
    }


async def append_object(call: Call) -> Reply:
    headers = call.request.headers
    offset = parse_integer(headers[WRITE_OFFSET])
    if offset is None or offset < 0:
        raise invalid_argument(WRITE_OFFSET, headers[WRITE_OFFSET], "The write offset must be a whole number.")
    try:
        stored = await _object_to_change(call)
    except S3Error as error:
        if error.code is not Code.NoSuchKey or offset or "if-match" in headers:
            raise
        return _appended(call, await _put(call, Condition(if_none_match="*")))
    if offset != stored.row.size:
        raise S3Error(Code.InvalidWriteOffset)
    details = draft_object(call).details
    same_class = details.storage_class and stored.details.storage_class
    if details != Details(headers=details.headers, storage_class=same_class):
        raise S3Error(Code.InvalidRequest, "An append cannot set metadata, tags, grants, a lock or another class.")
    patched = await call.store.patcher.patch(call.bucket, stored, offset, call.payload(), customer_key(call))
    return _appended(call, patched)


def _appended(call: Call, stored: StoredObject) -> Reply:
    return Reply(headers=put_headers(call, stored) | {"x-amz-object-size": str(stored.row.size)})


async def patch_object(call: Call) -> Reply:
    stored = await _object_to_change(call)
    if call.version_id not in (None, stored.row.version_id):
        raise S3Error(Code.NotImplemented, "Only the current version of an object can be patched.")
    offset, length = patch_span(call.request.headers.get("content-range", ""), stored.row.size)
    body = call.payload()
    if body.size != length:
        raise S3Error(Code.InvalidRange, "The length of the body is not that of the Content-Range.")
    patched = await call.store.patcher.patch(call.bucket, stored, offset, body, customer_key(call))
    described = xml.fields(LastModified=iso_date(patched.row.modified), ETag=f'"{patched.row.etag}"')
    return xml_reply(xml.document("PatchObjectResult", xml.tag("Object", described)), put_headers(call, patched))


async def _object_to_change(call: Call) -> StoredObject:
    """The store commits only if this version is still the newest, so the conditions checked here hold then too."""
    request = call.request
    # The new version carries the old one's bytes, so the caller must be allowed to read them.
    stored = await call.find_object("GetObject", call.bucket, request.key, None)
    check_unchanged(request.headers, stored.row)
    if is_known(request.headers, stored.row):
        raise S3Error(Code.PreconditionFailed, Condition="If-None-Match")
    if requested_encryption(call) and stored.seal is None:
        raise S3Error(Code.InvalidRequest, "The encryption parameters are not applicable to this object.")
    return stored
