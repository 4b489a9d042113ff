"""Random operations through the S3 API, on either of two gateways, against a model that fits on a page."""

import asyncio
import time
from hashlib import md5
from itertools import count
from random import Random
from typing import NamedTuple

import pytest
from botocore.exceptions import ClientError
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from tests.support.api import open_gateway, refused
from tests.support.faults import LONG
from tests.support.sites import FROSTFS_0_35
from tests.support.store import PIECE, small_options

pytestmark = pytest.mark.backends("embedded", *["embedded-ec", "frostfs", "neofs"] * LONG, if_named=FROSTFS_0_35)

SETTINGS_TTL = 0.02
# Few, so that operations meet. Among them are prefixes of each other, and what escaping and URL coding must keep apart.
KEYS = ["a", "a/", "a/b", "a/b/c", "a//b", "/a", "a0", "a b+%2F", "a\x00", "a\x01", "a\x01\x01", "é/\U0010ffff", "../a"]

keys = st.sampled_from(KEYS[:3]) | st.sampled_from(KEYS)
sizes = st.sampled_from([0, 1, 1000, PIECE, PIECE + 1, 2 * PIECE + 70_000])
gateways = st.integers(0, 1)
picks = st.integers(0, 1000)
sealing = st.sampled_from([{}, {}, {"ServerSideEncryption": "AES256"}])
paging = {
    "prefix": st.sampled_from(["", "", "a", "a/", "/", "a\x01", "z"]),
    "delimiter": st.sampled_from(["", "/", "b"]),
    "size": st.integers(1, 4),
}


class Version(NamedTuple):
    id: str
    data: bytes | None
    """None for a delete marker."""
    etag: str | None = None
    tags: tuple = ()


def etag_of(data):
    return f'"{md5(data).hexdigest()}"'


def folded(entries, prefix, delimiter):
    """The entries of a listing and its folders. Each entry starts with its key."""
    listed, folders = [], set()
    for entry in entries:
        if entry[0].startswith(prefix):
            head, found, _ = entry[0][len(prefix) :].partition(delimiter) if delimiter else ("", "", "")
            folders.add(prefix + head + found) if found else listed.append(entry)
    return listed, sorted(folders)


