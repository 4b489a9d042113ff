"""Promise 2: the histories of racing clients are linearizable."""

from contextlib import asynccontextmanager
from functools import partial

import pytest

from s3gw.store.format.key_state import KeyState
from s3gw.store.objects import commits
from s3gw.store.tables import overlap
from tests.faults.histories import CLIENTS, CONDITIONAL, KEYS, MIXED, STEPS, record_histories
from tests.faults.linearizability import Operation, is_linearizable
from tests.support.faults import LONG
from tests.support.sites import FROSTFS_0_35

pytestmark = pytest.mark.backends("embedded", *["grpc", "frostfs", "neofs", "neofs4"] * LONG, if_named=FROSTFS_0_35)

SEEDS = range(10 if LONG else 1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("verbs", "versioning"),
    [(MIXED, None), (MIXED, "Enabled"), (CONDITIONAL, None)],
    ids=["mixed", "versioned", "swaps"],
)
async def test_operations_on_one_key_are_linearizable(site, seed, verbs, versioning):
    histories = await record_histories(site, seed, verbs, {"versioning": versioning})
    for history in histories:
        assert is_linearizable(history), "\n".join(map(repr, sorted(history, key=lambda operation: operation.start)))
    assert sum(map(len, histories)) > KEYS * CLIENTS * STEPS / 2


@pytest.fixture
def far_histories(site, monkeypatch):
    """With one client on each gateway, and no lesson learned from a clash, every plain write goes by the clock."""
    monkeypatch.setattr(overlap, "_WARY_SECONDS", 0)
    monkeypatch.setattr("tests.faults.histories.CLIENTS", 2)
    monkeypatch.setattr("tests.faults.histories.STEPS", 12)
    return partial(record_histories, site, keys=8, distance=0.04)


@pytest.mark.backends("grpc")
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("verbs", [MIXED, ["put", "put", "get"]], ids=["mixed", "plain"])
async def test_they_are_when_calls_overlap_on_a_far_network(far_histories, seed, verbs):
    assert all(map(is_linearizable, await far_histories(seed, verbs)))


@pytest.mark.backends("grpc")
async def test_they_are_not_if_the_clock_alone_gives_the_order(far_histories, monkeypatch):
    monkeypatch.setattr(commits, "resolve", lambda rows: KeyState())
    assert not all(map(is_linearizable, await far_histories(0, ["put", "get"])))


@pytest.mark.backends("embedded")
async def test_without_the_claim_they_are_not(site, monkeypatch):
    @asynccontextmanager
    async def no_claim(table, key, **_):
        yield commits.Unguarded(await table.state(key))

    monkeypatch.setattr(commits, "claim", no_claim)
    assert not all(map(is_linearizable, await record_histories(site, 0, CONDITIONAL)))


@pytest.mark.parametrize(
    ("history", "verdict"),
    [
        ([Operation(0, 3, writes="a"), Operation(1, 2, expects=None)], True),
        ([Operation(0, 1, writes="a"), Operation(2, 3, expects=None)], False),
        ([Operation(0, 9, writes="a"), Operation(1, 2, expects="a"), Operation(3, 4, expects=None)], False),
        ([Operation(0, 2, None, writes="a"), Operation(1, 3, None, writes="b")], False),
        ([Operation(0, 2, None, writes="a"), Operation(1, 3, None, holds=False)], True),
        ([Operation(0, 1, None, holds=False)], False),
    ],
    ids=["overlap", "stale read", "flicker", "two winners", "one winner", "groundless refusal"],
)
def test_the_checker(history, verdict):
    assert is_linearizable(history) is verdict
