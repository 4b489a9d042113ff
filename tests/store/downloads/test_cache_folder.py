import os
import random

import pytest

from s3gw.neofs.backend import Span
from s3gw.store.downloads.cache_folder import BLOCK, CacheFolder

DATA = random.Random(0).randbytes(2 * BLOCK + 5)


def keep(folder, name, data=DATA):
    folder.begin(name, len(data)).append(memoryview(data)[:BLOCK]).finish(memoryview(data)[BLOCK:])


def entries(path):
    return [file for file in path.glob("payloads/*/*") if file.is_file()]


@pytest.mark.parametrize("span", [(0, len(DATA)), (0, 1), (BLOCK - 1, 2), (BLOCK, BLOCK), (2 * BLOCK + 4, 99)])
def test_any_span_comes_back(tmp_path, span):
    keep(CacheFolder(tmp_path, 1 << 30), b"a")
    assert b"".join(CacheFolder(tmp_path, 1 << 30).read(b"a", Span(*span))) == DATA[span[0] : sum(span)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored[:40] + bytes([stored[40] ^ 1]) + stored[41:],
        lambda stored: stored[: BLOCK + 32],
        lambda stored: stored[BLOCK + 32 : 2 * BLOCK + 64] + stored[: BLOCK + 32] + stored[2 * BLOCK + 64 :],
        lambda stored: bytes(len(stored)),
        lambda stored: stored + b"x",
        lambda stored: stored[:7],
        lambda stored: b"",
    ],
    ids=["a bit", "cut at a block", "swapped", "zeros", "longer", "a stump", "empty"],
)
def test_a_damaged_entry_is_a_miss_and_goes(tmp_path, damage):
    keep(folder := CacheFolder(tmp_path, 1 << 30), b"a")
    (file,) = entries(tmp_path)
    file.write_bytes(damage(file.read_bytes()))
    assert folder.read(b"a", Span(0, 100)) is None
    assert entries(tmp_path) == []


def test_an_entry_under_another_name_is_a_miss(tmp_path):
    keep(folder := CacheFolder(tmp_path, 1 << 30), b"a")
    (first,) = entries(tmp_path)
    keep(folder, b"b", DATA[::-1])
    (second,) = set(entries(tmp_path)) - {first}
    first.replace(second)
    assert folder.read(b"b", Span(0, 100)) is None


def test_processes_together_keep_to_the_limit_and_spare_what_is_used_or_not_theirs(tmp_path):
    limit = 10 * len(DATA)
    folders = [CacheFolder(tmp_path, limit), CacheFolder(tmp_path, limit)]
    keep(folders[0], b"used")
    (strange := entries(tmp_path)[0].with_name("notes.txt")).write_text("mine")
    for number in range(40):
        for file in entries(tmp_path):
            os.utime(file, (0, file.stat().st_mtime - 100))
        assert folders[0].read(b"used", Span(0, 1))
        keep(folders[number % 2], b"%d" % number)
        if number == 20:
            (tmp_path / "payloads" / "used").write_bytes(b"\xff" * 50)
        assert sum(file.stat().st_size for file in entries(tmp_path)) <= limit
    assert folders[1].read(b"39", Span(0, 1))
    assert strange.read_text() == "mine"
    assert (tmp_path / "payloads").stat().st_mode & 0o777 == 0o700
