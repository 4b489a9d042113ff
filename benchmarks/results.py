"""The record of a comparison, as it is kept in JSON, and the figures that follow from it."""

import os
import platform
import re
from pathlib import Path
from statistics import median

from pydantic import BaseModel, Field

from benchmarks.meter import Reading


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return f"{os.cpu_count()} cores, {model[1] if model else platform.machine()}"


class Series(BaseModel):
    """One workload on one target. After a single failure it gives no figures."""

    samples: list[tuple[float, Reading]] = []
    failure: str | None = None

    @property
    def rates(self) -> list[float]:
        return [] if self.failure else [amount / reading.seconds for amount, reading in self.samples]

    @property
    def cpu_per_unit(self) -> float | None:
        costs = [reading.cpu / amount for amount, reading in self.samples if reading.cpu is not None]
        return median(costs) if costs else None

    @property
    def generator_load(self) -> float:
        return median(reading.generator_cpu / reading.seconds for _, reading in self.samples)

    @property
    def peak_bytes(self) -> int:
        return max((reading.peak_bytes or 0 for _, reading in self.samples), default=0)


class Row(BaseModel):
    title: str
    unit: str
    floors: dict[str, float]
    """By the name of the peer."""
    series: dict[str, Series]
    """By the name of the target."""

    def ratio(self, target: str, peer: str | None) -> float | None:
        if peer is None or not self.series[target].rates or not self.series[peer].rates:
            return None
        return median(self.series[target].rates) / median(self.series[peer].rates)


class Results(BaseModel):
    machine: str = Field(default_factory=_machine)
    scale: float
    rounds: int
    signs_payload: bool
    against: dict[str, str | None]
    """Every target, with the one that its ratios are taken against."""
    rows: dict[str, Row]

    @property
    def has_failures(self) -> bool:
        return any(series.failure for row in self.rows.values() for series in row.series.values())

    @property
    def caption(self) -> str:
        payload = "signed" if self.signs_payload else "unsigned"
        return f"Medians of {self.rounds} at scale {self.scale:g}, {payload} payloads, on {self.machine}"
