"""A setting reads back as it was put. The elements come from botocore's model, so a new one cannot be overlooked."""

import copy
from datetime import UTC, datetime, timedelta

import botocore.session
import pytest
from botocore import xform_name
from botocore.exceptions import ClientError

from s3gw.api.operations import OPERATIONS
from tests.support.api import open_gateway, refused

pytestmark = pytest.mark.backends("embedded")

MODEL = botocore.session.get_session().get_service_model("s3")
QUEUE = "arn:aws:sqs:::hook"
MIDNIGHT = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(days=3)
SETTINGS = [
    name
    for name in MODEL.operation_names
    if name.startswith("Put")
    and f"Get{name[3:]}" in MODEL.operation_names
    and (shape := MODEL.operation_model(name).input_shape).members[shape.serialization["payload"]].type_name
    == "structure"
    and name in {operation.name for operation in OPERATIONS}
]

RULE = {"ID": "r", "Status": "Enabled"}
ABORT = {"AbortIncompleteMultipartUpload": {"DaysAfterInitiation": 1}}
UNSORTED_TAGS = [{"Key": "b", "Value": "1"}, {"Key": "a", "Value": "2"}]
ACL = {"Owner": {"ID": "main"}}
# Valid documents, to each of which one element at a time is added. There are several where elements exclude each other.
STARTS = {
    "PutBucketAcl": [
        ACL | {"Grants": [{"Grantee": {"Type": kind, name: value}, "Permission": "READ"}]}
        for kind, name, value in (
            ("CanonicalUser", "ID", "alt"),
            ("Group", "URI", "http://acs.amazonaws.com/groups/global/AllUsers"),
        )
    ],
    "PutBucketCors": [{"CORSRules": [{"AllowedMethods": ["GET"], "AllowedOrigins": ["*"]}]}],
    "PutBucketLifecycleConfiguration": [
        {"Rules": [RULE | ABORT]},
        {"Rules": [RULE | {"Filter": {}, "Expiration": {"Days": 1}}]},
        {"Rules": [RULE | {"NoncurrentVersionExpiration": {"NoncurrentDays": 1}}]},
    ],
    "PutBucketVersioning": [{"Status": "Enabled"}],
    "PutBucketWebsite": [
        {},
        {"IndexDocument": {"Suffix": "index.html"}, "RoutingRules": [{"Redirect": {"HostName": "example.com"}}]},
    ],
    "PutObjectLockConfiguration": [
        {"ObjectLockEnabled": "Enabled", "Rule": {"DefaultRetention": {"Mode": "GOVERNANCE", unit: 1}}}
        for unit in ("Days", "Years")
    ],
    "PutObjectRetention": [{"Mode": "GOVERNANCE", "RetainUntilDate": MIDNIGHT}],
}
STARTS["PutObjectAcl"] = STARTS["PutBucketAcl"]
TEXTS = {
    "AllowedMethods": "PUT",
    "HttpErrorCodeReturnedEquals": "404",
    "HttpRedirectCode": "302",
    "QueueArn": QUEUE,
    "Owner.ID": "main",
    "Grantee.ID": "tenant",
    "Grantee.URI": "http://acs.amazonaws.com/groups/global/AuthenticatedUsers",
}
# As on AWS, a grantee comes back under its ID and its own name, however it was given.
TRANSLATED = {"DisplayName", "EmailAddress", "Type"}
# What no value of is kept. All else has at least one that is.
NEVER_KEPT = {
    "DefaultEventHold",
    "EventBridgeConfiguration",
    "EventHold",
    "EventHoldDuration",
    "KMSMasterKeyID",
    "LambdaFunctionConfigurations",
    "LoggingEnabled",
    "NoncurrentVersionTransitions",
    "TopicConfigurations",
    "Transitions",
}


@pytest.fixture
async def gateway(backend):
    async with open_gateway(backend, webhooks={QUEUE: None}) as opened:
        yield opened


def samples(shape, path):
    if getattr(shape, "enum", None):
        return shape.enum
    text = TEXTS.get(".".join(path[-2:])) or TEXTS.get(path[-1], "text")
    plain = {"boolean": [True, False], "integer": [7], "long": [7], "timestamp": [MIDNIGHT], "structure": [{}]}
    return plain.get(shape.type_name, [text])


def leaves(shape, path=(), spelt=()):
    """The path to each element that holds a value, that path as XML spells it, and the values to try."""
    if shape.type_name == "list":
        yield from leaves(shape.member, path, spelt)
    elif shape.type_name == "structure" and shape.members:
        for name, member in shape.members.items():
            yield from leaves(member, (*path, name), (*spelt, member.serialization.get("name", name)))
    else:
        yield path, spelt, samples(shape, path)


