import asyncio
from functools import partial

from s3gw.neofs.errors import Unavailable
from s3gw.store.runtime.tasks import Chores, SharedRead


async def test_callers_that_wait_together_share_a_failure_and_later_ones_try_again():
    shared, reads = SharedRead(), []

    async def read():
        reads.append(await asyncio.sleep(0.01))
        raise Unavailable("down")

    for expected in (1, 2):
        results = await asyncio.gather(*(shared.run(read, lambda _: False) for _ in range(20)), return_exceptions=True)
        assert {(type(error), str(error)) for error in results} == {(Unavailable, "down")}
        assert len(reads) == expected


async def test_finishing_runs_no_chore_before_its_time():
    chores, done = Chores(), []

    async def note(delay):
        done.append(delay)

    for delay in (0, 0.02, 60):
        chores.add(delay, partial(note, delay), delay)
    await chores.finish(1)
    await chores.abandon()
    assert done == [0, 0.02]
