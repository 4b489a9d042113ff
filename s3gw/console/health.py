"""What the Status page shows. Whoever runs the console provides it."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Generic, Literal, NamedTuple, Protocol, TypeVar

from s3gw.store import Usage

T = TypeVar("T")

HISTORY_SECONDS = 1800

Grade = Literal["good", "warning", "bad", "unknown"]


class Reading(NamedTuple, Generic[T]):
    """The last result of a check that may be slow."""

    value: T | None = None
    taken: float = 0
    """Unix seconds."""
    problem: str = ""
    """Why the last attempt failed. `value` is then an older one's."""
    is_under_way: bool = False


class Node(NamedTuple):
    address: str
    grade: Grade
    state: str
    delay: float | None = None
    """Seconds."""


class Balance(NamedTuple):
    account: str
    grade: Grade
    gas: Decimal
    rent: Decimal
    """GAS for each epoch."""
    days_left: float


class BucketUsage(NamedTuple):
    name: str
    usage: Usage | None
    rent: Decimal
    problem: str


class Finding(NamedTuple):
    grade: Grade
    subject: str
    text: str
    mend: str


class Totals(NamedTuple):
    """The gateway's counters at one moment."""

    time: float
    requests: float
    errors: float
    cache_hits: float
    cache_misses: float


class Report(NamedTuple):
    is_embedded: bool
    nodes: Reading[Sequence[Node]]
    balances: Reading[Sequence[Balance]]
    buckets: Reading[Sequence[BucketUsage]]
    findings: Reading[Sequence[Finding]]
    history: Sequence[Totals]
    """Oldest first, and up to now."""


class Health(Protocol):
    async def report(self) -> Report:
        """Returns within a moment, whatever the network does."""
