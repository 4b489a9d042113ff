"""The tags of buckets and objects. S3 Control has three more calls for those of a bucket."""

from collections.abc import Callable

from s3gw.api.call import Call
from s3gw.api.errors import Code, invalid_argument
from s3gw.api.handlers.object_headers import version_header
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.request import TAG_KEYS
from s3gw.api.wire import tags, xml

TAGS = "tags"
_CONTROL_NAMESPACE = "http://awss3control.amazonaws.com/doc/2018-08-20/"


async def get_bucket_tags(call: Call) -> Reply:
    return xml_reply(tags.to_xml(call.setting(TAGS, Code.NoSuchTagSet)))


async def put_bucket_tags(call: Call) -> Reply:
    return await call.configure(TAGS, tags.from_xml(await call.document(), tags.MAX_BUCKET_TAGS) or None, 204)


async def list_resource_tags(call: Call) -> Reply:
    content = xml.tag("Tags", tags.elements(call.bucket.settings.get(TAGS) or {}))
    return xml_reply(xml.document("ListTagsForResourceResult", content, namespace=_CONTROL_NAMESPACE))


async def read_added_tags(call: Call) -> None:
    added = await _added_tags(call)
    stated = {"aws:tagkeys": list(added)}
    for key, value in added.items():
        stated.setdefault(f"aws:requesttag/{key.lower()}", []).append(value)
    call.stated = stated


async def tag_resource(call: Call) -> Reply:
    added = await _added_tags(call)
    return await _amend_tags(call, lambda old: tags.checked(list((old | added).items()), tags.MAX_BUCKET_TAGS))


async def _added_tags(call: Call) -> dict[str, str]:
    root = xml.parse(await call.document(), "TagResourceRequest").only("Tags")
    return tags.from_elements(root.child("Tags").only("Tag").all("Tag"), tags.MAX_BUCKET_TAGS)


async def read_removed_tags(call: Call) -> None:
    call.stated = {"aws:tagkeys": _removed_keys(call)}


def _removed_keys(call: Call) -> list[str]:
    return [value for name, value in (*call.request.query.items(), *call.request.repeats) if name == TAG_KEYS]


async def untag_resource(call: Call) -> Reply:
    keys = _removed_keys(call)
    if not keys:
        raise invalid_argument(TAG_KEYS, "", "Name at least one tag to remove.")
    return await _amend_tags(call, lambda old: {key: value for key, value in old.items() if key not in keys})


async def _amend_tags(call: Call, change: Callable[[dict[str, str]], dict[str, str]]) -> Reply:
    await call.store.buckets.amend(call.bucket, TAGS, lambda old: change(old or {}) or None)
    return Reply(204)


async def get_object_tags(call: Call) -> Reply:
    return xml_reply(tags.to_xml(call.stored.details.tags), version_header(call.bucket, call.stored))


async def read_object_tags(call: Call) -> None:
    call.request_tags = tags.from_xml(await call.document())


async def put_object_tags(call: Call) -> Reply:
    await call.store.notes.set_tags(call.bucket, call.stored, call.request_tags or {})
    return Reply(headers=version_header(call.bucket, call.stored))


async def delete_object_tags(call: Call) -> Reply:
    await call.store.notes.set_tags(call.bucket, call.stored, {})
    return Reply(204, version_header(call.bucket, call.stored))
