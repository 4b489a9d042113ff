import asyncio

import pytest

from s3gw.store.errors import SlowDown
from s3gw.store.runtime.memory_budget import Budget


async def test_a_small_request_does_not_overtake_a_large_one():
    budget = Budget(10, patience=5)
    await budget.take(6)
    large = asyncio.create_task(budget.take(8))
    await asyncio.sleep(0)
    assert not budget.try_take(1)
    budget.give(6)
    await large
    assert budget.free == 2


async def test_waiting_too_long_is_slow_down_and_blocks_no_one():
    budget = Budget(10, patience=0.01)
    await budget.take(6)
    with pytest.raises(SlowDown):
        await budget.take(8)
    assert budget.try_take(4)


async def test_bytes_granted_to_a_cancelled_waiter_come_back():
    budget = Budget(10, patience=5)
    await budget.take(10)
    waiter = asyncio.create_task(budget.take(10))
    await asyncio.sleep(0)
    budget.give(10)
    waiter.cancel()
    await asyncio.gather(waiter, return_exceptions=True)
    assert budget.free == 10
