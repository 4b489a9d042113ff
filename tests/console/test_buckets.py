"""Buckets and their settings in a browser. The API shows what each action has done."""

import json
import re

import pytest
from botocore.exceptions import ClientError
from playwright.sync_api import expect

from tests.console.kit import fetch, keys_in, unique
from tests.support.gateway import wait_for


def is_open(gateway, bucket):
    return fetch(f"{gateway.url}/{bucket}/k").status == 200


def test_a_bucket_from_its_creation_to_its_deletion(tab, s3, bucket):
    name = unique("made")
    tab.open("buckets")
    tab.press("Create bucket")
    for wrong, reason in (("Not Valid", "3 to 63 lower-case"), (bucket, "already have")):
        tab.fill({"Bucket name": wrong})
        tab.submit("Create")
        tab.sees(reason, "dialog[open] #problem")
        expect(tab.field("Bucket name")).to_have_value(wrong)
    tab.fill({"Bucket name": name})
    tab.field("Placement").select_option("single")
    tab.choose("Versioning")
    tab.submit("Create")
    tab.sees("This bucket is empty")
    tab.open("buckets", search=name)
    expect(tab.page.locator("tbody td")).to_contain_text([name, "Private", "Enabled", "single"])

    for _ in range(2):
        s3.put_object(Bucket=name, Key="a/b", Body=b"x")
    s3.delete_object(Bucket=name, Key="a/b")
    tab.open("settings", bucket=name)
    tab.confirm("Delete bucket")
    tab.sees("not empty", "#removal")
    tab.press("Empty bucket")
    tab.fill({"Type the bucket's name to confirm": name})
    tab.submit("Delete everything")
    tab.sees("Deleted 3 versions.")
    tab.follow("Settings")
    tab.confirm("Delete bucket")
    assert name not in [each["Name"] for each in s3.list_buckets()["Buckets"]]


def test_emptying_needs_the_buckets_name(caller, s3, bucket):
    s3.put_object(Bucket=bucket, Key="k", Body=b"x")
    assert caller.post(f"delete?do=delete&bucket={bucket}", {"folder": "", "confirm": "another"}).status == 400
    assert keys_in(s3, bucket) == ["k"]


def test_public_access_keeps_the_rest_of_the_policy(tab, gateway, s3, bucket):
    s3.put_object(Bucket=bucket, Key="k", Body=b"x")
    own = {"Effect": "Deny", "Principal": "*", "Action": "s3:DeleteObject", "Resource": f"arn:aws:s3:::{bucket}/*"}
    s3.put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": own}))
    tab.open("settings", bucket=bucket)
    s3.put_bucket_acl(Bucket=bucket, ACL="public-read")
    for level in ("Blocked", "Public", "Blocked", "Private"):
        tab.choose(level)
        tab.submit("Save access")
        assert is_open(gateway, bucket) == (level == "Public")
        expect(tab.page.locator("h1 .badge")).to_have_count(int(level == "Public"))
        expect(tab.page.get_by_role("radio", checked=True)).to_have_value(level.lower())
    assert json.loads(s3.get_bucket_policy(Bucket=bucket)["Policy"])["Statement"] == [own]
    assert fetch(f"{gateway.url}/{bucket}").status == 403

    s3.put_bucket_acl(Bucket=bucket, ACL="public-read")
    for page in ("buckets", "objects"):
        tab.open(page, bucket=bucket, search=bucket)
        tab.sees("Public", ".badge")


