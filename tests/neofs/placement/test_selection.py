"""Which nodes a container gets. The vectors are what the SDK of node 0.55 (1.0.0-rc.21) made of random maps."""

import json
from itertools import combinations
from pathlib import Path

import pytest

from s3gw.neofs.pb import netmap_pb2
from s3gw.neofs.placement import Placement, expansion, indispensable, parse_policy, shortages
from s3gw.neofs.placement.selection import ranked, select

MAPS = list(map(json.loads, (Path(__file__).parents[2] / "vectors/selection.jsonl").read_text().splitlines()))


def node(key, attributes):
    return netmap_pb2.NodeInfo(public_key=key, attributes=[{"key": k, "value": v} for k, v in attributes.items()])


def plain_nodes(count):
    return [node(bytes([number]) * 33, {"Rack": str(number % 2)}) for number in range(count)]


@pytest.mark.parametrize("case", MAPS, ids=lambda case: case["container"][:6])
def test_we_pick_the_nodes_that_the_nodes_pick(case):
    nodes = [node(bytes.fromhex(key), attributes) for key, attributes in case["nodes"]]
    number = {each.public_key: place for place, each in enumerate(nodes)}
    for text, expected in case["policies"].items():
        policy = parse_policy(text)
        assert bool(shortages(policy, nodes)) == (expected is None), text
        if expected:
            sets = select(policy, nodes, bytes.fromhex(case["container"]))
            orders = [ranked(chosen, bytes.fromhex(case["object"])) for chosen in sets]
            assert [
                [[number[each.key] for each in chosen] for chosen in both] for both in (sets, orders)
            ] == expected, text


@pytest.mark.parametrize(
    ("policy", "nodes", "least_copies"),
    [("REP 3", 4, 2), ("REP 3", 3, 2), ("REP 3", 12, 3), ("REP 2", 3, 2), ("REP 2", 2, 1), ("REP 1", 3, 1)],
)
def test_every_quorum_meets_every_acknowledged_write(policy, nodes, least_copies):
    placement = Placement(parse_policy(policy), plain_nodes(nodes), bytes(32))
    members = placement.members
    assert placement.least_copies == least_copies
    for size in range(len(members) + 1):
        for answered in combinations(members, size):
            can_miss = any(set(holders).isdisjoint(answered) for holders in combinations(members, least_copies))
            assert placement.is_quorum(answered) != can_miss


def test_a_policy_that_the_map_cannot_meet_has_no_quorum():
    placement = Placement(parse_policy("REP 3"), plain_nodes(2), bytes(32))
    assert (len(placement.members), placement.is_quorum(placement.members)) == (2, False)


@pytest.mark.parametrize(
    ("policy", "nodes", "needed"),
    [("REP 3", 3, 3), ("REP 3", 4, 0), ("EC 3/1", 4, 4), ("REP 2 IN X SELECT 2 IN DISTINCT Rack FROM * AS X", 3, 1)],
)
def test_the_nodes_that_a_policy_cannot_do_without(policy, nodes, needed):
    assert len(indispensable(parse_policy(policy), plain_nodes(nodes))) == needed


@pytest.mark.parametrize(("policy", "factor"), [("REP 3", 3), ("REP 1 REP 2", 3), ("EC 4/2", 1.5)])
def test_what_a_byte_takes_on_the_nodes(policy, factor):
    assert expansion(parse_policy(policy)) == factor
