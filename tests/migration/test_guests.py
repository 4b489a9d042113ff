"""Keys in the form that authmate gives them, on our own node. tests/e2e/test_migration.py has the real program."""

import asyncio
import os
from contextlib import asynccontextmanager

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from s3gw.migration import guests
from s3gw.migration.access_box import open_box
from s3gw.neofs.backend import Payload
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import to_text
from s3gw.neofs.options import ConnectOptions
from s3gw.neofs.pb import refs_pb2
from s3gw.neofs.pb import session_pb2 as session
from s3gw.neofs.signed import containers
from tests.support.iam import Keys, open_iam_gateway

pytestmark = pytest.mark.backends("grpc")

GATE, OWNER = PrivateKey.generate(), PrivateKey.generate()
READING = (session.OBJECT_GET, session.OBJECT_HEAD, session.OBJECT_SEARCH)


def field(number, data):
    """As protobuf frames one of 128 bytes or more, which it may also do for fewer."""
    return bytes([number << 3 | 2, len(data) & 127 | 128, len(data) >> 7]) + data


def make_box(owner=OWNER, gate=GATE, lifetime=600, change=lambda token: None, **scope):
    """The payload, and the secret that is in it."""
    secret, sender, salt, nonce = os.urandom(32), PrivateKey.generate(), os.urandom(16), os.urandom(12)
    shared = sender._key.exchange(ec.ECDH(), gate._key.public_key())
    cipher = AESGCM(HKDF(hashes.SHA256(), 32, salt, b"neofs-s3-gw").derive(shared))
    token = tokens.issue(owner, [gate.owner], lifetime, **scope)
    token.body.appdata = salt + nonce + cipher.encrypt(nonce, secret, None)
    token.signature.CopyFrom(owner.sign(token.body.SerializeToString()))
    change(token)
    return field(1, sender.public_key) + field(2, field(1, field(2, tokens.dump(token)))), secret.hex()


@pytest.fixture
async def issue(site, monkeypatch):
    holder = await site.open(Account(PrivateKey.generate()))
    with monkeypatch.context() as patch:
        patch.setattr(containers, "PRIVATE", 0x1FBF8CFF)
        container = (await holder.create_container("xn--boxes", {})).id

    async def issue(**options):
        payload, secret = make_box(**options)
        box = await holder.put(container, {"FilePath": "box"}, Payload.of(payload))
        issue.revoke = lambda: holder.remove(container, box, {}, 60)
        return Keys(f"{to_text(container)}0{to_text(box)}", secret)

    return issue


@pytest.fixture
def start(site):
    @asynccontextmanager
    async def start(owners=()):
        def prepare(store):
            return guests.open_guests(store, GATE, ConnectOptions(site.endpoints), {site.account.owner: "main"}, owners)

        async with open_iam_gateway(await site.open(), prepare=prepare) as gateway:
            yield gateway

    return start


async def test_a_key_acts_as_its_owner_within_its_own_token(start, issue, site):
    async with start() as gateway:
        whole = await issue()
        for target in ("/one", "/two", "/one/k", "/two/k"):
            assert await gateway.status(whole, "PUT", target) == 200
        one = (await gateway.store.buckets.open("one")).container
        assert one.owner == OWNER.owner
        reader = await issue(verbs=READING, container=one.id)
        for method, target, status in (
            ("GET", "/one/k", 200),
            ("GET", "/one", 200),
            ("GET", "/two/k", 403),
            ("PUT", "/one/k", 403),
            ("DELETE", "/one/k", 403),
            ("PUT", "/one?policy", 403),
            ("PUT", "/three", 403),
        ):
            assert await gateway.status(reader, method, target) == status, (method, target)
        strangers = (await issue(lifetime=-5), await issue(owner=PrivateKey.generate()), "main")
        assert [await gateway.status(keys, "GET", "/one/k") for keys in strangers] == [403] * 3
        for action in ("CreateAccessKey", "GetSessionToken", "AssumeRole"):
            assert (await gateway.query(action, whole)).error == (403, "AccessDenied")
        assert (await gateway.query("CreateUser", whole, UserName="bob")).error == (403, "AccessDenied")
        mine = await gateway.new_bucket()
        assert await gateway.status(whole, "GET", f"/{mine}") == 403
        assert await gateway.status(await issue(owner=site.account.key), "GET", f"/{mine}") == 200


async def test_tokens_for_different_containers_serve_side_by_side(start, issue, site):
    of_owner = await site.open(Account(OWNER))
    made = {name: await of_owner.create_container(name, {"Name": name}) for name in ("one", "two")}
    keys = {name: await issue(container=container.id) for name, container in made.items()}
    async with start() as gateway:
        statuses = [
            await gateway.status(keys[name], "PUT", f"/{bucket}/k") for name in keys for bucket in (*keys, name)
        ]
        assert statuses == [200, 403, 200, 403, 200, 200]


async def test_another_gateway_knows_an_owner_whose_key_it_has_not_seen(start, issue):
    async with start() as first:
        keys = await issue(verbs=session.Verb.values()[1:])
        assert await first.status(keys, "PUT", "/shared", {"x-amz-acl": "public-read"}) == 200
    async with start() as second:
        assert (await second.request("GET", "/shared", user=None)).status == 200
    async with start(owners=[PrivateKey.generate().owner]) as choosy:
        assert (await choosy.request("GET", "/shared", user=keys.signer())).error == (403, "InvalidAccessKeyId")


async def test_a_guest_cannot_take_the_name_of_a_bucket(start, issue, site, backend):
    await backend.create_container("xn--unregistered", {"Name": "photos", "Timestamp": "1700000000"})
    await (await site.open(Account(OWNER))).create_container("photos", {"Name": "photos", "Timestamp": "1"})
    async with start() as gateway:
        assert [await gateway.status(keys, "GET", "/photos") for keys in (await issue(), "main")] == [403, 200]


async def test_a_key_ends_with_its_box_and_made_up_ones_are_rationed(start, issue, monkeypatch):
    async with start() as gateway:
        keys = await issue()
        assert await gateway.status(keys, "GET", "/") == 200
        made_up = [keys._replace(access_key=f"{to_text(os.urandom(32))}0{to_text(os.urandom(32))}") for _ in range(90)]
        statuses = await asyncio.gather(*(gateway.status(each, "GET", "/") for each in (*made_up, keys)))
        assert (set(statuses[:-1]), statuses[-1]) == ({403, 503}, 200)
        await issue.revoke()
        monkeypatch.setattr(guests, "_BOX_TTL", 0)
        assert await gateway.status(keys, "GET", "/") == 403


def test_a_box_opens_only_for_its_gate_and_only_if_its_owner_signed():
    payload, secret = make_box()
    assert open_box(payload, GATE).secret.reveal() == secret
    victim = PrivateKey.generate()

    def unverifiable(token):
        token.body.issuer.value, token.signature.scheme = victim.owner, refs_pb2.N3

    for bad in (
        make_box(gate=victim)[0],
        make_box(change=lambda token: setattr(token.body.issuer, "value", victim.owner))[0],
        make_box(change=lambda token: setattr(token.origin.body.issuer, "value", victim.owner))[0],
        make_box(change=unverifiable)[0],
        payload[:36] + make_box()[0][36:],
        *(payload[:length] for length in range(len(payload))),
    ):
        assert open_box(bad, GATE) is None
