"""`s3gw verify`."""

import sys
from functools import partial

import click
from tqdm import tqdm

from s3gw.cli.exits import FAILED
from s3gw.cli.flags import gateway_flags
from s3gw.cli.storage import open_bucket, run_with_store, split_url
from s3gw.config import Sources
from s3gw.neofs.ids import to_text
from s3gw.store import Store, stored_size, verify_bucket


@click.command("verify")
@click.argument("url", metavar="s3://BUCKET[/PREFIX]")
@gateway_flags
def command(sources: Sources, url: str) -> None:
    """Read a bucket against its hashes.

    Every version is read whole, as stored, so encrypted objects need no key. It changes nothing, prints one line for
    each version that is damaged or cannot be read, and exits with 1 if there is any, or if the bucket has lost its
    witness.
    """
    if run_with_store(sources, partial(_verify, *split_url(url)), tidies=False):
        sys.exit(FAILED)


async def _verify(name: str, prefix: str, store: Store) -> int:
    """Returns the number of bad versions."""
    bucket = await open_bucket(store, name)
    versions = size = bad = 0
    with tqdm(desc=name, unit="B", unit_scale=True, unit_divisor=1024, leave=False, disable=None) as bar:
        if not bar.disable:
            bar.reset(total=await stored_size(bucket, prefix))
        async for row, problem in verify_bucket(bucket, prefix):
            versions += 1
            size += row.size
            bar.update(row.size)
            if problem:
                bad += 1
                bar.write(f"BAD {row.key!r}, version {row.version_id}, object {to_text(row.id)}: {problem}")
    click.echo(f"{name}: {versions:,} checked ({size:,} bytes), {bad:,} bad")
    return bad
