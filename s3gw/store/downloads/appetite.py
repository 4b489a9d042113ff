"""How far to read ahead of one reader."""

from collections import deque

from s3gw.store.options import MIB

_AT_FIRST = 16 * MIB
_ROUND_TRIPS = 4


class Appetite:
    """As much again as the reader took in the last few round trips.

    So it doubles with each while the distance is the limit, and falls back for a slow link or a slow reader.
    """

    def __init__(self) -> None:
        self._taken: deque[tuple[float, int]] = deque()
        self._sum = 0

    def note(self, now: float, size: int) -> None:
        self._taken.append((now, size))
        self._sum += size

    def ahead(self, now: float, round_trip: float) -> int:
        while self._taken and self._taken[0][0] <= now - _ROUND_TRIPS * round_trip:
            self._sum -= self._taken.popleft()[1]
        return _AT_FIRST + self._sum
