"""Every page is accessible in light and dark, fits a phone, and works by keyboard alone."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.console.kit import PICTURE, keys_in, new_user, unique
from tests.support.gateway import ACCESS_KEY, SECRET_KEY

LONG_NAME = "a-name-with-no-place-to-break-" + "x" * 120


@pytest.mark.parametrize(("scheme", "width"), [("light", 1280), ("dark", 360)])
def test_no_page_has_a_serious_finding_or_is_wider_than_the_screen(tab, s3, iam, bucket, scheme, width):
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    s3.put_bucket_acl(Bucket=bucket, ACL="public-read")
    for key in ("p.svg", "p.svg", f"{LONG_NAME}/a", LONG_NAME):
        s3.put_object(Bucket=bucket, Key=key, Body=PICTURE, Metadata={"note": LONG_NAME}, Tagging="a=b")
    user = new_user(iam, {"Action": "s3:*", "Resource": "*"})[0]
    iam.create_group(GroupName=user)
    tab.page.emulate_media(color_scheme=scheme)
    tab.page.set_viewport_size({"width": width, "height": 800})
    axe, options = Axe(), {"resultTypes": ["violations"]}
    if scheme == "dark":
        options["runOnly"] = ["color-contrast", "link-in-text-block", "scrollable-region-focusable", "target-size"]

    def check():
        found = axe.run(tab.page, options=options).response["violations"]
        serious = [each for each in found if each["impact"] in ("serious", "critical")]
        assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == [], tab.page.url
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= width, tab.page.url

    for name, parameters, button in (
        ("sign-in", {}, None),
        ("buckets", {"search": bucket}, "Create bucket"),
        ("settings", {"bucket": bucket}, None),
        ("object", {"bucket": bucket, "key": "p.svg"}, "Delete"),
        ("object", {"bucket": bucket, "key": f"{LONG_NAME}/a"}, None),
        ("objects", {"bucket": "absent"}, None),
        ("users", {}, "Create user"),
        ("user", {"name": user}, None),
        ("group", {"name": user}, None),
        ("policies", {}, None),
        ("policy", {"arn": "arn:aws:iam::aws:policy/AmazonS3FullAccess"}, None),
        ("connect", {}, None),
        ("status", {}, None),
        ("objects", {"bucket": bucket, "versions": 1}, None),
    ):
        tab.open(name, **parameters)
        check()
        if button:
            tab.press(button)
            check()
    tab.upload([{"name": LONG_NAME, "mimeType": "text/plain", "buffer": b"x"}])
    tab.sees("1 uploaded")
    tab.field("Select all").check()
    check()


def test_light_and_dark_follow_the_system_until_one_is_chosen(tab):
    def is_dark():
        return tab.page.evaluate("parseInt(getComputedStyle(document.body).backgroundColor.slice(4))") < 128

    tab.open("connect")
    assert not is_dark()
    tab.page.emulate_media(color_scheme="dark")
    assert is_dark()
    tab.press("Switch between light and dark")
    tab.page.reload()
    assert not is_dark()
    tab.press("Switch between light and dark")
    assert is_dark()


def test_by_keyboard_alone(stranger, s3):
    page, name = stranger.page, unique("typed")

    def reach(element):
        element.wait_for(state="attached")
        for _ in range(40):
            if element.evaluate("element => element === document.activeElement"):
                return
            page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not lead to {element}")

    def enter():
        with page.expect_navigation():
            page.keyboard.press("Enter")

    stranger.open()
    for label, text in (("Access key", ACCESS_KEY), ("Secret key", SECRET_KEY)):
        reach(page.get_by_label(label))
        page.keyboard.insert_text(text)
    enter()
    reach(page.get_by_role("button", name="Create bucket"))
    page.keyboard.press("Enter")
    page.keyboard.insert_text(name)
    enter()
    with page.expect_file_chooser() as chooser:
        reach(page.get_by_label("Upload files"))
        page.keyboard.press("Space")
    chooser.value.set_files([{"name": "file", "mimeType": "text/plain", "buffer": b"x"}])
    reach(page.get_by_label("Select file"))
    page.keyboard.press("Space")
    reach(page.get_by_role("button", name="Delete"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Cancel", exact=True)).to_be_focused()
    assert keys_in(s3, name) == ["file"]
    page.keyboard.press("Tab")
    enter()
    assert keys_in(s3, name) == []
