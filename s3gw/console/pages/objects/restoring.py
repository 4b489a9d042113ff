"""Making an older version the current one, by copying it. No version is lost."""

from urllib.parse import quote, urlencode

from s3gw.api.body import MAX_UPLOAD
from s3gw.api.errors import Code, S3Error
from s3gw.api.handlers.object_headers import META_PREFIX
from s3gw.api.handlers.objects.copies import COPY_SOURCE
from s3gw.api.wire import xml
from s3gw.console.client import Client, attempt
from s3gw.console.documents import parse

_PART_SIZE = 1 << 30
_ENCRYPTION = "x-amz-server-side-encryption"


async def restore_version(api: Client, bucket: str, key: str, version: str) -> None:
    if not version:
        raise S3Error(Code.InvalidArgument, "No version is named.")
    head = await api.call("HeadObject", bucket, key, {"versionId": version})
    source = {COPY_SOURCE: f"/{bucket}/{quote(key)}?versionId={quote(version)}"}
    headers = {name: value for name, value in head.reply.headers.items() if name == _ENCRYPTION}
    size, details = head.call.stored.row.size, head.call.stored.details
    if size <= MAX_UPLOAD:
        await api.call("CopyObject", bucket, key, headers=headers | source)
        return

    headers |= {**details.headers, **{META_PREFIX + name: value for name, value in details.metadata.items()}}
    if "x-amz-tagging-count" in head.reply.headers:
        headers["x-amz-tagging"] = urlencode(details.tags, quote_via=quote)
    started = await api.call("CreateMultipartUpload", bucket, key, headers=headers)
    upload = {"uploadId": parse(started.reply.body).findtext("UploadId", "")}
    try:
        parts = []
        for number, offset in enumerate(range(0, size, _PART_SIZE), 1):
            span = {f"{COPY_SOURCE}-range": f"bytes={offset}-{min(offset + _PART_SIZE, size) - 1}"}
            part = await api.call("UploadPartCopy", bucket, key, upload | {"partNumber": str(number)}, source | span)
            parts.append(xml.tag("Part", xml.fields(PartNumber=number, ETag=parse(part.reply.body).findtext("ETag"))))
        body = xml.document("CompleteMultipartUpload", *parts)
        await api.call("CompleteMultipartUpload", bucket, key, upload, body=body)
    except S3Error:
        await attempt(api.call("AbortMultipartUpload", bucket, key, upload))
        raise
