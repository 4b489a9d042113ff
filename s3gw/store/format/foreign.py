"""Reading what other tools wrote: plain objects with a FilePath, and the layout of neofs-s3-gw."""

import json
from collections.abc import Sequence
from contextlib import suppress

from s3gw.neofs.backend import PAYLOAD_HASH, PAYLOAD_LENGTH, Attributes
from s3gw.neofs.ids import ObjectId, parse_object_id
from s3gw.store.format.documents import Document
from s3gw.store.model import Json, LockMode, Retention
from s3gw.store.rows import FILE_NAME, FILE_PATH, TIMESTAMP, Kind, Row

COLUMNS = (
    TIMESTAMP,
    PAYLOAD_LENGTH,
    PAYLOAD_HASH,
    "__NEOFS__ASSOCIATE",
    "S3-Meta-VersioningState",
    "S3-Meta-DeleteMarker",
)

LOCATION = ".s3-location-constraint"

_SETTINGS = "S3_SETTINGS"
_TAG = "S3-Meta-Tag-"
_NOT_METADATA = ("__NEOFS__", "__SYSTEM__", "S3-")
# In this spelling only: neofs-s3-gw keeps `x-amz-meta-expires` as `expires`, beside `Expires`.
_CONTENT_HEADERS = frozenset(
    {"Cache-Control", "Content-Disposition", "Content-Encoding", "Content-Language", "Content-Type", "Expires"}
)
_LAST_SECOND = 253_402_300_799  # Of the year 9999, where dates end.


def seconds(timestamp: str) -> int:
    is_number = timestamp.isascii() and timestamp.isdigit() and len(timestamp) <= 12
    return int(timestamp) if is_number and int(timestamp) <= _LAST_SECOND else 0


def to_row(object_id: ObjectId, key: str, values: Sequence[str]) -> Row:
    """`values` are those of COLUMNS."""
    timestamp, size, sha256, associate, versioning, marker = values
    written = seconds(timestamp)
    # The end of its second: an S3 write in that second either came first, or saw this row and went after it.
    order = written * 10**9 + 999_999_999
    row = Row(object_id, key, Kind.VERSION, not versioning, order, written * 1000, int(size or 0), sha256, foreign=True)
    if associate:
        # Later tags, or a lock. Only the header tells which.
        with suppress(ValueError):
            return row._replace(kind=Kind.NOTE, null=False, etag="", ref=parse_object_id(associate).hex())
    return row._replace(kind=Kind.MARKER) if marker else row


def describe_version(attributes: Attributes) -> Document:
    document: Document = {"headers": {}, "metadata": {}, "tags": _tags(attributes)}
    for name, value in attributes.items():
        if name in _CONTENT_HEADERS:
            document["headers"][name.lower()] = value
        elif name not in (FILE_PATH, FILE_NAME, TIMESTAMP) and not name.startswith(_NOT_METADATA):
            document["metadata"][name.lower()] = value
    return document


def is_encrypted(attributes: Attributes) -> bool:
    return "S3-Encryption-Meta" in attributes


def describe_note(attributes: Attributes) -> Document:
    if attributes.get("S3-MetaType") == "tags":
        return {"tags": _tags(attributes)}
    lock = _parsed(attributes, "S3-Lock-Meta", dict)
    if lock is None:
        return {}
    if "RetentionUntil" not in lock:
        return {"legal_hold": True}
    mode = LockMode.COMPLIANCE if lock.get("ComplianceMode") == "true" else LockMode.GOVERNANCE
    return {"retention": Retention(mode, seconds(str(lock["RetentionUntil"])))}


def _tags(attributes: Attributes) -> dict[str, str]:
    return {name.removeprefix(_TAG): value for name, value in attributes.items() if name.startswith(_TAG)}


def is_go_gateway_bucket(container: Attributes) -> bool:
    return LOCATION in container or _SETTINGS in container


def bucket_settings(container: Attributes) -> dict[str, Json]:
    """The settings that neofs-s3-gw keeps in container attributes, under our kinds."""
    settings: dict[str, Json] = {}
    general = _parsed(container, _SETTINGS, dict) or {}
    if general.get("versioning") in ("Enabled", "Suspended"):
        settings["versioning"] = general["versioning"]
    if container.get("LockEnabled") == "true":
        settings["object-lock"] = _default_retention(general)
    if tags := _parsed(container, "S3_TAGS", dict):
        settings["tags"] = tags
    if rules := _parsed(container, "CORS", list):
        settings["cors"] = [
            {name: value for name, value in rule.items() if value} for rule in rules if isinstance(rule, dict)
        ]
    return settings


def _default_retention(general: Json) -> dict[str, Json]:
    with suppress(KeyError, TypeError):
        default = general["lock_configuration"]["Rule"]["DefaultRetention"]
        for unit in ("Days", "Years"):
            if default["Mode"] in tuple(LockMode) and default[unit] > 0:
                return {"mode": default["Mode"], unit.lower(): default[unit]}
    return {}


def _parsed(attributes: Attributes, name: str, shape: type) -> Json:
    try:
        value = json.loads(attributes.get(name, "null"))
    except ValueError:
        return None
    return value if isinstance(value, shape) else None
