"""Takes a body in: cuts it, hashes and seals it in threads, and stores the pieces while more arrive.

Nothing that this stores is visible. The body's own checks have passed before the caller sees the content.
"""

import asyncio
import hashlib
from collections.abc import Awaitable, Callable
from functools import partial
from types import TracebackType
from typing import Any, NamedTuple, Self

from s3gw.neofs.backend import Chain, ChainWriter, Payload, Piece
from s3gw.neofs.errors import Unavailable
from s3gw.store.format.digests import checksum_of, hasher
from s3gw.store.format.sealing import FRAME, SEALED_FRAME, Cipher
from s3gw.store.model import Algorithm, Body, Checksum
from s3gw.store.payload.cutter import Cutter
from s3gw.store.runtime.tasks import cancel_all, together
from s3gw.store.tables.container_tables import Volume

MAX_REQUEST_SIZE = 5 << 30
MAX_OBJECT_SIZE = 5 << 40

_PIECES_IN_FLIGHT = 4
_PIECES_IN_FLIGHT_FROM_AFAR = 8
_WORTH_TWO_THREADS = 256 << 10


class Digested(NamedTuple):
    size: int
    md5: bytes
    checksum: Checksum | None


class Ingest:
    """Use it as a context manager: the bytes of a body that is not chained stay in the budget until the exit."""

    def __init__(
        self,
        volume: Volume,
        body: Body,
        cipher: Cipher | None,
        max_size: int = MAX_REQUEST_SIZE,
        *,
        uncut: bool = False,
    ) -> None:
        """An `uncut` body is sure to be one piece. It must be no larger than a piece, or than a step of the budget."""
        self._volume = volume
        self._context = volume.context
        self._body = body
        self._cipher = cipher
        self._max_size = max_size
        self._uncut = uncut
        self._began = self._context.now()
        self._first = b""

        # MD5 is the slowest by far, so it has a lane of its own. A lane's lock keeps the pieces in order.
        self._md5 = hasher(Algorithm.MD5)
        self._md5_lane = asyncio.Lock()
        self._main_lane = asyncio.Lock()
        self._stored_sha256 = hashlib.sha256()
        wanted = {*body.digests, body.checksum} - {None, Algorithm.MD5}
        self._shares_sha256 = cipher is None
        self._others = {
            algorithm: hasher(algorithm)
            for algorithm in wanted
            if algorithm and not (algorithm is Algorithm.SHA256 and self._shares_sha256)
        }

    async def __aenter__(self) -> Self:
        piece_size = min(self._context.options.piece_size, (await self._volume.backend.network()).max_object_size)
        if self._cipher:
            piece_size = max(FRAME, piece_size // SEALED_FRAME * FRAME)
        self._cutter = Cutter(self._body, self._context.budget, piece_size, self._max_size, self._uncut)
        self._first = await self._cutter.next()
        return self

    async def __aexit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._context.budget.give(len(self._first))

    @property
    def is_one_piece(self) -> bool:
        return self._cutter.ended

    def check_age(self) -> None:
        if self._context.now() - self._began > self._context.options.pending_grace / 2:
            raise Unavailable("an upload took so long that the sweeper may be about to remove its pieces")

    async def as_payload(self) -> tuple[Payload, Digested]:
        compute, plain = self._context.compute, self._first
        if len(plain) < _WORTH_TWO_THREADS:
            await compute(self._md5.update, plain)
            payload = await compute(partial(self._prepare, 0), plain)
        else:
            _, payload = await asyncio.gather(
                compute(self._md5.update, plain), compute(partial(self._prepare, 0), plain)
            )
        return payload, self._verify()

    async def as_chain(
        self, nonce: bytes, writer: ChainWriter, observe: Callable[[Piece, bytes], None] | None = None
    ) -> tuple[Chain, Digested]:
        """`observe` sees each piece, with its bytes as stored."""
        stored: list[asyncio.Task[Piece]] = []
        in_flight: set[asyncio.Task[Piece]] = set()
        most = _PIECES_IN_FLIGHT_FROM_AFAR if self._volume.backend.distance else _PIECES_IN_FLIGHT

        async def take_in(offset: int, plain: bytes) -> Piece:
            return (await together(self._store(offset, plain, writer.append, observe), self._hash(plain)))[0]

        async def land_some() -> None:
            landed, _ = await asyncio.wait(in_flight, return_when=asyncio.FIRST_COMPLETED)
            for task in landed:
                task.result()
            in_flight.difference_update(landed)

        plain, self._first = self._first, b""
        try:
            while True:
                stored.append(task := asyncio.create_task(take_in(self._cutter.size - len(plain), plain)))
                task.add_done_callback(partial(self._release, len(plain)))
                in_flight.add(task)
                del plain
                if self._cutter.ended:
                    break
                if len(in_flight) >= most:
                    await land_some()
                self.check_age()
                plain = await self._cutter.next()
            while in_flight:
                await land_some()
        except BaseException:
            await cancel_all(in_flight)
            raise
        pieces = tuple(task.result() for task in stored)
        return Chain(nonce, pieces, self._stored_sha256.digest()), self._verify()

    def _release(self, size: int, _done: asyncio.Future[Any]) -> None:
        self._context.budget.give(size)

    async def _hash(self, plain: bytes) -> None:
        async with self._md5_lane:
            await self._context.compute(self._md5.update, plain)

    async def _store(
        self,
        offset: int,
        plain: bytes,
        append: Callable[[Payload], Awaitable[Piece]],
        observe: Callable[[Piece, bytes], None] | None,
    ) -> Piece:
        async with self._main_lane:
            payload = await self._context.compute(partial(self._prepare, offset), plain)
            storing = append(payload)
        piece = await storing
        if observe:
            observe(piece, payload.data)
        return piece

    def _prepare(self, offset: int, plain: bytes) -> Payload:
        for state in self._others.values():
            state.update(plain)
        stored = self._cipher.seal(offset // FRAME, plain) if self._cipher else plain
        self._stored_sha256.update(stored)
        return Payload(stored, self._stored_sha256.digest()) if offset == 0 else Payload.of(stored)

    def _verify(self) -> Digested:
        digests = {algorithm: state.digest() for algorithm, state in self._others.items()}
        digests[Algorithm.MD5] = self._md5.digest()
        if self._shares_sha256:
            digests[Algorithm.SHA256] = self._stored_sha256.digest()
        self._body.verify(digests)
        kept = self._body.checksum
        return Digested(self._cutter.size, digests[Algorithm.MD5], checksum_of(kept, digests[kept]) if kept else None)
