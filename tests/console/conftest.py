"""One gateway serves most of these tests, so each makes buckets and users of its own."""

import pytest

from tests.console.kit import OTHER_ROOT, Caller, ConsoleGateway, Tab, unique
from tests.support.browser import PATIENCE_MS, browser  # noqa: F401
from tests.support.webhook import Receiver

CONFIG = """
embedded.fsync = false
log.access = true
website.listen = "127.0.0.1:0"
placements.single = "REP 1"
webhooks = [{{name = "thumbnails", url = "{}"}}]
users = [{{name = "other", access_key = "{}", secret_key = "{}"}}]
"""


@pytest.fixture(scope="package")
def receiver():
    with Receiver() as started:
        yield started


@pytest.fixture(scope="package")
def gateway(tmp_path_factory, receiver):
    with ConsoleGateway(tmp_path_factory.mktemp("console"), config=CONFIG.format(receiver.url, *OTHER_ROOT)) as started:
        yield started
    assert "Traceback" not in started.log


@pytest.fixture(scope="package")
def s3(gateway):
    return gateway.client()


@pytest.fixture(scope="package")
def iam(gateway):
    return gateway.iam()


@pytest.fixture
def bucket(s3):
    s3.create_bucket(Bucket=(name := unique("bucket")))
    return name


@pytest.fixture
def caller(gateway):
    """Signed in as the admin."""
    signed_in = Caller(gateway.console)
    signed_in.sign_in()
    return signed_in


@pytest.fixture(scope="module")
def window(browser):  # noqa: F811
    """The tests of a module share one, since opening it takes as long as many of them."""
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_MS)
        context.new_page()
        yield context


@pytest.fixture
def page(window):
    window.clear_cookies()
    with window.new_page() as opened:
        yield opened


@pytest.fixture
def stranger(page, gateway):
    """A tab that is not signed in."""
    opened = Tab(page, gateway.console)
    yield opened
    assert opened.mishaps == []


@pytest.fixture
def tab(stranger, caller):
    """Signed in as the admin."""
    name, _, value = caller.cookie.partition("=")
    stranger.page.context.add_cookies([{"name": name, "value": value, "url": stranger.url, "httpOnly": True}])
    return stranger
