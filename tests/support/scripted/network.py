"""The chain of a scripted network, and the controls. All nodes run on one loop, in a thread of their own."""

import asyncio
import functools
import inspect
import threading
from collections import Counter, deque
from contextlib import contextmanager
from decimal import Decimal

from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import parse_owner_id
from s3gw.neofs.pb import netmap_pb2
from s3gw.neofs.placement import Placement
from s3gw.neofs.rpc.status import Code
from tests.support.network import free_addresses
from tests.support.scripted.node import Node
from tests.support.scripted.server import NodeServer
from tests.support.scripted.shard import Status

UNPAID_EPOCHS = 3


def _on_the_loop(method):
    @functools.wraps(method)
    def call(self, *arguments, **options):
        async def run():
            result = method(self, *arguments, **options)
            return await result if inspect.isawaitable(result) else result

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result(60)

    return call


class ScriptedNetwork:
    def __init__(self, nodes=1, *, spare=0, version=(2, 25)):
        self.endpoints, self.version = free_addresses(nodes), version
        self.config = {"MaxObjectSize": 64 << 20, "EpochDuration": 240, "BasicIncomeRate": 0}
        self.epoch, self.netmap = 1, []
        self.containers, self.balances, self.unpaid_since = {}, Counter(), {}
        self.calls = deque(maxlen=100_000)
        self.nodes = [Node(self, PrivateKey.generate().public_key) for _ in range(nodes)]
        self._first_nodes, self._in_map, self._servers, self._placements = nodes - spare, set(), {}, {}
        self._loop, self._timer = asyncio.new_event_loop(), None
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        self._thread.start()
        for index in range(self._first_nodes):
            self.join_node(index)
        return self

    def __exit__(self, *_):
        self._stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    # For the nodes

    def container(self, container):
        if container not in self.containers:
            raise Status(Code.CONTAINER_NOT_FOUND)
        return self.containers[container]

    def placement(self, container):
        if container not in self._placements:
            self._placements[container] = Placement(self.container(container).placement_policy, self.netmap, container)
        if not self._placements[container].is_met:
            raise Status(Code.INTERNAL, "select container nodes: not enough nodes to SELECT from")
        return self._placements[container]

    def is_member(self, node, container):
        return node.key in self.placement(container).member_keys

    def order_for(self, container, object_id):
        by_key = {node.key: node for node in self.nodes}
        return [by_key[key] for key in self.placement(container).order_for(object_id)]

    def info(self, node):
        port = self.endpoints[self.nodes.index(node)].split(":")[1]
        state = netmap_pb2.NodeInfo.MAINTENANCE if node.is_serviced else netmap_pb2.NodeInfo.ONLINE
        return netmap_pb2.NodeInfo(public_key=node.key, addresses=[f"/ip4/127.0.0.1/tcp/{port}"], state=state)

    # For tests

    def key_of(self, index):
        return self.nodes[index].key

    @_on_the_loop
    def kill_node(self, index):
        self.nodes[index].is_running = False
        self._servers.pop(index).die()

    @_on_the_loop
    async def restart_node(self, index):
        self._servers[index] = NodeServer(self.nodes[index], self.endpoints[index])
        await self._servers[index].listen()
        self.nodes[index].is_running = True

    def join_node(self, index):
        if index not in self._servers:
            self.restart_node(index)
        self._in_map.add(index)
        self.new_epoch()

    def split_in_halves(self):
        for node in self.nodes[len(self.nodes) // 2 :]:
            node.side = 1

    def leave_node(self, index):
        self._in_map.remove(index)
        self.new_epoch()

    @contextmanager
    def frozen_node(self, index):
        self._set_frozen(index, True)
        try:
            yield
        finally:
            self._set_frozen(index, False)

    @contextmanager
    def serviced_node(self, index):
        self.nodes[index].is_serviced = True
        self.new_epoch()
        try:
            yield
        finally:
            self.nodes[index].is_serviced = False
            self.new_epoch()

    @_on_the_loop
    def new_epoch(self):
        self._enter_epoch()

    @_on_the_loop
    def set_config(self, **values):
        self.config |= values

    def deposit(self, address, amount):
        self.balances[parse_owner_id(address)] += int(Decimal(amount).scaleb(12))

    def _enter_epoch(self):
        self.epoch += 1
        self.netmap, self._placements = [self.info(self.nodes[index]) for index in sorted(self._in_map)], {}
        self._collect_rent()
        for node in self.nodes:
            for container, shard in list(node.shards.items()):
                shard.enter(self.epoch)
                if self.epoch - self.unpaid_since.get(container, self.epoch) >= UNPAID_EPOCHS:
                    del node.shards[container]
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(self.config["EpochDuration"], self._enter_epoch)

    def _collect_rent(self):
        for key, container in self.containers.items() if self.config["BasicIncomeRate"] else ():
            sizes = [sum(len(each.payload) for each in node.shards[key].objects.values()) for node in self.nodes]
            rent = sum(max(self.config["BasicIncomeRate"] * size >> 30, 1) for size in sizes if size)
            if self.balances[container.owner_id.value] >= rent:
                self.balances[container.owner_id.value] -= rent
                self.unpaid_since.pop(key, None)
            else:
                self.unpaid_since.setdefault(key, self.epoch)

    @_on_the_loop
    def _set_frozen(self, index, is_frozen):
        thawed = self.nodes[index].thawed
        thawed.clear() if is_frozen else thawed.set()
        self._servers[index].set_frozen(is_frozen)

    @_on_the_loop
    async def _stop(self):
        for server in self._servers.values():
            server.die()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
