"""Which requests raise which events, and what those say."""

import hashlib
import hmac
import random
import time
from datetime import datetime

import pytest

from s3gw.api.users import Secret
from s3gw.store import DAY, NOTIFICATIONS, Condition, Encryption
from s3gw.store.format.events import sequencer
from tests.events.kit import ARN, CHANGES, WITH_RULES, delivering, records_of, settled
from tests.support.api import form_data, refused
from tests.support.store import PIECE, Client, Clock

pytestmark = pytest.mark.backends("embedded", if_named=("grpc", "frostfs", "neofs", "neofs4", "neofs4-ec"))


@pytest.fixture
async def bucket(gateway, s3, receiver):
    name = await gateway.new_bucket()
    await subscribe(s3, name, CHANGES)
    async with delivering(gateway.store, receiver, patrols=False, courier=10):
        yield name


async def subscribe(s3, bucket, events, **filters):
    key = {"FilterRules": [{"Name": name, "Value": value} for name, value in filters.items()]}
    rule = {"Id": "rule", "QueueArn": ARN, "Events": events, "Filter": {"Key": key}}
    configuration = {"QueueConfigurations": [rule]}
    await s3.put_bucket_notification_configuration(Bucket=bucket, NotificationConfiguration=configuration)


async def told(gateway, bucket, receiver, *fields):
    """All the events since the last call, by their sequencers."""
    await settled(gateway.store, bucket)
    records = sorted(receiver.records, key=lambda record: record["s3"]["object"]["sequencer"])
    receiver.taken.clear()
    return [(record["eventName"], *(record["s3"]["object"].get(name) for name in fields)) for record in records]


async def test_an_event_is_in_the_json_of_aws(gateway, s3, bucket, receiver):
    reply = await s3.put_object(Bucket=bucket, Key="in box/é+1&.txt", Body=b"hello")
    (record,) = await receiver.until(1)
    assert abs(datetime.fromisoformat(record.pop("eventTime")).timestamp() - time.time()) < 30
    assert int(record["s3"]["object"].pop("sequencer"), 16)
    headers = reply["ResponseMetadata"]["HTTPHeaders"]
    assert record == {
        "eventVersion": "2.1",
        "eventSource": "aws:s3",
        "awsRegion": "us-east-1",
        "eventName": "ObjectCreated:Put",
        "userIdentity": {"principalId": "main"},
        "requestParameters": {"sourceIPAddress": "127.0.0.1"},
        "responseElements": {name: headers[name] for name in ("x-amz-request-id", "x-amz-id-2")},
        "s3": {
            "s3SchemaVersion": "1.0",
            "configurationId": "rule",
            "bucket": {"name": bucket, "ownerIdentity": {"principalId": "main"}, "arn": f"arn:aws:s3:::{bucket}"},
            "object": {"key": "in+box/%C3%A9%2B1%26.txt", "size": 5, "eTag": hashlib.md5(b"hello").hexdigest()},
        },
    }
    assert receiver.taken[0].headers["Content-Type"] == "application/json"
    assert not {"Authorization", "X-S3gw-Signature"} & receiver.taken[0].headers.keys()


async def test_each_change_raises_one_event_and_the_sequencers_are_in_their_order(gateway, s3, bucket, receiver):
    at = {"Bucket": bucket, "Key": "k"}
    await s3.put_object(**at, Body=b"", IfNoneMatch="*")
    await s3.put_object(**at, Body=bytes(2 * PIECE))
    await s3.put_object_tagging(**at, Tagging={"TagSet": [{"Key": "a", "Value": "b"}]})
    await s3.delete_object_tagging(**at)
    await s3.put_object_acl(**at, ACL="public-read")
    await s3.put_object(**at, Body=b"12", IfMatch="*")
    await s3.put_object(**at, Body=b"3", WriteOffsetBytes=2)
    await s3.copy_object(**at, CopySource=at, MetadataDirective="REPLACE")
    await gateway.request(
        "POST", f"/{bucket}", *form_data(s3.sync.generate_presigned_post(**at)["fields"], b"form"), None
    )
    await s3.delete_object(**at)
    await s3.complete_multipart_upload(**await s3.begin(bucket, "k", [b"abc", b"de"]))
    await s3.delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": "k"}, {"Key": "absent"}]})
    assert await told(gateway, bucket, receiver, "size") == [
        ("ObjectCreated:Put", 0),
        ("ObjectCreated:Put", 2 * PIECE),
        ("ObjectTagging:Put", None),
        ("ObjectTagging:Delete", None),
        ("ObjectAcl:Put", None),
        ("ObjectCreated:Put", 2),
        ("ObjectCreated:Put", 3),
        ("ObjectCreated:Copy", 3),
        ("ObjectCreated:Post", 4),
        ("ObjectRemoved:Delete", None),
        ("ObjectCreated:CompleteMultipartUpload", 5),
        ("ObjectRemoved:Delete", None),
    ]


