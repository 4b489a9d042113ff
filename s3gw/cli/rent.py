"""What the buckets cost, and how long their owners can pay.

Each epoch an owner pays for every copy of every byte. About three epochs after a payment fails, the nodes erase the
container, locked objects too.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, cast

from s3gw.cli.storage import storage_of
from s3gw.neofs.backend import Backend
from s3gw.neofs.errors import ContainerNotFound, NeoFsError
from s3gw.neofs.ids import to_text
from s3gw.neofs.placement import expansion
from s3gw.neofs.remote.messages import config_number
from s3gw.neofs.signed.concurrency import bounded_map
from s3gw.store import DAY, RECORDS, Bucket, NoSuchBucket, Store, StoreError, Usage, measure

if TYPE_CHECKING:  # A gateway on the embedded node never loads the gRPC client.
    from s3gw.neofs.remote.client import BaseClient

GAS_PRECISION = 12
PAYMENTS_AHEAD = 3
WARNING_DAYS = 14
MEND = "Send GAS from that account to the network's NeoFS contract, or the nodes will erase its buckets."

_BUCKETS_AT_ONCE = 8


class Terms(NamedTuple):
    rate: int = 0
    """The smallest units of GAS, for a GiB on one node for one epoch."""
    epoch_seconds: float = DAY
    balance: Decimal = Decimal()


class Item(NamedTuple):
    name: str
    account: str
    usage: Usage | None
    rent: Decimal
    """GAS for each epoch."""
    problem: str = ""


class Statement(NamedTuple):
    account: str
    terms: Terms
    rent: Decimal

    @property
    def days_left(self) -> float:
        if not self.terms.rate:
            return math.inf
        if not self.terms.balance:
            return 0  # Whatever is stored next will be erased.
        return float(self.terms.balance // self.rent) * self.terms.epoch_seconds / DAY if self.rent else math.inf

    @property
    def is_covered(self) -> bool:
        return not self.terms.rate or self.terms.balance >= self.rent * PAYMENTS_AHEAD > 0 or self.days_left == math.inf

    def __str__(self) -> str:
        text = f"{self.account} has {gas(self.terms.balance)} GAS"
        if not self.terms.rate:
            return f"{text}, and the network charges no rent"
        left = "" if self.days_left == math.inf else f", which it covers for {self.days_left:,.1f} days"
        price = gas(Decimal(self.terms.rate).scaleb(-GAS_PRECISION))
        return f"{text}. Its rent is {gas(self.rent)} GAS per epoch ({price} for each copy of a GiB){left}"


def gas(amount: Decimal) -> str:
    return f"{amount.normalize():f}"


def rent_of(stored: int, copies: Fraction, rate: int) -> Decimal:
    """Each node charges at least the smallest unit for a container that is not empty."""
    units = max(math.ceil(rate * stored * copies / (1 << 30)), math.ceil(copies)) if stored and rate else 0
    return Decimal(units).scaleb(-GAS_PRECISION)


async def terms_of(backend: Backend) -> Terms:
    storage = storage_of(backend)
    if not hasattr(storage, "balance"):
        return Terms()
    client = cast("BaseClient", storage)
    rate = config_number(await client.network_info(), "BasicIncomeRate")
    return Terms(rate, (await backend.network()).epoch_seconds, await client.balance())


async def itemise(store: Store, terms: Terms, names: Sequence[str] = ()) -> list[Item]:
    """Reads every row of the buckets: of all, if none is named."""

    async def item(name: str) -> Item | None:
        bucket: Bucket | None = None
        try:
            bucket = await store.records.bucket() if name == RECORDS else await store.buckets.open(name)
            if bucket is None:
                return None
            usage = Usage(0, 0, await store.records.size()) if name == RECORDS else await measure(bucket)
            rent = Decimal()
            if terms.rate:
                container = await storage_of(next(iter(store.backends.values()))).get_container(bucket.container.id)
                rent = rent_of(usage.stored, max(expansion(container.placement_policy), Fraction(1)), terms.rate)
        except (NeoFsError, StoreError) as error:
            if isinstance(error, NoSuchBucket | ContainerNotFound) and not names:
                return None
            return Item(name, to_text(bucket.container.owner) if bucket else "", None, Decimal(), str(error))
        return Item(name, to_text(bucket.container.owner), usage, rent)

    wanted = names or [*(bucket.name for bucket in await store.buckets.list()), RECORDS]
    return list(filter(None, await bounded_map(item, wanted, _BUCKETS_AT_ONCE)))


async def statements(store: Store, items: Sequence[Item] | None = None) -> list[Statement]:
    """One for each account. The buckets are measured if there is rent to pay, unless `items` has them already."""
    found = []
    for owner, backend in store.backends.items():
        terms = await terms_of(backend)
        if items is None and terms.rate:
            items = await itemise(store, terms)
        account = to_text(owner)
        found.append(Statement(account, terms, sum((i.rent for i in items or () if i.account == account), Decimal())))
    return found
