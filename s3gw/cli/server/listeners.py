"""The listening sockets. They are made before any fork and outlive a worker, so its restart refuses no client."""

import errno
import socket
import sys

from s3gw.cli.exits import Failure
from s3gw.config.units import Address

_BACKLOG = 4096


def listen(address: Address, count: int = 1) -> list[socket.socket]:
    """One socket for each of `count` workers."""
    try:
        family, *_, target = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)[0]
        first = socket.create_server(target, family=family, backlog=_BACKLOG)
        if count == 1 or sys.platform != "linux":
            return [first, *(first.dup() for _ in range(count - 1))]
        # On one shared socket the idlest worker takes a whole burst of connections; Linux deals them out among
        # sockets that reuse a port. Those could join another gateway's unnoticed, but `first` proved the port free.
        with first:
            target = first.getsockname()
        return [socket.create_server(target, family=family, backlog=_BACKLOG, reuse_port=True) for _ in range(count)]
    except (OSError, UnicodeError) as error:
        raise cannot_listen(address, error) from None


def bound_address(address: Address, listener: socket.socket) -> Address:
    return address._replace(port=listener.getsockname()[1])


def cannot_listen(address: Address, error: Exception) -> Failure:
    reasons: dict[object, str] = {
        errno.EADDRINUSE: "another program listens there. Stop it, or choose another port.",
        errno.EACCES: "a port below 1024 needs a privilege that this user lacks.",
        errno.EADDRNOTAVAIL: "that is not an address of this machine.",
    }
    return Failure(f"cannot listen on {address}: {reasons.get(getattr(error, 'errno', None), error)}")
