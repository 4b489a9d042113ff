"""Tasks that may end with no one waiting for them."""

import asyncio
from typing import Any


def may_fail_unseen(task: asyncio.Future[Any]) -> None:
    """Whoever awaits the task still gets its failure. If no one does, asyncio does not log it."""
    task.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
