"""A lease on one key, built from Puts and searches, since NeoFS has no compare-and-swap.

Everyone puts a claim and then searches. Of any two, the later search sees both claims, so at most one goes on.
That holds with nodes away too, since a strict search needs a quorum: see `s3gw.neofs.placement.quorum`.
A search is no snapshot, so the state that the holder goes by comes from one more, which follows close behind.
This rests on time: a commit starts in the first third of the lease and is given up after the second.
"""

import asyncio
import logging
import random
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import TypeVar

from s3gw.neofs.errors import ContainerNotFound, NeoFsError, Refused, Unavailable, Undeletable
from s3gw.store.errors import Conflict, StoreError
from s3gw.store.format.key_state import KeyState, is_alive, rank
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.tables.row_table import Table

log = logging.getLogger("s3gw.store")

T = TypeVar("T")
Screen = Callable[[KeyState], Awaitable[None]]

_FIRST_PAUSE = 0.01
_LONGEST_PAUSE = 0.5
_TOMBSTONE_PATIENCE = 2
_BUSY = "A conflicting operation is currently in progress against this resource. Try again."


class Lease:
    def __init__(self, claim: Row, state: KeyState, start_by: float, end_by: float) -> None:
        self.claim = claim
        self.state = state
        """The key as it was when no rival held it."""
        self.stays = False
        """The claim has to run out by itself. So it is while a write is in doubt, since that may yet land."""
        self._start_by = start_by
        self._end_by = end_by

    async def commit(self, write: Callable[[], Awaitable[T]]) -> T:
        if time.monotonic() > self._start_by:
            raise Conflict(_BUSY)
        self.stays = True
        try:
            async with asyncio.timeout(self._end_by - time.monotonic()):
                result = await write()
        except TimeoutError:
            raise Unavailable("a write did not end within its lease") from None
        except (Refused, StoreError):
            self.stays = False
            raise
        self.stays = False
        return result


@asynccontextmanager
async def claim(
    table: Table,
    key: str,
    *,
    work: float = 0,
    patience: float | None = None,
    team: str = "",
    joining: bool = False,
    screen: Screen | None = None,
) -> AsyncIterator[Lease]:
    """Hold `key`, for a commit that may take `work` seconds more than one Put.

    A claim that is `joining` goes on beside others of its `team`: they are all bound to make the same write.
    `screen` is shown the key as it is while the claim is on its way, and may raise to spare the rest.
    """
    context = table.context
    patience = context.options.claim_wait if patience is None else patience
    deadline = time.monotonic() + patience
    # Queueing in this process first spares the network claims that could only collide.
    async with context.turns.take((table, key), patience) as is_my_turn:
        if not is_my_turn:
            raise Conflict(_BUSY)
        lease = await _acquire(table, key, work, deadline, team, joining, screen)
        try:
            yield lease
        finally:
            if not lease.stays:
                await _release(table, lease.claim)


def is_claimed_here(table: Table, key: str) -> bool:
    """Whether a claim would have to queue in this process."""
    return (table, key) in table.context.turns


async def _acquire(
    table: Table, key: str, work: float, deadline: float, team: str, joining: bool, screen: Screen | None
) -> Lease:
    context = table.context
    third = context.options.lease / 3
    pause = _FIRST_PAUSE
    mine: Row | None = None
    began = 0.0
    rivals: list[Row] = []
    look = partial(table.state, key, strict=True)
    glance = asyncio.create_task(table.state(key)) if screen else None
    try:
        while True:
            if mine is None and not rivals:
                began, now = time.monotonic(), context.now()
                end = int((now + 3 * third + work) * 1000)
                mine = await table.add(Row(UNSTORED, key, Kind.CLAIM, order=int(now * 1e9), modified=end, ref=team))
            if screen and glance:
                await screen(await glance)
                glance = None
            state, settled = await _look_twice(table, look) if mine and not rivals else (await look(), None)
            rivals = [
                row
                for row in state.claims
                if is_alive(row, context.now())
                and not (mine and row.id == mine.id)
                and not (joining and row.ref == team)
            ]
            is_stale = time.monotonic() > began + third / 2
            if mine is not None and not rivals and not is_stale:
                # That search may have missed both a rival's write, by a moment, and its claim, withdrawn since.
                settled = settled or await look()
                # A lower order means that this one missed both a version and the removal that took its place.
                if settled.order >= state.order:
                    return Lease(mine, settled, began + third, began + 2 * third + work)
            # The oldest claim stays while the others step back, so that someone gets through.
            if mine is not None and (is_stale or any(rank(rival) < rank(mine) for rival in rivals)):
                await _withdraw(table, mine)
                mine = None
            if time.monotonic() > deadline:
                raise Conflict(_BUSY)
            if rivals:
                await asyncio.sleep(random.uniform(pause / 2, pause))
                pause = min(pause * 1.5, _LONGEST_PAUSE)
    except BaseException:
        if glance:
            glance.cancel()
        if mine is not None:
            await _release(table, mine)
        raise


async def _look_twice(table: Table, look: Callable[[], Awaitable[KeyState]]) -> tuple[KeyState, KeyState | None]:
    """The second state, if it could be had in the time of the first and is sure to be the later."""
    if not table.overlap.is_worthwhile:
        return await look(), None
    first, second, is_in_order = await table.overlap.run(look, look)
    return first, second if is_in_order else None


async def _release(table: Table, mine: Row) -> None:
    """From afar the reply does not wait for it. It still leaves ahead of any claim that follows the reply."""
    if not (table.backend.distance and table.context.errands.start(partial(_withdraw, table, mine))):
        await _withdraw(table, mine)


async def _withdraw(table: Table, mine: Row) -> None:
    try:
        try:
            # A peer that has just begun to hang would hold the tombstone up, and with it every rival.
            async with asyncio.timeout(_TOMBSTONE_PATIENCE + 4 * table.backend.distance):
                await table.discard(mine)
        except (Undeletable, TimeoutError):
            await table.hide(mine)
    except ContainerNotFound:
        pass
    except NeoFsError as error:
        log.warning("a claim is left to run out: %s", error)
