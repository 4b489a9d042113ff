"""Delivered events leave a run of deleted rows, past which a node silently finds nothing."""

import pytest

from s3gw.node import NodeOptions
from s3gw.store.tables import row_table
from tests.events.kit import ARN, WITH_RULES, delivering
from tests.support.store import Client

pytestmark = pytest.mark.backends("embedded")


@pytest.fixture
def node_options():
    return NodeOptions(fsync=False, search_step_limit=100, gc_interval=3600)


@pytest.mark.parametrize(("odds", "is_found"), [(4, True), (1 << 60, False)], ids=["with spacers", "without"])
async def test_an_event_is_found_behind_a_long_run_of_delivered_ones(open_store, receiver, monkeypatch, odds, is_found):
    monkeypatch.setattr(row_table, "_SPACER_ODDS", odds)
    s3 = await Client.create(await open_store(), WITH_RULES)
    async with delivering(s3.store, receiver, patrols=False, courier=10):
        for number in range(100):
            await s3.put(str(number))
        await receiver.until(100)
    await s3.put("last")
    await s3.store.settle()
    assert (ARN in await s3.store.outbox.backlogs(await s3.bucket())) == is_found
