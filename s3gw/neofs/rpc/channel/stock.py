"""The channel on plain grpclib, for versions that the fast path does not know."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from ssl import SSLContext

import grpclib.client
from grpclib.config import Configuration
from grpclib.const import Cardinality
from grpclib.encoding.base import CodecBase
from grpclib.exceptions import GRPCError, StreamTerminatedError
from h2.exceptions import H2Error

from s3gw.neofs.rpc.channel.base import CONNECTION_WINDOW, STREAM_WINDOW, Bytes, Call, Channel, NotSent

# grpclib reports a message that is cut short by an assertion, and a compressed one as not implemented.
_BROKEN_STREAM = (StreamTerminatedError, H2Error, AssertionError, NotImplementedError)
_ACK_SECONDS = 3


class _RawCodec(CodecBase):
    __content_subtype__ = "proto"

    def encode(self, message: bytes, message_type: object) -> bytes:
        return message

    def decode(self, data: bytes, message_type: object) -> bytes:
        return data


class StockChannel(Channel):
    def __init__(
        self, host: str, port: int, *, ssl: SSLContext | None, timeout: float, address: str | None = None
    ) -> None:
        self._config = Configuration(
            http2_connection_window_size=CONNECTION_WINDOW,
            http2_stream_window_size=STREAM_WINDOW,
            ssl_target_name_override=host if ssl else None,
        )
        self._make = partial(grpclib.client.Channel, address or host, port, ssl=ssl, codec=_RawCodec())
        self._channel = self._make(config=self._config)
        self._timeout = timeout

    def allow_pings(self, interval: float) -> None:
        pings = replace(
            self._config,
            _keepalive_time=interval,
            _keepalive_timeout=_ACK_SECONDS,
            _keepalive_permit_without_calls=True,
            _http2_max_pings_without_data=0,
            _http2_min_sent_ping_interval_without_data=interval / 2,
        )
        # grpclib fixes these with its channel.
        self._channel.close()
        self._channel = self._make(config=pings)

    def open(self, path: str, timeout: float | None = None) -> Call:
        stream = self._channel.request(path, Cardinality.STREAM_STREAM, bytes, bytes)
        return _StockCall(stream, timeout or self._timeout)

    def close(self) -> None:
        self._channel.close()


class _StockCall(Call):
    def __init__(self, stream: grpclib.client.Stream[bytes, bytes], timeout: float) -> None:
        self._stream = stream
        self._timeout = timeout
        self._started = self._sent_all = self._closed = self._has_ended_well = False

    async def send(self, *parts: Bytes, end: bool = False) -> bool:
        if not self._started:
            await self._start()
        try:
            async with asyncio.timeout(self._timeout):
                await self._stream.send_message(b"".join(parts), end=end)
        except _BROKEN_STREAM:
            return False
        self._sent_all = end
        return True

    async def receive(self) -> bytes | None:
        if self._has_ended_well:
            return None
        async with self._waiting():
            try:
                message = await self._stream.recv_message()
            except StreamTerminatedError:
                if not self._forgive_reset():
                    raise
                message = await self._stream.recv_message()
            except GRPCError:
                # grpclib objects to a missing content type even where the response has a status, which says more.
                await self._raise_status()
                raise
            if message is None:
                if self._sent_all:
                    await self._stream.recv_trailing_metadata()
                await self._raise_status()
                self._has_ended_well = True
            return message

    async def __aexit__(self, *_: object) -> None:
        # Given any exception, grpclib resets the stream instead of waiting for its end.
        await self._close(GeneratorExit())

    async def _start(self) -> None:
        await self._stream.__aenter__()
        self._started = True
        try:
            async with self._waiting():
                await self._stream.send_request()
        except OSError as error:
            raise NotSent(f"cannot connect: {error!r}") from error

    async def _raise_status(self) -> None:
        """End the call. Told that it was cut off, grpclib raises any bad status that has arrived."""
        await self._close(StreamTerminatedError())

    async def _close(self, reason: BaseException) -> None:
        if self._started and not self._closed:
            self._closed = True
            await self._stream.__aexit__(type(reason), reason, None)

    def _forgive_reset(self) -> bool:
        """A server that answers before the upload ends also resets it, and grpclib then withholds the answer.

        This is the one use of private state here. Should that have moved, the answer is lost and the call fails.
        """
        with suppress(AttributeError):
            inner = self._stream._stream
            if inner.trailers or "grpc-status" in dict(inner.headers or ()):
                self._stream._wrapper._error = None
                return True
        return False

    @asynccontextmanager
    async def _waiting(self) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(self._timeout):
                yield
        except _BROKEN_STREAM as error:
            raise ConnectionError(str(error)) from error
