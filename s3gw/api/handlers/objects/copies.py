"""CopyObject and UploadPartCopy. The caller must be allowed to read the source, as by a GET."""

from functools import partial
from typing import NamedTuple

from s3gw.api.access.decision import object_target
from s3gw.api.body import MAX_UPLOAD
from s3gw.api.call import Call, following_changes
from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.handlers.encryption import customer_key, encryption_headers
from s3gw.api.handlers.object_headers import (
    CLASS_HEADER,
    REDIRECT_HEADER,
    UNCOPIED_HEADERS,
    version_header,
    written_headers,
)
from s3gw.api.handlers.objects.multipart import store_part
from s3gw.api.handlers.objects.new_object import draft_object
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.request import checked_key
from s3gw.api.wire import checksums, xml
from s3gw.api.wire.dates import iso_date
from s3gw.api.wire.preconditions import check_unchanged, is_known, write_condition
from s3gw.api.wire.ranges import Span, copy_span
from s3gw.api.wire.text import query_decode
from s3gw.store import DEFAULT_CHECKSUM, Algorithm, Body, Bucket, StoredObject

COPY_SOURCE = "x-amz-copy-source"
_RANGE = f"{COPY_SOURCE}-range"


class Source(NamedTuple):
    bucket: Bucket
    stored: StoredObject
    names_version: bool

    @property
    def headers(self) -> dict[str, str]:
        return version_header(self.bucket, self.stored, f"{COPY_SOURCE}-version-id")


def parse_copy_source(header: str) -> tuple[str, str, str | None]:
    """The bucket, the key and the version ID. As on AWS a `+` is a space: Go escapes the header as a query."""
    path, mark, version_id = header.partition("?versionId=")
    bucket, _, key = query_decode(path).removeprefix("/").partition("/")
    if not bucket or not key or (mark and not version_id):
        message = "Copy Source must mention the source bucket and key: sourcebucket/sourcekey"
        raise invalid_argument(COPY_SOURCE, header, message)
    return bucket, checked_key(key), query_decode(version_id) if mark else None


async def copy_object(call: Call) -> Reply:
    if (span := call.request.headers.get(_RANGE)) is not None:
        raise invalid_argument(_RANGE, span, "Only a part can be copied from a range.")
    await call.document()
    return Reply(outcome=following_changes(partial(_copy_object, call)))


async def copy_part(call: Call) -> Reply:
    await call.document()
    return Reply(outcome=following_changes(partial(_copy_part, call)))


async def _copy_object(call: Call) -> Reply:
    request = call.request
    replaces_metadata, replaces_tags = (_replaces(call, f"x-amz-{name}-directive") for name in ("metadata", "tagging"))
    details, owner, encryption = draft_object(call)
    source = await _find_source(call)
    old = source.stored
    is_itself = (source.bucket.name, old.row.key) == (request.bucket, request.key) and not source.names_version
    changes = (CLASS_HEADER, "x-amz-checksum-algorithm", REDIRECT_HEADER)
    if is_itself and not (replaces_metadata or encryption or old.seal or any(map(request.headers.get, changes))):
        raise S3Error(
            Code.InvalidRequest,
            "This copy request is illegal because it is trying to copy an object to itself without changing "
            "the object's metadata, storage class, website redirect location or encryption attributes.",
        )
    if not replaces_metadata:
        kept = {name: value for name, value in old.details.headers.items() if name not in UNCOPIED_HEADERS}
        kept |= {name: value for name, value in details.headers.items() if name in UNCOPIED_HEADERS}
        details = details._replace(headers=kept, metadata=old.details.metadata)
    if not replaces_tags:
        if old.details.tags:
            call.require("GetObjectTagging", object_target(source.bucket, old))
        details = details._replace(tags=old.details.tags)

    algorithm = old.checksum.algorithm if old.checksum else DEFAULT_CHECKSUM
    if "x-amz-checksum-algorithm" in request.headers:
        algorithm = checksums.parse_algorithm(request.headers["x-amz-checksum-algorithm"])
    body, condition = _body(call, source, None, algorithm), write_condition(request.headers)
    stored = await call.store.writer.put(call.bucket, request.key, body, details, owner, encryption, condition)
    described = xml.fields(LastModified=iso_date(stored.row.modified), ETag=f'"{stored.row.etag}"')
    document = xml.document("CopyObjectResult", described, checksums.object_xml(stored.checksum))
    return xml_reply(document, written_headers(call, stored) | source.headers)


async def _copy_part(call: Call) -> Reply:
    upload, source = call.upload, await _find_source(call)
    header = call.request.headers.get(_RANGE)
    span = None if header is None else copy_span(header, source.stored.row.size)
    part = await store_part(call, _body(call, source, span, upload.algorithm))
    described = xml.fields(LastModified=iso_date(part.modified), ETag=f'"{part.etag}"')
    document = xml.document("CopyPartResult", described, checksums.value_xml(part.checksum))
    return xml_reply(document, encryption_headers(call, upload.seal) | source.headers)


async def _find_source(call: Call) -> Source:
    headers = call.request.headers
    name, key, version_id = parse_copy_source(headers[COPY_SOURCE])
    bucket = await call.open_bucket(name, "x-amz-source-expected-bucket-owner")
    try:
        stored = await call.find_object("GetObject", bucket, key, version_id)
    except S3Error as error:
        if error.code is Code.MethodNotAllowed:
            raise S3Error(Code.InvalidRequest, "The source of a copy cannot be a delete marker.") from None
        raise
    check_unchanged(headers, stored.row, f"{COPY_SOURCE}-")
    if is_known(headers, stored.row, f"{COPY_SOURCE}-"):
        raise S3Error(Code.PreconditionFailed)
    return Source(bucket, stored, version_id is not None)


def _body(call: Call, source: Source, span: Span | None, algorithm: Algorithm | None) -> Body:
    if (span[1] if span else source.stored.row.size) > MAX_UPLOAD:
        raise S3Error(Code.InvalidRequest, f"The copy source is larger than the maximum allowable size: {MAX_UPLOAD}")
    return call.store.reader.as_body(source.bucket, source.stored, span, customer_key(call, of_source=True), algorithm)


def _replaces(call: Call, header: str) -> bool:
    directive = call.request.headers.get(header, "COPY")
    if directive not in ("COPY", "REPLACE"):
        raise invalid_argument(header, directive, "The directive must be COPY or REPLACE.")
    return directive == "REPLACE"
