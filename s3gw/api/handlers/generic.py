"""Handlers that differ only in a name: deleting a setting, and the answers for features that are always off."""

from collections.abc import Awaitable, Callable

from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import xml

Handler = Callable[[Call], Awaitable[Reply]]


def unset(kind: str) -> Handler:
    async def handler(call: Call) -> Reply:
        return await call.configure(kind, None, 204)

    return handler


def constant(root: str, **values: object) -> Handler:
    document = xml.document(root, xml.fields(**values))

    async def handler(call: Call) -> Reply:
        return xml_reply(document)

    return handler


def absent(code: Code) -> Handler:
    async def handler(call: Call) -> Reply:
        raise S3Error(code, BucketName=call.bucket.name)

    return handler


def empty_list(root: str) -> Handler:
    """For the kinds of configuration that a bucket can have several of, by ID."""
    listing, single = constant(root, IsTruncated=False), absent(Code.NoSuchConfiguration)
    return lambda call: single(call) if "id" in call.request.query else listing(call)


async def nothing_to_delete(call: Call) -> Reply:
    return Reply(204)
