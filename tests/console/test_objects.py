"""Objects in a browser."""

import html
import random
import re
from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import expect

from s3gw.console.rendering import link, visible
from tests.console.kit import PICTURE, fetch, keys_in, read
from tests.support.gateway import wait_for

PART = 16 << 20
MARKUP = "<img src=x onerror=alert(1)>\"'&amp;{{7*7}}"
HOSTILE_KEYS = [
    " a b+c%20d%#e?f=g&do=delete ",
    ".././up",
    "//doubled",
    "..",
    "😀/👩\u200d🚀.txt",
    f"{MARKUP}/</script>{MARKUP}",
    "line\nfeed\r\x01/back\\slash\u202etxt.exe",
]


def put_all(s3, bucket, keys):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda key: s3.put_object(Bucket=bucket, Key=key, Body=key.encode()), keys))


def test_folders_paging_search_and_deleting(tab, s3, bucket):
    many = [f"a/b/{number:03}" for number in range(105)]
    put_all(s3, bucket, [*many, "a/b2", "a/c", "top"])
    tab.open("objects", bucket=bucket)
    assert tab.names() == ["a/", "top"]
    tab.follow("a/")
    tab.follow("b/")
    for step, first, count in (("Next", "050", 50), ("Next", "100", 5), ("Previous", "050", 50)):
        tab.follow(step)
        assert (tab.names()[0], len(tab.names())) == (first, count)
    tab.fill({"Search by prefix": "01"})
    with tab.page.expect_navigation():
        tab.page.keyboard.press("Enter")
    assert tab.names() == [f"01{digit}" for digit in range(10)]

    tab.follow("a", "[aria-label=Breadcrumbs]")
    tab.press("New folder")
    tab.fill({"Folder name": "new"})
    tab.submit("Create")
    assert tab.names() == ["b/", "new/", "b2", "c"]
    for name in ("b/", "new/", "c"):
        tab.field(f"Select {name}").check()
    tab.press("Delete")
    expect(tab.page.locator("dialog[open] li")).to_have_text(["b/", "new/", "c"])
    tab.press("Cancel")
    assert len(keys_in(s3, bucket)) == 109
    tab.confirm("Delete")
    tab.sees("Deleted 107 objects.")
    assert keys_in(s3, bucket) == ["a/b2", "top"]


