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
from s3gw.store import Store
from s3gw.store.bucket import Bucket
from s3gw.store.scan import Scan
from s3gw.store.state import resolve
from s3gw.store.verify import verify_bucket


@click.command("verify")
@click.argument("url", metavar="s3://BUCKET[/PREFIX]")
@gateway_flags
def command(sources: Sources, url: str) -> None:
    """Read a bucket against its hashes.

    Every version is read whole, as stored, so encrypted objects need no key. It changes nothing, prints one line for
    each version that is damaged or cannot be read, and exits with 1 if there is any.
    """
    if run_with_store(sources, partial(_verify, *split_url(url))):
        sys.exit(FAILED)


async def _verify(name: str, prefix: str, store: Store) -> int:
    """Returns the number of bad versions."""
    bucket = await open_bucket(store, name)
    versions = size = bad = 0
    with tqdm(desc=name, unit="B", unit_scale=True, unit_divisor=1024, leave=False, disable=None) as bar:
        if not bar.disable:
            bar.reset(total=await _total_size(bucket, prefix))
        async for row, problem in verify_bucket(bucket, prefix):
            versions += 1
            size += row.size
            bar.update(row.size)
            if problem:
                bad += 1
                bar.write(f"BAD {row.key!r}, version {row.version_id}, object {to_text(row.id)}: {problem}")
    click.echo(f"{name}: {versions:,} checked ({size:,} bytes), {bad:,} bad")
    return bad


async def _total_size(bucket: Bucket, prefix: str) -> int:
    total = 0
    async for rows in Scan(bucket.volume.keys, prefix):
        total += sum(row.size for row in resolve(rows).versions)
    return total
