"""Backends that fail or dawdle on purpose, and a count of everything that a container holds."""

import asyncio
import os
from contextlib import aclosing
from dataclasses import replace
from typing import NamedTuple

import pytest

from s3gw.neofs.backend import OBJECT_TYPE, PAYLOAD_LENGTH, Page, Position, Query
from s3gw.neofs.errors import ObjectNotFound, Unavailable
from s3gw.store.rows import FILE_PATH, RECORD, ROW, Kind, Row, unpack

LONG = bool(os.environ.get("S3GW_LONG_TESTS"))
long_test = pytest.mark.skipif(not LONG, reason="takes minutes: set S3GW_LONG_TESTS=1")

_WRITES = ("put", "put_unsigned", "put_container", "delete_container")
_READS = ("seek", "find", "head", "locate", "split_info", "get_container", "list_containers")


class Fault(NamedTuple):
    call: int
    """Counted from 0. A fatal fault counts only writes: to die at a read is to die after the write before it."""
    lands: bool
    """The call has its effect, and only the reply is lost."""
    fatal: bool
    """Every later call fails too, as if the process had died."""


class Fuse:
    """Fails one call of a backend. It sits below the backend, so it also comes between the Puts of one link."""

    def __init__(self, backend):
        self.backend = backend
        self.arm(None)
        self._in_flight = set()
        storage = backend.storage
        for name in (*_WRITES, *_READS):
            if hasattr(storage, name):
                setattr(storage, name, self._guard(getattr(storage, name), name in _WRITES))
        backend.patch = self._guard(backend.patch, is_write=True)
        storage.get = self._guard_stream(storage.get)

    def arm(self, fault):
        self._fault = fault
        self._calls = 0
        self.blown = False

    async def quiet(self):
        """Wait for the calls that were under way: a node finishes them, whatever becomes of the caller."""
        await asyncio.gather(*self._in_flight, return_exceptions=True)

    def _enter(self, is_write):
        """Raises, or tells whether the call is to fail after its effect."""
        fault = self._fault
        if fault and self.blown and fault.fatal:
            raise Unavailable("the process is dead")
        if fault is None or self.blown or (fault.fatal and not is_write):
            return False
        self._calls += 1
        self.blown = self._calls > fault.call
        if self.blown and not (fault.lands and is_write):
            raise Unavailable("the call was lost")
        return self.blown

    def _guard(self, call, is_write):
        async def guarded(*arguments, **options):
            loses_reply = self._enter(is_write)
            task = asyncio.ensure_future(call(*arguments, **options))
            self._in_flight.add(task)
            task.add_done_callback(self._in_flight.discard)
            result = await asyncio.shield(task)
            if loses_reply:
                raise Unavailable("the reply was lost")
            return result

        return guarded

    def _guard_stream(self, get):
        async def guarded(*arguments):
            self._enter(is_write=False)
            async with aclosing(get(*arguments)) as chunks:
                async for chunk in chunks:
                    yield chunk

        return guarded


def subject_of(hit):
    """A hit's ID, or its target's if it is a removal: a shard drops an object as it stores the tombstone."""
    object_id, values = hit
    row = unpack(object_id, "", values[1], None) if len(values) > 1 else None
    return bytes.fromhex(row.ref) if row and row.kind is Kind.REMOVAL else object_id


def merge_halves(early, late, is_late):
    """One answer from two halves of a network, which were searched at different moments."""
    hits = [hit for hit in early.hits if not is_late(subject_of(hit))]
    hits += [hit for hit in late.hits if is_late(subject_of(hit))]
    return Page(sorted(hits, key=lambda hit: (hit[1][0], hit[0])), False, early.complete and late.complete)


class Dawdler:
    """A backend that pauses around its calls. Its searches see two halves of the network at different moments."""

    WINDOW = 5

    def __init__(self, backend, random, longest):
        self._backend, self._random, self._longest = backend, random, longest
        for name in ("put", "link", "remove"):
            setattr(self, name, self._slowed(getattr(backend, name)))

    def __getattr__(self, name):
        return getattr(self._backend, name)

    async def network(self):
        return replace(await self._backend.network(), search_window=self.WINDOW)

    async def search(self, container, query):
        search, side = self._slowed(self._backend.search), self._random.randrange(2)
        early, late = await search(container, query), await search(container, query)
        if early.more or late.more:
            return late
        return merge_halves(early, late, lambda object_id: object_id[0] % 2 == side)

    def _slowed(self, call):
        async def slowed(*arguments, **options):
            await self._pause()
            result = await call(*arguments, **options)
            await self._pause()
            return result

        return slowed

    async def _pause(self):
        # Mostly short and now and then long, so that whole operations fit inside another's call.
        await asyncio.sleep(self._longest * self._random.random() ** 8)


class Straggler:
    """A node of the backend that answers searches, but misses the tombstones that are put while it `is_deaf`."""

    def __init__(self, backend):
        self.is_deaf = True
        self.kept = {}
        self._head, self._put, self._remove, self._search = backend.head, backend.put, backend.remove, backend.search
        backend.remove, backend.search = self.remove, self.search

    async def remove(self, container, target, *rest):
        if self.is_deaf and target not in self.kept:
            self.kept[target] = (await self._head(container, target)).attributes
        # A node that holds the target vouches for the tombstone, which ours would refuse once the first has expired.
        try:
            await self._remove(container, target, *rest)
        except ObjectNotFound:
            if target not in self.kept:
                raise
            await self._remove(container, await self._put(container, {"Nonce": os.urandom(8).hex()}), *rest)
        if not self.is_deaf:
            self.kept.pop(target, None)

    async def search(self, container, query):
        page = await self._search(container, query)
        assert not page.more
        hits = list(page.hits)
        for object_id, attributes in self.kept.items():
            value = attributes.get(query.columns[0], "")
            matches = value.startswith(query.value) if query.prefix else value == query.value
            if value and matches and (value.encode(), object_id) > (query.after or ()):
                hits.append((object_id, [attributes.get(column, "") for column in query.columns]))
        return page._replace(hits=sorted(hits, key=lambda hit: (hit[1][0], hit[0])))


class Item(NamedTuple):
    row: Row | None
    """Its key is the whole path. None for a link, and for whatever else is no row."""
    size: int


async def census(backend, container):
    """Every object but tombstones and locks, whether or not any of our searches would find it."""
    items = []
    for kind in ("REGULAR", "LINK"):
        query, more = Query((OBJECT_TYPE, PAYLOAD_LENGTH, FILE_PATH, RECORD, ROW), kind), True
        while more:
            hits, more, _ = await backend.search(container, query)
            for object_id, (_, size, path, record, packed) in hits:
                items.append(Item(unpack(object_id, path or record, packed, None), int(size)))
                query = query._replace(after=Position(kind.encode(), object_id))
    return items
