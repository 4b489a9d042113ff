"""Acting for another owner."""

import time

import pytest

from s3gw.neofs import errors
from s3gw.neofs.backend import Payload, Span
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.n3 import Secp256k1Key
from s3gw.neofs.pb import session_pb2
from tests.support.objects import find, path, read, unique_name, write_split

pytestmark = pytest.mark.backends("embedded", "embedded-ec", "grpc", "neofs", "neofs4", "neofs4-ec")

GATEWAY = PrivateKey.generate()
HOUR = 3600


def delegated(owner, lifetime=HOUR, **options):
    return Account(GATEWAY, tokens.load(tokens.dump(tokens.issue(owner, [GATEWAY.owner], lifetime, **options))))


@pytest.mark.parametrize("curve", ["p256", "secp256k1"])
async def test_a_backend_acts_for_the_issuer(site, backend, curve):
    owner = site.account.key
    if curve == "secp256k1":
        pytest.importorskip("coincurve")
        magic = (await backend.storage.network_info()).magic_number if site.endpoints else 0
        owner = Secp256k1Key(owner.secret, magic)
    agent = await site.open(delegated(owner))
    container = await agent.create_container(unique_name(), {})
    cid = container.id
    assert agent.owner == container.owner == owner.owner

    small = await agent.put(cid, path("/a"), Payload.of(b"small"))
    note = await agent.put(cid, path("/b"), root=False)
    large, data, _ = await write_split(agent, cid, [[b"abc", b"def"], [b"ghi"]], "/c")
    assert await find(agent, cid, "FilePath") == [small, note, large]
    assert (await agent.storage.head(cid, large)).header.owner_id.value == owner.owner
    assert await read(agent, cid, large) == data
    assert await read(agent, cid, large, Span(4, 3)) == b"efg"
    await agent.lock(cid, small, HOUR)
    await agent.remove(cid, large, {}, HOUR)
    assert await find(agent, cid, "FilePath") == [small, note]

    if curve == "p256":
        assert await read(backend, cid, small) == b"small"
    with pytest.raises(errors.AccessDenied):
        await read(await site.open(Account(GATEWAY)), cid, small)
    await agent.delete_container(cid)
    assert not await agent.containers()


async def test_an_expired_token_is_named(site, cid):
    agent = await site.open(delegated(site.account.key, -60))
    for call in (agent.put(cid, path("/a")), find(agent, cid, "A"), agent.create_container(unique_name(), {})):
        with pytest.raises(errors.TokenExpired):
            await call


@pytest.mark.backends("grpc", "neofs")
async def test_so_it_is_when_only_the_node_thinks_so(site, cid):
    account = delegated(site.account.key, -60)
    account.expires = None
    agent = await site.open(account)
    for call in (agent.put(cid, path("/a")), find(agent, cid, "A"), agent.create_container(unique_name(), {})):
        with pytest.raises(errors.TokenExpired):
            await call


@pytest.mark.backends("grpc", "neofs", "neofs4-ec")
async def test_a_token_allows_only_its_verbs(site, cid):
    agent = await site.open(delegated(site.account.key, verbs=[session_pb2.OBJECT_SEARCH]))
    assert await find(agent, cid, "FilePath") == []
    for call in (agent.put(cid, path("/a")), agent.head(cid, cid), agent.create_container(unique_name(), {})):
        with pytest.raises(errors.AccessDenied):
            await call


def test_a_token_for_another_key_is_refused():
    token = tokens.issue(PrivateKey.generate(), [PrivateKey.generate().owner], HOUR)
    with pytest.raises(ValueError, match="not issued for"):
        Account(GATEWAY, token)


def test_a_token_that_is_passed_on_ends_with_its_origin():
    owner = PrivateKey.generate()
    origin = tokens.issue(owner, [GATEWAY.owner], 100)
    token = tokens.issue(GATEWAY, [PrivateKey.generate().owner], HOUR, origin=origin)
    assert token.body.lifetime.exp == origin.body.lifetime.exp <= time.time() + 100
    assert tokens.original_issuer(token) == owner.owner


def test_damaged_files_are_refused():
    token = tokens.issue(PrivateKey.generate(), [GATEWAY.owner], HOUR)
    content = tokens.dump(token)
    token.body.lifetime.exp += 1
    for damaged in (b"", b"{}", content[:-5], tokens.dump(token)):
        with pytest.raises(ValueError, match="session token"):
            tokens.load(damaged)
