"""What the website listener answers."""

import asyncio
import json
import socket
import time
from urllib.parse import quote, urljoin, urlsplit

import pytest
from lxml import html

from benchmarks.relay import open_relay
from s3gw.api.errors import S3Error
from s3gw.api.options import ApiOptions
from s3gw.store import Details, Unavailable
from s3gw.website.hosts import bucket_of, site_url
from s3gw.website.server import serve_websites
from tests.support.api import LocalGateway, open_gateway
from tests.support.store import PIECE, Client

pytestmark = pytest.mark.backends("embedded", if_named=("grpc", "frostfs", "neofs", "neofs4"))

PAGES = {
    "index.html": b"home",
    "404.html": b"not here",
    "docs/index.html": b"docs",
    "docs/é 1+.html": b"0123456789",
    "bare/page.html": b"no index beside it",
}


class Site:
    def __init__(self, gateway, bucket, port):
        self.bucket, self.s3 = bucket, gateway.client()
        self.host = f"{bucket}.localhost:{port}"
        self._visitor = LocalGateway(None, None, port, None)

    def visit(self, path, headers=None, method="GET", user=None):
        return self._visitor.request(method, path, headers={"Host": self.host} | (headers or {}), user=user)

    async def get(self, path, headers=None):
        """The status, with the redirect or the body."""
        response = await self.visit(path, headers)
        return response.status, response.headers.get("Location", response.body)

    async def configure(self, **website):
        website = (
            website if "RedirectAllRequestsTo" in website else {"IndexDocument": {"Suffix": "index.html"}} | website
        )
        await self.s3.put_bucket_website(Bucket=self.bucket, WebsiteConfiguration=website)

    async def allow(self, *actions, more=()):
        statement = {"Effect": "Allow", "Principal": "*", "Action": actions, "Resource": "*"}
        await self.s3.put_bucket_policy(Bucket=self.bucket, Policy=json.dumps({"Statement": [statement, *more]}))

    def put(self, key, body=b"", **arguments):
        return self.s3.put_object(Bucket=self.bucket, Key=key, Body=body, **arguments)


@pytest.fixture
async def web(gateway, bucket):
    sock = socket.create_server(("127.0.0.1", 0))
    async with serve_websites(gateway.store, ApiOptions(domains=("localhost",)), ("sites.test",), sock):
        site = Site(gateway, bucket, sock.getsockname()[1])
        for key, body in PAGES.items():
            await Client(gateway.store, bucket).put(key, body, Details({"content-type": "text/html"}))
        await site.configure(ErrorDocument={"Key": "404.html"})
        await site.allow("s3:GetObject", "s3:ListBucket")
        yield site


def facts_of(response):
    assert response.headers["Content-Type"] == "text/html; charset=utf-8"
    return dict(item.text.split(": ", 1) for item in html.fromstring(response.body.decode()).iter("li"))


async def test_indexes_folders_and_the_error_document(web):
    expected = {
        "/": (200, b"home"),
        "/index.html": (200, b"home"),
        "/docs/": (200, b"docs"),
        "/docs": (302, "/docs/"),
        "/docs?a=1&a=2": (302, "/docs/?a=1&a=2"),
        "/docs/%C3%A9%201+.html?versionId=x&acl&response-content-type=a&%ff": (200, b"0123456789"),
        "/?list-type=2": (200, b"home"),
        "/bare": (404, b"not here"),
        "/bare/": (404, b"not here"),
        "/" + "k" * 1020: (404, b"not here"),
        "/" + "k" * 1020 + "/": (404, b"not here"),
    }
    for _ in range(2):
        assert {path: await web.get(path) for path in expected} == expected
    head = await web.visit("/absent", method="HEAD")
    assert (head.status, head.headers["Content-Length"], head.headers["x-amz-error-code"]) == (404, "8", "NoSuchKey")
    await web.put("docs", b"a page after all")
    assert await web.get("/docs") == (200, b"a page after all")


