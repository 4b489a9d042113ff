"""Multipart uploads, from their start to their Complete or abort."""

from urllib.parse import quote

from s3gw.api.call import LARGE_DOCUMENT, Call
from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.handlers.encryption import customer_key, encryption_headers
from s3gw.api.handlers.listings import MAX_PAGE
from s3gw.api.handlers.object_headers import written_headers
from s3gw.api.handlers.objects.new_object import draft_object
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import checksums, storage_classes, xml
from s3gw.api.wire.dates import http_date, iso_date
from s3gw.api.wire.preconditions import bare_etag, write_condition
from s3gw.api.wire.text import parse_integer
from s3gw.store import (
    MAX_PARTS,
    Algorithm,
    Body,
    Checksum,
    ChosenPart,
    Part,
    Upload,
    WrongCustomerKey,
    rules_of,
    upload_expiry,
)

_OBJECT_SIZE = "x-amz-mp-object-size"


def part_number(call: Call) -> int:
    text = call.request.query.get("partNumber", "")
    number = parse_integer(text)
    if number is None or not 1 <= number <= MAX_PARTS:
        raise invalid_argument(
            "partNumber", text, f"Part number must be an integer between 1 and {MAX_PARTS}, inclusive"
        )
    return number


async def create_upload(call: Call) -> Reply:
    request = call.request
    details, owner, encryption = draft_object(call)
    algorithm, composite = _checksum_plan(request.headers)
    upload = await call.store.uploads.create(
        call.bucket, request.key, details, call.actor, owner, algorithm, composite, encryption
    )
    headers = encryption_headers(call, upload.seal) | _abort_headers(call, upload)
    if algorithm:
        headers |= {"x-amz-checksum-algorithm": str(algorithm), "x-amz-checksum-type": checksums.type_name(composite)}
    content = xml.fields(Bucket=request.bucket, Key=request.key, UploadId=upload.id)
    return xml_reply(xml.document("InitiateMultipartUploadResult", content), headers)


def _checksum_plan(headers: dict[str, str]) -> tuple[Algorithm | None, bool]:
    """The algorithm, and whether the object's checksum is to be composite."""
    name, composite = headers.get("x-amz-checksum-algorithm"), checksums.is_composite(headers)
    if name is None:
        if composite is not None:
            raise S3Error(Code.InvalidRequest, "x-amz-checksum-type can only be used with x-amz-checksum-algorithm.")
        return None, True
    algorithm = checksums.parse_algorithm(name)
    if composite is None:
        return algorithm, algorithm is not Algorithm.CRC64NVME
    if algorithm is Algorithm.CRC64NVME if composite else not algorithm.startswith("CRC"):
        kind = checksums.type_name(composite)
        raise S3Error(Code.InvalidRequest, f"The {kind} checksum type cannot be used with the {algorithm} algorithm.")
    return algorithm, composite


def _abort_headers(call: Call, upload: Upload) -> dict[str, str]:
    due = upload_expiry(rules_of(call.bucket.settings), upload.row)
    return {"x-amz-abort-date": http_date(int(due[0])), "x-amz-abort-rule-id": quote(due[1])} if due else {}


async def upload_part(call: Call) -> Reply:
    upload, body = call.upload, call.payload()
    if upload.algorithm and body.checksum not in (None, upload.algorithm):
        message = f"Checksum Type mismatch occurred, expected: {upload.algorithm}, actual: {body.checksum}"
        raise S3Error(Code.InvalidRequest, message)
    body.checksum = body.checksum or upload.algorithm
    part = await store_part(call, body)
    headers = checksums.value_header(part.checksum) | encryption_headers(call, upload.seal)
    return Reply(headers={"ETag": f'"{part.etag}"', **headers})


async def store_part(call: Call, body: Body) -> Part:
    try:
        return await call.store.uploads.put_part(call.bucket, call.upload, part_number(call), body, customer_key(call))
    except WrongCustomerKey:
        message = "The provided encryption parameters did not match the ones used originally."
        raise S3Error(Code.InvalidRequest, message) from None


async def list_parts(call: Call) -> Reply:
    request, upload = call.request, call.upload
    after, limit = request.count("part-number-marker", 0), min(request.count("max-parts", MAX_PAGE), MAX_PAGE)
    parts, truncated = await call.store.uploads.parts(call.bucket, upload, after, limit)
    head = xml.fields(
        Bucket=request.bucket,
        Key=request.key,
        UploadId=upload.id,
        StorageClass=storage_classes.name_of(upload.details.storage_class),
        ChecksumAlgorithm=upload.algorithm,
        ChecksumType=upload.algorithm and checksums.type_name(upload.composite),
        PartNumberMarker=after,
        NextPartNumberMarker=parts[-1].number if parts else after,
        MaxParts=limit,
        IsTruncated=truncated and limit > 0,
    )
    entries = (
        xml.tag(
            "Part",
            xml.fields(
                PartNumber=part.number, LastModified=iso_date(part.modified), ETag=f'"{part.etag}"', Size=part.size
            ),
            checksums.value_xml(part.checksum),
        )
        for part in parts
    )
    people = xml.account("Initiator", upload.row.owner) + xml.account("Owner", upload.object_owner)
    return xml_reply(xml.document("ListPartsResult", head, people, *entries), _abort_headers(call, upload))


async def abort_upload(call: Call) -> Reply:
    await call.store.uploads.abort(call.bucket, call.upload)
    return Reply(204)


async def complete_upload(call: Call) -> Reply:
    request = call.request
    # Here a checksum header speaks of the object, not of the document.
    data = await call.document(LARGE_DOCUMENT, has_own_checksum=False)
    root = xml.parse(data, "CompleteMultipartUpload", "CompletedMultipartUpload").only("Part")
    parts = [_chosen_part(element) for element in root.all("Part")]
    if not 0 < len(parts) <= MAX_PARTS:
        raise S3Error(Code.MalformedXML)
    size = parse_integer(request.headers.get(_OBJECT_SIZE, ""))
    if size is None and _OBJECT_SIZE in request.headers:
        raise S3Error(Code.InvalidRequest, f"Value for {_OBJECT_SIZE} header is invalid.")
    condition, checksum = write_condition(request.headers), checksums.stated_checksum(request.headers)
    composite = checksums.is_composite(request.headers)
    customer_key(call)  # The reply repeats it, and by then it is too late to refuse.

    async def complete() -> Reply:
        stored = await call.store.completion.complete(
            call.bucket, request.key, request.query["uploadId"], parts, condition, checksum, size, composite
        )
        content = xml.fields(
            Location=request.object_url, Bucket=request.bucket, Key=request.key, ETag=f'"{stored.row.etag}"'
        )
        document = xml.document("CompleteMultipartUploadResult", content, checksums.object_xml(stored.checksum))
        return xml_reply(document, written_headers(call, stored))

    return Reply(outcome=complete())


def _chosen_part(element: xml.Element) -> ChosenPart:
    stated = (
        Checksum(algorithm, value)
        for name, algorithm in checksums.ELEMENTS.items()
        if name in element and (value := element.text(name).strip())
    )
    return ChosenPart(element.integer("PartNumber"), bare_etag(element.text("ETag")).lower(), next(stated, None))
