import random
from ipaddress import ip_network

import pytest

from s3gw.api.wire.text import to_base64
from s3gw.store.format.digests import digest
from s3gw.store.model import Algorithm
from tests.support.api import open_gateway, refused

DATA = random.Random(0).randbytes(200_000)
KEY = {"SSECustomerAlgorithm": "AES256", "SSECustomerKey": b"k" * 32}
WRONG_KEY = KEY | {"SSECustomerKey": b"x" * 32}
MANAGED = {"ServerSideEncryption": "AES256"}


async def on_the_node(gateway, bucket, key):
    opened = await gateway.store.buckets.open(bucket)
    row, volume = (await gateway.store.reader.find(opened, key)).row, opened.volume
    return b"".join([chunk async for chunk in volume.backend.get(volume.container.id, row.id)])


async def test_a_customer_key_is_needed_for_everything(gateway, s3, bucket):
    at = {"Bucket": bucket, "Key": "k"}
    with refused("InvalidRequest", 400):
        await s3.begin(bucket, "k", [b"part"], WRONG_KEY, **KEY)
    await s3.complete_multipart_upload(**await s3.begin(bucket, "k", [DATA, b"end"], KEY, **KEY))
    assert DATA[:16] not in await on_the_node(gateway, bucket, "k")
    got = await s3.get_object(**at, Range="bytes=65000-", **KEY)
    assert (got["Body"], got["SSECustomerAlgorithm"]) == (DATA[65_000:] + b"end", "AES256")
    with refused("InvalidRequest", 400):
        await s3.get_object(**at)
    with refused("AccessDenied", 403):
        await s3.get_object(**at, **WRONG_KEY)
    with refused("InvalidRequest", 400):
        await s3.copy_object(Bucket=bucket, Key="copy", CopySource=at)

    source_key = {f"CopySource{name}": value for name, value in KEY.items()}
    await s3.copy_object(Bucket=bucket, Key="copy", CopySource=at, **source_key, **MANAGED)
    assert (await s3.get_object(Bucket=bucket, Key="copy")).items() >= (MANAGED | {"Body": DATA + b"end"}).items()


async def test_a_bucket_can_encrypt_by_default(gateway, s3, bucket):
    rules = {"Rules": [{"ApplyServerSideEncryptionByDefault": {"SSEAlgorithm": "AES256"}}]}
    await s3.put_bucket_encryption(Bucket=bucket, ServerSideEncryptionConfiguration=rules)
    assert (await s3.get_bucket_encryption(Bucket=bucket))["ServerSideEncryptionConfiguration"] == rules
    assert (await s3.put_object(Bucket=bucket, Key="k", Body=DATA)).items() >= MANAGED.items()
    await s3.delete_bucket_encryption(Bucket=bucket)
    await s3.put_object(Bucket=bucket, Key="plain", Body=DATA)
    assert DATA[:16] not in await on_the_node(gateway, bucket, "k")
    assert await s3.read(bucket, "k") == await on_the_node(gateway, bucket, "plain") == DATA


@pytest.mark.backends("embedded")
async def test_a_bucket_can_block_customer_keys(s3, bucket):
    rules = {"Rules": [{"BlockedEncryptionTypes": {"EncryptionType": ["SSE-C"]}}]}
    await s3.put_bucket_encryption(Bucket=bucket, ServerSideEncryptionConfiguration=rules)
    with refused("AccessDenied", 403):
        await s3.put_object(Bucket=bucket, Key="k", **KEY)


@pytest.mark.backends("embedded")
@pytest.mark.parametrize(
    ("scheme", "allowed", "status"), [("http", False, 400), ("http", True, 200), ("https", False, 200)]
)
async def test_a_customer_key_from_afar_needs_tls(backend, scheme, allowed, status):
    key, prefix = b"k" * 32, "x-amz-server-side-encryption-customer"
    headers = {
        f"{prefix}-algorithm": "AES256",
        f"{prefix}-key": to_base64(key),
        f"{prefix}-key-MD5": to_base64(digest(Algorithm.MD5, key)),
        "X-Forwarded-For": "192.0.2.1",
        "X-Forwarded-Proto": scheme,
    }
    proxies = [ip_network("127.0.0.1")]
    async with open_gateway(backend, trusted_proxies=proxies, insecure_customer_keys=allowed) as gateway:
        response = await gateway.request("PUT", f"/{await gateway.new_bucket()}/k", headers=headers)
    assert response.status == status
    assert to_base64(key) not in str(response)
