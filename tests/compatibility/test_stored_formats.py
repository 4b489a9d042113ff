"""What a release stored opens whole in every later one. These tests use the command and S3 alone, and never change."""

import json
import tarfile
from pathlib import Path

import pytest
from botocore import UNSIGNED

from tests.compatibility.answers import ask, limited_to
from tests.support.gateway import Gateway

FORMATS = sorted(Path(__file__).parent.glob("format-*"))
CONFIG = """
[[users]]
name = "main"
access_key = "main"
secret_key = "the-secret-of-main"

[[users]]
name = "alt"
access_key = "alt"
secret_key = "the-secret-of-alt"

[storage]
pending_grace = "2s"
"""


@pytest.fixture(params=FORMATS, ids=lambda folder: folder.name)
def frozen(request):
    return request.param


@pytest.fixture
def gateway(frozen, tmp_path):
    with tarfile.open(frozen / "data.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    with Gateway(tmp_path, config=CONFIG, user=False) as gateway:
        yield gateway
    assert gateway.log == ""


def client(gateway, user="main"):
    return gateway.client(user, f"the-secret-of-{user}") if user else gateway.client(signature_version=UNSIGNED)


def check_answers(gateway, frozen):
    records = [json.loads(line) for line in (frozen / "answers.jsonl").read_text().splitlines()]
    clients = {user: client(gateway, user) for user in ("main", "alt", None)}
    assert len(records) > 200
    for user, operation, arguments, recorded in records:
        assert limited_to(recorded, ask(clients[user], operation, arguments)) == recorded, (user, operation, arguments)


def test_format_1_is_among_them():
    assert "format-1" in [folder.name for folder in FORMATS]


def test_every_answer_is_the_same(gateway, frozen):
    check_answers(gateway, frozen)


def test_the_sweeper_takes_what_a_crash_left_and_nothing_else(gateway, frozen):
    swept = gateway.command("gc")
    assert swept.returncode == 0, swept.stderr
    assert "leftover pieces: 1" in swept.stdout
    check_answers(gateway, frozen)
    for bucket in ("plain.keys", "settings", "versions", "locks", "secrets"):
        verified = gateway.command("verify", f"s3://{bucket}")
        assert verified.returncode == 0, verified.stdout + verified.stderr


def test_an_open_upload_can_be_completed(gateway):
    s3, named = client(gateway), {"Bucket": "plain.keys", "Key": "unfinished"}
    (upload,) = s3.list_multipart_uploads(Bucket="plain.keys")["Uploads"]
    (part,) = s3.list_parts(**named, UploadId=upload["UploadId"])["Parts"]
    chosen = {"Parts": [{"PartNumber": 1, "ETag": part["ETag"]}]}
    s3.complete_multipart_upload(**named, UploadId=upload["UploadId"], MultipartUpload=chosen)
    stored = s3.get_object(**named)
    assert (stored["Body"].read(), stored["Metadata"]) == (b"the only part", {"state": "open"})


def test_locks_still_hold(gateway):
    s3 = client(gateway)
    versions = s3.list_object_versions(Bucket="locks")["Versions"]
    assert [version["Key"] for version in versions] == ["by-default", "compliant", "governed", "held"]
    for version in versions:
        named = {"Bucket": "locks", "Key": version["Key"], "VersionId": version["VersionId"]}
        assert ask(s3, "delete_object", named) == {"Error": "AccessDenied"}


def test_old_keys_can_be_replaced_and_deleted(gateway):
    s3 = client(gateway)
    for entry in s3.list_objects_v2(Bucket="plain.keys")["Contents"]:
        named = {"Bucket": "plain.keys", "Key": entry["Key"]}
        s3.put_object(**named, Body=b"new", IfMatch=entry["ETag"])
        assert s3.get_object(**named)["Body"].read() == b"new"
        s3.delete_object(**named)
    assert s3.list_objects_v2(Bucket="plain.keys")["KeyCount"] == 0
