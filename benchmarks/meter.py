"""The clock, and what a gateway's process tree uses while it runs, as Linux's /proc tells."""

import asyncio
import os
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

_TICK = 1 / os.sysconf("SC_CLK_TCK")
_QUIET_SPELL = 0.2
_QUIET_LOAD = 0.05
_LONGEST_SETTLING = 10.0


@dataclass(slots=True)
class Reading:
    seconds: float = 0.0
    generator_cpu: float = 0.0
    cpu: float | None = None
    peak_bytes: int | None = None


def _tree(root: int) -> dict[int, float]:
    """The CPU seconds of a process and of each descendant, with those of the children that they have reaped."""
    children: dict[int, list[int]] = {}
    seconds = {}
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            fields = (path / "stat").read_bytes().rpartition(b")")[2].split()
            pid = int(path.name)
            # The ID that clock_getcpuclockid(3) gives. That clock counts nanoseconds, where `stat` has ticks.
            seconds[pid] = time.clock_gettime(~pid << 3 | 2) + (int(fields[13]) + int(fields[14])) * _TICK
            children.setdefault(int(fields[1]), []).append(pid)
    family = [root] if root in seconds else []
    for pid in family:
        family.extend(children.get(pid, ()))
    return {pid: seconds[pid] for pid in family}


def _cpu(root: int) -> float:
    return sum(_tree(root).values())


def _forget_peaks(root: int) -> None:
    # Without the right to do this, a peak is that of the process's whole life.
    for pid in _tree(root):
        with suppress(OSError):
            Path(f"/proc/{pid}/clear_refs").write_text("5")


def _peak(root: int) -> int:
    total = 0
    for pid in _tree(root):
        with suppress(OSError):
            total += sum(map(int, re.findall(rb"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_bytes())))
    return total << 10


async def _cpu_once_quiet(root: int) -> float:
    """Work that a gateway puts off is charged to it, and is over before the next target's turn."""
    latest, deadline = _cpu(root), time.monotonic() + _LONGEST_SETTLING
    while True:
        await asyncio.sleep(_QUIET_SPELL)
        before, latest = latest, _cpu(root)
        if latest - before < _QUIET_SPELL * _QUIET_LOAD or time.monotonic() > deadline:
            return latest


@asynccontextmanager
async def metered(pid: int | None) -> AsyncIterator[Reading]:
    """Time the block. The reading is filled in when it ends."""
    reading, cpu = Reading(), 0.0
    if pid is not None:
        _forget_peaks(pid)
        cpu = _cpu(pid)
    own_cpu, began = time.process_time(), time.perf_counter()
    yield reading
    reading.seconds, reading.generator_cpu = time.perf_counter() - began, time.process_time() - own_cpu
    if pid is not None:
        reading.cpu, reading.peak_bytes = await _cpu_once_quiet(pid) - cpu, _peak(pid)
