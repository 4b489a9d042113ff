"""Cuts a body into the pieces that are buffered, since a header needs its payload's hash."""

import asyncio

from s3gw.store.errors import EntityTooLarge, IncompleteBody
from s3gw.store.model import Body
from s3gw.store.runtime.memory_budget import STEP, Budget

_PATIENCE = 0.5
_SHORT_STEP = 256 << 10
"""A whole number of encrypted frames, like STEP."""


class Cutter:
    """A piece takes from the budget step by step, as its bytes arrive, and ends early when others are waiting.
    What a slow client leaves unfilled goes back after a moment. So it holds little, and no one starves.
    """

    def __init__(self, body: Body, budget: Budget, piece_size: int, max_size: int, uncut: bool = False) -> None:
        self._chunks = aiter(body.chunks())
        self._declared = body.size
        self._budget = budget
        self._piece_size = piece_size
        self._max_size = max_size
        self._uncut = uncut
        self._held = self._filled = 0
        self._step = STEP
        self._ahead: bytes | memoryview | None = None
        self._received = 0
        self.size = 0
        """Of the pieces so far."""

    @property
    def ended(self) -> bool:
        return self._ahead is not None and not self._ahead

    async def next(self) -> bytes:
        """The caller gives the piece's length back to the budget."""
        if self._ahead is None:
            self._ahead = await self._pull()
        if not self._ahead:
            return b""
        limit = self._piece_size if self._declared is None else min(self._piece_size, self._declared - self.size)
        await self._budget.take(min(STEP, limit))
        self._held, self._filled, self._step = min(STEP, limit), 0, STEP
        timer = None
        if limit > _SHORT_STEP and not self._uncut:
            timer = asyncio.get_running_loop().call_later(_PATIENCE, self._slow_down)
        try:
            piece = await self._fill(limit)
        except BaseException:
            self._filled = 0
            raise
        finally:
            if timer:
                timer.cancel()
            self._hold_only(self._filled)
        self.size += len(piece)
        return piece

    async def _fill(self, limit: int) -> bytes:
        chunks = []
        while self._ahead:
            if self._filled == self._held:
                step = min(self._step, limit - self._held)
                if step == 0 or not self._budget.try_take(step):
                    break
                self._held += step
            chunk, rest, room = self._ahead, None, self._held - self._filled
            if len(chunk) > room:
                view = memoryview(chunk)
                chunk, rest = view[:room], view[room:]
            chunks.append(chunk)
            self._filled += len(chunk)
            self._ahead = rest or await self._pull()
        return b"".join(chunks)

    def _slow_down(self) -> None:
        self._step = _SHORT_STEP
        self._hold_only(-(-self._filled // _SHORT_STEP) * _SHORT_STEP)

    def _hold_only(self, size: int) -> None:
        if self._held > size:
            spare, self._held = self._held - size, size
            self._budget.give(spare)

    async def _pull(self) -> bytes:
        chunk: bytes | None = b""
        while chunk == b"":
            chunk = await anext(self._chunks, None)
        self._received += len(chunk or b"")
        if max(self._received, self._declared or 0) > self._max_size:
            raise EntityTooLarge("Your proposed upload exceeds the maximum allowed size")
        if self._declared is not None and (
            self._received > self._declared or (chunk is None and self._received < self._declared)
        ):
            raise IncompleteBody("You did not provide the number of bytes specified by the Content-Length HTTP header")
        return chunk or b""
