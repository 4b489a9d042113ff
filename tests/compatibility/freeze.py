"""Writes a data folder with every kind of row and setting, and records what S3 answers about it.

    python -m tests.compatibility.freeze tests/compatibility/format-2

Run it once for each new format version. Pieces and parts are tiny so that the folder is, and whatever would expire
lasts a century. The folder's wallet guards nothing but this data.
"""

import asyncio
import hashlib
import json
import sys
import tarfile
import tempfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from s3gw import node
from s3gw.cli.accounts import load_accounts
from s3gw.config import Config
from s3gw.config.options import store_options
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.tables.cleanup import mark_pending, piece_attributes
from tests.compatibility.answers import CUSTOMER, ask
from tests.support.api import open_gateway

CENTURY = timedelta(days=36_500)
FRAME = 64 << 10
READERS = ("main", "alt", None)
SETTINGS = (
    "get_bucket_acl",
    "get_bucket_cors",
    "get_bucket_encryption",
    "get_bucket_lifecycle_configuration",
    "get_bucket_location",
    "get_bucket_ownership_controls",
    "get_bucket_policy",
    "get_bucket_tagging",
    "get_bucket_versioning",
    "get_object_lock_configuration",
    "get_public_access_block",
)
DETAILS = ("get_object_acl", "get_object_tagging", "get_object_retention", "get_object_legal_hold")


class Scribe:
    """Writes through S3, and remembers what each version must read as."""

    def __init__(self, gateway):
        self.gateway = gateway
        self.s3 = gateway.client()
        self.contents = {}

    def note(self, bucket, key, reply, data):
        self.contents[bucket, key, reply.get("VersionId", "null")] = data
        return reply

    async def put(self, bucket, key, size=100, **arguments):
        data = content(f"{key}{len(self.contents)}", size)
        return self.note(bucket, key, await self.s3.put_object(Bucket=bucket, Key=key, Body=data, **arguments), data)

    async def put_parts(self, bucket, key, sizes, **arguments):
        parts = [content(f"{key}{number}", size) for number, size in enumerate(sizes)]
        for_parts = {name: value for name, value in arguments.items() if name in (*CUSTOMER, "ChecksumAlgorithm")}
        upload = await self.s3.begin(bucket, key, parts, for_parts, **arguments)
        self.note(bucket, key, await self.s3.complete_multipart_upload(**upload), b"".join(parts))


def content(seed, size):
    """It compresses well, yet no two frames are alike."""
    blocks = (hashlib.sha256(f"{seed}/{start}".encode()).digest() * 128 for start in range(0, size, 4096))
    return b"".join(blocks)[:size]


async def plain_keys(scribe):
    s3, bucket = scribe.s3, "plain.keys"
    await s3.create_bucket(Bucket=bucket)
    for key in (
        "empty",
        "folder/",
        "/rooted",
        "a//b",
        "naïve/鍵🔑",
        "nul\x00one\x01",
        "replaced",
        "replaced",
        "deleted",
    ):
        await scribe.put(bucket, key, 0 if key in ("empty", "folder/") else 100)
    await s3.delete_object(Bucket=bucket, Key="deleted")
    await scribe.put(bucket, "conditional", IfNoneMatch="*")
    await scribe.put(bucket, "split", 5 * FRAME + 1)
    headers = {"ContentType": "text/x-test", "CacheControl": "max-age=60", "ContentDisposition": "inline"}
    await scribe.put(bucket, "described", Metadata={"colour": "red"}, Tagging="a=1&b=2", **headers)
    tags = "&".join(f"{letter * 128}={letter * 256}" for letter in "abcdefghij")
    await scribe.put(bucket, "long-header", Metadata={"long": "m" * 2000}, Tagging=tags)
    for algorithm in ("CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256"):
        await scribe.put(bucket, f"checksum/{algorithm}", ChecksumAlgorithm=algorithm)
    await scribe.put_parts(bucket, "multipart/composite", [3 * FRAME, 1, FRAME], ChecksumAlgorithm="SHA256")
    await scribe.put_parts(bucket, "multipart/whole", [10, 20], ChecksumAlgorithm="CRC32", ChecksumType="FULL_OBJECT")
    await scribe.put_parts(bucket, "multipart/single", [10])

    await scribe.put(bucket, "appended")
    reply = await s3.put_object(Bucket=bucket, Key="appended", Body=b"more", WriteOffsetBytes=100)
    scribe.note(bucket, "appended", reply, scribe.contents[bucket, "appended", "null"] + b"more")
    await scribe.put(bucket, "noted")
    await s3.put_object_tagging(Bucket=bucket, Key="noted", Tagging={"TagSet": [{"Key": "later", "Value": "yes"}]})
    await s3.put_object_acl(Bucket=bucket, Key="noted", ACL="public-read")
    await s3.begin(bucket, "unfinished", [b"the only part"], Metadata={"state": "open"})


