"""The real command with real clients, a real kill, its metrics and `doctor`."""

import json
import random
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from botocore.exceptions import BotoCoreError

from tests.events.kit import ARN
from tests.support.gateway import ACCESS_KEY, SECRET_KEY, Gateway, Node, wait_for
from tests.support.opentofu import OpenTofu

RULE = {"QueueConfigurations": [{"QueueArn": ARN, "Events": ["s3:ObjectCreated:*"]}]}


def config_of(receiver):
    return f'[[webhooks]]\nname = "hook"\nurl = "{receiver.url}?key=hush"\ntoken = "hush"\n'


@pytest.fixture
def served(tmp_path, receiver):
    with Gateway(tmp_path, config=config_of(receiver)) as gateway:
        gateway.client().create_bucket(Bucket="photos")
        yield gateway


def run(gateway, *command, **environment):
    environment = gateway.client_environment(HOME=gateway.folder, **environment)
    done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_gateway_is_killed_under_load_and_another_delivers_all_that_it_took(tmp_path, receiver):
    receiver.answer = lambda _: 503
    with Node(tmp_path / "node") as node:
        common = {"nodes": [node.address], "config": config_of(receiver)}
        with (
            Gateway(tmp_path / "doomed", "--workers", 2, **common) as doomed,
            Gateway(tmp_path / "heir", "--wallet", doomed.wallet, **common) as heir,
        ):
            s3, acknowledged = doomed.client(), set()
            s3.create_bucket(Bucket="photos")
            s3.put_bucket_notification_configuration(Bucket="photos", NotificationConfiguration=RULE)

            def write(writer):
                with suppress(BotoCoreError):
                    for number in range(10_000):
                        s3.put_object(Bucket="photos", Key=f"{writer}/{number}")
                        acknowledged.add(f"{writer}/{number}")

            with ThreadPoolExecutor(8) as writers:
                writers.map(write, range(8))
                wait_for(lambda: len(acknowledged) > 150, "some writes")
                doomed.kill()

            assert f"events to {ARN}, the oldest for" in heir.command("doctor").stdout
            wait_for(lambda: heir.metric("s3gw_events_owed") >= len(acknowledged), "the gauge")
            assert heir.metric("s3gw_oldest_owed_event_seconds") > 0
            receiver.answer = lambda _: random.choice([200] * 19 + [500])
            stored = {entry["Key"] for entry in heir.client().list_objects_v2(Bucket="photos")["Contents"]}
            wait_for(lambda: receiver.keys >= stored, "an event for each object")
            assert receiver.keys == stored >= acknowledged
            assert heir.metric("s3gw_event_deliveries_total", webhook="hook", outcome="delivered") > 0
            assert "did not take an event" in doomed.log
            assert "hush" not in doomed.log + heir.log + heir.admin("/metrics")[1]


def test_aws_cli_sets_a_rule_whose_event_arrives_within_a_second(served, receiver):
    notification = "bucket-notification-configuration", "--bucket", "photos"
    run(
        served,
        "aws",
        "s3api",
        f"put-{notification[0]}",
        *notification[1:],
        "--notification-configuration",
        json.dumps(RULE),
    )
    s3 = served.client()
    assert s3.get_bucket_notification_configuration(Bucket="photos")["QueueConfigurations"][0]["QueueArn"] == ARN
    s3.put_object(Bucket="photos", Key="k")
    acknowledged = time.monotonic()
    assert wait_for(lambda: receiver.taken, "the event")[0].time < acknowledged + 1

    served.config_file.write_text("")
    report = served.command("doctor")
    assert report.returncode == 1
    assert "The config has no such webhook for its owner" in report.stdout


def test_mc_adds_lists_and_removes_rules(served, receiver):
    program = shutil.which("mc")
    # Midnight Commander has the same name.
    if program is None or "MinIO" not in run(served, program, "--version", MC_UPDATE="off"):
        pytest.skip("MinIO's mc is not on PATH")

    def mc(*arguments):
        alias = f"http://{ACCESS_KEY}:{SECRET_KEY}@{served.address}"
        return run(served, program, *arguments, MC_HOST_gw=alias, MC_UPDATE="off")

    def listed():
        entries = map(json.loads, mc("event", "ls", "--json", "gw/photos").splitlines())
        return [(entry["prefix"], entry["suffix"], entry["event"]) for entry in entries]

    chosen = "--event", "put,delete", "--prefix", "in/", "--suffix", ".jpg"
    mc("event", "add", "gw/photos", ARN, *chosen)
    mc("event", "add", "gw/photos", ARN, "--prefix", "all/")
    changes = ["s3:ObjectCreated:*", "s3:ObjectRemoved:*"]
    assert listed() == [("in/", ".jpg", changes), ("all/", "", [*changes, "s3:ObjectAccessed:*"])]
    served.client().put_object(Bucket="photos", Key="in/cat.jpg")
    wait_for(lambda: receiver.keys == {"in/cat.jpg"}, "the event")
    mc("event", "rm", "gw/photos", ARN, *chosen)
    assert [prefix for prefix, *_ in listed()] == ["all/"]
    mc("event", "rm", "gw/photos", "--force")
    assert listed() == []


def test_opentofu_manages_a_notification_and_a_website(served, receiver, tmp_path):
    tofu = OpenTofu(served, tmp_path)
    tofu.apply(
        f"""
        resource "aws_s3_bucket_notification" "it" {{
          bucket = "photos"
          queue {{
            queue_arn     = "{ARN}"
            events        = ["s3:ObjectCreated:*", "s3:ObjectRemoved:Delete"]
            filter_prefix = "in/"
            filter_suffix = ".jpg"
          }}
        }}
        resource "aws_s3_bucket_website_configuration" "it" {{
          bucket = "photos"
          index_document {{ suffix = "index.html" }}
          error_document {{ key = "404.html" }}
          routing_rule {{
            condition {{ key_prefix_equals = "docs/" }}
            redirect {{ replace_key_prefix_with = "manual/" }}
          }}
        }}
        """
    )
    s3 = served.client()
    s3.put_object(Bucket="photos", Key="in/cat.jpg")
    wait_for(lambda: receiver.keys == {"in/cat.jpg"}, "the event")
    assert s3.get_bucket_website(Bucket="photos")["ErrorDocument"] == {"Key": "404.html"}
    tofu.destroy()
    assert "QueueConfigurations" not in s3.get_bucket_notification_configuration(Bucket="photos")
