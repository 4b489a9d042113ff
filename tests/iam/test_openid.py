"""AssumeRoleWithWebIdentity, against issuers that the test starts."""

import time
from contextlib import asynccontextmanager

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer
from joserfc import jwk, jwt

from s3gw.iam import openid
from s3gw.iam.options import Issuer
from tests.support.api import refused
from tests.support.iam import MAIN, Keys, allow, open_iam_gateway, trusting

pytestmark = pytest.mark.backends("embedded")

ACTION = "AssumeRoleWithWebIdentity"


class IdentityProvider:
    def __init__(self):
        self.key = jwk.ECKey.generate_key("P-256", {"kid": "first"})
        self.asked = []
        self.keys_url = self.redirect = None

    async def handle(self, request):
        self.asked.append(request.path)
        if self.redirect:
            raise web.HTTPFound(self.redirect + request.path)
        if request.path == "/realm/.well-known/openid-configuration":
            return web.json_response({"issuer": self.url, "jwks_uri": self.keys_url or f"{self.url}/keys"})
        return web.json_response({"keys": [self.key.as_dict(private=False)]})

    def token(self, key=None, header=None, **changes):
        key = key or self.key
        claims = {"iss": self.url, "sub": "ada", "aud": "s3gw", "exp": int(time.time()) + 300} | changes
        header = {"alg": "ES256", "kid": key.kid} | (header or {})
        present = {name: value for name, value in claims.items() if value is not None}
        return jwt.encode(header, present, key, algorithms=[header["alg"]])


@asynccontextmanager
async def open_provider():
    provider = IdentityProvider()
    async with RawTestServer(provider.handle, host="127.0.0.1") as server:
        provider.url = f"http://127.0.0.1:{server.port}/realm"
        provider.name = provider.url.removeprefix("http://")
        yield provider


@pytest.fixture
async def provider():
    async with open_provider() as opened:
        yield opened


@pytest.fixture
async def gateway(backend, provider, monkeypatch):
    monkeypatch.setattr(openid, "_BETWEEN_FETCHES", 0)
    async with open_iam_gateway(backend, issuers=[Issuer(provider.url, ["s3gw"])]) as opened:
        yield opened


@pytest.fixture
async def role(gateway, provider):
    federated = {"Federated": f"arn:aws:iam::{MAIN}:oidc-provider/{provider.name}"}
    trust = trusting(federated, f"sts:{ACTION}", Condition={"StringNotLike": {f"{provider.name}:sub": "guest-*"}})
    return await gateway.new_role("r", trust, allow("s3:GetObject", f"arn:aws:s3:::*/${{{provider.name}:sub}}/*"))


async def trade(gateway, role, token):
    return (await gateway.query(ACTION, None, RoleArn=role, RoleSessionName="test", WebIdentityToken=token)).error


async def test_a_token_is_traded_for_a_session_that_knows_its_subject(gateway, site, provider, role, bucket):
    given = {"RoleArn": role, "RoleSessionName": "test", "WebIdentityToken": provider.token(sub="in") + "\n"}
    reply = await gateway.client(None, "sts").assume_role_with_web_identity(**given)
    assert (reply["SubjectFromWebIdentityToken"], reply["Audience"]) == ("in", "s3gw")
    session = Keys.of(reply)
    assert [await gateway.status(session, "GET", f"/{bucket}/{key}") for key in ("in/k", "out/k")] == [200, 403]
    async with open_iam_gateway(await site.open()) as without_the_issuer:
        assert await without_the_issuer.status(session, "GET", f"/{bucket}/in/k") == 403


async def test_a_token_that_fails_a_check_is_refused(gateway, provider, role):
    stranger, shared = jwk.ECKey.generate_key("P-256", {"kid": "first"}), jwk.OctKey.generate_key(256, {"kid": "first"})
    good = provider.token()
    for token in (
        provider.token(stranger),
        provider.token(shared, {"alg": "HS256"}),
        provider.token(jwk.RSAKey.generate_key(2048, {"kid": "first"}), {"alg": "RS256"}),
        "eyJhbGciOiJub25lIn0." + good.split(".")[1] + ".",
        "eyJhbGciOltdLCJraWQiOnt9fQ." + good.partition(".")[2],
        good[:-4],
        "not a token",
        *(provider.token(**{name: None}) for name in ("exp", "sub", "aud", "iss")),
        provider.token(aud="another"),
        provider.token(aud="another", AUD="s3gw"),
        provider.token(sub=["ada"]),
        provider.token(nbf=int(time.time()) + 200),
    ):
        assert await trade(gateway, role, token) == (400, "InvalidIdentityToken"), token
    assert await trade(gateway, role, provider.token(exp=int(time.time()) - 100)) == (400, "ExpiredTokenException")
    assert await trade(gateway, role, "a" * 20_001) == (400, "ValidationError")
    assert await trade(gateway, role, provider.token(sub="guest-1")) == (403, "AccessDenied")
    assert await trade(gateway, await gateway.new_role("open", trusting("*", "sts:*")), good) == (403, "AccessDenied")
    assert await trade(gateway, role, provider.token(aud=["another", "s3gw"])) == (200, None)


async def test_keys_are_fetched_once_and_again_for_a_new_one(gateway, provider, role, monkeypatch):
    assert [await trade(gateway, role, provider.token()) for _ in range(3)] == [(200, None)] * 3
    provider.key = jwk.ECKey.generate_key("P-256", {"kid": "second"})
    assert await trade(gateway, role, provider.token()) == (200, None)
    monkeypatch.setattr(openid, "_BETWEEN_FETCHES", 60)
    for number in range(5):
        assert (await trade(gateway, role, provider.token(header={"kid": f"made-up-{number}"})))[0] == 400
    assert len(provider.asked) == 4


async def test_keys_come_from_no_address_that_the_operator_did_not_give(gateway, site, provider, role):
    async with open_provider() as other:
        await gateway.iam().create_open_id_connect_provider(Url=other.url, ClientIDList=["s3gw"])
        assert await trade(gateway, role, other.token()) == (400, "InvalidIdentityToken")
        forged = provider.token(other.key, {"jku": f"{other.url}/keys"})
        for provider.keys_url, provider.redirect in ((f"{other.url}/keys", None), (None, other.url)):
            assert await trade(gateway, role, forged) == (400, "IDPCommunicationError")
        assert other.asked == []
        listed = Issuer(provider.url, ["s3gw"], keys_url=f"{other.url}/keys")
        async with open_iam_gateway(await site.open(), issuers=[listed]) as told:
            assert await trade(told, role, forged) == (200, None)


async def test_an_account_can_add_audiences_for_its_own_roles(gateway, provider, role):
    token = provider.token(aud="app")
    await gateway.iam("alt").create_open_id_connect_provider(Url=provider.url, ClientIDList=["app"])
    assert await trade(gateway, role, token) == (400, "InvalidIdentityToken")
    await gateway.iam().create_open_id_connect_provider(Url=provider.url, ClientIDList=["app"])
    assert await trade(gateway, role, token) == (200, None)
    with refused("EntityAlreadyExists"):
        await gateway.iam().create_open_id_connect_provider(Url=provider.url)
