"""Users who own their containers, through the real commands and the S3 API."""

import os
import subprocess
import time
from contextlib import contextmanager

import pytest

from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.wallet import wallet_text
from s3gw.neofs.ids import to_text
from tests.support.api import refused
from tests.support.gateway import COMMAND, Gateway, Node, clean_environment, wait_for
from tests.support.network import MAGIC
from tests.support.objects import unique_name

GATEWAY = PrivateKey.generate()
ALICE = ("ALICE", "the-secret-of-alice")
CONFIG = f"""
wallet.file = "gateway.json"
storage.piece_size = "1 MiB"

[[users]]
name = "alice"
access_key = "{ALICE[0]}"
secret_key = "{ALICE[1]}"
wallet.session_token = "alice.token"
"""


@pytest.fixture
def delegate(tmp_path):
    """Issues Alice's token, and gives her address. Her key leaves the machine afterwards."""

    def run(key_text, *flags):
        (tmp_path / "owner").write_text(key_text)
        (tmp_path / "alice.token").unlink(missing_ok=True)
        command = [*COMMAND, "wallet", "delegate", "owner", "--to", to_text(GATEWAY.owner), "--out", "alice.token"]
        output = subprocess.check_output([*command, *flags], cwd=tmp_path, env=clean_environment(), text=True)
        (tmp_path / "owner").unlink()
        return output.partition(" act for ")[2].split()[0]

    return run


@pytest.fixture
def gateway_on(tmp_path):
    (tmp_path / "gateway.json").write_text(wallet_text(GATEWAY, ""))
    return lambda nodes: Gateway(tmp_path, nodes=nodes, config=CONFIG)


@contextmanager
def refused_for(code, cause):
    with refused(code, 403) as caught:
        yield
    assert cause in caught.value.response["Error"]["Message"]


@pytest.mark.parametrize("curve", ["p256", "secp256k1"])
def test_a_token_serves_its_issuer_until_it_expires(neofs_network, delegate, gateway_on, curve):
    key, flags = PrivateKey.generate().secret.hex(), []
    if curve == "secp256k1":
        pytest.importorskip("coincurve")
        flags = ["--secp256k1", "--magic", str(MAGIC)]
    owner = delegate(key, *flags)
    bucket, parts = unique_name(), [os.urandom(5 << 20), b"end"]
    large = {"Bucket": bucket, "Key": "large"}

    with gateway_on(neofs_network.endpoints) as gateway:
        s3 = gateway.client(*ALICE)
        s3.create_bucket(Bucket=bucket)
        s3.put_object(Bucket=bucket, Key="small", Body=b"small", IfNoneMatch="*")
        upload = large | {"UploadId": s3.create_multipart_upload(**large)["UploadId"]}
        listed = [
            {"PartNumber": number, "ETag": s3.upload_part(**upload, PartNumber=number, Body=part)["ETag"]}
            for number, part in enumerate(parts, 1)
        ]
        s3.complete_multipart_upload(**upload, MultipartUpload={"Parts": listed})
        assert s3.get_object(**large)["Body"].read() == b"".join(parts)
        assert s3.get_object(**large, Range="bytes=-5")["Body"].read() == parts[0][-2:] + b"end"
        s3.delete_object(**large)
        assert [entry["Key"] for entry in s3.list_objects_v2(Bucket=bucket)["Contents"]] == ["small"]
        assert f"of account {owner}" in gateway.command("inspect", f"s3://{bucket}").stdout
        with refused("AccessDenied"):
            gateway.client().get_object(Bucket=bucket, Key="small")

    delegate(key, *flags, "--lifetime", "1s")
    time.sleep(2)
    with gateway_on(neofs_network.endpoints) as gateway:
        s3 = gateway.client(*ALICE)
        for call in (
            lambda: s3.get_object(Bucket=bucket, Key="small"),
            lambda: s3.put_object(Bucket=bucket, Key="new", Body=b"x"),
            lambda: s3.list_objects_v2(Bucket=bucket),
            lambda: s3.create_bucket(Bucket=unique_name()),
        ):
            with refused_for("AccessDenied", "session token for the storage network has expired"):
                call()
        admin, other = gateway.client(), unique_name()
        admin.create_bucket(Bucket=other)
        admin.delete_bucket(Bucket=other)

    delegate(key, *flags)
    with gateway_on(neofs_network.endpoints) as gateway:
        s3 = gateway.client(*ALICE)
        assert s3.get_object(Bucket=bucket, Key="small")["Body"].read() == b"small"
        s3.delete_object(Bucket=bucket, Key="small")
        s3.delete_bucket(Bucket=bucket)
        assert s3.list_buckets()["Buckets"] == []


def test_an_empty_balance_is_named_until_the_owner_pays(neofs_network, delegate, gateway_on):
    owner, bucket = delegate(PrivateKey.generate().secret.hex()), unique_name()
    neofs_network.set_config(ContainerFee=1000)
    try:
        with gateway_on(neofs_network.endpoints) as gateway:
            s3 = gateway.client(*ALICE)
            with refused_for("AccountProblem", "balance"):
                s3.create_bucket(Bucket=bucket)
            neofs_network.deposit(owner, "1")
            s3.create_bucket(Bucket=bucket)
            s3.delete_bucket(Bucket=bucket)
    finally:
        neofs_network.set_config(ContainerFee=0)


def test_a_quota_is_named(neofs_network, delegate, gateway_on):
    delegate(neofs_network.funded_wallet.read_text())
    bucket = unique_name()
    with gateway_on(neofs_network.endpoints) as gateway:
        s3 = gateway.client(*ALICE)
        s3.create_bucket(Bucket=bucket)
        words = gateway.command("inspect", f"s3://{bucket}").stdout.split()
        neofs_network.set_quota(words[words.index("account") - 2].rstrip(","), 1000)
        for size in (2000, 3 << 20):
            with refused_for("QuotaExceeded", "quota"):
                s3.put_object(Bucket=bucket, Key="k", Body=bytes(size))
        s3.delete_bucket(Bucket=bucket)


def test_our_node_has_quotas_too_and_a_delete_makes_room(tmp_path, delegate, gateway_on):
    delegate(PrivateKey.generate().secret.hex())
    with Node(tmp_path / "node", "--quota", "3 kB") as node, gateway_on([node.address]) as gateway:
        s3 = gateway.client(*ALICE)
        for bucket in ("one", "two"):
            s3.create_bucket(Bucket=bucket)
            s3.put_object(Bucket=bucket, Key="a", Body=bytes(2000))
        with refused_for("QuotaExceeded", "quota"):
            s3.put_object(Bucket="two", Key="b", Body=bytes(1001))
        s3.delete_object(Bucket="two", Key="a")

        def is_stored():
            try:
                return s3.put_object(Bucket="two", Key="b", Body=bytes(3000))
            except s3.exceptions.ClientError:
                return False

        wait_for(is_stored, "the node to count again", 10)
