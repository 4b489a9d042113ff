"""Runs the workloads on all targets in turn, and sets out the results as text."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from statistics import median

from benchmarks.content import MIB
from benchmarks.exchange import Failure
from benchmarks.results import Results, Row, Series
from benchmarks.rig import Settings
from benchmarks.targets import Target
from benchmarks.workloads import MEMORY_CEILING, PEERS, Round, Workload


async def compare(
    targets: Sequence[Target],
    workloads: Sequence[Workload],
    settings: Settings,
    rounds: int,
    progress: Callable[[str], object],
) -> Results:
    """Targets take turns within each workload, so that a slow spell of the machine meets them all."""
    rows = {
        workload.name: Row(
            title=workload.title,
            unit=workload.unit,
            floors=dict(zip(PEERS, workload.floors, strict=True)),
            series={target.name: Series() for target in targets},
        )
        for workload in workloads
    }
    for number in range(rounds):
        rigs = [Round(target, settings) for target in (targets[::-1] if number % 2 else targets)]
        for rig in rigs:
            with closing(rig.pool):
                await rig.pool.send(rig.bucket.create())
        for workload in workloads:
            for rig in rigs:
                outcome = await _sample(workload, rig, rows[workload.name].series[rig.target.name])
                progress(f"round {number + 1}/{rounds}, {workload.name}, {rig.target.name}: {outcome}")
    against = {target.name: target.against for target in targets}
    return Results(rounds=rounds, against=against, rows=rows, **settings._asdict())


async def _sample(workload: Workload, rig: Round, series: Series) -> str:
    try:
        with closing(rig.pool):
            amount, reading = await workload.run(rig)
    except Failure as failure:
        series.failure = str(failure)
        return f"FAILED: {failure}"
    series.samples.append((amount, reading))
    return f"{figure(amount / reading.seconds)} {workload.unit}/s"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(results: Results) -> Iterator[str]:
    width = max(map(len, results.against)) + 2
    yield results.caption
    for row in results.rows.values():
        heads = (f"{row.unit}/s", "range", f"CPU us/{row.unit}", "peak MiB", "generator")
        yield f"\n{row.title}\n  {'':{width}}{_columns(*heads)}  ratio"
        for name, peer in results.against.items():
            yield f"  {name:{width}}{_figures(row.series[name])}  {_standing(row, name, peer)}".rstrip()
    yield "\nLargest resident size"
    for name, peer in results.against.items():
        peak = max(row.series[name].peak_bytes for row in results.rows.values())
        line = f"  {name:{width}}{f'{peak / MIB:,.0f} MiB' if peak else '-':>10}"
        if peak and peer in PEERS:
            line += f"  ceiling {MEMORY_CEILING // MIB} MiB: {'ok' if peak < MEMORY_CEILING else 'MISSED'}"
        yield line


def _columns(*cells: str) -> str:
    return "".join(f"{cell:>{width}}" for cell, width in zip(cells, (10, 18, 13, 10, 11), strict=True))


def _figures(series: Series) -> str:
    if series.failure:
        return f"FAILED: {series.failure}"
    return _columns(
        figure(median(series.rates)),
        f"{figure(min(series.rates))}-{figure(max(series.rates))}",
        "-" if series.cpu_per_unit is None else figure(series.cpu_per_unit * 1e6),
        figure(series.peak_bytes / MIB) if series.peak_bytes else "-",
        f"{series.generator_load:.0%}",
    )


def _standing(row: Row, name: str, peer: str | None) -> str:
    ratio = row.ratio(name, peer)
    if ratio is None:
        return ""
    if peer not in row.floors:
        return f"{ratio:.2f}x {peer}"
    return f"{ratio:.2f}x {peer}, floor {row.floors[peer]:g}x: {'ok' if ratio >= row.floors[peer] else 'MISSED'}"
