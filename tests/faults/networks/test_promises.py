"""The history checker and the crash points, while a node dies, hangs, is serviced or joins."""

import asyncio
import random
from contextlib import asynccontextmanager
from itertools import count

import pytest

from s3gw.neofs.errors import Unavailable
from s3gw.neofs.placement import Placement
from s3gw.store import Condition, PreconditionFailed, Store
from tests.faults.crash_trials import Trial
from tests.faults.histories import CONDITIONAL, MIXED, record_histories
from tests.faults.linearizability import is_linearizable
from tests.faults.write_paths import WRITE_PATHS
from tests.support.absences import ABSENCES, away
from tests.support.faults import LONG, Fault, Fuse
from tests.support.store import Client, Clock, small_options

EVENTS = (*ABSENCES, "joins")


class Site:
    def __init__(self, network, open_backend, listed):
        self._network, self._open_backend, self._listed = network, open_backend, listed

    async def open(self):
        return await self._open_backend(self._network.endpoints[next(self._listed)])


@asynccontextmanager
async def happening(network, event):
    if event == "joins":
        await asyncio.to_thread(network.join_node, 4)
        yield
    else:
        async with away(network, 3, event):
            yield


@pytest.mark.parametrize("seed", range(3 if LONG else 1))
@pytest.mark.parametrize("verbs", [MIXED, CONDITIONAL], ids=["mixed", "swaps"])
@pytest.mark.parametrize("event", EVENTS)
async def test_histories_stay_linearizable(start_network, open_backend, event, verbs, seed):
    network = start_network(5, spare=1)
    site = Site(network, open_backend, count())

    @asynccontextmanager
    async def midway():
        async def happen():
            await asyncio.sleep(random.Random(seed).uniform(0.1, 0.5))
            async with happening(network, event):
                has_begun.set()
                await is_over.wait()

        has_begun, is_over = asyncio.Event(), asyncio.Event()
        task = asyncio.create_task(happen())
        try:
            yield has_begun
        finally:
            is_over.set()
            await task

    histories = await record_histories(site, seed, verbs, keys=4, during=midway)
    for history in histories:
        assert is_linearizable(history), "\n".join(map(repr, sorted(history, key=lambda operation: operation.start)))
    assert sum(map(len, histories)) > 60


@pytest.mark.parametrize("is_real", [False], ids=["scripted"])
async def test_a_quorum_that_is_too_small_lets_two_win(start_network, open_backend, monkeypatch):
    """Each gateway reaches two nodes of four, and the nodes cannot reach each other's half."""
    network = start_network(4)
    backends = [await open_backend(*network.endpoints[half : half + 2], discover=False) for half in (0, 2)]
    stores = [Store(backend, small_options()) for backend in backends]
    name = (await Client.create(stores[0])).name
    await stores[0].settle()
    network.split_in_halves()

    async def winners(key):
        won = 0
        for store in stores:
            try:
                await Client(store, name).put(key, b"x", condition=Condition(if_none_match="*"))
                won += 1
            except (Unavailable, PreconditionFailed):
                pass
        return won

    assert await winners("safe") == 0
    monkeypatch.setattr(Placement, "is_quorum", lambda placement, answered: len(answered) >= 2)
    assert await winners("unsafe") == 2
    for store in stores:
        await store.close()


@pytest.mark.timeout(3600)
@pytest.mark.parametrize(
    "name", [name for name in WRITE_PATHS if LONG or name in ("put_if_absent", "complete", "abort")]
)
@pytest.mark.parametrize("event", EVENTS)
async def test_a_crash_at_any_write_loses_nothing(start_network, open_backend, event, name):
    network = start_network(5, spare=1)
    backend, victim = [await open_backend(network.endpoints[0]) for _ in range(2)]
    async with happening(network, event):
        fuse = Fuse(victim)
        trial = Trial(None, backend, fuse, Clock(), WRITE_PATHS[name], checks_clean_up=False)
        after = await trial.run(None)
        for call in count():
            await trial.run(Fault(call, lands=True, fatal=True), True, after)
            if not fuse.blown:
                break
    assert call > 0
