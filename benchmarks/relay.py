"""A TCP link of any length on loopback: it holds all that passes for half a round trip in each direction.

python -m benchmarks.relay 127.0.0.1:8080 --round-trip-ms 100
"""

import argparse
import asyncio
import socket
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import cast

import uvloop

_MOST_UNDER_WAY = 256 << 20
"""In each direction. It is far above what a window allows, so that the link has no bandwidth of its own."""


class _End(asyncio.Protocol):
    """Receives on one socket, and sends what it got on that of `other`."""

    transport: asyncio.Transport
    other: "_End"

    def __init__(self, relay: "Relay") -> None:
        self.is_forgotten = False
        self._relay = relay
        self._loop = asyncio.get_running_loop()
        self._under_way: deque[tuple[float, bytes]] = deque()
        self._size = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._relay.ends.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._relay.ends.discard(self)
        self.data_received(b"")

    def data_received(self, data: bytes) -> None:
        """No bytes stand for the end of the connection."""
        if self.is_forgotten:
            return
        self._under_way.append((self._loop.time() + self._relay.round_trip / 2, data))
        self._size += len(data)
        if len(self._under_way) == 1:
            self._loop.call_at(self._under_way[0][0], self._deliver)
        if self._size > _MOST_UNDER_WAY:
            self.transport.pause_reading()

    def _deliver(self) -> None:
        due = max(self._loop.time(), self._under_way[0][0])
        while self._under_way and self._under_way[0][0] <= due:
            _, data = self._under_way.popleft()
            self._size -= len(data)
            if not data:
                self.other.transport.close()
            elif not self.other.transport.is_closing():
                self.other.transport.write(data)
        if self._under_way:
            self._loop.call_at(self._under_way[0][0], self._deliver)
        if not self.transport.is_closing():
            self.transport.resume_reading()


class Relay:
    def __init__(self, target: str, round_trip: float) -> None:
        self.round_trip = round_trip
        self.address = ""
        self.ends: set[_End] = set()
        self._host, _, self._port = target.rpartition(":")

    def forget_connections(self) -> None:
        """As a proxy does that drops its state: both sides stay open, and nothing passes."""
        for end in self.ends:
            end.is_forgotten = True

    async def serve(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        while True:
            client, _ = await loop.sock_accept(listener)
            await self._join(client)

    async def _join(self, client: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        near, far = _End(self), _End(self)
        near.other, far.other = far, near
        target = socket.socket()
        target.setblocking(False)
        try:
            await loop.sock_connect(target, (self._host, int(self._port)))
        except OSError:
            client.close()
            target.close()
            return
        await asyncio.gather(
            loop.create_connection(lambda: far, sock=target), loop.connect_accepted_socket(lambda: near, client)
        )


@asynccontextmanager
async def open_relay(target: str, round_trip: float = 0) -> AsyncIterator[Relay]:
    relay = Relay(target, round_trip)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        relay.address = f"127.0.0.1:{listener.getsockname()[1]}"
        serving = asyncio.create_task(relay.serve(listener))
        try:
            yield relay
        finally:
            serving.cancel()
            await asyncio.wait([serving])
            for end in list(relay.ends):
                end.is_forgotten = True
                end.transport.abort()


async def _run(target: str, round_trip: float) -> None:
    async with open_relay(target, round_trip) as relay:
        print(relay.address, flush=True)
        await asyncio.Event().wait()


def main() -> None:
    parser = argparse.ArgumentParser(description="Relay a TCP address with a delay, and print the address to use.")
    parser.add_argument("target", metavar="HOST:PORT")
    parser.add_argument("--round-trip-ms", type=float, default=100)
    options = parser.parse_args()
    with suppress(KeyboardInterrupt):
        uvloop.run(_run(options.target, options.round_trip_ms / 1000))


if __name__ == "__main__":
    main()
