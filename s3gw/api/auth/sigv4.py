"""Signature Version 4: in a header, in a URL, in a form, and over the chunks of a body.

Any region is accepted, since the gateway is the only one that its users' keys are good for.
"""

import hmac
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from s3gw.api.auth.identity import (
    MAX_SKEW,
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
from s3gw.api.wire.dates import compact_date, parse_compact, parse_http_date
from s3gw.api.wire.text import parse_integer, percent_decode, percent_encode, raw

ALGORITHM = "AWS4-HMAC-SHA256"
CONTENT_SHA256 = "x-amz-content-sha256"
UNSIGNED_PAYLOAD = "UNSIGNED-PAYLOAD"
MAX_EXPIRES = 7 * 24 * 3600

_EMPTY_SHA256 = sha256().hexdigest()
_AUTHORIZATION = re.compile(rf"{ALGORITHM} +Credential=([^, ]+)[, ]+SignedHeaders=([^, ]+)[, ]+Signature=(\S+)")
_CREDENTIAL = re.compile(r"(.+)/([0-9]{8}/[!-.0-~]{0,64}/(s3|iam|sts)/aws4_request)")
_SPACES = re.compile(r"[ \t]+")
_QUERY_FIELDS = ("X-Amz-Algorithm", "X-Amz-Credential", "X-Amz-Date", "X-Amz-Expires", "X-Amz-SignedHeaders")


class Signer(NamedTuple):
    user: str
    key: hmac.HMAC
    timestamp: str
    scope: str

    def string_to_sign(self, algorithm: str, content: str) -> str:
        return f"{algorithm}\n{self.timestamp}\n{self.scope}\n{content}"

    def sign(self, text: str) -> str:
        state = self.key.copy()
        state.update(raw(text))
        return state.hexdigest()


class ChunkVerifier:
    """Each signature covers the one before it, back to the request's own."""

    def __init__(self, signer: Signer, seed: str) -> None:
        self._signer = signer
        self._previous = seed

    def chunk(self, digest: str, signature: str) -> None:
        self._advance(f"{ALGORITHM}-PAYLOAD", f"{_EMPTY_SHA256}\n{digest}", signature)

    def trailer(self, digest: str, signature: str) -> None:
        self._advance(f"{ALGORITHM}-TRAILER", digest, signature)

    def _advance(self, algorithm: str, content: str, signature: str) -> None:
        text = self._signer.string_to_sign(algorithm, f"{self._previous}\n{content}")
        if not is_same(self._signer.sign(text), signature):
            raise S3Error(Code.SignatureDoesNotMatch)
        self._previous = signature


@lru_cache(maxsize=16_384)
def signing_key(secret: Secret, scope: str) -> hmac.HMAC:
    """A keyed state to copy. That is cheaper than `hmac.digest`, which also lets go of the GIL."""
    key = f"AWS4{secret.reveal()}".encode()
    for part in scope.split("/"):
        key = hmac.digest(key, part.encode(), "sha256")
    return hmac.new(key, digestmod="sha256")


def canonical_query(query: Mapping[str, str], repeats: Sequence[tuple[str, str]] = ()) -> str:
    given = (*query.items(), *repeats)
    pairs = sorted((quote(name, ""), quote(value, "")) for name, value in given if name != "X-Amz-Signature")
    return "&".join(f"{name}={value}" for name, value in pairs)


def canonical_headers(headers: Mapping[str, str], names: Sequence[str]) -> str:
    text = "".join([f"{name}:{headers.get(name, '')}\n" for name in names])
    return _SPACES.sub(" ", text) if "  " in text or "\t" in text else text


def verify_header(request: Request, users: Keys, now: float, form: str | None = None) -> Identity:
    """`form` is for IAM and STS: the SHA-256 of the body, which their requests do not state."""
    headers = request.headers
    match = _AUTHORIZATION.fullmatch(headers["authorization"])
    if not match:
        raise S3Error(Code.AuthorizationHeaderMalformed)
    credential, signed_headers, signature = match.groups()
    if (payload := form or headers.get(CONTENT_SHA256)) is None:
        raise S3Error(Code.InvalidRequest, f"Missing required header for this request: {CONTENT_SHA256}")
    timestamp = headers.get("x-amz-date") or headers.get("date", "")
    signed_at = parse_compact(timestamp)
    if signed_at is None:
        signed_at = parse_http_date(timestamp)
        if signed_at is None:
            raise missing_date()
        timestamp = compact_date(signed_at)
    user, signer = _signer(
        users, credential, headers.get(TOKEN, ""), timestamp, Code.AuthorizationHeaderMalformed, form
    )
    check_skew(signed_at, now)
    _verify(request, signer, signed_headers, payload, signature)
    return Identity(signer.user, ALGORITHM, "REST-HEADER", signed_at, ChunkVerifier(signer, signature), user)


def verify_query(request: Request, users: Keys, now: float, form: str | None = None) -> Identity:
    query, malformed = request.query, Code.AuthorizationQueryParametersError
    if "X-Amz-Signature" not in query or not all(name in query for name in _QUERY_FIELDS):
        raise S3Error(malformed, f"Query-string authentication requires {', '.join(_QUERY_FIELDS)}, X-Amz-Signature.")
    algorithm, credential, timestamp, expires, signed_headers = (query[name] for name in _QUERY_FIELDS)
    signed_at, lifetime = parse_compact(timestamp), parse_integer(expires)
    if algorithm != ALGORITHM:
        raise S3Error(malformed, f'X-Amz-Algorithm only supports "{ALGORITHM}"')
    if signed_at is None:
        raise S3Error(malformed, "X-Amz-Date must be in the ISO8601 Long Format \"yyyyMMdd'T'HHmmss'Z'\"")
    if lifetime is None or not 0 <= lifetime <= MAX_EXPIRES:
        raise S3Error(malformed, f"X-Amz-Expires must be a number of seconds from 0 to {MAX_EXPIRES}, which is a week")
    token = query.get("X-Amz-Security-Token") or query.get(TOKEN) or request.headers.get(TOKEN, "")
    user, signer = _signer(users, credential, token, timestamp, malformed, form)
    if signed_at > now + MAX_SKEW:
        raise S3Error(Code.AccessDenied, "Request is not valid yet")
    check_expiry(signed_at + lifetime, now)
    payload = form or query.get("X-Amz-Content-Sha256") or request.headers.get(CONTENT_SHA256, UNSIGNED_PAYLOAD)
    signature = query["X-Amz-Signature"]
    _verify(request, signer, signed_headers, payload, signature)
    adopt_query_headers(request)
    return Identity(signer.user, ALGORITHM, "REST-QUERY-STRING", signed_at, ChunkVerifier(signer, signature), user)


def verify_form(fields: Mapping[str, str], users: Keys) -> Identity:
    signed_at = parse_compact(fields["x-amz-date"])
    if fields["x-amz-algorithm"] != ALGORITHM or signed_at is None:
        raise S3Error(Code.InvalidArgument, f"The form needs the algorithm {ALGORITHM} and an ISO 8601 X-Amz-Date.")
    token = fields.get(TOKEN, "")
    user, signer = _signer(users, fields["x-amz-credential"], token, fields["x-amz-date"], Code.InvalidArgument)
    if not is_same(signer.sign(fields["policy"]), fields["x-amz-signature"]):
        raise S3Error(Code.SignatureDoesNotMatch)
    return Identity(signer.user, ALGORITHM, "POST", signed_at, key=user)


def presign(
    user: User, method: str, url: str, query: Mapping[str, str], *, region: str, now: float, lifetime: int
) -> str:
    """`url` is percent-encoded and has no query. `user` has a lasting key, and `lifetime` is `MAX_EXPIRES` at most."""
    address, timestamp = urlsplit(url), compact_date(now)
    scope = f"{timestamp[:8]}/{region}/s3/aws4_request"
    values = ALGORITHM, f"{user.access_key}/{scope}", timestamp, str(lifetime), "host"
    signed = canonical_query({**query, **dict(zip(_QUERY_FIELDS, values, strict=True))})
    content = f"{method}\n{address.path}\n{signed}\nhost:{address.netloc}\n\nhost\n{UNSIGNED_PAYLOAD}"
    signer = Signer(user.name, signing_key(user.secret, scope), timestamp, scope)
    signature = signer.sign(signer.string_to_sign(ALGORITHM, sha256(raw(content)).hexdigest()))
    return f"{url}?{signed}&X-Amz-Signature={signature}"


def _signer(
    users: Keys, credential: str, token: str, timestamp: str, malformed: Code, form: str | None = None
) -> tuple[User, Signer]:
    match = _CREDENTIAL.fullmatch(credential)
    if not match or (match[3] == "s3") != (form is None):
        shape = f"<KEY>/YYYYMMDD/REGION/{'iam or sts' if form else 's3'}/aws4_request"
        raise S3Error(malformed, f'The Credential is mal-formed; expecting "{shape}".')
    access_key, scope, _ = match.groups()
    if scope[:8] != timestamp[:8]:
        raise S3Error(malformed, "Invalid credential date. Date is not the same as X-Amz-Date.")
    user = find_user(users, access_key, token)
    return user, Signer(user.name, signing_key(user.secret, scope), timestamp, scope)


def _verify(request: Request, signer: Signer, signed_headers: str, payload: str, signature: str) -> None:
    names = signed_headers.split(";")
    unsigned = [
        name
        for name in request.headers.keys() - names
        if name == "host" or (name.startswith("x-amz-") and name != CONTENT_SHA256)
    ]
    if unsigned:
        message = "There were headers present in the request which were not signed"
        raise S3Error(Code.AccessDenied, message, HeadersNotSigned=", ".join(sorted(unsigned)))
    if len(set(names)) < len(names):
        raise S3Error(Code.AuthorizationHeaderMalformed, "SignedHeaders names a header twice.")

    query = canonical_query(request.query, request.repeats) if request.query else ""
    headers = canonical_headers(request.headers, names)

    def string_to_sign(path: str, headers: str) -> str:
        text = f"{request.method}\n{path}\n{query}\n{headers}\n{signed_headers}\n{payload}"
        return signer.string_to_sign(ALGORITHM, sha256(raw(text)).hexdigest())

    # Most clients sign the path as they send it. Others, and proxies, spell it in one way and sign it in AWS's.
    if not is_same(signer.sign(string_to_sign(request.path, headers)), signature):
        path = percent_encode(percent_decode(request.path))
        texts = [string_to_sign(path, headers)]
        if not headers.isascii():
            # botocore takes every kind of blank in a header for a space, such as the U+202F in a screenshot's name.
            blanked = {name: " ".join(value.split()) for name, value in request.headers.items()}
            texts.append(string_to_sign(path, canonical_headers(blanked, names)))
        if not any(is_same(signer.sign(text), signature) for text in texts):
            raise S3Error(Code.SignatureDoesNotMatch, StringToSign=texts[0])
