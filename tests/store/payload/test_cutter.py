import asyncio
import random

import pytest

from s3gw.store.errors import EntityTooLarge, IncompleteBody
from s3gw.store.format.sealing import FRAME
from s3gw.store.payload.cutter import Cutter
from s3gw.store.runtime.memory_budget import STEP, Budget
from tests.support.store import BytesBody


async def cut(body, budget, piece_size, max_size=1 << 30):
    cutter, pieces = Cutter(body, budget, piece_size, max_size), []
    while not cutter.ended:
        pieces.append(await cutter.next())
        budget.give(len(pieces[-1]))
    return pieces


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("chunk_size", [1, 3, 4, 100])
@pytest.mark.parametrize(
    ("data", "pieces"), [(b"", [b""]), (b"abcd", [b"abcd"]), (b"abcdefghi", [b"abcd", b"efgh", b"i"])]
)
async def test_pieces_do_not_depend_on_how_the_bytes_arrive(data, pieces, chunk_size, declared):
    budget = Budget(10, 1)
    assert await cut(BytesBody(data, declared=declared, chunk_size=chunk_size), budget, 4) == pieces
    assert budget.free == 10


async def test_pieces_shrink_when_memory_is_short():
    pieces = await cut(BytesBody(bytes(3 * STEP)), Budget(STEP, 1), 4 * STEP)
    assert [len(piece) for piece in pieces] == [STEP] * 3


@pytest.mark.parametrize("declared", [5, 7])
async def test_a_body_of_another_length_than_declared_is_refused(declared):
    class Misdeclared(BytesBody):
        size = declared

    budget = Budget(10, 1)
    with pytest.raises(IncompleteBody):
        await cut(Misdeclared(b"abcdef", chunk_size=1), budget, 4)
    assert budget.free == 10


async def test_a_body_of_unknown_length_has_a_limit():
    with pytest.raises(EntityTooLarge):
        await cut(BytesBody(bytes(9), declared=False, chunk_size=1), Budget(10, 1), 4, max_size=8)


async def test_clients_that_stall_give_back_what_they_have_not_filled():
    resume = asyncio.Event()

    class Stalling(BytesBody):
        async def chunks(self):
            yield self.data[:1]
            await resume.wait()
            yield self.data[1:]

    data, budget = random.randbytes(STEP), Budget(2 * STEP, 5)
    stalled = [asyncio.create_task(cut(Stalling(data), budget, STEP)) for _ in range(3)]
    await asyncio.sleep(0)
    assert await cut(BytesBody(b"prompt"), budget, STEP) == [b"prompt"]
    resume.set()
    for pieces in await asyncio.gather(*stalled):
        assert b"".join(pieces) == data
        assert all(len(piece) % FRAME == 0 for piece in pieces)
    assert budget.free == 2 * STEP
