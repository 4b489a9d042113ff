"""The tags of buckets and objects."""

from s3gw.api.call import Call
from s3gw.api.errors import Code
from s3gw.api.handlers.object_headers import version_header
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import tags

TAGS = "tags"


async def get_bucket_tags(call: Call) -> Reply:
    return xml_reply(tags.to_xml(call.setting(TAGS, Code.NoSuchTagSet)))


async def put_bucket_tags(call: Call) -> Reply:
    return await call.configure(TAGS, tags.from_xml(await call.document(), tags.MAX_BUCKET_TAGS) or None, 204)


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
