"""The payload and the attributes that a stream of Patch messages makes of an object."""

from collections.abc import AsyncGenerator, AsyncIterable, Callable, Iterable
from contextlib import aclosing

from s3gw.neofs.backend import Span
from s3gw.neofs.errors import OutOfRange, Refused
from s3gw.neofs.pb import refs_pb2
from s3gw.neofs.pb.frostfs.object_pb2 import PatchRequest


def patched_attributes(original: Iterable[refs_pb2.Attribute], first: PatchRequest) -> list[refs_pb2.Attribute]:
    if len({each.key for each in first.new_attributes}) != len(first.new_attributes):
        raise Refused("duplication of attributes detected")
    kept = () if first.replace_attributes else original
    return list({each.key: each for each in (*kept, *first.new_attributes)}.values())


async def patched_payload(
    read: Callable[[Span], AsyncGenerator[bytes, None]],
    size: int,
    first: PatchRequest,
    rest: AsyncIterable[PatchRequest],
) -> AsyncGenerator[bytes, None]:
    """Each range counts in the original payload of `size` bytes."""

    async def parts() -> AsyncGenerator[Span | bytes, None]:
        position, request = 0, first
        messages = aiter(rest)
        while True:
            if request.HasField("patch"):
                replaced = request.patch.source_range
                if replaced.offset + replaced.length > size:
                    raise OutOfRange("out of range")
                if replaced.offset < position:
                    raise Refused("the ranges of a patch must ascend, and must not overlap")
                yield Span(position, replaced.offset - position)
                yield request.patch.chunk
                position = replaced.offset + replaced.length
            if (following := await anext(messages, None)) is None:
                break
            request = following
            if request.new_attributes or request.replace_attributes:
                raise Refused("attributes can be patched only in the first message")
            if request.HasField("address") and request.address != first.address:
                raise Refused("all messages of a patch must address the same object")
        yield Span(position, size - position)

    async with aclosing(parts()) as stream:
        async for part in stream:
            if isinstance(part, bytes):
                yield part
            elif part.length:
                async with aclosing(read(part)) as chunks:
                    async for chunk in chunks:
                        yield chunk
