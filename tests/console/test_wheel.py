"""The console works from the installed wheel, away from the checkout."""

import subprocess
import sys
from pathlib import Path

from tests.console.kit import ConsoleGateway, Tab
from tests.support.gateway import clean_environment

ROOT = Path(__file__).parents[2]


def python(*arguments, **options):
    return subprocess.check_output([sys.executable, *map(str, arguments)], text=True, **options)


def test_the_wheel_has_the_whole_console(page, tmp_path):
    installed = tmp_path / "installed"
    python("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    offline = ("--no-deps", "--no-index", "--no-compile", "--disable-pip-version-check")
    python("-m", "pip", "install", *offline, "--target", installed, *tmp_path.glob("*.whl"))
    for folder in ("s3gw/console/templates", "s3gw/console/static"):
        assert {file.name for file in (installed / folder).iterdir()} == {
            file.name for file in (ROOT / folder).iterdir()
        }
    environment = clean_environment(PYTHONPATH=installed)
    assert str(installed) in python("-c", "import s3gw; print(s3gw.__file__)", cwd=tmp_path, env=environment)

    with ConsoleGateway(tmp_path / "gateway", env={"PYTHONPATH": installed}) as gateway:
        tab = Tab(page, gateway.console).sign_in()
        tab.sees("No buckets yet")
        tab.press("Create bucket")
        tab.fill({"Bucket name": "first"})
        tab.submit("Create")
        tab.upload([{"name": "hello.txt", "mimeType": "text/plain", "buffer": b"Hello"}])
        tab.follow("hello.txt")
        assert (tab.download(), tab.mishaps) == (b"Hello", [])
