"""The kinds of value that settings have. A validator's message never quotes the value, which may be a secret."""

import base64
import ipaddress
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, SecretBytes, SecretStr, ValidationInfo

from s3gw.config.units import Address, parse_address, parse_duration, parse_size
from s3gw.files import read_text
from s3gw.neofs import options
from s3gw.neofs.ids import ContainerId, OwnerId, parse_container_id, parse_owner_id
from s3gw.neofs.placement import parse_policy
from s3gw.store import is_valid_name

MASTER_KEY_SIZE = 32

_Item = TypeVar("_Item")


class Override(str):
    """A value from a flag or the environment. As a path, it starts at the working folder, not at the config file's."""


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("expected text in quotes")
    if not value.strip():
        raise ValueError("it is empty")
    return value.strip()


def _matching(pattern: str, expected: str) -> Callable[[object], str]:
    def check(value: object) -> str:
        if not re.fullmatch(pattern, text := _text(value), re.ASCII):
            raise ValueError(f"expected {expected}")
        return text

    return check


def _path(value: object, info: ValidationInfo) -> Path:
    text = _text(str(value) if isinstance(value, Path) else value)
    if not text.isprintable():
        raise ValueError("the path has a control character. In double quotes, a backslash starts an escape")
    try:
        path = Path(text).expanduser()
    except RuntimeError:
        raise ValueError("the path starts at the home folder of an unknown user") from None
    folder: Path = Path.cwd() if isinstance(value, Override) or info.context is None else info.context
    return folder / path


def _secret_in_file(value: object, info: ValidationInfo) -> str:
    # The path stays out of errors: it is an easy slip to write the secret itself there.
    text, _, rest = read_text(_path(value, info), "the file that it names").partition("\n")
    if rest.strip():
        raise ValueError("the file that it names has more than one line")
    return text


def _secret_key(secret: SecretStr) -> SecretStr:
    text = _text(secret.get_secret_value())
    if not text.isprintable():
        raise ValueError("it has a character that cannot be typed")
    return SecretStr(text)


def _master_key(value: object) -> SecretBytes:
    text = _text(value)
    try:
        key = bytes.fromhex(text) if len(text) == 2 * MASTER_KEY_SIZE else base64.b64decode(text, validate=True)
    except ValueError:
        key = b""
    if len(key) != MASTER_KEY_SIZE:
        raise ValueError(f"expected {MASTER_KEY_SIZE} bytes in hex or Base64, as `openssl rand -hex 32` prints")
    return SecretBytes(key)


def _whole_number(value: object) -> object:
    if isinstance(value, bool | float):
        raise ValueError("expected a whole number")
    return value


def _items(value: object) -> object:
    if not isinstance(value, str):
        return value
    return [type(value)(item.strip()) for item in value.split(",") if item.strip()]


def _endpoint(value: object) -> str:
    try:
        options.Endpoint.parse(text := _text(value))
    except ValueError:
        raise ValueError('expected "HOST:PORT", or "grpcs://HOST:PORT" for TLS') from None
    return text


def _url(value: object) -> SecretStr:
    try:
        parts = urlsplit(text := _text(value))
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or not text.isprintable() or " " in text:
        raise ValueError('expected a URL such as "https://example.com/hook"')
    return SecretStr(text)


def _subnet(value: object) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    try:
        return ipaddress.ip_network(_text(value))
    except ValueError:
        raise ValueError('expected an IP address, or a network such as "10.0.0.0/8"') from None


def _container(value: object) -> ContainerId:
    try:
        return parse_container_id(_text(value))
    except ValueError:
        raise ValueError("expected a container ID: 32 bytes in Base58") from None


def _owner(value: object) -> OwnerId:
    try:
        return parse_owner_id(_text(value))
    except ValueError:
        raise ValueError("expected an account's address, which starts with N") from None


def _policy(value: object) -> str:
    parse_policy(text := _text(value))
    return text


def _bucket_name(name: str) -> str:
    if not is_valid_name(name):
        raise ValueError("a bucket's name has 3 to 63 lower-case letters, digits, dots and hyphens")
    return name


_host_name = _matching(r"[\w-]+(\.[\w-]+)*", 'a host name alone, such as "s3.example.com"')
_origin = _matching(r"https?://[\w.:\[\]-]+/?", 'a URL with no path, such as "https://s3.example.com"')

Text = Annotated[str, PlainValidator(_text)]
Name = Annotated[str, PlainValidator(_matching(r"\w[\w.@+-]{0,63}", "up to 64 letters, digits and _ . @ + -"))]
AccessKey = Annotated[str, PlainValidator(_matching(r"[\w.@-]{1,128}", "up to 128 letters, digits and _ . @ -"))]
Email = Annotated[str, PlainValidator(_matching(r"[^@\s]+@[^@\s]+", "an email address"))]
Domain = Annotated[str, PlainValidator(lambda value: _host_name(value).lower())]
Origin = Annotated[str, PlainValidator(lambda value: _origin(value).removesuffix("/").lower())]
BucketName = Annotated[str, AfterValidator(_bucket_name)]
Count = Annotated[int, Field(gt=0), BeforeValidator(_whole_number)]
Size = Annotated[int, BeforeValidator(parse_size)]
Duration = Annotated[float, BeforeValidator(parse_duration)]
Timeout = Annotated[Duration, Field(gt=0)]
Listen = Annotated[Address, PlainValidator(parse_address)]
Endpoint = Annotated[str, PlainValidator(_endpoint)]
Subnet = Annotated[ipaddress.IPv4Network | ipaddress.IPv6Network, PlainValidator(_subnet)]
Container = Annotated[ContainerId, PlainValidator(_container)]
Owner = Annotated[OwnerId, PlainValidator(_owner)]
Policy = Annotated[str, PlainValidator(_policy)]
FilePath = Annotated[Path, PlainValidator(_path)]
Several = Annotated[tuple[_Item, ...], BeforeValidator(_items)]
"""An array, or text with commas."""

SecretFile = Annotated[SecretStr, BeforeValidator(_secret_in_file)]
"""Given as a path; holds the file's one line."""
SecretKey = Annotated[SecretStr, AfterValidator(_secret_key)]
SecretKeyFile = Annotated[SecretFile, AfterValidator(_secret_key)]
Url = Annotated[str, PlainValidator(lambda value: _url(value).get_secret_value())]
SecretUrl = Annotated[SecretStr, PlainValidator(_url)]
MasterKey = Annotated[SecretBytes, PlainValidator(_master_key)]
MasterKeyFile = Annotated[MasterKey, BeforeValidator(_secret_in_file)]
