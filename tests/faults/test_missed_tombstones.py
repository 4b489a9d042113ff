"""A node acknowledges a tombstone once enough of its peers have it, so the one that holds the target may not."""

import pytest

from s3gw.neofs.backend import Payload
from s3gw.neofs.errors import Unavailable
from s3gw.node import NodeOptions
from s3gw.store import Store
from s3gw.store.errors import NoSuchKey
from s3gw.store.options import DAY, HOUR
from tests.support.faults import Straggler
from tests.support.store import PIECE, Client, Clock, small_options

pytestmark = pytest.mark.backends("embedded")


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def node_options(clock):
    return NodeOptions(fsync=False, clock=clock, gc_interval=3600)


@pytest.fixture
def straggler(backend, monkeypatch):
    monkeypatch.setattr("s3gw.store.tables.row_table._is_spacer", lambda: False)
    return Straggler(backend)


@pytest.fixture
async def s3(backend, straggler, clock):
    store = Store(backend, small_options(clock=clock))
    yield await Client.create(store)
    await store.close()


@pytest.fixture
def wait(backend, clock):
    async def advance(seconds):
        clock.advance(seconds)
        await backend._network.refresh()  # The cached epoch ages by another clock.

    return advance


async def put_foreign(s3, timestamp):
    volume = (await s3.bucket()).volume
    await volume.backend.put(volume.container.id, {"FilePath": "/k", "Timestamp": str(timestamp)}, Payload.of(b"x"))


async def delete_an_object(s3):
    await s3.put("k")
    await s3.delete("k")


async def delete_an_overwritten_object(s3):
    await s3.put("k")
    await delete_an_object(s3)


async def delete_a_version(s3):
    await s3.configure("versioning", "Enabled")
    await s3.delete("k", (await s3.put("k")).row.version_id)


async def delete_what_another_tool_wrote_twice(s3):
    await put_foreign(s3, 1)
    await put_foreign(s3, 2)
    await s3.delete("k")


async def read(s3):
    with pytest.raises(NoSuchKey):
        await s3.find("k")
    await s3.store.settle()


async def sweep(s3):
    await s3.store.sweeper.sweep(s3.name)


@pytest.mark.parametrize("visit", [read, sweep])
@pytest.mark.parametrize(
    "delete", [delete_an_object, delete_an_overwritten_object, delete_a_version, delete_what_another_tool_wrote_twice]
)
async def test_a_deleted_key_stays_hidden_until_its_node_has_let_go(s3, straggler, wait, delete, visit):
    await delete(s3)
    for _ in range(5):
        await wait(18 * HOUR)
        await visit(s3)
        assert straggler.kept
        assert await s3.versions() == []

    straggler.is_deaf = False
    await wait(HOUR)
    await visit(s3)
    assert straggler.kept == {}
    await wait(3 * DAY)
    assert await s3.versions() == []


async def test_a_renewed_removal_hides_nothing_that_was_written_since(s3, straggler, wait):
    await delete_an_object(s3)
    await s3.put("k", b"new")
    await wait(HOUR)
    await sweep(s3)
    assert len((await (await s3.bucket()).volume.keys.state("k")).removals) > 1
    assert await s3.get("k") == b"new"


async def test_a_removal_does_not_destroy_what_another_tool_writes_under_it(s3, straggler, wait):
    straggler.is_deaf = False
    await delete_an_object(s3)
    await put_foreign(s3, 1)
    await wait(HOUR)
    await read(s3)
    await sweep(s3)
    await wait(3 * DAY)
    assert await s3.get("k") == b"x"


async def test_pieces_stay_on_record_until_no_node_holds_them(s3, straggler, backend, wait, monkeypatch):
    async def fail(*_):
        raise Unavailable("down")

    monkeypatch.setattr(backend, "link", fail)
    with pytest.raises(Unavailable):
        await s3.put("k", bytes(2 * PIECE))
    await wait(2 * DAY)
    assert await s3.store.sweeper.sweep(s3.name) == {"leftover pieces": 2}
    straggler.is_deaf = False
    assert await s3.store.sweeper.sweep(s3.name) == {"leftover pieces": 2, "pending records": 1}
    assert await s3.stored_rows() == []
