import pytest

from s3gw.migration.extended_acl import BASIC_ACL, openness
from s3gw.neofs.pb.acl_pb2 import ALLOW, DELETE, DENY, GET, HEAD, OTHERS, PUT, SEARCH, EACLRecord, EACLTable
from tests.support.api import open_gateway

READ, WRITE = (GET, HEAD, SEARCH), (PUT, DELETE)
SOMEONE, MARKER = b"\x35" + b"\x07" * 24, b"\x35" + bytes(19) + b"\x01" * 5


def records(action, operations, account=None, path=None):
    target = EACLRecord.Target(keys=[account]) if account else EACLRecord.Target(role=OTHERS)
    filters = [EACLRecord.Filter(key="FilePath", value=path)] if path else []
    return [EACLRecord(operation=each, action=action, targets=[target], filters=filters) for each in operations]


CLOSED = records(DENY, READ + WRITE)


@pytest.mark.parametrize(
    ("table", "rights", "problem"),
    [
        (CLOSED, (False, False), ""),
        (records(ALLOW, READ) + CLOSED, (True, False), ""),
        (records(DENY, WRITE), (True, False), ""),
        (records(ALLOW, READ + WRITE), (True, True), ""),
        (CLOSED + records(ALLOW, READ), (False, False), ""),
        (records(DENY, READ, MARKER) + records(ALLOW, READ, path="k") + records(DENY, WRITE), (True, False), ""),
        (records(ALLOW, WRITE, SOMEONE) + records(DENY, WRITE), (True, False), "grants to single accounts"),
        (records(ALLOW, READ, path="k") + CLOSED, (False, False), "rules for single objects"),
        (records(DENY, READ, path="k"), (False, False), "rules for single objects"),
        (records(DENY, READ, SOMEONE), (False, False), "rules for single accounts"),
        (records(DENY, [DELETE]), (False, False), "lets everyone PUT, but not DELETE"),
    ],
)
def test_a_bucket_is_public_only_where_an_acl_says_exactly_the_same(table, rights, problem):
    found = openness(BASIC_ACL, EACLTable(records=table))
    assert (found[:2], bool(found.problem)) == (rights, bool(problem))
    assert found.problem.endswith(problem)


def test_other_kinds_of_container_are_private():
    assert openness(BASIC_ACL, None)[:2] == openness(0x1FBFBFFF, EACLTable())[:2] == (False, False)


@pytest.mark.backends("embedded")
async def test_an_inherited_acl_opens_every_object_until_it_is_replaced(backend):
    async with open_gateway(backend) as gateway:
        inherited = openness(BASIC_ACL, EACLTable(records=records(DENY, WRITE))).acl("main")
        await gateway.store.buckets.create("old", "main", settings={"acl": inherited})
        await gateway.request("PUT", "/old/k")

        async def statuses():
            asked = (("GET", ""), ("GET", "/k"), ("GET", "/k?acl"), ("PUT", "/k"))
            return [(await gateway.request(method, f"/old{target}", user=None)).status for method, target in asked]

        assert await statuses() == [200, 200, 403, 403]
        assert (await gateway.request("GET", "/old?acl")).texts("Permission") == ["READ", "FULL_CONTROL"]
        await gateway.request("PUT", "/old?acl", headers={"x-amz-acl": "private"})
        assert await statuses() == [403] * 4
