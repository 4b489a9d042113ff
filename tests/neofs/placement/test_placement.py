import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from s3gw.neofs.errors import Refused
from s3gw.neofs.pb.netmap_pb2 import NodeInfo
from s3gw.neofs.placement import PolicyError, parse_policy, shortages, to_frostfs
from s3gw.neofs.signed.containers import policy_for

RECORDED = json.loads((Path(__file__).parents[2] / "vectors/placement.json").read_bytes())["policies"]

NODES = [
    NodeInfo(attributes=[{"key": key, "value": value} for key, value in attributes.items()])
    for attributes in (
        {"Country": "DE", "City": "Berlin", "Price": "10"},
        {"Country": "DE", "City": "Berlin", "Price": "20"},
        {"Country": "DE", "City": "Bonn", "Disks": "many"},
        {"Country": "FI", "City": "Oulu", "Price": "30", "Disks": "4"},
    )
]


@pytest.mark.parametrize("text", RECORDED)
def test_bytes_are_those_of_the_official_parser(text):
    assert parse_policy(text).SerializeToString().hex() == RECORDED[text]


@pytest.mark.parametrize("text", [text for text in RECORDED if text.startswith("REP")])
def test_copies_are_encoded_alike_in_both_dialects(text):
    assert to_frostfs(parse_policy(text)).SerializeToString().hex() == RECORDED[text]


def test_on_frostfs_an_erasure_code_is_a_replica():
    (replica,) = to_frostfs(parse_policy("EC 4/2 IN X SELECT 6 FROM * AS X")).replicas
    assert (replica.count, replica.ec_data_count, replica.ec_parity_count, replica.selector) == (0, 4, 2, "X")


@pytest.mark.parametrize(
    ("marked", "problem"),
    [
        ("»", "expected REP or EC, found the end"),
        ("»rep 3", "expected REP or EC, found 'rep'"),
        ("REP »0", "from 1 to 8"),
        ("REP »9", "from 1 to 8"),
        ("REP 1 CBF »" + "9" * 5000, "from 1 to 4294967295"),
        ("EC 2 »1", "expected /"),
        ("REP 1 »EC 2/1", "both REP and EC"),
        ("EC 1/1 " * 4 + "»EC 1/1", "at most 4 EC rules"),
        ("»EC 20/2", "too many nodes"),
        ("REP 8 " * 21 + "»REP 8", "too many nodes"),
        ("REP 1 IN »X", "no SELECT is named X"),
        ("REP 1 SELECT 1 FROM »F", "no FILTER is named F"),
        ("REP 1 SELECT 1 FROM * »CBF 2", "in the order"),
        ("REP 1 SELECT 1 FROM * AS X SELECT 1 FROM * AS »X", "another SELECT"),
        ("REP 1 SELECT 1 FROM * »SELECT 1 FROM *", "without AS"),
        ("REP 1 FILTER a EQ b AS F FILTER a EQ c AS »F", "another FILTER"),
        ("REP 1 FILTER @»G AND a EQ b AS F FILTER a EQ c AS G", "no FILTER before this one"),
        ("REP 1 FILTER a EQ b AS F FILTER »@F AS G", "reference alone"),
        ("REP 1 FILTER Price GT »cheap AS F", "whole numbers"),
        ("REP 1 FILTER UN»-LOCODE EQ x AS F", "only in quotes"),
        ("REP 1 FILTER a EQ »'b AS F", "never closed"),
        ("REP 1 FILTER a »LIKE b AS F", "expected EQ"),
        ("REP 1 FILTER (a EQ b »AS F", r"expected \)"),
        ("REP 1 FILTER " + "(" * 33 + "»" + "(" * 2000, "nest at most"),
    ],
    ids=lambda value: value[:40],
)
def test_an_error_points_at_the_mistake(marked, problem):
    with pytest.raises(PolicyError, match=f"^line 1, column {marked.index('»') + 1}: .*{problem}"):
        parse_policy(marked.replace("»", ""))


def test_an_error_shows_its_line():
    with pytest.raises(PolicyError) as caught:
        parse_policy("REP 1\nSELECT two FROM *\n")
    assert str(caught.value).splitlines() == [
        "line 2, column 8: expected a number of nodes, found 'two'",
        "    SELECT two FROM *",
        "           ^^^",
    ]


@given(st.sampled_from(list(RECORDED)), st.integers(0, 150), st.integers(0, 10), st.text(max_size=4))
def test_a_damaged_policy_is_usable_or_a_policy_error(text, start, length, noise):
    with suppress(PolicyError):
        policy = parse_policy(text[:start] + noise + text[start + length :])
        assert shortages(policy, [])


@pytest.mark.parametrize(
    "text",
    [
        "REP 4",
        "EC 3/1",
        "REP 2 IN X SELECT 2 IN Country FROM * AS X",
        "REP 3 IN X SELECT 3 IN SAME Country FROM * AS X",
        "REP 3 IN X SELECT 1 FROM * AS X",
        "REP 2 SELECT 2 FROM F FILTER Price LT 20 AS F",
        "REP 3 SELECT 3 FROM G FILTER City EQ Berlin AS F FILTER @F OR Country NE DE AS G",
    ],
)
def test_a_network_that_suffices(text):
    assert shortages(parse_policy(text), NODES) == []


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("REP 5", "REP 5 needs 5 nodes, and the network has 4"),
        ("EC 4/2", "EC 4/2 needs 6 nodes, and the network has 4"),
        ("REP 2 IN X CBF 1 SELECT 1 FROM * AS X", "REP 2 needs 2 nodes, and selector X yields 1"),
        ("REP 2 CBF 1 SELECT 1 FROM *", "REP 2 needs 2 nodes, and the selectors yield 1"),
        ("REP 1 SELECT 3 IN Country FROM * AS X", "X needs 3 nodes with a distinct Country, and the network has 2"),
        ("REP 1 SELECT 3 IN SAME City FROM * AS X", "X needs 3 nodes with the same City, and the network has 2"),
        ("REP 1 SELECT 2 FROM F FILTER Disks GE 0 AS F", "2 nodes that pass filter F, and the network has 1"),
        ("REP 1 SELECT 1 FROM F FILTER Country EQ FI AND Price LE 29 AS F", "and the network has 0"),
    ],
)
def test_a_network_that_falls_short(text, problem):
    (found,) = shortages(parse_policy(text), NODES)
    assert found.endswith(problem)


@pytest.mark.parametrize("text", ["EC 2/1", "EC 2/1 CBF 1", "EC 2/1 IN X SELECT 3 FROM * AS X"])
def test_on_neofs_an_erasure_code_gets_one_node_for_each_part(text):
    assert policy_for(text, [NodeInfo()] * 9).container_backup_factor == 1


@pytest.mark.parametrize("text", ["EC 2/1 CBF 2", "EC 2/1 IN X SELECT 4 FROM * AS X", "EC 2/1 SELECT 4 FROM *"])
def test_only_frostfs_may_give_it_more(text):
    with pytest.raises(Refused, match="more nodes than an object has parts"):
        policy_for(text, [NodeInfo()] * 9)
    assert policy_for(text, [NodeInfo()] * 9, frostfs=True) == parse_policy(text)
