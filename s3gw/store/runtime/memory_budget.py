"""The process's allowance of buffered bytes."""

import asyncio
from collections import deque

from s3gw.store.errors import SlowDown

STEP = 2 << 20
"""The most that anyone takes at once."""


class Budget:
    """First come, first served. No one waits while holding bytes that only they can free, so it cannot deadlock."""

    def __init__(self, total: int, patience: float) -> None:
        self.total = total
        self.free = total
        self._patience = patience
        self._queue: deque[tuple[int, asyncio.Future[None]]] = deque()

    def try_take(self, size: int) -> bool:
        if self._queue or size > self.free:
            return False
        self.free -= size
        return True

    async def take(self, size: int) -> None:
        if self.try_take(size):
            return
        granted = asyncio.get_running_loop().create_future()
        self._queue.append((size, granted))
        try:
            async with asyncio.timeout(self._patience):
                await granted
        except BaseException as error:
            granted.cancel()
            self.give(0 if granted.cancelled() else size)
            if isinstance(error, TimeoutError):
                raise SlowDown("Too many uploads are in progress. Please reduce your request rate.") from None
            raise

    def give(self, size: int) -> None:
        self.free += size
        while self._queue:
            wanted, granted = self._queue[0]
            if not granted.cancelled():
                if wanted > self.free:
                    return
                self.free -= wanted
                granted.set_result(None)
            self._queue.popleft()
