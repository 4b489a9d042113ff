"""Users, keys, groups and policies in a browser, and the console as a user with narrow rights sees it."""

import json
import subprocess
import sys

import pytest
from botocore.exceptions import ClientError
from playwright.sync_api import expect

from s3gw.console.door import PAGES
from tests.console.kit import OTHER_ROOT, Caller, keys_in, new_user, read, unique
from tests.support.gateway import clean_environment


def may(call, **arguments):
    try:
        call(**arguments)
    except ClientError as error:
        assert error.response["ResponseMetadata"]["HTTPStatusCode"] == 403
        return False
    return True


def test_a_user_from_its_creation_to_its_deletion(tab, gateway, s3, iam, bucket, tmp_path):
    s3.put_object(Bucket=bucket, Key="k", Body=b"x")
    tab.open("users")
    tab.press("Create user")
    tab.fill({"User name": "no <spaces>", "Bucket": bucket})
    tab.submit("Create")
    expect(tab.page.locator("dialog[open] #problem")).to_be_visible()
    tab.fill({"User name": (name := unique("ci"))})
    tab.submit("Create")
    access_key, secret = tab.fact("Access key"), tab.fact("Secret key")
    theirs = gateway.client(access_key, secret)
    assert read(theirs, bucket, "k") == b"x"
    assert not may(theirs.put_object, Bucket=bucket, Key="k")

    aws, rclone, boto3, _ = tab.page.locator("pre").all_text_contents()
    (config := tmp_path / "config").write_text(f"{aws}\n{rclone}\n")
    for command in (
        ["aws", "--profile", "s3gw", "s3", "cp", f"s3://{bucket}/k", "-"],
        ["rclone", "--config", config, "cat", f"s3gw:{bucket}/k"],
        [sys.executable, "-c", f"{boto3}\nprint(s3.get_object(Bucket='{bucket}', Key='k')['Body'].read().decode())"],
    ):
        environment = clean_environment(AWS_CONFIG_FILE=config, HOME=tmp_path)
        assert subprocess.check_output(command, env=environment).strip() == b"x"

    tab.page.reload()
    tab.follow(name)
    assert secret not in tab.page.content() + gateway.log
    assert len(iam.list_access_keys(UserName=name)["AccessKeyMetadata"]) == 1
    tab.press("Grant a bucket")
    tab.fill({"Bucket": bucket})
    tab.choose("Read and write")
    tab.submit("Grant")
    tab.sees("Read and write", "#permissions")
    assert may(theirs.put_object, Bucket=bucket, Key="k")
    assert not may(theirs.put_bucket_acl, Bucket=bucket, ACL="public-read")
    assert not may(theirs.put_object_acl, Bucket=bucket, Key="k", ACL="public-read")

    for button, works in (("Deactivate", False), ("Activate", True)):
        tab.submit(button)
        assert may(theirs.head_bucket, Bucket=bucket) == works
    tab.confirm("Delete key")
    assert not may(theirs.head_bucket, Bucket=bucket)
    tab.submit("Create key")
    tab.follow("Done")
    tab.confirm("Delete user")
    with pytest.raises(ClientError, match="NoSuchEntity"):
        iam.get_user(UserName=name)


def test_groups_and_policies(tab, gateway, iam, bucket):
    (user, *key), group, policy = new_user(iam), unique("team"), unique("policy")
    theirs = gateway.client(*key)

    def allowing(action):
        return json.dumps(
            {"Version": "2012-10-17", "Statement": {"Effect": "Allow", "Action": action, "Resource": "*"}}
        )

    tab.open("policies")
    tab.press("Create policy")
    tab.fill({"Policy name": policy, "Policy document": allowing("nonsense")})
    tab.submit("Create")
    tab.sees("Action nonsense must start with a service", "dialog[open] #problem")
    tab.fill({"Policy document": allowing("s3:ListBucket")})
    tab.submit("Create")
    policy_page = tab.page.url

    tab.follow("Groups")
    tab.press("Create group")
    tab.fill({"Group name": group})
    tab.submit("Create")
    tab.press("Attach policy")
    tab.field("Policy").select_option(label=policy)
    tab.submit("Attach")
    tab.press("Add member")
    tab.fill({"User name": user})
    tab.submit("Add")
    assert may(theirs.head_bucket, Bucket=bucket)

    tab.follow(policy)
    for _ in range(4):
        iam.create_policy_version(
            PolicyArn=tab.page.locator(".heading code").inner_text(), PolicyDocument=allowing("*")
        )
    tab.fill({"Policy document": allowing("s3:PutObject")})
    tab.submit("Save policy")
    assert (may(theirs.head_bucket, Bucket=bucket), may(theirs.put_object, Bucket=bucket, Key="k")) == (False, True)
    tab.confirm("Delete policy")
    expect(tab.page.locator("#problem")).to_be_visible()

    tab.open("user", name=user)
    tab.press("Write policy")
    tab.fill({"Policy name": "own", "Policy document": allowing("s3:ListAllMyBuckets")})
    tab.submit("Save")
    assert may(theirs.list_buckets)
    tab.confirm("Remove", "#permissions")
    assert not may(theirs.list_buckets)
    tab.follow(group)
    tab.confirm("Delete group")
    assert not may(theirs.put_object, Bucket=bucket, Key="k")
    tab.page.goto(policy_page)
    tab.confirm("Delete policy")
    assert policy not in tab.names()


