"""The ways in which a node is away, on a real or a scripted network."""

import asyncio
import time
from contextlib import asynccontextmanager, contextmanager

ABSENCES = ("dead", "hung", "serviced")


@contextmanager
def _dead(network, index):
    network.kill_node(index)
    try:
        yield
    finally:
        network.restart_node(index)


@asynccontextmanager
async def away(network, index, how):
    """The controls block, so they run in a thread: gateways in this process go on meanwhile."""
    absence = {
        "dead": lambda index: _dead(network, index),
        "hung": network.frozen_node,
        "serviced": network.serviced_node,
    }[how](index)
    await asyncio.to_thread(absence.__enter__)
    try:
        yield
    finally:
        await asyncio.to_thread(absence.__exit__, None, None, None)


async def eventually(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := await condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.1)
    return result
