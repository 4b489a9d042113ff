"""The commands of `python -m benchmarks`. They exit with 1 on a wrong answer; a missed floor is only reported."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import click
import uvloop
from pydantic import TypeAdapter

from benchmarks.chart import draw
from benchmarks.compare import compare, table
from benchmarks.content import MIB
from benchmarks.exchange import Failure
from benchmarks.far import report
from benchmarks.growth import FULL_SIZES, Growth, grow
from benchmarks.results import Results
from benchmarks.rig import Settings
from benchmarks.targets import load_targets
from benchmarks.workloads import WORKLOADS

_INPUT = click.Path(exists=True, dir_okay=False, path_type=Path)
_OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)

_target_files = click.argument("files", metavar="TARGETS.toml...", nargs=-1, required=True, type=_INPUT)
_scale = click.option("--scale", type=click.FloatRange(0, min_open=True), default=1.0, help="Multiplies every size.")
_unsigned = click.option("--unsigned-payload", is_flag=True, help="Send no SHA-256 of bodies, as clients do over TLS.")
_json = click.option("--json", "output", type=_OUTPUT, help="Write the results here.")


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (Failure, OSError, ValueError) as error:
        raise click.ClickException(str(error)) from error


@click.group(context_settings={"show_default": True})
def main() -> None:
    """Measure S3 endpoints. The buckets that a run makes are left behind, so use stores that can be thrown away."""


@main.command("compare")
@_target_files
@click.option("--only", multiple=True, type=click.Choice([workload.name for workload in WORKLOADS]))
@click.option("--rounds", type=click.IntRange(1), default=3)
@_scale
@_unsigned
@_json
@_plain_errors()
def compare_command(
    files: list[Path], only: list[str], rounds: int, scale: float, unsigned_payload: bool, output: Path | None
) -> None:
    """Run the workloads on every target in turn."""
    workloads = [workload for workload in WORKLOADS if workload.name in only or not only]
    settings = Settings(scale, not unsigned_payload)
    results = uvloop.run(compare(load_targets(files), workloads, settings, rounds, partial(click.echo, err=True)))
    click.echo("\n".join(table(results)))
    if output:
        output.write_text(results.model_dump_json() + "\n")
    sys.exit(int(results.has_failures))


@main.command("growth")
@_target_files
@click.option("--only", multiple=True, type=click.Choice([*FULL_SIZES]))
@click.option("--target", "names", multiple=True, help="Measure only this target of the files.")
@click.option("--keys", type=click.IntRange(10), default=FULL_SIZES["keys"])
@click.option("--part-size", type=click.IntRange(1), default=5 * MIB, help="In bytes.")
@_scale
@_unsigned
@_json
@_plain_errors()
def growth_command(
    files: list[Path],
    only: list[str],
    names: list[str],
    keys: int,
    part_size: int,
    scale: float,
    unsigned_payload: bool,
    output: Path | None,
) -> None:
    """Measure at a tenth of a large size and at all of it, and show the factor between them."""
    known = {target.name: target for target in load_targets(files)}
    if unknown := set(names) - set(known):
        raise ValueError(f"no such target: {', '.join(sorted(unknown))}")
    targets = [known[name] for name in names or known]
    sizes = {probe: size for probe, size in {**FULL_SIZES, "keys": keys}.items() if probe in only or not only}
    results: list[Growth] = []

    async def run() -> None:
        async for growth in grow(targets, sizes, Settings(scale, not unsigned_payload), part_size):
            click.echo(f"{growth}\n")
            results.append(growth)

    uvloop.run(run())
    if output:
        output.write_bytes(TypeAdapter(list[Growth]).dump_json(results) + b"\n")
    sys.exit(int(any(growth.failure for growth in results)))


@main.command("far")
@_target_files
@click.option("--round-trip-ms", type=click.FloatRange(0, min_open=True), default=100, help="That of the relay.")
@_scale
@_unsigned
@_plain_errors()
def far_command(files: list[Path], round_trip_ms: float, scale: float, unsigned_payload: bool) -> None:
    """Count round trips, on targets that reach their node through `python -m benchmarks.relay`."""

    async def run() -> None:
        for target in load_targets(files):
            async for line in report(target, Settings(scale, not unsigned_payload), round_trip_ms / 1000):
                click.echo(line)

    uvloop.run(run())


@main.command("chart")
@click.argument("results", type=_INPUT)
@click.argument("svg", type=_OUTPUT)
@_plain_errors()
def chart_command(results: Path, svg: Path) -> None:
    """Draw the JSON that `compare` wrote."""
    svg.write_text(draw(Results.model_validate_json(results.read_bytes())))


if __name__ == "__main__":
    main()
