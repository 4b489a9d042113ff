"""The head of a request, in S3's terms.

Keys are never normalised: the target is split as it was sent, and each piece is decoded once.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address
from itertools import chain
from urllib.parse import quote

from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.options import ApiOptions
from s3gw.api.wire.subresources import FOREIGN_SUBRESOURCES
from s3gw.api.wire.text import parse_integer, parse_query, percent_decode, raw

MAX_KEY_BYTES = 1024
MAX_HEADER_BYTES = 16 << 10
TAG_KEYS = "tagKeys"
"""The one parameter of a served operation that is a list."""

_MAX_INTEGER = 2**31 - 1
_ABSOLUTE_URL = re.compile(r"https?://([^/?@]+)(?=[/?]|$)/?(.*)", re.IGNORECASE)
_SCOPE = re.compile(r"/[0-9]{8}/([^/]*)/([^/]+)/aws4_request")
_CONTROL_PREFIX = "/v20180820/"
_CONTROL_TAGS = re.compile(rf"{_CONTROL_PREFIX}tags/arn:aws[a-z-]*:s3:::([^/]+)")

Address = IPv4Address | IPv6Address
HeaderLines = Collection[tuple[str, str]]


@dataclass(slots=True)
class Request:
    method: str
    path: str
    """As it was sent."""
    query: dict[str, str]
    headers: dict[str, str]
    """By lower-case name; the values of a repeated header are joined by commas."""
    bucket: str
    key: str
    is_virtual_hosted: bool
    client: Address | None
    is_secure: bool
    tls_version: str | None = None
    """Such as 1.3. None also behind a proxy, where the client's is not known."""
    repeats: Sequence[tuple[str, str]] = ()
    """The parameters whose name came before. `query` has the first of each."""
    is_control: bool = False
    """A call of S3 Control, which shares the endpoint. It has a bucket if it is about a bucket's tags."""

    @property
    def signed_for(self) -> tuple[str, str]:
        """The region and the service that a signature of version 4 names."""
        match = _SCOPE.search(self.headers.get("authorization") or self.query.get("X-Amz-Credential", ""))
        return (match[1], match[2]) if match else ("", "")

    @property
    def is_local(self) -> bool:
        return self.client is not None and self.client.is_loopback

    @property
    def object_url(self) -> str:
        host = quote(raw(self.headers.get("host", "")), safe=":[]")
        path = self.key if self.is_virtual_hosted else f"{self.bucket}/{self.key}"
        return f"{'https' if self.is_secure else 'http'}://{host}/{quote(path)}"

    def count(self, name: str, default: int) -> int:
        """A query parameter that is a whole number. Some clients send those that they leave unset, empty."""
        return parse_count(name, self.query[name]) if self.query.get(name) else default

    def flag(self, header: str) -> bool:
        value = self.headers.get(header, "false")
        if value.lower() not in ("true", "false"):
            raise invalid_argument(header, value, f"{header} must be true or false")
        return value.lower() == "true"


def parse_request(
    method: str,
    target: str,
    lines: HeaderLines,
    peer: str | None,
    is_tls: bool,
    options: ApiOptions,
    tls_version: str | None = None,
) -> Request:
    headers = _join_headers(lines)
    path, _, query = (target if target.startswith("/") else _origin_form(target, headers)).partition("?")
    decoded, hosted = percent_decode(path), ""
    # SDKs send S3 Control's calls to ACCOUNT.host, which is no bucket.
    if is_control := "x-amz-account-id" in headers and path.startswith(_CONTROL_PREFIX):
        bucket, key = (match[1] if (match := _CONTROL_TAGS.fullmatch(decoded)) else ""), ""
    else:
        hosted = _hosted_bucket(headers.get("host", ""), options.domains) if options.domains else ""
        bucket, _, key = (hosted, "", decoded[1:]) if hosted else decoded[1:].partition("/")
    if key and not bucket:
        raise S3Error(Code.InvalidURI)
    parameters, repeats = _parameters(query) if query else ({}, ())
    client = _parse_address(peer) if peer else None
    if options.trusted_proxies:
        direct = client
        client, is_tls = _behind_proxies(client, is_tls, headers, options)
        tls_version = tls_version if is_tls and client == direct else None
    return Request(
        method,
        path,
        parameters,
        headers,
        bucket,
        checked_key(key),
        bool(hosted),
        client,
        is_tls,
        tls_version,
        repeats,
        is_control,
    )


