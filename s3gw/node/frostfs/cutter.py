"""Turns a stream into signed objects of the first split scheme, for a client that leaves that to the node."""

import asyncio
import uuid
from collections.abc import AsyncIterable, Awaitable, Callable
from hashlib import sha256

from s3gw.neofs.backend import EMPTY
from s3gw.neofs.errors import Refused
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import ObjectId
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.signed import tzhash
from s3gw.neofs.signed.storage import SignedHeader
from s3gw.node.cutter import cut_up, digest_of, seal


class Cutter:
    """Stores one object, holding one piece in memory. Both the last piece and the link name the parent."""

    def __init__(
        self,
        draft: object_pb2.Header,
        key: PrivateKey,
        piece_size: int,
        store: Callable[[SignedHeader, bytes], Awaitable[None]],
        *,
        homomorphic: bool,
    ) -> None:
        self.split_id = uuid.uuid4().bytes
        self.children: list[ObjectId] = []
        self.link: ObjectId | None = None
        self._draft = draft
        self._key = key
        self._piece_size = piece_size
        self._store = store
        self._homomorphic = homomorphic
        self._whole = sha256()
        self._whole_homomorphic = tzhash.concatenate(())
        self._size = 0

    async def cut(self, payload: AsyncIterable[bytes]) -> ObjectId:
        async def store(data: bytes) -> None:
            await self._store_child(await self._next_child(data), data)

        rest = await cut_up(payload, self._piece_size, store)
        return await (self._finish(rest) if self.children else self.store_whole(rest))

    async def store_whole(self, data: bytes) -> ObjectId:
        await self._add_homomorphic_hash(self._draft, data)
        signed = seal(self._draft, self._key, len(data), await digest_of(data))
        await self._store(signed, data)
        return signed.id

    async def _next_child(self, data: bytes) -> object_pb2.Header:
        if self._draft.object_type != object_pb2.REGULAR:
            raise Refused("only a regular object can be cut into pieces")
        header = self._member_header()
        if self.children:
            header.split.previous.value = self.children[-1]
        await asyncio.gather(self._add_homomorphic_hash(header, data), asyncio.to_thread(self._whole.update, data))
        if self._homomorphic:
            self._whole_homomorphic = tzhash.concatenate((self._whole_homomorphic, header.homomorphic_hash.sum))
        self._size += len(data)
        return header

    async def _store_child(self, header: object_pb2.Header, data: bytes) -> None:
        signed = seal(header, self._key, len(data), await digest_of(data))
        self.children.append(signed.id)
        await self._store(signed, data)

    async def _finish(self, data: bytes) -> ObjectId:
        last, link = await self._next_child(data), self._member_header()
        if self._homomorphic:
            self._draft.homomorphic_hash.CopyFrom(refs_pb2.Checksum(type=refs_pb2.TZ, sum=self._whole_homomorphic))
        parent = seal(self._draft, self._key, self._size, self._whole.digest())
        for header in (last, link):
            header.split.parent.value = parent.id
            header.split.parent_signature.CopyFrom(parent.signature)
            header.split.parent_header.CopyFrom(parent.header)
        await self._store_child(last, data)

        link.split.children.extend(refs_pb2.ObjectID(value=child) for child in self.children)
        await self._add_homomorphic_hash(link, b"")
        signed = seal(link, self._key, 0, EMPTY.sha256)
        await self._store(signed, b"")
        self.link = signed.id
        return parent.id

    def _member_header(self) -> object_pb2.Header:
        header = object_pb2.Header()
        header.CopyFrom(self._draft)
        header.ClearField("attributes")
        header.split.split_id = self.split_id
        return header

    async def _add_homomorphic_hash(self, header: object_pb2.Header, data: bytes) -> None:
        if self._homomorphic:
            digest = (await asyncio.to_thread(tzhash.TillichZemor, data)).digest()
            header.homomorphic_hash.CopyFrom(refs_pb2.Checksum(type=refs_pb2.TZ, sum=digest))
