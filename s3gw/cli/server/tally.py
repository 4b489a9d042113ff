"""Adds up the metrics of all workers, through shared memory: nothing is left on disk, and counting stays local.

Each worker publishes its totals in a slot of its own, and any worker can answer a scrape with the sum of the slots.
A worker that replaces a dead one counts on from its slot, so a counter never falls while the gateway runs.
"""

import json
import mmap
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from prometheus_client import REGISTRY, CollectorRegistry, Metric

_PAGE_SIZE = 256 << 10
_PROCESS_METRICS = ("process_cpu_seconds", "process_resident_memory_bytes", "process_open_fds")


class _Series(NamedTuple):
    family: str
    kind: str
    help: str
    name: str
    labels: tuple[tuple[str, str], ...]


class Tally:
    """Make it before the workers fork."""

    def __init__(self, workers: int, registry: CollectorRegistry = REGISTRY) -> None:
        # A slot has two pages, written in turn: a reader, or a death in mid-write, finds at least one whole.
        self._memory = mmap.mmap(-1, 2 * workers * _PAGE_SIZE)
        self._workers = workers
        self._registry = registry
        self._slot = self._turn = 0
        self._inherited: dict[_Series, float] = {}

    def take_slot(self, slot: int) -> None:
        self._slot = slot
        self._turn, values = self._read(slot)
        self._inherited = {series: value for series, value in values.items() if series.kind != "gauge"}

    def publish(self) -> None:
        totals = dict(self._inherited)
        for series, value in self._own():
            totals[series] = totals.get(series, 0) + value
        self._turn += 1
        page = zlib.compress(json.dumps([self._turn, list(totals.items())]).encode(), 1)[:_PAGE_SIZE]
        start = (2 * self._slot + self._turn % 2) * _PAGE_SIZE
        self._memory[start : start + len(page)] = page

    def collect(self) -> Iterator[Metric]:
        self.publish()
        totals: dict[_Series, float] = {}
        for slot in range(self._workers):
            for series, value in self._read(slot)[1].items():
                totals[series] = totals.get(series, 0) + value
        families: dict[str, Metric] = {}
        for series, value in totals.items():
            if series.family not in families:
                families[series.family] = Metric(series.family, series.help, series.kind)
            families[series.family].add_sample(series.name, dict(series.labels), value)
        return iter(families.values())

    def _own(self) -> Iterator[tuple[_Series, float]]:
        for family in self._registry.collect():
            if family.name.startswith("s3gw_") or family.name in _PROCESS_METRICS:
                for sample in family.samples:
                    if not sample.name.endswith("_created"):
                        labels = tuple(sample.labels.items())
                        yield _Series(family.name, family.type, family.documentation, sample.name, labels), sample.value

    def _read(self, slot: int) -> tuple[int, dict[_Series, float]]:
        newest, entries = 0, []
        for start in (2 * slot * _PAGE_SIZE, (2 * slot + 1) * _PAGE_SIZE):
            try:
                turn, found = json.loads(zlib.decompress(self._memory[start : start + _PAGE_SIZE]))
            except zlib.error:
                continue
            if turn > newest:
                newest, entries = turn, found
        return newest, {
            _Series(family, kind, text, name, tuple(map(tuple, labels))): value
            for (family, kind, text, name, labels), value in entries
        }