async def test_ranges_conditions_and_stored_headers(web):
    body = bytes(range(256)) * (PIECE // 100)
    stored = {"CacheControl": "max-age=60", "ContentEncoding": "br", "ContentType": "text/css"}
    etag = (await web.put("a.css", body, **stored))["ETag"]
    whole = await web.visit("/a.css")
    assert whole.body == body
    assert [whole.headers[name] for name in ("Cache-Control", "Content-Encoding", "Content-Type")] == [*stored.values()]
    assert await web.get("/a.css", {"Range": "bytes=1-2"}) == (206, b"\1\2")
    for condition in ({"If-None-Match": etag}, {"If-Modified-Since": whole.headers["Last-Modified"]}):
        response = await web.visit("/a.css", condition)
        assert (response.status, response.headers["Cache-Control"]) == (304, "max-age=60")
    assert facts_of(await web.visit("/a.css", {"If-Match": '"other"'}))["Code"] == "PreconditionFailed"
    assert (await web.visit("/", {"Range": "bytes=9-"})).status == 416
    # They are the page's, and do not cut the error document.
    assert await web.get("/absent", {"Range": "bytes=0-1", "If-None-Match": "*"}) == (404, b"not here")


async def test_a_large_error_document_is_streamed_or_let_go(web):
    await web.put("404.html", large := bytes(3 * PIECE))
    for _ in range(2):
        assert await web.get("/absent") == (404, large)
        assert await web.get("/docs") == (302, "/docs/")


async def test_cors(web):
    rule = {"AllowedOrigins": ["https://app.test"], "AllowedMethods": ["GET"]}
    await web.s3.put_bucket_cors(Bucket=web.bucket, CORSConfiguration={"CORSRules": [rule]})
    origin = {"Origin": "https://app.test"}
    for method, path, status in (("GET", "/", 200), ("GET", "/absent", 404), ("OPTIONS", "/", 200)):
        response = await web.visit(path, origin | {"Access-Control-Request-Method": "GET"}, method)
        assert (response.status, response.headers["Access-Control-Allow-Origin"]) == (status, "https://app.test")
    assert "Access-Control-Allow-Origin" not in (await web.visit("/", {"Origin": "https://other.test"})).headers


async def test_only_get_and_head_are_allowed_whoever_signs(web):
    await web.allow("s3:*")
    for method in ("PUT", "POST", "DELETE", "PATCH", "OPTIONS"):
        response = await web.visit("/index.html", method=method, user="main")
        assert (response.status, response.headers["Allow"]) == (405, "GET, HEAD")
    assert await web.get("/") == (200, b"home")


async def test_a_visitor_gets_what_an_anonymous_get_gets(gateway, web):
    await web.put("secret.html", b"secret")
    await web.put("shared.html", b"shared", ACL="public-read")
    await web.configure()
    only_linked = {"Effect": "Deny", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::*/secret*"}
    only_linked["Condition"] = {"StringNotLike": {"aws:Referer": "http://friend.test/*"}}
    block = {"Bucket": web.bucket, "PublicAccessBlockConfiguration": {"RestrictPublicBuckets": True}}
    seen = set()
    for change in (
        web.allow("s3:GetObject", "s3:ListBucket", more=[only_linked]),
        web.allow("s3:GetObject"),
        web.s3.put_public_access_block(**block),
        web.s3.delete_bucket_policy(Bucket=web.bucket),
    ):
        await change
        for key in ("index.html", "secret.html", "shared.html", "absent"):
            for headers in ({}, {"Referer": "http://friend.test/"}):
                by_api = await gateway.request("GET", f"/{web.bucket}/{key}", headers=headers, user=None)
                for user in (None, "main"):
                    response = await web.visit(f"/{key}", headers, user=user)
                    assert response.status == by_api.status
                    assert (response.body == by_api.body) == (by_api.status == 200)
                seen.add(by_api.status)
    assert seen == {200, 403, 404}


async def test_nothing_private_shows_through_a_redirect_or_the_error_document(web):
    await web.put("moved", WebsiteRedirectLocation="/secret-place")
    await web.s3.delete_bucket_policy(Bucket=web.bucket)
    for path in ("/", "/docs", "/moved", "/absent"):
        response = await web.visit(path)
        assert (response.status, facts_of(response)["Code"]) == (403, "AccessDenied")
        assert "secret-place" not in repr(response)
    await web.put("404.html", b"not here", ACL="public-read")
    assert await web.get("/docs") == (403, b"not here")


async def test_an_object_redirects(gateway, web):
    for location, expected in (
        ("/docs/é 1", "/docs/%C3%A9%201"),
        ("https://a.test/?b=%20#c", "https://a.test/?b=%20#c"),
    ):
        await Client(gateway.store, web.bucket).put(
            "old/index.html", bytes(2 * PIECE), Details({"x-amz-website-redirect-location": location})
        )
        assert await web.get("/old/") == await web.get("/old/", {"If-None-Match": "*"}) == (301, expected)
    # Earlier releases stored any text.
    await Client(gateway.store, web.bucket).put("odd", b"page", Details({"x-amz-website-redirect-location": "data:,"}))
    assert await web.get("/odd") == (200, b"page")


async def test_everything_is_redirected(web):
    await web.s3.delete_bucket_policy(Bucket=web.bucket)
    await web.configure(RedirectAllRequestsTo={"HostName": "example.test"})
    assert await web.get("/") == (301, "http://example.test/")
    await web.configure(RedirectAllRequestsTo={"HostName": "example.test", "Protocol": "https"})
    assert await web.get("/a%20b/%3F?c=d") == (301, "https://example.test/a%20b/%3F?c=d")


async def test_the_first_routing_rule_that_applies_redirects(web):
    def rule(prefix, code=None, **redirect):
        condition = {"KeyPrefixEquals": prefix} | ({"HttpErrorCodeReturnedEquals": code} if code else {})
        return {"Condition": condition, "Redirect": redirect}

    await web.configure(
        RoutingRules=[
            rule("old/gone", ReplaceKeyWith="gone.html?why=age", HttpRedirectCode="308"),
            rule("old/", ReplaceKeyPrefixWith="docs/"),
            rule("bare/", Protocol="https"),
            rule("docs/", "403", HostName="never.test"),
            rule("docs/", "404", HostName="archive.test", HttpRedirectCode="302"),
            rule("", "404", ReplaceKeyPrefixWith="#!/"),
        ]
    )
    expected = {
        "/old/gone/a?b": (308, f"http://{web.host}/gone.html?why=age"),
        "/old/a%23?b": (301, f"http://{web.host}/docs/a%23?b"),
        "/bare/page.html": (301, f"https://{web.host}/bare/page.html"),
        "/docs/": (200, b"docs"),
        "/docs": (302, "/docs/"),
        "/docs/absent": (302, "http://archive.test/docs/absent"),
        "/app/route": (301, f"http://{web.host}/#!/app/route"),
    }
    assert {path: await web.get(path) for path in expected} == expected


async def test_no_path_leads_a_redirect_to_another_host(web):
    keys = [
        "/other.test",
        "//other.test",
        "\\other.test",
        "\t/other.test",
        "@other.test",
        "http://other.test",
        "a\r\nX: y",
    ]
    for key in keys:
        await web.put(f"{key}/index.html", key.encode())
        status, location = await web.get("/" + quote(key))
        assert status == 302
        assert location[0] == "/" and location[1] not in "/\\" and location.isprintable()
        assert await web.get(location) == (200, key.encode())
    for website in (
        {"RoutingRules": [{"Condition": {"KeyPrefixEquals": "a"}, "Redirect": {"ReplaceKeyPrefixWith": ""}}]},
        {"RedirectAllRequestsTo": {"HostName": web.host}},
    ):
        await web.configure(**website)
        for key in (*keys, ".other.test", ":1@other.test"):
            status, location = await web.get("/a" + quote(key))
            assert (status, urlsplit(urljoin(f"http://{web.host}/", location)).netloc) == (301, web.host)


async def test_a_key_is_only_text_in_an_error_page(web):
    await web.configure(ErrorDocument={"Key": "absent too"})
    key = '<script>alert("é")</script>&lt;'
    response = await web.visit("/" + quote(key))
    assert (response.status, facts_of(response)["Key"]) == (404, key)
    assert b"<script" not in response.body
    assert facts_of(await web.visit("/%ff"))["Code"] == "InvalidURI"


async def test_the_host_picks_the_bucket(gateway, web):
    whole = f"www.{web.bucket}.test"
    await web.s3.create_bucket(Bucket=whole)
    assert await web.get("/", {"Host": f"{web.bucket.upper()}.Sites.Test."}) == (200, b"home")
    for host, status, code in (
        (f"{whole}:80", 404, "NoSuchWebsiteConfiguration"),
        ("absent.localhost", 404, "NoSuchBucket"),
        ("127.0.0.1", 404, "NoSuchBucket"),
        ("[::1]:80", 404, "NoSuchBucket"),
        (f"{web.bucket}.localhost:1@other.test", 400, "BadRequest"),
        (f"{web.bucket}/docs", 400, "BadRequest"),
    ):
        response = await web.visit(f"/{web.bucket}/index.html", {"Host": host})
        assert (response.status, facts_of(response)["Code"]) == (status, code), host


def test_hosts_and_addresses():
    domains = ("example.test", "sites.example.test")
    assert bucket_of("a.b.sites.example.test", domains) == "a.b"
    for host in ("localhost:80", *domains):
        with pytest.raises(S3Error, match="names no bucket"):
            bucket_of(host, domains)
    assert site_url("blog", (), 8080, tls=False) == "http://blog.localhost:8080/"
    assert site_url("blog", domains, 443, tls=True) == "https://blog.example.test/"


async def test_a_page_takes_one_search_in_a_row(web, backend):
    search, in_flight, rounds, keys = backend.search, 0, 0, []

    async def counted(container, query):
        nonlocal in_flight, rounds
        if query.columns[0] != "FilePath":
            return await search(container, query)
        keys.append(query.value)
        rounds += not in_flight
        in_flight += 1
        await asyncio.sleep(0.05)
        try:
            return await search(container, query)
        finally:
            in_flight -= 1

    backend.search = counted
    for path, expected in (("/", [1, 1]), ("/docs/", [1, 1]), ("/docs", [2, 1]), ("/absent", [2, 1])):
        counts = []
        for _ in range(2):
            rounds = 0
            await web.get(path)
            counts.append(rounds)
        assert counts == expected, path
    assert keys[:4] == ["/index.html"] * 2 + ["/docs/index.html"] * 2


@pytest.mark.backends("grpc")
async def test_a_page_that_is_cached_costs_one_round_trip_also_on_a_quiet_site(site, s3, bucket):
    await s3.put_object(Bucket=bucket, Key="docs/main.html", Body=b"docs", ACL="public-read")
    await s3.put_bucket_website(Bucket=bucket, WebsiteConfiguration={"IndexDocument": {"Suffix": "main.html"}})
    round_trip, sock = 0.15, socket.create_server(("127.0.0.1", 0))
    async with (
        open_relay(site.endpoints[0], round_trip) as relay,
        open_gateway(await site.open(endpoints=(relay.address,))) as far,
        serve_websites(far.store, ApiOptions(), (), sock),
    ):
        web, spans = Site(far, bucket, sock.getsockname()[1]), []
        for _ in range(4):
            await asyncio.sleep(0.1)  # The bucket's settings go stale.
            began = time.monotonic()
            assert await web.get("/docs/") == (200, b"docs")
            spans.append(time.monotonic() - began)
    assert min(spans) < 2 * round_trip


async def test_a_network_that_fails_is_no_missing_page(web, backend):
    search = backend.search

    async def failing(container, query):
        if query.value == "/docs/index.html":
            raise Unavailable("no node answers")
        return await search(container, query)

    backend.search = failing
    for path in ("/docs/", "/docs"):
        response = await web.visit(path)
        assert (response.status, facts_of(response)["Code"]) == (503, "ServiceUnavailable")
