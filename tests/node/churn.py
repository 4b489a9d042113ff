"""A process to be killed: it stores and removes objects without end, and reports each step on its output."""

import asyncio
import os
import random
import sys
from pathlib import Path

from s3gw.node import NodeOptions
from s3gw.node.engine import Engine
from s3gw.node.node import Node
from tests.node.kit import Shelf


def report(event, object_id):
    os.write(1, f"{event} {object_id.hex()}\n".encode())


async def churn(shelf):
    while True:
        object_id = await shelf.put(os.urandom(random.choice([100, 70_000, 300_000])), {"FilePath": "/key"})
        report("stored", object_id)
        if random.random() < 0.6:
            report("doomed", object_id)
            await shelf.remove(object_id, until=1 << 40)
            report("removed", object_id)


async def main(folder, container):
    engine = await Engine.open(Path(folder), NodeOptions(gc_interval=0.01))
    shelf = Shelf(Node(engine), bytes.fromhex(container))
    await asyncio.gather(*(churn(shelf) for _ in range(6)))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
