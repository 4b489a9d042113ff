"""The embedded node searches without waiting, so a walk of a whole bucket must make way for requests by itself."""

import asyncio

import pytest

from s3gw.store.tables.key_scan import Scan


@pytest.mark.backends("embedded")
async def test_a_walk_lets_other_work_in_between_its_pages(s3):
    await asyncio.gather(*(s3.put(f"{number:04}") for number in range(1010)))
    walked, seen = [], []
    async for rows in Scan((await s3.bucket()).volume.keys):
        if not walked:
            asyncio.get_running_loop().call_soon(lambda: seen.append(len(walked)))
        walked.append(rows)
    assert len(seen) == 1
    assert seen[0] < len(walked) == 1010
