"""Turns a stream into signed objects, for a client that leaves that to the node."""

import asyncio
import os
from collections.abc import AsyncIterable, Awaitable, Callable
from hashlib import sha256

from s3gw.neofs.errors import Refused
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import ObjectId
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.signed.objects import object_id_of, signed_bytes
from s3gw.neofs.signed.storage import SignedHeader

UNKNOWN_LENGTH = (1 << 64) - 1
_NONCE = "Nonce"
_SMALL = 64 << 10


def seal(header: object_pb2.Header, key: PrivateKey, size: int, digest: bytes) -> SignedHeader:
    """Finish a header in place, and sign it."""
    header.payload_length = size
    header.payload_hash.CopyFrom(refs_pb2.Checksum(type=refs_pb2.SHA256, sum=digest))
    object_id = object_id_of(header)
    return SignedHeader(object_id, header, key.sign(signed_bytes(object_id)))


class Cutter:
    """Stores one object, in pieces if need be. It holds one piece in memory, and the link alone publishes them."""

    def __init__(
        self,
        draft: object_pb2.Header,
        key: PrivateKey,
        piece_size: int,
        store: Callable[[SignedHeader, bytes], Awaitable[None]],
    ) -> None:
        self._declared = draft.payload_length
        self._draft = object_pb2.Header()
        self._draft.CopyFrom(draft)
        for field in ("payload_length", "payload_hash", "homomorphic_hash"):
            self._draft.ClearField(field)
        self._key = key
        self._piece_size = piece_size
        self._store = store
        self._link = object_pb2.Link()
        self._whole = sha256()
        self._size = 0

    @property
    def first(self) -> ObjectId | None:
        """The first piece, once there is one."""
        return ObjectId(self._link.children[0].id.value) if self._link.children else None

    async def cut(self, payload: AsyncIterable[bytes]) -> ObjectId:
        rest = await cut_up(payload, self._piece_size, self._store_piece)
        size = self._size + len(rest)
        if self._declared not in (0, UNKNOWN_LENGTH, size):
            raise Refused(f"wrong payload size: the header says {self._declared}, but {size} bytes came")
        if self.first is None:
            whole = seal(self._draft, self._key, size, await digest_of(rest))
            await self._store(whole, rest)
            return whole.id
        await self._store_piece(rest)
        return await self._publish(self.first)

    async def _store_piece(self, data: bytes) -> None:
        if self._draft.object_type != object_pb2.REGULAR or self._draft.HasField("split"):
            raise Refused("only a regular object without a split header can be cut into pieces")
        header = self._bare_header()
        if self.first is None:
            header.split.parent_header.CopyFrom(self._draft)
            # Pieces die by their first one, so no two uploads may share it.
            header.attributes.add(key=_NONCE, value=os.urandom(16).hex())
        else:
            header.split.first.value = self.first
            header.split.previous.CopyFrom(self._link.children[-1].id)
        digest, _ = await asyncio.gather(digest_of(data), asyncio.to_thread(self._whole.update, data))
        piece = seal(header, self._key, len(data), digest)
        self._link.children.add(id=refs_pb2.ObjectID(value=piece.id), size=len(data))
        self._size += len(data)
        await self._store(piece, data)

    async def _publish(self, first: ObjectId) -> ObjectId:
        header = self._bare_header()
        parent = seal(self._draft, self._key, self._size, self._whole.digest())
        header.object_type = object_pb2.LINK
        header.split.first.value = first
        header.split.parent.value = parent.id
        header.split.parent_header.CopyFrom(parent.header)
        header.split.parent_signature.CopyFrom(parent.signature)
        payload = self._link.SerializeToString()
        await self._store(seal(header, self._key, len(payload), await digest_of(payload)), payload)
        return parent.id

    def _bare_header(self) -> object_pb2.Header:
        header = object_pb2.Header()
        header.CopyFrom(self._draft)
        header.ClearField("attributes")
        return header


async def cut_up(payload: AsyncIterable[bytes], size: int, take: Callable[[bytes], Awaitable[None]]) -> bytes:
    """Hand every piece but the last to `take`, and return the last. It is empty only if the payload is."""
    buffer = bytearray()
    async for chunk in payload:
        buffer += chunk
        while len(buffer) > size:
            piece = bytes(memoryview(buffer)[:size])
            del buffer[:size]
            await take(piece)
    return bytes(buffer)


async def digest_of(data: bytes) -> bytes:
    """SHA-256, off the event loop if that is worth a hop."""
    return (sha256(data) if len(data) <= _SMALL else await asyncio.to_thread(sha256, data)).digest()
