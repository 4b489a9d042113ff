"""A backend that is far away, and that notes which of its calls had to wait for which."""

import asyncio
import time
from contextlib import aclosing, contextmanager
from typing import NamedTuple

_CALLS = ("search", "put", "remove", "head", "children", "link")


class Call(NamedTuple):
    name: str
    began: float
    ended: float


class Distant:
    """Each call takes half of `distance` on its way out, and as long on its way back."""

    def __init__(self, backend, distance=0.05):
        self.distance = distance
        self.calls = []
        self.detours = {}
        """Seconds by which the next call of a name is late to arrive."""
        self.gets = []
        self.open_gets = self.most_open_gets = 0
        self._backend = backend
        for name in _CALLS:
            setattr(self, name, self._delayed(name))

    def __getattr__(self, name):
        return getattr(self._backend, name)

    async def get(self, container, object_id, span=None, window=0):
        self.gets.append((object_id, span))
        self.open_gets += 1
        self.most_open_gets = max(self.most_open_gets, self.open_gets)
        try:
            with self._noted("get"):
                await asyncio.sleep(self.distance)
                async with aclosing(self._backend.get(container, object_id, span, window)) as chunks:
                    async for chunk in chunks:
                        yield chunk
        finally:
            self.open_gets -= 1

    async def in_a_row(self, work):
        """The longest chain of calls, among those that ended before `work` did, of which each began after the last."""
        self.calls = []
        await work
        length, free_at = 0, 0
        for call in sorted(self.calls, key=lambda call: call.ended):
            if call.began >= free_at:
                length, free_at = length + 1, call.ended
        return length

    def _delayed(self, name):
        async def delayed(*arguments, **options):
            with self._noted(name):
                await asyncio.sleep(self.distance / 2 + self.detours.pop(name, 0))
                result = await getattr(self._backend, name)(*arguments, **options)
                await asyncio.sleep(self.distance / 2)
                return result

        return delayed

    @contextmanager
    def _noted(self, name):
        began, calls = time.monotonic(), self.calls
        yield
        calls.append(Call(name, began, time.monotonic()))
