"""Which operation a request is.

A request that is not understood must never fall through to a plainer operation: `DELETE /b?novelty` is not
DeleteBucket, and `GET /b?novelty` is not ListObjects.
"""

import re

from s3gw.api.errors import Code, S3Error
from s3gw.api.operations import CONTROL_OPERATIONS, OPERATIONS, PREFLIGHT, QUERY, UNBUILT_OPERATIONS, On, Operation
from s3gw.api.request import Request
from s3gw.api.wire.subresources import FOREIGN_SUBRESOURCES, PARAMETERS, SUBRESOURCES, UNBUILT_SUBRESOURCES

_GUARANTEES = frozenset(
    {
        "content-range",
        "if-match",
        "if-modified-since",
        "if-none-match",
        "if-unmodified-since",
        "x-amz-if-match-initiated-time",
        "x-amz-if-match-last-modified-time",
        "x-amz-if-match-size",
        "x-amz-mfa",
        "x-amz-object-lock-event-hold",
        "x-amz-object-lock-event-hold-duration-days",
        "x-amz-object-lock-event-hold-duration-years",
        "x-amz-server-side-encryption-aws-kms-key-id",
        "x-amz-server-side-encryption-context",
        "x-amz-write-offset-bytes",
    }
)
_WORD = re.compile(r"[A-Za-z]+([-_][A-Za-z]+)*")
_HEADER_PREFIXES = ("x-amz-", "content-", "response-")
_NAMES_OF_TARGETS = {name.lower(): name for name in ("partNumber", "uploadId", "versionId")}


def _index() -> dict[tuple[str, str], list[tuple[str, Operation]]]:
    """For each method and target, the operations with what tells them apart. The plain one comes last."""
    routes: dict[tuple[str, str], list[tuple[str, Operation]]] = {}
    operations = (*OPERATIONS, *CONTROL_OPERATIONS, *UNBUILT_OPERATIONS)
    for operation in sorted(operations, key=lambda operation: -operation.route.count(" ")):
        method, target, mark = f"{operation.route} ".split(" ", 2)
        routes.setdefault((method, target), []).append((mark.strip(), operation))
    return routes


_ROUTES = _index()


def route(request: Request) -> Operation:
    method, query = request.method, request.query
    if method == "OPTIONS":
        return PREFLIGHT
    if not (request.bucket or request.is_control) and (method == "POST" or (method == "GET" and "Action" in query)):
        return QUERY
    target = "/b/k" if request.key else _keyless_target(request)
    subresources = SUBRESOURCES.intersection(query)
    if len(subresources) > 1:
        raise S3Error(Code.InvalidArgument, f"Conflicting query string parameters: {', '.join(sorted(subresources))}")
    if subresources:
        target = f"{target}?{min(subresources)}"
    elif query and method not in ("GET", "HEAD"):
        _refuse_stray_arguments(request)

    for mark, operation in _ROUTES.get((method, target), ()):
        if not mark or _has_mark(request, mark):
            if query and operation.on is not On.NOTHING:
                _refuse_novelties(request, is_plain=not subresources)
            return operation
    if subresources & UNBUILT_SUBRESOURCES:
        raise _unknown_subresource(min(subresources))
    _refuse_novelties(request, is_plain=not subresources)
    raise S3Error(Code.MethodNotAllowed, Method=method)


def refuse_unkept_promises(operation: Operation, request: Request) -> None:
    """A write must not go ahead as if a header that asks for a guarantee had not been sent."""
    if request.method not in ("GET", "HEAD") and not _GUARANTEES.isdisjoint(request.headers):
        unkept = _GUARANTEES.intersection(request.headers).difference(operation.honours)
        if unkept:
            raise S3Error(Code.NotImplemented, f"{Code.NotImplemented.message}: {min(unkept)}", Header=min(unkept))


def _has_mark(request: Request, mark: str) -> bool:
    query = request.query
    if not mark.startswith("x-amz-"):
        return mark in query
    # A presigned URL may carry headers as parameters. Checking its signature will make them headers again.
    is_presigned = "X-Amz-Signature" in query or "Signature" in query
    return mark in request.headers or (is_presigned and mark in map(str.lower, query))


def _keyless_target(request: Request) -> str:
    if request.is_control:
        if not request.bucket:
            raise S3Error(Code.NotImplemented, "Of S3 Control, only the calls for a bucket's tags are implemented.")
        return "/tags"
    if request.bucket:
        return f"/{request.bucket}" if request.bucket == "WriteGetObjectResponse" else "/b"
    return "/express" if request.signed_for[1] == "s3express" or "max-directory-buckets" in request.query else "/"


def _refuse_stray_arguments(request: Request) -> None:
    """Of a write with no subresource."""
    for name in request.query:
        if name == "partNumber" or (name == "versionId" and request.method == "PUT"):
            raise S3Error(Code.InvalidArgument, f"This operation does not accept {name}.", ArgumentName=name)


def _refuse_novelties(request: Request, *, is_plain: bool) -> None:
    """A parameter with no value is a subresource. Others that are unknown are ignored, as on AWS."""
    is_read = request.method in ("GET", "HEAD")
    if is_read and is_plain and request.key and not _is_from_a_program(request):
        return  # Links carry all sorts of things, such as `?download`.
    for name, value in request.query.items():
        if name in SUBRESOURCES or (name in PARAMETERS and (is_read or value or not is_plain or name == "versionId")):
            continue
        if meant := _NAMES_OF_TARGETS.get(name.lower()):
            # Ignored, it would turn the request on the whole object, or on its current version.
            raise S3Error(Code.InvalidArgument, f"The parameter is spelt {meant}.", ArgumentName=name)
        if name in FOREIGN_SUBRESOURCES:
            raise _unknown_subresource(name)
        # A read may have a number or a hash, to get past a cache.
        if not value and not name.lower().startswith(_HEADER_PREFIXES) and (not is_read or _WORD.fullmatch(name)):
            raise _unknown_subresource(name)


def _is_from_a_program(request: Request) -> bool:
    return "authorization" in request.headers or "X-Amz-Signature" in request.query


def _unknown_subresource(name: str) -> S3Error:
    return S3Error(Code.NotImplemented, f"The subresource ?{name} is not implemented for this request.")
