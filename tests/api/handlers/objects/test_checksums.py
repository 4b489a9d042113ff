"""Every algorithm that botocore names, wherever a checksum can stand."""

import hashlib
from base64 import b64decode, b64encode

import botocore.session
import pytest
from botocore.httpchecksum import _CHECKSUM_CLS

from s3gw.store import Algorithm, digest
from tests.support.api import aws_chunked, form_data, refused

ALGORITHMS = botocore.session.get_session().get_service_model("s3").shape_for("ChecksumAlgorithm").enum
PARTS = [b"first part", b"second"]
only_http = pytest.mark.backends("embedded")
each_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def checksum(algorithm, data):
    state = hashlib.md5() if algorithm == "MD5" else _CHECKSUM_CLS[algorithm.lower()]()
    state.update(data)
    return b64encode(state.digest()).decode()


def checksums_in(reply):
    return {name.removeprefix("Checksum"): value for name, value in reply.items() if name.startswith("Checksum")}


@pytest.mark.parametrize(
    ("algorithm", "of_nothing"),
    [
        (Algorithm.XXHASH64, "ef46db3751d8e999"),
        (Algorithm.XXHASH3, "2d06800538d394c2"),
        (Algorithm.XXHASH128, "99aa06d3014798d86001c324468d497f"),
    ],
)
def test_the_xxhashes_are_the_published_ones(algorithm, of_nothing):
    assert digest(algorithm, b"").hex() == of_nothing


@only_http
@each_algorithm
@pytest.mark.parametrize("place", ["header", "trailer", "form"])
async def test_it_is_verified_kept_and_returned(gateway, s3, bucket, algorithm, place):
    data, header = b"data" * 50_000, f"x-amz-checksum-{algorithm.lower()}"
    right = checksum(algorithm, data)

    async def put(value):
        if place == "header":
            return await gateway.request("PUT", f"/{bucket}/k", data, {header: value})
        if place == "form":
            fields = s3.sync.generate_presigned_post(bucket, "k")["fields"] | {header: value}
            return await gateway.request("POST", f"/{bucket}", *form_data(fields, data), None)
        framing = {"x-amz-content-sha256": "STREAMING-UNSIGNED-PAYLOAD-TRAILER", "x-amz-trailer": header}
        return await gateway.request("PUT", f"/{bucket}/k", aws_chunked([data], f"{header}:{value}"), framing)

    assert (await put(checksum(algorithm, b"other"))).error == (400, "BadDigest")
    assert (await put("AAAA")).error == (400, "InvalidRequest")
    assert await s3.keys(bucket) == []
    assert (await put(right)).headers[header] == right
    expected = {algorithm: right, "Type": "FULL_OBJECT"}
    assert checksums_in(await s3.get_object(Bucket=bucket, Key="k", ChecksumMode="ENABLED")) == expected
    attributes = await s3.get_object_attributes(Bucket=bucket, Key="k", ObjectAttributes=["Checksum"])
    assert checksums_in(attributes["Checksum"]) == expected


@only_http
@each_algorithm
async def test_a_copy_keeps_it_or_takes_another(s3, bucket, algorithm):
    await s3.put_object(Bucket=bucket, Key="a", Body=b"data")
    for source, target, asked in (("a", "b", {"ChecksumAlgorithm": algorithm}), ("b", "c", {})):
        reply = await s3.copy_object(Bucket=bucket, Key=target, CopySource=f"{bucket}/{source}", **asked)
        assert reply["CopyObjectResult"][f"Checksum{algorithm}"] == checksum(algorithm, b"data")


@only_http
@each_algorithm
async def test_it_guards_a_document(gateway, bucket, algorithm):
    document, header = b"<Tagging><TagSet/></Tagging>", f"x-amz-checksum-{algorithm.lower()}"
    for of, status in ((b"other", 400), (document, 204)):
        response = await gateway.request("PUT", f"/{bucket}?tagging", document, {header: checksum(algorithm, of)})
        assert response.status == status


@pytest.mark.parametrize("algorithm", ["SHA512", "MD5", "XXHASH64", "XXHASH3", "XXHASH128"])
async def test_parts_give_a_composite_one(s3, bucket, algorithm):
    element, at = f"Checksum{algorithm}", {"Bucket": bucket, "Key": "k"}
    with refused("InvalidRequest", 400):
        await s3.create_multipart_upload(**at, ChecksumAlgorithm=algorithm, ChecksumType="FULL_OBJECT")
    created = await s3.create_multipart_upload(**at, ChecksumAlgorithm=algorithm, ServerSideEncryption="AES256")
    upload, values, chosen = at | {"UploadId": created["UploadId"]}, [checksum(algorithm, part) for part in PARTS], []
    for number, (data, value) in enumerate(zip(PARTS, values, strict=True), 1):
        reply = await s3.upload_part(**upload, PartNumber=number, Body=data, **{element: value})
        chosen.append({"PartNumber": number, "ETag": reply["ETag"], element: reply[element]})
    listed = await s3.list_parts(**upload)
    assert (listed["ChecksumAlgorithm"], [part[element] for part in listed["Parts"]]) == (algorithm, values)

    whole = checksum(algorithm, b"".join(map(b64decode, values)))
    with refused("InvalidPart", 400):
        await s3.complete_multipart_upload(**upload, MultipartUpload={"Parts": [chosen[0] | {element: values[1]}]})
    upload["MultipartUpload"] = {"Parts": chosen}
    for wrong in ({element: f"{values[0]}-2"}, {"ChecksumType": "FULL_OBJECT"}):
        with refused("BadDigest", 400):
            await s3.complete_multipart_upload(**upload, **wrong)
    completed = await s3.complete_multipart_upload(**upload, ChecksumType="COMPOSITE", **{element: f"{whole}-2"})
    assert checksums_in(completed) == {algorithm: f"{whole}-2", "Type": "COMPOSITE"}
    attributes = await s3.get_object_attributes(**at, ObjectAttributes=["Checksum", "ObjectParts"])
    assert attributes["Checksum"][element] == whole
    assert [part[element] for part in attributes["ObjectParts"]["Parts"]] == values


@pytest.mark.parametrize("calculation", ["when_required", "when_supported"], ids=["plain-parts", "crc32-parts"])
@pytest.mark.parametrize("is_stated", [True, False])
async def test_an_upload_that_names_none_gets_crc64nvme_of_the_whole(gateway, bucket, calculation, is_stated):
    s3, whole = gateway.client(request_checksum_calculation=calculation), checksum("CRC64NVME", b"".join(PARTS))
    upload = await s3.begin(bucket, "k", PARTS)
    with refused("BadDigest", 400):
        await s3.complete_multipart_upload(**upload, ChecksumCRC64NVME=checksum("CRC64NVME", b"other"))
    completed = await s3.complete_multipart_upload(**upload, **{"ChecksumCRC64NVME": whole} if is_stated else {})
    assert checksums_in(completed) == {"CRC64NVME": whole, "Type": "FULL_OBJECT"}
    at = {"Bucket": bucket, "Key": "k", "ChecksumMode": "ENABLED"}
    assert (await s3.get_object(**at))["ChecksumCRC64NVME"] == whole
    second = await s3.get_object(**at, PartNumber=2)
    assert checksums_in(second) == {"CRC64NVME": checksum("CRC64NVME", PARTS[1]), "Type": "FULL_OBJECT"}
