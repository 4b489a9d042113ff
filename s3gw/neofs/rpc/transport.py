"""Chooses the node for each call, and decides whether a failed call is tried again. The same for both dialects.

A node that did not answer is passed over for a while, longer each time, and then gets one call as a probe.
It is still used when no other is left, so one node that comes back is enough.
"""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable, Collection
from typing import NamedTuple, TypeVar

from s3gw import metrics
from s3gw.neofs.errors import Corrupt, NeoFsError, Unavailable
from s3gw.neofs.options import ConnectOptions, Endpoint
from s3gw.neofs.rpc.calls import Node, NotSent, Unreachable

T = TypeVar("T")

log = logging.getLogger("s3gw.neofs")

_FIRST_REST = 1.0
_LONGEST_REST = 60.0
_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 2.0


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


class Transport:
    def __init__(self, options: ConnectOptions) -> None:
        self.options = options
        self.nodes = [Node(endpoint, options) for endpoint in dict.fromkeys(map(Endpoint.parse, options.endpoints))]
        self._resting: dict[Node, _Rest] = {}
        self._turn = random.randrange(len(self.nodes))

    async def run(
        self, method: Method, attempt: Callable[[Node], Awaitable[T]], *, repeatable: bool = True, sticky: bool = False
    ) -> T:
        """Call `attempt` until it succeeds or `Attempts` gives up. It should also check the answer."""
        attempts = Attempts(self, method, repeatable=repeatable, sticky=sticky)
        while True:
            try:
                result = await attempt(attempts.node)
            except NeoFsError as error:
                await attempts.failed(error)
            else:
                attempts.succeeded()
                return result

    def close(self) -> None:
        for node in self.nodes:
            node.close()

    def pick(self, tried: Collection[Node], sticky: bool) -> Node:
        """The next node in turn, or with `sticky` the first in the list, that is neither tried nor resting."""
        if len(self.nodes) == 1:
            return self.nodes[0]
        now = time.monotonic()
        untried = [node for node in self.nodes if node not in tried] or self.nodes
        awake = [node for node in untried if node not in self._resting or self._resting[node].until <= now] or untried
        self._turn += not sticky
        node = awake[0 if sticky else self._turn % len(awake)]
        if rest := self._resting.get(node):
            self._resting[node] = rest._replace(until=now + max(rest.seconds, self.options.timeout))
        return node

    def note_answer(self, node: Node) -> None:
        if self._resting.pop(node, None):
            log.info("node %s answers again", node.endpoint)

    def note_silence(self, node: Node, error: NeoFsError, call_began: float) -> None:
        rest = self._resting.get(node)
        if rest is None:
            log.warning("node %s is down: %s", node.endpoint, error)
        elif call_began < rest.since:
            return  # it was in flight when the node went down, so it is no news
        # A node that takes long to fail costs each probe that much, so it is probed less often.
        now = time.monotonic()
        seconds = min(max(2 * rest.seconds if rest else _FIRST_REST, 2 * (now - call_began)), _LONGEST_REST)
        self._resting[node] = _Rest(now, seconds, now + seconds)


class Attempts:
    """The tries of one call. Make each on `node`, and report how it ended."""

    def __init__(self, transport: Transport, method: Method, *, repeatable: bool = True, sticky: bool = False) -> None:
        self._transport = transport
        self._method = method
        self._repeatable = repeatable
        self._sticky = sticky
        self._tried: list[Node] = []
        self._last_answer: tuple[Node, NeoFsError] | None = None
        self.node = transport.pick((), sticky)
        self._began = time.monotonic()

    def succeeded(self) -> None:
        self._method.count_success()
        self._transport.note_answer(self.node)

    def progressed(self) -> None:
        """A long read has moved on, so earlier failures no longer count against it."""
        self._tried.clear()
        self._last_answer = None
        self._began = time.monotonic()

    async def failed(self, error: NeoFsError) -> None:
        """Return when it is time for the next try, or raise."""
        transport, node = self._transport, self.node
        self._method.count_failure(error)
        if isinstance(error, Unreachable):
            transport.note_silence(node, error, self._began)
        else:
            transport.note_answer(node)
            self._last_answer = node, error
        if not _may_pass(error):
            raise error

        self._tried.append(node)
        spent = len(self._tried) >= max(transport.options.attempts, len(transport.nodes))
        if spent or not (self._repeatable or isinstance(error, NotSent)):
            # What a node said tells more than the silence of one that was tried after it.
            node, error = self._last_answer or (node, error)
            kind = Corrupt if isinstance(error, Corrupt) else Unavailable
            raise kind(f"{self._method.name} on {node.endpoint}: {error}") from error

        metrics.NODE_RETRIES.labels(self._method.name).inc()
        self.node = transport.pick(self._tried, self._sticky)
        if visits := self._tried.count(self.node):
            await asyncio.sleep(min(_FIRST_PAUSE * 2**visits, _LONGEST_PAUSE) * random.uniform(0.5, 1))
        self._began = time.monotonic()


def _may_pass(error: NeoFsError) -> bool:
    return isinstance(error, Unavailable | Corrupt)
