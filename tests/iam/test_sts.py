"""Temporary credentials."""

import secrets
import time

import pytest

from s3gw.api.users import Secret, User
from tests.support.api import form_data, refused
from tests.support.iam import ALT, MAIN, Keys, allow, deny, document, open_iam_gateway, trusting
from tests.support.store import small_options

pytestmark = pytest.mark.backends("embedded")


async def reads(gateway, keys, bucket):
    return [await gateway.status(keys, "GET", f"/{bucket}/{key}") for key in ("in/k", "out/k")]


def inside(bucket):
    return allow("s3:*", f"arn:aws:s3:::{bucket}/in/*")


async def test_who_may_assume_a_role(gateway, iam):
    callers = {
        "home": await gateway.new_user("home"),
        "home+": await gateway.new_user("home+", allow("sts:AssumeRole")),
        "home-": await gateway.new_user("home-", deny("sts:*")),
        "away": await gateway.new_user("away", root="alt"),
        "away+": await gateway.new_user("away+", allow("sts:*", f"arn:aws:iam::{MAIN}:role/*"), root="alt"),
        "main": "main",
        "alt": "alt",
    }
    users = [f"arn:aws:iam::{MAIN if name[0] == 'h' else ALT}:user/{name}" for name in list(callers)[:5]]
    role = await gateway.new_role("r", trusting("*"))
    for trust, expected in (
        (trusting(MAIN), "home+ main"),
        (trusting(ALT), "away+ alt"),
        (trusting(users), "home home+ away+"),
        (trusting("*"), "home home+ away+ main alt"),
        (trusting("*", "sts:AssumeRoleWithWebIdentity"), ""),
        (trusting(ALT, Condition={"StringEquals": {"sts:ExternalId": "agreed"}}), "away+ alt"),
        (trusting(ALT, Condition={"StringEquals": {"sts:ExternalId": "other"}}), ""),
    ):
        await iam.update_assume_role_policy(RoleName="r", PolicyDocument=document(trust))
        given = {"RoleArn": role, "RoleSessionName": "test", "ExternalId": "agreed"}
        replies = {name: await gateway.query("AssumeRole", keys, **given) for name, keys in callers.items()}
        assert [name for name, reply in replies.items() if reply.error != (403, "AccessDenied")] == expected.split()


async def test_a_role_replaces_the_callers_rights_and_a_session_policy_narrows_them(gateway, iam, bucket):
    role = await gateway.new_role("r", trusting("alt"), allow("s3:GetObject"))
    reply = await gateway.sts("alt").assume_role(RoleArn=role, RoleSessionName="job", DurationSeconds=900)
    session, arn = Keys.of(reply), f"arn:aws:sts::{MAIN}:assumed-role/r/job"
    assert abs(reply["Credentials"]["Expiration"].timestamp() - time.time() - 900) < 30
    assert reply["AssumedRoleUser"]["Arn"] == (await gateway.sts(session).get_caller_identity())["Arn"] == arn
    assert await reads(gateway, session, bucket) == [200, 200]
    assert await gateway.status(session, "GET", f"/{await gateway.new_bucket(user='alt')}") == 403

    narrow = await gateway.assume("alt", role, inside(bucket))
    assert await reads(gateway, narrow, bucket) == [200, 403]
    assert await gateway.status(narrow, "PUT", f"/{bucket}/in/k") == 403
    managed = (await iam.create_policy(PolicyName="p", PolicyDocument=document(inside(bucket))))["Policy"]["Arn"]
    by_arn = await gateway.assume("alt", role, **{"PolicyArns.member.1.arn": managed})
    assert await reads(gateway, by_arn, bucket) == [200, 403]
    await iam.delete_policy(PolicyArn=managed)
    assert await reads(gateway, by_arn, bucket) == [403, 403]


async def test_with_no_role_the_callers_own_rights_are_narrowed_and_cannot_grow_back(gateway, bucket):
    role = await gateway.new_role("r", trusting("*"), allow("*"))
    for caller in ("main", await gateway.new_user("bob", allow("*")), await gateway.assume("main", role)):
        narrow = await gateway.assume(caller, None, inside(bucket), DurationSeconds=900)
        again = await gateway.assume(narrow, "arn:xxx:xxx:xxx:xxxx", allow("*"), DurationSeconds=43_200)
        assert await reads(gateway, narrow, bucket) == await reads(gateway, again, bucket) == [200, 403]
        assert (await gateway.authority.fetch(again.access_key, again.token)).principal.expires_at < time.time() + 901
        for action, parameters in {
            "AssumeRole": {"RoleArn": role, "RoleSessionName": "test"},
            "GetSessionToken": {},
            "CreateAccessKey": {"UserName": "bob"},
        }.items():
            assert (await gateway.query(action, again, **parameters)).error == (403, "AccessDenied")
    powerless = await gateway.assume(await gateway.new_user("new"), None, allow("*"))
    assert await reads(gateway, powerless, bucket) == [403, 403]


async def test_only_a_session_of_a_role_may_call_iam(gateway, bucket):
    own = Keys.of(await gateway.sts().get_session_token())
    assert await reads(gateway, own, bucket) == [200, 200]
    with refused("AccessDenied"):
        await gateway.iam(own).create_access_key()
    of_role = await gateway.assume(own, await gateway.new_role("r", trusting(MAIN), allow("iam:*")))
    await gateway.iam(of_role).create_user(UserName="bob")
    with refused("ValidationError"):
        await gateway.iam(of_role).create_access_key()


