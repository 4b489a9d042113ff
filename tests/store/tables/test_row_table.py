import pytest

from s3gw.store.runtime.tasks import for_each
from tests.support.store import Client


@pytest.mark.backends("embedded")
async def test_a_key_of_many_versions_is_searched_only_when_it_has_changed(versioned, open_store, backend, monkeypatch):
    other = Client(open_store(), versioned.name)
    await for_each(lambda _: other.put("k"), range(150))
    older = await other.put("k", b"older")
    searches, search = [], backend.search

    async def counted(container, query):
        searches.extend([query] * (query.value == "/k"))
        return await search(container, query)

    async def reads(expected):
        assert [await versioned.get("k") for _ in range(2)] == [expected] * 2
        await other.put("unrelated")
        searches.clear()
        assert await versioned.get("k") == expected
        assert not searches

    monkeypatch.setattr(backend, "search", counted)
    await reads(b"older")
    newer = await other.put("k", b"newer")
    await reads(b"newer")
    await other.delete("k", newer.row.version_id)
    await reads(b"older")
    # As another tool would: the tombstone has no path.
    await backend.remove((await other.bucket()).container.id, older.row.id, {}, 60)
    await reads(b"")
