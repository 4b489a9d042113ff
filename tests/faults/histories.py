"""Clients that race on two gateways whose clocks differ, over a network that dawdles and has no snapshots."""

import asyncio
import math
import random
from contextlib import nullcontext, suppress
from hashlib import md5
from itertools import count

from s3gw.neofs.errors import Unavailable
from s3gw.store import Store
from s3gw.store.errors import Conflict, NoSuchKey, PreconditionFailed, Superseded
from s3gw.store.format.digests import multipart_etag
from s3gw.store.model import Condition
from tests.faults.linearizability import Operation
from tests.support.distance import Distant
from tests.support.faults import LONG, Dawdler
from tests.support.store import Client, Clock, small_options

CLIENTS, STEPS, KEYS = 6, 8 if LONG else 4, 12
SKEW = 8
MIXED = ["put", "put", "swap", "swap", "delete", "delete_if_match", "complete", "get", "get", "list"]
CONDITIONAL = ["swap", "swap", "swap", "delete_if_match", "get"]


class Actor:
    """A client of one key. Values are told apart by their ETags. Conditions name the value that it saw last."""

    def __init__(self, s3, key, ticks, etags):
        self._s3, self._key, self._ticks, self._etags = s3, key, ticks, etags
        self._seen = None
        self.history = []

    async def act(self, verb):
        # These two errors promise that nothing happened.
        with suppress(Conflict, Superseded):
            await getattr(self, verb)()

    async def put(self):
        data, etag = self._new_value()
        await self._write(self._s3.put(self._key, data), etag)

    async def swap(self):
        data, etag = self._new_value()
        await self._write(self._s3.put(self._key, data, condition=self._condition()), etag, expects=self._seen)

    async def delete(self):
        await self._write(self._s3.delete(self._key), None)

    async def delete_if_match(self):
        if self._seen:
            await self._write(self._s3.delete(self._key, condition=self._condition()), None, expects=self._seen)

    async def complete(self):
        data, etag = self._new_value()
        etag = self._etags[data] = multipart_etag([etag])
        upload = await self._s3.begin(self._key)
        chosen = [await self._s3.put_part(upload, 1, data)]
        if self._seen:
            await self._write(self._s3.complete(upload, chosen), etag)
        else:
            await self._write(self._s3.complete(upload, chosen, condition=self._condition()), etag, expects=None)

    async def get(self):
        start = next(self._ticks)
        try:
            self._saw(start, self._etags[await self._s3.get(self._key)])
        except NoSuchKey:
            self._saw(start, None)

    async def list(self):
        start = next(self._ticks)
        listing = await self._s3.store.lister.objects(await self._s3.bucket(), self._key, "", "", 1000)
        self._saw(start, listing.rows[0].etag if listing.rows else None)

    def _new_value(self):
        data = b"value %d" % next(self._ticks)
        self._etags[data] = md5(data).hexdigest()
        return data, self._etags[data]

    def _condition(self):
        return Condition(if_match=self._seen) if self._seen else Condition(if_none_match="*")

    def _saw(self, start, etag):
        self.history.append(Operation(start, next(self._ticks), expects=etag))
        self._seen = etag

    async def _write(self, write, etag, **condition):
        start = next(self._ticks)
        try:
            await write
        except (PreconditionFailed, NoSuchKey):
            self.history.append(Operation(start, next(self._ticks), holds=False, **condition))
            await self.get()
        except Unavailable as error:
            if "overtaken" not in str(error):
                raise
            self.history.append(Operation(start, math.inf, writes=etag))
        else:
            self.history.append(Operation(start, next(self._ticks), writes=etag, **condition))
            self._seen = etag


async def record_histories(site, seed, verbs, settings=None, keys=KEYS, during=None, distance=0):
    """`during` makes a block that yields an event. The clients race until that is set, and then as much again."""
    chance = random.Random(seed)
    stores = []
    for offset in (-SKEW / 2, SKEW / 2):
        backend = Dawdler(await site.open(), chance, longest=0.04)
        options = small_options(clock=Clock(offset), settings_ttl=1)
        stores.append(Store(Distant(backend, distance) if distance else backend, options))
    name = (await Client.create(stores[0], settings)).name

    async def perform(actor):
        for _ in range(STEPS if has_begun else 0):
            if not has_begun.is_set():
                await actor.act(chance.choice(verbs))
        if has_begun:
            await has_begun.wait()
        for verb in chance.choices(verbs, k=STEPS):
            await actor.act(verb)

    async def race(key):
        ticks, etags = count(), {}
        actors = [Actor(Client(stores[number % 2], name), key, ticks, etags) for number in range(CLIENTS)]
        await asyncio.gather(*map(perform, actors))
        await actors[0].get()
        for store in stores:
            await store.sweeper.sweep(name)
        await actors[1].get()
        return [operation for actor in actors for operation in actor.history]

    try:
        async with during() if during else nullcontext() as has_begun:
            return await asyncio.gather(*(race(f"key {number}.") for number in range(keys)))
    finally:
        for store in stores:
            await store.close()
