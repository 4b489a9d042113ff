"""What both kinds of channel promise: gRPC calls on raw bytes.

A call fails with `grpclib.GRPCError` when the server gives a status other than OK, and with an `OSError` otherwise.
A timeout bounds each wait for the server, not the call, so a long transfer or a slow reader never meets it.
A wait that times out or is cancelled ends its call.
"""

from abc import ABC, abstractmethod
from typing import Self

from grpclib import GRPCError, Status

Bytes = bytes | bytearray | memoryview

# What a server may send ahead of one call's reader. The connection's own window is wide open,
# so that a reader that stalls holds up no other call.
STREAM_WINDOW = 2 << 20
CONNECTION_WINDOW = 1 << 30


class NotSent(ConnectionError):
    """The server has certainly not acted on the call, so it is safe to repeat."""


class Call(ABC):
    """One RPC. Leaving its `async with` block before the end resets the stream."""

    __slots__ = ()

    @abstractmethod
    async def send(self, *parts: Bytes, end: bool = False) -> bool:
        """Send the parts as one message. False means that the call is over, and `receive` will tell how it went."""

    @abstractmethod
    async def receive(self) -> bytes | None:
        """The next message, or None once the call has ended well. Something must have been sent first."""

    def widen(self, window: int) -> None:  # noqa: B027
        """Let the server send this many bytes ahead of the reader, if the channel can. Call it after `send`."""

    async def __aenter__(self) -> Self:
        return self

    @abstractmethod
    async def __aexit__(self, *_: object) -> None: ...


class Channel(ABC):
    """The way to one server. It connects when first used, and again after any loss, which PINGs find in seconds."""

    def allow_pings(self, interval: float) -> None:  # noqa: B027
        """The server takes a PING this often, also with no call open."""

    @property
    def round_trip(self) -> float:
        """Seconds that no answer has come faster than of late; 0 if that is not known."""
        return 0

    @abstractmethod
    def open(self, path: str, timeout: float | None = None) -> Call: ...

    @abstractmethod
    def close(self) -> None:
        """Drop the connection, which fails the calls on it."""

    async def unary(self, path: str, message: Bytes, timeout: float | None = None) -> bytes:  # noqa: ASYNC109
        async with self.open(path, timeout) as call:
            await call.send(message, end=True)
            reply = await call.receive()
            if reply is None or await call.receive() is not None:
                raise GRPCError(Status.INTERNAL, "expected exactly one message in reply")
            return reply
