"""One gRPC call, in encoded messages, on a grpclib connection.

This works one level below grpclib's stubs, which lose the answer of a node that refuses a Put while it is still being
sent, have no deadline per message, and take a message of any size. Every wait here ends, and every failure is typed.
"""

import asyncio
import struct
from collections.abc import Awaitable, Callable
from typing import TypeVar, cast
from urllib.parse import unquote

from grpclib.const import Status
from grpclib.protocol import H2Protocol
from grpclib.utils import Wrapper
from h2.errors import ErrorCodes
from h2.exceptions import H2Error

from s3gw.neofs.errors import Corrupt, NeoFsError, Refused, Unavailable

T = TypeVar("T")

MAX_MESSAGE_SIZE = 16 << 20
_PREFIX = struct.Struct(">?I")


class Unreachable(Unavailable):
    """The node did not answer, as opposed to answering that it cannot help."""


class Stalled(Unreachable):
    """The connection may be dead without anyone having said so."""


class Unimplemented(Refused):
    """The node does not have this call."""


class TooLarge(Refused):
    """A message was over the node's size limit."""


_GRPC_ERRORS: dict[str, type[NeoFsError]] = {
    str(Status.UNIMPLEMENTED.value): Unimplemented,
    str(Status.RESOURCE_EXHAUSTED.value): TooLarge,
    str(Status.UNAVAILABLE.value): Unreachable,
}


class Call:
    """Send, then receive, then `close`, all from one task at a time."""

    def __init__(self, connection: H2Protocol, headers: list[tuple[str, str]], timeout: float) -> None:
        self._processor = connection.processor
        self._headers = headers
        self._timeout = timeout
        # All that grpclib does with a wrapper at this level is to call its `cancel`.
        self._stream = self._processor.connection.create_stream(wrapper=cast(Wrapper, self))
        self._release: Callable[[], None] | None = None
        self._timer: asyncio.Timeout | None = None
        self._broken: str | None = None

    async def send(self, *messages: bytes, end: bool = False) -> bool:
        """False if the node has answered already, and takes no more."""
        data = b"".join([part for message in messages for part in (_PREFIX.pack(False, len(message)), message)])
        try:
            if not self._answered:
                await self._guarded(self._send(data, end), self._timeout)
        except Unreachable:
            if not self._answered:
                raise
        return not self._answered

    async def receive(self, extra_time: float = 0) -> bytes | None:
        """The next message, or None after the last."""
        if self._answered:
            return await self._receive()
        try:
            return await self._guarded(self._receive(), self._timeout + extra_time)
        except Unreachable:
            if not self._answered:
                raise
        return await self._receive()

    async def reply(self, extra_time: float = 0) -> bytes:
        """The only message of a call that has one."""
        message = await self.receive(extra_time)
        if message is None or await self.receive() is not None:
            raise Corrupt("a node did not answer with exactly one message")
        return message

    def close(self) -> None:
        if self._release:
            if self._stream.closable:
                self._stream.reset_nowait(ErrorCodes.CANCEL)
            self._release()
            self._release = None

    def cancel(self, error: Exception) -> None:
        """The stream was reset or the connection lost: end the wait in progress."""
        self._broken = self._broken or str(error)
        if self._timer and not self._timer.expired():
            self._timer.reschedule(0)

    @property
    def _answered(self) -> bool:
        """Whether the whole answer has arrived, so that reading it cannot block."""
        stream = self._stream
        return self._release is not None and stream.buffer._eof

    async def _guarded(self, step: Awaitable[T], seconds: float) -> T:
        try:
            async with asyncio.timeout(0 if self._broken else seconds) as self._timer:
                return await step
        except TimeoutError:
            if self._broken:
                raise Unreachable(self._broken) from None
            raise Stalled(f"no progress for {seconds:g} s") from None
        except (H2Error, OSError) as error:
            raise Stalled(f"the connection failed: {error!r}") from None
        finally:
            self._timer = None

    async def _send(self, data: bytes, end: bool) -> None:
        if self._release is None:
            if self._processor.connection.is_closing():
                raise Unreachable("the connection was closed")
            self._release = await self._stream.send_request(self._headers, _processor=self._processor)
        if self._broken:
            raise Unreachable(self._broken)
        if data:
            await self._stream.send_data(data, end_stream=end)
        elif end:
            await self._stream.end()

    async def _receive(self) -> bytes | None:
        try:
            prefix = await self._stream.recv_data(_PREFIX.size)
            if prefix:
                compressed, size = _PREFIX.unpack(prefix)
                if compressed or size > MAX_MESSAGE_SIZE:
                    self._check_http_status()
                    raise Corrupt(f"a node sent a message that is compressed or too large ({size} bytes)")
                message = await self._stream.recv_data(size)
                if len(message) == size:
                    return message
        except AssertionError:  # how grpclib says that the stream ended inside a message
            prefix = b"cut"
        self._check_grpc_status()
        if prefix:
            raise Corrupt("a node's answer ends inside a message")
        return None

    def _check_http_status(self) -> None:
        status = dict(self._stream.headers or ()).get(":status")
        if status != "200":
            raise Unreachable(f"the answer is not gRPC, but HTTP status {status}")

    def _check_grpc_status(self) -> None:
        trailers = dict(self._stream.trailers or self._stream.headers or ())
        status = trailers.get("grpc-status")
        if status != "0":
            self._check_http_status()
            text = unquote(trailers.get("grpc-message", ""))[:1000]
            raise _GRPC_ERRORS.get(status or "", Unavailable)(f"gRPC status {status}: {text}")
