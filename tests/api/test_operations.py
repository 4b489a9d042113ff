"""A walk of the table of operations, so that a new one cannot forget its access check."""

import json
import re
from pathlib import Path

import botocore.session
import pytest

from s3gw.api.access.actions import ACTIONS
from s3gw.api.operations import OPERATIONS, On
from s3gw.api.users import Secret, User
from tests.support.api import Signer, form_data
from tests.support.iam import Keys, allow, deny, document, open_iam_gateway, trusting
from tests.support.store import Client

pytestmark = pytest.mark.backends("embedded")

WRONG_SECRET = User("main", "MAINACCESSKEY", Secret("not the secret"))
DOCUMENTS = {
    "DeleteObjects": "<Delete><Object><Key>k</Key></Object></Delete>",
    "PutObjectTagging": "<Tagging><TagSet/></Tagging>",
    "PutObjectRetention": "<Retention/>",
    "PutObjectLegalHold": "<LegalHold><Status>OFF</Status></LegalHold>",
}


@pytest.fixture
async def gateway(backend):
    async with open_iam_gateway(backend) as opened:
        yield opened


@pytest.fixture
async def bucket(gateway):
    name = await gateway.new_bucket({"x-amz-bucket-object-lock-enabled": "true"})
    await gateway.request("PUT", f"/{name}/k", b"secret")
    return name


@pytest.fixture
async def send(gateway, bucket):
    """Sends the simplest request that is the operation."""
    upload_id = (await gateway.request("POST", f"/{bucket}/k?uploads")).texts("UploadId")[0]

    async def send(operation, user):
        method, target, *marks = operation.route.split()
        target = target.replace("/b", f"/{bucket}", 1).replace("uploadId", f"uploadId={upload_id}&partNumber=1")
        target += "?list-type=2" if "list-type" in marks else ""
        values = {"x-amz-copy-source": f"{bucket}/k", "x-amz-write-offset-bytes": 6}
        body, headers = DOCUMENTS.get(operation.name, "").encode(), {m: values[m] for m in marks if m in values}
        if operation.name == "PostObject":
            fields = {"key": "k"}
            if isinstance(user, str | Keys):
                fields = gateway.s3(user).sync.generate_presigned_post(bucket, "k")["fields"]
            body, headers = form_data(fields, b"")
        return await gateway.request(method, target, body, headers, user.signer() if isinstance(user, Keys) else user)

    return send


def actions_needed(operation):
    reads_too = operation.name in ("CopyObject", "UploadPartCopy", "AppendObject", "PatchObject")
    return [f"s3:{operation.action}"] + ["s3:GetObject"] * reads_too


def is_denial(response):
    assert response.status < 500, response.body
    assert response.error[1] not in ("InvalidAccessKeyId", "InvalidToken", "SignatureDoesNotMatch")
    return response.status == 403 or b"<Code>AccessDenied" in response.body


async def test_every_operation_refuses_strangers_and_changes_nothing(gateway, bucket, send):
    stored = Client(gateway.store, bucket)
    before = await stored.stored_rows()
    for operation in OPERATIONS:
        callers = {None: "AccessDenied", Signer(WRONG_SECRET): "SignatureDoesNotMatch"}
        if operation.on is not On.ACCOUNT:
            callers["alt"] = "AccessDenied"
        for caller, code in callers.items():
            expected = (403, None if operation.route.startswith("HEAD") else code)
            assert (await send(operation, caller)).error == expected, (operation.name, caller)
    assert await stored.stored_rows() == before


async def test_every_operation_needs_exactly_the_action_that_it_names(gateway, bucket, send):
    async def is_denied(operation, **actions):
        statement = {"Effect": "Allow", "Principal": {"AWS": "alt"}, "Resource": "*", **actions}
        policy = json.dumps({"Statement": statement}).encode()
        assert (await gateway.request("PUT", f"/{bucket}?policy", policy)).status == 204
        await gateway.request("PUT", f"/{bucket}/k", b"secret")
        return is_denial(await send(operation, "alt"))

    for operation in OPERATIONS:
        if operation.on is not On.ACCOUNT:
            needed = actions_needed(operation)
            for action in needed:
                assert await is_denied(operation, NotAction=action), (operation.name, action)
            assert not await is_denied(operation, Action=needed), operation.name