def least(shape, path):
    """A value with only what the model requires."""
    if shape.type_name == "list":
        return [least(shape.member, path)]
    if shape.type_name == "structure":
        return {name: least(shape.members[name], (*path, name)) for name in shape.required_members}
    return "s3:ObjectCreated:*" if path[-1] == "Events" else samples(shape, path)[0]


def with_value(shape, document, path, value):
    if shape.type_name == "list":
        return [with_value(shape.member, document and document[0], path, value)]
    if not path:
        return value
    document = least(shape, ("",)) | copy.deepcopy(document or {})
    if shape.name == "FilterRule":
        document = {"Name": "prefix", "Value": "text"} | document
    return document | {path[0]: with_value(shape.members[path[0]], document.get(path[0]), path[1:], value)}


def holds(answer, sent):
    if isinstance(sent, dict):
        return all(name in answer and holds(answer[name], value) for name, value in sent.items())
    if isinstance(sent, list):
        return len(answer) == len(sent) and all(map(holds, answer, sent))
    return answer == sent


def test_the_model_has_the_settings():
    assert {"PutBucketEncryption", "PutBucketWebsite", "PutBucketLogging", "PutObjectRetention"} < set(SETTINGS)


@pytest.mark.parametrize("operation", SETTINGS)
async def test_each_element_is_kept_or_refused_by_name(gateway, s3, operation):
    shape = MODEL.operation_model(operation).input_shape
    root = shape.serialization["payload"]
    locked = {"x-amz-bucket-object-lock-enabled": operation.startswith("PutObject")}
    where = {name: "text" for name in shape.required_members if name != root}
    where["Bucket"] = await gateway.new_bucket(locked)
    put, get = (getattr(s3, xform_name(verb + operation[3:])) for verb in ("Put", "Get"))

    async def refusal_of(document):
        """None if it was accepted, and has read back."""
        if "Key" in where:
            await s3.put_object(**where)
        try:
            await put(**where, **{root: document})
        except ClientError as error:
            assert error.response["ResponseMetadata"]["HTTPStatusCode"] in (400, 501)
            return " ".join(error.response["Error"].values())
        answer = await get(**where)
        assert holds(answer.get(root, answer), document)
        return None

    for path, spelt, values in leaves(shape.members[root]):
        if path[-1] in TRANSLATED:
            continue
        kept = False
        for value in values:
            starts = STARTS.get(operation, [{}])
            if path[0] == "Grants":
                starts = [each for each in starts if path[-1] in each["Grants"][0]["Grantee"]] or starts
            refusals = [await refusal_of(with_value(shape.members[root], each, path, value)) for each in starts]
            kept |= None in refusals
            names = [spelt[-1], *(spelling for name, spelling in zip(path, spelt, strict=True) if name in NEVER_KEPT)]
            assert None in refusals or any(name in text for text in refusals for name in names), (path, refusals)
        assert kept == NEVER_KEPT.isdisjoint(path), path


# These steer one request, and are not settings of the object.
NOT_SETTINGS = ("Checksum", "ContentLength", "ContentMD5", "Expected", "If", "RequestPayer", "WriteOffset")
# These read back through calls of their own, or cannot stand alone. Their own tests cover them.
ELSEWHERE = ("ACL", "Grant", "SSECustomer", "Tagging")


@pytest.mark.parametrize("operation", ["PutObject", "CopyObject", "CreateMultipartUpload"])
async def test_each_header_of_a_new_object_is_kept_or_refused_by_name(gateway, s3, operation):
    where = {"Bucket": await gateway.new_bucket({"x-amz-bucket-object-lock-enabled": "true"}), "Key": "k"}
    await s3.put_object(**where | {"Key": "source"})
    retention = {"ObjectLockMode": "GOVERNANCE", "ObjectLockRetainUntilDate": MIDNIGHT}

    async def write(arguments):
        if operation == "PutObject":
            await s3.put_object(**where, **arguments)
        elif operation == "CopyObject":
            source = where | {"Key": "source"}
            await s3.copy_object(**where, CopySource=source, MetadataDirective="REPLACE", **arguments)
        else:
            await s3.complete_multipart_upload(**await s3.begin(where["Bucket"], "k", [b"part"], **arguments))

    kept = set()
    for name, member in MODEL.operation_model(operation).input_shape.members.items():
        is_of_the_copy = name.startswith("CopySource") or name.endswith("Directive")
        if (
            member.serialization.get("location") != "header"
            or name.startswith(NOT_SETTINGS + ELSEWHERE)
            or is_of_the_copy
        ):
            continue
        for value in ["/elsewhere"] if name == "WebsiteRedirectLocation" else samples(member, (name,)):
            try:
                await write((retention if name in retention else {}) | {name: value})
            except ClientError as error:
                told = " ".join(map(str, error.response["Error"].items()))
                assert member.serialization["name"] in told or name in told, (name, value)
            else:
                head = {"StorageClass": "STANDARD"} | await s3.head_object(**where)
                assert head.get(name) == value, name
                kept.add(name)
    assert {"BucketKeyEnabled", "StorageClass", "Expires", "WebsiteRedirectLocation", "ObjectLockMode"} < kept


