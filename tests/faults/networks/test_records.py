"""The records of IAM on a network whose nodes go away."""

import asyncio
from collections import Counter

import pytest

from s3gw.config import Config
from s3gw.config.options import store_options
from s3gw.neofs.backend import Query
from s3gw.store.rows import RECORD
from tests.support.absences import away, eventually
from tests.support.iam import allow, open_iam_gateway


@pytest.fixture
def start_iam_gateway(stack, open_backend):
    async def start(endpoint, **options):
        return await stack.enter_async_context(open_iam_gateway(await open_backend(endpoint), **options))

    return start


@pytest.mark.parametrize("absence", ["dead", "serviced"])
async def test_users_come_and_go_with_one_node_away_and_stay_gone(start_network, start_iam_gateway, absence):
    network = start_network(4)
    one, other = [await start_iam_gateway(network.endpoints[0], ttl=0.3) for _ in range(2)]
    ada = await one.new_user("ada", allow("s3:ListAllMyBuckets"))
    await one.store.settle()
    async with away(network, 3, absence):
        assert await other.status(ada, "GET", "/") == 200
        replies = await asyncio.gather(*(each.query("CreateUser", UserName="twin") for each in (one, other)))
        assert Counter(reply.status for reply in replies) == {200: 1, 409: 1}
        bob = await other.new_user("bob", allow("s3:ListAllMyBuckets"))
        await other.iam().delete_access_key(UserName="ada", AccessKeyId=ada.access_key)
        started_meanwhile = await start_iam_gateway(network.endpoints[0])
        assert [await started_meanwhile.status(keys, "GET", "/") for keys in (ada, bob)] == [403, 200]
    on_the_returned = await start_iam_gateway(network.endpoints[3])

    async def knows_bob():
        return await on_the_returned.status(bob, "GET", "/") == 200

    await eventually(knows_bob, "the node to serve again")
    assert [await each.status(ada, "GET", "/") for each in (one, on_the_returned)] == [403, 403]


async def test_doctor_reports_lost_records_and_recover_starts_again(start_network, open_backend, account, command):
    (node,) = start_network(1).endpoints
    backend = await open_backend(node)
    async with open_iam_gateway(backend, store_options(Config(), account.key), ttl=0.1, grace=0) as gateway:
        bob = await gateway.new_user("bob", allow("s3:ListAllMyBuckets"))
        assert "the records of users and keys are whole" in (await command("doctor", node=node))[1]
        (container,) = await backend.containers()
        for object_id, _ in (await backend.search(container, Query((RECORD,), "change/", prefix=True))).hits:
            await backend.remove(container, object_id, {}, 60)

        status, report = await command("doctor", node=node)
        assert (status, "s3gw recover S3gw-Records" in report) == (1, True)
        assert (await command("recover", "S3gw-Records", node=node))[0] == 1
        assert await gateway.status(bob, "GET", "/") == 503
        assert (await command("recover", "S3gw-Records", "--accept-loss", node=node))[0] == 0
        assert await gateway.status(bob, "GET", "/") == 403
        await gateway.new_user("bob")