async def test_events_name_the_versions(gateway, s3, bucket, receiver):
    at = {"Bucket": bucket, "Key": "k"}
    await s3.put_object(**at)
    await s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    first, second = [(await s3.put_object(**at))["VersionId"] for _ in range(2)]
    await s3.put_object_tagging(**at, VersionId=first, Tagging={"TagSet": []})
    marker = (await s3.delete_object(**at))["VersionId"]
    for version_id in (first, marker, "null"):
        await s3.delete_object(**at, VersionId=version_id)
    third = (await s3.put_object(**at, IfMatch="*"))["VersionId"]
    assert await told(gateway, bucket, receiver, "versionId") == [
        ("ObjectCreated:Put", None),
        ("ObjectCreated:Put", first),
        ("ObjectCreated:Put", second),
        ("ObjectTagging:Put", first),
        ("ObjectRemoved:DeleteMarkerCreated", marker),
        ("ObjectRemoved:Delete", first),
        ("ObjectRemoved:Delete", marker),
        ("ObjectRemoved:Delete", "null"),
        ("ObjectCreated:Put", third),
    ]


async def test_lifecycle_raises_events_of_its_own(gateway, s3, bucket, receiver, clock):
    rule = {"Status": "Enabled", "Filter": {}, "Expiration": {"Days": 1}}
    rule["NoncurrentVersionExpiration"] = {"NoncurrentDays": 1}
    await s3.put_bucket_lifecycle_configuration(Bucket=bucket, LifecycleConfiguration={"Rules": [rule]})
    await subscribe(s3, bucket, ["s3:LifecycleExpiration:*", "s3:ObjectRemoved:*"])

    async def expire():
        clock.advance(2.1 * DAY)
        await gateway.store.sweeper.sweep(bucket)
        return await told(gateway, bucket, receiver, "key")

    await s3.put_object(Bucket=bucket, Key="plain")
    assert await expire() == [("LifecycleExpiration:Delete", "plain")]
    await s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    await s3.put_object(Bucket=bucket, Key="kept")
    assert await expire() == [("LifecycleExpiration:DeleteMarkerCreated", "kept")]
    assert await expire() == [("LifecycleExpiration:Delete", "kept")]
    assert receiver.attempts[0].record["userIdentity"] == {"principalId": "s3.amazonaws.com"}


async def test_only_what_a_rule_selects_is_told(gateway, s3, bucket, receiver):
    await subscribe(s3, bucket, ["s3:ObjectCreated:Put"], prefix="in/", suffix=".jpg")
    for key in ("in/a.jpg", "in/a.png", "out/in/a.jpg", "in/a.JPG"):
        await s3.put_object(Bucket=bucket, Key=key)
    await s3.copy_object(Bucket=bucket, Key="in/copy.jpg", CopySource=f"{bucket}/in/a.jpg")
    await s3.read(bucket, "in/a.jpg")
    await s3.delete_object(Bucket=bucket, Key="in/a.jpg")
    assert await told(gateway, bucket, receiver, "key") == [("ObjectCreated:Put", "in/a.jpg")]


async def test_reads_are_told_without_a_record(gateway, s3, bucket, receiver):
    await subscribe(s3, bucket, ["s3:ObjectAccessed:*"])
    await s3.put_object(Bucket=bucket, Key="k", Body=b"abc")
    await s3.read(bucket, "k")
    await s3.head_object(Bucket=bucket, Key="k")
    assert await records_of(gateway.store, bucket) == []
    names = {record["eventName"] for record in await receiver.until(2)}
    assert names == {"ObjectAccessed:Get", "ObjectAccessed:Head"}


async def test_a_write_that_fails_raises_nothing_and_leaves_no_record(gateway, s3, bucket, receiver):
    at = {"Bucket": bucket, "Key": "k"}
    upload = await s3.begin(bucket, "k", [b"part"])
    await s3.put_object(**at)
    await told(gateway, bucket, receiver)
    with refused("PreconditionFailed"):
        await s3.put_object(**at, IfNoneMatch="*")
    with refused("BadDigest"):
        await s3.put_object(**at, Body=b"x", ContentMD5="1B2M2Y8AsgTpgAmY7PhCfg==")
    with refused("AccessDenied"):
        await gateway.client("alt").delete_object(**at)
    with refused("PreconditionFailed"):
        await s3.delete_object(**at, IfMatch="other")
    with refused("InvalidPart"):
        await s3.complete_multipart_upload(**upload | {"MultipartUpload": {"Parts": [{"PartNumber": 1, "ETag": "x"}]}})
    await s3.abort_multipart_upload(**at, UploadId=upload["UploadId"])
    assert await told(gateway, bucket, receiver) == []


