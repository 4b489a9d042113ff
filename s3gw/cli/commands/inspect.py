"""`s3gw inspect`."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import partial

import click

from s3gw.cli.exits import Failure
from s3gw.cli.flags import gateway_flags
from s3gw.cli.storage import open_bucket, run_with_store, split_url, storage_of
from s3gw.config import Sources
from s3gw.neofs.ids import to_text
from s3gw.neofs.signed.splits import Tree, split_tree
from s3gw.store import Bucket, Row, Store


@click.command("inspect")
@click.argument("url", metavar="s3://BUCKET[/KEY]")
@gateway_flags
@click.option("--version-id", metavar="ID", help="The version to show in full.  [default: the newest]")
def command(sources: Sources, url: str, version_id: str | None) -> None:
    """Show the container, object IDs and split tree behind a key.

    With these IDs, neofs-cli reads the same data without the gateway.
    """
    run_with_store(sources, partial(_inspect, *split_url(url), version_id), tidies=False)


async def _inspect(name: str, key: str, version_id: str | None, store: Store) -> None:
    bucket = await open_bucket(store, name)
    container = bucket.container
    _show(f"Bucket {name}, of user {bucket.owner}")
    _show(f"Container {to_text(container.id)}, of account {to_text(container.owner)}")
    _show_attributes(container.attributes)
    if not key:
        return

    versions = await store.reader.versions(bucket, key)
    if not versions:
        raise Failure(f"bucket {name} has no key {key!r}")
    _show("Versions, newest first")
    for row in versions:
        _show(f"  {_describe(row)}")
    chosen = next((row for row in versions if version_id in (None, row.version_id, to_text(row.id))), None)
    if chosen is None:
        raise Failure(f"the key has no version {version_id}")
    await _show_object(bucket, chosen)


async def _show_object(bucket: Bucket, row: Row) -> None:
    backend, container = bucket.volume.backend, bucket.container.id
    header = await backend.head(container, row.id)
    _show(f"Object {to_text(row.id)}, SHA-256 {header.sha256.hex()}")
    _show_attributes(header.attributes)
    _show("Split tree")
    for line in _draw(await split_tree(storage_of(backend), container, row.id), depth=1):
        _show(line)


def _describe(row: Row) -> str:
    when = datetime.fromtimestamp(row.modified / 1000, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
    what = "delete marker" if row.is_marker else f"{row.size:,} bytes, ETag {row.etag}"
    return f"{to_text(row.id):<44}  {when}  {what}{' (null version)' if row.null else ''}"


def _draw(tree: Tree, depth: int) -> Iterator[str]:
    link = f", link {to_text(tree.link)}" if tree.link else ""
    yield f"{'  ' * depth}{to_text(tree.id):<44}  {tree.size:,} bytes{link}"
    for child in tree.children:
        yield from _draw(child, depth + 1)


def _show_attributes(attributes: Mapping[str, str]) -> None:
    for name, value in attributes.items():
        _show(f"  {name} = {value}")


def _show(line: str) -> None:
    """Keys and attributes are other people's text, which must not steer the terminal."""
    click.echo("".join(each if each.isprintable() else repr(each)[1:-1] for each in line))