async def settings(scribe):
    s3, bucket = scribe.s3, "settings"
    await s3.create_bucket(Bucket=bucket, CreateBucketConfiguration={"LocationConstraint": "elsewhere"})
    await scribe.put(bucket, "shared/file")
    await scribe.put(bucket, "private/file")
    await s3.put_bucket_acl(Bucket=bucket, GrantFullControl="id=main", GrantRead="id=alt")
    statement = {"Effect": "Allow", "Principal": {"AWS": "alt"}, "Action": "s3:GetObject*"}
    # So long that it is a payload.
    statement |= {"Sid": "S" * 3000, "Resource": f"arn:aws:s3:::{bucket}/shared/*"}
    await s3.put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": [statement]}))
    rule = {"AllowedOrigins": ["https://example.com"], "AllowedMethods": ["GET"], "MaxAgeSeconds": 5}
    await s3.put_bucket_cors(Bucket=bucket, CORSConfiguration={"CORSRules": [rule]})
    rule = {"ID": "old", "Status": "Enabled", "Filter": {"Prefix": "shared/"}, "Expiration": {"Days": CENTURY.days}}
    rule |= {"NoncurrentVersionExpiration": {"NoncurrentDays": 7}}
    rule |= {"AbortIncompleteMultipartUpload": {"DaysAfterInitiation": 3}}
    await s3.put_bucket_lifecycle_configuration(Bucket=bucket, LifecycleConfiguration={"Rules": [rule]})
    for value in ("replaced", "current"):
        await s3.put_bucket_tagging(Bucket=bucket, Tagging={"TagSet": [{"Key": "state", "Value": value}]})
    controls = {"Rules": [{"ObjectOwnership": "BucketOwnerPreferred"}]}
    await s3.put_bucket_ownership_controls(Bucket=bucket, OwnershipControls=controls)
    await s3.put_public_access_block(Bucket=bucket, PublicAccessBlockConfiguration={"BlockPublicAcls": True})


async def versions(scribe):
    s3, bucket = scribe.s3, "versions"
    await s3.create_bucket(Bucket=bucket)
    await s3.put_bucket_tagging(Bucket=bucket, Tagging={"TagSet": [{"Key": "to", "Value": "unset"}]})
    await s3.delete_bucket_tagging(Bucket=bucket)
    await scribe.put(bucket, "history")
    await s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    _, removed, _ = [await scribe.put(bucket, "history") for _ in range(3)]
    await s3.delete_object(Bucket=bucket, Key="history", VersionId=removed["VersionId"])
    await scribe.put(bucket, "marked")
    await s3.delete_object(Bucket=bucket, Key="marked")
    await s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Suspended"})
    await scribe.put(bucket, "null-marked")
    await s3.delete_object(Bucket=bucket, Key="null-marked")


async def locks(scribe):
    s3, bucket, until = scribe.s3, "locks", datetime.now(UTC) + CENTURY
    await s3.create_bucket(Bucket=bucket, ObjectLockEnabledForBucket=True)
    for key in ("held", "governed"):
        await scribe.put(bucket, key)
    await s3.put_object_legal_hold(Bucket=bucket, Key="held", LegalHold={"Status": "ON"})
    retention = {"Mode": "GOVERNANCE", "RetainUntilDate": until}
    await s3.put_object_retention(Bucket=bucket, Key="governed", Retention=retention)
    await scribe.put_parts(bucket, "compliant", [10, 20], ObjectLockMode="COMPLIANCE", ObjectLockRetainUntilDate=until)
    default = {"ObjectLockEnabled": "Enabled", "Rule": {"DefaultRetention": {"Mode": "GOVERNANCE", "Years": 100}}}
    await s3.put_object_lock_configuration(Bucket=bucket, ObjectLockConfiguration=default)
    await scribe.put(bucket, "by-default")