def checked_key(key: str) -> str:
    if (size := len(key.encode())) > MAX_KEY_BYTES:
        raise S3Error(Code.KeyTooLongError, Size=size, MaxSizeAllowed=MAX_KEY_BYTES)
    return key


def parse_count(name: str, text: str) -> int:
    value = parse_integer(text)
    if value is None or not 0 <= value <= _MAX_INTEGER:
        raise invalid_argument(name, text, f"Argument {name} must be an integer between 0 and {_MAX_INTEGER}")
    return value


def _join_headers(lines: HeaderLines) -> dict[str, str]:
    headers = {name.lower(): value.strip(" \t") for name, value in lines}
    if len(headers) < len(lines):
        repeated: dict[str, list[str]] = {}
        for name, value in lines:
            repeated.setdefault(name.lower(), []).append(value.strip(" \t"))
        headers = {name: ",".join(values) for name, values in repeated.items()}
    if len("".join(chain.from_iterable(lines))) > MAX_HEADER_BYTES:
        raise S3Error(Code.RequestHeaderSectionTooLarge, MaxSizeAllowed=MAX_HEADER_BYTES)
    return headers


def _origin_form(url: str, headers: dict[str, str]) -> str:
    """A client that takes the gateway for its proxy sends a whole URL, whose host then counts in place of Host."""
    match = _ABSOLUTE_URL.fullmatch(url)
    if not match:
        raise S3Error(Code.InvalidURI)
    # If only the spelling differs, the header's is the one that was signed.
    if _host_name(match[1]) != _host_name(headers.get("host", "")):
        headers["host"] = match[1]
    return f"/{match[2]}"


def _parameters(query: str) -> tuple[dict[str, str], Sequence[tuple[str, str]]]:
    parameters: dict[str, str] = {}
    repeats = []
    for name, value in parse_query(query):
        if name not in parameters:
            parameters[name] = value
        elif parameters[name] == value or name == TAG_KEYS or name in FOREIGN_SUBRESOURCES:
            repeats.append((name, value))
        else:
            # A signature does not cover the order of parameters, so the order must not matter.
            raise S3Error(Code.InvalidArgument, "A query parameter is given twice.", ArgumentName=name)
    return parameters, repeats


def _host_name(host: str) -> str:
    return host.partition(":")[0].lower().removesuffix(".")


def _hosted_bucket(host: str, domains: Sequence[str]) -> str:
    name = _host_name(host)
    if name in domains:
        return ""
    buckets = [name.removesuffix(f".{domain}") for domain in domains if name.endswith(f".{domain}")]
    return min(buckets, key=len, default="")


@lru_cache(maxsize=1024)
def _parse_address(text: str) -> Address | None:
    try:
        address = ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address


def _behind_proxies(
    client: Address | None, is_tls: bool, headers: dict[str, str], options: ApiOptions
) -> tuple[Address | None, bool]:
    """Each proxy appends the address that it saw, so only the entries from the right can be believed."""

    def is_trusted(address: Address | None) -> bool:
        return address is not None and any(address in network for network in options.trusted_proxies)

    if is_trusted(client) and "x-forwarded-proto" in headers:
        is_tls = headers["x-forwarded-proto"].rpartition(",")[2].strip().lower() == "https"
    hops = headers["x-forwarded-for"].split(",") if "x-forwarded-for" in headers else []
    while hops and is_trusted(client):
        client = _parse_address(hops.pop().strip()[:64])
    return client, is_tls
