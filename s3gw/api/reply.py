"""What a handler answers with."""

import secrets
from collections.abc import AsyncGenerator, Coroutine, Mapping
from dataclasses import dataclass, field
from typing import Any

from s3gw.api.errors import S3Error
from s3gw.api.wire import xml
from s3gw.api.wire.text import to_base64

HOST_ID = to_base64(secrets.token_bytes(24))
"""Tells one running gateway from another."""


@dataclass(slots=True)
class Reply:
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)
    body: bytes = b""
    stream: AsyncGenerator[bytes, None] | None = None
    """In place of `body`; the headers then have a Content-Length."""
    outcome: Coroutine[Any, Any, "Reply"] | None = None
    """Work that may take long. Its reply replaces this one, or becomes its body if the 200 has had to go out."""


def xml_reply(document: bytes, headers: Mapping[str, str] | None = None, status: int = 200) -> Reply:
    return Reply(status, {"Content-Type": "application/xml", **(headers or {})}, document)


def error_reply(error: S3Error, request_id: str, resource: str | None = None, *, is_control: bool = False) -> Reply:
    """S3 Control has an envelope of its own."""
    content = xml.fields(Code=error.code.name, Message=error.message, **error.details, Resource=resource)
    ids = xml.fields(RequestId=request_id, HostId=HOST_ID)
    root = xml.tag("ErrorResponse", xml.tag("Error", content), ids) if is_control else xml.tag("Error", content, ids)
    return xml_reply((xml.DECLARATION + root).encode(), error.headers, error.code.status)
