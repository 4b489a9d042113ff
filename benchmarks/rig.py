"""One target with a fresh bucket, and the steps that both commands take on it."""

import random
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import NamedTuple

from benchmarks.content import KIB, MIB, Content
from benchmarks.exchange import Failure, Request, Response
from benchmarks.load import Pool
from benchmarks.meter import Reading, metered
from benchmarks.s3 import Bucket, texts
from benchmarks.targets import Target

FOLDERS = 20
CONNECTIONS = 32
PARTS_AT_ONCE = 10

_PART_SIZE = 8 * MIB


class Settings(NamedTuple):
    scale: float = 1.0
    signs_payload: bool = True

    def scaled(self, amount: int) -> int:
        return max(1, round(amount * self.scale))


def small_key(number: int) -> str:
    return f"small/{number % FOLDERS:02}/{number:08}"


def small_content(number: int) -> Content:
    return Content(number * 61, 4 * KIB)


def folders_of(key_count: int) -> list[str]:
    return [f"small/{number:02}/" for number in range(min(key_count, FOLDERS))]


class Rig:
    def __init__(self, target: Target, settings: Settings) -> None:
        self.target = target
        self.settings = settings
        self.pool = Pool(target)
        self.bucket = self.new_bucket()

    def new_bucket(self) -> Bucket:
        return Bucket(self.target, signs_payload=self.settings.signs_payload)

    @asynccontextmanager
    async def clock(self, connections: int = 1) -> AsyncIterator[Reading]:
        await self.pool.warm(connections)
        async with metered(self.target.pid) as reading:
            yield reading

    async def timed(self, requests: Sequence[Request], connections: int = 1) -> tuple[Reading, list[Response]]:
        async with self.clock(connections) as reading:
            responses = await self.pool.run(requests, connections)
        return reading, responses

    def small_puts(self, numbers: range) -> list[Request]:
        return [self.bucket.put(small_key(number), small_content(number)) for number in numbers]

    def folder_listing(self) -> Request:
        return self.bucket.list_objects({"prefix": "small/", "delimiter": "/"})

    async def begin_upload(self, key: str) -> str:
        if ids := texts(await self.pool.send(self.bucket.begin_upload(key)), "UploadId"):
            return ids[0]
        raise Failure("a new upload has no ID")

    async def upload_parts(self, key: str, upload: str, content: Content, shuffled: bool = False) -> Reading:
        """With their Complete."""
        starts = dict(enumerate(range(0, content.size, _PART_SIZE), 1))
        numbers = random.Random(0).sample([*starts], len(starts)) if shuffled else [*starts]
        parts = [self.bucket.put_part(key, upload, n, content.span(starts[n], _PART_SIZE)) for n in numbers]
        async with self.clock(PARTS_AT_ONCE) as reading:
            responses = await self.pool.run(parts, PARTS_AT_ONCE)
            etags = {number: response.etag for number, response in zip(numbers, responses, strict=True)}
            await self.pool.send(self.bucket.complete(key, upload, etags))
        return reading
