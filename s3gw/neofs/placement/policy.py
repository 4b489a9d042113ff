"""What the parts of a policy's message mean, in either dialect."""

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from s3gw.neofs.pb import netmap_pb2 as pb
from s3gw.neofs.pb.frostfs import netmap_pb2 as frostfs_pb

ALL_NODES = "*"
DEFAULT_BACKUP_FACTOR = 3
MAX_NODES = 512

REFERENCE = pb.OPERATION_UNSPECIFIED
NUMERIC: dict[int, Callable[[int, int], bool]] = {
    pb.GT: operator.gt,
    pb.GE: operator.ge,
    pb.LT: operator.lt,
    pb.LE: operator.le,
}


class Rule(NamedTuple):
    """`size` copies, or with `parity` that many data parts."""

    size: int
    parity: int = 0
    selector: str = ""

    @property
    def nodes(self) -> int:
        return self.size + self.parity

    def __str__(self) -> str:
        return f"EC {self.size}/{self.parity}" if self.parity else f"REP {self.size}"


def rules_of(policy: pb.PlacementPolicy) -> list[Rule]:
    copies = [Rule(rule.count, 0, rule.selector) for rule in policy.replicas]
    return copies + [Rule(rule.data_part_num, rule.parity_part_num, rule.selector) for rule in policy.ec_rules]


def expansion(policy: pb.PlacementPolicy) -> Fraction:
    """The bytes that the nodes keep, and charge for, for each byte of payload."""
    return sum((Fraction(rule.nodes, rule.size if rule.parity else 1) for rule in rules_of(policy)), Fraction())


def to_frostfs(policy: pb.PlacementPolicy) -> frostfs_pb.PlacementPolicy:
    replicas = [
        frostfs_pb.Replica(ec_data_count=rule.size, ec_parity_count=rule.parity, selector=rule.selector)
        if rule.parity
        else frostfs_pb.Replica(count=rule.size, selector=rule.selector)
        for rule in rules_of(policy)
    ]
    return frostfs_pb.PlacementPolicy(
        replicas=replicas,
        container_backup_factor=policy.container_backup_factor,
        selectors=policy.selectors,
        filters=policy.filters,
    )


def is_number(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= 20 and int(text) < 2**64
