"""IAM and STS on the real command, driven by aws-cli, OpenTofu and deltalake."""

import json
import subprocess

import boto3
import pyarrow
import pytest
from botocore.exceptions import ClientError

from tests.support.gateway import ACCESS_KEY, SECRET_KEY, Gateway, Node, wait_for
from tests.support.iam import allow, document
from tests.support.opentofu import OpenTofu

RESOURCES = """
resource "aws_iam_user" "app" {
  name          = "app"
  path          = "/services/"
  force_destroy = true
  tags          = { team = "%s" }
}
resource "aws_iam_access_key" "app" { user = aws_iam_user.app.name }
resource "aws_iam_group" "apps" { name = "apps" }
resource "aws_iam_user_group_membership" "app" {
  user   = aws_iam_user.app.name
  groups = [aws_iam_group.apps.name]
}
resource "aws_iam_policy" "listing" {
  name   = "listing"
  policy = jsonencode({ Version = "2012-10-17", Statement = [{ Effect = "Allow", Action = "%s", Resource = "*" }] })
}
resource "aws_iam_role" "lister" {
  name = "lister"
  assume_role_policy = jsonencode({
    Version   = "2012-10-17"
    Statement = [{ Effect = "Allow", Action = "sts:AssumeRole", Principal = { AWS = aws_iam_user.app.arn } }]
  })
}
resource "aws_iam_role_policy_attachment" "lister" {
  role       = aws_iam_role.lister.name
  policy_arn = aws_iam_policy.listing.arn
}
resource "aws_iam_user_policy" "app" {
  user   = aws_iam_user.app.name
  policy = jsonencode({ Version = "2012-10-17", Statement = [{ Effect = "Deny", Action = "iam:*", Resource = "*" }] })
}
output "role" { value = aws_iam_role.lister.arn }
output "key" {
  value     = [aws_iam_access_key.app.id, aws_iam_access_key.app.secret]
  sensitive = true
}
"""


