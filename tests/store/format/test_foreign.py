import hashlib
import json
import secrets

import pytest

from s3gw.neofs.backend import Payload
from s3gw.neofs.ids import to_text
from s3gw.store.errors import Protected
from s3gw.store.format import foreign
from s3gw.store.options import Mount
from tests.support.store import Client


async def test_an_object_of_another_tool_is_a_key(s3, backend):
    await s3.put("ours", b"1")
    attributes = {"FilePath": "/theirs", "Timestamp": "1700000000", "Content-Type": "a/b", "Colour": "red"}
    await backend.put((await s3.bucket()).volume.container.id, attributes, Payload.of(b"22"))
    found = await s3.find("theirs")
    assert (found.row.size, found.row.etag) == (2, hashlib.sha256(b"22").hexdigest())
    assert (found.row.modified, found.details.metadata) == (1700000000_000, {"colour": "red"})
    assert (await s3.keys(), await s3.get("theirs"), await s3.get("ours")) == (["ours", "theirs"], b"22", b"1")
    await s3.put("theirs", b"333")
    assert await s3.get("theirs") == b"333"
    await s3.delete("theirs")
    assert await s3.keys() == ["ours"]


@pytest.mark.parametrize("root", ["", "/"])
async def test_a_mounted_container_keeps_its_style_and_its_history(open_store, backend, clock, root):
    container = (await backend.create_container(f"test-{secrets.token_hex(8)}", {"Purpose": "test"})).id
    old = await backend.put(container, {"FilePath": f"{root}a/b", "Timestamp": "1"}, Payload.of(b"old"))
    await backend.put(container, {"FilePath": f"{root}a/b", "Timestamp": "2"}, Payload.of(b"new"))
    s3 = Client(open_store(mounts={"mounted": Mount(container)}), "mounted")
    assert await s3.get("a/b") == b"new"
    await s3.store.sweeper.sweep("mounted")
    await s3.store.settle()
    assert [chunk async for chunk in backend.get(container, old)] == [b"old"]
    await s3.put("c")
    assert [row.key for row in await s3.stored_rows()] == [f"{root}c"]
    with pytest.raises(Protected):
        await s3.store.buckets.delete(await s3.bucket())


async def test_the_layout_of_neofs_s3_gw(store, backend):
    name = f"test-{secrets.token_hex(8)}"
    cors = [{"AllowedMethods": ["GET"], "AllowedOrigins": ["*"], "AllowedHeaders": None, "ExposeHeaders": None}]
    settings = {"S3_SETTINGS": '{"versioning":"Enabled"}', "S3_TAGS": '{"a":"b"}', "CORS": json.dumps(cors)}
    container = (
        await backend.create_container(name, {"Name": name, ".s3-location-constraint": "default"} | settings)
    ).id

    async def put(timestamp, attributes, data=b""):
        return await backend.put(
            container, {"FilePath": "k", "Timestamp": str(timestamp)} | attributes, Payload.of(data)
        )

    enabled = {"S3-Meta-VersioningState": "Enabled"}
    await put(1, {}, b"null")
    version = to_text(await put(2, enabled | {"S3-Meta-Tag-born": "so"}, b"numbered"))
    await put(3, {"S3-MetaType": "tags", "__NEOFS__ASSOCIATE": version, "S3-Meta-Tag-later": "yes"}, b"{}")
    marker = to_text(await put(4, enabled | {"S3-Meta-DeleteMarker": "true"}))

    s3 = Client(store, name)
    bucket = await s3.bucket()
    assert (bucket.owner, bucket.location, bucket.keeps_versions) == ("main", "", True)
    assert bucket.settings.get("cors") == [{"AllowedMethods": ["GET"], "AllowedOrigins": ["*"]}]
    assert await s3.keys() == []
    assert [row.version_id for row in await s3.versions()] == [marker, version, "null"]
    assert (await s3.find("k", version)).details.tags == {"later": "yes"}
    await store.notes.set_tags(bucket, await s3.find("k", version), {"ours": "now"})
    assert (await s3.find("k", version)).details.tags == {"ours": "now"}
    assert await s3.get("k", "null") == b"null"


def test_metadata_that_is_named_like_a_header_stays_metadata():
    document = foreign.describe_version({"Content-Type": "a/b", "content-type": "mine", "expires": "never"})
    assert document["headers"] == {"content-type": "a/b"}
    assert document["metadata"] == {"content-type": "mine", "expires": "never"}


@pytest.mark.parametrize(
    ("lock", "document"),
    [
        ("{}", {"legal_hold": True}),
        ('{"RetentionUntil":"1900000000"}', {"retention": ("GOVERNANCE", 1900000000)}),
        ('{"ComplianceMode":"true","RetentionUntil":"1900000000"}', {"retention": ("COMPLIANCE", 1900000000)}),
        ("[not json", {}),
    ],
)
def test_the_locks_of_neofs_s3_gw(lock, document):
    assert foreign.describe_note({"S3-Lock-Meta": lock}) == document


@pytest.mark.parametrize(
    ("rule", "default"),
    [
        ({"DefaultRetention": {"Days": 3, "Mode": "GOVERNANCE", "Years": 0}}, {"mode": "GOVERNANCE", "days": 3}),
        ({"DefaultRetention": {"Days": 0, "Mode": "COMPLIANCE", "Years": 1}}, {"mode": "COMPLIANCE", "years": 1}),
        ({"DefaultRetention": {"Days": "3", "Mode": "GOVERNANCE"}}, {}),
        ({"DefaultRetention": {"Days": 3, "Mode": "OTHER", "Years": 0}}, {}),
        (None, {}),
    ],
)
def test_the_default_retention_of_neofs_s3_gw(rule, default):
    container = {"LockEnabled": "true", "S3_SETTINGS": json.dumps({"lock_configuration": {"Rule": rule}})}
    assert foreign.bucket_settings(container) == {"object-lock": default}
