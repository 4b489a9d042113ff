"""The reply headers that describe a stored object. No stored text can leave its header."""

from urllib.parse import quote

from s3gw.api.access.decision import object_target
from s3gw.api.call import Call
from s3gw.api.handlers.encryption import encryption_headers
from s3gw.api.wire import storage_classes
from s3gw.api.wire.dates import http_date, iso_date
from s3gw.api.wire.subresources import CONTENT_HEADERS
from s3gw.api.wire.text import header_value, is_header_name
from s3gw.store import LIFECYCLE, Bucket, Retention, StoredObject, expiry

META_PREFIX = "x-amz-meta-"
REDIRECT_HEADER = "x-amz-website-redirect-location"
MODE_HEADER = "x-amz-object-lock-mode"
UNTIL_HEADER = "x-amz-object-lock-retain-until-date"
HOLD_HEADER = "x-amz-object-lock-legal-hold"
CLASS_HEADER = "x-amz-storage-class"
BUCKET_KEY_HEADER = "x-amz-server-side-encryption-bucket-key-enabled"

UNCOPIED_HEADERS = (REDIRECT_HEADER, BUCKET_KEY_HEADER)
"""A copy has them only if its own request does."""
KEPT_HEADERS = {name: name.title() for name in CONTENT_HEADERS} | {name: name for name in UNCOPIED_HEADERS}
"""Those that an object keeps, and how each is spelt in a reply."""


def retain_until(retention: Retention) -> str:
    return iso_date(int(round(retention.until * 1000, 1)))


def version_header(bucket: Bucket, stored: StoredObject, name: str = "x-amz-version-id") -> dict[str, str]:
    return {name: stored.row.version_id} if bucket.settings.versioning else {}


def written_headers(call: Call, stored: StoredObject) -> dict[str, str]:
    """For the reply to a request that made the version."""
    headers = {} if stored.row.null else {"x-amz-version-id": stored.row.version_id}
    if BUCKET_KEY_HEADER in stored.details.headers:
        headers[BUCKET_KEY_HEADER] = header_value(stored.details.headers[BUCKET_KEY_HEADER])
    return headers | encryption_headers(call, stored.seal) | _expiration_header(call, stored)


def object_headers(call: Call) -> dict[str, str]:
    """For GET and HEAD."""
    stored, bucket = call.stored, call.bucket
    row, details = stored.row, stored.details
    headers = {
        "ETag": f'"{header_value(row.etag)}"',
        "Last-Modified": http_date(row.modified // 1000),
        "Accept-Ranges": "bytes",
        "Content-Type": "binary/octet-stream",
    }
    for name, value in details.headers.items():
        if name in KEPT_HEADERS:
            headers[KEPT_HEADERS[name]] = header_value(value)
    for name, value in details.metadata.items():
        if is_header_name(name):
            headers[META_PREFIX + name] = header_value(value, ascii_only=True)
        else:
            headers["x-amz-missing-meta"] = str(int(headers.get("x-amz-missing-meta", 0)) + 1)
    headers |= version_header(bucket, stored)
    if details.storage_class:
        headers[CLASS_HEADER] = storage_classes.name_of(details.storage_class)
    if stored.seal:
        headers |= encryption_headers(call, stored.seal)
    if "versionId" not in call.request.query:
        headers |= _expiration_header(call, stored)
    if details.tags or details.retention or details.legal_hold is not None:
        headers |= _guarded_headers(call, stored)
    return headers


def _guarded_headers(call: Call, stored: StoredObject) -> dict[str, str]:
    """Those that need a permission of their own."""
    details, target = stored.details, object_target(call.bucket, stored)
    headers = {}
    if details.tags and call.may("GetObjectTagging", target):
        headers["x-amz-tagging-count"] = str(len(details.tags))
    if details.retention and call.may("GetObjectRetention", target):
        headers |= {MODE_HEADER: str(details.retention.mode), UNTIL_HEADER: retain_until(details.retention)}
    if details.legal_hold is not None and call.may("GetObjectLegalHold", target):
        headers[HOLD_HEADER] = "ON" if details.legal_hold else "OFF"
    return headers


def _expiration_header(call: Call, stored: StoredObject) -> dict[str, str]:
    settings = call.bucket.settings
    due = settings.get(LIFECYCLE) and expiry(settings, stored)
    return {"x-amz-expiration": f'expiry-date="{http_date(int(due[0]))}", rule-id="{quote(due[1])}"'} if due else {}
