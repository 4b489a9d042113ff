"""What nodes hold of a container that they are no longer part of: no search and no tombstone reaches them there."""

import logging
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from functools import partial
from itertools import groupby
from operator import attrgetter

from s3gw.neofs.backend import OBJECT_TYPE, Position, Query
from s3gw.neofs.errors import NeoFsError, NoQuorum, ObjectRemoved, Unavailable
from s3gw.neofs.ids import ObjectId, to_text
from s3gw.store.buckets.handle import Bucket
from s3gw.store.buckets.witness import WITNESS
from s3gw.store.format.key_state import removal_over, resolve
from s3gw.store.rows import RECORD, Kind, Row
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.cleanup import is_well_hidden
from s3gw.store.tables.container_tables import Volume
from s3gw.store.tables.row_table import Table

log = logging.getLogger("s3gw.store")

_TYPES = ("REGULAR", "LINK", "LOCK", "TOMBSTONE")
"""In the order in which nodes take them: each of the others names an object that must be there."""
_OBJECTS_AT_ONCE = 4


async def keep_hidden(volume: Volume) -> int:
    """Renew the removals of what a displaced node still holds, for the day that it returns. Returns their number."""
    membership = volume.roster.membership
    if membership is None or not volume.roster.up_to_date().departed:
        return 0

    async def visit(node: bytes) -> int:
        renewed = 0
        try:
            for table in (volume.keys, volume.uploads):
                async for groups in _keys_on(table, node):
                    renewed += sum(await for_each(partial(_renew, volume, table), groups))
        except NoQuorum:
            raise
        except Unavailable as error:
            log.debug("node %s cannot be asked what it holds: %s", node.hex(), error)
        return renewed

    return sum(await for_each(visit, membership.outsiders))


async def _keys_on(table: Table, node: bytes) -> AsyncIterator[list[list[Row]]]:
    position = None
    while True:
        rows, position = await table.page("", prefix=True, after=position, node=node)
        held = (row for row in rows if row.kind in (Kind.VERSION, Kind.MARKER))
        yield [list(group) for _, group in groupby(held, attrgetter("key"))]
        if position is None:
            return


async def _renew(volume: Volume, table: Table, held: list[Row]) -> int:
    known = {row.id: row for row in (*held, *await table.rows(held[0].key, strict=True))}
    state = resolve(list(known.values()))
    renewed = 0
    for row in held:
        if (removal := removal_over(state, row)) and not is_well_hidden(volume, removal):
            await table.hide(row._replace(null=removal.null), removal.order)
            renewed += 1
    return renewed


async def recover(bucket: Bucket, progress: Callable[[int], object] = int) -> Counter[str]:
    """Store again all that nodes outside the container hold of it. Counts "restored", "failed" and "unreachable".

    The witness goes last, and only if nothing failed, so that the bucket does not seem whole before it is.
    """
    volume, counts = bucket.volume, Counter[str]()
    membership = volume.roster.membership
    witnesses: list[tuple[bytes, ObjectId]] = []

    async def restore(node: bytes, object_id: ObjectId) -> NeoFsError | None:
        try:
            with suppress(ObjectRemoved):
                await volume.backend.restore(volume.container.id, object_id, node)
                counts["restored"] += 1
        except NeoFsError as error:
            return error
        progress(1)
        return None

    async def restore_all(found: list[tuple[bytes, ObjectId]]) -> list[tuple[bytes, ObjectId, NeoFsError]]:
        errors = await for_each(lambda each: restore(*each), found, _OBJECTS_AT_ONCE)
        return [(*each, error) for each, error in zip(found, errors, strict=True) if error]

    nodes = set(membership.outsiders if membership else ())
    for kind in _TYPES:
        failed = []
        for node in list(nodes):
            try:
                async for page in _objects_on(volume, node, kind):
                    is_witness = {object_id for object_id, record in page if record == volume.settings.path(WITNESS)}
                    witnesses += [(node, object_id) for object_id in is_witness if kind == "REGULAR"]
                    failed += await restore_all([(node, found) for found, _ in page if found not in is_witness])
            except Unavailable as error:
                log.warning("node %s cannot be asked what it holds: %s", node.hex(), error)
                nodes.remove(node)
                counts["unreachable"] += 1
        # The top link of a multipart object may have come before its inner ones.
        for _, object_id, failure in await restore_all([(node, object_id) for node, object_id, _ in failed]):
            if kind != "TOMBSTONE":  # Its target has gone with it, and nodes take none without one.
                log.error("object %s was not restored: %s", to_text(object_id), failure)
                counts["failed"] += 1
    if not counts["failed"]:
        counts["failed"] += len(await restore_all(witnesses))
    return counts


async def _objects_on(volume: Volume, node: bytes, kind: str) -> AsyncIterator[list[tuple[ObjectId, str]]]:
    """Pages of IDs, each with its RECORD attribute."""
    query = Query((OBJECT_TYPE, RECORD), kind, node=node)
    while True:
        page = await volume.backend.search(volume.container.id, query)
        yield [(object_id, values[1]) for object_id, values in page.hits]
        if not page.more:
            return
        query = query._replace(after=Position(kind.encode(), page.hits[-1][0]))
