"""How many of a container's nodes must take a write, and how many must answer a search, for the two to meet."""

from collections.abc import Collection, Sequence

from s3gw.neofs.pb import netmap_pb2 as pb
from s3gw.neofs.placement.capacity import shortages
from s3gw.neofs.placement.selection import Candidate, ranked, select


class Placement:
    """A container of whole copies under one network map. Nodes go by their keys."""

    def __init__(self, policy: pb.PlacementPolicy, netmap: Sequence[pb.NodeInfo], container: bytes) -> None:
        self.is_met = not shortages(policy, netmap)
        """If not, the nodes refuse to work together, and any of them may hold the container's objects."""
        self._counts = [rule.count for rule in policy.replicas] if self.is_met else [1]
        everyone = [Candidate(node.public_key, 0, 0) for node in netmap]
        self._sets = select(policy, netmap, container) if self.is_met else [everyone]
        self.members = list(dict.fromkeys(node.key for nodes in self._sets for node in nodes))
        self.member_keys = frozenset(self.members)
        self.outsiders = frozenset(node.key for node in everyone) - self.member_keys

        are_apart = sum(map(len, self._sets)) == len(self.members)
        self.copies = 1 if policy.HasField("initial") else (sum if are_apart else max)(self._counts)
        """The fewest nodes that have an object whose Put was answered with OK."""
        self.least_copies = min(self.copies, -(-len(self.members) // 2))
        """No write is acknowledged with fewer. Half of the nodes can always take it while a minority is away."""

    def is_quorum(self, answered: Collection[bytes]) -> bool:
        """Whether every acknowledged object has a copy on one of these nodes."""
        return self.is_met and sum(key not in answered for key in self.members) < self.least_copies

    def order_for(self, object_id: bytes) -> list[bytes]:
        """The nodes that should hold the object, and then their stand-ins."""
        orders = [[node.key for node in ranked(nodes, object_id)] for nodes in self._sets]
        return _primaries_first(orders, self._counts)

    def homes(self, away: Collection[bytes]) -> tuple[list[bytes], int]:
        """The nodes that are not away, in one order for all objects, and how many of them the policy wants."""
        orders = [[node.key for node in nodes if node.key not in away] for nodes in self._sets]
        wanted = {key for order, count in zip(orders, self._counts, strict=True) for key in order[:count]}
        return _primaries_first(orders, self._counts), len(wanted)


def _primaries_first(orders: Sequence[Sequence[bytes]], counts: Sequence[int]) -> list[bytes]:
    primaries = [key for order, count in zip(orders, counts, strict=True) for key in order[:count]]
    return list(dict.fromkeys([*primaries, *(key for order in orders for key in order)]))
