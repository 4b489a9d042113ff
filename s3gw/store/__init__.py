"""What S3 means in NeoFS verbs: buckets, keys, versions, listing, uploads and lifecycle.

The network is the only state. Everything that a `Store` keeps in memory makes it faster, never correct.
"""

from collections.abc import Mapping
from types import MappingProxyType

from s3gw.neofs.backend import Backend
from s3gw.store.buckets import Buckets
from s3gw.store.completion import Completion
from s3gw.store.context import Context
from s3gw.store.deletion import Deletion
from s3gw.store.listing import Lister
from s3gw.store.notes import Notes
from s3gw.store.options import StoreOptions
from s3gw.store.patching import Patcher
from s3gw.store.reading import Reader
from s3gw.store.running_hash import RunningHashes
from s3gw.store.signal import ChangeSignal
from s3gw.store.sweeper import Sweeper
from s3gw.store.uploads import Uploads
from s3gw.store.writing import Writer


class Store:
    """One process's view of the buckets.

    `accounts` has a backend for each S3 user who owns containers with a wallet or token of their own.
    The workers of one gateway share a `signal`. Closing the store leaves the backends open.
    """

    def __init__(
        self,
        backend: Backend,
        options: StoreOptions,
        accounts: Mapping[str, Backend] = MappingProxyType({}),
        signal: ChangeSignal | None = None,
    ) -> None:
        self._context = context = Context(options, signal or ChangeSignal())
        self.buckets = Buckets(context, backend, accounts)
        self.reader = Reader(context)
        self.writer = Writer(context)
        self.patcher = Patcher(context, self.reader, self.writer)
        self.deletion = Deletion(context)
        self.notes = Notes(context)
        self.lister = Lister()
        self._hashes = RunningHashes(context)
        self.uploads = Uploads(context, self._hashes)
        self.completion = Completion(context, self._hashes)
        self.sweeper = Sweeper(context, self.buckets, self.deletion, self.uploads)

    async def settle(self) -> None:
        """Run the clean-ups that are waiting, now."""
        await self._context.chores.drain()

    async def close(self) -> None:
        await self._hashes.close()
        await self._context.close()
