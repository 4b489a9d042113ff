"""The actions of IAM, as boto3 calls them."""

import asyncio
import json
import re
from pathlib import Path

import botocore.session
import pytest

from s3gw.iam import query
from s3gw.iam.actions import ACTIONS, sts
from tests.support.api import refused
from tests.support.iam import ALT, MAIN, Keys, allow, deny, document, trusting

pytestmark = pytest.mark.backends("embedded")

READ = document(allow("s3:GetObject"))
ANYONE = document(trusting("*"))
READ_ONLY = "arn:aws:iam::aws:policy/AmazonS3ReadOnlyAccess"
PARAMETERS = {
    "UserName": "u",
    "GroupName": "g",
    "RoleName": "r",
    "PolicyName": "p",
    "PolicyArn": f"arn:aws:iam::{MAIN}:policy/p",
    "PolicyDocument": READ,
    "AssumeRolePolicyDocument": ANYONE,
    "VersionId": "v1",
    "Status": "Inactive",
    "Description": "text",
    "Url": "https://id.example",
    "OpenIDConnectProviderArn": f"arn:aws:iam::{MAIN}:oidc-provider/id.example",
    "ClientID": "app",
}


async def test_a_root_has_an_account_and_calling_costs_nothing_until_there_is_a_record(gateway, iam, backend):
    assert re.fullmatch(r"\d{12}", MAIN)
    assert (await iam.get_user())["User"] == {"UserId": MAIN, "Arn": f"arn:aws:iam::{MAIN}:root"}
    assert (await iam.list_users())["Users"] == []
    assert (await gateway.sts("alt").get_caller_identity())["Account"] == ALT
    await gateway.assume("main", None, allow("s3:*"))
    with refused("NoSuchEntity", 404):
        await iam.delete_user(UserName="nobody")
    assert await backend.containers() == []
    await iam.create_user(UserName="bob")
    assert len(await backend.containers()) == 1


def test_the_id_of_an_account_never_changes():
    assert (MAIN, ALT) == ("788537359938", "726252286200")


async def test_accounts_do_not_see_each_other(gateway, iam):
    bob = await gateway.new_user("bob")
    arn = (await iam.create_policy(PolicyName="p", PolicyDocument=READ))["Policy"]["Arn"]
    other = gateway.iam("alt")
    assert (await other.list_users())["Users"] == []
    await other.create_user(UserName="bob")
    for action, arguments in {
        "delete_access_key": {"UserName": "bob", "AccessKeyId": bob.access_key},
        "get_access_key_last_used": {"AccessKeyId": bob.access_key},
        "get_policy": {"PolicyArn": arn},
        "attach_user_policy": {"UserName": "bob", "PolicyArn": arn},
    }.items():
        with refused("NoSuchEntity"):
            await getattr(other, action)(**arguments)


async def test_every_action_needs_exactly_its_own_permission(gateway, iam):
    model = botocore.session.get_session().get_service_model("iam")
    caller, subject = await gateway.new_user("caller"), await gateway.new_user("u")
    await iam.create_group(GroupName="g")
    await gateway.new_role("r", trusting("*"))
    await iam.create_policy(PolicyName="p", PolicyDocument=READ)
    await iam.create_open_id_connect_provider(Url=PARAMETERS["Url"])

    async def is_denied(action, statement):
        await gateway.query("PutUserPolicy", UserName="caller", PolicyName="p", PolicyDocument=document(statement))
        required = getattr(model.operation_model(action).input_shape, "required_members", ())
        given = PARAMETERS | {"AccessKeyId": subject.access_key}
        reply = await gateway.query(action, caller, **{name: given[name] for name in required if name in given})
        assert reply.status < 500, action
        return reply.error == (403, "AccessDenied")

    for action in sorted(ACTIONS, key=lambda name: name.startswith("Delete")):
        assert await is_denied(action, {"Effect": "Allow", "NotAction": f"iam:{action}", "Resource": "*"}), action
        assert not await is_denied(action, allow(f"iam:{action}")), action
        assert (await gateway.query(action, None)).error == (403, "MissingAuthenticationToken")
        assert (await gateway.query(action, caller._replace(secret="x"))).error == (403, "SignatureDoesNotMatch")


