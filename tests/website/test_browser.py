"""The manual's recipe on the real command, and its site in a real browser."""

import re
import struct
import subprocess
import zlib
from pathlib import Path

import pytest

from tests.support.browser import browser, page  # noqa: F401
from tests.support.gateway import ACCESS_KEY, SECRET_KEY, Gateway

MANUAL = Path(__file__).parents[2] / "docs/websites.md"


def png(width):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, 1, 8, 0, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(bytes(width + 1))) + chunk(b"IEND", b"")


FILES = {
    "index.html": b"""<!DOCTYPE html><title>Home</title><link rel="stylesheet" href="style.css">
        <img src="pictures/a b.png"><h1>no script</h1><a href="docs">Docs</a>
        <script type="module" src="app.js"></script>""",
    "style.css": b"h1 { color: rgb(1, 2, 3) }",
    "app.js": b"document.querySelector('h1').textContent = (await (await fetch('data.json')).json()).text",
    "data.json": b'{"text": "from the script"}',
    "pictures/a b.png": png(7),
    "docs/index.html": b'<!DOCTYPE html><title>Docs</title><img src="chart.png">',
    "docs/chart.png": png(9),
    "404.html": b"<!DOCTYPE html><title>Lost</title>",
}


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    for name, data in FILES.items():
        (folder / "public" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "public" / name).write_bytes(data)
    with Gateway(folder, "--website-listen", "127.0.0.1:0", "--workers", 2) as gateway:
        recipe = re.findall(r"```sh\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]
        shell(gateway, recipe)
        gateway.site = re.search(r"Sites: +(\S+)", gateway.message)[1].replace("BUCKET", "blog")
        yield gateway
    assert (gateway.process.returncode, gateway.log) == (0, "")


def shell(gateway, script):
    environment = gateway.client_environment(HOME=gateway.folder)
    done = subprocess.run(["sh", "-ec", script], cwd=gateway.folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_site_with_pictures_a_script_and_a_404_page(gateway, page):  # noqa: F811
    assert page.goto(gateway.site).status == 200
    page.get_by_text("from the script").wait_for()
    assert page.evaluate("getComputedStyle(document.querySelector('h1')).color") == "rgb(1, 2, 3)"
    assert page.evaluate("document.images[0].naturalWidth") == 7

    page.get_by_text("Docs").click()
    page.wait_for_url(f"{gateway.site}docs/")
    assert page.evaluate("document.images[0].naturalWidth") == 9

    assert (page.goto(f"{gateway.site}nowhere/at/all").status, page.title()) == (404, "Lost")


def test_a_sites_script_cannot_read_the_api(gateway, page):  # noqa: F811
    page.goto(gateway.site)
    outcome = "url => fetch(url).then(reply => reply.status, () => 'blocked')"
    assert page.evaluate(outcome, f"{gateway.site}data.json") == 200
    assert page.evaluate(outcome, f"{gateway.url}/blog/data.json") == "blocked"


def test_s3cmd_makes_a_site_whose_error_page_shows_a_key_as_text(gateway, page):  # noqa: F811
    s3cmd = (
        f"s3cmd --config /dev/null --no-ssl --access_key {ACCESS_KEY} --secret_key {SECRET_KEY} "
        f"--host {gateway.address} --host-bucket {gateway.address} --region us-east-1"
    )
    gateway.client().create_bucket(Bucket="plain", ACL="public-read")
    info = shell(gateway, f"{s3cmd} ws-create --ws-index=main.html s3://plain; {s3cmd} ws-info s3://plain")
    assert re.search(r"Index document: +main.html", info)

    key = "<img src=x onerror=document.title=1>"
    assert page.goto(gateway.site.replace("blog", "plain") + key).status == 404
    assert key in page.inner_text("body")
    assert (page.evaluate("document.images.length"), page.title()) == (0, "404 Not Found")

    shell(gateway, f"{s3cmd} ws-delete s3://plain")
    page.reload()
    assert "NoSuchWebsiteConfiguration" in page.inner_text("body")
