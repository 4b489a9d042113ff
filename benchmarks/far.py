"""The workloads for gateways that reach their node through `benchmarks.relay`, each timed in round trips.

One client sends one request at a time, so a figure is about the number of calls that the gateway makes in a row.
"""

import asyncio
import random
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import closing
from statistics import mean
from typing import NamedTuple

from benchmarks.content import KIB, MIB, Content
from benchmarks.exchange import Failure, Request, Response
from benchmarks.load import Pool
from benchmarks.rig import CONNECTIONS, FOLDERS, Rig, Settings, folders_of, small_content, small_key
from benchmarks.s3 import Bucket, expect, texts
from benchmarks.targets import Target

_QUIET = 1.5
_RANGE = 64 * KIB


class FarRig(Rig):
    """Each workload returns the seconds of its requests, and may need those above it in `WORKLOADS` to have run."""

    def __init__(self, target: Target, settings: Settings) -> None:
        super().__init__(target, settings)
        twin = target.model_copy(update={"url": target.twin or target.url})
        self._twin_pool = Pool(twin)
        self._twin = Bucket(twin, signs_payload=settings.signs_payload)
        self._twin.name = self.bucket.name
        self._many = range(settings.scaled(20))
        self._few = range(settings.scaled(5))
        self._keys = range(settings.scaled(200 * FOLDERS))
        self._large = Content(0, max(settings.scaled(128 * MIB), _RANGE))

    async def prepare(self) -> None:
        await self.pool.send(self.bucket.create())
        with closing(self._twin_pool):
            puts = [self._twin.put(small_key(number), small_content(number)) for number in self._keys]
            await self._twin_pool.run(puts, CONNECTIONS)
        await self._each([self.bucket.request("HEAD", f"absent/{number}", status=404) for number in range(5)])

    async def put(self) -> list[float]:
        return await self._each([self.bucket.put(f"put/{number}", small_content(number)) for number in self._many])

    async def put_if_absent(self) -> list[float]:
        return await self._each([self.bucket.put_if_absent(f"absent/{n}", small_content(n)) for n in self._many])

    async def put_after_quiet(self) -> list[float]:
        return await self._each([self.bucket.put(f"quiet/{n}", small_content(n)) for n in self._few], _QUIET)

    async def get(self) -> list[float]:
        return await self._each(self._gets(0, self._many))

    async def get_after_quiet(self) -> list[float]:
        return await self._each(self._gets(1, self._few), _QUIET)

    async def get_listed(self) -> list[float]:
        await self.pool.send(self.bucket.list_objects({"prefix": "small/02/"}))
        return await self._each(self._gets(2, self._many))

    async def head(self) -> list[float]:
        return await self._each([self.bucket.head(small_key(n), small_content(n)) for n in self._in(3, self._many)])

    async def copy(self) -> list[float]:
        sources = (f"{self.bucket.name}/{small_key(number)}" for number in self._in(4, self._many))
        return await self._each([self.bucket.copy(source, f"copy/{n}") for n, source in enumerate(sources)])

    async def delete(self) -> list[float]:
        return await self._each([self.bucket.delete(f"put/{number}") for number in self._many])

    async def list_page(self) -> list[float]:
        def check(response: Response) -> None:
            expect("keys", texts(response, "Contents/Key"), sorted(map(small_key, self._keys))[:1000])

        return await self._each([self.bucket.list_objects({"prefix": "small/"})] * len(self._few), check=check)

    async def list_folders(self) -> list[float]:
        def check(response: Response) -> None:
            expect("folders", texts(response, "CommonPrefixes/Prefix"), folders_of(len(self._keys)))

        return await self._each([self.folder_listing()] * len(self._few), check=check)

    async def put_large(self) -> list[float]:
        return await self._each([self.bucket.put("large", self._large)])

    async def get_large(self) -> list[float]:
        return await self._each([self.bucket.get("large", self._large)])

    async def multipart(self) -> list[float]:
        began = time.perf_counter()
        upload = await self.begin_upload("multipart")
        beginning = time.perf_counter() - began
        return [beginning + (await self.upload_parts("multipart", upload, self._large)).seconds]

    async def ranges(self) -> list[float]:
        starts = random.Random(0).choices(range(self._large.size - _RANGE + 1), k=len(self._many))
        return await self._each([self.bucket.get_range("multipart", self._large, start, _RANGE) for start in starts])

    async def peak_memory(self) -> int | None:
        """While many read at once, each an object of their own that is a quarter of the large one."""
        contents = {f"crowd/{n}": self._large.span(n, self._large.size // 4) for n in range(CONNECTIONS)}
        with closing(self._twin_pool):
            await self._twin_pool.run([self._twin.put(*each) for each in contents.items()], 2)
        reading, _ = await self.timed([self.bucket.get(*each) for each in contents.items()], CONNECTIONS)
        return reading.peak_bytes

    def _in(self, folder: int, places: range) -> Sequence[int]:
        return self._keys[folder::FOLDERS][: len(places)]

    def _gets(self, folder: int, places: range) -> list[Request]:
        return [self.bucket.get(small_key(number), small_content(number)) for number in self._in(folder, places)]

    async def _each(
        self, requests: Sequence[Request], pause: float = 0, check: Callable[[Response], None] | None = None
    ) -> list[float]:
        # Signing these took a while, and only some workloads are meant to follow a pause.
        await self.pool.send(self.bucket.list_objects({"prefix": "none/"}))
        seconds = []
        for request in requests:
            await asyncio.sleep(pause)
            began = time.perf_counter()
            response = await self.pool.send(request)
            seconds.append(time.perf_counter() - began)
            if check:
                check(response)
        return seconds


class FarWorkload(NamedTuple):
    title: str
    floor: float
    """The most round trips that s3gw should take."""
    run: Callable[[FarRig], Awaitable[list[float]]]


WORKLOADS = (
    FarWorkload("PUT 4 KiB", 1.6, FarRig.put),
    FarWorkload("GET 4 KiB, first time", 2.3, FarRig.get),
    FarWorkload("The same again", 1.3, FarRig.get),
    FarWorkload("GET of a key just listed", 1.4, FarRig.get_listed),
    FarWorkload("HEAD", 1.3, FarRig.head),
    FarWorkload("PUT after 1.5 s of quiet", 2.6, FarRig.put_after_quiet),
    FarWorkload("GET after 1.5 s of quiet", 2.3, FarRig.get_after_quiet),
    FarWorkload("PUT with If-None-Match: *", 4.2, FarRig.put_if_absent),
    FarWorkload("Copy 4 KiB", 3.6, FarRig.copy),
    FarWorkload("DELETE", 2.6, FarRig.delete),
    FarWorkload("List a page of 1,000", 2.7, FarRig.list_page),
    FarWorkload("List 20 folders of 200 keys", 5.4, FarRig.list_folders),
    FarWorkload("PUT 128 MiB, one stream", 25, FarRig.put_large),
    FarWorkload("GET 128 MiB, one stream", 12, FarRig.get_large),
    FarWorkload("The same again, floor with a cache folder", 5, FarRig.get_large),
    FarWorkload("Multipart 128 MiB, 8 MiB parts", 35, FarRig.multipart),
    FarWorkload("A 64 KiB range of that, a new place each time", 2.3, FarRig.ranges),
)


async def report(target: Target, settings: Settings, round_trip: float) -> AsyncIterator[str]:
    """A line for each workload, with its mean in round trips."""
    rig = FarRig(target, settings)
    with closing(rig.pool):
        await rig.prepare()
        yield f"{target.name:48}{'trips':>7}{'floor':>7}"
        for title, floor, run in WORKLOADS:
            try:
                trips = mean(await run(rig)) / round_trip
            except Failure as failure:
                raise Failure(f"{target.name}, {title}: {failure}") from None
            yield f"  {title:46}{trips:7.1f}{floor:7g}{'  MISSED' * (trips > floor)}"
        if target.pid and (peak := await rig.peak_memory()):
            yield f"  Largest resident size in {CONNECTIONS} large reads: {peak / MIB:,.0f} MiB"
