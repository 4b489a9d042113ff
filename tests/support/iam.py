"""A gateway with IAM inside the test's own process.

async with open_iam_gateway(backend) as gateway:
    bob = await gateway.new_user("bob", allow("s3:GetObject", "arn:aws:s3:::photos/*"))
    await gateway.s3(bob).get_object(Bucket="photos", Key="cat")
    narrower = Keys.of(await gateway.sts(bob).assume_role(...))
"""

import json
import socket
from collections import Counter
from contextlib import AsyncExitStack, asynccontextmanager
from hashlib import sha256
from typing import NamedTuple
from urllib.parse import urlencode

from botocore.config import Config

from s3gw.api.http.server import serve
from s3gw.api.options import ApiOptions
from s3gw.api.users import Secret, User, Users, account_id
from s3gw.iam.authority import open_iam
from s3gw.iam.options import IamOptions
from s3gw.store import Store
from tests.support.api import REGION, USERS, Client, LocalGateway, Signer, _session
from tests.support.store import small_options

MAIN, ALT = account_id("main"), account_id("alt")


def allow(action, resource="*", **more):
    return {"Effect": "Allow", "Action": action, "Resource": resource, **more}


def deny(action, resource="*", **more):
    return allow(action, resource, **more) | {"Effect": "Deny"}


def trusting(principal, action="sts:AssumeRole", **more):
    principal = principal if isinstance(principal, dict) else {"AWS": principal}
    return {"Effect": "Allow", "Action": action, "Principal": principal, **more}


def document(*statements):
    return json.dumps({"Version": "2012-10-17", "Statement": statements})


class Keys(NamedTuple):
    access_key: str
    secret: str
    token: str | None = None

    @classmethod
    def of(cls, given):
        """Of a root's name, or of the reply that made a key or a session."""
        if isinstance(given, str):
            return cls(USERS[given].access_key, USERS[given].secret.reveal())
        if isinstance(given, cls):
            return given
        made = given.get("AccessKey") or given["Credentials"]
        return cls(made["AccessKeyId"], made["SecretAccessKey"], made.get("SessionToken"))

    def signer(self, service="s3", region=REGION):
        signer = Signer(User("", self.access_key, Secret(self.secret)))
        signer.credentials.token, signer._service_name, signer._region_name = self.token, service, region
        return signer


class IamGateway(LocalGateway):
    """Wherever it takes `keys`, a root's name will do."""

    def __init__(self, store, users, port, authority):
        super().__init__(store, users, port, None)
        self.authority = authority
        self._made = {}

    def s3(self, keys="main", **config):
        return self._client("s3", keys, **config)

    def iam(self, keys="main"):
        return self._client("iam", keys)

    def sts(self, keys="main"):
        return self._client("sts", keys)

    async def query(self, action, keys="main", **parameters):
        """Without a client's checks of the parameters."""
        body = urlencode({"Action": action, **parameters}).encode()
        headers = {"Content-Type": "application/x-www-form-urlencoded", "x-amz-content-sha256": None}
        signer = keys and Keys.of(keys).signer("iam")
        if signer:
            signer.payload = lambda _: sha256(body).hexdigest()
        return await self.request("POST", "/", body, headers, signer)

    async def status(self, keys, method, target, headers=None):
        reply = await self.request(method, target, b"", headers, Keys.of(keys).signer())
        assert b"SignatureDoesNotMatch" not in reply.body
        return reply.status

    async def new_user(self, name, *statements, root="main"):
        iam = self.iam(root)
        await iam.create_user(UserName=name)
        if statements:
            await iam.put_user_policy(UserName=name, PolicyName="own", PolicyDocument=document(*statements))
        return Keys.of(await iam.create_access_key(UserName=name))

    async def new_role(self, name, trust, *statements, root="main"):
        """Returns its ARN."""
        iam = self.iam(root)
        role = (await iam.create_role(RoleName=name, AssumeRolePolicyDocument=document(trust)))["Role"]
        if statements:
            await iam.put_role_policy(RoleName=name, PolicyName="own", PolicyDocument=document(*statements))
        return role["Arn"]

    async def assume(self, keys, role=None, *statements, **more):
        """With no role, the caller's own rights narrowed."""
        more |= {"RoleArn": role, "RoleSessionName": "test"} if role else {}
        more |= {"Policy": document(*statements)} if statements else {}
        reply = await self.query("AssumeRole", keys, **more)
        assert reply.status == 200, reply.body
        return Keys(*(reply.texts(name)[0] for name in ("AccessKeyId", "SecretAccessKey", "SessionToken")))

    def _client(self, service, keys, **config):
        keys = Keys.of(keys)
        if (name := (service, keys, *config.items())) not in self._made:
            defaults = {"retries": {"total_max_attempts": 1}, "proxies": {}, "s3": {"addressing_style": "path"}}
            client = _session().create_client(
                service,
                REGION,
                endpoint_url=self.url,
                aws_access_key_id=keys.access_key,
                aws_secret_access_key=keys.secret,
                aws_session_token=keys.token,
                config=Config(**defaults | config),
            )
            self._clients.append(client)
            self._made[name] = Client(client)
        return self._made[name]


@asynccontextmanager
async def open_iam_gateway(backend, store_options=None, *, signal=None, prepare=None, clock=None, **options):
    """`options` are those of IamOptions. `prepare` is an async context manager of the store, entered first."""
    store, users = Store(backend, store_options or small_options(), signal=signal), Users(USERS.values())
    api, sock = ApiOptions(**{"clock": clock} if clock else {}), socket.create_server(("127.0.0.1", 0))
    async with AsyncExitStack() as stack:
        if prepare:
            await stack.enter_async_context(prepare(store))
        stack.push_async_callback(store.close)
        authority = await stack.enter_async_context(open_iam(store, users, api, IamOptions(**options)))
        gateway = IamGateway(store, users, sock.getsockname()[1], authority)
        await stack.enter_async_context(serve(store, users, api, sock, authority=authority))
        stack.callback(gateway.close_clients)
        yield gateway


class CallCount:
    """Counts the calls that a backend gets, by name."""

    def __init__(self, backend):
        self.counts = Counter()
        for name in ("containers", "container", "search", "head", "get", "put", "remove", "create_container"):
            setattr(backend, name, self._counting(name, getattr(backend, name)))

    def take(self):
        counts, self.counts = self.counts, Counter()
        return dict(counts)

    def _counting(self, name, call):
        def counted(*arguments, **options):
            self.counts[name] += 1
            return call(*arguments, **options)

        return counted
