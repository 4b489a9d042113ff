"""Cuts a body into the pieces that are buffered, since a header needs its payload's hash."""

from s3gw.store.budget import STEP, Budget
from s3gw.store.errors import EntityTooLarge, IncompleteBody
from s3gw.store.model import Body


class Cutter:
    """A piece takes from the budget step by step, as its bytes arrive, and ends early when others are waiting.
    So a slow client holds little, and no one starves.
    """

    def __init__(self, body: Body, budget: Budget, piece_size: int, max_size: int) -> None:
        self._chunks = aiter(body.chunks())
        self._declared = body.size
        self._budget = budget
        self._piece_size = piece_size
        self._max_size = max_size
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
        held = min(STEP, limit)
        await self._budget.take(held)
        chunks = []
        filled = 0
        try:
            while self._ahead:
                if filled == held:
                    step = min(STEP, limit - held)
                    if step == 0 or not self._budget.try_take(step):
                        break
                    held += step
                chunk, rest = self._ahead, None
                if len(chunk) > held - filled:
                    view = memoryview(chunk)
                    chunk, rest = view[: held - filled], view[held - filled :]
                chunks.append(chunk)
                filled += len(chunk)
                self._ahead = rest or await self._pull()
        except BaseException:
            self._budget.give(held)
            raise
        if held > filled:
            self._budget.give(held - filled)
        self.size += filled
        return b"".join(chunks)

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
