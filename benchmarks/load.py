"""Sends prepared requests over kept-alive connections, at as little cost as Python allows."""

import asyncio
from collections.abc import Iterator, Sequence
from typing import cast

from benchmarks.content import LONGEST_PIECE
from benchmarks.exchange import Failure, Request, Response
from benchmarks.targets import Target

_PATIENCE = 600.0


class _Connection(asyncio.BufferedProtocol):
    transport: asyncio.Transport

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._buffer = memoryview(bytearray(LONGEST_PIECE))
        self._filled = 0
        self._unsent: Iterator[bytes | memoryview] = iter(())
        self._is_paused = False
        self._response: Response | None = None
        self._done: asyncio.Future[None] | None = None

    async def exchange(self, request: Request) -> Response:
        self._response = response = Response(request)
        self._done = self._loop.create_future()
        if request.body:
            self._unsent = iter(request.body)
            self.transport.writelines((request.head, next(self._unsent)))
            self._send_body()
        else:
            self.transport.write(request.head)
        try:
            await self._done
        except Failure as failure:
            raise Failure(f"{request}: {failure}") from None
        if response.closes_connection:
            self.transport.abort()
        return response

    def _send_body(self) -> None:
        while not self._is_paused and not self.transport.is_closing() and (piece := next(self._unsent, None)):
            self.transport.write(piece)

    def _watch(self, last_seen: Response | None) -> None:
        """One timer for the connection costs less than one for each request."""
        self._timer = self._loop.call_later(_PATIENCE, self._watch, self._response)
        if last_seen is not None and last_seen is self._response:
            self._fail(f"no answer in {_PATIENCE:.0f} s")

    def _fail(self, reason: str) -> None:
        self.transport.abort()
        if self._done and not self._done.done():
            self._done.set_exception(Failure(reason))

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._watch(None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        self._fail("the connection closed before the response ended")

    def pause_writing(self) -> None:
        self._is_paused = True

    def resume_writing(self) -> None:
        self._is_paused = False
        self._loop.call_soon(self._send_body)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer[self._filled :]

    def buffer_updated(self, nbytes: int) -> None:
        if self._response is None or self._done is None or self._done.done():
            return self._fail("bytes that answer no request")
        try:
            rest = self._response.feed(self._buffer[: self._filled + nbytes])
        except (Failure, ValueError) as error:
            return self._fail(str(error))
        self._filled = len(rest)
        self._buffer[: self._filled] = rest
        if self._response.is_complete:
            if rest:
                return self._fail("bytes after the end of the response")
            self._done.set_result(None)
        return None


class Pool:
    """Connections to one target. They stay open between runs, until `close`."""

    def __init__(self, target: Target) -> None:
        self._url = target.url
        self._connections: dict[int, _Connection] = {}

    async def warm(self, count: int) -> None:
        """Connect ahead of time, so that the clock does not see it."""
        self.close()
        for slot in range(count):
            await self._connection(slot)

    async def send(self, request: Request) -> Response:
        return await (await self._connection(0)).exchange(request)

    async def run(self, requests: Sequence[Request], connections: int) -> list[Response]:
        """Send the requests in order, each on the first connection that is free."""
        queue = enumerate(requests)
        responses: dict[int, Response] = {}

        async def work(slot: int) -> None:
            for index, request in queue:
                responses[index] = await (await self._connection(slot)).exchange(request)

        try:
            async with asyncio.TaskGroup() as workers:
                for slot in range(connections):
                    workers.create_task(work(slot))
        except ExceptionGroup as failures:
            self.close()
            raise failures.exceptions[0] from None
        return [responses[index] for index in range(len(requests))]

    def close(self) -> None:
        while self._connections:
            self._connections.popitem()[1].transport.abort()

    async def _connection(self, slot: int) -> _Connection:
        connection = self._connections.get(slot)
        if connection is None or connection.transport.is_closing():
            host, port = str(self._url.host).strip("[]"), self._url.port or 80
            try:
                _, connection = await asyncio.get_running_loop().create_connection(
                    _Connection, host, port, ssl=self._url.scheme == "https" or None
                )
            except OSError as error:
                raise Failure(f"cannot connect to {self._url}: {error}") from None
            self._connections[slot] = connection
        return connection
