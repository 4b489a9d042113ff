"""Calls to one node, in encoded messages. Channels are made here, and their failures get the port's types here."""

import copy
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from functools import lru_cache, partial
from pathlib import Path

from grpclib import GRPCError, Status

from s3gw.neofs.errors import Corrupt, NeoFsError, Refused, Unavailable
from s3gw.neofs.options import ConnectOptions, Endpoint
from s3gw.neofs.rpc import channel
from s3gw.neofs.rpc.channel.base import STREAM_WINDOW
from s3gw.neofs.rpc.lanes import Lanes

FAR = 0.01
"""Seconds for a round trip."""


class Unreachable(Unavailable):
    """The node did not answer, as opposed to answering that it cannot help."""


class NotSent(Unreachable):
    """The request cannot have taken effect."""


class Unimplemented(Refused):
    """The node does not have this call."""


class TooLarge(Refused):
    """A message was over the node's size limit."""


_GRPC_ERRORS: dict[Status, type[NeoFsError]] = {
    Status.UNIMPLEMENTED: Unimplemented,
    Status.RESOURCE_EXHAUSTED: TooLarge,
    Status.UNAVAILABLE: Unreachable,
}


class Node:
    """`extra_time` is for a call that the node works on in silence, and adds to the timeout of each wait."""

    def __init__(self, endpoint: Endpoint, options: ConnectOptions, address: str | None = None) -> None:
        self.endpoint = endpoint
        self.address = address
        """Dialled in place of the endpoint's host, which is then not looked up again."""
        self._timeout = options.timeout
        tls = _authorities(options.ca_file) if endpoint.tls else None
        make = partial(channel.make_channel, endpoint.host, endpoint.port, ssl=tls, address=address)
        self._channel = make()
        self._lanes = Lanes(make)
        self.is_alone = False
        self.home = self
        self.alone = copy.copy(self)
        """The same node and connection, for calls that it is to answer without its peers. `home` leads back."""
        self.alone.is_alone = True

    @property
    def round_trip(self) -> float:
        return self._channel.round_trip

    def allow_pings(self, interval: float) -> None:
        self._channel.allow_pings(interval)
        self._lanes.ping_interval = interval

    async def exchange(self, path: str, request: bytes, extra_time: float = 0) -> bytes:
        """A unary call."""
        try:
            return await self._channel.unary(path, request, self._timeout + extra_time)
        except (GRPCError, OSError) as error:
            raise _typed(error) from error

    @asynccontextmanager
    async def call(self, path: str, extra_time: float = 0, size: int = 0) -> AsyncIterator[channel.Call]:
        """`size` is about how many bytes will be under way at once."""
        is_bulky = size > STREAM_WINDOW and self.round_trip >= FAR
        try:
            with self._lanes.take() if is_bulky else nullcontext(self._channel) as way:
                async with way.open(path, self._timeout + extra_time) as call:
                    yield call
        except (GRPCError, OSError) as error:
            raise _typed(error) from error

    def close(self) -> None:
        self._channel.close()
        self._lanes.close()


@lru_cache(maxsize=8)
def _authorities(file: Path | None) -> ssl.SSLContext:
    """Loading them takes long, and a network map may name many nodes."""
    return ssl.create_default_context(cafile=file)


async def only_reply(call: channel.Call) -> bytes:
    reply = await call.receive()
    if reply is None or await call.receive() is not None:
        raise Corrupt("a node did not answer with exactly one message")
    return reply


def _typed(error: GRPCError | OSError) -> NeoFsError:
    if isinstance(error, GRPCError):
        kind = _GRPC_ERRORS.get(error.status, Unavailable)
        return kind(f"gRPC status {error.status.name}: {(error.message or '')[:1000]}")
    return (NotSent if isinstance(error, channel.NotSent) else Unreachable)(str(error) or "no answer in time")
