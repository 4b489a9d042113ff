"""The fast channel: grpclib dials and redials, and `Connection` takes the place of h2 on the socket.

h2 and grpclib make several objects, state transitions and writes for each 16 KiB frame, which is the only size
that a Go server sends. That work, not copying, is most of what a call costs on stock grpclib.
"""

import asyncio
from ssl import SSLContext
from typing import Any, cast

import grpclib.client
from grpclib.config import Configuration

from s3gw.neofs.rpc.channel import wire
from s3gw.neofs.rpc.channel.base import Bytes, Call, Channel, NotSent
from s3gw.neofs.rpc.channel.connection import Connection, Stream

# Up to this size, joining a message's parts costs less than giving each a frame of its own.
_JOIN_LIMIT = wire.DEFAULT_FRAME_SIZE
_DIAL_SECONDS = 5


class _Dialer(grpclib.client.Channel):
    """All that rests on grpclib's private names."""

    def __init__(self, host: str, port: int, ssl: SSLContext | None, address: str | None) -> None:
        name = Configuration(ssl_target_name_override=host if ssl else None)
        super().__init__(address or host, port, ssl=ssl, config=name)
        self._authority = f"{host}:{port}"
        self.ping_interval: float | None = None
        self._connections: list[Connection] = []

    def _protocol_factory(self) -> Any:
        return Connection(self.ping_interval)

    async def _create_connection(self) -> Any:
        connection = cast(Connection, await super()._create_connection())
        self._connections = [*(older for older in self._connections if not older.is_closed), connection]
        return connection

    @property
    def _connected(self) -> bool:
        return self.current() is not None

    def current(self) -> Connection | None:
        connection = cast(Connection | None, self._protocol)
        return None if connection is None or connection.is_retired else connection

    async def dial(self) -> Connection:
        return cast(Connection, await self.__connect__())

    def headers_for(self, path: str) -> bytes:
        return wire.request_headers(self._scheme, self._authority, path)

    def close(self) -> None:
        self._protocol = None
        while self._connections:
            self._connections.pop().close("the channel was closed")


class FastChannel(Channel):
    def __init__(
        self, host: str, port: int, *, ssl: SSLContext | None, timeout: float, address: str | None = None
    ) -> None:
        self._dialer = _Dialer(host, port, ssl, address)
        self._timeout = timeout
        self._headers: dict[str, bytes] = {}

    def allow_pings(self, interval: float) -> None:
        self._dialer.ping_interval = interval
        if connection := self._dialer.current():
            connection.heartbeat.interval = interval

    @property
    def round_trip(self) -> float:
        connection = self._dialer.current()
        return connection.heartbeat.round_trip if connection else 0

    def open(self, path: str, timeout: float | None = None) -> Call:
        headers = self._headers.get(path)
        if headers is None:
            headers = self._headers[path] = self._dialer.headers_for(path)
        return _FastCall(self._dialer, headers, timeout or self._timeout)

    def close(self) -> None:
        self._dialer.close()


def _expire(waiter: asyncio.Future[None]) -> None:
    if not waiter.done():
        waiter.set_exception(TimeoutError("the server did not respond in time"))


class _FastCall(Call):
    __slots__ = ("_connection", "_dialer", "_headers", "_stream", "_timeout")

    _connection: Connection

    def __init__(self, dialer: _Dialer, headers: bytes, timeout: float) -> None:
        self._dialer = dialer
        self._headers = headers
        self._timeout = timeout
        self._stream = Stream()

    async def send(self, *parts: Bytes, end: bool = False) -> bool:
        stream = self._stream
        if stream.sent_all:
            raise RuntimeError("the last message was already sent")
        if not stream.id:
            await self._start()
        size = sum(map(len, parts))
        head = wire.MESSAGE_HEAD.pack(0, size)
        pieces = [b"".join((head, *parts))] if size <= _JOIN_LIMIT else [head, *filter(None, parts)]
        for number, piece in enumerate(pieces, 1):
            rest, deadline = memoryview(piece), None
            while rest:
                if stream.is_over:
                    return False
                if sent := self._connection.write(stream, rest, end and number == len(pieces)):
                    rest, deadline = rest[sent:], None
                else:
                    deadline = deadline or self._deadline()
                    await self._wait_for_turn(deadline)
        return True

    async def receive(self) -> bytes | None:
        stream = self._stream
        if not stream.id:
            raise RuntimeError("nothing was sent")
        if not stream.messages.unread and not stream.is_over:
            stream.receiver = self._connection.loop.create_future()
            await self._wait(stream.receiver, self._deadline())
        if stream.messages.unread:
            message = stream.messages.take()
            self._connection.credit(stream)
            return message
        if stream.error:
            raise stream.error
        return None

    def widen(self, window: int) -> None:
        self._connection.widen(self._stream, window)

    async def __aexit__(self, *_: object) -> None:
        if self._stream.id and not self._stream.is_over:
            self._connection.reset(self._stream, ConnectionError("the call was abandoned"))

    async def _start(self) -> None:
        self._connection = self._dialer.current() or await self._dial()
        deadline = None
        while not self._connection.start(self._stream, self._headers):
            deadline = deadline or self._deadline()
            await self._wait_for_turn(deadline)

    async def _dial(self) -> Connection:
        try:
            async with asyncio.timeout(min(self._timeout, _DIAL_SECONDS)):
                return await self._dialer.dial()
        except OSError as error:
            raise NotSent(f"cannot connect: {error!r}") from error

    def _deadline(self) -> float:
        return self._connection.loop.time() + self._timeout

    async def _wait_for_turn(self, deadline: float) -> None:
        self._stream.sender = self._connection.loop.create_future()
        self._connection.blocked.add(self._stream)
        try:
            await self._wait(self._stream.sender, deadline)
        finally:
            self._connection.blocked.discard(self._stream)

    async def _wait(self, waiter: asyncio.Future[None], deadline: float) -> None:
        connection = self._connection
        reads = connection.reads
        timer = connection.loop.call_at(deadline, _expire, waiter)
        try:
            await waiter
        except BaseException as error:
            connection.reset(self._stream, ConnectionError("the call was abandoned"))
            if isinstance(error, TimeoutError) and connection.reads == reads:
                # Not a byte for any call: the peer may be gone without a word, so later calls dial afresh.
                connection.retire()
            raise
        finally:
            timer.cancel()
