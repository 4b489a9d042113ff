from s3gw.store.model import Encryption
from s3gw.store.upkeep.verify import verify_bucket
from tests.support.store import PIECE


async def test_only_the_damaged_version_is_reported(versioned, backend, monkeypatch):
    damaged = (await versioned.put("a", b"good")).row
    await versioned.delete("a")
    await versioned.put("b", bytes(2 * PIECE), encryption=Encryption(b"k" * 32))
    get = backend.get

    async def rotten(container, object_id, span=None):
        async for chunk in get(container, object_id, span):
            yield b"evil" if object_id == damaged.id else chunk

    monkeypatch.setattr(backend, "get", rotten)
    verdicts = [(row.key, bool(problem)) async for row, problem in verify_bucket(await versioned.bucket())]
    assert verdicts == [("a", True), ("b", False)]
