"""The SHA-256 of a whole multipart upload, which its parent header needs and no part's hash can give.

A process hashes the parts that it stores as they become contiguous. Complete reads back whatever is left.
A checkpoint names the chain that it covers, so a part that is uploaded again can never yield a false hash.
"""

import asyncio
import hashlib
import logging
from collections import deque
from collections.abc import Sequence
from contextlib import aclosing
from itertools import takewhile
from typing import NamedTuple

from s3gw.lru import Lru
from s3gw.neofs.backend import Chain, Piece
from s3gw.neofs.errors import NeoFsError
from s3gw.neofs.ids import ObjectId
from s3gw.store.runtime.context import Context
from s3gw.store.runtime.tasks import cancel_all
from s3gw.store.tables.container_tables import Volume

log = logging.getLogger("s3gw.store")

_FOLLOWED_UPLOADS = 64
_READ_AHEAD = 2
_READ_AHEAD_FROM_AFAR = 4


class _Checkpoint(NamedTuple):
    nonce: bytes
    state: "hashlib._Hash"


class _Progress:
    def __init__(self) -> None:
        self.checkpoints: list[_Checkpoint] = []
        """The hash up to and including part 1, 2, ..."""
        self.waiting: dict[int, Chain] = {}
        self.turn = asyncio.Lock()


class RunningHashes:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._uploads: Lru[str, _Progress] = Lru(_FOLLOWED_UPLOADS)
        self._pieces: Lru[ObjectId, bytes] = Lru(context.hashing_memory)
        self._followers: dict[str, asyncio.Task[None]] = {}

    def keep(self, piece: Piece, data: bytes) -> None:
        self._pieces.put(piece.id, data, max(len(data), 1024))

    def follow(self, volume: Volume, upload_id: str, number: int, chain: Chain) -> None:
        progress = self._uploads.get(upload_id) or _Progress()
        self._uploads.put(upload_id, progress)
        progress.waiting[number] = chain
        if upload_id not in self._followers and len(self._followers) < _FOLLOWED_UPLOADS:
            self._followers[upload_id] = asyncio.create_task(self._follow(volume, upload_id, progress))

    async def digest(self, volume: Volume, upload_id: str, chains: Sequence[Chain]) -> bytes:
        if len(chains) == 1:
            return chains[0].sha256
        progress = self._uploads.get(upload_id) or _Progress()
        progress.waiting.clear()
        async with progress.turn:
            checkpoints = progress.checkpoints
            pairs = zip(checkpoints, chains, strict=False)
            known = len(list(takewhile(lambda pair: pair[0].nonce == pair[1].nonce, pairs)))
            if known < len(chains):
                await self._extend(volume, checkpoints, known, chains[known:])
            return checkpoints[len(chains) - 1].state.digest()

    def forget(self, upload_id: str) -> None:
        if progress := self._uploads.pop(upload_id):
            progress.waiting.clear()

    async def close(self) -> None:
        await cancel_all(self._followers.values())

    async def _follow(self, volume: Volume, upload_id: str, progress: _Progress) -> None:
        try:
            async with progress.turn:
                while progress.waiting and (number := min(progress.waiting)) <= len(progress.checkpoints) + 1:
                    await self._extend(volume, progress.checkpoints, number - 1, [progress.waiting.pop(number)])
        except NeoFsError as error:
            log.debug("the hash of upload %s is left to its Complete: %s", upload_id, error)
        finally:
            del self._followers[upload_id]

    async def _extend(
        self, volume: Volume, checkpoints: list[_Checkpoint], index: int, chains: Sequence[Chain]
    ) -> None:
        del checkpoints[index:]
        state = checkpoints[-1].state.copy() if checkpoints else hashlib.sha256()
        missing = deque(piece for chain in chains for piece in chain.pieces if piece.id not in self._pieces)
        reads: dict[ObjectId, asyncio.Task[None]] = {}
        ahead = _READ_AHEAD_FROM_AFAR if volume.backend.distance else _READ_AHEAD
        try:
            for chain in chains:
                for piece in chain.pieces:
                    while missing and len(reads) < ahead:
                        upcoming = missing.popleft()
                        reads[upcoming.id] = asyncio.create_task(self._read_back(volume, upcoming))
                    if read := reads.pop(piece.id, None):
                        await read
                    await self._absorb(volume, piece, state)
                checkpoints.append(_Checkpoint(chain.nonce, state.copy()))
        finally:
            await cancel_all(reads.values())

    async def _read_back(self, volume: Volume, piece: Piece) -> None:
        """Fetch a piece while earlier ones are hashed, if uploads leave memory for it and for its joining."""
        budget = self._context.budget
        if budget.try_take(2 * piece.size):
            try:
                async with aclosing(volume.backend.get(volume.container.id, piece.id, None, piece.size)) as chunks:
                    self.keep(piece, b"".join([chunk async for chunk in chunks]))
            finally:
                budget.give(2 * piece.size)

    async def _absorb(self, volume: Volume, piece: Piece, state: "hashlib._Hash") -> None:
        if (data := self._pieces.pop(piece.id)) is not None:
            await self._context.compute(state.update, data)
            return
        async with aclosing(volume.backend.get(volume.container.id, piece.id)) as chunks:
            async for chunk in chunks:
                await self._context.compute(state.update, chunk)
