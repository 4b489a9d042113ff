"""What needs no browser: limits, charts, slow checks, and the work that only huge objects and folders cause."""

import asyncio
import random
from decimal import Decimal
from ipaddress import ip_address
from types import SimpleNamespace

import pytest

from s3gw.api.call import Services
from s3gw.api.options import ApiOptions
from s3gw.api.request import parse_request
from s3gw.cli.server.console import _s3_url
from s3gw.cli.server.health import Check
from s3gw.config import Sources
from s3gw.console.client import Client
from s3gw.console.guards import SIGN_IN_BURST, SIGN_IN_PAUSE, SignInLimit
from s3gw.console.health import BucketUsage, Reading, Report, Totals
from s3gw.console.options import ConsoleOptions
from s3gw.console.pages.objects import deletion, restoring
from s3gw.console.pages.status import BARS, PAGE, chart
from s3gw.console.visit import Console, Visit
from s3gw.neofs.errors import Unavailable
from tests.support.api import USERS, open_gateway


def test_the_limit_on_sign_ins_is_for_each_client_and_wears_off():
    limit = SignInLimit()
    assert not any(limit.admit(ip_address(f"2001:db8::{host}"), 100) for host in range(SIGN_IN_BURST))
    assert limit.admit(ip_address("2001:db8::ff"), 100) == SIGN_IN_PAUSE
    assert limit.admit(ip_address("2001:db8:1::1"), 100) == 0
    assert [limit.admit(ip_address("2001:db8::1"), 100 + SIGN_IN_PAUSE) for _ in range(2)] == [0, SIGN_IN_PAUSE]


def test_a_chart_has_a_bar_for_each_minute():
    history = [
        Totals(time, count, 0, 0, 0) for time, count in ((0, 0), (20, 500), (9880, 507), (9990, 510), (10_000, 511))
    ]
    assert chart(history, "requests").bars == [0] * (BARS - 3) + [7, 0, 4]


@pytest.mark.parametrize(
    ("settings", "host", "expected"),
    [
        ({}, "localhost", "http://127.0.0.1"),
        ({"S3GW_LISTEN": ":1"}, "[fd00::1]", "http://[fd00::1]"),
        ({"S3GW_CONSOLE_S3_URL": "https://S3.example.com:443/"}, "localhost", "https://s3.example.com"),
    ],
)
def test_where_clients_are_told_to_find_s3(settings, host, expected):
    assert _s3_url(Sources(environment=settings).load(), 80, host) == expected


UNREADABLE = Reading([BucketUsage("lost", None, Decimal(), "no quorum")], 1)


@pytest.mark.parametrize(
    ("reading", "shown"),
    [
        (Reading(is_under_way=True), "Checking…"),
        (Reading(problem="<no> node"), "&lt;no&gt; node"),
        (Reading([], 1), "no quorum"),
    ],
)
async def test_the_status_of_a_network_that_has_told_nothing(reading, shown):
    async def report():
        return Report(
            False, reading, reading, UNREADABLE if reading.taken else reading, reading, [Totals(0, 0, 0, 0, 0)]
        )

    options = ConsoleOptions(bytes(32), 60, "main", {}, str, str)
    console = Console(Services(None, None, ApiOptions()), options, SimpleNamespace(report=report))
    request = parse_request("GET", "/status", [], "127.0.0.1", False, ApiOptions())
    visit = Visit(console, await console.renderer(), request, None)
    visit.admit(USERS["main"])
    assert shown in (await PAGE.show(visit)).body.decode()


async def test_a_check_runs_once_for_all_who_look_and_keeps_its_last_result(monkeypatch):
    monkeypatch.setattr("s3gw.cli.server.health._SHORTEST_REST", 0)
    outcomes = [5, Unavailable("no node answers")]

    async def run():
        await asyncio.sleep(0.01)
        if isinstance(outcome := outcomes.pop(0), Exception):
            raise outcome
        return outcome

    check = Check(run, timeout=5, thrift=30)
    check.start_if_due()
    check.start_if_due()
    await check.task
    check.start_if_due()
    assert (check.reading.value, check.reading.is_under_way, len(outcomes)) == (5, False, 1)
    while not check.reading.problem:
        check.start_if_due()
        await asyncio.sleep(0.02)
    assert (check.reading.value, check.reading.problem) == (5, "no node answers")


@pytest.fixture
async def versioned(backend):
    async with open_gateway(backend) as gateway:
        s3, bucket, options = gateway.client(), await gateway.new_bucket(), ApiOptions()
        await s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
        cause = parse_request("POST", "/", [], "127.0.0.1", False, options)
        yield s3, bucket, Client(Services(gateway.store, gateway.users, options), USERS["main"], cause)


async def test_a_version_too_large_for_one_copy_is_restored_in_parts(versioned, monkeypatch):
    s3, bucket, api = versioned
    monkeypatch.setattr(restoring, "MAX_UPLOAD", 5 << 20)
    monkeypatch.setattr(restoring, "_PART_SIZE", 5 << 20)
    data, details = random.randbytes((5 << 20) + 1), {"ContentType": "a/b", "Metadata": {"by": "me"}}
    old = await s3.put_object(Bucket=bucket, Key="a+b c", Body=data, Tagging="t=1%2B1", **details)
    await s3.put_object(Bucket=bucket, Key="a+b c", Body=b"new")
    await restoring.restore_version(api, bucket, "a+b c", old["VersionId"])
    head = await s3.head_object(Bucket=bucket, Key="a+b c")
    assert ({name: head[name] for name in details}, head["ETag"][-3:]) == (details, '-2"')
    assert await s3.read(bucket, "a+b c") == data
    assert (await s3.get_object_tagging(Bucket=bucket, Key="a+b c"))["TagSet"] == [{"Key": "t", "Value": "1+1"}]


@pytest.mark.parametrize("versions", ["", "1"])
async def test_a_folder_is_deleted_in_rounds(versioned, monkeypatch, versions):
    s3, bucket, api = versioned
    monkeypatch.setattr(deletion, "_BATCH", 2)
    monkeypatch.setattr(deletion, "_ROUND_SECONDS", 0)
    for key in ("f/a", "f/b", "f/b", "f/b", "f/c", "g"):
        await s3.put_object(Bucket=bucket, Key=key, Body=b"x")
    form, rounds = {"folder": ["f/ "], "start": [""]}, []
    while form["folder"]:
        visit = SimpleNamespace(
            api=api,
            parameter={"bucket": bucket, "versions": versions}.get,
            fields=lambda name, form=form: list(form.get(name, ())),
            field=lambda name, form=form: form[name][0],
            number=lambda name: None,
        )
        await (work := deletion._Round(visit)).run()
        form = {"folder": work.folders, "start": [work.start]}
        rounds.append(work.deleted)
    assert rounds == ([2, 2, 1] if versions else [2, 1])
    assert await s3.keys(bucket) == ["g"]
    assert len((await s3.list_object_versions(Bucket=bucket))["Versions"]) == (1 if versions else 6)
