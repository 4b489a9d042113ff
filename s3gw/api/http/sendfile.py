"""Sends stored bytes from their file to a client's socket, without a copy through the process."""

import asyncio
import os
from contextlib import ExitStack, suppress

from s3gw.store import Lead


async def send_sequel(transport: asyncio.Transport | None, lead: Lead) -> int:
    """Send as much as the socket takes without waiting, and tell how much that was.

    The rest goes the ordinary way, which waits for a slow client, and meets and reports any failure again.
    """
    if transport is None or transport.get_extra_info("sslcontext") or transport.is_closing():
        return 0
    if transport.get_write_buffer_size():
        return 0
    with suppress(OSError), ExitStack() as stack:
        # The loop may close either one at any moment, and its number would then go to another client or file.
        socket, file = (_duplicate(stack, fd) for fd in (transport.get_extra_info("socket").fileno(), lead.descriptor))
        sending = asyncio.get_running_loop().run_in_executor(None, _send, socket, file, *lead.sequel)
        duplicates = stack.pop_all()
        sending.add_done_callback(lambda _: duplicates.close())
        return await asyncio.shield(sending)
    return 0


def _duplicate(stack: ExitStack, descriptor: int) -> int:
    duplicate = os.dup(descriptor)
    stack.callback(os.close, duplicate)
    return duplicate


def _send(socket: int, file: int, offset: int, size: int) -> int:
    """It may wait for the disk."""
    sent = 0
    with suppress(OSError):
        while sent < size and (count := os.sendfile(socket, file, offset + sent, size - sent)):
            sent += count
    return sent
