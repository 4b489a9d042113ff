"""A gateway inside the test's own process and event loop, with boto3 clients and raw HTTP.

    async with open_gateway(backend, stall_timeout=0.2) as gateway:
        s3 = gateway.client()  # or "alt", or None for an anonymous caller
        bucket = await gateway.new_bucket()
        await s3.put_object(Bucket=bucket, Key="k", Body=b"...")
        response = await gateway.request("GET", f"/{bucket}/k", headers={"Range": "bytes=0-1"})

Raw requests are signed by botocore too, so that no test checks our signing code against itself.
"""

import asyncio
import secrets
import socket
import ssl
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import cache
from hashlib import sha256
from typing import NamedTuple
from urllib.parse import urlsplit

import botocore.session
import pytest
from botocore import UNSIGNED
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.config import Config
from botocore.credentials import Credentials
from botocore.exceptions import ClientError
from lxml import etree
from multidict import CIMultiDict

from s3gw.api.errors import S3Error
from s3gw.api.http.server import serve
from s3gw.api.options import ApiOptions
from s3gw.api.users import Secret, User, Users
from s3gw.store import Store
from tests.support.store import small_options

REGION = "us-east-1"
PATIENCE = 20
USERS = {
    name: User(name, f"{name.upper()}ACCESSKEY", Secret(f"{name}-secret-key"), f"{name}@example.com")
    for name in ("main", "alt", "tenant")
}


@contextmanager
def refused(code, status=None):
    """Expects an S3 error, from a boto3 call or from the gateway's own functions."""
    with pytest.raises((ClientError, S3Error)) as caught:
        yield caught
    error = caught.value
    if isinstance(error, S3Error):
        found = error.code.name, error.code.status
    else:
        found = error.response["Error"]["Code"], error.response["ResponseMetadata"]["HTTPStatusCode"]
    assert found == (code, status or found[1])


class Client:
    """A boto3 client whose calls are awaited. A reply's Body is bytes. `sync` is the client itself."""

    def __init__(self, sync):
        self.sync = sync

    def __getattr__(self, name):
        def call(**arguments):
            reply = getattr(self.sync, name)(**arguments)
            return reply | {"Body": reply["Body"].read()} if "Body" in reply else reply

        return lambda **arguments: asyncio.to_thread(call, **arguments)

    async def read(self, bucket, key, **arguments):
        return (await self.get_object(Bucket=bucket, Key=key, **arguments))["Body"]

    async def keys(self, bucket, **arguments):
        return [entry["Key"] for entry in (await self.list_objects_v2(Bucket=bucket, **arguments)).get("Contents", [])]

    async def begin(self, bucket, key, parts, part_arguments=None, **arguments):
        """Upload the parts, and give the arguments for Complete."""
        upload_id = (await self.create_multipart_upload(Bucket=bucket, Key=key, **arguments))["UploadId"]
        upload = {"Bucket": bucket, "Key": key, "UploadId": upload_id}
        chosen = []
        for number, data in enumerate(parts, 1):
            reply = await self.upload_part(**upload, PartNumber=number, Body=data, **part_arguments or {})
            chosen.append({"PartNumber": number, "ETag": reply["ETag"]})
        return upload | {"MultipartUpload": {"Parts": chosen}}


class Response(NamedTuple):
    status: int
    headers: CIMultiDict
    body: bytes

    def texts(self, name):
        return [element.text or "" for element in etree.fromstring(self.body).iter(f"{{*}}{name}")]

    @property
    def error(self):
        """The status, and the code if there is an Error document."""
        is_document = self.status >= 400 and self.body
        return self.status, self.texts("Code")[0] if is_document else None


class Connection:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    def send(self, data):
        self.writer.write(data)

    async def response(self, *, has_body=True):
        async with asyncio.timeout(PATIENCE):
            first, *lines = (await self.reader.readuntil(b"\r\n\r\n")).decode().split("\r\n")[:-2]
            status, headers = int(first.split()[1]), CIMultiDict(line.split(": ", 1) for line in lines)
            body = b""
            if has_body and headers.get("Transfer-Encoding") == "chunked":
                while chunk := (await self.reader.readexactly(int(await self.reader.readline(), 16) + 2))[:-2]:
                    body += chunk
            elif has_body:
                body = await self.reader.readexactly(int(headers.get("Content-Length", 0)))
        return Response(status, headers, body)

    async def rest(self):
        """Whatever still comes before the gateway closes the connection."""
        data = b""
        async with asyncio.timeout(PATIENCE):
            with suppress(ConnectionError):
                while chunk := await self.reader.read(1 << 20):
                    data += chunk
        return data


class Signer(SigV4Auth):
    """Signs one request, and then its chunks."""

    def __init__(self, user):
        super().__init__(Credentials(user.access_key, user.secret.reveal()), "s3", REGION)

    def _normalize_url_path(self, path):
        return path

    def sign(self, method, target, headers):
        self._request = AWSRequest(method, f"http://{headers['Host']}{target}", headers)
        self.add_auth(self._request)
        self._previous = self._request.headers["Authorization"][-64:]
        return dict(self._request.headers)

    def next_signature(self, kind, *contents):
        head = f"AWS4-HMAC-SHA256-{kind}", self._request.context["timestamp"], self.credential_scope(self._request)
        text = "\n".join((*head, self._previous, *(sha256(content).hexdigest() for content in contents)))
        self._previous = self.signature(text, self._request)
        return self._previous.encode()


