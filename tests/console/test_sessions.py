"""Signing in, the session, and what keeps other sites out."""

import base64
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from s3gw.console.door import PAGES
from s3gw.console.guards import SIGN_IN_BURST
from tests.console.kit import Caller, ConsoleGateway, Tab, fetch, keys_in, new_user
from tests.support.gateway import ACCESS_KEY, SECRET_KEY, Gateway, wait_for


def test_signing_in_leads_to_the_page_that_was_wanted_and_keeps_no_secret(stranger, bucket):
    tab = stranger
    tab.open("objects", bucket=bucket, prefix="a b+%/")
    tab.sign_in(secret_key="wrong")
    tab.sees("The access key or the secret key is wrong.")
    tab.sign_in()
    tab.sees("a b+%", "[aria-label=Breadcrumbs]")

    (cookie,) = tab.page.context.cookies()
    assert (cookie["httpOnly"], cookie["sameSite"]) == (True, "Lax")
    assert cookie["expires"] == pytest.approx(time.time() + 12 * 3600, abs=120)
    assert ACCESS_KEY.encode() not in base64.urlsafe_b64decode(cookie["value"] + "==")
    tab.follow("Connect")
    assert SECRET_KEY not in tab.page.content()
    assert tab.page.evaluate("localStorage.length + sessionStorage.length") == 0
    tab.submit("Sign out")
    assert tab.page.context.cookies() == []


def test_signing_in_over_plain_http_from_elsewhere_is_warned_of(page, gateway):
    for host, is_warned in (("127.0.0.1", False), ("console.test", True)):
        page.goto(gateway.console.replace("127.0.0.1", host))
        assert page.get_by_text("not encrypted").is_visible() == is_warned


def test_every_page_and_action_needs_a_session(gateway, caller):
    forged = caller.cookie[:-10] + "A" * 10
    for cookie in (None, forged, f"{caller.cookie}; {caller.cookie}", caller.cookie.partition("=")[0] + "=é"):
        stranger = Caller(gateway.console, cookie)
        for name in PAGES.keys() - {"sign-in"}:
            for response in (stranger.get(name), *(stranger.post(f"{name}?do={do}") for do in PAGES[name].actions)):
                assert response.status == 403 or response.headers["Location"].startswith("sign-in")


def test_a_change_needs_a_post_from_the_consoles_own_origin(gateway, caller, s3, bucket):
    s3.put_object(Bucket=bucket, Key="k", Body=b"x")
    target = f"delete?do=delete&bucket={bucket}"
    for origin in (None, "null", gateway.url, "http://example.test", caller.url.replace("http", "ftp")[:-1]):
        assert caller.post(target, {"object": "k "}, Origin=origin).status == 403
        assert caller.post(f"upload?do=put&bucket={bucket}&key=new", b"x", Origin=origin).status == 403
        assert caller.post("sign-in?do=sign-out", Origin=origin).status == 403
    assert caller.get(f"{target}&object=k").status == 303
    assert caller.get(target, "DELETE").status == caller.get(f"upload?do=put&bucket={bucket}&key=new").status == 405
    assert keys_in(s3, bucket) == ["k"]


def test_every_reply_forbids_inline_script_and_framing(caller):
    for target in ("sign-in", "buckets", "absent", "console.js", "upload", "%ff"):
        policy = caller.get(target).headers["Content-Security-Policy"]
        assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy.split("; "))


@pytest.mark.parametrize("wanted", ["//example.test", "https://example.test", "%5Cexample.test", "a%0D%0AX:1"])
def test_signing_in_leads_to_no_other_site(gateway, wanted):
    assert Caller(gateway.console).sign_in(target=f"sign-in?do=sign-in&next={wanted}").headers["Location"] == "buckets"


