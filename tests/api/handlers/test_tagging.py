"""S3 Control's calls for the tags of a bucket."""

import asyncio
import json

import pytest

from tests.support.api import open_gateway, refused
from tests.support.store import small_options

pytestmark = pytest.mark.backends("embedded")


def control(gateway, user="main"):
    """It calls `ACCOUNT.host`, which reaches the gateway as its proxy, with no name looked up."""
    return gateway.client(user, service="s3control", proxies={"http": gateway.url})


def resource(bucket):
    return {"AccountId": "123456789012", "ResourceArn": f"arn:aws:s3:::{bucket}"}


def tag_list(**tags):
    return [{"Key": key, "Value": value} for key, value in tags.items()]


async def test_they_share_their_tags_with_the_calls_of_s3(backend):
    # With a domain, the account ID stands where a bucket's name would.
    async with open_gateway(backend, domains=["127.0.0.1"]) as gateway:
        bucket = await gateway.new_bucket()
        s3, tags, at = gateway.client(), control(gateway), resource(bucket)
        assert (await tags.list_tags_for_resource(**at))["Tags"] == []
        await s3.put_bucket_tagging(Bucket=bucket, Tagging={"TagSet": tag_list(a="1", b="2")})
        await tags.tag_resource(**at, Tags=tag_list(b="3", **{"c d+é": ""}))
        assert (await tags.list_tags_for_resource(**at))["Tags"] == tag_list(a="1", b="3", **{"c d+é": ""})
        await tags.untag_resource(**at, TagKeys=["c d+é", "absent", "a"])
        assert (await s3.get_bucket_tagging(Bucket=bucket))["TagSet"] == tag_list(b="3")
        await tags.untag_resource(**at, TagKeys=["b"])
        with refused("NoSuchTagSet", 404):
            await s3.get_bucket_tagging(Bucket=bucket)


async def test_each_starts_from_the_tags_that_the_network_has(backend):
    options = small_options(settings_ttl=60)
    async with open_gateway(backend, options) as one, open_gateway(backend, options) as other:
        at = resource(await one.new_bucket())
        await asyncio.gather(*(control(one).tag_resource(**at, Tags=tag_list(**{key: ""})) for key in "abc"))
        await control(other).untag_resource(**at, TagKeys=["a"])
        await control(one).tag_resource(**at, Tags=tag_list(d=""))
        assert (await control(one).list_tags_for_resource(**at))["Tags"] == tag_list(b="", c="", d="")


async def test_each_needs_its_own_action(gateway, s3, bucket):
    calls = {
        "ListTagsForResource": lambda client: client.list_tags_for_resource(**resource(bucket)),
        "TagResource": lambda client: client.tag_resource(**resource(bucket), Tags=tag_list(a="1")),
        "UntagResource": lambda client: client.untag_resource(**resource(bucket), TagKeys=["a"]),
    }
    alt = control(gateway, "alt")
    for allowed in calls:
        statement = {"Effect": "Allow", "Principal": {"AWS": "alt"}, "Action": f"s3:{allowed}", "Resource": "*"}
        await s3.put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Statement": statement}))
        await calls[allowed](alt)
        for other in calls.keys() - {allowed}:
            with refused("AccessDenied", 403):
                await calls[other](alt)


async def test_a_policy_sees_which_tags_change(gateway, s3, bucket):
    deny = {"Effect": "Deny", "Principal": "*", "Action": ["s3:TagResource", "s3:UntagResource"], "Resource": "*"}
    conditions = (
        {"ForAnyValue:StringEquals": {"aws:TagKeys": "owner"}},
        {"StringEquals": {"aws:RequestTag/env": "prod"}},
    )
    await s3.put_bucket_policy(
        Bucket=bucket, Policy=json.dumps({"Statement": [deny | {"Condition": each} for each in conditions]})
    )
    tags, at = control(gateway), resource(bucket)
    await tags.tag_resource(**at, Tags=tag_list(env="test"))
    await tags.untag_resource(**at, TagKeys=["env"])
    for added in (tag_list(a="", owner="me"), tag_list(env="prod")):
        with refused("AccessDenied", 403):
            await tags.tag_resource(**at, Tags=added)
    with refused("AccessDenied", 403):
        await tags.untag_resource(**at, TagKeys=["a", "owner"])


async def test_refusals_come_in_the_envelope_of_s3_control(gateway, bucket):
    tags, at = control(gateway), resource(bucket)
    await tags.tag_resource(**at, Tags=tag_list(**{f"k{n}": "" for n in range(50)}))
    with refused("InvalidTag", 400):
        await tags.tag_resource(**at, Tags=tag_list(more=""))
    with refused("NoSuchBucket", 404):
        await tags.list_tags_for_resource(**resource("absent"))
    with refused("NotImplemented", 501):
        await tags.get_public_access_block(AccountId=at["AccountId"])
    response = await gateway.request("POST", "/v20180820/jobs", headers={"x-amz-account-id": at["AccountId"]})
    assert (response.status, len(response.texts("ErrorResponse"))) == (501, 1)


async def test_a_bucket_may_have_the_name_of_the_path(s3):
    await s3.create_bucket(Bucket="v20180820")
    await s3.put_object(Bucket="v20180820", Key="tags/arn:aws:s3:::b", Body=b"data")
    assert await s3.read("v20180820", "tags/arn:aws:s3:::b") == b"data"
