"""Every request reaches the operation that its client meant, or none."""

import logging

import botocore.session
import pytest
from botocore import xform_name
from botocore.exceptions import ClientError

from s3gw.api.operations import OPERATIONS, UNBUILT_OPERATIONS
from s3gw.api.wire.subresources import PARAMETERS, RESPONSE_OVERRIDES, SUBRESOURCES

pytestmark = pytest.mark.backends("embedded")

MODEL = botocore.session.get_session().get_service_model("s3")
# Older names of the same requests.
RENAMED = {f"{verb}Bucket{noun}" for verb in ("Get", "Put") for noun in ("Lifecycle", "Notification")}


def least(shape, name=""):
    """What the model requires, and no more."""
    if shape.type_name == "structure":
        names = list(shape.members)[:1] if shape.is_tagged_union else shape.required_members
        return {name: least(shape.members[name], name) for name in names}
    if shape.type_name == "list":
        return [least(shape.member)]
    text = (getattr(shape, "enum", None) or ["some/text" if name == "CopySource" else "sometext" * 3])[0]
    return {"integer": 1, "long": 1, "boolean": True, "blob": b"x"}.get(shape.type_name, text)


async def test_every_operation_of_botocore_is_served_or_refused_under_its_own_name(gateway, bucket, caplog):
    s3 = gateway.client(inject_host_prefix=False, parameter_validation=False)
    served, unbuilt = ({operation.name for operation in each} for each in (OPERATIONS, UNBUILT_OPERATIONS))
    caplog.set_level(logging.INFO, "s3gw.access")
    await s3.put_object(Bucket=bucket, Key="stays")
    for name in MODEL.operation_names:
        shape = MODEL.operation_model(name).input_shape
        arguments = least(shape) | ({"Bucket": bucket} if "Bucket" in shape.members else {})
        caplog.clear()
        try:
            await getattr(s3, xform_name(name))(**arguments)
            status, message = 200, ""
        except ClientError as error:
            status, message = error.response["ResponseMetadata"]["HTTPStatusCode"], error.response["Error"]["Message"]
        name = f"{name}Configuration" if name in RENAMED else name
        assert [record.fields["operation"] for record in caplog.records] == [name]
        assert name in served or (name in unbuilt and status == 501), name
        assert status < 500 or (status == 501 and message.startswith(name)), (name, status, message)


def test_every_parameter_of_a_served_operation_is_known():
    for name in {operation.name for operation in OPERATIONS}.intersection(MODEL.operation_names):
        members = MODEL.operation_model(name).input_shape.members.values()
        names = {each.serialization["name"] for each in members if each.serialization.get("location") == "querystring"}
        assert names <= PARAMETERS | SUBRESOURCES | RESPONSE_OVERRIDES.keys(), name


@pytest.mark.parametrize(
    ("method", "target", "name"),
    [
        ("GET", "?default-storage-class", "default-storage-class"),
        ("GET", "?Versioning=", "Versioning"),
        ("GET", "?events=s3%3AObjectCreated%3A%2A&events=s3%3AObjectRemoved%3A%2A&prefix=", "events"),
        ("GET", "?acl&novelty", "novelty"),
        ("GET", "/k?novelty", "novelty"),
        ("GET", "/k?part&partNumber=1&uploadId=UPLOAD", "part"),
        ("PUT", "/k?novelty&partNumber=1&uploadId=UPLOAD", "novelty"),
        ("DELETE", "/k?novelty&uploadId=UPLOAD", "novelty"),
        ("POST", "/k?append&position=0", "append"),
    ],
)
async def test_an_unknown_subresource_reaches_no_operation(gateway, s3, bucket, method, target, name):
    await s3.put_object(Bucket=bucket, Key="k")
    upload = await s3.begin(bucket, "k", [b"part"])
    response = await gateway.request(method, f"/{bucket}{target.replace('UPLOAD', upload['UploadId'])}")
    assert response.error == (501, "NotImplemented")
    assert f"?{name} " in response.texts("Message")[0]
    await s3.complete_multipart_upload(**upload)


@pytest.mark.parametrize("parameter", ["versionid=old", "VersionId=old", "uploadID=1"])
async def test_a_miscapitalised_parameter_does_not_turn_a_delete_on_the_object(gateway, s3, bucket, parameter):
    await s3.put_object(Bucket=bucket, Key="k")
    assert (await gateway.request("DELETE", f"/{bucket}/k?{parameter}")).error == (400, "InvalidArgument")
    assert await s3.keys(bucket) == ["k"]


async def test_what_is_no_subresource_is_ignored(gateway, s3, bucket):
    await s3.put_object(Bucket=bucket, Key="k", Body=b"data", ACL="public-read")
    for query in ("1699999999", "v=2", "9f8e7d", "_=1", "response-expires="):
        assert (await gateway.request("GET", f"/{bucket}/k?{query}")).body == b"data"
    assert (await gateway.request("GET", f"/{bucket}/k?download", user=None)).body == b"data"