async def test_a_delivery_has_its_token_and_signature_and_follows_no_redirect(open_store, receiver):
    s3 = await Client.create(await open_store(), WITH_RULES)
    receiver.answer = lambda _: (307, {"Location": f"{receiver.url}/other"}) if len(receiver.attempts) == 1 else 204
    async with delivering(s3.store, receiver, webhook={"token": Secret("the token"), "secret": Secret("the secret")}):
        await s3.put("k")
        await receiver.until(1)
    assert [attempt.path for attempt in receiver.attempts] == ["/hook", "/hook"]
    _, headers, body, _ = receiver.taken[0]
    signed = dict(part.split("=") for part in headers["X-S3gw-Signature"].split(","))
    assert headers["Authorization"] == "Bearer the token"
    assert signed["sha256"] == hmac.new(b"the secret", signed["t"].encode() + b"." + body, "sha256").hexdigest()
    assert abs(int(signed["t"]) - time.time()) < 30


async def test_no_digest_of_an_encrypted_object_is_in_a_record(open_store, receiver):
    store = await open_store()
    s3, payloads = await Client.create(store, WITH_RULES), []
    backend = (await s3.bucket()).volume.backend
    put = backend.put

    def spy(container, attributes, payload, **options):
        payloads.append(payload.data)
        return put(container, attributes, payload, **options)

    backend.put = spy
    stored = [await s3.put("put", b"plain", encryption=Encryption())]
    stored.append(await s3.put_parts("completed", [b"plain"], encryption=Encryption()))
    await store.notes.set_tags(await s3.bucket(), stored[0], {"a": "b"})
    etags = {each.row.etag for each in stored}
    async with delivering(store, receiver, takeover=0):
        assert {record["s3"]["object"]["eTag"] for record in await receiver.until(3)} == etags
    assert b"ObjectTagging" in b"".join(payloads)
    assert not any(etag.encode() in payload for etag in etags for payload in payloads)


async def test_sequencers_order_one_keys_events_whatever_the_clocks_say(open_store, receiver):
    stores = [await open_store(clock=Clock(skew)) for skew in (-5, 0, 5)]
    name = (await Client.create(stores[0], WITH_RULES)).name
    choices, expected = random.Random(1), []
    for size in range(20):
        s3 = Client(choices.choice(stores), name)
        await s3.put("k", bytes(size), condition=choices.choice([None, Condition()]))
        expected.append(("ObjectCreated:Put", size))
        s3 = Client(choices.choice(stores), name)
        if size % 3 == 1:
            await s3.store.notes.set_tags(await s3.bucket(), await s3.find("k"), {})
            expected.append(("ObjectTagging:Put", None))
        elif size % 3 == 2:
            await s3.delete("k")
            expected.append(("ObjectRemoved:Delete", None))
    async with delivering(stores[2], receiver, takeover=0):
        await settled(stores[2], name)
    events = {record["s3"]["object"]["sequencer"]: record for record in receiver.records}
    assert [(events[at]["eventName"], events[at]["s3"]["object"].get("size")) for at in sorted(events)] == expected


def test_a_conditional_write_sorts_after_an_expired_removal_but_not_after_the_write_that_beat_it():
    now = 1_800_000_000
    plain = sequencer(now * 10**9, now * 1000)
    assert sequencer(1, (now + 600) * 1000) < plain < sequencer(1, (now + DAY) * 1000)


async def test_a_bucket_with_no_rule_makes_no_call_for_events(open_store):
    async def calls_of_a_put_and_a_delete(settings):
        s3 = await Client.create(await open_store(settings_ttl=60), settings)
        await s3.put("warm")
        await s3.store.settle()
        backend, calls = (await s3.bucket()).volume.backend, []
        for name in ("put", "remove", "search"):
            call = getattr(backend, name)
            setattr(backend, name, lambda *a, name=name, call=call, **o: calls.append(name) or call(*a, **o))
        await s3.put("k")
        await s3.delete("k")
        await s3.store.settle()
        return sorted(calls)

    elsewhere = [{"id": "a", "arn": ARN, "events": CHANGES, "prefix": "other/"}]
    plain = await calls_of_a_put_and_a_delete({})
    assert await calls_of_a_put_and_a_delete({NOTIFICATIONS: elsewhere}) == plain
    assert await calls_of_a_put_and_a_delete(WITH_RULES) == sorted(plain + ["put", "put", "remove"] * 2)