def test_bad_input_gets_an_error_and_never_a_plainer_operation(caller, s3, bucket):
    for target in ("objects", "object?bucket={}", "objects?bucket={}&page=!", "download?bucket={}/k&key=k", "user"):
        assert caller.get(target.format(bucket)).status in (400, 404), target
    for target, form in (
        ("delete?do=delete", {"object": " "}),
        ("upload?do=put", b""),
        ("upload?do=abort&key=k", b""),
        ("object?do=delete-version&key=k", {}),
        ("settings?do=cors-json", {"json": '{"<a>": 1}'}),
        ("settings?do=cors-json", {"json": "[" * 100_000}),
        ("settings?do=lifecycle-add", {"current": "soon"}),
        ("settings?do=policy", {"policy": "x" * (2 << 20)}),
    ):
        assert caller.post(f"{target}&bucket={bucket}", form).status in (400, 404), target
    s3.head_bucket(Bucket=bucket)


def test_a_session_ends_with_its_key(gateway, iam):
    (name, *key), caller = new_user(iam), Caller(gateway.console)
    caller.sign_in(*key)
    for status in ("Inactive", "Active"):
        iam.update_access_key(UserName=name, AccessKeyId=key[0], Status=status)
        assert caller.is_signed_in == (status == "Active")
    iam.delete_access_key(UserName=name, AccessKeyId=key[0])
    assert not caller.is_signed_in


def test_another_gateway_of_the_wallet_takes_the_session_until_the_secret_changes(gateway, caller, tmp_path):
    user = f'name = "admin", access_key = "{ACCESS_KEY}", secret_key = "{SECRET_KEY}"'
    config = f"console.session_lifetime = 2\nusers = [{{{user}}}]"
    with ConsoleGateway(
        tmp_path, "--wallet", gateway.wallet, "--workers", 2, config=config, user=False, tls=True
    ) as second:
        brief, moved = Caller(second.console), Caller(second.console, caller.cookie)
        assert moved.is_signed_in
        assert brief.sign_in().headers["Set-Cookie"].endswith("; Secure")
        assert Caller(gateway.console, brief.cookie).is_signed_in
        wait_for(lambda: not brief.is_signed_in, "the session to expire")
        second.config_file.write_text(config.replace(SECRET_KEY, "another-secret-key"))
        second.reload()
        wait_for(lambda: not moved.is_signed_in, "the session to end")


def test_guessing_is_slowed_down_and_another_wallets_session_is_refused(caller, tmp_path):
    with ConsoleGateway(tmp_path) as gateway:
        guesser = Caller(gateway.console, caller.cookie)
        assert not guesser.is_signed_in
        assert [guesser.sign_in().status for _ in range(SIGN_IN_BURST + 1)] == [303] * (SIGN_IN_BURST + 1)
        assert [guesser.sign_in(secret_key="guess").status for _ in range(SIGN_IN_BURST)] == [403] * SIGN_IN_BURST
        refusal = guesser.sign_in()
    assert (refusal.status, guesser.cookie) == (429, "")
    assert int(refusal.headers["Retry-After"]) > 0
    assert "guess" not in gateway.log


def test_it_is_off_unless_asked_for(tmp_path):
    with Gateway(tmp_path) as gateway:
        assert "Console" not in gateway.message


@contextmanager
def proxy(upstream):
    """Strips a sub-path and rewrites Host, as nginx does unless it is told otherwise."""

    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            assert self.path.startswith("/tools/s3/")
            headers = {name: value for name, value in self.headers.items() if name != "Host"}
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            response = fetch(upstream + self.path.removeprefix("/tools/s3/"), self.command, body, headers)
            self.send_response_only(response.status)
            for name, value in response.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(response.body)

        do_GET = do_POST = relay

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/tools/s3/"
        server.shutdown()


def test_behind_a_proxy_and_under_a_sub_path(page, gateway, bucket):
    with proxy(gateway.console) as url:
        tab = Tab(page, url)
        tab.open()
        tab.sign_in().open("objects", bucket=bucket)
        tab.upload([{"name": "file", "mimeType": "text/plain", "buffer": b"x"}])
        tab.follow("file")
        assert tab.download() == b"x"
        tab.confirm("Delete")
        tab.sees("Deleted 1 object.")
    assert [cookie["path"] for cookie in page.context.cookies()] == ["/tools/s3"]
    assert tab.mishaps == []