def test_a_policys_errors_show_in_place(tab, s3, bucket):
    statement = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": f"arn:aws:s3:::{bucket}/*"}
    good = json.dumps({"Statement": [statement]}, indent=4)
    tab.open("settings", bucket=bucket)
    for text, error in (
        ('{\n"Statement": [,]}', "Line 2, column 15"),
        (good.replace("GetObject", "<b>Fly</textarea>"), "invalid action: s3:<b>Fly</textarea>"),
    ):
        tab.fill({"Bucket policy": text})
        tab.submit("Save policy")
        tab.sees(error, "#policy #problem")
        expect(tab.page.locator("#problem")).to_be_in_viewport()
        expect(tab.field("Bucket policy")).to_have_value(text)
    tab.fill({"Bucket policy": good})
    tab.submit("Save policy")
    assert s3.get_bucket_policy(Bucket=bucket)["Policy"] == good
    tab.fill({"Bucket policy": ""})
    tab.submit("Save policy")
    with pytest.raises(ClientError, match="NoSuchBucketPolicy"):
        s3.get_bucket_policy(Bucket=bucket)


def test_versioning_and_lock(tab, s3, bucket):
    tab.open("settings", bucket=bucket)
    tab.submit("Enable versioning")
    tab.confirm("Enable object lock")
    tab.field("Default retention").select_option("GOVERNANCE")
    tab.fill({"Period": "3"})
    tab.submit("Save retention")
    rule = s3.get_object_lock_configuration(Bucket=bucket)["ObjectLockConfiguration"]["Rule"]
    assert rule == {"DefaultRetention": {"Mode": "GOVERNANCE", "Days": 3}}
    tab.submit("Suspend versioning")
    tab.sees("Object Lock configuration is present", "#versioning")

    s3.put_object(Bucket=bucket, Key="held", Body=b"x")
    tab.open("objects", bucket=bucket, versions=1)
    tab.field("Select held").check()
    tab.confirm("Delete")
    tab.sees("1 version could not be deleted")
    assert keys_in(s3, bucket) == ["held"]


def test_cors_rules(tab, s3, bucket):
    tab.open("settings", bucket=bucket)
    tab.press("Add rule", "#cors")
    tab.fill({"Origins": "https://*.*.example"})
    tab.submit("Add")
    tab.sees("more than one wildcard", "dialog[open]")
    tab.fill({"Origins": "https://a.example, https://b.example"})
    tab.choose("PUT")
    tab.submit("Add")
    (rule,) = s3.get_bucket_cors(Bucket=bucket)["CORSRules"]
    assert rule["AllowedOrigins"] == ["https://a.example", "https://b.example"]
    assert rule["AllowedMethods"] == ["GET", "HEAD", "PUT"]
    tab.submit("Remove", "#cors")
    with pytest.raises(ClientError, match="NoSuchCORSConfiguration"):
        s3.get_bucket_cors(Bucket=bucket)


def test_a_form_keeps_the_lifecycle_rules_that_only_json_can_say(tab, s3, bucket):
    tag = {"Key": "kind", "Value": "<tmp>"}
    rules = [
        {"ID": "a", "Status": "Enabled", "Filter": {"Tag": tag}, "Expiration": {"Days": 1}},
        {"ID": "b", "Status": "Disabled", "Filter": {"And": {"Prefix": "7", "Tags": [tag]}}, "Expiration": {"Days": 2}},
        {"ID": "c", "Status": "Enabled", "Filter": {}, "Expiration": {"ExpiredObjectDeleteMarker": True}},
    ]
    tab.open("settings", bucket=bucket)
    tab.page.locator("#lifecycle summary").click()
    tab.page.locator("#lifecycle textarea").fill(json.dumps({"Rules": rules}))
    tab.submit("Save JSON", "#lifecycle")
    assert json.loads(tab.page.locator("#lifecycle textarea").input_value()) == {"Rules": rules}
    tab.press("Add rule", "#lifecycle")
    tab.fill({"Rule name": "logs", "Prefix": "logs/", "Days until objects expire": "30"})
    tab.submit("Add")
    tab.sees("Under logs/. Objects expire after 30 days.", "#lifecycle")
    tab.submit("Remove", tab.page.locator("#lifecycle li").first)
    added = {"ID": "logs", "Status": "Enabled", "Filter": {"Prefix": "logs/"}, "Expiration": {"Days": 30}}
    assert s3.get_bucket_lifecycle_configuration(Bucket=bucket)["Rules"] == [*rules[1:], added]


def test_a_website(tab, s3, bucket):
    routing = [{"Condition": {"HttpErrorCodeReturnedEquals": "404"}, "Redirect": {"ReplaceKeyWith": "lost"}}]
    site = {"IndexDocument": {"Suffix": "old.html"}, "RoutingRules": routing}
    s3.put_bucket_website(Bucket=bucket, WebsiteConfiguration=site)
    s3.put_object(Bucket=bucket, Key="index.html", Body=b"welcome")
    tab.open("settings", bucket=bucket)
    tab.fill({"Index document": "index.html"})
    tab.submit("Save website")
    assert s3.get_bucket_website(Bucket=bucket)["RoutingRules"] == routing
    tab.sees("make the bucket public", "#website")
    tab.choose("Public")
    tab.submit("Save access")
    host = tab.page.locator("#website .alert a").get_attribute("href").split("/")[2]
    assert fetch(re.sub(r".*:", "http://127.0.0.1:", host) + "/", headers={"Host": host}).body == b"welcome"
    tab.submit("Disable website")
    with pytest.raises(ClientError, match="NoSuchWebsiteConfiguration"):
        s3.get_bucket_website(Bucket=bucket)


def test_the_consoles_own_actions_send_events(tab, s3, bucket, receiver):
    tab.open("settings", bucket=bucket)
    tab.press("Add rule", "#events")
    tab.choose("Deleted")
    tab.fill({"Suffix": ".jpg"})
    tab.submit("Add")
    tab.sees("suffix .jpg", "#events")
    tab.follow("Objects")
    tab.upload([{"name": name, "mimeType": "image/jpeg", "buffer": b"x"} for name in ("a.jpg", "b.txt")])
    tab.field("Select all").check()
    tab.confirm("Delete")
    wait_for(lambda: len(receiver.records) >= 2, "two events")
    told = {
        (each["eventName"], each["s3"]["object"]["key"], each["userIdentity"]["principalId"])
        for each in receiver.records
    }
    assert told == {("ObjectCreated:Put", "a.jpg", "admin"), ("ObjectRemoved:Delete", "a.jpg", "admin")}
    tab.follow("Settings")
    tab.submit("Remove", "#events")
    assert "QueueConfigurations" not in s3.get_bucket_notification_configuration(Bucket=bucket)
