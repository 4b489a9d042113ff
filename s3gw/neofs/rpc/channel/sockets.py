"""What a channel asks of the kernel about its socket."""

import fcntl
import socket
import sys
import termios
from asyncio import Transport
from contextlib import suppress

_KEEP_ALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}


def keep_alive(transport: Transport) -> None:
    if (tcp := transport.get_extra_info("socket")) is not None:
        with suppress(OSError):
            tcp.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEP_ALIVE.items():
                if hasattr(socket, name):
                    tcp.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def undelivered(transport: Transport) -> int:
    """Bytes that were written, and that the other end's kernel has yet to take."""
    in_kernel = 0
    if (tcp := transport.get_extra_info("socket")) is not None:
        with suppress(OSError):
            in_kernel = int.from_bytes(fcntl.ioctl(tcp.fileno(), termios.TIOCOUTQ, bytes(4)), sys.byteorder)
    return transport.get_write_buffer_size() + in_kernel
