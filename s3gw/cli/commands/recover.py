"""`s3gw recover`."""

from functools import partial

import click
from tqdm import tqdm

from s3gw.cli.exits import Failure
from s3gw.cli.flags import gateway_flags
from s3gw.cli.storage import bucket_name, open_bucket, run_with_store
from s3gw.config import Sources
from s3gw.store import RECORDS, BucketLost, Store, recover


@click.command("recover")
@click.argument("bucket")
@gateway_flags
@click.option("--accept-loss", is_flag=True, help="Put the bucket back in service without what cannot be recovered.")
def command(sources: Sources, bucket: str, accept_loss: bool) -> None:
    """Fetch a bucket's objects back from displaced nodes.

    Every node of the network map that is not one of the bucket's is asked what it still holds. It removes nothing, and
    may be repeated. After --accept-loss, listings lack what was lost: stop any `sync --delete` from this bucket first.
    S3gw-Records as the BUCKET stands for the records of IAM.
    """
    run_with_store(sources, partial(_recover, bucket_name(bucket), accept_loss))


async def _recover(name: str, accept_loss: bool, store: Store) -> None:
    bucket = await open_bucket(store, name)
    with tqdm(desc=name, unit=" objects", leave=False, disable=None) as bar:
        counts = await recover(bucket, bar.update)
    unasked = f"; {counts['unreachable']} nodes could not be asked" if counts["unreachable"] else ""
    click.echo(f"{name}: {counts['restored']:,} objects restored, {counts['failed']:,} failed{unasked}")
    try:
        await (store.records.read() if name == RECORDS else bucket.witness.require())
    except BucketLost:
        if not accept_loss:
            missing = "a part of the records" if name == RECORDS else f"the witness of bucket {name}"
            raise Failure(
                f"{missing} is still missing. Bring its former nodes back and run this again, or give --accept-loss"
            ) from None
        if name == RECORDS:
            await store.records.start_afresh()
            click.echo(f"{name}: in service again, with no IAM users, keys, groups, roles or policies")
            return
        await bucket.witness.renew()
        click.echo(f"{name}: in service again, without what was lost. Its policy and other settings may be lost too")
    else:
        if counts["failed"]:
            raise Failure("some objects were not restored; the log names them")
        click.echo(f"{name}: in service")
