"""At least once, and never for a write that failed."""

import asyncio
import logging
import random
import time
from contextlib import AsyncExitStack, suppress
from itertools import count, pairwise

import pytest

from s3gw import metrics
from s3gw.events import courier
from s3gw.neofs.backend import Payload
from s3gw.store import DAY, HOUR, NOTIFICATIONS, BucketNotEmpty, Unavailable, for_each
from s3gw.store.rows import UNSTORED, Kind, Row
from tests.events.kit import ARN, CHANGES, RULES, WITH_RULES, delivering, records_of, settled
from tests.faults.write_paths import WRITE_PATHS
from tests.support.faults import LONG, Fault, Fuse
from tests.support.store import Client
from tests.support.webhook import Receiver, eventually

pytestmark = pytest.mark.backends("embedded", if_named=("grpc", "frostfs", "neofs", "neofs4"))

QUICK_PATHS = ("put_small", "put_split", "put_if_absent", "delete_version", "marker", "tags", "complete")
OTHER_PATHS = (
    *("overwrite_multipart", "put_split_if_match", "put_locked", "copy_onto_itself", "patch", "delete_multipart"),
    *("delete_if_match", "null_marker", "retention", "complete_encrypted_if_absent", "lifecycle"),
)


def value_of(metric):
    return metric.collect()[0].samples[0].value


async def versions_of(s3):
    rows = await s3.versions()
    return {row.id: (row, row.is_marker or (await s3.find(row.key, row.version_id)).details) for row in rows}


def changes_between(before, after):
    """The events that are owed, as `summary` gives them."""
    made = [row for row, _ in (after[id] for id in after.keys() - before.keys())]
    changes = {("marker" if row.is_marker else "version", row.key, row.version_id, row.etag) for row in made}
    for id, (row, details) in before.items():
        if id not in after and not any(new.null and row.null and new.key == row.key for new in made):
            changes.add(("removal", row.key, row.version_id, ""))
        elif id in after and after[id][1] != details:
            changes.add(("note", row.key, row.version_id, row.etag))
    return changes


def summary(delivery):
    (family, name), described = delivery.record["eventName"].split(":"), delivery.record["s3"]["object"]
    kind = {"Delete": "removal", "DeleteMarkerCreated": "marker"}.get(name, "note")
    kind = "version" if family == "ObjectCreated" else kind
    return kind, delivery.key, described.get("versionId", "null"), described.get("eTag", "")


@pytest.mark.timeout(1800)
@pytest.mark.parametrize("name", QUICK_PATHS + OTHER_PATHS * LONG)
async def test_after_a_fault_at_any_call_another_gateway_tells_exactly_what_has_changed(
    site, backend, open_store, clock, receiver, name, record_property
):
    path, fuse, survivor = WRITE_PATHS[name], Fuse(await site.open()), await open_store(backend, settings_ttl=0.01)
    unacknowledged = 0

    async def trial(fault):
        nonlocal unacknowledged
        s3 = await Client.create(survivor, path.settings)
        operation = await path.prepare(s3, clock)
        await s3.configure(NOTIFICATIONS, RULES)
        before, victim = await versions_of(s3), await open_store(fuse.backend, claim_wait=1)
        fuse.arm(fault)
        is_acknowledged = False
        with suppress(Unavailable):
            await operation(Client(victim, s3.name))
            is_acknowledged = True
        await victim.close()
        await fuse.quiet()

        clock.advance(2 * HOUR)
        owed = changes_between(before, await versions_of(s3))
        assert owed or not is_acknowledged
        unacknowledged += bool(owed) and not is_acknowledged
        receiver.taken.clear()
        async with delivering(survivor, receiver, patrol=0.01, takeover=0.01):
            await settled(survivor, s3.name)
        assert set(map(summary, receiver.taken)) == owed, fault
        await survivor.settle()
        await backend.delete_container((await s3.bucket()).container.id)

    points = 0
    for lands, fatal in [(True, True), (False, True), (True, False), (False, False)][: 4 if LONG else 2]:
        for call in count():
            await trial(Fault(call, lands, fatal))
            if not fuse.blown:
                break
            points += 1
    record_property("crash points", points)
    assert unacknowledged, "no fault fell between the commit and the acknowledgement"


async def test_an_event_outlives_its_gateway_its_version_and_a_day_without_its_webhook(open_store, clock, receiver):
    s3 = await Client.create(await open_store(), WITH_RULES)
    etags = [(await s3.put("k", data)).row.etag for data in (b"first", b"second")]
    await s3.delete("k")
    await s3.store.settle()
    await s3.store.close()

    heir, receiver.answer = await open_store(), lambda _: 503
    clock.advance(DAY)
    await heir.sweeper.sweep(s3.name)
    async with delivering(heir, receiver):
        await eventually(lambda: value_of(metrics.EVENTS_OWED) == 3 and len(receiver.attempts) > 3, "the gauge")
        assert DAY <= value_of(metrics.OLDEST_EVENT_SECONDS) < DAY + 60
        receiver.answer = lambda _: 200
        await settled(heir, s3.name)
        await eventually(lambda: value_of(metrics.EVENTS_OWED) == value_of(metrics.OLDEST_EVENT_SECONDS) == 0, "none")
    objects = sorted((record["s3"]["object"] for record in receiver.records), key=lambda each: each["sequencer"])
    assert [each.get("eTag") for each in objects] == [*etags, None]


