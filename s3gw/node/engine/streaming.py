"""Reads a payload's file in chunks, and never waits for the disk on the event loop."""

import asyncio
import os
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import suppress
from functools import partial
from io import BytesIO

from s3gw.neofs.backend import Lead, Span

_CHUNK_SIZE = 1 << 20
_SHORT_CHUNK = 128 << 10


async def stream_file(
    descriptor: int, start: int, stop: int, in_thread: Callable[[Callable[[], bytes]], Awaitable[bytes]]
) -> AsyncGenerator[bytes, None]:
    """Chunks are short leads for as long as the reader takes their sequels. Raises EOFError if the file ends early."""
    leads = True
    while start < stop:
        leads &= stop - start > _CHUNK_SIZE
        size = min(stop - start, _SHORT_CHUNK if leads else _CHUNK_SIZE)
        if size > _SHORT_CHUNK:
            await asyncio.sleep(0)  # A client that keeps up would never let other requests in.
        chunk = read_if_cached(descriptor, start, size) or await in_thread(partial(os.pread, descriptor, size, start))
        if not chunk:
            raise EOFError
        start += len(chunk)
        if leads:
            lead = Lead(chunk)
            lead.descriptor, lead.sequel = descriptor, Span(start, stop - start - _SHORT_CHUNK)
            yield lead
            start += lead.taken
            leads = lead.taken > 0
        else:
            yield chunk


def read_if_cached(descriptor: int, offset: int, size: int) -> bytes | None:
    """Never waits for the disk. None if some of it is not in the page cache, or the system cannot tell."""
    if not hasattr(os, "RWF_NOWAIT"):
        return None
    chunk = BytesIO(bytes(size))  # Unlike a bytearray, it becomes bytes without a copy.
    with suppress(OSError), chunk.getbuffer() as buffer:
        if os.preadv(descriptor, [buffer], offset, os.RWF_NOWAIT) == size:
            buffer.release()
            return chunk.getvalue()
    return None
