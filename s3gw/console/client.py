"""Runs operations of the S3 and IAM APIs inside the process, as the one who signed in.

Only the signature is left out: each call is decided, validated, logged and counted like a client's.
"""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple, TypeVar
from urllib.parse import urlencode

from s3gw.api.body import ByteSource
from s3gw.api.call import Call, Services
from s3gw.api.dispatch import dispatch
from s3gw.api.errors import Code, S3Error
from s3gw.api.http.journal import Entry, request_ids
from s3gw.api.operations import OPERATIONS, QUERY, Operation
from s3gw.api.reply import Reply
from s3gw.api.request import Request, checked_key
from s3gw.api.users import User
from s3gw.api.wire.text import percent_encode
from s3gw.console import documents
from s3gw.console.documents import Element

T = TypeVar("T")
R = TypeVar("R")

_OPERATIONS = {operation.name: operation for operation in OPERATIONS}
_NONE: Mapping[str, str] = MappingProxyType({})
_SEEN_BY_POLICIES = ("host", "user-agent")
_NEAREST_CODES = {
    403: Code.AccessDenied,
    404: Code.NoSuchKey,
    409: Code.ConditionalRequestConflict,
    500: Code.InternalError,
    503: Code.ServiceUnavailable,
}
"""IAM has codes of its own. The pages need only its message and status."""


class Answer(NamedTuple):
    reply: Reply
    call: Call


class _Bytes:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.received = 0

    async def read(self) -> bytes:
        data, self._data = self._data, b""
        self.received += len(data)
        return data


class Client:
    """`cause` is the browser's request, whose address and security a policy may ask about. Refusals are raised."""

    def __init__(self, services: Services, user: User, cause: Request) -> None:
        self._services = services
        self._user = user
        self._cause = cause
        self._request_ids = request_ids()

    async def call(
        self,
        name: str,
        bucket: str = "",
        key: str = "",
        query: Mapping[str, str] = _NONE,
        headers: Mapping[str, str] = _NONE,
        body: bytes | ByteSource = b"",
    ) -> Answer:
        """Parameters that are empty are left out."""
        operation = _OPERATIONS[name]
        method, target = operation.route.split()[:2]
        path, _, subresource = target.partition("?")
        if (bool(bucket), bool(key)) != (path != "/", path == "/b/k"):
            raise S3Error(Code.InvalidArgument, "The name of the bucket or of the object is missing.")
        if "/" in bucket:
            raise S3Error(Code.InvalidBucketName)
        parameters = ({subresource: ""} if subresource else {}) | {n: value for n, value in query.items() if value}
        return await self._run(operation, self._request(method, bucket, key, parameters, headers, body), body)

    async def read(self, name: str, bucket: str = "", key: str = "", query: Mapping[str, str] = _NONE) -> Element:
        return documents.parse((await self.call(name, bucket, key, query)).reply.body)

    async def iam(self, action: str, **parameters: str) -> Element:
        """The reply's Result element, which is empty for most changes."""
        body = urlencode({"Action": action, "Version": "2010-05-08", **parameters}).encode()
        request = self._request("POST", "", "", {}, {"content-type": "application/x-www-form-urlencoded"}, body)
        reply = (await self._run(QUERY, request, body)).reply
        root = documents.parse(reply.body)
        if reply.status >= 400:
            raise S3Error(_NEAREST_CODES.get(reply.status, Code.InvalidRequest), root.findtext(".//Message", ""))
        return next(root.iterfind(f"{action}Result"), root)

    async def iam_list(self, action: str, name: str, **parameters: str) -> list[Element]:
        """The members of a list that is short, since IAM limits it."""
        return (await self.iam(action, MaxItems="1000", **parameters)).findall(f"{name}/member")

    def _request(
        self, method: str, bucket: str, key: str, query: dict[str, str], more: Mapping[str, str], body: object
    ) -> Request:
        cause = self._cause
        headers = {name: cause.headers[name] for name in _SEEN_BY_POLICIES if name in cause.headers} | dict(more)
        if isinstance(body, bytes):
            headers["content-length"] = str(len(body))
        path = percent_encode(f"/{bucket}/{key}" if key else f"/{bucket}")
        subject = Request(method, path, query, headers, bucket, checked_key(key), False, cause.client, cause.is_secure)
        return replace(subject, tls_version=cause.tls_version)

    async def _run(self, operation: Operation, request: Request, body: bytes | ByteSource) -> Answer:
        entry = Entry(next(self._request_ids))
        entry.operation = operation.name
        call = Call(self._services, request, _Bytes(body) if isinstance(body, bytes) else body, entry)
        call.act_as(self._user)
        try:
            reply = await dispatch(operation, call)
            if reply.outcome:
                reply = await reply.outcome
            entry.status = reply.status
            return Answer(reply, call)
        except Exception as failure:
            error = entry.explain(failure)
            entry.status = error.code.status
            raise error from None
        finally:
            # The bytes are counted for the browser's request.
            entry.record(request.method, request, call.identity.label, 0)
            call.close()


async def attempt(work: Awaitable[T]) -> T | S3Error:
    """For one part of a page, whose refusal leaves the others standing."""
    try:
        return await work
    except S3Error as error:
        return error


async def unless_absent(work: Awaitable[T]) -> T | None:
    """None for a setting that was never made."""
    try:
        return await work
    except S3Error as error:
        if error.code.status != 404 or error.code is Code.NoSuchBucket:
            raise
        return None


async def attempt_each(work: Callable[[T], Awaitable[R]], items: Iterable[T], at_once: int) -> list[R | S3Error]:
    places = asyncio.Semaphore(at_once)

    async def one(item: T) -> R | S3Error:
        async with places:
            return await attempt(work(item))

    return await asyncio.gather(*map(one, items))
