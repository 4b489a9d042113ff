"""Bodies whose bytes come from the store itself, for copies and rewrites."""

from collections.abc import AsyncGenerator, AsyncIterator, Callable, Collection, Mapping, Sequence
from contextlib import aclosing
from dataclasses import dataclass

from s3gw.neofs.backend import Chain
from s3gw.store.model import Algorithm
from s3gw.store.tables.container_tables import Volume


@dataclass(frozen=True, slots=True)
class StoredBody:
    size: int
    chunks: Callable[[], AsyncIterator[bytes]]
    checksum: Algorithm | None = None
    digests: Collection[Algorithm] = ()

    def verify(self, digests: Mapping[Algorithm, bytes]) -> None:
        """No client vouches for these bytes; the reads that yield them do their own checking."""


async def read_chains(volume: Volume, chains: Sequence[Chain]) -> AsyncGenerator[bytes, None]:
    for chain in chains:
        for piece in chain.pieces:
            async with aclosing(volume.backend.get(volume.container.id, piece.id)) as chunks:
                async for chunk in chunks:
                    yield chunk
