"""`s3gw usage`."""

import sys
from functools import partial

import click

from s3gw.cli.exits import FAILED
from s3gw.cli.flags import gateway_flags
from s3gw.cli.rent import gas, itemise, statements, terms_of
from s3gw.cli.storage import bucket_name, run_with_store
from s3gw.config import Sources
from s3gw.store import Store

_HEADINGS = ("Bucket", "Objects", "Bytes", "Bytes stored", "Rent per epoch (GAS)")


@click.command("usage")
@click.argument("buckets", nargs=-1, metavar="[BUCKET]...")
@gateway_flags
def command(sources: Sources, buckets: tuple[str, ...]) -> None:
    """Show each bucket's objects, bytes and rent.

    "Bytes stored" adds older versions and open uploads, and the rent is for all their copies. It reads every row, and
    changes nothing. With no BUCKET it takes all, and says how long each account can pay.
    """
    if run_with_store(sources, partial(_show, list(map(bucket_name, buckets))), tidies=False):
        sys.exit(FAILED)


async def _show(names: list[str], store: Store) -> int:
    """Returns the number of buckets that could not be measured."""
    terms = await terms_of(next(iter(store.backends.values())))
    items = await itemise(store, terms, names)
    rows = [(item.name, *(f"{count:,}" for count in item.usage), gas(item.rent)) for item in items if item.usage]
    widths = [max(map(len, column)) for column in zip(_HEADINGS, *rows, strict=True)]
    for name, *figures in (_HEADINGS, *rows):
        click.echo("  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]))
    if terms.rate and not names:
        click.echo("\n" + "\n".join(map(str, await statements(store, items))))
    for item in items:
        if item.problem:
            click.echo(f"{item.name}: failed: {item.problem}", err=True)
    return len(items) - len(rows)