def test_the_manual_names_every_action():
    text = (Path(__file__).parents[2] / "docs" / "identity.md").read_text()
    like_users = {
        re.sub("(Group|Role)Polic", "UserPolic", name).replace("AssumeUser", "AssumeRole") for name in ACTIONS
    }
    assert {*like_users, *sts.ACTIONS} - set(re.findall(r"\w+", text)) == set()


async def test_permissions_go_by_path_tag_and_policy(gateway, iam):
    team, own = f"arn:aws:iam::{MAIN}:user/team/*", f"arn:aws:iam::{MAIN}:user/${{aws:username}}"
    keys = await gateway.new_user(
        "boss",
        allow(["iam:CreateUser", "iam:UpdateUser", "iam:DeleteUser"], team),
        allow("iam:AttachUserPolicy", team, Condition={"ArnEquals": {"iam:PolicyARN": READ_ONLY}}),
        allow("iam:*AccessKey*", own),
        deny("iam:DeleteUser", Condition={"StringEquals": {"aws:ResourceTag/keep": "yes"}}),
    )
    boss = gateway.iam(keys)
    await boss.create_user(UserName="a", Path="/team/")
    await boss.attach_user_policy(UserName="a", PolicyArn=READ_ONLY)
    await iam.create_user(UserName="kept", Path="/team/", Tags=[{"Key": "Keep", "Value": "yes"}])
    assert len((await boss.list_access_keys())["AccessKeyMetadata"]) == 1
    for action, arguments in (
        ("create_user", {"UserName": "b"}),
        ("create_user", {"UserName": "b", "Path": "/team/", "Tags": [{"Key": "k", "Value": "v"}]}),
        ("update_user", {"UserName": "a", "NewPath": "/"}),
        ("attach_user_policy", {"UserName": "a", "PolicyArn": "arn:aws:iam::aws:policy/AmazonS3FullAccess"}),
        ("create_access_key", {"UserName": "a"}),
        ("delete_user", {"UserName": "kept"}),
        ("delete_user", {"UserName": "absent"}),
    ):
        with refused("AccessDenied", 403):
            await getattr(boss, action)(**arguments)
    assert (await iam.get_user(UserName="a"))["User"]["Path"] == "/team/"


async def test_names_are_unique_in_any_case_and_listed_in_pages(gateway, iam):
    for name, path in (("d", "/x/"), ("B", "/x/y/"), ("c", "/z/"), ("a", "/x/")):
        await iam.create_user(UserName=name, Path=path)
    with refused("EntityAlreadyExists", 409):
        await iam.create_user(UserName="b")
    with refused("EntityAlreadyExists"):
        await iam.update_user(UserName="a", NewUserName="C")
    first = await iam.list_users(PathPrefix="/x/", MaxItems=2)
    rest = await iam.list_users(PathPrefix="/x/", Marker=first["Marker"])
    pages = [([user["UserName"] for user in page["Users"]], page["IsTruncated"]) for page in (first, rest)]
    assert pages == [(["a", "B"], True), (["d"], False)]


async def test_a_search_through_many_names_is_cut_into_short_pages(iam, monkeypatch):
    monkeypatch.setattr(query, "_LOOKS_PER_PAGE", 2)
    for name in "abcde":
        await iam.create_user(UserName=name, Path="/x/" if name in "be" else "/")
    pages = await asyncio.to_thread(list, iam.sync.get_paginator("list_users").paginate(PathPrefix="/x/"))
    assert [[user["UserName"] for user in page["Users"]] for page in pages] == [["b"], [], ["e"]]


async def test_a_key_follows_its_status_its_user_and_its_root(gateway, iam, bucket):
    bob = await gateway.new_user("bob", allow("s3:GetObject"))

    async def read():
        return (await gateway.request("GET", f"/{bucket}/in/k", user=bob.signer())).error

    await iam.update_user(UserName="bob", NewUserName="robert")
    assert await read() == (200, None)
    assert (await gateway.sts(bob).get_caller_identity())["Arn"] == f"arn:aws:iam::{MAIN}:user/robert"
    key = {"UserName": "robert", "AccessKeyId": bob.access_key}
    await iam.update_access_key(**key, Status="Inactive")
    assert await read() == (403, "InvalidAccessKeyId")
    await iam.update_access_key(**key, Status="Active")
    assert await read() == (200, None)
    gateway.users.replace([gateway.users.by_access_key("ALTACCESSKEY")])
    assert await read() == (403, "InvalidAccessKeyId")


