"""Objects' bytes, which stream through in both directions."""

import mimetypes
from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import quote

from s3gw.api.errors import invalid_argument
from s3gw.api.reply import Reply
from s3gw.console.guards import SANDBOX
from s3gw.console.visit import Page, Visit

_PICTURES = frozenset(f"image/{kind}" for kind in ("avif", "bmp", "gif", "jpeg", "png", "svg+xml", "webp", "x-icon"))
_UNTYPED = ("", "application/octet-stream", "binary/octet-stream")
_TYPES = mimetypes.MimeTypes().types_map[True] | {".md": "text/markdown", ".webp": "image/webp"}


def media_type(key: str, stated: str) -> str:
    """Many tools store no type, and then the name tells."""
    kind = stated.partition(";")[0].strip().lower()
    return _TYPES.get(f".{key.rpartition('.')[2].lower()}", "") if kind in _UNTYPED else kind


def is_picture(kind: str) -> bool:
    return kind in _PICTURES


async def _download(visit: Visit) -> Reply:
    """Always an attachment in a sandbox, and of no type but a picture's. So nothing stored can run as ours."""
    request, key = visit.request, visit.parameter("key")
    reply, _ = await visit.api.call(
        "HeadObject" if request.method == "HEAD" else "GetObject",
        visit.parameter("bucket"),
        key,
        {"versionId": visit.parameter("version")},
        _passed_on(visit, "range", "if-range"),
    )
    kind = media_type(key, reply.headers["Content-Type"])
    kept = ("Accept-Ranges", "Content-Length", "Content-Range", "ETag", "Last-Modified")
    reply.headers = {name: reply.headers[name] for name in kept if name in reply.headers} | SANDBOX
    reply.headers["Content-Type"] = kind if is_picture(kind) else "application/octet-stream"
    reply.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{quote(key.rpartition('/')[2] or 'object')}"
    return reply


def _passed_on(visit: Visit, *names: str) -> dict[str, str]:
    return {name: visit.request.headers[name] for name in names if name in visit.request.headers}


def _step(operation: str, *parameters: str) -> Callable[[Visit], Coroutine[Any, Any, Reply]]:
    async def run(visit: Visit) -> Reply:
        bucket, key = visit.parameter("bucket"), visit.parameter("key")
        if missing := [name for name in parameters if not visit.parameter(name)]:
            raise invalid_argument(missing[0], "", f"{missing[0]} is missing.")
        headers = _passed_on(visit, "content-length", "transfer-encoding")
        if kind := visit.parameter("type") or media_type(key, ""):
            headers["content-type"] = kind
        query = {name: visit.parameter(name) for name in parameters}
        return (await visit.api.call(operation, bucket, key, query, headers, visit.inflow)).reply

    return run


async def _complete(visit: Visit) -> Reply:
    """It may take long, and as an outcome it keeps the connection busy."""
    return Reply(outcome=_step("CompleteMultipartUpload", "uploadId")(visit))


DOWNLOAD = Page(_download)
UPLOAD = Page(
    None,
    {
        "put": _step("PutObject"),
        "start": _step("CreateMultipartUpload"),
        "part": _step("UploadPart", "uploadId", "partNumber"),
        "complete": _complete,
        "abort": _step("AbortMultipartUpload", "uploadId"),
    },
)
