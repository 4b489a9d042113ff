"""The embedded node as a gRPC server."""

import asyncio
import ipaddress
import socket
import weakref
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import grpclib.server
from grpclib.protocol import H2Protocol

from s3gw.neofs.keys import PrivateKey
from s3gw.node.engine import Engine
from s3gw.node.node import Node
from s3gw.node.options import NodeOptions
from s3gw.node.server.access import Access
from s3gw.node.server.containers import ContainerService
from s3gw.node.server.context import Context, Dialect
from s3gw.node.server.network import NetworkServices
from s3gw.node.server.objects import NEOFS
from s3gw.node.server.rpc import RawCodec, Router
from s3gw.node.server.signatures import Verifier

DIALECTS: dict[str, Dialect] = {"neofs": NEOFS}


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


class _Server(grpclib.server.Server):
    """grpclib's server leaves idle connections open when it closes."""

    def __init__(self, router: Router) -> None:
        super().__init__([router], codec=RawCodec())
        self._connections: weakref.WeakSet[H2Protocol] = weakref.WeakSet()

    def _protocol_factory(self) -> H2Protocol:
        self._connections.add(protocol := super()._protocol_factory())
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
    context = Context(engine, node, key, verifier, Access(node, key, verifier), address)
    routes = {
        f"/neo.fs.v2.object.ObjectService/{name}": route for name, route in dialect.object_routes(context).items()
    }
    routes |= ContainerService(context, dialect).routes() | NetworkServices(context, dialect).routes()
    return Router(routes, dialect.wire, key, verifier, engine.epoch, engine.options.max_object_size)
