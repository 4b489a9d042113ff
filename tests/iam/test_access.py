"""How identity policies, bucket policies and ACLs combine."""

import pytest

from tests.support.iam import ALT, MAIN, allow, deny, document, trusting

pytestmark = pytest.mark.backends("embedded")

GET = "s3:GetObject"


async def set_policy(gateway, bucket, *statements):
    reply = await gateway.request("PUT", f"/{bucket}?policy", document(*statements).encode())
    assert reply.status == 204, reply.body


async def test_who_gets_what_a_bucket_policy_grants_or_denies(gateway, bucket):
    callers = {
        "home": await gateway.new_user("home"),
        "home+": await gateway.new_user("home+", allow(GET)),
        "home-": await gateway.new_user("home-", allow("*"), deny(GET)),
        "away": await gateway.new_user("away", root="alt"),
        "away+": await gateway.new_user("away+", allow(GET), root="alt"),
        "main": "main",
        "alt": "alt",
    }
    users = [f"arn:aws:iam::{MAIN if name[0] == 'h' else ALT}:user/{name}" for name in list(callers)[:5]]
    nothing = allow("s3:GetBucketAcl", Principal="*")
    for statement, expected in (
        (nothing, "home+ main"),
        (allow(GET, Principal={"AWS": MAIN}), "home+ main"),
        (allow(GET, Principal={"AWS": users}), "home home+ away+ main"),
        (allow(GET, Principal="*"), "home home+ away+ main alt"),
        *(
            (allow(GET, Principal={"AWS": account}), "home+ away+ main alt")
            for account in (ALT, f"arn:aws:iam::{ALT}:root", "alt", "arn:aws:iam::123456789012:user/alt")
        ),
        (allow(GET, Principal={"AWS": f"arn:aws:iam::{MAIN}:user/alt"}), "home+ main"),
        (deny(GET, Principal={"AWS": MAIN}), ""),
        (deny(GET, Principal={"AWS": users[1]}), "main"),
        (deny(GET, NotPrincipal={"AWS": MAIN}), "main"),
        (deny(GET, NotPrincipal={"AWS": users[1]}), "home+"),
        (deny(GET, Principal="*", Condition={"StringNotEquals": {"aws:PrincipalAccount": MAIN}}), "home+ main"),
        (deny(GET, Principal="*", Condition={"ArnNotLike": {"aws:PrincipalArn": "arn:aws:iam::*:root"}}), "main"),
    ):
        await set_policy(gateway, bucket, statement)
        let_in = [name for name, keys in callers.items() if await gateway.status(keys, "GET", f"/{bucket}/in/k") == 200]
        assert let_in == expected.split(), statement


async def test_an_acl_grants_to_the_account_which_must_pass_it_on(gateway, bucket):
    bare, able = await gateway.new_user("bare", root="alt"), await gateway.new_user("able", allow("s3:*"), root="alt")
    assert await gateway.status(able, "GET", f"/{bucket}") == 403
    await gateway.request("PUT", f"/{bucket}?acl", headers={"x-amz-grant-full-control": "id=alt"})
    assert [await gateway.status(keys, "GET", f"/{bucket}") for keys in (bare, able)] == [403, 200]

    assert await gateway.status(able, "PUT", f"/{bucket}/theirs") == 200
    home = await gateway.new_user("home", allow("s3:*"))
    assert [await gateway.status(keys, "GET", f"/{bucket}/theirs") for keys in (home, able, "alt")] == [403, 200, 200]


async def test_a_bucket_belongs_to_the_account_of_the_user_who_makes_it(gateway):
    bob = await gateway.new_user("bob", allow("s3:CreateBucket", "arn:aws:s3:::bob-*"))
    assert [await gateway.status(bob, "PUT", name) for name in ("/bob-photos", "/photos")] == [200, 403]
    assert [await gateway.status(bob, "GET", target) for target in ("/", "/bob-photos")] == [403, 403]
    assert await gateway.status(bob, "PUT", "/bob-public", {"x-amz-acl": "public-read"}) == 403
    assert await gateway.status("main", "GET", "/bob-photos", {"x-amz-expected-bucket-owner": MAIN}) == 200
    assert await gateway.status("main", "GET", "/bob-photos", {"x-amz-expected-bucket-owner": ALT}) == 403
    assert (await gateway.request("GET", "/")).texts("Name") == ["bob-photos"]


async def test_a_key_for_one_prefix_reaches_nothing_else(gateway, bucket):
    arn, in_prefix = f"arn:aws:s3:::{bucket}", {"StringLike": {"s3:prefix": "in/*"}}
    actions = [GET, "s3:PutObject", "s3:DeleteObject"]
    bob = await gateway.new_user("bob", allow(actions, f"{arn}/in/*"), allow("s3:ListBucket", arn, Condition=in_prefix))
    for method, target, headers, status in (
        ("GET", "/in/absent", None, 404),
        ("GET", "/out/absent", None, 403),
        ("GET", "/out/absent?prefix=in%2F", None, 403),
        ("GET", "/in/../out/k", None, 404),
        ("GET", "?prefix=in%2F", None, 200),
        ("GET", "?prefix=in", None, 403),
        ("GET", "", None, 403),
        ("PUT", "/in/copy", {"x-amz-copy-source": f"{bucket}/in/k"}, 200),
        ("PUT", "/in/copy", {"x-amz-copy-source": f"{bucket}/out/k"}, 403),
        ("PUT", "/in/new", {"x-amz-acl": "private"}, 200),
        ("PUT", "/in/new", {"x-amz-acl": "public-read"}, 403),
        ("PUT", "/in/new", {"x-amz-tagging": "a=b"}, 403),
    ):
        assert await gateway.status(bob, method, f"/{bucket}{target}", headers) == status, (target, headers)
    reply = await gateway.s3(bob).delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": "in/k"}, {"Key": "out/k"}]})
    assert ([each["Key"] for each in reply["Deleted"]], reply["Errors"][0]["Key"]) == (["in/k"], "out/k")


async def test_only_the_root_cannot_be_locked_out_of_the_policy(gateway, bucket):
    admin = await gateway.new_user("admin", allow("*"))
    await set_policy(gateway, bucket, deny("s3:*", Principal="*"))
    assert [await gateway.status(keys, "DELETE", f"/{bucket}?policy") for keys in (admin, "main")] == [403, 204]


async def test_a_user_of_another_account_cannot_take_the_name_of_a_root(gateway, bucket):
    lookalike = await gateway.new_user("tenant", allow("s3:*"), root="alt")
    await set_policy(gateway, bucket, allow(GET, Principal="*", Condition={"StringEquals": {"aws:username": "tenant"}}))
    assert [await gateway.status(keys, "GET", f"/{bucket}/in/k") for keys in (lookalike, "tenant")] == [403, 200]


async def test_a_session_policy_limits_a_grant_to_the_role_but_not_one_to_the_session(gateway, bucket):
    role = await gateway.new_role("r", trusting(MAIN))
    whole, limited = await gateway.assume("main", role), await gateway.assume("main", role, allow("s3:PutObject"))
    for principal, expected in ((role, [200, 403]), (f"arn:aws:sts::{MAIN}:assumed-role/r/test", [200, 200])):
        await set_policy(gateway, bucket, allow(GET, Principal={"AWS": principal}))
        assert [await gateway.status(keys, "GET", f"/{bucket}/in/k") for keys in (whole, limited)] == expected
