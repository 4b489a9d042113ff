"""gRPC channels on raw bytes: grpclib with lean framing on the versions that we know, and as it comes on any other.

Nothing here patches grpclib or h2, so their other users in the process see no change.
"""

from ssl import SSLContext

import grpclib

from s3gw.neofs.rpc.channel.base import Call, Channel, NotSent
from s3gw.neofs.rpc.channel.fast import FastChannel
from s3gw.neofs.rpc.channel.stock import StockChannel

__all__ = ["Call", "Channel", "NotSent", "has_fast_path", "make_channel"]

# To add a version, compare its `Channel` with what `fast._Dialer` overrides, and run the channel tests.
KNOWN_VERSIONS = frozenset({"0.4.9"})


def has_fast_path() -> bool:
    return grpclib.__version__ in KNOWN_VERSIONS


def make_channel(
    host: str, port: int, *, ssl: SSLContext | None = None, timeout: float = 30.0, address: str | None = None
) -> Channel:
    """Call this inside the loop that will use the channel. A TLS context is set to offer HTTP/2.

    With an `address`, that is dialled, and `host` is only the server's name.
    """
    if ssl is not None:
        ssl.set_alpn_protocols(["h2"])
    kind = FastChannel if has_fast_path() else StockChannel
    return kind(host, port, ssl=ssl, timeout=timeout, address=address)
