"""A real browser: the chromium on PATH, driven by Playwright. A test module imports the fixtures that it needs.

    from tests.support.browser import browser, page  # noqa: F401

Playwright keeps an event loop running in the thread, so the browser lives for one module, which has no async tests.
It reaches 127.0.0.1 alone. `localhost` and every name that ends in `.localhost` or `.test` lead there.
"""

import shutil

import pytest

PATIENCE_MS = 20_000

_FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP localhost 127.0.0.1, MAP *.localhost 127.0.0.1, MAP *.test 127.0.0.1,"
    " MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=_FLAGS) as launched:
        yield launched


@pytest.fixture
def page(browser):
    """A tab with no cookies and an empty cache."""
    with browser.new_context(ignore_https_errors=True) as context:
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()
