"""Short ways to use a backend in tests."""

import asyncio
import os
from hashlib import sha256

from s3gw.neofs.backend import Chain, Parent, Payload, Query


def unique_name():
    return f"test-{os.urandom(6).hex()}"


def path(value, **more):
    return {"FilePath": value, "Nonce": os.urandom(8).hex(), **more}


async def read(backend, cid, object_id, span=None):
    return b"".join([chunk async for chunk in backend.get(cid, object_id, span)])


async def find(backend, cid, key, value="", prefix=True):
    """The IDs on the first page."""
    return [found for found, _ in (await backend.search(cid, Query((key,), value, prefix))).hits]


async def write_chain(backend, cid, pieces, attributes=None):
    nonce = os.urandom(16)
    writer = await backend.chain(cid, nonce, attributes or {"Upload": "u"})
    stored = await asyncio.gather(*[writer.append(Payload.of(piece)) for piece in pieces])
    return Chain(nonce, tuple(stored), sha256(b"".join(pieces)).digest())


async def parent_for(backend, data, name="/big"):
    return Parent(path(name), sha256(data).digest(), (await backend.network()).epoch)


async def write_split(backend, cid, parts, name="/big"):
    """Link one chain for each list of pieces. Returns the parent's ID, its payload and the chains."""
    chains = await asyncio.gather(*[write_chain(backend, cid, pieces) for pieces in parts])
    data = b"".join(piece for pieces in parts for piece in pieces)
    return await backend.link(cid, chains, await parent_for(backend, data, name), {"Joint": "j"}), data, chains
