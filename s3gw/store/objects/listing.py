"""Listings of objects, versions and uploads: one paging algorithm, and what each kind picks from a key."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

from s3gw.neofs.ids import ObjectId
from s3gw.store.buckets.handle import Bucket
from s3gw.store.format.key_state import KeyState, parse_version_id, rank, resolve
from s3gw.store.model import Listing
from s3gw.store.objects.scouting import Scout
from s3gw.store.rows import NULL_VERSION, Kind, Row
from s3gw.store.tables.key_scan import Scan, folder_of
from s3gw.store.tables.row_table import Table

Pick = Callable[[list[Row]], Sequence[Row]]

# A folder of fewer rows is cheaper to read through than to seek past. While larger ones keep coming, searches ask for
# their first key alone, and only now and then look further.
_SMALL_FOLDER = 16
_SEEKS_BETWEEN_LOOKS = 32


class Keys(Protocol):
    def start_at(self, key: str) -> None: ...

    def start_after(self, key: str) -> None: ...

    def skip(self, prefix: str) -> None: ...

    async def thin_out(self, delimiter: str, suffices: Callable[[list[Row]], bool]) -> bool: ...

    async def next(self, limit: int) -> list[list[Row]]: ...


async def list_page(
    keys: Keys, pick: Pick, prefix: str, delimiter: str, after: str, limit: int, *, within_key: bool = False
) -> Listing:
    """Up to `limit` rows and folders past the key `after`, or from that key on if the page starts `within_key`."""
    rows: list[Row] = []
    folders: list[str] = []
    last: Row | str | None = None
    if limit <= 0:
        return Listing(rows, folders, False, last)

    folder = folder_of(after, prefix, delimiter)
    if folder is not None:
        keys.skip(folder)
    elif after:
        (keys.start_at if within_key else keys.start_after)(after)

    def stands_for_its_folder(group: list[Row]) -> bool:
        return folder_of(group[0].key, prefix, delimiter) is None or bool(pick(group))

    room = limit
    # One key more tells that the page is not the last, and a second that the first is whole.
    wanted = limit + 2
    if delimiter and not await keys.thin_out(delimiter, stands_for_its_folder):
        wanted = min(wanted, _SMALL_FOLDER)
    seeks = 0
    while groups := await keys.next(wanted):
        room_before = room
        for group in groups:
            key = group[0].key
            if not key or (folder is not None and key.startswith(folder)) or not (picked := pick(group)):
                continue
            if room == 0:
                return Listing(rows, folders, True, last)
            if delimiter and (folder := folder_of(key, prefix, delimiter)) is not None:
                folders.append(folder)
                last, room = folder, room - 1
            elif len(picked) > room:
                return Listing([*rows, *picked[:room]], folders, True, picked[room - 1])
            else:
                rows += picked
                last, room = picked[-1], room - len(picked)

        found, searched = max(room_before - room, 1), sum(map(len, groups))
        to_fill_page = (room + 2) * -(-searched // found)
        if folder is None or not groups[-1][0].key.startswith(folder):
            wanted = min(to_fill_page, wanted * 64)
            continue
        keys.skip(folder)
        seeks += 1
        if found > 1:
            wanted = min(to_fill_page, _SMALL_FOLDER * (found - 1))
        else:
            wanted = searched // len(groups) + 1 if seeks % _SEEKS_BETWEEN_LOOKS else _SMALL_FOLDER
    return Listing(rows, folders, False, last)


def current_version(rows: list[Row]) -> Sequence[Row]:
    if len(rows) == 1 and rows[0].kind is Kind.VERSION:
        return rows
    current = resolve(rows).current
    return (current,) if current else ()


def versions_after(state: KeyState, version_id: str) -> Sequence[Row]:
    """Clients delete a page before they ask for the next, so the version may be gone. Its removal marks the place."""
    if start := state.version(version_id):
        place = rank(start)
    elif version_id == NULL_VERSION:
        return state.versions
    else:
        gone = ObjectId(parse_version_id(version_id))
        removal = next((row for row in state.removals if row.ref == gone.hex()), None)
        if removal is None or not removal.order:
            return state.versions
        place = (removal.order, gone)
    return [row for row in state.versions if rank(row) < place]


async def _keys(table: Table, prefix: str, delimiter: str) -> Keys:
    is_scouted = delimiter and table.backend.distance and (await table.backend.network()).can_seek
    return Scout(table, prefix) if is_scouted else Scan(table, prefix)


async def _witnessed(bucket: Bucket, listing: Callable[[], Awaitable[Listing]]) -> Listing:
    """Tools that mirror a bucket delete what a listing lacks, so an empty one waits for a new look at the witness."""
    is_snapshot = not (await bucket.volume.backend.network()).search_window
    look = None if is_snapshot else asyncio.create_task(bucket.witness.look())
    try:
        page = await listing()
        if not (page.rows or page.folders):
            await (look or bucket.witness.look())
    finally:
        if look:
            look.cancel()
    await bucket.witness.require()
    return page


class Lister:
    async def objects(self, bucket: Bucket, prefix: str, delimiter: str, after: str, limit: int) -> Listing:
        volume, keys = bucket.volume, await _keys(bucket.volume.keys, prefix, delimiter)
        page = await _witnessed(bucket, partial(list_page, keys, current_version, prefix, delimiter, after, limit))
        if volume.backend.distance:
            volume.context.sightings.note(volume.container.id, page.rows)
        return page

    async def versions(
        self, bucket: Bucket, prefix: str, delimiter: str, after: str, after_version: str | None, limit: int
    ) -> Listing:
        if after_version and after_version != NULL_VERSION:
            parse_version_id(after_version)
        latest: set[ObjectId] = set()

        def pick(rows: list[Row]) -> Sequence[Row]:
            state = resolve(rows)
            if state.newest:
                latest.add(state.newest.id)
            return versions_after(state, after_version) if after_version and rows[0].key == after else state.versions

        keys = await _keys(bucket.volume.keys, prefix, delimiter)
        page = partial(list_page, keys, pick, prefix, delimiter, after, limit, within_key=bool(after_version))
        return replace(await _witnessed(bucket, page), latest=latest)

    async def uploads(
        self, bucket: Bucket, prefix: str, delimiter: str, after: str, after_upload: str | None, limit: int
    ) -> Listing:
        def pick(rows: list[Row]) -> Sequence[Row]:
            floor = after_upload if after_upload and rows[0].key == after else ""
            return sorted((row for row in resolve(rows).versions if row.ref > floor), key=lambda row: row.ref)

        keys = Scan(bucket.volume.uploads, prefix)
        page = partial(list_page, keys, pick, prefix, delimiter, after, limit, within_key=bool(after_upload))
        return await _witnessed(bucket, page)