async def test_two_gateways_lose_nothing_to_a_webhook_that_fails_at_random(open_store, receiver):
    stores, luck = [await open_store(), await open_store()], random.Random(0)
    name = (await Client.create(stores[0], WITH_RULES)).name
    receiver.answer = lambda _: luck.choice([200, 200, 500, 429])
    keys = [f"key {number}" for number in range(300)]
    async with delivering(stores[0], receiver, courier=0.05), delivering(stores[1], receiver, courier=0.05):
        await for_each(lambda key: Client(luck.choice(stores), name).put(key), keys)
        await settled(stores[0], name)
    assert receiver.keys == set(keys)
    assert len(receiver.attempts) > 1.5 * len(keys)
    assert len({(each.key, each.record["s3"]["object"]["sequencer"]) for each in receiver.taken}) == len(keys)


async def test_two_gateways_share_a_backlog(open_store, receiver, clock):
    stores = [await open_store(), await open_store()]
    s3 = await Client.create(stores[0], WITH_RULES)
    for number in range(300):
        await s3.put(str(number))
    await s3.store.settle()
    clock.advance(60)
    async with delivering(stores[0], receiver), delivering(stores[1], receiver):
        await settled(s3.store, s3.name)
    assert len(receiver.keys) == 300
    assert len(receiver.taken) < 450


async def test_retries_back_off_and_what_is_given_up_is_logged_and_counted(open_store, receiver, clock, caplog):
    s3, receiver.answer = await Client.create(await open_store(), WITH_RULES), lambda _: 500
    before = value_of(metrics.EVENTS_GIVEN_UP)
    async with delivering(s3.store, receiver, longest_rest=60, patrol=0.02):
        await s3.put("lost")
        await asyncio.sleep(3)
        times = [attempt.time for attempt in receiver.attempts]
        gaps = [later - earlier for earlier, later in pairwise(times)]
        assert 5 < len(times) < 40
        assert gaps[-1] > 0.25
        clock.advance(3 * DAY)
        await settled(s3.store, s3.name)
    assert value_of(metrics.EVENTS_GIVEN_UP) == before + 1
    (error,) = [record for record in caplog.records if record.levelno == logging.ERROR]
    assert error.fields == {"bucket": s3.name, "key": "lost", "event": "ObjectCreated:Put", "webhook": ARN}
    assert [record.getMessage() for record in caplog.records if record.levelno == logging.WARNING] == [
        "webhook hook did not take an event: it answered 500"
    ]


async def test_the_sweeper_gives_up_where_no_gateway_has_the_webhook(open_store, clock):
    s3 = await Client.create(await open_store(), WITH_RULES)
    await s3.put("old")
    clock.advance(2 * DAY)
    await s3.put("young")
    await s3.store.settle()
    clock.advance(2 * DAY)
    await s3.store.sweeper.sweep(s3.name, dry_run=True)
    assert len(await records_of(s3.store, s3.name)) == 2
    await s3.store.sweeper.sweep(s3.name)
    (record,) = await records_of(s3.store, s3.name)
    assert [event.key for event in (await s3.store.outbox.open(await s3.bucket(), record)).events] == ["young"]


async def test_events_that_are_always_refused_keep_back_no_other(open_store, receiver, clock, monkeypatch):
    s3, receiver.answer = (
        await Client.create(await open_store(), WITH_RULES),
        lambda it: 400 if "bad" in it.key else 200,
    )
    table = (await s3.bucket()).volume.events.table
    page = table.page
    monkeypatch.setattr(table, "page", lambda *arguments, **options: page(*arguments, limit=20, **options))
    for number in range(40):
        await s3.put(f"bad {number}")
    await asyncio.gather(*(s3.put(key) for key in ("good 1", "bad in company", "good 2")))
    await s3.store.settle()
    clock.advance(60)
    async with delivering(s3.store, receiver):
        await receiver.until(2)
        attempts = len(receiver.attempts)
        await eventually(lambda: len(receiver.attempts) > attempts + 100, "further rounds")
    assert sorted(delivery.key for delivery in receiver.taken) == ["good 1", "good 2"]
    assert (await s3.store.outbox.backlogs(await s3.bucket()))[ARN].events == 41