def test_uploading_files_and_folders_by_choosing_and_by_dropping(tab, s3, bucket, tmp_path):
    files = {"album/one.txt": b"1", "album/deep/two #2.png": b"2", "alone.html": b"<p>", "empty": b""}
    for name, data in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
    tab.open("objects", bucket=bucket, prefix="chosen/")
    tab.upload([tmp_path / "alone.html", tmp_path / "empty"])
    expect(tab.page.locator("table .name")).to_have_text(["alone.html", "empty"])
    tab.upload(tmp_path / "album", "Upload folder")
    tab.sees("album/", "table")

    tab.open("objects", bucket=bucket, prefix="dropped/")
    devtools = tab.page.context.new_cdp_session(tab.page)
    dragged = {"items": [], "files": [str(path) for path in tmp_path.iterdir()], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        devtools.send("Input.dispatchDragEvent", {"type": step, "x": 600, "y": 400, "data": dragged})
    expect(tab.page.locator("#uploads h2")).to_have_text("4 uploaded")

    expected = {f"{way}/{name}": data for way in ("chosen", "dropped") for name, data in files.items()}
    assert {key: read(s3, bucket, key) for key in keys_in(s3, bucket)} == expected
    assert s3.head_object(Bucket=bucket, Key="chosen/alone.html")["ContentType"] == "text/html"


def test_a_large_upload_goes_in_parts_survives_a_failure_and_can_be_cancelled(tab, s3, bucket, tmp_path):
    (path := tmp_path / "large.bin").write_bytes(data := random.randbytes(2 * PART + 5))
    tab.open("objects", bucket=bucket)
    held = []
    tab.page.route(re.compile("partNumber=3"), lambda route: held.append(route), times=1)
    tab.upload(path)
    tab.sees("32.0 MiB of 32.0 MiB", "#uploads")
    assert 0.99 < tab.page.get_by_role("progressbar").evaluate("bar => bar.value") < 1
    tab.press("Cancel large.bin")
    expect(tab.page.locator("#uploads h2")).to_have_text("1 cancelled")
    wait_for(lambda: "Uploads" not in s3.list_multipart_uploads(Bucket=bucket), "the parts to be discarded")
    assert keys_in(s3, bucket) == []

    tab.page.route(re.compile("partNumber=3"), lambda route: route.abort(), times=1)
    tab.upload(path)
    tab.follow("large.bin")
    assert tab.fact("ETag").endswith("-3")
    assert tab.download() == data


def test_an_objects_page(tab, gateway, s3, bucket):
    s3.put_object(Bucket=bucket, Key="pic.svg", Body=PICTURE)
    s3.put_object(Bucket=bucket, Key="blob", Body=bytes(range(256)))
    s3.put_object(Bucket=bucket, Key="long", Body=("a" + "é" * 40_000).encode())
    s3.put_object(Bucket=bucket, Key="d/t", Body=b"\nwords", Metadata={"by": MARKUP}, Tagging="old=1&kept=a%2Bb")
    tab.open("object", bucket=bucket, key="pic.svg")
    assert tab.page.locator("#preview img").evaluate("picture => picture.naturalWidth") == 40
    for key, shown in (("blob", "No preview"), ("long", "éé\nThis is only its beginning.")):
        tab.open("object", bucket=bucket, key=key)
        tab.sees(shown, "#preview")

    tab.open("object", bucket=bucket, key="d/t")
    assert tab.page.locator("#preview pre").text_content() == "\nwords"
    assert (tab.fact("by"), tab.fact("kept"), tab.fact("Size")) == (MARKUP, "a+b", "6 B")
    inspected = gateway.command("inspect", f"s3://{bucket}/d/t").stdout
    for name in ("Container ID", "Object ID"):
        assert len(tab.fact(name)) > 40
        assert tab.fact(name) in inspected

    tab.press("Edit tags")
    tab.page.locator("dialog[open] input[value=old]").fill("")
    tab.fill({"Name of tag 3": "new", "Value of tag 3": "é 1"})
    tab.submit("Save tags")
    tags = s3.get_object_tagging(Bucket=bucket, Key="d/t")["TagSet"]
    assert {tag["Key"]: tag["Value"] for tag in tags} == {"kept": "a+b", "new": "é 1"}

    tab.press("Share")
    tab.fill({"Expires after": "8"})
    tab.submit("Create link")
    tab.sees("7 days", "dialog[open] #problem")
    tab.field("Unit").select_option("minutes")
    tab.submit("Create link")
    url = tab.field("Share link").input_value()
    assert ("X-Amz-Expires=480" in url, fetch(url).body) == (True, b"\nwords")
    tab.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab.press("Copy the link")
    tab.sees("Copied.")
    assert tab.page.evaluate("navigator.clipboard.readText()") == url


def test_versions_are_listed_restored_and_deleted(tab, s3, bucket):
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    for key, text in (("k", b"first"), ("k", b"second"), ("k2", b"neighbour")):
        s3.put_object(Bucket=bucket, Key=key, Body=text)
    tab.open("object", bucket=bucket, key="k")
    tab.confirm("Delete")
    assert tab.names() == ["k2"]
    tab.follow("Show versions")
    assert tab.names() == ["k", "k", "k", "k2"]
    tab.follow("k")
    tab.sees("Deleted", "#preview")

    rows = tab.page.locator("#versions li")
    with tab.page.expect_navigation():
        rows.last.get_by_role("link").click()
    assert tab.download() == b"first"
    tab.submit("Restore", rows.last)
    assert (read(s3, bucket, "k"), rows.count()) == (b"first", 4)
    tab.confirm("Delete version", rows.first)
    tab.confirm("Delete version", rows.first)
    assert read(s3, bucket, "k") == b"second"


def test_hostile_keys_are_opened_downloaded_shared_and_deleted(tab, caller, s3, bucket):
    put_all(s3, bucket, HOSTILE_KEYS)
    for key in HOSTILE_KEYS:
        tab.open("objects", bucket=bucket)
        for name in re.findall(r"[^/]*/|[^/]+$", key):
            with tab.page.expect_navigation():
                tab.page.locator("table .name").nth(tab.names().index(visible(name))).click()
        assert tab.page.locator("h1").text_content() == visible(key.rpartition("/")[2])
        assert tab.download() == key.encode()
        shared = caller.post(link("object", bucket=bucket, key=key, do="share"), {"count": 1, "unit": 60})
        if key == "..":
            assert shared.status == 400
        else:
            url = html.unescape(re.search(r'id="share-link" value="(.*?)"', shared.body.decode())[1])
            assert fetch(tab.page.evaluate("url => new URL(url).href", url)).body == key.encode()
    tab.confirm("Delete")
    assert set(keys_in(s3, bucket)) == set(HOSTILE_KEYS[:-1])

    put_all(s3, bucket, ["line\nfeed\r"])
    tab.open("objects", bucket=bucket)
    tab.field("Select all").check()
    tab.confirm("Delete")
    assert keys_in(s3, bucket) == []

    tab.open("objects", bucket=bucket, prefix="../\n+ %/")
    tab.upload([{"name": f"{MARKUP}#?+%.txt", "mimeType": "text/plain", "buffer": b"x"}])
    tab.sees(f"{MARKUP}#?+%.txt", "table")
    assert keys_in(s3, bucket) == [f"../\n+ %/{MARKUP}#?+%.txt"]


def test_stored_pages_and_pictures_never_run_in_the_consoles_origin(tab, caller, s3, bucket):
    script = "<script>localStorage.setItem('ran', '1')</script>"
    stored = {
        "text/html": script,
        "image/svg+xml": f'<svg xmlns="http://www.w3.org/2000/svg">{script}</svg>',
        "text/javascript": "localStorage.setItem('ran', '1')",
    }
    for kind, text in stored.items():
        s3.put_object(Bucket=bucket, Key="k", Body=text.encode(), ContentType=kind, ContentDisposition="inline")
        tab.open("object", bucket=bucket, key="k")
        with tab.page.expect_download():
            tab.page.evaluate("url => { location = url }", f"download?bucket={bucket}&key=k")
        assert tab.page.evaluate("localStorage.getItem('ran')") is None
        headers = caller.get(f"download?bucket={bucket}&key=k").headers
        assert headers["Content-Security-Policy"].startswith("sandbox;")
        assert headers["Content-Type"] == (kind if "svg" in kind else "application/octet-stream")
