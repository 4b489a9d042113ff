"""Who sent a request, and what both signature versions check alike."""

from hmac import compare_digest
from typing import NamedTuple

from s3gw.api.errors import Code, S3Error
from s3gw.api.request import Request
from s3gw.api.users import Keys, Principal, User
from s3gw.api.wire import checksums
from s3gw.api.wire.chunked import Verifier
from s3gw.api.wire.dates import iso_date
from s3gw.api.wire.text import raw, to_base64
from s3gw.store import digest

MAX_SKEW = 15 * 60
TOKEN = "x-amz-security-token"

_EMPTY_CHECKSUMS = {(name, to_base64(digest(algorithm, b""))) for algorithm, name in checksums.HEADERS.items()}


class Identity(NamedTuple):
    user: str | None = None
    """The root of the caller's account. None for an anonymous caller."""
    version: str | None = None
    """This and `place` have the values of the policy keys s3:signatureversion and s3:authType."""
    place: str | None = None
    signed_at: float | None = None
    chunk_verifier: Verifier | None = None
    key: User | None = None

    @property
    def principal(self) -> Principal | None:
        return self.key.principal if self.key else None

    @property
    def label(self) -> str | None:
        """What the log calls the caller."""
        return self.principal.arn if self.principal else self.user


ANONYMOUS = Identity()


def find_user(users: Keys, access_key: str, token: str = "") -> User:
    user = users.find(access_key, token)
    if user is None:
        raise S3Error(Code.InvalidToken) if token else S3Error(Code.InvalidAccessKeyId, AWSAccessKeyId=access_key)
    return user


def is_same(expected: str, given: str) -> bool:
    return compare_digest(expected.encode(), raw(given))


def missing_date() -> S3Error:
    return S3Error(Code.AccessDenied, "AWS authentication requires a valid Date or x-amz-date header")


def check_skew(signed_at: float, now: float) -> None:
    if abs(now - signed_at) > MAX_SKEW:
        raise S3Error(
            Code.RequestTimeTooSkewed,
            RequestTime=iso_date(int(signed_at * 1000)),
            ServerTime=iso_date(int(now * 1000)),
            MaxAllowedSkewMilliseconds=MAX_SKEW * 1000,
        )


def check_expiry(expires_at: float, now: float) -> None:
    if now >= expires_at:
        raise S3Error(Code.AccessDenied, "Request has expired", ServerTime=iso_date(int(now * 1000)))


def adopt_query_headers(request: Request) -> None:
    """A presigned URL carries its x-amz- headers as query parameters."""
    for name, value in request.query.items():
        name = name.lower()
        # Some SDKs presign with the checksum of the body that they do not have. It says nothing of the real one.
        if name.startswith("x-amz-") and (name, value) not in _EMPTY_CHECKSUMS:
            request.headers[name] = value