async def test_a_root_can_make_itself_a_key(gateway, iam, bucket):
    keys = Keys.of(await iam.create_access_key())
    assert await gateway.status(keys, "GET", f"/{bucket}/in/k") == 200
    assert (await iam.list_users())["Users"] == []
    await iam.delete_access_key(AccessKeyId=keys.access_key)
    assert await gateway.status(keys, "GET", f"/{bucket}/in/k") == 403


async def test_a_managed_policy_acts_by_its_default_version_through_a_group(gateway, iam, bucket):
    bob = await gateway.new_user("bob")
    policy = {"PolicyArn": (await iam.create_policy(PolicyName="p", Path="/a/", PolicyDocument=READ))["Policy"]["Arn"]}
    await iam.create_group(GroupName="g")
    await iam.add_user_to_group(GroupName="g", UserName="bob")
    await iam.attach_group_policy(GroupName="g", **policy)
    await iam.create_policy_version(**policy, PolicyDocument=document(allow("s3:PutObject")))
    assert await gateway.status(bob, "GET", f"/{bucket}/in/k") == 200
    await iam.set_default_policy_version(**policy, VersionId="v2")
    assert [await gateway.status(bob, method, f"/{bucket}/in/k") for method in ("GET", "PUT")] == [403, 200]

    versions = (await iam.list_policy_versions(**policy))["Versions"]
    assert [(each["VersionId"], each["IsDefaultVersion"]) for each in versions] == [("v2", True), ("v1", False)]
    assert (await iam.get_policy_version(**policy, VersionId="v1"))["PolicyVersion"]["Document"] == json.loads(READ)
    assert [each["GroupName"] for each in (await iam.list_entities_for_policy(**policy))["PolicyGroups"]] == ["g"]
    assert [each["AttachmentCount"] for each in (await iam.list_policies(OnlyAttached=True))["Policies"]] == [1]
    for action, arguments in (
        ("delete_policy", policy),
        ("delete_policy_version", policy | {"VersionId": "v2"}),
        ("delete_group", {"GroupName": "g"}),
        ("delete_user", {"UserName": "bob"}),
    ):
        with refused("DeleteConflict", 409):
            await getattr(iam, action)(**arguments)

    await iam.remove_user_from_group(GroupName="g", UserName="bob")
    assert await gateway.status(bob, "PUT", f"/{bucket}/in/k") == 403
    await iam.detach_group_policy(GroupName="g", **policy)
    await iam.delete_policy_version(**policy, VersionId="v1")
    await iam.delete_policy(**policy)
    await iam.delete_group(GroupName="g")
    await iam.delete_access_key(UserName="bob", AccessKeyId=bob.access_key)
    await iam.delete_user(UserName="bob")
    assert await gateway.store.records.size() == 0


async def test_tags_are_kept_and_policies_can_use_them(gateway, iam, bucket):
    bob = await gateway.new_user("bob", allow("s3:GetObject", f"arn:aws:s3:::{bucket}/${{aws:PrincipalTag/dir}}/*"))
    assert await gateway.status(bob, "GET", f"/{bucket}/in/k") == 403
    await iam.tag_user(UserName="bob", Tags=[{"Key": "dir", "Value": "out"}, {"Key": "é <&", "Value": ""}])
    await iam.tag_user(UserName="bob", Tags=[{"Key": "Dir", "Value": "in"}])
    assert [await gateway.status(bob, "GET", f"/{bucket}/{key}") for key in ("in/k", "out/k")] == [200, 403]
    await iam.untag_user(UserName="bob", TagKeys=["DIR"])
    assert (await iam.list_user_tags(UserName="bob"))["Tags"] == [{"Key": "é <&", "Value": ""}]


def inline(text):
    return "PutUserPolicy", {"UserName": "bob", "PolicyName": "p", "PolicyDocument": text}


def trust(text):
    return "CreateRole", {"RoleName": "r", "AssumeRolePolicyDocument": text}


