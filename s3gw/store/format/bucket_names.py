"""Bucket names, and the NNS labels that make them unique on a network."""

import re
from hashlib import sha256

_NAME = re.compile(r"[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]")
_ADDRESS = re.compile(r"\d+\.\d+\.\d+\.\d+")
_DERIVED = "sthree-"
_RESERVED_PREFIXES = ("xn--", _DERIVED, "amzn-s3-demo-")
_RESERVED_SUFFIXES = ("-s3alias", "--ol-s3", ".mrap", "--x-s3", "--table-s3")


def is_valid_name(name: str) -> bool:
    return (
        _NAME.fullmatch(name) is not None
        and _ADDRESS.fullmatch(name) is None
        and not any(pair in name for pair in ("..", ".-", "-."))
        and not name.startswith(_RESERVED_PREFIXES)
        and not name.endswith(_RESERVED_SUFFIXES)
    )


def nns_label(name: str) -> str:
    """NNS refuses dots. S3 reserves the prefix of a derived label, so it is never another bucket's name."""
    return _DERIVED + sha256(name.encode()).hexdigest()[:40] if "." in name else name