async def test_every_operation_refuses_principals_with_no_right_to_it_and_changes_nothing(gateway, bucket, send):
    callers = {
        "a new user": await gateway.new_user("new"),
        "a denied user": await gateway.new_user("denied", allow("*"), deny("s3:*")),
        "a new role": await gateway.assume("main", await gateway.new_role("new", trusting("*")), allow("*")),
        "a root's session for something else": await gateway.assume("main", None, allow("iam:*")),
    }
    stranger = await gateway.new_user("able", allow("*"), root="alt")
    stored = Client(gateway.store, bucket)
    before = await stored.stored_rows()
    for operation in OPERATIONS:
        for name, keys in (callers | ({} if operation.on is On.ACCOUNT else {"a stranger": stranger})).items():
            assert is_denial(await send(operation, keys)), (operation.name, name)
    assert await stored.stored_rows() == before


@pytest.mark.parametrize("kind", ["User", "Role", "session"])
async def test_every_operation_needs_exactly_its_action_in_the_callers_own_policy(gateway, bucket, send, kind):
    keys = await gateway.new_user("it")
    if kind == "Role":
        keys = await gateway.assume("main", await gateway.new_role("it", trusting("*")))

    async def is_denied(operation, **actions):
        caller, statement = keys, {"Effect": "Allow", "Resource": "*", **actions}
        if kind == "session":
            caller = await gateway.assume("main", None, statement)
        else:
            policy = {f"{kind}Name": "it", "PolicyName": "p", "PolicyDocument": document(statement)}
            assert (await gateway.query(f"Put{kind}Policy", **policy)).status == 200
        await gateway.request("PUT", f"/{bucket}/k", b"secret")
        return is_denial(await send(operation, caller))

    for operation in OPERATIONS:
        needed = actions_needed(operation)
        for action in needed:
            assert await is_denied(operation, NotAction=action), (operation.name, action)
        assert not await is_denied(operation, Action=needed), operation.name


def test_the_table_is_consistent():
    assert {operation.action for operation in OPERATIONS} <= ACTIONS.keys()
    assert len({operation.route for operation in OPERATIONS}) == len(OPERATIONS)


def documented():
    """The first word of each operation's verdict in the compatibility page."""
    text = (Path(__file__).parents[2] / "docs" / "s3-compatibility.md").read_text()
    rows = re.findall(r"^\| ([A-Za-z0-9, ]+) \| (works|differs|501) \|", text, re.MULTILINE)
    return {name: verdict for names, verdict in rows for name in names.split(", ")}


async def test_the_manual_says_what_each_operation_of_aws_does_here(gateway, bucket):
    verdicts = documented()
    assert {operation.name for operation in OPERATIONS} <= {name for name in verdicts if verdicts[name] != "501"}
    model = botocore.session.get_session().get_service_model("s3")
    # Operations that AWS adds later are not in the manual; the next test covers them.
    for name in verdicts.keys() & model.operation_names:
        http = model.operation_model(name).http
        target = http["requestUri"].replace("{Bucket}", bucket).replace("{Key+}", "k")
        if "?" in target or verdicts[name] == "501":
            status = (await gateway.request(http["method"], target, user="alt")).status
            assert (status == 501) == (verdicts[name] == "501"), (name, status)


@pytest.mark.parametrize(
    ("method", "target", "error"),
    [
        ("DELETE", "?novelty", (501, "NotImplemented")),
        ("DELETE", "/k?novelty", (501, "NotImplemented")),
        ("PUT", "/k?novelty", (501, "NotImplemented")),
        ("PUT", "/k?partNumber=1", (400, "InvalidArgument")),
        ("PUT", "/k?versionId=null", (400, "InvalidArgument")),
        ("DELETE", "/k?acl", (405, "MethodNotAllowed")),
        ("DELETE", "?versioning", (405, "MethodNotAllowed")),
        ("GET", "?acl&policy", (400, "InvalidArgument")),
    ],
)
async def test_what_is_not_understood_is_not_taken_for_a_plainer_operation(gateway, s3, bucket, method, target, error):
    assert (await gateway.request(method, f"/{bucket}{target}")).error == error
    assert await s3.read(bucket, "k") == b"secret"


@pytest.mark.parametrize(
    ("method", "header", "value"),
    [
        ("PUT", "If-Unmodified-Since", "Sat, 29 Oct 1994 19:43:31 GMT"),
        ("PUT", "If-Match", '"a", "b"'),
        ("PUT", "Content-Range", "bytes 0-0/*"),
        ("PUT", "x-amz-server-side-encryption", "aws:kms"),
        ("PUT", "x-amz-server-side-encryption-aws-kms-key-id", "key"),
        ("DELETE", "x-amz-if-match-size", "1"),
        ("DELETE", "x-amz-mfa", "serial 123456"),
    ],
)
async def test_a_guarantee_that_is_not_given_is_refused(gateway, s3, bucket, method, header, value):
    assert (await gateway.request(method, f"/{bucket}/k", headers={header: value})).error == (501, "NotImplemented")
    assert await s3.read(bucket, "k") == b"secret"
