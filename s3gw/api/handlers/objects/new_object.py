"""What a request says about the object that it is going to create. PUT, POST, copy and multipart all start here."""

from collections.abc import Mapping
from typing import NamedTuple

from s3gw.api.access.decision import Target
from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error
from s3gw.api.handlers.encryption import new_object_encryption
from s3gw.api.handlers.locking import new_object_lock
from s3gw.api.handlers.object_headers import BUCKET_KEY_HEADER, CLASS_HEADER, KEPT_HEADERS, META_PREFIX, REDIRECT_HEADER
from s3gw.api.handlers.permissions import new_object_access
from s3gw.api.request import Request
from s3gw.api.wire import storage_classes, tags
from s3gw.api.wire.text import header_text, is_header_name, said_once
from s3gw.api.wire.website import is_redirect_location
from s3gw.store import Details, Encryption

MAX_METADATA_BYTES = 2048
_MAX_REDIRECT_BYTES = 2048


class Draft(NamedTuple):
    details: Details
    owner: str
    encryption: Encryption | None


def draft_object(call: Call) -> Draft:
    headers = call.request.headers
    storage_class = storage_classes.parse(headers.get(CLASS_HEADER, ""))
    tag_set = call.request_tags or (tags.from_header(headers["x-amz-tagging"]) if "x-amz-tagging" in headers else {})
    if tag_set:
        call.require_along("PutObjectTagging", Target(call.bucket, call.request.key))
    owner, grants = new_object_access(call)
    kept = _kept_headers(call.request)
    details = Details(kept, _metadata(headers), tag_set, grants, *new_object_lock(call), storage_class)
    return Draft(details, owner, new_object_encryption(call))


def _kept_headers(request: Request) -> dict[str, str]:
    kept = {
        # A coding that is named twice was applied twice.
        name: header_text(value if name == "content-encoding" else said_once(value))
        for name, value in request.headers.items()
        if name in KEPT_HEADERS and value
    }
    if "aws-chunked" in kept.get("content-encoding", "").lower():
        codings = [each for each in kept.pop("content-encoding").split(",") if each.strip().lower() != "aws-chunked"]
        if coding := ",".join(codings).strip(", "):
            kept["content-encoding"] = coding
    if BUCKET_KEY_HEADER in kept:
        kept[BUCKET_KEY_HEADER] = "true" if request.flag(BUCKET_KEY_HEADER) else "false"
    if REDIRECT_HEADER in kept:
        _check_redirect(kept[REDIRECT_HEADER])
    for name, value in kept.items():
        if min(value.replace("\t", " ")) < " ":
            raise S3Error(Code.InvalidArgument, "A header cannot hold control characters.", ArgumentName=name)
    return kept


def _check_redirect(location: str) -> None:
    if not is_redirect_location(location):
        raise S3Error(Code.InvalidRedirectLocation)
    if len(location.encode()) > _MAX_REDIRECT_BYTES:
        raise S3Error(Code.InvalidRedirectLocation, f"The redirect location is over {_MAX_REDIRECT_BYTES} bytes long.")


def _metadata(headers: Mapping[str, str]) -> dict[str, str]:
    metadata = {
        name.removeprefix(META_PREFIX): header_text(value)
        for name, value in headers.items()
        if name.startswith(META_PREFIX)
    }
    if metadata:
        if not all(map(is_header_name, metadata)):
            raise S3Error(Code.InvalidArgument, "A metadata name is not a valid header name.")
        size = sum(len(name) + len(value.encode()) for name, value in metadata.items())
        if size > MAX_METADATA_BYTES:
            raise S3Error(Code.MetadataTooLarge, Size=size, MaxSizeAllowed=MAX_METADATA_BYTES)
    return metadata
