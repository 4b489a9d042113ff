"""Further connections to one node, for payloads that go a long way.

A kernel keeps only a few MiB of one connection in flight, whatever HTTP/2's windows allow. And on the first connection
a payload would hold up the small calls behind it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from s3gw.neofs.rpc.channel import Channel

_MOST = 8


class Lanes:
    def __init__(self, make: Callable[[], Channel]) -> None:
        self.ping_interval: float | None = None
        self._make = make
        self._calls: dict[Channel, int] = {}

    @contextmanager
    def take(self) -> Iterator[Channel]:
        """The least busy one. Another is opened only while all are in use."""
        if len(self._calls) < _MOST and all(self._calls.values()):
            self._calls[fresh := self._make()] = 0
            if self.ping_interval:
                fresh.allow_pings(self.ping_interval)
        lane = min(self._calls, key=self._calls.__getitem__)
        self._calls[lane] += 1
        try:
            yield lane
        finally:
            self._calls[lane] -= 1

    def close(self) -> None:
        for lane in self._calls:
            lane.close()
