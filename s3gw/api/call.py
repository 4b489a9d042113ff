"""One request on its way through the gateway: what a handler is given."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

from s3gw.api.access.actions import for_version
from s3gw.api.access.decision import Resource, Target, decide, object_target, policy_of
from s3gw.api.access.facts import Facts
from s3gw.api.access.policy import RESOURCE_PREFIX, Verdict
from s3gw.api.auth.identity import ANONYMOUS, Identity, is_same
from s3gw.api.auth.sigv4 import ALGORITHM
from s3gw.api.body import UPLOAD_SIZES, ByteSource, FormBody, RequestBody
from s3gw.api.errors import Code, S3Error, as_s3_error, invalid_argument
from s3gw.api.options import ApiOptions
from s3gw.api.reply import Reply
from s3gw.api.request import Request
from s3gw.api.users import Keys, NotAtHand, User, Users, account_id
from s3gw.api.wire.checksums import stated_checksum
from s3gw.api.wire.dates import http_date
from s3gw.store import (
    Algorithm,
    Bucket,
    BucketLost,
    IsDeleteMarker,
    Json,
    NoSuchKey,
    NoSuchUpload,
    NoSuchVersion,
    Store,
    StoredObject,
    StoreError,
    Superseded,
    Upload,
    digest,
)

T = TypeVar("T")
Stated = Mapping[str, str | list[str] | None]

SMALL_DOCUMENT = 64 << 10
LARGE_DOCUMENT = 4 << 20
_ATTEMPTS = 4


class Authority(Keys, Protocol):
    """Knows the keys that are not in the config too, and serves the APIs that issue them."""

    async def fetch(self, access_key: str, token: str) -> User | None:
        """As `find`, but it asks the network where it has to."""

    async def answer(self, call: "Call") -> Reply:
        """The reply to an IAM or STS request, be it a refusal."""


class _Fetched(NamedTuple):
    user: User | None

    def find(self, access_key: str, token: str) -> User | None:
        return self.user


@dataclass(slots=True)
class Services:
    """What all the requests of one server share."""

    store: Store
    users: Users
    options: ApiOptions
    document_bytes: int = 0
    is_draining: bool = False
    authority: Authority | None = None

    async def find_key(self, access_key: str) -> User | None:
        """A lasting key with the rights that it has now. None if it is gone or inactive."""
        return await self.authority.fetch(access_key, "") if self.authority else self.users.by_access_key(access_key)

    async def check_key(self, access_key: str, secret: str) -> User | None:
        user = await self.find_key(access_key)
        return user if user and is_same(user.secret.reveal(), secret) else None


class Journal(Protocol):
    request_id: str
    operation: str
    error: str

    def explain(self, failure: Exception) -> S3Error:
        """The error for the client. A cause that the client is not told goes to the log."""


class Call:
    """The gateway fills in `bucket`, and `stored` or `upload` if the operation acts on one."""

    bucket: Bucket
    stored: StoredObject
    upload: Upload
    form: FormBody

    def __init__(self, services: Services, request: Request, inflow: ByteSource, entry: Journal) -> None:
        self._services = services
        self.store = services.store
        self.users = services.users
        self.options = services.options
        self.request = request
        self.inflow = inflow
        self.entry = entry
        self.explain = entry.explain
        self.now = services.options.clock()
        self.identity = ANONYMOUS
        self._is_vouched_for = False
        self.request_tags: Mapping[str, str] | None = None
        self.stated: Mapping[str, str | list[str] | None] = {}
        """With `request_tags`, what the request's document tells a policy."""
        self.continues_upload = False
        self._document: bytes | None = None
        self._document_bytes = 0

    def close(self) -> None:
        self._services.document_bytes -= self._document_bytes

    def act_as(self, user: User | None) -> None:
        """For a call from inside the gateway, which has no signature. None is an anonymous caller."""
        self._is_vouched_for = True
        self.identity = Identity(user.name, ALGORITHM, "REST-HEADER", self.now, key=user) if user else ANONYMOUS

    async def identify(self, verify: Callable[[Keys], Identity]) -> None:
        """Run a check of the signature, again if its key must first be fetched."""
        if self._is_vouched_for:
            return
        authority = self._services.authority
        try:
            self.identity = verify(authority or self.users)
        except NotAtHand as wanted:
            assert authority is not None
            self.identity = verify(_Fetched(await authority.fetch(wanted.access_key, wanted.token)))

    async def answer_query(self) -> Reply:
        if self._services.authority is None:
            raise S3Error(Code.MethodNotAllowed, Method=self.request.method)
        return await self._services.authority.answer(self)

    def could_ever(self, *actions: str) -> bool:
        """False if no policy could allow the caller one of the actions on any key of the bucket."""
        policy, user, principal = policy_of(self.bucket), self.identity.user, self.identity.principal
        own = [principal.rules, *principal.limits] if principal else []
        if own and all(any(map(rules.might_allow, actions)) for rules in own if rules):
            return True
        return bool(policy and policy.might_allow(user, *actions, principal=principal))

    @property
    def actor(self) -> str:
        """To whom the request's writes are put down. What anonymous callers write is the bucket owner's."""
        return self.identity.user or self.bucket.owner

    @property
    def version_id(self) -> str | None:
        version_id = self.request.query.get("versionId")
        if version_id == "":
            raise invalid_argument("versionId", "", "Version id cannot be the empty string")
        return version_id

    def verdict(self, action: str, target: Target | Resource | None, stated: Stated | None = None) -> Verdict:
        """`stated` has condition keys whose values are not the request's own."""

        def facts(target: Target | Resource) -> Facts:
            if isinstance(target, Target):
                owner, tags, container = target.bucket.owner, target.tags, bytes(target.bucket.container.id)
            else:
                owner, tags, container = target.owner or "", {}, b""
            return Facts(
                self.request,
                self.identity,
                self.now,
                owner,
                tags,
                self.request_tags,
                {**self.stated, **(stated or {})},
                self.continues_upload,
                self.options.region,
                container,
            )

        return decide(self.identity.user, action, target, facts, self.identity.principal)

    def may(self, action: str, target: Target | Resource | None, stated: Stated | None = None) -> bool:
        return self.verdict(action, target, stated) is Verdict.ALLOW

    def require(self, action: str, target: Target | Resource | None, stated: Stated | None = None) -> None:
        if self.verdict(action, target, stated) is not Verdict.ALLOW:
            raise S3Error(Code.AccessDenied)

    def require_along(self, action: str, target: Target | Resource, *, is_harmless: bool = False) -> None:
        """For what comes with a new bucket or object. For a root, or if it is harmless, only a Deny counts."""
        verdict = self.verdict(action, target._replace(owner=self.actor))
        if verdict is Verdict.DENY or (verdict is Verdict.SILENT and self.identity.principal and not is_harmless):
            raise S3Error(Code.AccessDenied)

    @property
    def new_bucket(self) -> Resource:
        """The bucket that the request names, as the caller's; or all the caller's, if it names none."""
        return Resource(RESOURCE_PREFIX + (self.request.bucket or "*"), self.identity.user)

    async def open_bucket(self, name: str, owner_header: str, key: str | None = None) -> Bucket:
        """`key` is one that is about to be read or written."""
        bucket = await self.store.buckets.open(name, key)
        if self.request.headers.get(owner_header, bucket.owner) not in (bucket.owner, account_id(bucket.owner)):
            raise S3Error(Code.AccessDenied)
        return bucket

    async def find_object(self, action: str, bucket: Bucket, key: str, version_id: str | None) -> StoredObject:
        """The object, if the caller may take the action on it. Only those who may list it learn that it is absent."""
        to_read = action == "GetObject" and self.request.method != "HEAD"
        action, stated = for_version(action, version_id), {"s3:versionid": version_id}
        try:
            stored = await self.store.reader.find(bucket, key, version_id, to_read=to_read)
        except (NoSuchKey, NoSuchVersion, IsDeleteMarker, BucketLost) as absence:
            if self.verdict(action, Target(bucket, key), stated) is Verdict.DENY:
                raise S3Error(Code.AccessDenied) from None
            self.require("ListBucket", Target(bucket), {"s3:prefix": key})
            raise _absence_error(absence, key) from None
        self.require(action, object_target(bucket, stored), stated)
        return stored

    async def find_upload(self, action: str) -> Upload:
        target = Target(self.bucket, self.request.key)
        try:
            upload = await self.store.uploads.find(self.bucket, target.key, self.request.query["uploadId"])
        except (NoSuchUpload, BucketLost):
            self.continues_upload = True
            if not self.may("PutObject", target):
                self.require(action, target)
            raise
        self.continues_upload = upload.row.owner == self.actor
        self.require(action, target._replace(owner=upload.row.owner))
        return upload

    def setting(self, kind: str, missing: Code) -> Json:
        value = self.bucket.settings.get(kind)
        if value is None:
            raise S3Error(missing, BucketName=self.bucket.name)
        return value

    async def configure(self, kind: str, value: Json, status: int = 200) -> Reply:
        await self.store.buckets.configure(self.bucket, kind, value)
        return Reply(status)

    def payload(self) -> RequestBody:
        """The body, as an object's bytes."""
        headers = self.request.headers
        if "content-length" not in headers and "transfer-encoding" not in headers:
            raise S3Error(Code.MissingContentLength)
        return RequestBody(headers, self.inflow, self.identity.chunk_verifier, UPLOAD_SIZES, stated_checksum(headers))

    async def document(self, limit: int = SMALL_DOCUMENT, *, has_own_checksum: bool = True) -> bytes:
        """The whole body, verified."""
        if self._document is None:
            try:
                self._document = await self._read_document(limit, has_own_checksum)
            except S3Error as error:
                raise S3Error(Code.MaxMessageLengthExceeded) if error.code is Code.EntityTooLarge else error from None
        return self._document

    async def _read_document(self, limit: int, has_own_checksum: bool) -> bytes:
        headers = self.request.headers
        stated = stated_checksum(headers) if has_own_checksum else None
        body = RequestBody(headers, self.inflow, self.identity.chunk_verifier, range(limit + 1), stated)
        data = bytearray()
        async for chunk in body.chunks():
            self._document_bytes += len(chunk)
            self._services.document_bytes += len(chunk)
            if self._services.document_bytes > self.options.document_memory:
                raise S3Error(Code.SlowDown)
            data += chunk
        whole = bytes(data)
        body.verify({kind: digest(kind, whole) for kind in (Algorithm.MD5, body.checksum, *body.digests) if kind})
        return whole


async def following_changes(attempt: Callable[[], Awaitable[T]]) -> T:
    """Run `attempt`, which finds an object and uses it, again if the object is replaced in between."""
    for _ in range(_ATTEMPTS - 1):
        try:
            return await attempt()
        except Superseded:
            continue
    return await attempt()


def _absence_error(absence: StoreError, key: str) -> S3Error:
    error = as_s3_error(absence)
    error.details["Key"] = key
    if isinstance(absence, NoSuchKey | IsDeleteMarker) and (marker := absence.marker):
        error.headers = {"x-amz-delete-marker": "true", "x-amz-version-id": marker.version_id}
        if isinstance(absence, IsDeleteMarker):
            error.headers |= {"Last-Modified": http_date(marker.modified // 1000), "Allow": "DELETE"}
    return error
