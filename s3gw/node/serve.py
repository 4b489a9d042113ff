"""The embedded node as a gRPC server."""

import asyncio
import ipaddress
import socket
import weakref
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import grpclib.server
from grpclib.protocol import AbstractHandler, H2Protocol, Stream

from s3gw.neofs.identity.keys import PrivateKey
from s3gw.node.engine import Engine
from s3gw.node.frostfs import FROSTFS, FROSTFS_0_35
from s3gw.node.node import Node
from s3gw.node.options import NodeOptions
from s3gw.node.services.access import Access
from s3gw.node.services.containers import ContainerService
from s3gw.node.services.context import Context, Dialect
from s3gw.node.services.network import NetworkServices
from s3gw.node.services.objects import NEOFS
from s3gw.node.services.rpc import RawCodec, Router
from s3gw.node.services.signatures import Verifier

DIALECTS: dict[str, Dialect] = {"neofs": NEOFS, "frostfs": FROSTFS, "frostfs-0.35": FROSTFS_0_35}


@dataclass(frozen=True, slots=True)
class RunningNode:
    host: str
    port: int
    engine: Engine
    key: PrivateKey
    """The node's own, which is kept in the data folder."""

    @property
    def endpoint(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class _AnyCodec(AbstractHandler):
    """The Go SDK names codecs of its own in the content type, though all of them write protobuf."""

    def __init__(self, handler: AbstractHandler) -> None:
        self._handler = handler

    def accept(self, stream: Stream, headers: Iterable[tuple[str, str]], release_stream: Callable[[], None]) -> None:
        plain = [(name, value.partition("+")[0] if name == "content-type" else value) for name, value in headers]
        self._handler.accept(stream, plain, release_stream)

    def cancel(self, stream: Stream) -> None:
        self._handler.cancel(stream)

    def close(self) -> None:
        self._handler.close()


class _Server(grpclib.server.Server):
    """Unlike grpclib's own, it takes any content subtype, and closes idle connections when it stops."""

    def __init__(self, router: Router) -> None:
        super().__init__([router], codec=RawCodec())
        self._connections: weakref.WeakSet[H2Protocol] = weakref.WeakSet()

    def _protocol_factory(self) -> H2Protocol:
        protocol = super()._protocol_factory()
        protocol.handler = _AnyCodec(protocol.handler)
        self._connections.add(protocol)
        return protocol

    async def shut_down(self) -> None:
        self.close()
        for protocol in self._connections:
            if hasattr(protocol, "processor"):
                protocol.processor.close()
        await self.wait_closed()


@asynccontextmanager
async def serve(
    folder: Path, host: str, port: int, dialect: str = "neofs", options: NodeOptions | None = None
) -> AsyncIterator[RunningNode]:
    """Serve a data folder while the block runs. Port 0 takes a free one."""
    if dialect not in DIALECTS:
        raise ValueError(f"unknown dialect {dialect!r}: expected one of {', '.join(DIALECTS)}")
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(await asyncio.to_thread(_listen, host, port))
        address, port = listener.getsockname()[:2]
        engine = await Engine.open(folder, options or NodeOptions())
        stack.push_async_callback(engine.close)
        key = PrivateKey(engine.secret)
        multiaddress = f"/ip{ipaddress.ip_address(address).version}/{address}/tcp/{port}"
        server = _Server(_router(engine, key, multiaddress, DIALECTS[dialect]))
        await server.start(sock=listener)
        stack.push_async_callback(server.shut_down)
        yield RunningNode(host, port, engine, key)


def _listen(host: str, port: int) -> socket.socket:
    family, kind, protocol, _, address = socket.getaddrinfo(
        host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
    )[0]
    plain = socket.create_server(address, family=family)
    # Only a socket that names its protocol gets TCP_NODELAY from asyncio and grpclib.
    return socket.socket(family, kind, protocol, plain.detach())


def _router(engine: Engine, key: PrivateKey, address: str, dialect: Dialect) -> Router:
    node, verifier = Node(engine), Verifier()
    access = Access(node, key, verifier, defers_to_ape=dialect.defers_to_ape)
    context = Context(engine, node, key, verifier, access, address)
    routes = {
        f"/neo.fs.v2.object.ObjectService/{name}": route for name, route in dialect.object_routes(context).items()
    }
    routes |= ContainerService(context, dialect).routes() | NetworkServices(context, dialect).routes()
    return Router(routes, dialect.wire, key, verifier, engine.epoch, engine.options.max_object_size)
