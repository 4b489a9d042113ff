"""A FrostFS network over gRPC. The netmap, accounting and container calls are those of NeoFS; the object calls differ.

Headers are checked against their IDs and then cached, because ordering a search takes the header of every hit.
"""

import asyncio
import random
import time
from collections.abc import AsyncGenerator, Sequence
from functools import partial
from typing import NamedTuple

from s3gw import metrics
from s3gw.lru import Lru
from s3gw.neofs.backend import Network, Piece, Span
from s3gw.neofs.errors import Corrupt, Refused, Unavailable
from s3gw.neofs.frostfs import answers
from s3gw.neofs.frostfs.answers import explaining_denial
from s3gw.neofs.frostfs.downloads import FrostFsDownloads
from s3gw.neofs.frostfs.objects import VERSION
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.account import Account
from s3gw.neofs.ids import ID_SIZE, ContainerId, ObjectId, to_text
from s3gw.neofs.pb import envelope_pb2, object_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.remote import extras
from s3gw.neofs.remote.client import WHOLE_NETWORK, BaseClient
from s3gw.neofs.remote.messages import config_number, set_address
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.calls import Node, Unimplemented, only_reply
from s3gw.neofs.rpc.envelope import Signer, open_response
from s3gw.neofs.rpc.transport import Method, Transport
from s3gw.neofs.signed.storage import Filter, SignedHeader

PUT_SINGLE = Method("object", "PutSingle")
PATCH = Method("object", "Patch")

PUTS_IN_FLIGHT = 10
"""A node has ten workers for Puts, and refuses the eleventh instead of making it wait."""
_NO_FREE_WORKER = "incomplete object PUT by placement"
_SINGLE_SIZE = 128 << 10
_HEADER_CACHE_BYTES = 64 << 20
_CACHE_ENTRY_OVERHEAD = 300
_SECONDS_PER_MEMBER_BYTE = 0.001
"""A node commits each member of a tombstone or lock by itself: up to 36 ms for the 36 bytes that name one."""
SECONDS_PER_PAYLOAD_BYTE = 1 / (4 << 20)

Location = SignedHeader | object_pb2.SplitInfo | frostfs_pb2.ECInfo
"""The header of an object that is stored as it is, or else the way to its pieces or chunks."""


class Features(NamedTuple):
    """The calls that came in 2024. One does not imply the other."""

    put_single: bool
    patch: bool


