"""Data that neofs-s3-gw and neofs-cli wrote on a real network, opened in place. docs/migration.md rests on these."""

import io
import json
import random
import re
import secrets
import subprocess
import time
from datetime import UTC, datetime, timedelta
from hashlib import md5, sha256

import pytest
from botocore import UNSIGNED
from botocore.exceptions import ClientError

from tests.support.gateway import Gateway
from tests.support.network import find_program
from tests.support.official_gateway import ONE_COPY, OfficialGateway, new_wallet, why_unavailable

MIB = 1 << 20
ABOVE_THE_OBJECT_SIZE = 64 * MIB + 1
ODD_KEYS = ["/rooted", "100%25", "a b+c&d=e", "dir/", "dir//twice", "dir/in", "it's <x>#1?", "naïve/鍵🔑", "x" * 1000]


@pytest.fixture(scope="module")
def wallet(tmp_path_factory):
    return new_wallet(tmp_path_factory.mktemp("owner") / "wallet.json")


@pytest.fixture(scope="module")
def official(request, tmp_path_factory, wallet):
    if reason := why_unavailable():
        pytest.skip(reason)
    network = request.getfixturevalue("neofs_network")
    with OfficialGateway(tmp_path_factory.mktemp("official"), network, wallet) as started:
        yield started


@pytest.fixture(scope="module")
def old(official):
    """A client of neofs-s3-gw."""
    return official.client()


@pytest.fixture
def successor(tmp_path, neofs_network, official):
    """Our gateway, with a wallet of its own and that of neofs-s3-gw. It has never seen the owner's."""
    config = f'[neofs_s3_gw]\nwallet = "{official.wallet}"\n'
    with Gateway(tmp_path / "successor", "--workers", 2, nodes=neofs_network.endpoints, config=config) as gateway:
        yield gateway
    assert gateway.log == ""


@pytest.fixture
def migrate(tmp_path, neofs_network, wallet):
    """Starts our gateway with the owner's wallet, and returns a client. It may log only the `expected` words."""
    started = {}

    def migrate(config=None, expected=None):
        settings = {"nodes": neofs_network.endpoints, "config": config, "env": {"S3GW_WALLET_PASSWORD": ""}}
        gateway = Gateway(tmp_path / "gateway", "--wallet", wallet, "--workers", 1, **settings).start()
        started[gateway] = expected
        return gateway.client()

    yield migrate
    for gateway, expected in started.items():
        assert gateway.stop() == 0
        assert [line for line in gateway.log.splitlines() if not expected or expected not in line] == []


@pytest.fixture
def name():
    return f"old-{secrets.token_hex(6)}"


