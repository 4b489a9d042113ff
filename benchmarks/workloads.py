"""The workloads of the comparison, each with the least ratio to each peer that s3gw should reach.

A workload stores what it needs before its clock starts, unless an earlier one of the round has, so any may run alone.
Checks that need more requests or XML parsing come after the clock stops.
"""

import random
import re
from collections.abc import Awaitable, Callable
from functools import partial
from html import unescape
from typing import NamedTuple

from benchmarks.content import KIB, MIB, Content
from benchmarks.exchange import Failure, Response
from benchmarks.meter import Reading
from benchmarks.rig import CONNECTIONS, Rig, Settings, folders_of, small_content, small_key
from benchmarks.s3 import expect, texts
from benchmarks.targets import Target

PEERS = ("neofs-s3-gw", "versitygw")
MEMORY_CEILING = 400 * MIB

_RANGE_SIZE = 64 * KIB
_NEXT_PAGE = re.compile(rb"<NextContinuationToken>([^<]+)")

Measured = tuple[float, Reading]
"""How many of the workload's units were done, and at what cost."""


class Round(Rig):
    """One pass of the workloads over one target."""

    def __init__(self, target: Target, settings: Settings) -> None:
        super().__init__(target, settings)
        self._numbers = range(settings.scaled(10_000))
        self._large = Content(0, max(settings.scaled(256 * MIB), _RANGE_SIZE))
        self._stored: set[str] = set()

    async def put_small(self) -> Measured:
        reading, _ = await self.timed(self.small_puts(self._numbers), CONNECTIONS)
        self._stored.add("small")
        return len(self._numbers), reading

    async def overwrite(self) -> Measured:
        first, *later = map(small_content, range(1 + self.settings.scaled(200)))
        await self.pool.send(self.bucket.put("overwritten", first))
        reading, _ = await self.timed([self.bucket.put("overwritten", content) for content in later])
        await self.pool.send(self.bucket.get("overwritten", later[-1]))
        return len(later), reading

    async def read_small(self, method: str) -> Measured:
        await self._need("small", self.put_small)
        numbers = random.Random(method).sample(self._numbers, len(self._numbers))
        requests = [self.bucket.request(method, small_key(number), content=small_content(number)) for number in numbers]
        reading, _ = await self.timed(requests, CONNECTIONS)
        return len(requests), reading

    async def list_keys(self) -> Measured:
        await self._need("small", self.put_small)
        async with self.clock() as reading:
            pages = await self._small_pages()
        keys = [key for page in pages for key in texts(page, "Contents/Key")]
        expect("keys", keys, sorted(map(small_key, self._numbers)))
        return len(keys), reading

    async def list_folders(self) -> Measured:
        await self._need("small", self.put_small)
        reading, responses = await self.timed([self.folder_listing()] * self.settings.scaled(100))
        for response in responses:
            expect("folders", texts(response, "CommonPrefixes/Prefix"), folders_of(len(self._numbers)))
        return len(responses), reading

    async def put_large(self) -> Measured:
        reading, _ = await self.timed([self.bucket.put("large", self._large)])
        await self.pool.send(self.bucket.head("large", self._large))
        self._stored.add("large")
        return self._large.size / MIB, reading

    async def get_large(self) -> Measured:
        await self._need("large", self.put_large)
        reading, _ = await self.timed([self.bucket.get("large", self._large)])
        return self._large.size / MIB, reading

    async def multipart(self, shuffled: bool = False) -> Measured:
        key = "shuffled" if shuffled else "multipart"
        reading = await self.upload_parts(key, await self.begin_upload(key), self._large, shuffled)
        await self.pool.send(self.bucket.get(key, self._large))
        self._stored.add(key)
        return self._large.size / MIB, reading

    async def ranges(self) -> Measured:
        await self._need("multipart", self.multipart)
        starts = random.Random(0).choices(range(self._large.size - _RANGE_SIZE + 1), k=self.settings.scaled(2_000))
        requests = [self.bucket.get_range("multipart", self._large, start, _RANGE_SIZE) for start in starts]
        reading, _ = await self.timed(requests, 16)
        return len(requests), reading

    async def delete_many(self) -> Measured:
        await self._need("small", self.put_small)
        keys = [small_key(number) for number in self._numbers]
        count = min(self.settings.scaled(1_000), 1_000)
        reading, (response,) = await self.timed([self.bucket.delete_many(keys[:count])])
        expect("deleted keys", sorted(texts(response, "Deleted/Key")), sorted(keys[:count]))
        await self.pool.run([self.bucket.request("HEAD", key, status=404) for key in keys[:count]], CONNECTIONS)
        return count, reading

    async def _need(self, name: str, store: Callable[[], Awaitable[Measured]]) -> None:
        if name not in self._stored:
            await store()

    async def _small_pages(self) -> list[Response]:
        """Each request holds a token from the page before it, so these alone are signed on the way."""
        pages = [await self.pool.send(self.bucket.list_objects({"prefix": "small/"}))]
        while token := _NEXT_PAGE.search(pages[-1].body):
            if len(pages) > len(self._numbers):
                raise Failure("a listing does not end")
            query = {"prefix": "small/", "continuation-token": unescape(token[1].decode())}
            pages.append(await self.pool.send(self.bucket.list_objects(query)))
        return pages


class Workload(NamedTuple):
    name: str
    title: str
    unit: str
    floors: tuple[float, float]
    """In the order of `PEERS`."""
    run: Callable[[Round], Awaitable[Measured]]


WORKLOADS = (
    Workload("put", "PUT 4 KiB, 32 connections", "req", (1.3, 0.5), Round.put_small),
    Workload("overwrite", "Overwrite 4 KiB, 1 connection", "req", (1.8, 0.5), Round.overwrite),
    Workload("get", "GET 4 KiB, 32 connections", "req", (1.0, 0.5), partial(Round.read_small, method="GET")),
    Workload("head", "HEAD, 32 connections", "req", (1.0, 0.5), partial(Round.read_small, method="HEAD")),
    Workload("list", "List all keys", "key", (1.0, 1.5), Round.list_keys),
    Workload("folders", "List their folders", "req", (2.0, 0.3), Round.list_folders),
    Workload("put-large", "PUT a large object", "MiB", (1.3, 0.9), Round.put_large),
    Workload("get-large", "GET a large object", "MiB", (0.8, 0.8), Round.get_large),
    Workload("multipart", "Multipart upload", "MiB", (3.0, 0.8), Round.multipart),
    Workload("shuffled", "Multipart, parts shuffled", "MiB", (3.0, 0.7), partial(Round.multipart, shuffled=True)),
    Workload("ranges", "64 KiB ranges, 16 connections", "req", (1.5, 1.0), Round.ranges),
    Workload("delete", "DeleteObjects", "key", (15.0, 0.5), Round.delete_many),
)
