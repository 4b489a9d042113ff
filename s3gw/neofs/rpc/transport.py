"""Chooses the node for each call, and decides whether a failed call is tried again. The same for both dialects.

A node that did not answer, or was overtaken by another, is passed over for a while, longer each time, and then gets one
call as a probe. It is still used when no other is left, so one node that comes back is enough.
"""

import asyncio
import logging
import random
import time
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable, Collection, Sequence
from typing import NamedTuple, Protocol, TypeVar

from s3gw import metrics
from s3gw.neofs.errors import (
    Corrupt,
    NeoFsError,
    ObjectNotFound,
    ObjectRemoved,
    PolicyUnmet,
    Unavailable,
    Undeletable,
    UnderMaintenance,
)
from s3gw.neofs.options import ConnectOptions, Endpoint
from s3gw.neofs.rpc.calls import FAR, Node, NotSent, Unreachable
from s3gw.neofs.rpc.hedging import Pace

T = TypeVar("T")

log = logging.getLogger("s3gw.neofs")

_FIRST_REST = 1.0
_LONGEST_REST = 60.0
_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 2.0
_STANDBYS_TRIED = 3
_DISTANCE_HOLDS = 0.05


class Method:
    """A gRPC method, with its metrics."""

    def __init__(self, service: str, name: str) -> None:
        self.path = f"/neo.fs.v2.{service}.{service.title()}Service/{name}"
        self.name = f"{service}.{name}"
        self._succeeded: Callable[[], None] | None = None

    def count_success(self) -> None:
        self._succeeded = self._succeeded or metrics.NODE_CALLS.labels(self.name, "ok").inc
        self._succeeded()

    def count_failure(self, error: NeoFsError) -> None:
        outcome = "corrupt" if isinstance(error, Corrupt) else "unavailable" if _may_pass(error) else "refused"
        metrics.NODE_CALLS.labels(self.name, outcome).inc()


class _Rest(NamedTuple):
    since: float
    seconds: float
    until: float


class Detour(Protocol):
    """The nodes that may hold one object, to be asked each alone: a node that asks its peers stops at a sick one."""

    @property
    def is_needed(self) -> bool:
        """Whether to take it from the start, and not only after a failure."""

    def nodes(self) -> Sequence[Node]: ...

    def proves_absence(self, lacking: Collection[Node]) -> bool: ...


class Transport:
    def __init__(self, options: ConnectOptions) -> None:
        self.options = options
        self.nodes = [Node(endpoint, options) for endpoint in dict.fromkeys(map(Endpoint.parse, options.endpoints))]
        self.standbys: Sequence[Node] = ()
        """Other nodes of the network, which stand in while no listed one is fit."""
        self.paces: defaultdict[Method, Pace] = defaultdict(Pace)
        self._resting: dict[Node, _Rest] = {}
        self._turn = random.randrange(len(self.nodes))
        self._distance = self._distance_until = 0.0

    async def run(
        self,
        method: Method,
        attempt: Callable[[Node], Awaitable[T]],
        *,
        repeatable: bool = True,
        sticky: bool = False,
        hedged: bool = False,
        detour: Detour | None = None,
    ) -> T:
        """Call `attempt` until it succeeds or `Attempts` gives up. It should also check the answer."""
        attempts = Attempts(self, method, repeatable=repeatable, sticky=sticky, detour=detour)
        return await attempts.run(attempt, hedged=hedged)

    def close(self) -> None:
        for node in (*self.nodes, *self.standbys):
            node.close()

    def replace_standbys(self, standbys: Sequence[Node]) -> None:
        for node in set(self.standbys).difference(standbys):
            self._resting.pop(node, None)
            node.close()
        self.standbys = standbys

    @property
    def distance(self) -> float:
        """The round trip of the nearest node that is in use, or 0 if it is near or not known."""
        if (now := time.monotonic()) > self._distance_until:
            nearest = min(filter(None, (node.round_trip for node in (*self.nodes, *self.standbys))), default=0)
            self._distance, self._distance_until = nearest if nearest >= FAR else 0, now + _DISTANCE_HOLDS
        return self._distance

    @property
    def has_choice(self) -> bool:
        return len(self.nodes) > 1 or bool(self.standbys)

    def pick(self, tried: Collection[Node], sticky: bool) -> Node:
        """The next listed node in turn, or with `sticky` the first, that is neither tried nor resting."""
        if not self.has_choice:
            return self.nodes[0]
        now = time.monotonic()

        def awake(nodes: Sequence[Node]) -> list[Node]:
            return [node for node in nodes if node not in self._resting or self._resting[node].until <= now]

        untried = [node for node in self.nodes if node not in tried]
        if not (choice := awake(untried)):
            standbys = [node for node in self.standbys if node not in tried]
            # One standby at a time, since each costs a connection. One that has rested may well be firewalled.
            fit = sorted(awake(standbys), key=self._resting.__contains__)
            choice = fit[:1] or untried or standbys[:1] or awake(self.nodes) or self.nodes
        self._turn += not sticky
        node = choice[0 if sticky else self._turn % len(choice)]
        if rest := self._resting.get(node):
            self._resting[node] = rest._replace(until=now + max(rest.seconds, self.options.timeout))
        return node

    def note_answer(self, node: Node) -> None:
        if self._resting.pop(node, None):
            log.info("node %s answers again", node.endpoint)

    def note_silence(self, node: Node, error: NeoFsError, call_began: float) -> None:
        if node not in self._resting:
            log.warning("node %s is down: %s", node.endpoint, error)
        self.pass_over(node, call_began)

    def pass_over(self, node: Node, call_began: float) -> None:
        rest = self._resting.get(node)
        if rest and call_began < rest.since:
            return  # it was in flight when the node went down, so it is no news
        # A node that takes long to fail costs each probe that much, so it is probed less often.
        now = time.monotonic()
        seconds = min(max(2 * rest.seconds if rest else _FIRST_REST, 2 * (now - call_began)), _LONGEST_REST)
        self._resting[node] = _Rest(now, seconds, now + seconds)


