"""What the console's Status page shows: the nodes, the rent, the buckets' usage, doctor's findings and the counters.

The checks ask a far network, and some read every row. So they run only while someone looks, and seldom if slow.
"""

import asyncio
import logging
import time
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Generic, Self, TypeVar, cast

from s3gw.cli import rent
from s3gw.cli.accounts import Accounts
from s3gw.cli.checks import findings, local
from s3gw.cli.checks.buckets import check_rent
from s3gw.cli.server.tally import Tally
from s3gw.cli.storage import OpenStore, storage_of
from s3gw.config import Config, Sources
from s3gw.console.health import HISTORY_SECONDS, Balance, BucketUsage, Finding, Grade, Node, Reading, Report, Totals
from s3gw.console.server import OPERATION
from s3gw.neofs.errors import NeoFsError
from s3gw.neofs.pb.netmap_pb2 import NodeInfo
from s3gw.neofs.rpc.addresses import endpoints_of
from s3gw.neofs.signed.concurrency import bounded_map
from s3gw.store import StoreError

if TYPE_CHECKING:  # The gRPC client takes a while to load, and the embedded node does not need it.
    from s3gw.neofs.remote.client import BaseClient
    from s3gw.neofs.rpc import calls

T = TypeVar("T")

log = logging.getLogger("s3gw")

_PATIENCE = 1
"""Seconds that the page waits for checks. It then shows their last results."""
_SHORTEST_REST = 3
_SAMPLE_SECONDS = 20
_PROBE_SECONDS = 4
_NODES_AT_ONCE = 32
_MAX_NODES = 256
_GRADES: dict[findings.Grade, Grade] = {
    findings.Grade.OK: "good",
    findings.Grade.WARNING: "warning",
    findings.Grade.FAILURE: "bad",
}


class Check(Generic[T]):
    """One run at a time. It then rests `thrift` times as long as it took, or briefly if it failed."""

    def __init__(self, run: Callable[[], Awaitable[T]], *, timeout: float, thrift: float) -> None:
        self._run = run
        self._timeout = timeout
        self._thrift = thrift
        self._last: Reading[T] = Reading()
        self._due = 0.0
        self.task: asyncio.Task[None] | None = None

    @property
    def reading(self) -> Reading[T]:
        return self._last._replace(is_under_way=self.task is not None)

    def start_if_due(self) -> None:
        if self.task is None and time.monotonic() >= self._due:
            self.task = asyncio.create_task(self._take())

    async def _take(self) -> None:
        began = time.monotonic()
        try:
            async with asyncio.timeout(self._timeout):
                self._last = Reading(await self._run(), time.time())
        except Exception as error:
            if not isinstance(error, NeoFsError | StoreError | TimeoutError):
                log.exception("a check for the console failed")
            self._last = self._last._replace(problem=str(error) or f"it took over {self._timeout:g} s")
        ended = time.monotonic()
        self._due = ended + max((ended - began) * (1 if self._last.problem else self._thrift), _SHORTEST_REST)
        self.task = None