@pytest.fixture(autouse=True)
def no_other_endpoint(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")


@pytest.fixture(scope="module")
def gateways(tmp_path_factory):
    """Two of one wallet, on one node."""
    with (
        Node(tmp_path_factory.mktemp("node")) as node,
        Gateway(tmp_path_factory.mktemp("one"), "--workers", 2, nodes=[node.address]) as one,
        Gateway(tmp_path_factory.mktemp("other"), "--wallet", one.wallet, nodes=[node.address]) as other,
    ):
        yield one, other
    assert one.log == other.log == ""


def client(gateway, service, *keys):
    session = boto3.Session(*keys or (ACCESS_KEY, SECRET_KEY), region_name="us-east-1")
    return session.client(service, endpoint_url=gateway.url)


def keys_of(reply):
    return [reply["Credentials"][name] for name in ("AccessKeyId", "SecretAccessKey", "SessionToken")]


def is_denied(operation, **parameters):
    try:
        operation(**parameters)
    except ClientError as error:
        return error.response["ResponseMetadata"]["HTTPStatusCode"] == 403
    return False


def test_aws_cli_makes_a_user_who_reads_one_prefix_on_both_gateways(gateways, tmp_path):
    one, other = gateways

    def aws(gateway, *arguments, **keys):
        environment = gateway.client_environment(HOME=tmp_path) | keys
        done = subprocess.run(["aws", *arguments], env=environment, cwd=tmp_path, capture_output=True, text=True)
        return done.stdout + done.stderr

    s3 = one.client()
    s3.create_bucket(Bucket="reports")
    for key in ("sales/q1", "wages/q1"):
        s3.put_object(Bucket="reports", Key=key, Body=key.encode())
    policy = document(allow("s3:GetObject", "arn:aws:s3:::reports/sales/*"))
    aws(one, "iam", "create-user", "--user-name=ada")
    assert aws(other, "iam", "put-user-policy", "--user-name=ada", "--policy-name=p", "--policy-document", policy) == ""
    key = json.loads(aws(one, "iam", "create-access-key", "--user-name=ada"))["AccessKey"]
    ada = {"AWS_ACCESS_KEY_ID": key["AccessKeyId"], "AWS_SECRET_ACCESS_KEY": key["SecretAccessKey"]}
    assert aws(other, "s3", "cp", "s3://reports/sales/q1", "-", **ada) == "sales/q1"
    assert json.loads(aws(other, "sts", "get-caller-identity", **ada))["Arn"].endswith(":user/ada")

    on_one, on_other = (each.client(*ada.values()) for each in gateways)
    for s3 in (on_one, on_other):
        assert not is_denied(s3.get_object, Bucket="reports", Key="sales/q1")
        assert is_denied(s3.get_object, Bucket="reports", Key="wages/q1")
        assert is_denied(s3.put_object, Bucket="reports", Key="sales/q1")
    client(one, "iam").delete_access_key(UserName="ada", AccessKeyId=key["AccessKeyId"])
    assert is_denied(on_one.get_object, Bucket="reports", Key="sales/q1")
    wait_for(lambda: is_denied(on_other.get_object, Bucket="reports", Key="sales/q1"), "the key to end", seconds=4)


def test_a_key_vended_for_one_table_serves_deltalake_and_nothing_else(gateways):
    deltalake = pytest.importorskip("deltalake", reason="deltalake is not installed")
    one, other = gateways
    one.client().create_bucket(Bucket="lake")
    iam, in_table = client(one, "iam"), {"StringLike": {"s3:prefix": "orders/*"}}
    iam.create_user(UserName="catalogue")
    iam.attach_user_policy(UserName="catalogue", PolicyArn="arn:aws:iam::aws:policy/AmazonS3FullAccess")
    key = iam.create_access_key(UserName="catalogue")["AccessKey"]
    policy = document(
        allow(["s3:GetObject", "s3:PutObject", "s3:DeleteObject"], "arn:aws:s3:::lake/orders/*"),
        allow("s3:ListBucket", "arn:aws:s3:::lake", Condition=in_table),
    )
    sts = client(one, "sts", key["AccessKeyId"], key["SecretAccessKey"])
    vended = keys_of(sts.assume_role(RoleArn="arn:xxx:xxx:xxx:xxxx", RoleSessionName="orders", Policy=policy))

    options = dict(zip(("access_key_id", "secret_access_key", "session_token"), vended, strict=True))
    options |= {"endpoint": other.url, "region": "us-east-1", "allow_http": "true"}
    for number in range(2):
        rows = pyarrow.table({"id": [number]})
        deltalake.write_deltalake("s3://lake/orders", rows, mode="append", storage_options=options)
    table = deltalake.DeltaTable("s3://lake/orders", storage_options=options)
    assert sorted(table.to_pyarrow_dataset().to_table()["id"].to_pylist()) == [0, 1]
    with pytest.raises(Exception, match="403"):
        deltalake.write_deltalake("s3://lake/orders2", rows, storage_options=options)
    s3 = client(other, "s3", *vended)
    assert is_denied(s3.list_objects_v2, Bucket="lake")
    assert is_denied(s3.put_object, Bucket="lake", Key="orders")


def test_opentofu_applies_changes_and_destroys_a_user_a_key_a_role_and_a_policy(tmp_path):
    with Gateway(tmp_path / "gateway") as gateway:
        tofu = OpenTofu(gateway, tmp_path, knows_account=True)
        made = tofu.apply(RESOURCES % ("data", "s3:GetObject"))
        reply = client(gateway, "sts", *made["key"]).assume_role(RoleArn=made["role"], RoleSessionName="test")
        lister = client(gateway, "s3", *keys_of(reply))
        assert is_denied(lister.list_buckets)
        tofu.apply(RESOURCES % ("storage", "s3:ListAllMyBuckets"))
        assert not is_denied(lister.list_buckets)
        tofu.destroy()
        assert is_denied(lister.list_buckets)
        summary = client(gateway, "iam").get_account_summary()["SummaryMap"]
        assert [summary[name] for name in ("Users", "Groups", "Roles", "Policies")] == [0] * 4
    assert gateway.log == ""
