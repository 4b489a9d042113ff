"""A program may have implemented the ports as the first release had them."""

import json
from pathlib import Path

import pytest

from s3gw.neofs.native import NeoFsBackend
from s3gw.store import Store
from tests.support.store import PIECE, Client, small_options

RELEASED = dict(map(json.loads, (Path(__file__).parent / "released" / "0ada61a.jsonl").read_text().splitlines()))


def as_released(port, members):
    class Released:
        def __getattr__(self, name):
            if name not in members:
                raise AttributeError(name)
            return getattr(port, name)

        def get(self, container, object_id, span=None):
            return port.get(container, object_id, span)

    return Released()


@pytest.mark.backends("grpc")
@pytest.mark.parametrize("kind", ["Backend", "Storage"])
async def test_the_store_works_on_it(backend, kind):
    if kind == "Backend":
        port = as_released(backend, RELEASED["s3gw.neofs.backend"]["Backend"])
    else:
        port = NeoFsBackend(as_released(backend.storage, RELEASED["s3gw.neofs.storage"]["Storage"]), backend.account)
    store = Store(port, small_options())
    s3 = await Client.create(store)
    await s3.put("small", b"v")
    await s3.put_parts("large", [bytes(2 * PIECE), b"end"])
    await store.settle()
    assert (await s3.get("small"), await s3.get("large", span=(2 * PIECE, 3))) == (b"v", b"end")
    await s3.delete("small")
    assert await s3.keys() == ["large"]
    await store.close()
