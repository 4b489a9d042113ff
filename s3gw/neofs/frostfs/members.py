"""Finds all that a tombstone or a lock has to name: FrostFS acts on the listed IDs and on nothing else.

A parent that is removed without its link comes back when the tombstone expires, and one that is locked alone can lose
its pieces. Every member is vouched for by a header, so no node can slip another object into the list.
"""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from s3gw.neofs.errors import Corrupt, ObjectNotFound
from s3gw.neofs.frostfs.client import FrostFsClient, Location
from s3gw.neofs.frostfs.objects import EC_PARENT, LINK_OF, SPLIT_ID, split_id_text
from s3gw.neofs.ids import ContainerId, ObjectId, to_text
from s3gw.neofs.pb import object_pb2
from s3gw.neofs.signed.concurrency import bounded_map
from s3gw.neofs.signed.storage import Filter, SignedHeader

_SPLIT_ID_SIZE = 16


class Members(NamedTuple):
    ids: list[ObjectId]
    """The object itself comes first. A node goes through them in order and stops at one that is locked, so a locked
    object loses nothing."""
    split_id: bytes = b""


async def members_of(client: FrostFsClient, container: ContainerId, object_id: ObjectId, location: Location) -> Members:
    if isinstance(location, SignedHeader):
        return Members([object_id])
    if isinstance(location, object_pb2.SplitInfo):
        return await _pieces(client, container, object_id, location)

    async def is_chunk(candidate: ObjectId) -> bool:
        return (await client.chunk_header(container, candidate)).parent.value == object_id

    chunks = await client.find(container, [Filter(EC_PARENT, object_pb2.STRING_EQUAL, to_text(object_id))])
    chunks.update(ObjectId(chunk.id.value) for chunk in location.chunks)
    return Members([object_id, *await _vouched(chunks, is_chunk)])


async def is_linked(client: FrostFsClient, container: ContainerId, piece: SignedHeader) -> bool:
    """Whether a link of ours lists this object."""
    split_id = piece.header.split.split_id
    if len(split_id) != _SPLIT_ID_SIZE:
        return False

    async def lists_piece(link: ObjectId) -> bool:
        return any(child.value == piece.id for child in (await client.head(container, link)).header.split.children)

    links = await client.find(container, [Filter(LINK_OF, object_pb2.STRING_EQUAL, split_id_text(split_id))])
    return bool(await _vouched(links, lists_piece))


async def _pieces(
    client: FrostFsClient, container: ContainerId, parent: ObjectId, info: object_pb2.SplitInfo
) -> Members:
    carrier = ObjectId(info.link.value or info.last_part.value)
    split = (await client.head(container, carrier)).header.split
    if split.parent.value != parent:
        raise Corrupt(f"{to_text(carrier)} is not part of {to_text(parent)}")
    ids = dict.fromkeys([parent, carrier, *(ObjectId(child.value) for child in split.children)])
    if len(split.split_id) != _SPLIT_ID_SIZE:
        return Members(list(ids))

    async def is_piece(candidate: ObjectId) -> bool:
        return (await client.head(container, candidate)).header.split.split_id == split.split_id

    # These are the pieces of an object that has no link, and those that a link has left out.
    others = await client.find(container, [Filter(SPLIT_ID, object_pb2.STRING_EQUAL, split_id_text(split.split_id))])
    return Members([*ids, *await _vouched(others - ids.keys(), is_piece)], split.split_id)


async def _vouched(candidates: set[ObjectId], belongs: Callable[[ObjectId], Awaitable[bool]]) -> list[ObjectId]:
    async def check(candidate: ObjectId) -> bool:
        try:
            return await belongs(candidate)
        except ObjectNotFound:
            return False

    ordered = sorted(candidates)
    return [candidate for candidate, ok in zip(ordered, await bounded_map(check, ordered, 16), strict=True) if ok]