def test_a_user_with_narrow_rights(stranger, s3, iam, bucket):
    for key in ("mine/file", "theirs/secret"):
        s3.put_object(Bucket=bucket, Key=key, Body=b"words")
    arn = f"arn:aws:s3:::{bucket}"
    name, *key = new_user(
        iam,
        {"Action": "s3:ListBucket", "Resource": arn, "Condition": {"StringLike": {"s3:prefix": "mine/*"}}},
        {"Action": "s3:GetObject", "Resource": f"{arn}/mine/*"},
    )
    tab = stranger.sign_in(*key)
    assert tab.page.get_by_role("navigation", name="Main").inner_text().split() == ["Buckets", "Connect"]
    assert tab.names() == [f"{bucket}/mine/"]
    tab.follow(f"{bucket}/mine/")
    tab.upload([{"name": "new", "mimeType": "text/plain", "buffer": b"x"}])
    tab.sees("1 failed", "#uploads")
    tab.follow("file")
    assert tab.download() == b"words"
    tab.sees("Your key does not allow this.", "#tags")
    tab.confirm("Delete")
    tab.sees("1 object could not be deleted")
    assert keys_in(s3, bucket) == ["mine/file", "theirs/secret"]

    for page, parameters in (
        ("objects", {}),
        ("object", {"key": "theirs/secret"}),
        ("object", {"key": "theirs/absent"}),
        ("download", {"key": "theirs/secret"}),
        ("users", {}),
        ("user", {"name": name}),
        ("status", {}),
    ):
        assert tab.open(page, bucket=bucket, **parameters) == 403
        assert "words" not in tab.page.content()
    tab.open("settings", bucket=bucket)
    expect(tab.page.locator(".refused")).to_have_count(9)


@pytest.mark.parametrize("who", ["user", "other root"])
def test_no_action_gets_round_the_access_decision(gateway, s3, iam, bucket, who):
    s3.put_object(Bucket=bucket, Key="k", Body=b"x")
    victim, victims_key, _ = new_user(iam)
    iam.create_group(GroupName=victim)
    caller = Caller(gateway.console)
    caller.sign_in(*(new_user(iam)[1:] if who == "user" else OTHER_ROOT))
    policy = json.dumps({"Statement": {"Effect": "Allow", "Action": "*", "Resource": "*"}})
    form = {"name": victim, "user": victim, "group": victim, "key": victims_key, "bucket": bucket, "policy": policy}
    form |= {"object": "k ", "version": "null", "count": 1, "unit": 60, "policy_name": "p", "json": '{"A": 1}'}
    form |= {
        "status": "Inactive",
        "arn": (arn := f"arn:aws:iam::{iam.get_user()['User']['Arn'].split(':')[4]}:policy/p"),
    }
    subject = f"bucket={bucket}&key=k&name={victim}&arn={arn}&uploadId=1&partNumber=1"
    for name, page in PAGES.items():
        for action in page.actions.keys() - {"sign-in", "sign-out", "open"} - ({"create"} if "root" in who else set()):
            level = "public" if name == "settings" else "read"
            status = caller.post(f"{name}?do={action}&{subject}", form | {"level": level}).status
            assert status in ((403, 404) if "root" in who else (403,)), (name, action)
    assert keys_in(s3, bucket) == ["k"]
    assert caller.get("status").status == 403
