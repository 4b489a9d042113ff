"""The templates, how they write values, and the files that pages load."""

from collections.abc import Mapping
from datetime import UTC, datetime
from decimal import Decimal
from hashlib import sha256
from importlib.resources import files
from typing import Any
from urllib.parse import quote, urlencode

from s3gw import __version__
from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply

_ASSET_TYPES = {"css": "text/css; charset=utf-8", "js": "text/javascript; charset=utf-8", "svg": "image/svg+xml"}
_UNITS = ("KiB", "MiB", "GiB", "TiB", "PiB")
# Control characters get their pictures, and those that turn text around are spelt out.
_UNSEEN = {code: chr(0x2400 + code) for code in range(32)} | {
    code: f"\\u{code:04x}" for code in (0x7F, *range(0x202A, 0x202F), *range(0x2066, 0x206A))
}
_PLAINER = {
    Code.AccessDenied: "Your key does not allow this.",
    Code.BucketAlreadyExists: "That name is taken. Bucket names are shared by everyone on the network.",
    Code.BucketAlreadyOwnedByYou: "You already have a bucket of that name.",
    Code.BucketNotEmpty: "The bucket is not empty. Older versions count too.",
    Code.InvalidBucketName: "A bucket's name has 3 to 63 lower-case letters, digits, dots and hyphens, "
    "and starts and ends with a letter or a digit.",
    Code.MalformedXML: "A field is missing, unknown, or has a value that it cannot take.",
    Code.NoSuchBucket: "There is no bucket of that name.",
    Code.NoSuchKey: "There is no object of that name.",
}


def link(page: str, /, **parameters: object) -> str:
    """A relative URL. Parameters that are empty are left out."""
    query = urlencode({name: value for name, value in parameters.items() if value}, quote_via=quote, safe="/")
    return f"{page}?{query}" if query else page


def size(count: int) -> str:
    if count < 1024:
        return f"{count} B"
    power = min((count.bit_length() - 1) // 10, len(_UNITS))
    return f"{count / 1024**power:,.1f} {_UNITS[power - 1]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def visible(text: str) -> str:
    return text.translate(_UNSEEN)


def explain(error: S3Error) -> str:
    """The API's message, or a plainer one where the API has only AWS's stock phrase."""
    is_stock = error.message == error.code.message or error.code is Code.BucketAlreadyExists
    return _PLAINER.get(error.code, error.message) if is_stock else error.message


def _moment(value: str | float) -> datetime:
    return datetime.fromisoformat(value) if isinstance(value, str) else datetime.fromtimestamp(value, UTC)


def _gas(amount: Decimal) -> str:
    return f"{(round(amount, 4) if amount >= 1 else amount).normalize():,f}"


class Renderer:
    """Making one reads and compiles every file, so that answering never waits for a disk."""

    def __init__(self) -> None:
        import jinja2  # Here, it does not slow the gateway's start.

        self._assets = {file.name: file.read_bytes() for file in (files(__package__) / "static").iterdir()}
        stamp = sha256(b"".join(data for _, data in sorted(self._assets.items()))).hexdigest()[:12]
        self._templates = templates = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__),
            autoescape=True,
            auto_reload=False,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.globals.update(link=link, version=__version__, asset=lambda name: link(name, v=stamp))
        templates.filters.update(size=size, counted=counted, visible=visible, explain=explain, moment=_moment, gas=_gas)
        templates.filters["zip"] = zip
        templates.tests.update(refusal=lambda value: isinstance(value, S3Error))
        for name in templates.list_templates():
            templates.get_template(name)

    def page(self, template: str, values: Mapping[str, Any], status: int) -> Reply:
        text = self._templates.get_template(f"{template}.html").render(values)
        return Reply(status, {"Content-Type": "text/html; charset=utf-8"}, text.encode(errors="replace"))

    def asset(self, name: str) -> Reply | None:
        if name not in self._assets:
            return None
        headers = {"Content-Type": _ASSET_TYPES[name.rpartition(".")[2]], "Cache-Control": "max-age=604800"}
        return Reply(headers=headers, body=self._assets[name])