@pytest.mark.parametrize("version", ["s3v4", "s3"])
async def test_a_token_works_in_headers_urls_and_forms_on_another_gateway(gateway, site, bucket, version):
    session = await gateway.assume(await gateway.new_user("bob", allow("s3:*")), None, inside(bucket))
    async with open_iam_gateway(await site.open()) as other:
        s3 = other.s3(session, signature_version=version)
        assert await s3.read(bucket, "in/k") == b"data"
        for key, status in (("in/k", 200), ("out/k", 403)):
            url = s3.sync.generate_presigned_url("get_object", {"Bucket": bucket, "Key": key})
            assert (await other.fetch("GET", url)).status == status
            body, headers = form_data(s3.sync.generate_presigned_post(bucket, key)["fields"], b"new")
            assert (await other.request("POST", f"/{bucket}", body, headers, None)).status == max(status, 204)


async def test_a_token_is_good_only_whole_with_its_own_key_and_under_the_same_master_key(gateway, site, bucket):
    session, second = await gateway.assume("main"), await gateway.assume("main")
    token = session.token
    assert session.secret not in token

    async def error(keys, via=gateway):
        return (await via.request("GET", f"/{bucket}/in/k", user=keys.signer())).error

    changed = token[:40] + ("A" if token[40] != "A" else "B") + token[41:]
    for bad in (changed, token[:-1], token + "A", second.token, "x", "é", "A" * 9000):
        assert await error(session._replace(token=bad)) == (400, "InvalidToken")
    assert await error(Keys.of("main")._replace(token=token)) == (400, "InvalidToken")
    assert await error(session._replace(token=None)) == (403, "InvalidAccessKeyId")
    assert await error(session._replace(secret=second.secret)) == (403, "SignatureDoesNotMatch")
    assert (await gateway.query("GetCallerIdentity", session._replace(token="x"))).error == (
        403,
        "InvalidClientTokenId",
    )
    async with open_iam_gateway(await site.open(), small_options(master_keys=[bytes(32)])) as other:
        assert await error(session, other) == (400, "InvalidToken")


async def test_a_session_ends_when_it_expires(gateway, clock, bucket):
    clock.advance(-600)
    session = await gateway.assume("main", DurationSeconds=900)
    assert await reads(gateway, session, bucket) == [200, 200]
    clock.advance(901)
    assert (await gateway.request("GET", f"/{bucket}/in/k", user=session.signer())).error == (400, "ExpiredToken")
    assert (await gateway.query("GetCallerIdentity", session)).error == (403, "ExpiredToken")


@pytest.mark.parametrize("removed", ["key", "first role", "second role", "root's secret"])
async def test_a_session_ends_with_anything_that_it_came_through(gateway, iam, bucket, removed):
    origin = Keys.of("alt") if removed == "root's secret" else await gateway.new_user("bob", allow("sts:*"))
    first = await gateway.assume(origin, await gateway.new_role("first", trusting("*")))
    session = await gateway.assume(first, await gateway.new_role("second", trusting("*")))
    assert (await gateway.query("GetCallerIdentity", session)).status == 200
    if removed == "key":
        await iam.delete_access_key(UserName="bob", AccessKeyId=origin.access_key)
    elif removed == "root's secret":
        gateway.users.replace([gateway.users.by_access_key("MAINACCESSKEY"), User("alt", origin[0], Secret("new"))])
    else:
        await iam.delete_role(RoleName=removed.split()[0])
        await gateway.new_role(removed.split()[0], trusting("*"))
    assert (await gateway.query("GetCallerIdentity", session)).error == (403, "InvalidClientTokenId")


async def test_bad_input_gets_the_code_of_aws(gateway):
    role = {"RoleArn": await gateway.new_role("r", trusting("*")), "RoleSessionName": "test"}
    for change, code in (
        ({"DurationSeconds": 899}, "ValidationError"),
        ({"DurationSeconds": 3601}, "ValidationError"),
        ({"RoleSessionName": "a/b"}, "ValidationError"),
        ({"RoleArn": "r"}, "ValidationError"),
        ({"RoleArn": f"arn:aws:iam::{MAIN}:role/absent"}, "AccessDenied"),
        ({"Policy": "{"}, "MalformedPolicyDocument"),
        ({"Policy": ""}, "ValidationError"),
        ({"Policy": document(*[allow("s3:*")] * 50)}, "ValidationError"),
        ({"PolicyArns.member.1.arn": f"arn:aws:iam::{MAIN}:policy/absent"}, "MalformedPolicyDocument"),
        ({"PolicyArns.member.2.arn": "arn:aws:iam::aws:policy/AmazonS3ReadOnlyAccess"}, "ValidationError"),
        ({"Tags.member.1.Key": "k"}, "ValidationError"),
    ):
        assert (await gateway.query("AssumeRole", **role | change)).error[1] == code, change

    def large():
        return allow("s3:*", f"arn:aws:s3:::{secrets.token_urlsafe(1400)}")

    twice = await gateway.assume(await gateway.assume("main", None, large()), None, large())
    assert (await gateway.query("AssumeRole", twice, Policy=document(large()))).error == (400, "PackedPolicyTooLarge")
