"""Reads how a split object is put together, for locks, for ranges and for people."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import aclosing
from functools import partial
from typing import NamedTuple

from google.protobuf.message import DecodeError

from s3gw.neofs.backend import Piece
from s3gw.neofs.errors import Corrupt
from s3gw.neofs.identity.keys import owner_of_key, verify
from s3gw.neofs.ids import ID_SIZE, ContainerId, ObjectId, to_text
from s3gw.neofs.pb import object_pb2
from s3gw.neofs.signed.concurrency import bounded_map
from s3gw.neofs.signed.objects import object_id_of, signed_bytes
from s3gw.neofs.signed.storage import ObjectSource, SignedHeader

MAX_DEPTH = 4
_MAX_LINK_BYTES = 16 << 20


class Tree(NamedTuple):
    """An object with its children in payload order; none if it is stored in one piece or has no link."""

    id: ObjectId
    size: int
    link: ObjectId | None = None
    children: Sequence["Tree"] = ()


async def link_of(storage: ObjectSource, container: ContainerId, object_id: ObjectId) -> ObjectId | None:
    info = await storage.split_info(container, object_id)
    return ObjectId(info.link.value) if info and info.link.value else None


async def read_link(storage: ObjectSource, container: ContainerId, parent: ObjectId, link: ObjectId) -> Sequence[Piece]:
    """The children of `parent`, checked against the copy of its header that the link has to carry."""
    signed = await storage.head(container, link)
    return await _children(storage, container, parent, signed, partial(_link_payload, storage, container, link))


async def read_authentic_link(
    storage: ObjectSource, container: ContainerId, parent: ObjectId, link: ObjectId
) -> Sequence[Piece]:
    """The same in one round trip. Empty for a link in doubt: a forged one would go on misleading later reads."""
    payload = asyncio.create_task(_link_payload(storage, container, link))
    try:
        signed = await storage.head(container, link)
        return await _children(storage, container, parent, signed, lambda: payload) if is_authentic(signed) else ()
    finally:
        payload.cancel()


async def _children(
    storage: ObjectSource,
    container: ContainerId,
    parent: ObjectId,
    link: SignedHeader,
    payload: Callable[[], Awaitable[bytes]],
) -> Sequence[Piece]:
    header = link.header
    if object_id_of(header.split.parent_header) != parent or header.payload_length > _MAX_LINK_BYTES:
        raise Corrupt(f"{to_text(link.id)} is not the link of {to_text(parent)}")
    if header.object_type != object_pb2.LINK:
        # The first split scheme lists the children in the header, without their sizes.
        children = [ObjectId(child.value) for child in header.split.children]
        heads = await bounded_map(lambda child: storage.head(container, child), children)
        pieces = [Piece(head.id, head.header.payload_length) for head in heads]
    else:
        pieces = _parse_link(await payload())
    if not pieces or sum(piece.size for piece in pieces) != header.split.parent_header.payload_length:
        raise Corrupt(f"the children in link {to_text(link.id)} do not add up to {to_text(parent)}")
    return pieces


async def _link_payload(storage: ObjectSource, container: ContainerId, link: ObjectId) -> bytes:
    payload = bytearray()
    async with aclosing(storage.get(container, link)) as chunks:
        async for chunk in chunks:
            payload += chunk
            if len(payload) > _MAX_LINK_BYTES:
                raise Corrupt(f"{to_text(link)} is too large for a link")
    return bytes(payload)


def is_authentic(link: SignedHeader) -> bool:
    """Whether a key that the parent's header admits signed the link. A parent's ID does not cover its link."""
    parent, key = link.header.split.parent_header, link.signature.key
    admitted = {parent.owner_id.value, *(each.owner_id.value for each in parent.session_token_v2.body.subjects)}
    may_sign = owner_of_key(key) in admitted or key == parent.session_token.body.session_key
    return may_sign and verify(link.signature, signed_bytes(link.id))


async def inner_parents(storage: ObjectSource, container: ContainerId, object_id: ObjectId) -> Sequence[ObjectId]:
    """The children that are split objects themselves. `Backend.link` makes all of them so, or none."""
    link = await link_of(storage, container, object_id)
    if link is None:
        return ()
    children = [piece.id for piece in await read_link(storage, container, object_id, link)]
    return children if await link_of(storage, container, children[0]) else ()


async def split_tree(storage: ObjectSource, container: ContainerId, object_id: ObjectId) -> Tree:
    async def grow(piece: Piece, depth: int) -> Tree:
        link = await link_of(storage, container, piece.id) if depth < MAX_DEPTH else None
        if link is None:
            return Tree(*piece)
        children = await read_link(storage, container, piece.id, link)
        return Tree(*piece, link, await bounded_map(lambda child: grow(child, depth + 1), children, 8))

    return await grow(Piece(object_id, (await storage.head(container, object_id)).header.payload_length), 0)


def _parse_link(payload: bytes) -> list[Piece]:
    try:
        children = object_pb2.Link.FromString(payload).children
    except DecodeError:
        raise Corrupt("a link's payload does not parse") from None
    pieces = [Piece(ObjectId(child.id.value), child.size) for child in children]
    if any(len(piece.id) != ID_SIZE for piece in pieces):
        raise Corrupt("a link lists something that is not an object ID")
    return pieces