class FrostFsClient(BaseClient):
    def __init__(self, transport: Transport, account: Account) -> None:
        super().__init__(transport, account)
        self._downloads = FrostFsDownloads(self)
        self._features: Features | None = None
        self._headers: Lru[bytes, bytes] = Lru(_HEADER_CACHE_BYTES)
        self.put_slots = asyncio.Semaphore(PUTS_IN_FLIGHT)

    async def serves(self, method: Method) -> bool:
        """An empty request has no effect: a node that has the call refuses it with a status."""

        async def attempt(node: Node) -> bool:
            try:
                await node.exchange(method.path, self._plain_signer.request())
            except Unimplemented:
                return False
            return True

        return await self.transport.run(method, attempt, sticky=True)

    async def features(self) -> Features:
        if self._features is None:
            self._features = Features(await self.serves(PUT_SINGLE), await self.serves(PATCH))
        return self._features

    async def network(self) -> Network:
        info = await self.network_info()
        epoch_seconds = config_number(info, "EpochDuration") * info.ms_per_block / 1000
        max_object_size = config_number(info, "MaxObjectSize")
        if epoch_seconds <= 0 or not max_object_size:
            raise Corrupt("the network's settings lack EpochDuration, the block time or MaxObjectSize")
        can_patch = (await self.features()).patch
        window = self.transport.options.timeout
        return Network(info.current_epoch, epoch_seconds, max_object_size, window, can_patch, can_seek=False)

    async def put(self, signed: SignedHeader, payload: bytes) -> None:
        container = ContainerId(signed.header.container_id.value)
        async with self.put_slots:
            with explaining_denial(container):
                await self.transport.run(methods.PUT, partial(self._put_when_free, signed, payload))
        found = frostfs_pb2.SignedHeader(header=signed.header.SerializeToString(), signature=signed.signature)
        self._remember(container, signed.id, found)

    async def head(self, container: ContainerId, object_id: ObjectId) -> SignedHeader:
        """It may come from the cache, so it is no proof that the object lives."""
        found = await self._signed_header(container, object_id)
        return SignedHeader(object_id, object_pb2.Header.FromString(found.header), found.signature)

    async def chunk_header(self, container: ContainerId, object_id: ObjectId) -> frostfs_pb2.ChunkHeader.EC:
        """Empty unless the object is a chunk of an erasure-coded one."""
        return frostfs_pb2.ChunkHeader.FromString((await self._signed_header(container, object_id)).header).ec

    async def locate(self, container: ContainerId, object_id: ObjectId) -> Location:
        """A raw Head, which always asks a node."""
        answer = await self._ask_head(container, object_id, raw=True)
        if answer.HasField("header"):
            return SignedHeader(object_id, object_pb2.Header.FromString(answer.header.header), answer.header.signature)
        return answer.split_info if answer.HasField("split_info") else answer.ec_info

    async def split_info(self, container: ContainerId, object_id: ObjectId) -> object_pb2.SplitInfo | None:
        location = await self.locate(container, object_id)
        return location if isinstance(location, object_pb2.SplitInfo) else None

    async def children(self, container: ContainerId, object_id: ObjectId) -> Sequence[Piece]:
        return await self._downloads.children(container, object_id)

    def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        return self._downloads.get(container, object_id, span, window)

    def forget(self, container: ContainerId, object_id: ObjectId) -> None:
        self._headers.pop(container + object_id)

    async def find(self, container: ContainerId, filters: Sequence[Filter]) -> set[ObjectId]:
        """Search. A node leaves out, without a word, what lies on peers that do not answer it."""
        with explaining_denial(container):
            found = await extras.search_unordered(self, container, filters)
        if set(map(len, found)) - {ID_SIZE}:
            raise Corrupt("a node sent search results that are not object IDs")
        return found

    def _signer(self, token: tokens.Token | None, ttl: int = WHOLE_NETWORK) -> Signer:
        if token is not None:
            raise Refused(
                "FrostFS does not know session tokens of the second version, which `s3gw wallet delegate` issues:"
                " give this user a wallet instead"
            )
        return Signer(self.account.key, envelope_pb2.RequestMeta(version=VERSION, ttl=ttl))

    async def _put_when_free(self, signed: SignedHeader, payload: bytes, node: Node) -> None:
        """Other gateways take workers too. A lasting fault can have the same words, so the wait has an end."""
        deadline = time.monotonic() + self.transport.options.timeout / self.transport.options.attempts
        pause = 0.01
        while True:
            try:
                return await self._put_once(signed, payload, node)
            except Unavailable as error:
                if not str(error).endswith(_NO_FREE_WORKER) or time.monotonic() > deadline:
                    raise
            metrics.NODE_RETRIES.labels(methods.PUT.name).inc()
            await asyncio.sleep(pause * random.uniform(0.5, 1.5))
            pause = min(2 * pause, 0.25)

    async def _put_once(self, signed: SignedHeader, payload: bytes, node: Node) -> None:
        is_regular = signed.header.object_type == object_pb2.REGULAR
        extra_time = len(payload) * (SECONDS_PER_PAYLOAD_BYTE if is_regular else _SECONDS_PER_MEMBER_BYTE)
        prepared = object_pb2.Object(signature=signed.signature, header=signed.header)
        prepared.object_id.value = signed.id

        if len(payload) <= _SINGLE_SIZE and (features := await self.features()).put_single:
            prepared.payload = payload
            request = self.request(frostfs_pb2.PutSingleRequest(object=prepared))
            try:
                open_response(await node.exchange(PUT_SINGLE.path, request, extra_time), object_pb2.PutResponse)
                return
            except Unimplemented:  # The network is half way through an upgrade.
                self._features = features._replace(put_single=False)

        init = object_pb2.PutRequest.Init(
            object_id=prepared.object_id, signature=signed.signature, header=signed.header
        )
        async with node.call(methods.PUT.path, extra_time, len(payload)) as call:
            if await call.send(self.request(object_pb2.PutRequest(init=init)), end=not payload):
                await self._plain_signer.send_payload(call, payload)
            reply = await only_reply(call)
        if open_response(reply, object_pb2.PutResponse)[0].object_id.value != signed.id:
            raise Corrupt(f"a node acknowledged another object than {to_text(signed.id)}")

    async def _signed_header(self, container: ContainerId, object_id: ObjectId) -> frostfs_pb2.SignedHeader:
        if cached := self._headers.get(container + object_id):
            return frostfs_pb2.SignedHeader.FromString(cached)
        return (await self._ask_head(container, object_id, raw=False)).header

    async def _ask_head(self, container: ContainerId, object_id: ObjectId, *, raw: bool) -> frostfs_pb2.HeadResponse:
        def check(answer: frostfs_pb2.HeadResponse, _complete: bool) -> frostfs_pb2.HeadResponse:
            if answer.HasField("ec_info") and not raw:
                raise answers.unassembled(answer.ec_info)
            if not (raw and answer.WhichOneof("head") in ("split_info", "ec_info")):
                answers.checked_header(answer.header.header, container, object_id)
                self._remember(container, object_id, answer.header)
            return answer

        body = object_pb2.HeadRequest(raw=raw)
        set_address(body.address, container, object_id)
        with explaining_denial(container):
            return await self.query(methods.HEAD, body, frostfs_pb2.HeadResponse, check)

    def _remember(self, container: ContainerId, object_id: ObjectId, found: frostfs_pb2.SignedHeader) -> None:
        encoded = found.SerializeToString()
        self._headers.put(container + object_id, encoded, len(encoded) + _CACHE_ENTRY_OVERHEAD)


def attributes_of(header: object_pb2.Header) -> dict[str, str]:
    return {attribute.key: attribute.value for attribute in header.attributes}
