"""Shows what grows faster than the job: each probe measures at a tenth of its size, and then at its full size."""

import random
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import closing
from statistics import median

from pydantic import BaseModel

from benchmarks.compare import figure
from benchmarks.content import GIB, MIB, Content
from benchmarks.exchange import Failure, Request, Response
from benchmarks.rig import CONNECTIONS, PARTS_AT_ONCE, Rig, Settings, folders_of, small_content, small_key
from benchmarks.s3 import Bucket, expect, texts
from benchmarks.targets import Target

_REPEATS = 21
_PAGE = 1000
# Requests are signed a batch at a time, so that none outlives its signature.
_BATCH = 1000

Figures = dict[str, float]

FULL_SIZES = {"keys": 100_000, "versions": 10_000, "buckets": 1_000, "parts": 10_000, "memory": 5 * GIB}
"""By the method of `Growing` that is the probe."""


class Growing(Rig):
    """Each probe is called with a size, and then with a larger one, and builds on what it has stored."""

    def __init__(self, target: Target, settings: Settings, part_size: int) -> None:
        super().__init__(target, settings)
        self._part_size = part_size
        self._count = 0
        self._buckets: list[Bucket] = []

    async def keys(self, size: int) -> Figures:
        await self._fill(size, self.small_puts)
        numbers = random.Random(size).sample(range(size), min(size, _REPEATS))
        get, _ = await self._latency([self.bucket.get(small_key(number), small_content(number)) for number in numbers])
        put, _ = await self._latency([self.bucket.put(f"new/{size}/{n}", small_content(n)) for n in range(_REPEATS)])
        later = sorted(map(small_key, range(size)))[size // 2 :]
        page, listed = await self._latency([self.bucket.list_objects({"start-after": later[0]})] * _REPEATS)
        expect("keys", texts(listed, "Contents/Key"), later[1 : 1 + _PAGE])
        folders, listed = await self._latency([self.folder_listing()] * _REPEATS)
        expect("folders", texts(listed, "CommonPrefixes/Prefix"), folders_of(size))
        return {"GET, ms": get, "PUT, ms": put, "one page, ms": page, "folders, ms": folders}

    async def versions(self, size: int) -> Figures:
        if not self._count:
            await self.pool.send(self.bucket.enable_versioning())

        def puts(numbers: range) -> list[Request]:
            return [self.bucket.put("key", small_content(number)) for number in numbers]

        await self._fill(size, puts)
        self._count += _REPEATS
        put, _ = await self._latency(puts(range(_REPEATS)))
        get, _ = await self._latency([self.bucket.get("key", small_content(_REPEATS - 1))] * _REPEATS)
        keys, listed = await self._latency([self.bucket.list_objects({})] * _REPEATS)
        expect("keys", texts(listed, "Contents/Key"), ["key"])
        page, listed = await self._latency([self.bucket.request("GET", query={"versions": ""})] * _REPEATS)
        expect("versions", texts(listed, "Version/Key"), ["key"] * min(self._count, _PAGE))
        return {"GET, ms": get, "PUT, ms": put, "list keys, ms": keys, "one page of versions, ms": page}

    async def buckets(self, size: int) -> Figures:
        def creations(numbers: range) -> list[Request]:
            added = [self.new_bucket() for _ in numbers]
            self._buckets += added
            return [bucket.create() for bucket in added]

        await self._fill(size, creations)
        self._count += _REPEATS
        create, _ = await self._latency(creations(range(_REPEATS)))
        some = random.Random(size).sample(self._buckets, _REPEATS)
        put, _ = await self._latency([bucket.put("key", small_content(0)) for bucket in some])
        absent, _ = await self._latency([self.new_bucket().request("HEAD", status=404) for _ in range(_REPEATS)])
        listing, listed = await self._latency([self.bucket.list_buckets()] * _REPEATS)
        ours = {bucket.name for bucket in self._buckets}
        expect("buckets", sorted(ours.intersection(texts(listed, "Buckets/Bucket/Name"))), sorted(ours))
        return {"create, ms": create, "PUT, ms": put, "absent bucket, ms": absent, "list buckets, ms": listing}

    async def parts(self, size: int) -> Figures:
        key, step = f"parts-{size}", self._part_size
        whole, upload = Content(0, size * step), await self.begin_upload(key)
        seconds, etags = 0.0, dict[int, str]()
        for first in range(1, size + 1, _BATCH):
            numbers = range(first, min(first + _BATCH, size + 1))
            requests = [self.bucket.put_part(key, upload, n, whole.span((n - 1) * step, step)) for n in numbers]
            reading, responses = await self.timed(requests, PARTS_AT_ONCE)
            seconds += reading.seconds
            etags.update(zip(numbers, (response.etag for response in responses), strict=True))
        page, listed = await self._latency([self.bucket.request("GET", key, query={"uploadId": upload})] * _REPEATS)
        expect("parts", texts(listed, "Part/PartNumber"), [str(number) for number in etags][:_PAGE])
        complete, _ = await self._latency([self.bucket.complete(key, upload, etags)])
        starts = random.Random(size).choices(range(whole.size), k=_REPEATS)
        ranged, _ = await self._latency([self.bucket.get_range(key, whole, start, 1 << 16) for start in starts])
        await self.pool.send(self.bucket.delete(key))
        each = seconds * 1000 / size
        return {"each part, ms": each, "one page of parts, ms": page, "complete, ms": complete, "range, ms": ranged}

    async def memory(self, size: int) -> Figures:
        key, content, figures = f"memory-{size}", Content(0, size), {}
        for method, make in (("PUT", self.bucket.put), ("GET", self.bucket.get)):
            reading, _ = await self.timed([make(key, content)])
            figures[f"{method}, ms per MiB"] = reading.seconds * 1000 / (size / MIB)
            if reading.peak_bytes:
                figures[f"{method}, peak MiB"] = reading.peak_bytes / MIB
        await self.pool.send(self.bucket.delete(key))
        return figures

    async def _fill(self, size: int, make: Callable[[range], list[Request]]) -> None:
        for first in range(self._count, size, _BATCH):
            await self.pool.run(make(range(first, min(first + _BATCH, size))), CONNECTIONS)
        self._count = max(self._count, size)

    async def _latency(self, requests: Sequence[Request]) -> tuple[float, Response]:
        """The median milliseconds of the requests, sent one at a time, and the last response."""
        await self.pool.warm(1)
        times = []
        for request in requests:
            began = time.perf_counter()
            response = await self.pool.send(request)
            times.append((time.perf_counter() - began) * 1000)
        return median(times), response


class Growth(BaseModel):
    target: str
    probe: str
    sizes: list[int] = []
    figures: list[Figures] = []
    """One set for each size that was measured."""
    failure: str | None = None

    def __str__(self) -> str:
        lines = [f"{f'{self.target}: {self.probe}':32}" + "".join(f"{size:>15,}" for size in self.sizes)]
        for name in self.figures[0] if self.figures else ():
            first, *later = values = [figures[name] for figures in self.figures]
            factor = "".join(f"{value / first:>9.1f}x" for value in later)
            lines.append(f"  {name:30}" + "".join(f"{figure(value):>15}" for value in values) + factor)
        return "\n".join([*lines, f"  FAILED: {self.failure}"] if self.failure else lines)


async def grow(
    targets: Sequence[Target], sizes: dict[str, int], settings: Settings, part_size: int
) -> AsyncIterator[Growth]:
    for probe, size in sizes.items():
        for target in targets:
            rig = Growing(target, settings, part_size)
            measure: Callable[[int], Awaitable[Figures]] = getattr(rig, probe)
            growth = Growth(target=target.name, probe=probe, sizes=[settings.scaled(size // 10), settings.scaled(size)])
            try:
                with closing(rig.pool):
                    await rig.pool.send(rig.bucket.create())
                    for step in growth.sizes:
                        growth.figures.append(await measure(step))
            except Failure as failure:
                growth.failure = str(failure)
            yield growth
