"""Several gateways over the same records, and what those cost them."""

import asyncio
import logging
import time
from collections import Counter

import pytest

from s3gw.iam.entities import LASTING_KEY, new_id
from s3gw.neofs.errors import Unavailable
from s3gw.store import RECORDS, ChangeSignal
from tests.support.absences import eventually
from tests.support.iam import CallCount, Keys, allow, open_iam_gateway, trusting

embedded = pytest.mark.backends("embedded")


async def test_a_change_holds_at_once_in_one_gateway_and_within_the_ttl_in_another(site):
    signal = ChangeSignal()
    async with (
        open_iam_gateway(await site.open(), signal=signal) as one,
        open_iam_gateway(await site.open(), signal=signal, ttl=60) as sibling,
        open_iam_gateway(await site.open(), ttl=0.3) as other,
    ):
        bob = await one.new_user("bob", allow("s3:ListAllMyBuckets"))
        assert [await each.status(bob, "GET", "/") for each in (one, sibling, other)] == [200] * 3
        await one.iam().delete_user_policy(UserName="bob", PolicyName="own")
        assert [await each.status(bob, "GET", "/") for each in (one, sibling)] == [403] * 2
        await asyncio.sleep(0.3)
        assert await other.status(bob, "GET", "/") == 403
        assert (await other.iam().list_user_policies(UserName="bob"))["PolicyNames"] == []


async def test_two_gateways_cannot_both_create_one_name_not_even_as_the_first_record(site, backend):
    async with open_iam_gateway(backend) as one, open_iam_gateway(await site.open()) as other:
        racers = [(each, name) for name in ("a", "A", "b") for each in (one, other)]
        replies = await asyncio.gather(*(each.query("CreateUser", UserName=name) for each, name in racers))
        assert Counter(reply.error for reply in replies) == {(200, None): 2, (409, "EntityAlreadyExists"): 4}
        assert len(await backend.containers()) == 1


@embedded
@pytest.mark.parametrize("trouble", ["fails", "hangs"])
async def test_unreadable_records_refuse_iam_users_after_the_grace_and_never_roots(backend, trouble):
    async with open_iam_gateway(backend, ttl=0.1, grace=1.5) as gateway:
        bob = await gateway.new_user("bob", allow("s3:ListAllMyBuckets"))
        of_root, search, is_back = await gateway.assume("main"), backend.search, asyncio.Event()

        async def troubled(*arguments):
            if trouble == "hangs":
                await asyncio.wait([asyncio.ensure_future(is_back.wait())], timeout=2)
            raise Unavailable("no node answers")

        async def gets(status):
            return await gateway.status(bob, "GET", "/") == status

        assert await gets(200)
        backend.search, began = troubled, time.monotonic()
        await asyncio.sleep(0.3)
        assert await gets(200)
        await eventually(lambda: gets(503), "the grace to end")
        assert time.monotonic() - began > 1.3
        assert [await gateway.status(keys, "GET", "/") for keys in ("main", of_root)] == [200, 200]
        is_back.set()
        assert (await gateway.query("ListUsers")).error == (503, "ServiceUnavailable")
        backend.search = search
        await eventually(lambda: gets(200), "the records to be read again")


@embedded
async def test_a_warm_request_makes_the_calls_of_a_roots(site):
    backend = await site.open()
    async with open_iam_gateway(backend, ttl=600) as gateway:
        bob = await gateway.new_user("bob", allow("*"))
        session = await gateway.assume(bob, await gateway.new_role("r", trusting("*"), allow("*")), allow("s3:*"))
        await gateway.store.settle()
        calls = CallCount(backend)
        for keys in ("main", bob, session):
            await gateway.status(keys, "GET", "/")
            calls.take()
            assert await gateway.status(keys, "GET", "/") == 200
            assert calls.take() == {"containers": 1}


@embedded
@pytest.mark.parametrize("has_records", [False, True])
async def test_made_up_keys_cost_a_few_calls_a_second(site, has_records):
    backend = await site.open()
    async with open_iam_gateway(backend) as gateway:
        if has_records:
            await gateway.new_user("bob")
            await gateway.store.settle()
        calls, began = CallCount(backend), time.monotonic()
        assert await gateway.status(Keys("MISTYPED", "x"), "GET", "/") == 403
        assert calls.take() == {}
        for _ in range(3):
            made_up = [Keys(new_id(LASTING_KEY), "x") for _ in range(40)]
            assert set(await asyncio.gather(*(gateway.status(keys, "GET", "/") for keys in made_up))) == {403}
        assert sum(calls.take().values()) <= 2 + 4 * (time.monotonic() - began)


@embedded
async def test_no_secret_or_name_reaches_a_node_a_log_or_s3(gateway, backend, tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "s3gw")
    bob = await gateway.new_user("a-telling-name", allow("s3:ListAllMyBuckets"))
    session = await gateway.assume(bob)
    assert [await gateway.status(keys, "GET", "/") for keys in (bob, session)] == [200, 200]
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    logged = "".join(f"{record.getMessage()} {getattr(record, 'fields', '')}" for record in caplog.records)
    assert b"change/0000000000000003" in stored
    assert "user/a-telling-name" in logged
    assert not any(text.encode() in stored for text in (bob.secret, bob.access_key, "a-telling-name"))
    assert not any(text in logged for text in (bob.secret, session.secret, session.token))

    assert (await gateway.request("GET", "/")).texts("Name") == []
    label = (await backend.container(*await backend.containers())).attributes["__NEOFS__NAME"]
    assert [await gateway.status("main", "GET", f"/{name}") for name in (label, RECORDS)] == [404, 404]