class Bucket(RuleBasedStateMachine):
    names = count()

    def __init__(self, clients):
        super().__init__()
        self.clients = clients
        self.at = {"Bucket": f"model-{time.time_ns()}-{next(self.names)}"}
        self.versioning = None
        self.history = {}
        """By key, newest first."""
        self.uploads = {}
        """By key and ID, the parts by number."""
        self.bytes = Random(0).randbytes
        clients[0].create_bucket(**self.at)

    def current(self, key):
        return next((version for version in self.history.get(key, [])[:1] if version.data is not None), None)

    def versions(self):
        return [(key, version) for key in sorted(self.history) for version in self.history[key]]

    def forget(self, key, version_id):
        self.history[key] = [version for version in self.history.get(key, []) if version.id != version_id]

    def add(self, key, reply, *content):
        version_id = reply.get("VersionId", "null")
        assert (version_id != "null") == (self.versioning == "Enabled")
        self.forget(key, "null" if version_id == "null" else None)
        self.history[key].insert(0, Version(version_id, *content))

    @initialize(status=st.sampled_from([None, "Enabled"]))
    def begin(self, status):
        if status:
            self.set_versioning(0, status)

    @rule(via=gateways, status=st.sampled_from(["Enabled", "Suspended"]))
    def set_versioning(self, via, status):
        self.clients[via].put_bucket_versioning(**self.at, VersioningConfiguration={"Status": status})
        self.versioning = status
        time.sleep(SETTINGS_TTL)

    @rule(via=gateways, key=keys, size=sizes, sealing=sealing)
    def put(self, via, key, size, sealing):
        data = self.bytes(size)
        self.add(key, self.clients[via].put_object(**self.at, Key=key, Body=data, **sealing), data, etag_of(data))

    @rule(via=gateways, key=keys, expected=st.sampled_from(["absent", "current", "other"]))
    def put_if(self, via, key, expected):
        data, current = self.bytes(5), self.current(key)
        etag = current.etag if current and expected == "current" else etag_of(b"other")
        request = (
            self.at | {"Key": key, "Body": data} | ({"IfNoneMatch": "*"} if expected == "absent" else {"IfMatch": etag})
        )
        if expected == ("current" if current else "absent"):
            self.add(key, self.clients[via].put_object(**request), data, etag_of(data))
        else:
            with refused("PreconditionFailed" if current else "NoSuchKey"):
                self.clients[via].put_object(**request)

    @rule(via=gateways, key=keys)
    def delete(self, via, key):
        reply = self.clients[via].delete_object(**self.at, Key=key)
        self.add(key, reply, None) if self.versioning else self.forget(key, "null")

    @precondition(versions)
    @rule(via=gateways, pick=picks)
    def delete_version(self, via, pick):
        key, version = self._pick(self.versions(), pick)
        self.clients[via].delete_object(**self.at, Key=key, VersionId=version.id)
        self.forget(key, version.id)

    @precondition(lambda self: self._objects())
    @rule(via=gateways, pick=picks, key=keys, sealing=sealing)
    def copy(self, via, pick, key, sealing):
        source_key, source = self._pick(self._objects(), pick)
        named = self.at | {"Key": source_key, "VersionId": source.id}
        reply = self.clients[via].copy_object(
            **self.at, Key=key, CopySource=named, MetadataDirective="REPLACE", **sealing
        )
        self.add(key, reply, source.data, etag_of(source.data), source.tags)

    @precondition(lambda self: self._objects())
    @rule(via=gateways, pick=picks, value=st.sampled_from(["", "1", "2"]))
    def tag(self, via, pick, value):
        key, version = self._pick(self._objects(), pick)
        tags = [{"Key": "tag", "Value": value}] if value else []
        self.clients[via].put_object_tagging(**self.at, Key=key, VersionId=version.id, Tagging={"TagSet": tags})
        self.history[key][self.history[key].index(version)] = version._replace(tags=tuple(tags))

    @rule(via=gateways, key=keys, sealing=sealing, size=sizes)
    def begin_upload(self, via, key, sealing, size):
        upload_id = self.clients[via].create_multipart_upload(**self.at, Key=key, **sealing)["UploadId"]
        self.uploads[key, upload_id] = {}
        self.put_part(1 - via, len(self.uploads) - 1, 2, size)

    @precondition(lambda self: self.uploads)
    @rule(via=gateways, pick=picks, number=st.sampled_from([1, 2, 3, 10_000]), size=sizes)
    def put_part(self, via, pick, number, size):
        parts, upload = self._upload(pick)
        parts[number] = self.bytes(size)
        self.clients[via].upload_part(**upload, PartNumber=number, Body=parts[number])

    @precondition(lambda self: self.uploads and self._objects())
    @rule(via=gateways, pick=picks, number=st.integers(1, 3), start=picks)
    def copy_part(self, via, pick, number, start):
        (parts, upload), (key, source) = self._upload(pick), self._pick(self._objects(), start)
        span = {"CopySourceRange": f"bytes={start}-{len(source.data) - 2}"} if len(source.data) > start + 1 else {}
        named = self.at | {"Key": key, "VersionId": source.id}
        self.clients[via].upload_part_copy(**upload, PartNumber=number, CopySource=named, **span)
        parts[number] = source.data[start:-1] if span else source.data

    @precondition(lambda self: self.uploads)
    @rule(via=gateways, pick=picks, skip_one=st.booleans())
    def complete(self, via, pick, skip_one):
        parts, upload = self._upload(pick)
        listed = self.clients[via].list_parts(**upload)["Parts"]
        assert [(part["PartNumber"], part["ETag"]) for part in listed] == [
            (n, etag_of(parts[n])) for n in sorted(parts)
        ]
        numbers = sorted(parts)[skip_one and len(parts) > 1 :]
        chosen = [{"PartNumber": number, "ETag": etag_of(parts[number])} for number in numbers]
        reply = self.clients[via].complete_multipart_upload(**upload, MultipartUpload={"Parts": chosen})
        digests = b"".join(md5(parts[number]).digest() for number in numbers)
        etag = f'"{md5(digests).hexdigest()}-{len(numbers)}"'
        self.add(upload["Key"], reply, b"".join(parts[number] for number in numbers), etag)
        del self.uploads[upload["Key"], upload["UploadId"]]

    @precondition(lambda self: self.uploads)
    @rule(via=gateways, pick=picks)
    def abort(self, via, pick):
        _, upload = self._upload(pick)
        self.clients[via].abort_multipart_upload(**upload)
        del self.uploads[upload["Key"], upload["UploadId"]]

    @rule(via=gateways, key=keys, start=st.integers(0, 3 * PIECE), length=st.integers(1, PIECE))
    def get(self, via, key, start, length):
        if (current := self.current(key)) is None:
            with refused("NoSuchKey"):
                self.clients[via].get_object(**self.at, Key=key)
        elif current.data:
            start %= len(current.data)
            reply = self.clients[via].get_object(**self.at, Key=key, Range=f"bytes={start}-{start + length - 1}")
            assert (reply["Body"].read(), reply["ETag"]) == (current.data[start : start + length], current.etag)

    @rule(via=gateways, **paging, api=st.sampled_from(["list_objects", "list_objects_v2"]))
    def list_objects(self, via, prefix, delimiter, size, api):
        objects = [(key, now.etag, len(now.data)) for key in sorted(self.history) if (now := self.current(key))]
        pages, folders = self._pages(via, api, prefix, delimiter, size)
        listed = [(entry["Key"], entry["ETag"], entry["Size"]) for page in pages for entry in page.get("Contents", [])]
        assert (listed, folders) == folded(objects, prefix, delimiter)

    @rule(via=gateways, **paging)
    def list_versions(self, via, prefix, delimiter, size):
        pages, folders = self._pages(via, "list_object_versions", prefix, delimiter, size)
        entries = [(key, each.id, each.etag, each is self.history[key][0]) for key, each in self.versions()]
        expected, expected_folders = folded(entries, prefix, delimiter)
        assert folders == expected_folders
        for group, are_markers in (("Versions", False), ("DeleteMarkers", True)):
            listed = [entry for page in pages for entry in page.get(group, [])]
            found = [(entry["Key"], entry["VersionId"], entry.get("ETag"), entry["IsLatest"]) for entry in listed]
            assert found == [entry for entry in expected if (entry[2] is None) == are_markers]

    def teardown(self):
        client = self.clients[1]
        self.list_versions(0, "", "", 3)
        self.list_objects(1, "", "", 1000, "list_objects_v2")
        uploads = client.list_multipart_uploads(**self.at, EncodingType="url").get("Uploads", [])
        assert [upload["UploadId"] for upload in uploads] == [upload_id for _, upload_id in sorted(self.uploads)]
        for key, version in self._objects():
            named = self.at | {"Key": key, "VersionId": version.id}
            assert client.get_object(**named)["Body"].read() == version.data
            assert tuple(client.get_object_tagging(**named)["TagSet"]) == version.tags
        try:
            client.delete_bucket(**self.at)
        except ClientError as error:
            assert (error.response["Error"]["Code"], bool(self.versions())) == ("BucketNotEmpty", True)
        else:
            assert not self.versions()

    def _objects(self):
        return [(key, version) for key, version in self.versions() if version.data is not None]

    def _upload(self, pick):
        key, upload_id = self._pick(list(self.uploads), pick)
        return self.uploads[key, upload_id], self.at | {"Key": key, "UploadId": upload_id}

    def _pages(self, via, api, prefix, delimiter, size):
        paginator = self.clients[via].get_paginator(api)
        pages = list(
            paginator.paginate(**self.at, Prefix=prefix, Delimiter=delimiter, PaginationConfig={"PageSize": size})
        )
        for page in pages[:-1]:
            groups = ("Contents", "Versions", "DeleteMarkers", "CommonPrefixes")
            assert sum(len(page.get(group, [])) for group in groups) == size
        return pages, [folder["Prefix"] for page in pages for folder in page.get("CommonPrefixes", [])]

    @staticmethod
    def _pick(choices, pick):
        return choices[pick % len(choices)]


@pytest.mark.timeout(3600)
async def test_the_api_agrees_with_the_model(site):
    options = small_options(settings_ttl=SETTINGS_TTL)
    examples = (300 if site.kind == "embedded" else 40) if LONG else 20
    profile = settings(
        max_examples=examples,
        stateful_step_count=40,
        derandomize=not LONG,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    async with open_gateway(await site.open(), options) as one, open_gateway(await site.open(), options) as other:
        clients = [one.client().sync, other.client().sync]
        await asyncio.to_thread(run_state_machine_as_test, lambda: Bucket(clients), settings=profile)