@pytest.fixture
def cli(tmp_path, neofs_network):
    """Runs neofs-cli with a wallet, and returns what it printed."""
    (tmp_path / "cli.yaml").write_text('password: ""')

    def cli(wallet, command, *arguments):
        line = [find_program("neofs-cli"), *command.split(), *arguments]
        line += ["-c", "cli.yaml", "-w", wallet, "-r", neofs_network.endpoints[0]]
        result = subprocess.run(line, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    return cli


def next_second():
    """Other tools order a key's objects by whole seconds."""
    time.sleep(1.02 - time.time() % 1)


def read(s3, bucket, key, **more):
    return s3.get_object(Bucket=bucket, Key=key, **more)["Body"].read()


def listing(s3, bucket):
    pages = s3.get_paginator("list_objects_v2").paginate(Bucket=bucket, PaginationConfig={"PageSize": 2})
    return [(entry["Key"], entry["Size"]) for page in pages for entry in page.get("Contents", [])]


def history(s3, bucket):
    listed = s3.list_object_versions(Bucket=bucket)
    return {
        kind: [(entry["Key"], entry["VersionId"], entry["IsLatest"]) for entry in listed.get(kind, [])]
        for kind in ("Versions", "DeleteMarkers")
    }


def tag_set(**tags):
    return {"TagSet": [{"Key": key, "Value": value} for key, value in tags.items()]}


def tags(s3, bucket, key, **more):
    return {tag["Key"]: tag["Value"] for tag in s3.get_object_tagging(Bucket=bucket, Key=key, **more)["TagSet"]}


def refusal(operation, *arguments, **parameters):
    with pytest.raises(ClientError) as raised:
        operation(*arguments, **parameters)
    return raised.value.response["Error"]["Code"]


def set_versioning(s3, bucket, status):
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": status})


def test_keys_are_listed_read_overwritten_and_deleted(old, migrate, name):
    old.create_bucket(Bucket=name)
    for key in (*ODD_KEYS, "gone"):
        old.put_object(Bucket=name, Key=key, Body=b"replaced")
        old.put_object(Bucket=name, Key=key, Body=b"" if key.endswith("/") else key.encode())
    old.delete_object(Bucket=name, Key="gone")

    s3 = migrate()
    assert name in [bucket["Name"] for bucket in s3.list_buckets()["Buckets"]]
    assert [key for key, _ in listing(s3, name)] == ODD_KEYS
    folders = s3.list_objects_v2(Bucket=name, Delimiter="/")["CommonPrefixes"]
    assert [folder["Prefix"] for folder in folders] == ["/", "dir/", "naïve/"]
    for key in ODD_KEYS:
        theirs, ours = old.get_object(Bucket=name, Key=key), s3.get_object(Bucket=name, Key=key)
        assert ours["Body"].read() == theirs["Body"].read()
        assert (ours["ETag"].strip('"'), ours["LastModified"]) == (theirs["ETag"].strip('"'), theirs["LastModified"])

    assert refusal(s3.delete_bucket, Bucket=name) == "BucketNotEmpty"
    assert refusal(s3.put_object, Bucket=name, Key="dir/in", IfNoneMatch="*") == "PreconditionFailed"
    s3.copy_object(Bucket=name, Key="copy", CopySource=f"{name}/dir/in")
    s3.put_object(Bucket=name, Key="dir/in", Body=b"new", IfMatch=sha256(b"dir/in").hexdigest())
    assert (read(s3, name, "dir/in"), read(s3, name, "copy")) == (b"new", b"dir/in")
    assert s3.head_object(Bucket=name, Key="copy")["ETag"] == f'"{md5(b"dir/in").hexdigest()}"'
    assert read(old, name, "copy") == b"dir/in"
    for key in (*ODD_KEYS, "copy"):
        s3.delete_object(Bucket=name, Key=key)
    assert listing(s3, name) == []
    s3.delete_bucket(Bucket=name)


def test_headers_metadata_and_tags(old, migrate, name):
    old.create_bucket(Bucket=name)
    headers = {"ContentType": "text/csv", "CacheControl": "no-cache", "Expires": datetime(2040, 1, 1, tzinfo=UTC)}
    metadata = {"colour": "red", "mtime": "1.5", "expires": "never", "content-type": "mine", "filename": "f"}
    old.put_object(Bucket=name, Key="kept", Body=b"1", Metadata=metadata, Tagging="Born=so&b=2", **headers)
    for key in ("changed", "cleared"):
        old.put_object(Bucket=name, Key=key, Body=b"22", Tagging="born=so")
        old.put_object_tagging(Bucket=name, Key=key, Tagging=tag_set(first="change"))
    next_second()
    old.put_object_tagging(Bucket=name, Key="changed", Tagging=tag_set(second="change"))
    old.delete_object_tagging(Bucket=name, Key="cleared")

    s3 = migrate()
    assert listing(s3, name) == [("changed", 2), ("cleared", 2), ("kept", 1)]
    head = s3.head_object(Bucket=name, Key="kept")
    assert ({header: head[header] for header in headers}, head["Metadata"]) == (headers, metadata)
    assert tags(s3, name, "kept") == {"Born": "so", "b": "2"}
    assert (tags(s3, name, "changed"), tags(s3, name, "cleared")) == ({"second": "change"}, {})
    s3.put_object_tagging(Bucket=name, Key="changed", Tagging=tag_set(third="change"))
    assert (tags(s3, name, "changed"), read(s3, name, "changed")) == ({"third": "change"}, b"22")
    s3.put_object(Bucket=name, Key="changed")
    assert tags(s3, name, "changed") == {}
    s3.delete_objects(Bucket=name, Delete={"Objects": [{"Key": key} for key in ("changed", "cleared", "kept")]})
    s3.delete_bucket(Bucket=name)


def test_versions_and_delete_markers(old, migrate, name):
    old.create_bucket(Bucket=name)
    old.put_object(Bucket=name, Key="k", Body=b"null")
    set_versioning(old, name, "Enabled")
    next_second()
    first = old.put_object(Bucket=name, Key="k", Body=b"first")["VersionId"]
    old.put_object_tagging(Bucket=name, Key="k", VersionId=first, Tagging=tag_set(of="first"))
    next_second()
    second = old.put_object(Bucket=name, Key="k", Body=b"second")["VersionId"]
    next_second()
    marker = old.delete_object(Bucket=name, Key="k")["VersionId"]

    s3 = migrate()
    assert s3.get_bucket_versioning(Bucket=name)["Status"] == "Enabled"
    versions = [("k", version, False) for version in (second, first, "null")]
    assert history(s3, name) == {"Versions": versions, "DeleteMarkers": [("k", marker, True)]}
    assert (listing(s3, name), refusal(read, s3, name, "k")) == ([], "NoSuchKey")
    assert [read(s3, name, "k", VersionId=version) for _, version, _ in versions] == [b"second", b"first", b"null"]
    assert (tags(s3, name, "k", VersionId=first), tags(s3, name, "k", VersionId=second)) == ({"of": "first"}, {})

    s3.delete_object(Bucket=name, Key="k", VersionId=marker)
    assert read(s3, name, "k") == b"second"
    third = s3.put_object(Bucket=name, Key="k", Body=b"third")["VersionId"]
    s3.delete_object(Bucket=name, Key="k", VersionId=first)
    assert [version for _, version, _ in history(s3, name)["Versions"]] == [third, second, "null"]
    set_versioning(s3, name, "Suspended")
    s3.put_object(Bucket=name, Key="k", Body=b"new null")
    assert [version for _, version, _ in history(s3, name)["Versions"]] == ["null", third, second]


def test_multipart_and_large_objects(old, migrate, name):
    old.create_bucket(Bucket=name)
    parts = [random.Random(size).randbytes(size) for size in (5 * MIB, 6 * MIB, 1000)]

    def upload(key, numbers):
        begun = old.create_multipart_upload(Bucket=name, Key=key, Metadata={"a": "b"}, Tagging="c=d")
        upload = {"Bucket": name, "Key": key, "UploadId": begun["UploadId"]}
        etags = {n: old.upload_part(**upload, PartNumber=n, Body=parts[n - 1])["ETag"] for n in numbers}
        return upload | {"MultipartUpload": {"Parts": [{"PartNumber": n, "ETag": etags[n]} for n in sorted(etags)]}}

    old.complete_multipart_upload(**upload("in order", [1, 2, 3]))
    old.complete_multipart_upload(**upload("shuffled", [3, 1, 2]))
    upload("unfinished", [1])
    large = random.Random(0).randbytes(ABOVE_THE_OBJECT_SIZE)
    old.put_object(Bucket=name, Key="large", Body=large)

    s3 = migrate()
    bodies = {"in order": b"".join(parts), "large": large, "shuffled": b"".join(parts)}
    assert listing(s3, name) == [(key, len(body)) for key, body in bodies.items()]
    assert "Uploads" not in s3.list_multipart_uploads(Bucket=name)
    assert (s3.head_object(Bucket=name, Key="in order")["Metadata"], tags(s3, name, "in order")) == (
        {"a": "b"},
        {"c": "d"},
    )
    for key, body in bodies.items():
        assert sha256(read(s3, name, key)).digest() == sha256(body).digest()
        assert read(s3, name, key, Range=f"bytes={5 * MIB - 2}-{5 * MIB + 1}") == body[5 * MIB - 2 : 5 * MIB + 2]
        assert read(s3, name, key, Range="bytes=-1003") == body[-1003:]
        s3.delete_object(Bucket=name, Key=key)
    assert listing(s3, name) == []
    s3.delete_bucket(Bucket=name)


def test_bucket_settings(old, migrate, name):
    old.create_bucket(Bucket=name)
    rules = [
        {"AllowedMethods": ["GET"], "AllowedOrigins": ["*"]},
        {"ID": "app", "AllowedMethods": ["PUT"], "AllowedOrigins": ["https://app.example"], "MaxAgeSeconds": 5}
        | {"AllowedHeaders": ["*"], "ExposeHeaders": ["ETag"]},
    ]
    old.put_bucket_cors(Bucket=name, CORSConfiguration={"CORSRules": rules})
    old.put_bucket_tagging(Bucket=name, Tagging=tag_set(team="storage"))
    set_versioning(old, name, "Suspended")

    s3 = migrate()
    assert s3.get_bucket_cors(Bucket=name)["CORSRules"] == rules
    assert s3.get_bucket_tagging(Bucket=name)["TagSet"] == tag_set(team="storage")["TagSet"]
    assert s3.get_bucket_versioning(Bucket=name)["Status"] == "Suspended"
    assert s3.get_bucket_location(Bucket=name)["LocationConstraint"] is None
    s3.delete_bucket_cors(Bucket=name)
    assert refusal(s3.get_bucket_cors, Bucket=name) == "NoSuchCORSConfiguration"


def test_a_key_of_authmate_works_unchanged_within_its_token(old, official, successor, tmp_path, name):
    old.create_bucket(Bucket=name)
    old.put_object(Bucket=name, Key="old", Body=b"old")
    s3 = successor.client(official.access_key, official.secret_key)
    assert name in [bucket["Name"] for bucket in s3.list_buckets()["Buckets"]]
    large = random.Random(0).randbytes(20 * MIB)
    s3.upload_fileobj(io.BytesIO(large), name, "large")
    s3.put_object(Bucket=name, Key="new", Body=b"new")
    assert (read(s3, name, "old"), read(s3, name, "large"), read(old, name, "new")) == (b"old", large, b"new")
    s3.create_bucket(Bucket=f"{name}-2")
    assert f"{name}-2" in [bucket["Name"] for bucket in old.list_buckets()["Buckets"]]
    s3.delete_bucket(Bucket=f"{name}-2")

    rules = json.dumps([{"verb": f"OBJECT_{verb}"} for verb in ("GET", "HEAD", "SEARCH")])
    reader = successor.client(*official.issue_secret("--session-tokens", rules))
    assert read(reader, name, "old") == b"old"
    assert refusal(reader.put_object, Bucket=name, Key="old") == "AccessDenied"
    assert refusal(reader.delete_object, Bucket=name, Key="old") == "AccessDenied"
    for refused_keys, code in (
        ((), "AccessDenied"),
        (official.issue_secret(owner=new_wallet(tmp_path / "stranger.json")), "AccessDenied"),
        (official.issue_secret("--lifetime", "31s"), "AccessDenied"),
        ((official.access_key, "0" * 64), "SignatureDoesNotMatch"),
        ((official.access_key[:-4] + "1111", official.secret_key), "InvalidAccessKeyId"),
    ):
        time.sleep(0.7)
        assert refusal(read, successor.client(*refused_keys), name, "old") == code
    s3.delete_object(Bucket=name, Key="old")
    assert [key for key, _ in listing(s3, name)] == ["large", "new"]


def test_a_public_bucket_stays_public_where_its_rules_translate(old, official, successor, name):
    def opened_by_policy(bucket, resource):
        statement = {"Effect": "Allow", "Principal": "*", "Action": ["s3:GetObject"], "Resource": [resource]}
        old.put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": [statement]}))

    acls = {"read": "public-read", "write": "public-read-write", "policy": "", "star": "", "one": "", "private": ""}
    for kind, acl in acls.items():
        old.create_bucket(Bucket=f"{name}-{kind}", ACL=acl or "private")
        old.put_object(Bucket=f"{name}-{kind}", Key="k", Body=b"data")
    opened_by_policy(f"{name}-policy", f"arn:aws:s3:::{name}-policy")
    opened_by_policy(f"{name}-star", f"arn:aws:s3:::{name}-star/*")
    opened_by_policy(f"{name}-one", f"arn:aws:s3:::{name}-one/k")
    anyone_there = official.client(signature_version=UNSIGNED)
    assert [read(anyone_there, f"{name}-{kind}", "k") for kind in ("read", "write", "policy", "one")] == [b"data"] * 4
    # It takes the star for a key's name.
    assert refusal(read, anyone_there, f"{name}-star", "k") == "AccessDenied"
    s3 = successor.client(official.access_key, official.secret_key)
    s3.list_buckets()
    successor.stop()
    anyone = successor.start().client(signature_version=UNSIGNED)

    for kind in ("read", "write", "policy"):
        assert (read(anyone, f"{name}-{kind}", "k"), listing(anyone, f"{name}-{kind}")) == (b"data", [("k", 4)])
    anyone.put_object(Bucket=f"{name}-write", Key="new")
    assert refusal(anyone.put_object, Bucket=f"{name}-read", Key="new") == "AccessDenied"
    assert [refusal(read, anyone, f"{name}-{kind}", "k") for kind in ("star", "one", "private")] == ["AccessDenied"] * 3
    report = successor.command("doctor").stdout
    assert f"bucket {name}-one is private here, since its eACL has rules for single objects" in report
    assert f"bucket {name}-read is public" in report
    assert f"{name}-private" not in report
    s3.put_bucket_acl(Bucket=f"{name}-read", ACL="private")
    assert refusal(read, anyone, f"{name}-read", "k") == "AccessDenied"


def test_a_public_bucket_is_private_here(old, migrate, name):
    old.create_bucket(Bucket=name, ACL="public-read")
    grants = migrate().get_bucket_acl(Bucket=name)["Grants"]
    assert [(grant["Grantee"]["Type"], grant["Permission"]) for grant in grants] == [("CanonicalUser", "FULL_CONTROL")]


def test_object_lock(old, migrate, name):
    old.create_bucket(Bucket=name, ObjectLockEnabledForBucket=True)
    until = datetime.now(UTC).replace(microsecond=0) + timedelta(days=2)
    locks = {
        mode: {"ObjectLockMode": mode, "ObjectLockRetainUntilDate": until} for mode in ("COMPLIANCE", "GOVERNANCE")
    }
    locks |= {"held": {"ObjectLockLegalHoldStatus": "ON"}, "free": {}}
    versions = {key: old.put_object(Bucket=name, Key=key, Body=b"1", **locks[key])["VersionId"] for key in locks}
    default = {"ObjectLockEnabled": "Enabled", "Rule": {"DefaultRetention": {"Mode": "GOVERNANCE", "Days": 3}}}
    old.put_object_lock_configuration(Bucket=name, ObjectLockConfiguration=default)

    s3 = migrate()
    assert s3.get_object_lock_configuration(Bucket=name)["ObjectLockConfiguration"] == default
    assert [key for key, _ in listing(s3, name)] == sorted(locks)
    for key, lock in locks.items():
        head = s3.head_object(Bucket=name, Key=key)
        assert {field: value for field, value in head.items() if field.startswith("ObjectLock")} == lock
    s3.delete_object(Bucket=name, Key="free", VersionId=versions.pop("free"))
    # Each is a LOCK on the network, so these two stay even though S3 would now let them go.
    s3.put_object_legal_hold(Bucket=name, Key="held", LegalHold={"Status": "OFF"})
    for key, version in versions.items():
        doomed = {"Bucket": name, "Key": key, "VersionId": version, "BypassGovernanceRetention": True}
        assert (refusal(s3.delete_object, **doomed), read(s3, name, key)) == ("AccessDenied", b"1")
    s3.put_object(Bucket=name, Key="new")
    assert s3.get_object_retention(Bucket=name, Key="new")["Retention"]["Mode"] == "GOVERNANCE"


def fill(cli, wallet, folder, name, files, *options):
    """A new container with these paths and bodies. Returns its ID."""
    created = cli(wallet, "container create --policy", ONE_COPY, "--name", name, *options)
    container = re.search(r"container ID: (\w+)", created)[1]
    for path, body in files.items():
        (folder / "upload.bin").write_bytes(body)
        attributes = f"FilePath={path},Content-Type=text/plain,Colour=red"
        cli(wallet, "object put --no-progress --file upload.bin --cid", container, "--attributes", attributes)
    return container


@pytest.mark.parametrize("root", ["/", ""])
def test_a_container_that_neofs_cli_filled(cli, migrate, wallet, tmp_path, name, root):
    files = {"a/b.txt": b"small", "large": random.Random(0).randbytes(ABOVE_THE_OBJECT_SIZE if root else 1)}
    container = fill(cli, wallet, tmp_path, name, {root + key: body for key, body in files.items()})

    s3 = migrate()
    assert listing(s3, name) == [(key, len(body)) for key, body in files.items()]
    for key, body in files.items():
        got = s3.get_object(Bucket=name, Key=key)
        assert got["ETag"].strip('"') == sha256(got["Body"].read()).hexdigest() == sha256(body).hexdigest()
        assert (got["ContentType"], got["Metadata"]) == ("text/plain", {"colour": "red"})
    s3.delete_object(Bucket=name, Key="large")
    s3.put_object(Bucket=name, Key="a/b.txt", Body=b"ours")
    s3.put_object(Bucket=name, Key="new", Body=b"1")
    assert listing(s3, name) == [("a/b.txt", 4), ("new", 1)]
    found = cli(wallet, "object search --root --cid", container, "--filters", f"FilePath EQ {root}new")
    (object_id,) = re.findall(r"^\w{40,}$", found, re.MULTILINE)
    cli(wallet, "object get --no-progress --file back.bin --cid", container, "--oid", object_id)
    assert (tmp_path / "back.bin").read_bytes() == b"1"


def test_containers_of_another_owner(cli, migrate, tmp_path, name):
    stranger = new_wallet(tmp_path / "stranger.json")
    mounts = {
        acl: fill(cli, stranger, tmp_path, f"{name}-{acl}", {"/a/b": b"theirs"}, "--basic-acl", acl)
        for acl in ("public-read", "public-read-write")
    }

    config = "".join(f'mounts.{acl}.container = "{container}"\n' for acl, container in mounts.items())
    s3 = migrate(config, expected="denied by basic ACL")
    for bucket in mounts:
        assert (listing(s3, bucket), read(s3, bucket, "a/b")) == ([("a/b", 6)], b"theirs")
        assert refusal(s3.delete_bucket, Bucket=bucket) == "AccessDenied"
    s3.put_object(Bucket="public-read-write", Key="c", Body=b"ours")
    s3.delete_object(Bucket="public-read-write", Key="a/b")
    assert listing(s3, "public-read-write") == [("c", 4)]
    assert refusal(s3.put_object, Bucket="public-read", Key="a/b") == "AccessDenied"
    assert refusal(s3.delete_object, Bucket="public-read", Key="a/b") == "AccessDenied"
    assert read(s3, "public-read", "a/b") == b"theirs"