class GatewayHealth:
    def __init__(self, sources: Sources, config: Config, accounts: Accounts, opened: OpenStore, tally: Tally) -> None:
        self._sources = sources
        self._config = config
        self._accounts = accounts
        self._opened = opened
        self._tally = tally
        self._history: deque[Totals] = deque(maxlen=HISTORY_SECONDS // _SAMPLE_SECONDS + 1)
        self._nodes = Check(self._probe_nodes, timeout=60, thrift=3)
        self._items = Check(self._itemise, timeout=3600, thrift=20)
        self._balances = Check(self._read_balances, timeout=3660, thrift=1)
        self._findings = Check(self._examine, timeout=3600, thrift=20)
        self._checks = (self._nodes, self._items, self._balances, self._findings)

    async def __aenter__(self) -> Self:
        self._sampler = asyncio.create_task(self._sample())
        return self

    async def __aexit__(self, *_: object) -> None:
        tasks = [self._sampler, *(check.task for check in self._checks if check.task)]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    async def report(self) -> Report:
        for check in self._checks:
            check.start_if_due()
        if tasks := [check.task for check in self._checks if check.task]:
            await asyncio.wait(tasks, timeout=_PATIENCE)
        items, taken, problem, is_under_way = self._items.reading
        usage = None if items is None else [BucketUsage(i.name, i.usage, i.rent, i.problem) for i in items]
        return Report(
            not self._config.network.nodes,
            self._nodes.reading,
            self._balances.reading,
            Reading(usage, taken, problem, is_under_way),
            self._findings.reading,
            [*self._history, self._totals()],
        )

    async def _sample(self) -> None:
        while True:
            self._history.append(self._totals())
            await asyncio.sleep(_SAMPLE_SECONDS)

    def _totals(self) -> Totals:
        sums: Counter[str] = Counter()
        for sample in (sample for family in self._tally.collect() for sample in family.samples):
            if sample.name == "s3gw_requests_total" and sample.labels["operation"] != OPERATION:
                sums["requests"] += int(sample.value)
                sums["errors"] += int(sample.value) * sample.labels["status"].startswith("5")
            elif sample.name == "s3gw_cache_requests_total":
                sums[sample.labels["result"]] += int(sample.value)
        return Totals(time.time(), sums["requests"], sums["errors"], sums["hit"], sums["miss"])

    async def _probe_nodes(self) -> Sequence[Node]:
        if not self._config.network.nodes:
            return [Node(str(self._config.data), "good", "Online", await _delay_of(self._opened.backend.containers))]
        client = cast("BaseClient", storage_of(self._opened.backend))
        await client.netmap.load()
        infos = {client.netmap.node(info.public_key) or _address(info): info for info in client.netmap.infos}
        # A listed node that has never answered has no key yet, so only its address ties it to the map.
        listed = {str(node.endpoint) for node in client.transport.nodes}
        nodes = dict.fromkeys((*client.transport.nodes, *(node for node in infos if node not in listed)))
        return await bounded_map(
            lambda node: _probe(client, node, infos.get(node)), [*nodes][:_MAX_NODES], _NODES_AT_ONCE
        )

    async def _itemise(self) -> Sequence[rent.Item]:
        return await rent.itemise(self._opened.store, await rent.terms_of(self._opened.backend))

    async def _read_balances(self) -> Sequence[Balance]:
        """From the last measurement of the buckets, and the balance of now."""
        if self._items.reading.value is None and self._items.task:
            await asyncio.wait([self._items.task])
        if (items := self._items.reading.value) is None:
            raise StoreError(self._items.reading.problem)
        return [
            Balance(each.account, _GRADES[check_rent(each).grade], each.terms.balance, each.rent, each.days_left)
            for each in await rent.statements(self._opened.store, items)
        ]

    async def _examine(self) -> Sequence[Finding]:
        await asyncio.to_thread(import_module, "s3gw.cli.checks.network")  # It loads the gRPC client.
        from s3gw.cli.checks.network import check_network, check_store

        found = await asyncio.to_thread(self._examine_machine)
        examine = check_network if self._config.network.nodes else check_store
        try:
            async for finding in examine(self._config, self._accounts, self._opened):
                found.append(finding)
        except NeoFsError as error:
            found.append(findings.failure("storage", str(error), "Remove that cause."))
        return [Finding(_GRADES[grade], *rest) for grade, *rest in found]

    def _examine_machine(self) -> list[findings.Finding]:
        config = self._config
        data = () if config.network.nodes else (local.check_data_folder(config),)
        return [
            *local.check_users(self._sources, config),
            *local.check_tls(config),
            *local.check_accounts(self._accounts),
            *data,
        ]


def _address(info: NodeInfo) -> str:
    endpoints = endpoints_of(info.addresses[:1], [])
    return str(endpoints[0]) if endpoints else info.public_key.hex()


async def _probe(client: "BaseClient", node: "calls.Node | str", info: NodeInfo | None) -> Node:
    """Only nodes that the gateway would dial anyway are asked. Any other is a mere address."""
    is_resting = info is not None and info.state == NodeInfo.MAINTENANCE
    if isinstance(node, str):
        return Node(node, "warning", "Maintenance") if is_resting else Node(node, "unknown", "Not asked")
    try:
        async with asyncio.timeout(_PROBE_SECONDS):
            delay = await _delay_of(lambda: client.node_info(node))
    except (NeoFsError, TimeoutError):
        return Node(str(node.endpoint), "bad", "No answer")
    state = "Maintenance" if is_resting else "Online" if info or not client.netmap.infos else "Not in the map"
    return Node(str(node.endpoint), "good" if state == "Online" else "warning", state, delay)


async def _delay_of(ask: Callable[[], Awaitable[object]]) -> float:
    """The best of three. The first may have to connect, and any may wait for the other checks."""
    delays = []
    for _ in range(3):
        began = time.monotonic()
        await ask()
        delays.append(time.monotonic() - began)
    return min(delays)
