"""`s3gw gc`."""

import sys
from functools import partial

import click
from tqdm import tqdm

from s3gw.cli.exits import FAILED, Failure, explain
from s3gw.cli.flags import gateway_flags
from s3gw.cli.storage import bucket_name, open_bucket, run_with_store
from s3gw.config import Sources
from s3gw.neofs.errors import NeoFsError
from s3gw.store import Store, StoreError


@click.command("gc")
@click.argument("buckets", nargs=-1, metavar="[BUCKET]...")
@gateway_flags
@click.option("--dry-run", is_flag=True, help="Count what would go, and remove nothing.")
def command(sources: Sources, buckets: tuple[str, ...], dry_run: bool) -> None:
    """Apply lifecycle rules and remove garbage, now.

    It does once what a gateway's sweeper does every few hours, and is safe while gateways run. With no BUCKET it
    takes all.
    """
    names = list(map(bucket_name, buckets))
    if run_with_store(sources, partial(_sweep, names, dry_run), tidies=not dry_run):
        sys.exit(FAILED)


async def _sweep(names: list[str], dry_run: bool, store: Store) -> int:
    """Returns the number of buckets that failed. One that fails does not stop the others."""
    names = names or [bucket.name for bucket in await store.buckets.list()]
    verb = "would remove" if dry_run else "removed"
    failures = 0
    for number, name in enumerate(names, 1):
        try:
            await open_bucket(store, name)
            with tqdm(desc=f"{name} ({number} of {len(names)})", unit=" rows", leave=False, disable=None) as bar:
                counts = await store.sweeper.sweep(name, dry_run, bar.update)
        except (Failure, NeoFsError, StoreError) as error:
            click.echo(f"{name}: failed: {explain(error)}", err=True)
            failures += 1
        else:
            found = ", ".join(f"{kind}: {count}" for kind, count in sorted(counts.items()))
            click.echo(f"{name}: {verb} {found or 'nothing'}")
    if not names:
        click.echo("There are no buckets.")
    return failures
