"""Which of the addresses that a node announces may be followed. Anyone who runs a node chooses its own. Pure."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from enum import Enum, auto
from ipaddress import IPv6Address, ip_address

from s3gw.neofs.options import Endpoint

_MULTIADDRESS = re.compile(r"/(ip4|ip6|dns|dns4|dns6)/([^/]+)/tcp/(\d+)(/tls)?")


class Scope(Enum):
    ROUTED = auto()
    LOOPBACK = auto()
    LINK_LOCAL = auto()


def endpoints_of(announced: Iterable[str], listed: Collection[Endpoint]) -> list[Endpoint]:
    """Those with TLS come first, and stand alone if any listed node has TLS."""
    found = []
    for text in announced:
        if match := _MULTIADDRESS.fullmatch(text):
            host = f"[{match[2]}]" if match[1] == "ip6" else match[2]
            text = f"{'grpcs' if match[4] else 'grpc'}://{host}:{match[3]}"
        with suppress(ValueError):
            found.append(Endpoint.parse(text))
    needs_tls = any(endpoint.tls for endpoint in listed)
    return sorted((each for each in found if each.tls or not needs_tls), key=lambda each: not each.tls)


def scope_of(text: str) -> Scope:
    address = ip_address(text.partition("%")[0])
    if isinstance(address, IPv6Address):
        address = address.ipv4_mapped or address
    # The kernel takes the unspecified address for this machine.
    if address.is_loopback or address.is_unspecified:
        return Scope.LOOPBACK
    return Scope.LINK_LOCAL if address.is_link_local else Scope.ROUTED


def first_allowed(addresses: Iterable[str], listed: Iterable[str]) -> str | None:
    """Both are IP addresses, so that a name cannot hide where it leads."""
    allowed = {Scope.ROUTED, *map(scope_of, listed)}
    return next((address for address in addresses if scope_of(address) in allowed), None)