def aws_chunked(chunks, trailer=None, signer=None):
    """`trailer` is a `name:value`."""
    body = b""
    for chunk in (*chunks, b""):
        signature = b";chunk-signature=" + signer.next_signature("PAYLOAD", b"", chunk) if signer else b""
        body += b"%x%s\r\n" % (len(chunk), signature) + (chunk + b"\r\n" if chunk else b"")
    if trailer:
        body += trailer.encode() + b"\r\n"
        if signer:
            body += b"x-amz-trailer-signature:" + signer.next_signature("TRAILER", trailer.encode() + b"\n") + b"\r\n"
    return body + b"\r\n"


def form_data(fields, content, filename="file.txt", boundary="the-boundary"):
    """The body and the headers of a browser upload."""
    head = f"--{boundary}\r\nContent-Disposition: form-data; name="
    text = "".join(f'{head}"{name}"\r\n\r\n{value}\r\n' for name, value in fields.items())
    body = f'{text}{head}"file"; filename="{filename}"\r\n\r\n'.encode() + content + f"\r\n--{boundary}--\r\n".encode()
    return body, {"Content-Type": f"multipart/form-data; boundary={boundary}"}


@cache
def _session():
    return botocore.session.Session()


class LocalGateway:
    def __init__(self, store, users, port, certificate):
        self.store, self.users, self.port = store, users, port
        self.host = f"127.0.0.1:{port}"
        self.url = f"{'https' if certificate else 'http'}://{self.host}"
        self._certificate = certificate
        self._clients = []

    def client(self, user="main", service="s3", region=REGION, **config):
        """It does not retry. `config` goes to botocore's Config."""
        defaults = {"retries": {"total_max_attempts": 1}, "proxies": {}, "s3": {"addressing_style": "path"}}
        account = USERS[user or "main"]
        client = _session().create_client(
            service,
            region,
            endpoint_url=self.url,
            verify=str(self._certificate.chain) if self._certificate else None,
            aws_access_key_id=account.access_key,
            aws_secret_access_key=account.secret.reveal(),
            config=Config(**defaults | ({} if user else {"signature_version": UNSIGNED}) | config),
        )
        self._clients.append(client)
        return Client(client)

    async def new_bucket(self, headers=None, user="main"):
        name = f"test-{secrets.token_hex(8)}"
        assert (await self.request("PUT", f"/{name}", headers=headers, user=user)).status == 200
        return name

    @asynccontextmanager
    async def connect(self):
        context = self._certificate and ssl.create_default_context(cafile=self._certificate.chain)
        reader, writer = await asyncio.open_connection("127.0.0.1", self.port, ssl=context)
        try:
            yield Connection(reader, writer)
        finally:
            writer.transport.abort()

    def head(self, method, target, body=b"", headers=None, user="main", unsigned=None):
        """The bytes of a request's head. `user` is a name, a Signer or None. A header that is None is left out."""
        lines = {"Host": self.host, "Content-Length": str(len(body))}
        if user:
            lines["x-amz-content-sha256"] = sha256(body).hexdigest()
        lines = {name: str(value) for name, value in (lines | (headers or {})).items() if value is not None}
        if user:
            length = {"Content-Length": lines.pop("Content-Length")} if "Content-Length" in lines else {}
            lines = (Signer(USERS[user]) if isinstance(user, str) else user).sign(method, target, lines) | length
        text = "".join(f"{name}: {value}\r\n" for name, value in (lines | (unsigned or {})).items())
        return f"{method} {target} HTTP/1.1\r\n{text}\r\n".encode(errors="surrogateescape")

    async def request(self, method, target, body=b"", headers=None, user="main", unsigned=None):
        return await self.send(self.head(method, target, body, headers, user, unsigned) + body)

    async def fetch(self, method, url, body=b"", headers=None):
        """Use a presigned URL."""
        return await self.request(method, urlsplit(url)._replace(scheme="", netloc="").geturl(), body, headers, None)

    async def send(self, data):
        async with self.connect() as connection:
            connection.send(data)
            return await connection.response(has_body=not data.startswith(b"HEAD"))

    def close_clients(self):
        for client in self._clients:
            client.close()


@asynccontextmanager
async def open_gateway(backend, store_options=None, certificate=None, **options):
    """`options` are those of ApiOptions. `certificate` comes from `tests.support.gateway.make_certificate`."""
    context = None
    if certificate:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(*certificate)
    store, users = Store(backend, store_options or small_options()), Users(USERS.values())
    sock = socket.create_server(("127.0.0.1", 0))
    gateway = LocalGateway(store, users, sock.getsockname()[1], certificate)
    try:
        async with serve(store, users, ApiOptions(**options), sock, context):
            try:
                yield gateway
            finally:
                gateway.close_clients()
    finally:
        await store.close()
