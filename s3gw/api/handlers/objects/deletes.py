"""DeleteObject and DeleteObjects. Each key is decided on its own."""

import asyncio
from typing import NamedTuple

from s3gw.api.access.actions import for_version
from s3gw.api.access.decision import Target
from s3gw.api.access.policy import Verdict
from s3gw.api.call import LARGE_DOCUMENT, Call
from s3gw.api.errors import Code, S3Error
from s3gw.api.handlers.locking import bypasses_governance
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.request import checked_key
from s3gw.api.wire import xml
from s3gw.api.wire.preconditions import bare_etag, write_condition
from s3gw.api.wire.text import header_value
from s3gw.store import Condition, Deleted

MAX_KEYS = 1000
_AT_ONCE = 64


class Entry(NamedTuple):
    key: str
    version_id: str | None
    condition: Condition | None


async def delete_object(call: Call) -> Reply:
    deleted = await _delete(call, Entry(call.request.key, call.version_id, write_condition(call.request.headers)))
    reply = Reply(204)
    if deleted.version_id:
        reply.headers["x-amz-version-id"] = header_value(deleted.version_id)
    if deleted.marker:
        reply.headers["x-amz-delete-marker"] = "true"
    return reply


async def delete_objects(call: Call) -> Reply:
    if _is_stranger(call):
        raise S3Error(Code.AccessDenied)
    root = xml.parse(await call.document(LARGE_DOCUMENT), "Delete").only("Object", "Quiet")
    entries = [_entry(element) for element in root.all("Object")]
    if not 0 < len(entries) <= MAX_KEYS:
        raise S3Error(Code.MalformedXML)
    is_quiet = root.flag("Quiet")
    return Reply(outcome=_delete_all(call, entries, is_quiet))


def _is_stranger(call: Call) -> bool:
    """Whether nothing could let the caller delete any key, so that the document need not be read."""
    if call.could_ever("DeleteObject", "DeleteObjectVersion"):
        return False
    return call.verdict("DeleteObject", Target(call.bucket)) is Verdict.SILENT


def _entry(element: xml.Element) -> Entry:
    if "LastModifiedTime" in element or "Size" in element:
        raise S3Error(Code.NotImplemented, "A delete can depend on the ETag, but not on the time or the size.")
    key, etag = element.only("Key", "VersionId", "ETag").text("Key"), element.get("ETag")
    if not key:
        raise S3Error(Code.MalformedXML)
    return Entry(key, element.get("VersionId") or None, None if etag is None else Condition(bare_etag(etag)))


async def _delete_all(call: Call, entries: list[Entry], is_quiet: bool) -> Reply:
    # The versions of one key go one after another: side by side they would fight over its claim.
    by_key: dict[str, list[int]] = {}
    for index, entry in enumerate(entries):
        by_key.setdefault(entry.key, []).append(index)
    groups = iter(by_key.values())
    results = [""] * len(entries)

    async def work() -> None:
        for indexes in groups:
            for index in indexes:
                results[index] = await _result(call, entries[index], is_quiet)

    await asyncio.gather(*(work() for _ in range(min(_AT_ONCE, len(by_key)))))
    return xml_reply(xml.document("DeleteResult", *results))


async def _result(call: Call, entry: Entry, is_quiet: bool) -> str:
    named = xml.fields(Key=entry.key, VersionId=entry.version_id)
    try:
        deleted = await _delete(call, entry)
    except Exception as failure:
        error = call.explain(failure)
        return xml.tag("Error", named, xml.fields(Code=error.code.name, Message=error.message))
    marker = xml.fields(DeleteMarker=True, DeleteMarkerVersionId=deleted.version_id) if deleted.marker else ""
    return "" if is_quiet else xml.tag("Deleted", named, marker)


async def _delete(call: Call, entry: Entry) -> Deleted:
    target = Target(call.bucket, checked_key(entry.key))
    call.require(for_version("DeleteObject", entry.version_id), target, {"s3:versionid": entry.version_id})
    bypass = bypasses_governance(call, target)
    return await call.store.deletion.delete(
        call.bucket, entry.key, call.actor, entry.version_id, entry.condition, bypass
    )
