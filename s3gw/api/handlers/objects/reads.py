"""GetObject, HeadObject and GetObjectAttributes."""

from contextlib import aclosing
from typing import NamedTuple

from s3gw.api.access.actions import for_version
from s3gw.api.access.decision import object_target
from s3gw.api.access.policy import Verdict
from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.handlers.encryption import reading_key
from s3gw.api.handlers.listings import MAX_PAGE
from s3gw.api.handlers.object_headers import KEPT_HEADERS, object_headers, version_header
from s3gw.api.handlers.objects.multipart import part_number
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.request import parse_count
from s3gw.api.wire import checksums, storage_classes, xml
from s3gw.api.wire.dates import http_date
from s3gw.api.wire.preconditions import check_unchanged, is_known, range_applies
from s3gw.api.wire.ranges import Span, read_span
from s3gw.api.wire.subresources import RESPONSE_OVERRIDES
from s3gw.api.wire.text import header_value
from s3gw.store import Checksum, announce_read

_ONE_WRITE = 128 << 10
"""A body up to this size is read whole, and goes out with its head."""
_NOT_MODIFIED_HEADERS = ("ETag", "Last-Modified", "Cache-Control", "Expires", "x-amz-version-id")
_ATTRIBUTES = frozenset({"ETag", "Checksum", "ObjectParts", "StorageClass", "ObjectSize"})


class Selection(NamedTuple):
    span: Span | None
    checksum: Checksum | None
    """Of exactly these bytes."""


async def get_object(call: Call) -> Reply:
    """Also HeadObject."""
    request, stored, reader = call.request, call.stored, call.store.reader
    key = reading_key(call)
    reader.check_key(stored, key)
    check_unchanged(request.headers, stored.row)
    headers = object_headers(call)
    if request.query:
        headers |= _overrides(call)
    if is_known(request.headers, stored.row):
        return Reply(304, {name: headers[name] for name in _NOT_MODIFIED_HEADERS if name in headers})

    span, checksum = await _select_part(call) if "partNumber" in request.query else _select_range(call)
    offset, length = span or (0, stored.row.size)
    headers["Content-Length"] = str(length)
    reply = Reply(headers=headers)
    if span and length:
        reply.status = 206
        headers["Content-Range"] = f"bytes {offset}-{offset + length - 1}/{stored.row.size}"
    if stored.row.parts and "partNumber" in request.query:
        headers["x-amz-mp-parts-count"] = str(stored.row.parts)
    if checksum and request.headers.get("x-amz-checksum-mode", "").upper() == "ENABLED":
        headers |= checksums.object_headers(stored.checksum) | checksums.value_header(checksum)

    if request.method == "GET":
        chunks = await reader.open(call.bucket, stored, span, key)
        if length > _ONE_WRITE:
            reply.stream = chunks
        else:
            async with aclosing(chunks):
                reply.body = b"".join([chunk async for chunk in chunks])
    announce_read(call.bucket, stored, request.method)
    return reply


def _overrides(call: Call) -> dict[str, str]:
    headers = {
        KEPT_HEADERS[RESPONSE_OVERRIDES[name]]: header_value(value)
        for name, value in call.request.query.items()
        if name in RESPONSE_OVERRIDES
    }
    if headers and call.identity.user is None:
        message = "Request specific response headers cannot be used for anonymous GET requests."
        raise S3Error(Code.InvalidRequest, message)
    return headers


def _select_range(call: Call) -> Selection:
    headers, row = call.request.headers, call.stored.row
    span = read_span(headers["range"], row.size) if "range" in headers and range_applies(headers, row) else None
    return Selection(span, call.stored.checksum if span is None or span[1] == row.size else None)


async def _select_part(call: Call) -> Selection:
    if "range" in call.request.headers:
        raise S3Error(Code.InvalidRequest, "Cannot specify both Range header and partNumber query parameter")
    stored, number = call.stored, part_number(call)
    parts = await call.store.reader.parts(call.bucket, stored)
    if number > max(len(parts), 1):
        raise S3Error(Code.InvalidPartNumber, PartNumberRequested=number, ActualPartCount=max(len(parts), 1))
    if not parts:
        return Selection((0, stored.row.size), stored.checksum)
    part = parts[number - 1]
    return Selection(
        (sum(earlier.size for earlier in parts[: number - 1]), part.size), stored.checksum and part.checksum
    )


async def get_attributes(call: Call) -> Reply:
    stored, headers = call.stored, call.request.headers
    row = stored.row
    # Reading an object shows all of this anyway, so the action of its own matters only when it is denied.
    if (
        call.verdict(for_version("GetObjectAttributes", call.version_id), object_target(call.bucket, stored))
        is Verdict.DENY
    ):
        raise S3Error(Code.AccessDenied)
    names = headers.get("x-amz-object-attributes", "")
    wanted = {name.strip() for name in names.split(",")}
    if not wanted <= _ATTRIBUTES:
        raise invalid_argument("x-amz-object-attributes", names, "Invalid attribute name specified.")
    call.store.reader.check_key(stored, reading_key(call))
    check_unchanged(headers, row)

    plain = {
        "ETag": row.etag,
        "StorageClass": storage_classes.name_of(stored.details.storage_class),
        "ObjectSize": row.size,
    }
    content = xml.fields(**{name: value for name, value in plain.items() if name in wanted})
    if "Checksum" in wanted and (checksum := stored.checksum):
        value = checksums.value_xml(checksum._replace(value=checksum.value.partition("-")[0]))
        content += xml.tag("Checksum", value, xml.fields(ChecksumType=checksums.type_name(checksum.composite)))
    if "ObjectParts" in wanted and row.parts:
        content += await _parts_xml(call)
    described = {"Last-Modified": http_date(row.modified // 1000), **version_header(call.bucket, stored)}
    return xml_reply(xml.document("GetObjectAttributesResponse", content), described)


async def _parts_xml(call: Call) -> str:
    headers = call.request.headers
    limit = min(parse_count("x-amz-max-parts", headers.get("x-amz-max-parts", str(MAX_PAGE))), MAX_PAGE)
    after = parse_count("x-amz-part-number-marker", headers.get("x-amz-part-number-marker", "0"))
    parts = await call.store.reader.parts(call.bucket, call.stored)
    remaining = [part for part in parts if part.number > after]
    page = remaining[:limit]
    paging = xml.fields(
        PartsCount=len(parts),
        PartNumberMarker=after,
        NextPartNumberMarker=page[-1].number if page else after,
        MaxParts=limit,
        IsTruncated=len(remaining) > limit,
    )
    entries = (
        xml.tag(
            "Part",
            xml.fields(PartNumber=part.number, Size=part.size),
            checksums.value_xml(call.stored.checksum and part.checksum),
        )
        for part in page
    )
    return xml.tag("ObjectParts", paging, *entries)
