import asyncio

import pytest

from s3gw.neofs.errors import Unavailable
from s3gw.neofs.signed.concurrency import Carpool


class Calls:
    """Each call waits for its answer, which the test gives."""

    def __init__(self, patience=60):
        self.answers = []
        self.pool = Carpool(patience)

    async def ask(self, question="k"):
        task = asyncio.create_task(self.pool.ask(question, self._call))
        await settle()
        return task

    async def _call(self):
        self.answers.append(asyncio.get_running_loop().create_future())
        return await self.answers[-1]


async def settle():
    for _ in range(10):
        await asyncio.sleep(0)


async def test_callers_share_the_next_call_and_never_one_that_has_begun():
    calls = Calls()
    first, second, third = [await calls.ask() for _ in range(3)]
    calls.answers[0].set_result("old")
    await settle()
    late = await calls.ask()
    calls.answers[1].set_result("new")
    await settle()
    calls.answers[2].set_result("newest")
    assert await asyncio.gather(first, second, third, late) == ["old", "new", "new", "newest"]
    assert len(calls.answers) == 3
    assert not calls.pool._under_way
    assert not calls.pool._queues


async def test_other_questions_do_not_wait():
    calls = Calls()
    tasks = [await calls.ask(question) for question in "ab"]
    for answer, value in zip(calls.answers, "AB", strict=True):
        answer.set_result(value)
    assert await asyncio.gather(*tasks) == ["A", "B"]


async def test_a_stalled_call_holds_the_others_up_only_for_a_while():
    calls = Calls(patience=0.01)
    stalled, follower = await calls.ask(), await calls.ask()
    await asyncio.sleep(0.05)
    calls.answers[1].set_result("answer")
    assert await follower == "answer"
    assert stalled.cancel()


async def test_a_caller_that_leaves_takes_no_one_along():
    calls = Calls()
    first, second, third = [await calls.ask() for _ in range(3)]
    first.cancel()
    second.cancel()
    await settle()
    calls.answers[1].set_result("answer")
    assert await third == "answer"


async def test_a_failure_reaches_those_who_shared_the_call_and_no_others():
    calls = Calls()
    first, second, third = [await calls.ask() for _ in range(3)]
    calls.answers[0].set_exception(Unavailable("first"))
    await settle()
    calls.answers[1].set_exception(Unavailable("second"))
    for task, text in ((first, "first"), (second, "second"), (third, "second")):
        with pytest.raises(Unavailable, match=text):
            await task