@pytest.mark.parametrize("minimum", ["varies_by_storage_class", "all_storage_classes_128K"])
async def test_a_lifecycle_keeps_its_header(s3, bucket, minimum):
    header = {"TransitionDefaultMinimumObjectSize": minimum}
    rules = {"Rules": [RULE | ABORT]}
    assert holds(
        await s3.put_bucket_lifecycle_configuration(Bucket=bucket, LifecycleConfiguration=rules, **header), header
    )
    assert holds(await s3.get_bucket_lifecycle_configuration(Bucket=bucket), header)


@pytest.mark.parametrize(
    ("name", "root", "document"),
    [
        (
            "lifecycle_configuration",
            "LifecycleConfiguration",
            {
                "Rules": [
                    RULE | {"ID": name, "Expiration": {"Days": 1}, "Filter": {"And": {"Tags": UNSORTED_TAGS}}}
                    for name in "ba"
                ]
            },
        ),
        (
            "cors",
            "CORSConfiguration",
            {
                "CORSRules": [
                    {"ID": name, "AllowedMethods": ["PUT", "GET"], "AllowedOrigins": ["b", "a"]} for name in "ba"
                ]
            },
        ),
    ],
)
async def test_lists_keep_their_order_since_terraform_compares_them_so(s3, bucket, name, root, document):
    await getattr(s3, f"put_bucket_{name}")(Bucket=bucket, **{root: document})
    assert holds(await getattr(s3, f"get_bucket_{name}")(Bucket=bucket), document)


async def test_what_was_not_put_is_not_returned(s3, bucket):
    rules = {"Rules": [{"ApplyServerSideEncryptionByDefault": {"SSEAlgorithm": "AES256"}}]}
    await s3.put_bucket_encryption(Bucket=bucket, ServerSideEncryptionConfiguration=rules)
    assert (await s3.get_bucket_encryption(Bucket=bucket))["ServerSideEncryptionConfiguration"] == rules
    await s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    assert "MFADelete" not in await s3.get_bucket_versioning(Bucket=bucket)
    assert "Status" not in await s3.get_bucket_accelerate_configuration(Bucket=bucket)


@pytest.mark.parametrize(
    ("subresource", "document"),
    [
        ("logging", ""),
        ("logging", "<BucketLoggingStatus/>"),
        ("notification", ""),
        ("notification", "<NotificationConfiguration></NotificationConfiguration>"),
        ("accelerate", "<AccelerateConfiguration/>"),
        ("requestPayment", "<RequestPaymentConfiguration><Payer>BucketOwner</Payer></RequestPaymentConfiguration>"),
    ],
)
async def test_turning_off_what_is_off_succeeds(gateway, bucket, subresource, document):
    assert (await gateway.request("PUT", f"/{bucket}?{subresource}", document.encode())).status == 200


async def test_deleting_a_setting_that_is_absent_succeeds(s3, bucket):
    deletes = [name for name in MODEL.operation_names if name.startswith(("DeleteBucket", "DeletePublic"))]
    for name in deletes:
        if name != "DeleteBucket" and "Metadata" not in name:
            needs_id = "Id" in MODEL.operation_model(name).input_shape.members
            reply = await getattr(s3, xform_name(name))(Bucket=bucket, **{"Id": "a"} if needs_id else {})
            assert reply["ResponseMetadata"]["HTTPStatusCode"] == 204, name


async def test_a_bucket_in_another_namespace_is_refused(s3):
    with refused("NotImplemented", 501) as caught:
        await s3.create_bucket(Bucket="regional", BucketNamespace="account-regional")
    assert caught.value.response["Error"]["Header"] == "x-amz-bucket-namespace"
