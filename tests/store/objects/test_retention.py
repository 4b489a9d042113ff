import pytest

from s3gw.neofs.errors import Refused
from s3gw.store.errors import InvalidRequest, Protected
from s3gw.store.model import Details, LockMode, Retention
from s3gw.store.options import DAY
from s3gw.store.rows import Kind
from tests.support.store import PIECE, Client


@pytest.fixture
async def locked(store):
    return await Client.create(store, {"versioning": "Enabled", "object-lock": {}})


async def test_governance_yields_to_a_bypass_or_to_time(locked, clock):
    await locked.configure("object-lock", {"mode": "GOVERNANCE", "days": 1})
    first, second = [(await locked.put("k")).row.version_id for _ in range(2)]
    with pytest.raises(Protected):
        await locked.delete("k", first)
    await locked.delete("k", first, bypass_governance=True)
    clock.advance(DAY + 1)
    await locked.delete("k", second)
    assert await locked.versions() == []


async def test_a_hold_lasts_until_it_is_lifted(locked):
    stored = await locked.put("k", details=Details(legal_hold=True))
    with pytest.raises(Protected):
        await locked.delete("k", stored.row.version_id, bypass_governance=True)
    await locked.store.notes.set_legal_hold(await locked.bucket(), stored, False)
    await locked.delete("k", stored.row.version_id)
    assert await locked.versions() == []


async def test_compliance_only_grows(locked, clock):
    stored = await locked.put("k", details=Details(retention=Retention(LockMode.COMPLIANCE, clock() + 100)))
    notes, bucket = locked.store.notes, await locked.bucket()
    longer = Retention(LockMode.COMPLIANCE, clock() + 200)
    await notes.set_retention(bucket, stored, longer)
    for weaker in (None, longer._replace(until=clock() + 150), longer._replace(mode=LockMode.GOVERNANCE)):
        with pytest.raises(Protected):
            await notes.set_retention(bucket, stored, weaker, bypass_governance=True)
    assert (await locked.find("k")).details.retention == longer


async def test_the_network_itself_keeps_every_part_of_a_compliance_object(locked, clock):
    details = Details(retention=Retention(LockMode.COMPLIANCE, clock() + DAY))
    stored = await locked.put_parts("k", [bytes(2 * PIECE), b"end"], details=details)
    await locked.store.settle()
    volume = (await locked.bucket()).volume
    needed = [row for row in await locked.stored_rows() if not row.key.startswith("pending/")]
    assert stored.row.id in {row.id for row in needed if row.kind is Kind.VERSION}
    for row in needed:
        with pytest.raises(Refused):
            await volume.backend.remove(volume.container.id, row.id, {}, 60)
    assert await locked.get("k") == bytes(2 * PIECE) + b"end"


async def test_a_bucket_without_object_lock_takes_no_retention(s3):
    with pytest.raises(InvalidRequest):
        await s3.put("k", details=Details(legal_hold=True))
