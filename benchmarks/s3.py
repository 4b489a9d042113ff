"""Builds and signs (SigV4, path style) the S3 requests that the workloads use, and reads their XML."""

import base64
import hashlib
import hmac
import secrets
import time
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from urllib.parse import quote
from xml.sax.saxutils import escape

from lxml import etree

from benchmarks.content import Content, sha256_of
from benchmarks.exchange import Failure, Request, Response
from benchmarks.targets import Target

_NAMESPACE = "http://s3.amazonaws.com/doc/2006-03-01/"


def texts(response: Response, path: str) -> list[str]:
    """The text of each element at a path such as `Contents/Key`, in any namespace."""
    try:
        root = etree.fromstring(response.body.strip(), etree.XMLParser(resolve_entities=False))
    except etree.XMLSyntaxError as error:
        raise Failure(f"a response is not XML: {error}") from None
    return [element.text or "" for element in root.iterfind("/".join(f"{{*}}{step}" for step in path.split("/")))]


def expect(what: str, found: list[str], expected: list[str]) -> None:
    if found != expected:
        raise Failure(f"wrong {what}: {len(found)} from {found[:1]}, instead of {len(expected)} from {expected[:1]}")


def _document(root: str, inner: str) -> bytes:
    return f'<{root} xmlns="{_NAMESPACE}">{inner}</{root}>'.encode()


@lru_cache(maxsize=16)
def _signing_key(secret: str, scope: str) -> bytes:
    return reduce(
        lambda key, step: hmac.digest(key, step.encode(), "sha256"), scope.split("/"), f"AWS4{secret}".encode()
    )


class Bucket:
    """Requests for a bucket with a new random name. Each stays valid for the 15 minutes that SigV4 allows."""

    def __init__(self, target: Target, *, signs_payload: bool) -> None:
        self.name = f"bench-{secrets.token_hex(6)}"
        self._target = target
        self._host = f"{target.url.host}:{target.url.port}"
        self._signs_payload = signs_payload

    def create(self) -> Request:
        region = self._target.region
        location = _document("CreateBucketConfiguration", f"<LocationConstraint>{region}</LocationConstraint>")
        return self.request("PUT", body=b"" if region == "us-east-1" else location)

    def enable_versioning(self) -> Request:
        document = _document("VersioningConfiguration", "<Status>Enabled</Status>")
        return self.request("PUT", query={"versioning": ""}, body=document)

    def put(self, key: str, content: Content) -> Request:
        return self.request("PUT", key, body=content)

    def put_if_absent(self, key: str, content: Content) -> Request:
        return self._signed("PUT", quote(f"/{self.name}/{key}"), {}, content, {"if-none-match": "*"}, 200, None)

    def copy(self, source: str, key: str) -> Request:
        return self._signed("PUT", quote(f"/{self.name}/{key}"), {}, b"", {"x-amz-copy-source": source}, 200, None)

    def get(self, key: str, content: Content) -> Request:
        return self.request("GET", key, content=content)

    def get_range(self, key: str, content: Content, start: int, size: int) -> Request:
        span = content.span(start, size)
        return self.request("GET", key, status=206, content=span, range=f"bytes={start}-{start + span.size - 1}")

    def head(self, key: str, content: Content) -> Request:
        return self.request("HEAD", key, content=content)

    def delete(self, key: str = "") -> Request:
        return self.request("DELETE", key, status=204)

    def delete_many(self, keys: Iterable[str]) -> Request:
        document = _document("Delete", "".join(f"<Object><Key>{escape(key)}</Key></Object>" for key in keys))
        return self.request("POST", query={"delete": ""}, body=document)

    def list_objects(self, query: Mapping[str, str]) -> Request:
        return self.request("GET", query={"list-type": "2", **query})

    def list_buckets(self) -> Request:
        return self._signed("GET", "/", {}, b"", {}, 200, None)

    def begin_upload(self, key: str) -> Request:
        return self.request("POST", key, query={"uploads": ""})

    def put_part(self, key: str, upload: str, number: int, content: Content) -> Request:
        return self.request("PUT", key, query={"partNumber": str(number), "uploadId": upload}, body=content)

    def complete(self, key: str, upload: str, etags: Mapping[int, str]) -> Request:
        parts = "".join(
            f"<Part><PartNumber>{number}</PartNumber><ETag>{escape(etag)}</ETag></Part>"
            for number, etag in sorted(etags.items())
        )
        return self.request("POST", key, query={"uploadId": upload}, body=_document("CompleteMultipartUpload", parts))

    def request(
        self,
        method: str,
        key: str = "",
        *,
        query: Mapping[str, str] | None = None,
        body: bytes | Content = b"",
        status: int = 200,
        content: Content | None = None,
        **headers: str,
    ) -> Request:
        path = quote(f"/{self.name}/{key}" if key else f"/{self.name}")
        return self._signed(method, path, query or {}, body, headers, status, content)

    def _signed(
        self,
        method: str,
        path: str,
        query: Mapping[str, str],
        body: bytes | Content,
        headers: dict[str, str],
        status: int,
        content: Content | None,
    ) -> Request:
        pieces: list[bytes | memoryview]
        if isinstance(body, Content):
            pieces, digest = [*body.pieces()], sha256_of(body) if self._signs_payload else "UNSIGNED-PAYLOAD"
        else:
            pieces, digest = [body] if body else [], hashlib.sha256(body).hexdigest()
            if body:
                headers["content-md5"] = base64.b64encode(hashlib.md5(body).digest()).decode()

        now = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        scope = f"{now[:8]}/{self._target.region}/s3/aws4_request"
        signed = sorted({**headers, "host": self._host, "x-amz-content-sha256": digest, "x-amz-date": now}.items())
        names = ";".join(name for name, _ in signed)
        parameters = "&".join(f"{name}={quote(value, safe='')}" for name, value in sorted(query.items()))
        canonical = [method, path, parameters, *(f"{name}:{value}" for name, value in signed), "", names, digest]
        statement = ["AWS4-HMAC-SHA256", now, scope, hashlib.sha256("\n".join(canonical).encode()).hexdigest()]
        signature = hmac.digest(_signing_key(self._target.secret_key, scope), "\n".join(statement).encode(), "sha256")

        lines = [
            f"{method} {path}{'?' if parameters else ''}{parameters} HTTP/1.1",
            *(f"{name}: {value}" for name, value in signed),
            f"authorization: AWS4-HMAC-SHA256 Credential={self._target.access_key}/{scope}, "
            f"SignedHeaders={names}, Signature={signature.hex()}",
        ]
        if method in ("PUT", "POST"):
            lines.append(f"content-length: {sum(map(len, pieces))}")
        return Request("\r\n".join([*lines, "", ""]).encode(), pieces, status, content)
