"""Put and GetBucketNotificationConfiguration, and the operator's `[[webhooks]]`."""

import json

import botocore.session
import pytest

from s3gw.api.wire.notifications import EVENTS
from s3gw.config import Sources, options
from s3gw.config.model import Webhook
from s3gw.files import InputError
from tests.config.test_examples import ROOT
from tests.events.kit import ARN
from tests.support.api import refused

pytestmark = pytest.mark.backends("embedded")

CREATED = "<Event>s3:ObjectCreated:*</Event>"


def queue(*inside, arn=ARN):
    return f"<QueueConfiguration><Queue>{arn}</Queue>{''.join(inside)}</QueueConfiguration>"


def filters(*pairs):
    rules = "".join(f"<FilterRule><Name>{name}</Name><Value>{value}</Value></FilterRule>" for name, value in pairs)
    return f"<Filter><S3Key>{rules}</S3Key></Filter>"


async def put(gateway, bucket, inside, user="main"):
    document = f"<NotificationConfiguration>{inside}</NotificationConfiguration>"
    return await gateway.request("PUT", f"/{bucket}?notification", document.encode(), user=user)


async def stored(s3, bucket):
    return (await s3.get_bucket_notification_configuration(Bucket=bucket)).get("QueueConfigurations", [])


async def test_rules_are_returned_as_they_were_put_and_an_empty_put_removes_them(gateway, s3):
    bucket = await gateway.new_bucket()
    key = {"FilterRules": [{"Name": "prefix", "Value": "in <&>/é"}, {"Name": "suffix", "Value": ".jpg"}]}
    rules = [
        {"Id": "new", "QueueArn": ARN, "Events": ["s3:ObjectCreated:Put"], "Filter": {"Key": key}},
        {"QueueArn": "arn:aws:sqs:::second", "Events": ["s3:ObjectRemoved:*", "s3:ObjectTagging:Put"]},
    ]
    for empty in (b"", b"<NotificationConfiguration/>"):
        await s3.put_bucket_notification_configuration(
            Bucket=bucket, NotificationConfiguration={"QueueConfigurations": rules}, SkipDestinationValidation=True
        )
        first, second = await stored(s3, bucket)
        assert second.pop("Id")
        assert [first, second] == rules
        assert (await gateway.request("PUT", f"/{bucket}?notification", empty)).status == 200
        assert await stored(s3, bucket) == []


async def test_a_bad_configuration_is_refused_with_its_cause_and_leaves_the_old_one(gateway, s3):
    bucket = await gateway.new_bucket()
    await put(gateway, bucket, queue(CREATED))
    before = await stored(s3, bucket)
    put_event, named = "<Event>s3:ObjectCreated:Put</Event>", "<Id>twin</Id>"
    cases = [
        (queue(CREATED, arn="arn:aws:sqs:::unknown"), "InvalidArgument", "arn:aws:sqs:::unknown"),
        (queue(CREATED, arn="arn:aws:sqs:::alts"), "InvalidArgument", "arn:aws:sqs:::alts"),
        (queue(CREATED, arn="http://127.0.0.1:1/"), "InvalidArgument", "http://127.0.0.1:1/"),
        (queue(), "MalformedXML", "Event"),
        (f"<QueueConfiguration>{CREATED}</QueueConfiguration>", "MalformedXML", "Queue"),
        (queue("<Event>s3:ObjectCreated:Made</Event>"), "InvalidArgument", "s3:ObjectCreated:Made"),
        (queue(CREATED, "<Novelty/>"), "MalformedXML", "Novelty"),
        (queue(CREATED, f"<Id>{'x' * 256}</Id>"), "InvalidArgument", "Id"),
        (queue(CREATED, filters(("infix", "a"))), "InvalidArgument", "prefix or suffix"),
        (queue(CREATED, filters(("prefix", "a"), ("Prefix", "b"))), "InvalidArgument", "more than one prefix"),
        (queue(CREATED, filters(("suffix", "é" * 513))), "InvalidArgument", "1024"),
        (queue(CREATED) + queue(put_event, arn="arn:aws:sqs:::second"), "InvalidArgument", "ambiguously"),
        (
            queue(CREATED, filters(("prefix", "a/"))) + queue(put_event, filters(("prefix", "a/b"), ("suffix", "g"))),
            "InvalidArgument",
            "ambiguously",
        ),
        (queue(CREATED, named) + queue("<Event>s3:ObjectRemoved:*</Event>", named), "InvalidArgument", "unique"),
        ("".join(queue(CREATED, filters(("prefix", f"{n}/"))) for n in range(101)), "InvalidArgument", "100"),
        *(
            (f"<{name}/>", "InvalidArgument", name)
            for name in ("TopicConfiguration", "CloudFunctionConfiguration", "EventBridgeConfiguration")
        ),
    ]
    for inside, code, cause in cases:
        response = await put(gateway, bucket, inside)
        assert response.error == (400, code), inside
        assert cause in response.texts("Message")[0], inside
    assert await stored(s3, bucket) == before


