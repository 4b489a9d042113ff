"""Signature Version 2: in a header, in a URL and in a form.

It covers only some query parameters. Every one that selects an operation must be among them, or a URL that was
signed for one operation would be good for another.
"""

import hmac
from collections.abc import Mapping

from s3gw.api.auth.identity import (
    TOKEN,
    Identity,
    adopt_query_headers,
    check_expiry,
    check_skew,
    find_user,
    is_same,
    missing_date,
)
from s3gw.api.errors import Code, S3Error
from s3gw.api.request import Request
from s3gw.api.users import Keys, Secret, User
from s3gw.api.wire.dates import parse_http_date
from s3gw.api.wire.subresources import RESPONSE_OVERRIDES, SUBRESOURCES
from s3gw.api.wire.text import is_header_name, parse_integer, raw, to_base64

_VERSION = "AWS"
_SIGNED_PARAMETERS = SUBRESOURCES | RESPONSE_OVERRIDES.keys() | {"partNumber", "versionId", "select-type"}


def sign(secret: Secret, text: str) -> str:
    return to_base64(hmac.digest(secret.reveal().encode(), raw(text), "sha1"))


def string_to_sign(request: Request, date: str, path: str) -> str:
    headers = request.headers
    amz = "".join(f"{name}:{value}\n" for name, value in sorted(headers.items()) if name.startswith("x-amz-"))
    signed = sorted(item for item in request.query.items() if item[0] in _SIGNED_PARAMETERS)
    query = "&".join(f"{name}={value}" if value else name for name, value in signed)
    content = f"{headers.get('content-md5', '')}\n{headers.get('content-type', '')}"
    return f"{request.method}\n{content}\n{date}\n{amz}{path}{'?' if query else ''}{query}"


def verify_header(request: Request, users: Keys, now: float) -> Identity:
    headers = request.headers
    access_key, colon, signature = headers["authorization"].removeprefix("AWS ").rpartition(":")
    if not colon:
        raise S3Error(Code.InvalidArgument, "AWS authorization header is invalid. Expected AwsAccessKeyId:signature")
    date = headers.get("date", "")
    signed_at = parse_http_date(headers.get("x-amz-date", date))
    if signed_at is None:
        raise missing_date()
    check_skew(signed_at, now)
    # Beside x-amz-date the Date line should be empty, but some clients sign it all the same.
    user = _verify(request, users, access_key, signature, ("", date) if "x-amz-date" in headers else (date,))
    return Identity(user.name, _VERSION, "REST-HEADER", signed_at, key=user)


def verify_query(request: Request, users: Keys, now: float) -> Identity:
    query = request.query
    expires_at = parse_integer(query.get("Expires", ""))
    if expires_at is None or "AWSAccessKeyId" not in query or "Signature" not in query:
        raise S3Error(
            Code.AccessDenied,
            "Query-string authentication requires the Signature, Expires and AWSAccessKeyId parameters",
        )
    check_expiry(expires_at, now)
    adopt_query_headers(request)
    # Otherwise two signed headers could be passed off as one, which has another meaning.
    if any("\n" in value or not is_header_name(name) for name, value in request.headers.items()):
        raise S3Error(Code.InvalidArgument, "An x-amz- query parameter is not a valid header.")
    user = _verify(request, users, query["AWSAccessKeyId"], query["Signature"], (query["Expires"],))
    return Identity(user.name, _VERSION, "REST-QUERY-STRING", key=user)


def verify_form(fields: Mapping[str, str], users: Keys) -> Identity:
    user = find_user(users, fields["awsaccesskeyid"], fields.get(TOKEN, ""))
    if not is_same(sign(user.secret, fields["policy"]), fields["signature"]):
        raise S3Error(Code.SignatureDoesNotMatch)
    return Identity(user.name, _VERSION, "POST", key=user)


def _verify(request: Request, users: Keys, access_key: str, signature: str, dates: tuple[str, ...]) -> User:
    user = find_user(users, access_key, request.headers.get(TOKEN, ""))
    path = f"/{request.bucket}{request.path}" if request.is_virtual_hosted else request.path
    paths = (path,) if request.key or path.endswith("/") else (path, f"{path}/")
    texts = [string_to_sign(request, date, path) for date in dates for path in paths]
    if not any(is_same(sign(user.secret, text), signature) for text in texts):
        raise S3Error(Code.SignatureDoesNotMatch, StringToSign=texts[0])
    return user
