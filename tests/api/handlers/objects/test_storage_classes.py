import pytest

from tests.support.api import form_data, refused

only_http = pytest.mark.backends("embedded")


async def told_classes(s3, bucket, key):
    at = {"Bucket": bucket, "Key": key}
    answers = (
        await s3.head_object(**at),
        await s3.get_object(**at),
        await s3.get_object_attributes(**at, ObjectAttributes=["StorageClass"]),
        (await s3.list_objects(Bucket=bucket, Prefix=key))["Contents"][0],
        (await s3.list_objects_v2(Bucket=bucket, Prefix=key))["Contents"][0],
        (await s3.list_object_versions(Bucket=bucket, Prefix=key))["Versions"][0],
    )
    return {answer.get("StorageClass") for answer in answers}


@only_http
@pytest.mark.parametrize(
    "name", ["STANDARD_IA", "ONEZONE_IA", "INTELLIGENT_TIERING", "GLACIER_IR", "REDUCED_REDUNDANCY"]
)
async def test_a_class_that_is_readable_at_once_is_told_everywhere(s3, bucket, name):
    await s3.put_object(Bucket=bucket, Key="k", StorageClass=name)
    assert await told_classes(s3, bucket, "k") == {name}


async def test_every_way_of_writing_keeps_it(gateway, s3, bucket):
    cold = {"StorageClass": "STANDARD_IA"}
    await s3.put_object(Bucket=bucket, Key="large", Body=b"x" * 300_000, **cold)
    await s3.put_object_tagging(Bucket=bucket, Key="large", Tagging={"TagSet": []})
    await s3.put_object(Bucket=bucket, Key="appended", Body=b"a", WriteOffsetBytes=0, **cold)
    await s3.put_object(Bucket=bucket, Key="appended", Body=b"b", WriteOffsetBytes=1, **cold)
    await s3.put_object(Bucket=bucket, Key="appended", Body=b"c", WriteOffsetBytes=2)
    with refused("InvalidRequest", 400):
        await s3.put_object(Bucket=bucket, Key="appended", Body=b"d", WriteOffsetBytes=3, StorageClass="ONEZONE_IA")
    field = {"x-amz-storage-class": "STANDARD_IA"}
    fields = s3.sync.generate_presigned_post(bucket, "form", field, [field])["fields"]
    await gateway.request("POST", f"/{bucket}", *form_data(fields, b""), None)

    upload = await s3.begin(bucket, "parts", [b"one", b"two"], **cold)
    (listed,) = (await s3.list_multipart_uploads(Bucket=bucket))["Uploads"]
    parts = await s3.list_parts(Bucket=bucket, Key="parts", UploadId=upload["UploadId"])
    assert listed["StorageClass"] == parts["StorageClass"] == "STANDARD_IA"
    await s3.complete_multipart_upload(**upload)
    for key in ("large", "appended", "form", "parts"):
        assert await told_classes(s3, bucket, key) == {"STANDARD_IA"}, key


@only_http
async def test_a_copy_has_the_class_that_it_asks_for(s3, bucket):
    await s3.put_object(Bucket=bucket, Key="k")
    await s3.copy_object(Bucket=bucket, Key="k", CopySource=f"{bucket}/k", StorageClass="ONEZONE_IA")
    await s3.copy_object(Bucket=bucket, Key="plain", CopySource=f"{bucket}/k")
    assert await told_classes(s3, bucket, "k") == {"ONEZONE_IA"}
    # As on AWS, HEAD and GET are silent about the standard class.
    assert await told_classes(s3, bucket, "plain") == {"STANDARD", None}


@only_http
@pytest.mark.parametrize(("name", "reason"), [("GLACIER", "archive"), ("DEEP_ARCHIVE", "archive"), ("COLD", "unknown")])
async def test_other_classes_are_refused_with_those_that_work(s3, bucket, name, reason):
    with refused("InvalidStorageClass", 400) as caught:
        await s3.put_object(Bucket=bucket, Key="k", StorageClass=name)
    caught.match(f"{reason}.*STANDARD_IA")