class Attempts:
    """The tries of one call. Make each on `node`, and report how it ended."""

    def __init__(
        self,
        transport: Transport,
        method: Method,
        *,
        repeatable: bool = True,
        sticky: bool = False,
        detour: Detour | None = None,
        instead_of: Node | None = None,
    ) -> None:
        self._transport = transport
        self._method = method
        self._repeatable = repeatable
        self._sticky = sticky
        self._detour = detour
        self._tried: list[Node] = [instead_of.home] if instead_of else []
        self._last_answer: tuple[Node, NeoFsError] | None = None
        self._holders: deque[Node] | None = None
        self._lacking: list[Node] = []
        self._overtaken: Node | None = None
        if detour and (instead_of or detour.is_needed):
            self._take_detour(last=instead_of)
        self.node = self._next_node()
        self._began = time.monotonic()

    async def run(
        self,
        attempt: Callable[[Node], Awaitable[T]],
        *,
        hedged: bool = False,
        second: Callable[[], Awaitable[T]] | None = None,
        extra_time: float = 0,
    ) -> T:
        while True:
            try:
                result = await (self.hedge(attempt, second, extra_time=extra_time) if hedged else attempt(self.node))
            except NeoFsError as error:
                await self.failed(error)
            else:
                self.succeeded()
                return result

    async def hedge(
        self,
        attempt: Callable[[Node], Awaitable[T]],
        second: Callable[[], Awaitable[T]] | None = None,
        *,
        extra_time: float = 0,
        discard: Callable[[T], Awaitable[object]] | None = None,
    ) -> T:
        """One try. If it is late, `second` races it, or else the same try on other nodes."""
        transport, late = self._transport, self.node
        if not transport.has_choice:
            return await attempt(late)

        async def elsewhere() -> T:
            rival = Attempts(transport, self._method, detour=self._detour, instead_of=late)
            result = await rival.run(attempt)
            self.node = rival.node
            return result

        pace = transport.paces[self._method]
        result, was_overtaken = await pace.race(attempt(late), second or elsewhere, extra_time, discard)
        if was_overtaken:
            transport.pass_over(late.home, self._began)
            self._overtaken = late
        return result

    def succeeded(self) -> None:
        self._method.count_success()
        if not self.node.is_alone and self.node is not self._overtaken:
            self._transport.note_answer(self.node)

    def progressed(self) -> None:
        """A long read has moved on, so earlier failures no longer count against it."""
        self._tried.clear()
        self._last_answer = None
        self._began = time.monotonic()

    async def failed(self, error: NeoFsError) -> None:
        """Return when it is time for the next try, or raise."""
        self._method.count_failure(error)
        if self.node.is_alone:
            self._failed_alone(error)
        else:
            self._failed(error)
        metrics.NODE_RETRIES.labels(self._method.name).inc()
        self.node = self._next_node()
        if visits := self._tried.count(self.node):
            await asyncio.sleep(min(_FIRST_PAUSE * 2**visits, _LONGEST_PAUSE) * random.uniform(0.5, 1))
        self._began = time.monotonic()

    def _failed(self, error: NeoFsError) -> None:
        transport, node = self._transport, self.node
        if isinstance(error, Unreachable):
            transport.note_silence(node, error, self._began)
        else:
            self._last_answer = node, error
            if isinstance(error, UnderMaintenance):
                transport.pass_over(node, self._began)
            else:
                transport.note_answer(node)
        if not _may_pass(error) or isinstance(error, Undeletable):
            raise error

        self._tried.append(node)
        if self._holders is None and not isinstance(error, Corrupt):
            self._take_detour(last=node)
        limit = max(transport.options.attempts, len(transport.nodes) + min(len(transport.standbys), _STANDBYS_TRIED))
        is_spent = len(self._tried) >= limit and not self._holders
        if is_spent or not (self._repeatable or isinstance(error, NotSent | UnderMaintenance)):
            # What a node said tells more than the silence of one that was tried after it.
            node, error = self._last_answer or (node, error)
            kind = type(error) if isinstance(error, Corrupt | PolicyUnmet) else Unavailable
            raise kind(f"{self._method.name} on {node.endpoint}: {error}") from error

    def _failed_alone(self, error: NeoFsError) -> None:
        if isinstance(error, ObjectNotFound) and not isinstance(error, ObjectRemoved):
            self._lacking.append(self.node.home)
            if not self._holders and self._detour and self._detour.proves_absence(self._lacking):
                raise error
        elif not _may_pass(error):
            raise error

    def _take_detour(self, last: Node | None) -> None:
        nodes = self._detour.nodes() if self._detour else ()
        self._holders = deque(sorted(nodes, key=lambda node: last is not None and node is last.home))

    def _next_node(self) -> Node:
        return self._holders.popleft().alone if self._holders else self._transport.pick(self._tried, self._sticky)


def _may_pass(error: NeoFsError) -> bool:
    return isinstance(error, Unavailable | Corrupt)
