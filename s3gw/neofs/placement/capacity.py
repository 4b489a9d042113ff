"""Whether the nodes of a network can meet a policy."""

from collections import Counter
from collections.abc import Mapping, Sequence

from s3gw.neofs.pb import netmap_pb2 as pb
from s3gw.neofs.placement.policy import (
    ALL_NODES,
    DEFAULT_BACKUP_FACTOR,
    MAX_NODES,
    NUMERIC,
    REFERENCE,
    is_number,
    rules_of,
)

_Node = Mapping[str, str]


def shortages(policy: pb.PlacementPolicy, netmap: Sequence[pb.NodeInfo]) -> list[str]:
    """Why these nodes could not store objects under a policy from `parse_policy`; empty if they can."""
    nodes = list(map(attributes_of, netmap))
    backup_factor = policy.container_backup_factor or DEFAULT_BACKUP_FACTOR
    admitted = admissions(policy, nodes)

    problems = []
    reach = {}
    for selector in policy.selectors:
        candidates = [node for node, ok in zip(nodes, admitted[selector.filter], strict=True) if ok]
        found, reach[selector.name] = _select(selector, candidates, backup_factor)
        if found < selector.count:
            problems.append(f"{_describe(selector)}, and the network has {found}")
    if problems:
        return problems

    for rule in rules_of(policy):
        if rule.selector:
            available, source = reach[rule.selector], f"selector {rule.selector} yields"
        elif reach:
            available, source = min(len(nodes), sum(reach.values())), "the selectors yield"
        else:
            available, source = len(nodes), "the network has"
        if available < rule.nodes:
            problems.append(f"{rule} needs {rule.nodes} nodes, and {source} {available}")
    return problems


def indispensable(policy: pb.PlacementPolicy, netmap: Sequence[pb.NodeInfo]) -> list[pb.NodeInfo]:
    """The nodes without any one of which the others could not meet the policy."""
    nodes = list(netmap)
    return [node for place, node in enumerate(nodes) if shortages(policy, nodes[:place] + nodes[place + 1 :])]


def attributes_of(node: pb.NodeInfo) -> _Node:
    return {attribute.key: attribute.value for attribute in node.attributes}


def admissions(policy: pb.PlacementPolicy, nodes: Sequence[_Node]) -> dict[str, list[bool]]:
    """For each filter, whether each node passes it."""
    admitted = {ALL_NODES: [True] * len(nodes)}
    for each in policy.filters:
        admitted[each.name] = _admits(each, nodes, admitted)
    return admitted


def spare_nodes(policy: pb.PlacementPolicy, rule: pb.PlacementPolicy.ECRule, network_size: int = MAX_NODES) -> int:
    """The most nodes that an EC rule can get beyond one for each part."""
    parts = rule.data_part_num + rule.parity_part_num
    selected = sum(selector.count for selector in policy.selectors if rule.selector in ("", selector.name))
    return min((selected or parts) * (policy.container_backup_factor or DEFAULT_BACKUP_FACTOR), network_size) - parts


def _admits(f: pb.Filter, nodes: Sequence[_Node], admitted: Mapping[str, list[bool]]) -> list[bool]:
    if f.op == REFERENCE:
        return admitted[f.name]
    if f.filters:
        combine = all if f.op == pb.AND else any
        return [combine(row) for row in zip(*(_admits(each, nodes, admitted) for each in f.filters), strict=True)]
    if f.op not in NUMERIC:
        return [(node.get(f.key, "") == f.value) == (f.op == pb.EQ) for node in nodes]
    absent = "0" if f.key in ("Price", "Capacity") else ""
    values = [node.get(f.key, absent) for node in nodes]
    return [is_number(value) and NUMERIC[f.op](int(value), int(f.value)) for value in values]


def _select(selector: pb.Selector, candidates: Sequence[_Node], backup_factor: int) -> tuple[int, int]:
    """How many of what the selector counts there are, and the most nodes that it can yield."""
    if selector.attribute:
        groups = sorted(Counter(node.get(selector.attribute, "") for node in candidates).values(), reverse=True)
        if selector.clause != pb.SAME:
            return len(groups), sum(min(size, backup_factor) for size in groups[: selector.count])
        found = groups[0] if groups else 0
    else:
        found = len(candidates)
    return found, min(found, selector.count * backup_factor)


def _describe(selector: pb.Selector) -> str:
    what = "nodes" if selector.filter == ALL_NODES else f"nodes that pass filter {selector.filter}"
    if selector.attribute:
        what += f" with {'the same' if selector.clause == pb.SAME else 'a distinct'} {selector.attribute}"
    return f"selector {selector.name or '(unnamed)'} needs {selector.count} {what}"
