"""The network map, kept fresh while the client is in use, and the way to each of its nodes."""

import asyncio
import logging
import socket
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Protocol

from s3gw.neofs.errors import NeoFsError
from s3gw.neofs.pb import netmap_pb2
from s3gw.neofs.rpc.addresses import endpoints_of, first_allowed
from s3gw.neofs.rpc.calls import Node
from s3gw.neofs.rpc.transport import Transport

log = logging.getLogger("s3gw.neofs")

_FRESH_SECONDS = 2
_GREETING_SECONDS = 2
_LOOK_UP_SECONDS = 5
_MAX_NODES = 2048
_MAX_ADDRESSES = 8


class MapSource(Protocol):
    transport: Transport

    async def network_info(self) -> netmap_pb2.NetworkInfo: ...

    async def snapshot(self) -> netmap_pb2.Netmap: ...

    async def node_info(self, node: Node) -> netmap_pb2.LocalNodeInfoResponse: ...


class NetworkMap:
    """Empty until `watch` is called."""

    def __init__(self, source: MapSource, ping_interval: float | None) -> None:
        self.epoch = 0
        self.infos: Sequence[netmap_pb2.NodeInfo] = ()
        self.greetings: dict[Node, netmap_pb2.LocalNodeInfoResponse] = {}
        """What each listed node has said about itself."""
        self._source = source
        self._transport = source.transport
        self._ping_interval = ping_interval
        self._listed: dict[bytes, Node] = {}
        self._discovered: dict[bytes, Node] = {}
        self._fresh_until = float("inf")
        self._is_known = False
        self._refresh: asyncio.Task[None] | None = None
        self._greeters: dict[Node, asyncio.Task[None]] = {}

    def node(self, key: bytes) -> Node | None:
        return self._listed.get(key) or self._discovered.get(key)

    def watch(self) -> None:
        """From the next call on, keep the map fresh."""
        self._fresh_until = 0
        for node in self._transport.nodes:
            self._allow_pings(node)

    async def load(self) -> None:
        """Now, if the nodes are quick to answer."""
        self.keep_fresh()
        if tasks := [task for task in (self._refresh, *self._greeters.values()) if task]:
            await asyncio.wait(tasks, timeout=_GREETING_SECONDS)

    def keep_fresh(self) -> None:
        """Cheap enough for every call. The refresh runs beside that call, and so adds no round trip."""
        if time.monotonic() < self._fresh_until or (self._refresh and not self._refresh.done()):
            return
        self._greet_strangers()
        self._refresh = asyncio.create_task(self._read())

    async def is_current(self) -> bool:
        """Wait for the map to be fresh. False if it cannot be had."""
        self.keep_fresh()
        if self._refresh and not self._refresh.done():
            await asyncio.shield(self._refresh)
        return self._is_known

    async def greeted(self) -> None:
        """Wait a little for the listed nodes that have yet to say who they are."""
        if self._fresh_until < float("inf"):
            self._greet_strangers()
        if self._greeters and not self.greetings:
            await asyncio.wait(self._greeters.values(), timeout=_GREETING_SECONDS)

    def close(self) -> None:
        self._fresh_until = float("inf")
        for task in filter(None, (self._refresh, *self._greeters.values())):
            task.cancel()

    def _greet_strangers(self) -> None:
        for node in self._transport.nodes:
            if node not in self.greetings and node not in self._greeters:
                self._greeters[node] = asyncio.create_task(self._greet(node))

    async def _greet(self, node: Node) -> None:
        try:
            with suppress(NeoFsError):
                self.greetings[node] = greeting = await self._source.node_info(node)
                self._listed.setdefault(greeting.node_info.public_key, node)
                self._publish()
        finally:
            del self._greeters[node]

    async def _read(self) -> None:
        try:
            if not self.infos or (await self._source.network_info()).current_epoch > self.epoch:
                netmap = await self._source.snapshot()
                if netmap.epoch >= self.epoch:
                    infos = list(netmap.nodes[:_MAX_NODES])
                    await self._discover(infos)
                    self.epoch, self.infos = netmap.epoch, infos
            self._is_known = True
        except NeoFsError as error:
            self._is_known = False
            log.debug("the network map cannot be read: %s", error)
        self._fresh_until = time.monotonic() + _FRESH_SECONDS

    async def _discover(self, infos: Sequence[netmap_pb2.NodeInfo]) -> None:
        if not self._transport.options.discover:
            return
        # A listed node is not to be dialled at the address that it announces, so its key should be known by now.
        if self._greeters and not self.infos:
            await asyncio.wait(self._greeters.values(), timeout=_GREETING_SECONDS / 2)
        strangers = [info for info in infos if info.public_key not in self._listed]
        looked_up = await asyncio.gather(*(_look_up(node.endpoint.host) for node in self._transport.nodes if strangers))
        listed = [address for addresses in looked_up for address in addresses]
        found = await asyncio.gather(*(self._way_to(info, listed) for info in strangers))
        self._discovered = {info.public_key: node for info, node in zip(strangers, found, strict=True) if node}
        self._publish()

    async def _way_to(self, info: netmap_pb2.NodeInfo, listed: Collection[str]) -> Node | None:
        known = self._discovered.get(info.public_key)
        endpoints = endpoints_of(info.addresses[:_MAX_ADDRESSES], [node.endpoint for node in self._transport.nodes])
        for endpoint in endpoints:
            addresses = await _look_up(endpoint.host)
            if known and known.endpoint == endpoint and (known.address in addresses or not addresses):
                return known
            if address := first_allowed(addresses, listed):
                return self._allow_pings(Node(endpoint, self._transport.options, address))
        return None

    def _publish(self) -> None:
        self._transport.replace_standbys([node for key, node in self._discovered.items() if key not in self._listed])

    def _allow_pings(self, node: Node) -> Node:
        if self._ping_interval:
            node.allow_pings(self._ping_interval)
        return node


async def _look_up(host: str) -> list[str]:
    """IPv4 addresses come first, since more machines have a route to them."""
    try:
        async with asyncio.timeout(_LOOK_UP_SECONDS):
            found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        return []
    return sorted(dict.fromkeys(str(target[0]) for *_, target in found), key=lambda address: ":" in address)
