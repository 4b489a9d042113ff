"""Sizes, durations and addresses as people write them. What could mean two things is refused."""

import re
from fractions import Fraction
from typing import NamedTuple

_NUMBER = r"(\d{1,18}(?:\.\d{1,9})?)"
_SIZE = re.compile(rf"{_NUMBER}\s*(?:([kmgt])(ib?|b)?|b|bytes?)?", re.ASCII)
_DURATION_PART = re.compile(rf"{_NUMBER}\s*([a-z]+)\s*", re.ASCII)
_SECONDS = {
    spelling: seconds
    for spellings, seconds in (
        ("ms msec millisecond milliseconds", 0.001),
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86400),
        ("w week weeks", 7 * 86400),
    )
    for spelling in spellings.split()
}
_ADDRESS = re.compile(r"(?:\[([0-9a-fA-F:.]+(?:%\w+)?)\]|([\w.-]*)):(\d{1,5})", re.ASCII)


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_size(value: object) -> int:
    """Bytes. kB and MB count in thousands; KiB, MiB, and K and M alone, in 1024s."""
    match = _SIZE.fullmatch(_plain(value))
    if match:
        number, prefix, suffix = match.groups()
        size = Fraction(number) * (1000 if suffix == "b" else 1024) ** ("kmgt".index(prefix) + 1 if prefix else 0)
        if prefix or size.denominator == 1:
            return int(size)
    raise ValueError('expected a size, such as "8 MiB", "1.5 GB" or a number of bytes')


def parse_duration(value: object) -> float:
    """Seconds."""
    text = _plain(value)
    if re.fullmatch(_NUMBER, text, re.ASCII):
        return float(text)
    parts = _DURATION_PART.findall(text)
    if not parts or _DURATION_PART.sub("", text) or any(unit not in _SECONDS for _, unit in parts):
        raise ValueError('expected a duration, such as "30s", "1h 30m", "7 days" or a number of seconds')
    return sum(float(number) * _SECONDS[unit] for number, unit in parts)


def parse_address(value: object) -> Address:
    """With no host, every IPv4 interface. With port 0, any free port."""
    match = _ADDRESS.fullmatch(value.strip()) if isinstance(value, str) else None
    if not match or int(match[3]) > 0xFFFF:
        raise ValueError('expected HOST:PORT, such as "127.0.0.1:9000" or "[::1]:9000"')
    return Address(match[1] or match[2] or "0.0.0.0", int(match[3]))


def _plain(value: object) -> str:
    return " ".join(str(value).lower().split())
