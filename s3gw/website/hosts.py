"""Which bucket a Host header means, and the address of a bucket's site."""

import re
from collections.abc import Sequence

from s3gw.api.errors import Code, S3Error

LOCALHOST = "localhost"

_HOST = re.compile(r"([\w.-]+|\[[0-9a-f:.]+\])(:\d{0,5})?", re.ASCII)


def bucket_of(host: str, domains: Sequence[str]) -> str:
    """`BUCKET.DOMAIN` under the longest domain that fits, or else the whole host. A domain itself is no one's site."""
    match = _HOST.fullmatch(host.lower())
    if match is None:
        raise S3Error(Code.BadRequest, "The request needs a valid Host header, which names the bucket.")
    name, domains = match[1].removesuffix("."), (*domains, LOCALHOST)
    if name in domains:
        raise S3Error(Code.NoSuchBucket, f"The host names no bucket. A site is at BUCKET.{name}.")
    return min((name.removesuffix(f".{domain}") for domain in domains), key=len)


def site_url(bucket: str, domains: Sequence[str], port: int, *, tls: bool) -> str:
    scheme, usual_port = ("https", 443) if tls else ("http", 80)
    host = f"{bucket}.{domains[0] if domains else LOCALHOST}"
    return f"{scheme}://{host}/" if port == usual_port else f"{scheme}://{host}:{port}/"
