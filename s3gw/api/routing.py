"""Which operation a request is.

A request that is not understood must never fall through to a plainer operation: `DELETE /b?novelty` is not
DeleteBucket.
"""

from s3gw.api.errors import Code, S3Error
from s3gw.api.operations import OPERATIONS, PREFLIGHT, QUERY, Operation
from s3gw.api.request import Request
from s3gw.api.wire.subresources import SUBRESOURCES, UNBUILT_SUBRESOURCES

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
        "x-amz-server-side-encryption-aws-kms-key-id",
        "x-amz-server-side-encryption-context",
        "x-amz-write-offset-bytes",
    }
)


def _index() -> dict[tuple[str, str], list[tuple[str, Operation]]]:
    """For each method and target, the operations with what tells them apart. The plain one comes last."""
    routes: dict[tuple[str, str], list[tuple[str, Operation]]] = {}
    for operation in sorted(OPERATIONS, key=lambda operation: -operation.route.count(" ")):
        method, target, mark = f"{operation.route} ".split(" ", 2)
        routes.setdefault((method, target), []).append((mark.strip(), operation))
    return routes


_ROUTES = _index()


def route(request: Request) -> Operation:
    method, query = request.method, request.query
    if method == "OPTIONS":
        return PREFLIGHT
    if not request.bucket and (method == "POST" or (method == "GET" and "Action" in query)):
        return QUERY
    target = "/b/k" if request.key else "/b" if request.bucket else "/"
    subresources = SUBRESOURCES.intersection(query)
    if subresources:
        if len(subresources) > 1:
            raise S3Error(
                Code.InvalidArgument, f"Conflicting query string parameters: {', '.join(sorted(subresources))}"
            )
        target = f"{target}?{min(subresources)}"
    elif query and method not in ("GET", "HEAD"):
        _refuse_novelties(request)

    for mark, operation in _ROUTES.get((method, target), ()):
        if not mark or mark in (request.headers if mark.startswith("x-amz-") else query):
            return operation
    if subresources & UNBUILT_SUBRESOURCES or (method, target) == ("PUT", "/b/k?encryption"):
        raise S3Error(Code.NotImplemented, "This operation is not implemented.")
    raise S3Error(Code.MethodNotAllowed, Method=method)


def refuse_unkept_promises(operation: Operation, request: Request) -> None:
    """A write must not go ahead as if a header that asks for a guarantee had not been sent."""
    if request.method not in ("GET", "HEAD") and not _GUARANTEES.isdisjoint(request.headers):
        unkept = _GUARANTEES.intersection(request.headers).difference(operation.honours)
        if unkept:
            raise S3Error(Code.NotImplemented, Header=min(unkept))


def _refuse_novelties(request: Request) -> None:
    for name, value in request.query.items():
        if name == "partNumber" or (name == "versionId" and request.method == "PUT"):
            raise S3Error(Code.InvalidArgument, f"This operation does not accept {name}.", ArgumentName=name)
        if not value and name != "versionId" and not name.lower().startswith(("x-amz-", "content-")):
            raise S3Error(Code.NotImplemented, "A query parameter implies functionality that is not implemented.")
