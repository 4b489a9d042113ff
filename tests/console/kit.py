"""The console as a person uses it, and as plain HTTP."""

import http.client
import json
import re
import secrets
import ssl
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import boto3
from botocore.config import Config
from playwright.sync_api import expect

from s3gw.console.rendering import link
from tests.support.gateway import ACCESS_KEY, PATIENCE, SECRET_KEY, Gateway

OTHER_ROOT = ("OTHERACCESSKEY", "the-secret-key-of-the-other-root")
PICTURE = b'<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30"><rect width="40" height="30"/></svg>'


class ConsoleGateway(Gateway):
    def __init__(self, folder, *arguments, **options):
        super().__init__(folder, "--console-listen", "127.0.0.1:0", *arguments, **options)

    @property
    def console(self):
        return re.search(r"Console: +(\S+)", self.message)[1] + "/"

    def iam(self):
        session = boto3.Session(ACCESS_KEY, SECRET_KEY, region_name="us-east-1")
        return session.client("iam", endpoint_url=self.url, config=Config(proxies={}))


def unique(stem):
    return f"{stem}-{secrets.token_hex(4)}"


def new_user(iam, *statements):
    """Its name, access key and secret key."""
    iam.create_user(UserName=(name := unique("user")))
    if statements:
        policy = {"Version": "2012-10-17", "Statement": [{"Effect": "Allow", **each} for each in statements]}
        iam.put_user_policy(UserName=name, PolicyName="rights", PolicyDocument=json.dumps(policy))
    key = iam.create_access_key(UserName=name)["AccessKey"]
    return name, key["AccessKeyId"], key["SecretAccessKey"]


def keys_in(s3, bucket):
    pages = s3.get_paginator("list_objects_v2").paginate(Bucket=bucket)
    return [entry["Key"] for page in pages for entry in page.get("Contents", ())]


def read(s3, bucket, key):
    return s3.get_object(Bucket=bucket, Key=key)["Body"].read()


class Tab:
    """Finds things by their roles and labels. `mishaps` has script errors, policy violations and foreign requests."""

    def __init__(self, page, url):
        self.page, self.url, self.mishaps = page, url, []
        page.on("pageerror", self._note)
        page.on("console", lambda message: "Failed to load resource" in message.text or self._note(message.text))
        page.on("request", lambda request: request.url.startswith(self.url) or self._note(request.url))

    def _note(self, mishap):
        self.mishaps.append(str(mishap))

    def open(self, name="", /, **parameters):
        return self.page.goto(self.url + link(name, **parameters)).status

    def sign_in(self, access_key=ACCESS_KEY, secret_key=SECRET_KEY):
        if "sign-in" not in self.page.url:
            self.open("sign-in")
        self.fill({"Access key": access_key, "Secret key": secret_key})
        self.submit("Sign in")
        return self

    def _scope(self, within):
        dialog = self.page.get_by_role("dialog")
        if dialog.count():
            return dialog
        return self.page.locator(within) if isinstance(within, str) else within or self.page

    def field(self, label, within=None):
        return self._scope(within).get_by_label(label, exact=True).filter(visible=True)

    def fill(self, values, within=None):
        for label, value in values.items():
            self.field(label, within).fill(value)

    def choose(self, label, within=None):
        """A checkbox or radio button, by how its label begins."""
        self._scope(within).locator("label.choice", has_text=re.compile(rf"^\s*{label}")).first.click()

    def press(self, name, within=None):
        self._scope(within).get_by_role("button", name=name, exact=True).click()

    def submit(self, name, within=None):
        with self.page.expect_navigation():
            self.press(name, within)

    def confirm(self, name, within=None):
        self.press(name, within)
        self.submit(name)

    def follow(self, name, within=None):
        with self.page.expect_navigation():
            self._scope(within).get_by_role("link", name=name, exact=True).first.click()

    def sees(self, text, within="main"):
        expect(self.page.locator(within)).to_contain_text(text)

    def names(self):
        return self.page.locator("table .name").all_text_contents()

    def fact(self, name):
        return self.page.locator(f"//dt[. = '{name}']/following-sibling::dd[1]").inner_text().strip()

    def upload(self, files, label="Upload files"):
        self.page.get_by_label(label).set_input_files(files)

    def download(self):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name="Download", exact=True).click()
        return Path(started.value.path()).read_bytes()


class Response(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes


def fetch(url, method="GET", body=None, headers=()):
    """The path goes out as it is, and no redirect is followed."""
    address = urlsplit(url)
    if address.scheme == "https":
        connection = http.client.HTTPSConnection(address.netloc, context=ssl._create_unverified_context())
    else:
        connection = http.client.HTTPConnection(address.netloc, timeout=PATIENCE)
    try:
        connection.request(method, address._replace(scheme="", netloc="").geturl(), body, dict(headers))
        response = connection.getresponse()
        return Response(response.status, response.headers, response.read())
    finally:
        connection.close()


class Caller:
    """Sends what a browser would. A header that is None is left out."""

    def __init__(self, url, cookie=None):
        self.url, self.cookie = url, cookie

    def sign_in(self, access_key=ACCESS_KEY, secret_key=SECRET_KEY, target="sign-in?do=sign-in"):
        response = self.post(target, {"access_key": access_key, "secret_key": secret_key})
        self.cookie = response.headers.get("Set-Cookie", "").partition(";")[0]
        return response

    def get(self, target, method="GET", body=None, **headers):
        given = {name.replace("_", "-"): value for name, value in ({"Cookie": self.cookie} | headers).items() if value}
        return fetch(self.url + target, method, body, given)

    def post(self, target, form=(), **headers):
        body = form if isinstance(form, bytes) else urlencode(form, doseq=True)
        return self.get(target, "POST", body, **{"Origin": self.url.removesuffix("/")} | headers)

    @property
    def is_signed_in(self):
        return self.get("connect").status == 200
