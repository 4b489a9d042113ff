"""Removing what nothing needs. No clean-up may touch what a stored version uses.

Nodes never collect orphans. So before a write stores pieces, and before a removal strands a plan, a pending row names
the label. Whatever a crash interrupts, the sweeper finds it there.
"""

from collections.abc import Awaitable, Callable
from functools import partial

from s3gw.neofs.backend import MAX_SEARCH_LIMIT, Attributes, Linking, Network
from s3gw.neofs.errors import ObjectLocked
from s3gw.store.format.key_state import KeyState, garbage, is_alive, outlasts, removal_over
from s3gw.store.options import MIB
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.container_tables import Volume
from s3gw.store.tables.key_scan import Scan
from s3gw.store.tables.multipart_plans import load_plan, plan_key
from s3gw.store.tables.row_table import Table

# A replaced version stays for as long as a slow client needs to finish reading it.
_SLOW_READER = MIB
_LONGEST_READ = 900
_PAGED_SEARCH_WINDOW = 2
# Every request reads all rows of its key, so one that is overwritten without pause cannot keep them for long.
_HOT_KEY_ROWS = 64
_HOT_KEY_WINDOW = 2


def piece_key(label: str, nonce: str) -> str:
    return f"{label}/piece/{nonce}"


def part_prefix(upload_id: str) -> str:
    return f"{upload_id}/part/"


def joint_key(upload_id: str) -> str:
    return f"{upload_id}/joint"


def piece_attributes(volume: Volume, label: str, nonce: str) -> Attributes:
    return volume.data.attributes(Row(UNSTORED, piece_key(label, nonce), Kind.PIECE))


async def mark_pending(volume: Volume, key: str, label: str) -> Row:
    return await volume.pending.add(Row(UNSTORED, key, Kind.VERSION, modified=volume.context.now_ms(), ref=label))


async def close_upload(volume: Volume, upload: Row) -> None:
    await volume.uploads.remove(upload, upload.order)


def grace(network: Network, state: KeyState, row: Row) -> float:
    """Seconds that a replaced row must stay: a search that missed its successor has to find this one."""
    window = network.search_window
    if len(state.hidden) > _HOT_KEY_ROWS:
        window = min(window, _HOT_KEY_WINDOW)
    if len(state.versions) + len(state.hidden) + len(state.removals) > MAX_SEARCH_LIMIT // 2:
        window += _PAGED_SEARCH_WINDOW
    return window + (min(row.size / _SLOW_READER, _LONGEST_READ) if row.size >= MIB else 0)


async def tidy(volume: Volume, table: Table, state: KeyState, *, foreign: bool = False) -> None:
    """Have the garbage of one key removed, off the request's path."""
    chores = volume.context.chores
    if rows := [row for row in garbage(state, volume.context.now(), foreign=foreign) if row.id not in chores]:
        network = await volume.backend.network()
        for row in rows:
            chore = partial(discard, volume, table, row, removal_over(state, row))
            chores.add(row.id, chore, grace(network, state, row))


async def discard(volume: Volume, table: Table, row: Row, removal: Row | None, leaves: int = 0) -> None:
    """A `removal` that hides the row is renewed, since a node acknowledges a tombstone that some of its peers missed.

    So a deleted row stays hidden for as long as it keeps being found. The rows of other tools get a removal too, or
    nothing would tell one that came back from their own history. A version that goes before its `grace` is over
    needs `leaves`: the order of the newest one.
    """
    if removal is not None:
        remove = partial(
            table.remove,
            row._replace(null=removal.null),
            removal.order,
            may_stand_in=not is_well_hidden(volume, removal),
        )
    elif row.foreign and row.kind is not Kind.NOTE:
        remove = partial(table.remove, row._replace(null=False), 0, leaves)
    else:
        remove = partial(table.discard, row, leaves)
    try:
        await with_its_plan(volume, row, remove)
    except ObjectLocked:
        if removal is not None and not is_well_hidden(volume, removal):
            await table.hide(row._replace(null=removal.null), removal.order)
        raise


def is_well_hidden(volume: Volume, removal: Row) -> bool:
    return outlasts(removal, volume.context.now(), volume.context.options.lasting_removal_lifetime)


async def with_its_plan(volume: Volume, version: Row, remove: Callable[[], Awaitable[None]]) -> None:
    """Run `remove` on a version. Its pieces go with it, but the plan of a multipart one is a row of its own."""
    if not version.parts:
        await remove()
        return
    await mark_pending(volume, version.key, version.ref)
    # A crash may have left the upload open, and it must not be completed again.
    if upload := (await volume.uploads.state(version.key)).live(version.ref):
        await close_upload(volume, upload)
    await remove()
    purge_later(volume, version.key, version.ref, reason=version.id)


def purge_later(volume: Volume, key: str, label: str, reason: object) -> None:
    volume.context.chores.add((label, reason), partial(purge, volume, key, label))


async def purge(volume: Volume, key: str, label: str) -> None:
    await discard_data(volume, await leftovers(volume, key, label))


async def leftovers(volume: Volume, key: str, label: str) -> list[Row]:
    """The rows under a label that no version uses. Nothing but an open upload may still be able to publish it."""
    # In this order: an upload closes only after its version is stored.
    if (await volume.uploads.state(key, strict=True)).live(label):
        return []
    state = await volume.keys.state(key, strict=True)
    version = state.labelled(label)
    # An upload that was completed from copies, with no claim, may be closed under the feet of a rival that links it.
    if version is None and any(claim.ref == label and is_alive(claim, volume.context.now()) for claim in state.claims):
        return []
    # Pieces and joints die with their parent and leave no spacer. So many could hide the rest from a single search.
    prefixes = (joint_key(label), part_prefix(label), piece_key(label, ""), plan_key(label))
    rows = [row for prefix in prefixes for row in await data_rows(volume, prefix)]
    if version is None:
        return rows
    is_copy = volume.container.linking is Linking.COPY
    if not version.parts:
        return rows if is_copy else []
    plan = await load_plan(volume, label, order=version.order, strict=True)
    if plan is None:
        return []
    used = {plan_key(label)}
    if not is_copy:
        used.update(piece_key(label, nonce) for nonce in plan.linked_nonces)
    return [row for row in rows if row.key not in used and row.kind is not Kind.JOINT]


async def data_rows(volume: Volume, prefix: str) -> list[Row]:
    scan = Scan(volume.data, prefix, strict=True)
    return [row async for rows in scan for row in rows if row.kind is not Kind.REMOVAL]


async def discard_data(volume: Volume, rows: list[Row]) -> None:
    # A node refuses to remove a piece while a link names it.
    await for_each(volume.data.discard, [row for row in rows if row.kind is Kind.JOINT])
    await for_each(volume.data.discard, [row for row in rows if row.kind is not Kind.JOINT])


def abandon_chain(volume: Volume, label: str, nonce: str) -> None:
    """Have the pieces of a chain removed that no row or link ever named."""

    async def remove_pieces() -> None:
        await discard_data(volume, await data_rows(volume, piece_key(label, nonce)))

    # The delay lets Puts land that were cancelled in flight.
    volume.context.chores.add(nonce, remove_pieces, delay=1)