async def secrets(scribe):
    s3, bucket = scribe.s3, "secrets"
    await s3.create_bucket(Bucket=bucket)
    await scribe.put(bucket, "customer/small", **CUSTOMER)
    await scribe.put_parts(bucket, "customer/multipart", [10, 20], **CUSTOMER)
    default = {"Rules": [{"ApplyServerSideEncryptionByDefault": {"SSEAlgorithm": "AES256"}}]}
    await s3.put_bucket_encryption(Bucket=bucket, ServerSideEncryptionConfiguration=default)
    await scribe.put(bucket, "two-frames", FRAME + 10)
    await scribe.put_parts(bucket, "multipart", [10, 20], ChecksumAlgorithm="CRC32")


async def crash_remains(store, backend):
    """What only a crash leaves: a claim, a replaced version, and pending pieces that nothing links."""
    volume = (await store.buckets.open("plain.keys")).volume
    await volume.keys.add(Row(UNSTORED, "conditional", Kind.CLAIM, order=1, modified=1))
    await volume.keys.add(Row(UNSTORED, "replaced", Kind.VERSION, null=True, order=1, modified=1))
    label = "ab" * 16
    await mark_pending(volume, "never-linked", label)
    await backend.put(volume.container.id, piece_attributes(volume, label, label), root=False)


def survey(gateway, contents):
    """Every question that S3 lets one ask of the data, as [user, operation, arguments, answer]."""
    clients = {user: gateway.client(user).sync for user in READERS}
    records = []

    def record(operation, user="main", **arguments):
        records.append([user, operation, arguments, answer := ask(clients[user], operation, arguments)])
        return answer

    for bucket in [entry["Name"] for entry in record("list_buckets")["Buckets"]]:
        for operation in SETTINGS:
            record(operation, Bucket=bucket)
        for user in READERS:
            record("list_objects_v2", user, Bucket=bucket)
        for upload in record("list_multipart_uploads", Bucket=bucket).get("Uploads", []):
            record("list_parts", Bucket=bucket, Key=upload["Key"], UploadId=upload["UploadId"])
        for version in record("list_object_versions", Bucket=bucket)["Versions"]:
            key = version["Key"]
            named = {"Bucket": bucket, "Key": key, "VersionId": version["VersionId"]}
            for operation in DETAILS if bucket == "locks" else DETAILS[:2]:
                record(operation, **named)
            data = contents[bucket, key, version["VersionId"]]
            named |= CUSTOMER if key.startswith("customer/") else {}
            assert record("get_object", ChecksumMode="ENABLED", **named)["Body"] == hashlib.sha256(data).hexdigest()
            if len(data) > FRAME or "multipart" in key:
                assert (
                    record("get_object", Range="bytes=-25", **named)["Body"] == hashlib.sha256(data[-25:]).hexdigest()
                )
                record("get_object_attributes", ObjectAttributes=["Checksum", "ObjectParts"], **named)
            if bucket == "settings" or key in ("noted", "described"):
                for user in READERS[1:]:
                    record("get_object", user, **named)
    return records


async def fill(data):
    config = Config(data=data)
    key = load_accounts(config, may_generate=True).gateway.key
    options = replace(store_options(config, key), piece_size=2 * FRAME + 32, min_part_size=0)
    options = replace(options, placements={"elsewhere": "REP 1"}, removal_lifetime=CENTURY.total_seconds())
    backend = await node.open_backend(data, key)
    try:
        async with open_gateway(backend, options) as gateway:
            scribe = Scribe(gateway)
            for write in (plain_keys, settings, versions, locks, secrets):
                await write(scribe)
            records = await asyncio.to_thread(survey, gateway, scribe.contents)
            await gateway.store.settle()
            await crash_remains(gateway.store, backend)
            return records
    finally:
        await backend.close()


def freeze(target):
    target.mkdir()
    with tempfile.TemporaryDirectory() as data:
        records = asyncio.run(fill(Path(data)))
        with tarfile.open(target / "data.tar.xz", "w:xz") as archive:
            archive.add(data, "data")
    (target / "answers.jsonl").write_text("".join(f"{json.dumps(record)}\n" for record in records))


if __name__ == "__main__":
    freeze(Path(sys.argv[1]))
