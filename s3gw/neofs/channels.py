"""The connection to one node. All grpclib channels are made here."""

import asyncio
import ssl
from pathlib import Path

from grpclib.client import Channel
from grpclib.config import Configuration
from grpclib.protocol import H2Protocol

from s3gw.neofs.calls import Call, Unreachable
from s3gw.neofs.options import ConnectOptions, Endpoint

# grpclib returns window only as data is read. With a connection window as small as a stream's, one slow
# download would hold up every other call; the stream's window alone bounds what a download buffers.
_CONFIGURATION = Configuration(http2_connection_window_size=2**31 - 1, http2_stream_window_size=4 << 20)


class NotSent(Unreachable):
    """There was no connection, so the request cannot have taken effect."""


def open_channel(endpoint: Endpoint, tls: ssl.SSLContext | None) -> Channel:
    return Channel(endpoint.host, endpoint.port, ssl=tls, config=_CONFIGURATION)


def tls_context(ca_file: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context(cafile=ca_file)
    context.set_alpn_protocols(["h2"])
    return context


class Node:
    """Connects when first used, and again whenever the connection is lost."""

    def __init__(self, endpoint: Endpoint, options: ConnectOptions) -> None:
        self.endpoint = endpoint
        self._options = options
        self._tls = tls_context(options.ca_file) if endpoint.tls else None
        self._origin = [(":scheme", "https" if endpoint.tls else "http"), (":authority", str(endpoint))]
        self._channel: Channel | None = None
        self._connection: H2Protocol | None = None
        self._retired: list[tuple[Channel, H2Protocol]] = []

    async def call(self, path: str) -> Call:
        connection = self._connection
        if connection is None or connection.connection.is_closing():
            connection = await self._connect()
        if self._retired:
            self._close_idle_retired()
        headers = [
            (":method", "POST"),
            (":path", path),
            *self._origin,
            ("te", "trailers"),
            ("content-type", "application/grpc"),
        ]
        return Call(connection, headers, self._options.timeout)

    async def exchange(self, path: str, request: bytes, extra_time: float = 0) -> bytes:
        """A unary call."""
        call = await self.call(path)
        try:
            await call.send(request, end=True)
            return await call.reply(extra_time)
        finally:
            call.close()

    def retire_connection(self) -> None:
        """Make the next call on a new connection, and let those on the old one finish."""
        if self._channel and self._connection:
            self._retired.append((self._channel, self._connection))
            self._channel = self._connection = None
            self._close_idle_retired()

    def close(self) -> None:
        for channel in (self._channel, *(channel for channel, _ in self._retired)):
            if channel:
                channel.close()
        self._channel = self._connection = None
        self._retired = []

    async def _connect(self) -> H2Protocol:
        self.retire_connection()
        channel = self._channel = self._channel or open_channel(self.endpoint, self._tls)
        try:
            async with asyncio.timeout(self._options.connect_timeout):
                connection = await channel.__connect__()
        except OSError as error:
            raise NotSent(f"cannot connect: {str(error) or 'timed out'}") from None
        if channel is not self._channel:
            channel.close()
            raise NotSent("the connection was closed")
        self._connection = connection
        return connection

    def _close_idle_retired(self) -> None:
        for channel, connection in self._retired:
            if not connection.processor.streams:
                channel.close()
        self._retired = [retired for retired in self._retired if retired[1].processor.streams]
