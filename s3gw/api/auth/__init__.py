"""Finding out who sent a request. Credentials that are present and wrong are an error, never an anonymous call.

It may use `wire`, and does no I/O.
"""

from collections.abc import Mapping
from hashlib import sha256

from s3gw.api.auth import sigv2, sigv4
from s3gw.api.auth.identity import ANONYMOUS, TOKEN, Identity
from s3gw.api.errors import Code, S3Error
from s3gw.api.request import Request
from s3gw.api.users import Keys
from s3gw.api.users import Users as Users

_V4_PARAMETERS = frozenset({"X-Amz-Algorithm", "X-Amz-Credential", "X-Amz-Signature"})
_V2_PARAMETERS = frozenset({"AWSAccessKeyId", "Signature"})
_V4_FIELDS = ("x-amz-algorithm", "x-amz-credential", "x-amz-date", "x-amz-signature")
_V2_FIELDS = ("awsaccesskeyid", "signature")


def authenticate(request: Request, users: Keys, now: float) -> Identity:
    identity = _verify(request, users, now)
    if identity is ANONYMOUS and request.headers.get(TOKEN):
        raise S3Error(Code.InvalidToken, "A session token needs a signature.")
    return identity


def authenticate_query(request: Request, body: bytes, users: Keys, now: float) -> Identity:
    """For IAM and STS, which take only version 4, with a signature that covers the body."""
    form = sha256(body).hexdigest()
    if "authorization" in request.headers:
        return sigv4.verify_header(request, users, now, form)
    return ANONYMOUS if _V4_PARAMETERS.isdisjoint(request.query) else sigv4.verify_query(request, users, now, form)


def authenticate_form(fields: Mapping[str, str], users: Keys) -> Identity:
    """Checks the signature of the form's policy. What the policy says is for the caller to check."""
    for names, verify in ((_V4_FIELDS, sigv4.verify_form), (_V2_FIELDS, sigv2.verify_form)):
        if any(name in fields for name in names):
            if missing := [name for name in (*names, "policy") if name not in fields]:
                raise missing_field(missing[0])
            return verify(fields, users)
    if "policy" in fields:
        raise missing_field("x-amz-signature")
    return ANONYMOUS


def missing_field(name: str) -> S3Error:
    message = f"Bucket POST must contain a field named '{name}'. If it is specified, check the order of the fields."
    return S3Error(Code.InvalidArgument, message, ArgumentName=name)


def _verify(request: Request, users: Keys, now: float) -> Identity:
    header = request.headers.get("authorization", "")
    has_v4_query = not _V4_PARAMETERS.isdisjoint(request.query)
    has_v2_query = not _V2_PARAMETERS.isdisjoint(request.query)
    if bool(header) + has_v4_query + has_v2_query > 1:
        raise S3Error(Code.InvalidArgument, "Only one auth mechanism allowed", ArgumentName="Authorization")
    if header.startswith(f"{sigv4.ALGORITHM} "):
        return sigv4.verify_header(request, users, now)
    if header.startswith("AWS "):
        return sigv2.verify_header(request, users, now)
    if header:
        raise S3Error(Code.InvalidArgument, "Unsupported Authorization Type", ArgumentName="Authorization")
    if has_v4_query:
        return sigv4.verify_query(request, users, now)
    if has_v2_query:
        return sigv2.verify_query(request, users, now)
    return ANONYMOUS