async def test_a_record_that_cannot_be_read_keeps_back_no_other_and_goes_in_the_end(open_store, receiver, clock):
    s3 = await Client.create(await open_store(), WITH_RULES)
    for webhook in (ARN, ""):
        row = Row(UNSTORED, f"{int(clock() * 1000):013}", Kind.VERSION, modified=int(clock() * 1000), ref=webhook)
        await (await s3.bucket()).volume.events.table.add(row, Payload.of(b'[{"name": 1}, 2]'))
    await s3.put("k")
    async with delivering(s3.store, receiver, takeover=0):
        await receiver.until(1)
        clock.advance(4 * DAY)
        await settled(s3.store, s3.name)


async def test_a_webhook_that_hangs_holds_no_write_no_memory_and_no_other_webhook(open_store, receiver, monkeypatch):
    monkeypatch.setattr(courier, "_MAX_IN_HAND", 50)
    # A patrol holds a fixed number of records, and how many events share one depends on timing.
    monkeypatch.setattr("s3gw.store.tables.event_log._MAX_BATCH", 1)
    rules = [
        {"id": name, "arn": f"arn:aws:sqs:::{name}", "events": CHANGES, "prefix": name} for name in ("hook", "other")
    ]
    s3, receiver.answer = await Client.create(await open_store(), {NOTIFICATIONS: rules}), receiver.hang
    async with AsyncExitStack() as stack:
        other = stack.enter_context(Receiver())
        await stack.enter_async_context(delivering(s3.store, receiver, other, courier=60, webhook={"timeout": 60}))
        idle = len(asyncio.all_tasks())
        await for_each(s3.put, [f"hook {number}" for number in range(600)])
        await s3.put("other")
        await other.until(1)
        await s3.store.settle()
        assert len(asyncio.all_tasks()) - idle < 200
        assert (len(receiver.attempts), receiver.taken) == (32, [])
        assert (await s3.store.outbox.backlogs(await s3.bucket()))[ARN].events == 600
        receiver.release()


async def test_a_webhook_that_is_closed_to_the_owner_gets_nothing_more(open_store, receiver):
    s3 = await Client.create(await open_store(), WITH_RULES)
    async with delivering(s3.store, receiver, takeover=0, webhook={"users": frozenset({"alt"})}):
        await s3.put("k")
        await asyncio.sleep(0.3)
    assert receiver.attempts == []
    async with delivering(s3.store, receiver, takeover=0):
        await receiver.until(1)


async def test_a_bucket_that_owes_events_is_deleted_only_once_they_are_delivered_or_disowned(open_store, receiver):
    store = await open_store(claim_wait=0.2)

    async def emptied():
        s3 = await Client.create(store, WITH_RULES)
        await s3.put("k")
        await s3.delete("k")
        with pytest.raises(BucketNotEmpty, match="still owes events"):
            await store.buckets.delete(await s3.bucket())
        return s3

    s3, before = await emptied(), value_of(metrics.EVENTS_GIVEN_UP)
    await s3.configure(NOTIFICATIONS, [])
    await store.buckets.delete(await s3.bucket())
    assert value_of(metrics.EVENTS_GIVEN_UP) == before + 2

    s3, patient = await emptied(), await open_store()
    async with delivering(patient, receiver):
        await patient.buckets.delete(await patient.buckets.open(s3.name))
    assert len(receiver.taken) == 2


async def test_what_is_owed_is_delivered_after_its_rule_is_removed(open_store, receiver):
    s3 = await Client.create(await open_store(), WITH_RULES)
    await s3.put("before")
    await s3.configure(NOTIFICATIONS, [])
    await s3.put("after")
    async with delivering(await open_store(), receiver):
        await settled(s3.store, s3.name)
    assert receiver.keys == {"before"}


async def test_a_rule_costs_one_more_round_trip_and_writes_of_one_moment_share_their_records(open_store, site):
    latency, backend, puts = 0.1, await site.open(), []

    def slowed(name, call):
        async def slow(*arguments, **options):
            puts.append(name)
            await asyncio.sleep(latency)
            return await call(*arguments, **options)

        return slow

    store = await open_store(backend, settings_ttl=60)
    clients = [await Client.create(store, settings) for settings in ({}, WITH_RULES)]
    for s3 in clients:
        await s3.put("warm")
    await store.settle()
    for name in ("put", "remove", "search"):
        setattr(backend, name, slowed(name, getattr(backend, name)))

    async def round_trips(operation):
        """The fewest of some tries, since a busy machine only adds."""
        spans = []
        for key in "abc":
            began = time.monotonic()
            await operation(key)
            spans.append(time.monotonic() - began)
        return int(min(spans) / latency)

    for operation in ("put", "delete"):
        plain, ruled = await asyncio.gather(*(round_trips(getattr(s3, operation)) for s3 in clients))
        assert ruled == plain + 1
    puts.clear()
    await asyncio.gather(*(clients[1].put(str(number)) for number in range(100)))
    assert puts.count("put") < 120
