"""Object bodies of any size that take no memory: spans of one endless, repeating run of random bytes.

The run's period is prime, so parts or ranges that are swapped, shifted or repeated do not pass for right.
"""

import hashlib
import random
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30

_PERIOD = 4_194_301
LONGEST_PIECE = MIB
_RUN = random.Random(0).randbytes(_PERIOD)
_RUN += _RUN[:LONGEST_PIECE]


class Content(NamedTuple):
    offset: int
    size: int

    def span(self, start: int, size: int) -> "Content":
        return Content(self.offset + start, min(size, self.size - start))

    def pieces(self) -> Iterator[memoryview]:
        for position in range(0, self.size, LONGEST_PIECE):
            start = (self.offset + position) % _PERIOD
            yield memoryview(_RUN)[start : start + min(LONGEST_PIECE, self.size - position)]

    def has_at(self, position: int, piece: memoryview) -> bool:
        return position + len(piece) <= self.size and _RUN.startswith(piece, (self.offset + position) % _PERIOD)


@lru_cache(maxsize=256)
def sha256_of(content: Content) -> str:
    digest = hashlib.sha256()
    for piece in content.pieces():
        digest.update(piece)
    return digest.hexdigest()
