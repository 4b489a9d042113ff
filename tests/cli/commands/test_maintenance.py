"""`inspect`, `verify` and `gc`, beside a running gateway."""

import hashlib
import random
import re

import pytest

from tests.support.gateway import Gateway, Node

MIB = 1 << 20
DATA = random.Random(1).randbytes(5 * MIB // 2)


@pytest.fixture
def gateway(tmp_path):
    with Gateway(tmp_path, config='storage.piece_size = "1 MiB"') as gateway:
        gateway.client().create_bucket(Bucket="bucket")
        yield gateway


@pytest.mark.parametrize("dialect", [None, "neofs", "frostfs"])
def test_inspect_shows_versions_and_the_split_tree(tmp_path, dialect):
    with (
        Node(tmp_path / "node", "--dialect", dialect or "neofs") as node,
        Gateway(tmp_path, nodes=[node.address] if dialect else [], config='storage.piece_size = "1 MiB"') as gateway,
    ):
        client = gateway.client()
        client.create_bucket(Bucket="bucket")
        client.put_bucket_versioning(Bucket="bucket", VersioningConfiguration={"Status": "Enabled"})
        version = client.put_object(Bucket="bucket", Key="a/\x1b b", Body=DATA)["VersionId"]
        marker = client.delete_object(Bucket="bucket", Key="a/\x1b b")["VersionId"]

        shown = gateway.command("inspect", "s3://bucket/a/\x1b b", "--version-id", version).stdout
        assert re.search(rf"{marker} .* delete marker\n  {version} .* {len(DATA):,} bytes", shown)
        assert f"Object {version}, SHA-256 {hashlib.sha256(DATA).hexdigest()}" in shown
        assert "FilePath = /a/\\x1b b" in shown
        sizes = re.findall(r"^    \w+ +([\d,]+) bytes$", shown.partition("Split tree")[2], re.MULTILINE)
        assert sizes == ["1,048,576", "1,048,576", "524,288"]


def test_inspect_says_what_is_missing(gateway, s3gw):
    assert "there is no bucket absent" in s3gw("inspect", "s3://absent", "--data", gateway.data, code=1)
    assert "has no key 'absent'" in s3gw("inspect", "s3://bucket/absent", "--data", gateway.data, code=1)


def test_verify_finds_a_flipped_bit(gateway):
    for key, body in (("large", DATA), ("small", b"small")):
        gateway.client().put_object(Bucket="bucket", Key=key, Body=body)
    result = gateway.command("verify", "s3://bucket")
    assert (result.returncode, result.stdout) == (0, f"bucket: 2 checked ({len(DATA) + 5:,} bytes), 0 bad\n")

    blob = next(path for path in gateway.data.glob("blobs/*/*") if path.read_bytes() == DATA[:MIB])
    blob.write_bytes(bytes([DATA[0] ^ 1]) + DATA[1:MIB])
    result = gateway.command("verify", "s3://bucket")
    assert result.returncode == 1
    assert re.fullmatch(r"BAD 'large'.*\nbucket: 2 checked .*, 1 bad\n", result.stdout)
    assert gateway.command("verify", "s3://bucket/sm").returncode == 0


def test_gc_removes_what_its_dry_run_counts(gateway):
    client = gateway.client()
    for key in ("logs/1", "logs/2", "kept"):
        client.put_object(Bucket="bucket", Key=key, Body=b"")
    rule = {"Status": "Enabled", "Filter": {"Prefix": "logs/"}, "Expiration": {"Date": "2020-01-01T00:00:00Z"}}
    client.put_bucket_lifecycle_configuration(Bucket="bucket", LifecycleConfiguration={"Rules": [rule]})

    assert gateway.command("gc", "--dry-run").stdout == "bucket: would remove expired objects: 2\n"
    assert client.list_objects_v2(Bucket="bucket")["KeyCount"] == 3
    result = gateway.command("gc", "absent", "s3://bucket")
    assert (result.returncode, result.stdout) == (1, "bucket: removed expired objects: 2\n")
    assert "absent: failed: there is no bucket absent" in result.stderr
    assert [entry["Key"] for entry in client.list_objects_v2(Bucket="bucket")["Contents"]] == ["kept"]
