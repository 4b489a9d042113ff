"""Times on the wire. Parsers return Unix seconds, or None; formats round down, so that they all agree."""

import re
import time
from datetime import UTC, datetime
from email.utils import formatdate, parsedate_to_datetime
from functools import lru_cache

_ISO = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:?\d\d)?)?", re.ASCII)
_COMPACT = re.compile(r"\d{8}T\d{6}Z", re.ASCII)
_YEAR_10000 = 253_402_300_800


@lru_cache(maxsize=1024)
def http_date(seconds: int) -> str:
    return formatdate(seconds, usegmt=True)


@lru_cache(maxsize=4096)
def _iso_minute(minutes: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M", time.gmtime(minutes * 60))


_SECONDS = [f":{second:02}." for second in range(60)]
_MILLISECONDS = [f"{millisecond:03}Z" for millisecond in range(1000)]


def iso_date(milliseconds: int) -> str:
    minute = _iso_minute(milliseconds // 60_000)
    return f"{minute}{_SECONDS[milliseconds // 1000 % 60]}{_MILLISECONDS[milliseconds % 1000]}"


def compact_date(seconds: float) -> str:
    return time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(seconds))


def parse_http_date(text: str) -> float | None:
    try:
        return _seconds(parsedate_to_datetime(text))
    except (ValueError, OverflowError, IndexError):
        return None


def parse_iso(text: str) -> float | None:
    return _from_iso(text) if _ISO.fullmatch(text) else None


@lru_cache(maxsize=16)
def parse_compact(text: str) -> float | None:
    return _from_iso(text) if _COMPACT.fullmatch(text) else None


def _from_iso(text: str) -> float | None:
    try:
        return _seconds(datetime.fromisoformat(text))
    except ValueError:
        return None


def _seconds(moment: datetime) -> float | None:
    seconds = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    return seconds if 0 <= seconds < _YEAR_10000 else None
