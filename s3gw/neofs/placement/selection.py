"""Which nodes NeoFS gives a container, and in which order it tries them for an object.

No call tells this, so it is worked out from the network map as the nodes do it: by rendezvous hashing, weighted by
each node's price and capacity. The floating-point steps keep their order, since a last digit can swap two nodes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import mmh3

from s3gw.neofs.pb import netmap_pb2 as pb
from s3gw.neofs.placement.capacity import admissions, attributes_of
from s3gw.neofs.placement.policy import ALL_NODES, DEFAULT_BACKUP_FACTOR, is_number, rules_of

_64_BITS = (1 << 64) - 1


class Candidate(NamedTuple):
    key: bytes
    hash: int
    weight: float


def select(policy: pb.PlacementPolicy, netmap: Sequence[pb.NodeInfo], container: bytes) -> list[list[Candidate]]:
    """The nodes for each rule of a policy that the map can meet."""
    attributes = list(map(attributes_of, netmap))
    weights = _weights([(_number(each.get("Capacity", "")), _number(each.get("Price", ""))) for each in attributes])
    nodes = [Candidate(node.public_key, _hash(node.public_key), w) for node, w in zip(netmap, weights, strict=True)]
    admitted = admissions(policy, attributes)

    def chosen_by(selector: pb.Selector) -> list[Candidate]:
        groups: dict[object, list[Candidate]] = {}
        for node, described, passes in zip(nodes, attributes, admitted[selector.filter], strict=True):
            if passes:
                groups.setdefault(described.get(selector.attribute, "") if selector.attribute else node, []).append(
                    node
                )
        backup_factor = policy.container_backup_factor or DEFAULT_BACKUP_FACTOR
        return _choose(selector, [ranked(group, container) for group in groups.values()], backup_factor, container)

    named = {selector.name: chosen_by(selector) for selector in policy.selectors}
    return [
        named[rule.selector]
        if rule.selector
        else [node for chosen in named.values() for node in chosen]
        or chosen_by(pb.Selector(count=rule.nodes, filter=ALL_NODES))
        for rule in rules_of(policy)
    ]


def ranked(nodes: Sequence[Candidate], pivot: bytes) -> list[Candidate]:
    """`pivot` is the ID of a container or an object."""
    seed = _hash(pivot)
    if len({node.weight for node in nodes}) <= 1:
        return sorted(nodes, key=lambda node: _distance(node.hash, seed))
    return sorted(nodes, key=lambda node: float(_distance(node.hash, seed)) / node.weight if node.weight else math.inf)


def _choose(
    selector: pb.Selector, groups: list[list[Candidate]], backup_factor: int, container: bytes
) -> list[Candidate]:
    count, size = (1, selector.count) if selector.clause == pb.SAME else (selector.count, 1)
    full_size = size * backup_factor
    fit = [group[:full_size] for group in groups if len(group) >= full_size]
    if len(fit) < count:
        fit += [group for group in groups if size <= len(group) < full_size]
    # A group goes by the hash of its first node, and by the typical weight of all.
    by_leader = {group[0]._replace(weight=_typical([node.weight for node in group])): group for group in fit}
    fit = [by_leader[leader] for leader in ranked(list(by_leader), container)]
    if not selector.attribute:
        for place, spare in enumerate(fit[count:]):
            if len(fit[place % count]) >= full_size:
                break
            fit[place % count] += spare
    return [node for group in fit[:count] for node in group]


def _weights(offers: Sequence[tuple[float, float]]) -> list[float]:
    """From capacities and prices."""
    mean = 0.0
    for seen, (capacity, _) in enumerate(offers):
        mean = mean * (seen / (seen + 1)) + capacity / (seen + 1)
    cheapest = min((price for _, price in offers), default=0)
    return [
        (capacity / mean) / (1 + capacity / mean) * (cheapest / price) if mean and price else 0
        for capacity, price in offers
    ]


def _typical(weights: list[float]) -> float:
    """The mean of those between the quartiles."""
    weights.sort()
    size = len(weights)
    low, high = (weights[size // 4], weights[size * 3 // 4 - 1]) if size >= 4 else (weights[0], weights[-1])
    total, count = 0.0, 0
    for weight in weights:
        if low <= weight <= high:
            total, count = total + weight, count + 1
    return total / count


def _number(text: str) -> float:
    return float(int(text)) if is_number(text) else 0


def _hash(data: bytes) -> int:
    return mmh3.hash64(data, signed=False)[0]


def _distance(first: int, second: int) -> int:
    """MurmurHash3's last mixing step."""
    mixed = first ^ second
    for factor in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):
        mixed = (mixed ^ mixed >> 33) * factor & _64_BITS
    return mixed ^ mixed >> 33
