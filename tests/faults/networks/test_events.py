"""With one of four nodes away, events are recorded, taken over and struck out as on any day."""

import pytest

from s3gw.store import NOTIFICATIONS
from tests.events.kit import RULES, delivering, settled
from tests.faults.load import each, expect
from tests.support.absences import away
from tests.support.store import Client
from tests.support.webhook import Receiver


@pytest.mark.parametrize("absence", ["dead", "serviced"])
async def test_events_go_on_with_a_node_away(start_network, start_gateway, absence):
    network = start_network(4)
    one, other = [await start_gateway(network.endpoints[0]) for _ in range(2)]
    bucket = await one.new_bucket()
    await Client(one.store, bucket).configure(NOTIFICATIONS, RULES)
    before, meanwhile = ([f"{name}{number}" for number in range(12)] for name in ("before", "meanwhile"))
    await each(lambda key: expect(200, one, "PUT", f"/{bucket}/{key}"), before, width=4)

    with Receiver() as receiver:
        async with away(network, 3, absence):
            await each(lambda key: expect(200, one, "PUT", f"/{bucket}/{key}"), meanwhile, width=4)
            await expect(204, one, "DELETE", f"/{bucket}/before0")
            async with delivering(other.store, receiver):
                await settled(other.store, bucket)
            told = {(delivery.key, delivery.record["eventName"]) for delivery in receiver.taken}
            created = {(key, "ObjectCreated:Put") for key in before + meanwhile}
            assert told == created | {("before0", "ObjectRemoved:Delete")}
