import zlib
from base64 import b64encode
from hashlib import sha256

import pytest

from tests.support.api import refused

PARTS = [b"a" * 200_000, b"b" * 10, b"c" * 1000]
WHOLE = b"".join(PARTS)


@pytest.mark.parametrize(
    ("algorithm", "kind", "value"),
    [
        ("SHA256", "COMPOSITE", b64encode(sha256(b"".join(sha256(p).digest() for p in PARTS)).digest()) + b"-3"),
        ("CRC32", "FULL_OBJECT", b64encode(zlib.crc32(WHOLE).to_bytes(4))),
    ],
    ids=["composite", "full"],
)
async def test_an_object_remembers_its_parts_and_their_checksums(s3, bucket, algorithm, kind, value):
    at, name, each = {"Bucket": bucket, "Key": "k"}, f"Checksum{algorithm}", {"ChecksumAlgorithm": algorithm}
    upload = await s3.begin(bucket, "k", PARTS, each, ChecksumType=kind, **each)
    with refused("BadDigest", 400):
        await s3.complete_multipart_upload(**upload, **{name: "AAAAAA=="})
    done = await s3.complete_multipart_upload(**upload, MpuObjectSize=len(WHOLE), **{name: value.decode()})
    assert (done[name], done["ChecksumType"]) == (value.decode(), kind)
    assert await s3.read(bucket, "k") == WHOLE

    second = await s3.get_object(**at, PartNumber=2, ChecksumMode="ENABLED")
    assert (second["Body"], second["PartsCount"], second["ContentRange"]) == (PARTS[1], 3, "bytes 200000-200009/201010")
    attributes = await s3.get_object_attributes(**at, ObjectAttributes=["ObjectParts"], PartNumberMarker=1, MaxParts=1)
    assert attributes["ObjectParts"]["Parts"] == [{"PartNumber": 2, "Size": 10, name: second[name]}]
    assert (attributes["ObjectParts"]["TotalPartsCount"], attributes["ObjectParts"]["IsTruncated"]) == (3, True)
    with refused("InvalidPartNumber", 416):
        await s3.get_object(**at, PartNumber=4)


async def test_parts_can_be_copied_in_any_order_and_listed(s3, bucket):
    await s3.put_object(Bucket=bucket, Key="source", Body=b"0123456789")
    upload = {"Bucket": bucket, "Key": "k", "UploadId": (await s3.begin(bucket, "k", []))["UploadId"]}
    await s3.upload_part_copy(**upload, PartNumber=7, CopySource=f"{bucket}/source")
    await s3.upload_part_copy(**upload, PartNumber=2, CopySource=f"{bucket}/source", CopySourceRange="bytes=3-4")
    first = await s3.list_parts(**upload, MaxParts=1)
    second = await s3.list_parts(**upload, PartNumberMarker=first["NextPartNumberMarker"])
    assert (first["IsTruncated"], second["IsTruncated"]) == (True, False)
    parts = [{"PartNumber": part["PartNumber"], "ETag": part["ETag"]} for part in first["Parts"] + second["Parts"]]
    with refused("InvalidPartOrder", 400):
        await s3.complete_multipart_upload(**upload, MultipartUpload={"Parts": parts[::-1]})
    await s3.complete_multipart_upload(**upload, MultipartUpload={"Parts": parts})
    assert await s3.read(bucket, "k") == b"340123456789"


async def test_uploads_are_listed_in_pages_until_aborted(s3, bucket):
    uploads = [(key, (await s3.begin(bucket, key, []))["UploadId"]) for key in ("a", "a", "b")]
    marker = {}
    for key, upload_id in uploads:
        page = await s3.list_multipart_uploads(Bucket=bucket, MaxUploads=1, **marker)
        assert [(each["Key"], each["UploadId"]) for each in page["Uploads"]] == [(key, upload_id)]
        marker = {"KeyMarker": page.get("NextKeyMarker"), "UploadIdMarker": page.get("NextUploadIdMarker")}
        await s3.abort_multipart_upload(Bucket=bucket, Key=key, UploadId=upload_id)
        with refused("NoSuchUpload", 404):
            await s3.upload_part(Bucket=bucket, Key=key, UploadId=upload_id, PartNumber=1)
    assert not page["IsTruncated"]


@pytest.mark.backends("embedded")
async def test_checksums_that_do_not_go_together(s3, bucket):
    for algorithm, kind in (("SHA256", "FULL_OBJECT"), ("CRC64NVME", "COMPOSITE")):
        with refused("InvalidRequest", 400):
            await s3.create_multipart_upload(Bucket=bucket, Key="k", ChecksumAlgorithm=algorithm, ChecksumType=kind)
    with refused("InvalidRequest", 400):
        await s3.begin(bucket, "k", [b"one"], {"ChecksumAlgorithm": "SHA1"}, ChecksumAlgorithm="SHA256")
