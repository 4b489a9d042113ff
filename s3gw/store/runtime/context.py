"""What the parts of one store share."""

import asyncio
import os
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from s3gw.lru import Lru
from s3gw.store.format.key_state import KeyState
from s3gw.store.format.sealing import Keyring
from s3gw.store.options import StoreOptions
from s3gw.store.runtime.change_signal import ChangeSignal
from s3gw.store.runtime.memory_budget import STEP, Budget
from s3gw.store.runtime.sightings import Sightings
from s3gw.store.runtime.tasks import Chores, Errands, Turns

T = TypeVar("T")

_INLINE_BYTES = 64 << 10
_CROWDED_ROWS = 50_000
_CLOSING_PAUSE = 1
_CLOSING_TIMEOUT = 10


class Context:
    def __init__(self, options: StoreOptions, signal: ChangeSignal) -> None:
        self.options = options
        self.signal = signal
        self.now = options.clock
        self.keyring = Keyring(options.master_keys)
        self.chores = Chores() if options.tidies else Chores(limit=0)
        self.errands = Errands()
        self.turns = Turns()
        self.courier: Callable[[Any], None] | None = None
        """Gets each `Parcel` of events that this process records."""
        self.sightings = Sightings()
        self.crowded_keys: Lru[Hashable, tuple[Hashable, KeyState]] = Lru(_CROWDED_ROWS)
        """Keys of many rows, each with the backend's fingerprint of those."""
        self.hashing_memory = options.memory // 3
        """For keeping parts until the hash of their upload reaches them."""
        self.budget = Budget(max(options.memory - self.hashing_memory, STEP), options.memory_wait)
        self._threads = ThreadPoolExecutor(max(2, os.cpu_count() or 1), thread_name_prefix="s3gw-hash")

    def now_ms(self) -> int:
        return int(self.now() * 1000)

    async def compute(self, work: Callable[[bytes], T], data: bytes) -> T:
        """Hash, encrypt or parse `data`: in a thread, unless the hop would cost more than the work."""
        if len(data) <= _INLINE_BYTES:
            return work(data)
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, data)

    async def close(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_CLOSING_TIMEOUT):
                await self.errands.finish()
                await self.chores.finish(_CLOSING_PAUSE)
        await self.errands.abandon()
        await self.chores.abandon()
        self._threads.shutdown(wait=False, cancel_futures=True)