BAD_INPUT = [
    (("CreateUser", {}), 400, "ValidationError"),
    *(
        (("CreateUser", {"UserName": name}), 400, "ValidationError")
        for name in ("", "a b", "a/b", "é", "a\n", "x" * 65)
    ),
    *((("CreateUser", {"UserName": "a", "Path": path}), 400, "ValidationError") for path in ("a/", "/a", "/*/", "//")),
    (("CreateUser", {"UserName": b"\xff"}), 400, "MalformedQueryString"),
    (("CreateUser", {"UserName": "a", "PermissionsBoundary": READ_ONLY}), 400, "ValidationError"),
    (("CreateUser", {"UserName": "a", "Tags.member.1.Key": "aws:x"}), 400, "ValidationError"),
    (("CreateUser", {"UserName": "a", "Tags.member.1.Key": "k", "Tags.member.2.Key": "K"}), 400, "InvalidInput"),
    (("CreateUser", {"UserName": "a"} | {f"Tags.member.{n}.Key": n for n in range(1, 52)}), 409, "LimitExceeded"),
    (("ListUsers", {"MaxItems": "1001"}), 400, "ValidationError"),
    (("CreateAccessKey", {"UserName": "bob"}), 409, "LimitExceeded"),
    (("CreateLoginProfile", {"UserName": "bob"}), 400, "InvalidAction"),
    (("DeletePolicy", {"PolicyArn": READ_ONLY}), 403, "AccessDenied"),
    *(
        (inline(text), 400, "MalformedPolicyDocument")
        for text in (
            "{",
            "[" * 1500,
            "{}",
            document(allow("GetObject")),
            document(allow("s3:*", "photos/*")),
            document(allow("s3:*", Principal="*")),
            document(allow("s3:*", Condition={"StringEquals": {"aws:novelty": "a"}})),
            document(allow("s3:*", Condition={"NumericEquals": {"s3:max-keys": "many"}})),
        )
    ),
    (inline(document(allow("s3:*", "arn:aws:s3:::" + "b" * 2048))), 409, "LimitExceeded"),
    (inline(" " * 131_072 + READ), 400, "ValidationError"),
    (inline(" " * 300_000), 400, "ValidationError"),
    (("CreatePolicy", {"PolicyName": "p", "PolicyDocument": document(*[allow("s3:*")] * 200)}), 409, "LimitExceeded"),
    (trust(READ), 400, "MalformedPolicyDocument"),
    (trust(document(trusting("*", "s3:GetObject"))), 400, "MalformedPolicyDocument"),
    (trust(document(trusting("arn:aws:iam::123456789012:user/alt"))), 400, "MalformedPolicyDocument"),
    (("CreateRole", trust(ANYONE)[1] | {"MaxSessionDuration": 43_201}), 400, "ValidationError"),
]


async def test_bad_input_gets_the_code_of_aws_and_changes_nothing(gateway, iam):
    await gateway.new_user("bob")
    await iam.create_access_key(UserName="bob")
    before = gateway.store.records.version
    for (action, parameters), *expected in BAD_INPUT:
        assert (await gateway.query(action, **parameters)).error == tuple(expected), str(parameters)[:200]
    await gateway.store.records.read()
    assert gateway.store.records.version == before


async def test_a_policy_written_for_aws_may_speak_of_other_services(gateway, iam):
    via = {"StringLike": {"kms:ViaService": "s3.*.amazonaws.com"}}
    await gateway.new_user("bob", allow(["kms:Decrypt", "glue:*"], "arn:aws:kms:*:1:key/k", Condition=via))
    await gateway.new_role("r", trusting({"Service": "ec2.amazonaws.com"}))
    with refused("AccessDenied"):
        await gateway.sts().assume_role(RoleArn=f"arn:aws:iam::{MAIN}:role/r", RoleSessionName="test")


async def test_a_signature_must_be_for_iam_and_cover_the_form(gateway):
    body, keys = b"Action=ListUsers", Keys.of("main")
    assert (await gateway.request("POST", "/", body, user=keys.signer("iam", region=""))).status == 200
    assert (await gateway.request("POST", "/", body, user=keys.signer("s3"))).error == (400, "IncompleteSignature")
    unsigned = {"x-amz-content-sha256": "UNSIGNED-PAYLOAD"}
    assert (await gateway.request("POST", "/", body, unsigned, keys.signer("iam"))).status == 403
    assert (await gateway.request("GET", "/", user=keys.signer("iam"))).error == (400, "AuthorizationHeaderMalformed")
    url = gateway.sts().sync.generate_presigned_url("get_caller_identity", HttpMethod="GET")
    assert (await gateway.fetch("GET", url)).texts("Account") == [MAIN]
