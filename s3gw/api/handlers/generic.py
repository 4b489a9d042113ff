"""Handlers that differ only in a name: deleting a setting, and the answers for features that are off."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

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


def unbuilt(name: str) -> Handler:
    async def handler(call: Call) -> Reply:
        raise S3Error(Code.NotImplemented, f"{name} is not implemented.")

    return handler


class OffSwitch(NamedTuple):
    """A feature that can be turned off, but not on. Its document has one element."""

    root: str
    element: str
    off: str | None = None
    """The element's text. None if the feature is off only while the element is absent."""
    kind: str | None = None
    """The setting that remembers being turned off, where AWS tells that from never having been on."""

    async def get(self, call: Call) -> Reply:
        value = call.bucket.settings.get(self.kind) if self.kind else self.off
        return xml_reply(xml.document(self.root, xml.fields(**{self.element: value})))

    async def put(self, call: Call) -> Reply:
        data = await call.document()
        if not data.strip() or self.element not in (root := xml.parse(data, self.root).only(self.element)):
            return Reply()
        if self.off is None or root.text(self.element).strip() != self.off:
            demand = f"In a {self.root}, {self.element} must be {self.off or 'left out'}"
            raise S3Error(Code.NotImplemented, f"{demand}: the feature is not implemented.")
        return await call.configure(self.kind, self.off) if self.kind else Reply()


async def nothing_to_delete(call: Call) -> Reply:
    return Reply(204)