async def test_rules_that_no_event_can_both_match_may_stand_together(gateway):
    inside = (
        queue(CREATED, filters(("prefix", "a/"), ("suffix", ".jpg")))
        + queue(CREATED, filters(("prefix", "a/"), ("suffix", ".png")))
        + queue(CREATED, filters(("prefix", "b/")))
        + queue("<Event>s3:ObjectRemoved:Delete</Event>")
        + queue("<Event>s3:ObjectRemoved:DeleteMarkerCreated</Event>")
    )
    assert (await put(gateway, await gateway.new_bucket(), inside)).status == 200


async def test_each_event_of_aws_is_kept_or_refused_by_name(gateway, s3):
    bucket = await gateway.new_bucket()
    names = botocore.session.get_session().get_service_model("s3").shape_for("Event").enum
    assert {name for name in EVENTS if "ObjectAccessed" not in name} <= set(names)
    for name in names:
        response = await put(gateway, bucket, queue(f"<Event>{name}</Event>"))
        if name in EVENTS:
            assert (await stored(s3, bucket))[0]["Events"] == [name]
        else:
            assert (response.status, response.texts("ArgumentValue")) == (400, [name])


async def test_a_webhook_must_be_open_to_both_the_caller_and_the_owner(gateway):
    rule = queue(CREATED, arn="arn:aws:sqs:::alts")
    for owner, guest in (("alt", "main"), ("main", "alt")):
        bucket = await gateway.new_bucket(user=owner)
        statement = {"Effect": "Allow", "Principal": {"AWS": guest}, "Action": "s3:*", "Resource": "*"}
        await gateway.client(owner).put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Statement": statement}))
        assert (await put(gateway, bucket, rule, guest)).error == (400, "InvalidArgument")
        assert (await put(gateway, bucket, queue(CREATED), guest)).status == 200
        assert (await put(gateway, bucket, rule, owner)).status == (200 if owner == "alt" else 400)
    with refused("AccessDenied"):
        await gateway.client("tenant").get_bucket_notification_configuration(Bucket=bucket)


def load(tmp_path, text):
    (tmp_path / "s3gw.toml").write_text(text)
    return Sources(tmp_path / "s3gw.toml").load()


def test_the_config_names_webhooks_and_shows_none_of_their_secrets(tmp_path):
    (tmp_path / "hook.secret").write_text("hush-1\n")
    config = load(
        tmp_path,
        """
        [[webhooks]]
        name = "thumbnails"
        url = "https://127.0.0.1/hush-2"
        token = "hush-3"
        secret_file = "hook.secret"
        users = ["admin"]

        [[webhooks]]
        name = "open"
        url = "http://127.0.0.1:8080"
        """,
    )
    first, _ = webhooks = options.webhooks(config)
    assert (first.url, first.token.reveal(), first.secret.reveal()) == ("https://127.0.0.1/hush-2", "hush-3", "hush-1")
    assert options.api_options(config).webhooks == {"arn:aws:sqs:::thumbnails": {"admin"}, "arn:aws:sqs:::open": None}
    assert "hush" not in repr((config, webhooks))
    assert all(f"`{key}`" in (ROOT / "docs/events.md").read_text() for key in Webhook.model_fields)


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ('url = "ftp://127.0.0.1/hush"', r"webhooks\[1\].url: expected a URL"),
        ('url = "http://127.0.0.1:hush/"', "expected a URL"),
        ('url = "http://a:hush@127.0.0.1/"\ntoken = "t"', "a token or a user in the url, not both"),
        ('url = "http://127.0.0.1/"\ntoken = "hush\\nx"', "cannot be typed"),
        ('url = "http://127.0.0.1/"\nusers = ["nobody"]', "there is no user nobody"),
        ('url = "http://127.0.0.1/"\n[[webhooks]]\nname = "a"\nurl = "http://127.0.0.1/"', "two webhooks"),
    ],
)
def test_a_bad_webhook_is_refused(tmp_path, lines, problem):
    with pytest.raises(InputError, match=problem) as caught:
        load(tmp_path, f'[[webhooks]]\nname = "a"\n{lines}')
    assert "hush" not in str(caught.value)
