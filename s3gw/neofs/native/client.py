"""`Storage` over gRPC: the object calls of NeoFS."""

import logging
import time
from collections.abc import AsyncGenerator, AsyncIterable, Hashable, Sequence
from contextlib import aclosing
from functools import partial

from s3gw.lru import Lru
from s3gw.neofs import placement
from s3gw.neofs.backend import Membership, Need, Network, Page, Piece, Query, Span
from s3gw.neofs.errors import Corrupt, NodeTooOld, ObjectNotFound, Refused, Unavailable, Undeletable
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import owner_of_key
from s3gw.neofs.ids import ContainerId, ObjectId, to_text
from s3gw.neofs.native import answers
from s3gw.neofs.native.crew import Crew, Holders
from s3gw.neofs.native.downloads import Downloads
from s3gw.neofs.native.puts import Puts
from s3gw.neofs.native.searches import Searches
from s3gw.neofs.pb import container_pb2, envelope_pb2, netmap_pb2, object_pb2, refs_pb2, session_pb2
from s3gw.neofs.remote.client import CHAIN_SECONDS, WHOLE_NETWORK, BaseClient
from s3gw.neofs.remote.messages import config_number, set_address
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.calls import Node, NotSent, Unreachable, only_reply
from s3gw.neofs.rpc.envelope import Signer, check_status, open_response, parse
from s3gw.neofs.rpc.transport import Detour, Transport
from s3gw.neofs.signed.concurrency import Carpool
from s3gw.neofs.signed.containers import contract_signature
from s3gw.neofs.signed.objects import Object
from s3gw.neofs.signed.storage import Search, SignedHeader

log = logging.getLogger("s3gw.neofs")

# From this version on a node checks two signatures of a request, not three, and signs no response.
API_VERSION = refs_pb2.Version(major=2, minor=25)
LEAST_API_VERSION = (2, 23)
"""That of neofs-node 0.53. Older nodes want a homomorphic hash, and serve no range through Get."""

_SECONDS_PER_LINK_BYTE = 0.003
"""A node heads every child of a link before it answers: 30 ms for the 40 bytes that list one, if there are 10,000."""
_SECONDS_PER_PAYLOAD_BYTE = 1 / (4 << 20)
"""A node passes an object on to its peers only once it has all of it."""
_NODE_TOKEN_SECONDS = 3600
_ATTRIBUTE_SECONDS = 600
_SEARCH_PATIENCE = 0.5
"""Requests for one key share searches, since a node steps over every deleted row of the key in each."""
_SHARE_OF_A_ROUND_TRIP = 0.05


class Client(BaseClient):
    ping_interval = 5.5

    def __init__(self, transport: Transport, account: Account) -> None:
        super().__init__(transport, account)
        self._downloads = Downloads(self)
        self._searches = Searches(self)
        self._puts = Puts(self)
        self._carpool: Carpool[Page] = Carpool(_SEARCH_PATIENCE)
        self._crews: Lru[ContainerId, Crew] = Lru(10_000)
        self._is_searched_in_part: Lru[ContainerId, bool] = Lru(10_000)
        self._node_signers: Lru[tuple[Node, bytes, int | None], tuple[Signer, float]] = Lru(1024)

    async def close(self) -> None:
        self._searches.close()
        await super().close()

    def refuse_old_nodes(self) -> None:
        for node, greeting in self.netmap.greetings.items():
            if (version := (greeting.version.major, greeting.version.minor)) < LEAST_API_VERSION:
                raise NodeTooOld(
                    f"node {node.endpoint} speaks API {version[0]}.{version[1]}, and s3gw needs neofs-node 0.53 or"
                    f" later (API {LEAST_API_VERSION[0]}.{LEAST_API_VERSION[1]})"
                )

    def membership(self, container: ContainerId) -> Membership | None:
        crew = self._crews.get(container)
        return crew.membership if crew and self.netmap.infos and crew.placement.is_met else None

    def detour(self, container: ContainerId, object_id: ObjectId) -> Detour | None:
        crew = self._crew(container)
        return Holders(crew, object_id) if crew else None

    def is_whole(self, container: ContainerId) -> bool:
        crew = self._crew(container)
        return crew is None or not (crew.has_gap or crew.is_obstructed)

    async def is_obstructed(self, container: ContainerId) -> bool:
        if (crew := self._crew(container)) is None:
            return False
        await crew.counted()
        return crew.is_obstructed

    async def network(self) -> Network:
        info = await self.network_info()
        epoch_seconds, max_object_size = (config_number(info, key) for key in ("EpochDuration", "MaxObjectSize"))
        if not (epoch_seconds and max_object_size):
            raise Corrupt("the network's settings lack EpochDuration or MaxObjectSize")
        return Network(info.current_epoch, epoch_seconds, max_object_size, search_window=self.transport.options.timeout)

    async def get_container(self, container: ContainerId) -> container_pb2.Container:
        found = await super().get_container(container)
        await self._note_spare_nodes(container, found.placement_policy)
        if not found.placement_policy.ec_rules and container not in self._crews:
            self._crews.put(container, Crew(container, found.placement_policy, self.netmap))
        return found

    async def put_container(self, container: container_pb2.Container, signature: refs_pb2.SignatureRFC6979) -> None:
        # An old node would take the fee, and then no object. It may have been down when the gateway started.
        await self.netmap.greeted()
        self.refuse_old_nodes()
        await super().put_container(container, signature)

    async def set_attribute(self, container: ContainerId, name: str, value: str) -> None:
        self.account.check_token()
        request, key = container_pb2.SetAttributeRequest(), self.account.key
        body, parameters = request.body, request.body.parameters
        parameters.container_id.value, parameters.attribute, parameters.value = container, name, value
        parameters.valid_until = int(time.time()) + _ATTRIBUTE_SECONDS
        body.signature.CopyFrom(contract_signature(key, parameters.SerializeToString()))
        if self.account.token:
            body.session_token.CopyFrom(self.account.token)
        request.body_signature.CopyFrom(key.sign(body.SerializeToString()))

        async def attempt(node: Node) -> None:
            reply = await node.exchange(methods.SET_ATTRIBUTE.path, request.SerializeToString(), CHAIN_SECONDS)
            check_status(parse(reply, container_pb2.AttributeResponse).status)

        await self.transport.run(methods.SET_ATTRIBUTE, attempt, repeatable=False, sticky=True)

    async def put(self, signed: SignedHeader, payload: bytes) -> None:
        await self._puts.run(signed, payload, self._crew(ContainerId(signed.header.container_id.value)))

    async def put_on(self, node: Node, signed: SignedHeader, payload: bytes) -> bool:
        """One try. Returns whether all copies were made."""
        body = object_pb2.PutRequest()
        body.init.object_id.value = signed.id
        body.init.signature.CopyFrom(signed.signature)
        body.init.header.CopyFrom(signed.header)
        is_link = signed.header.object_type == object_pb2.LINK
        extra_time = len(payload) * (_SECONDS_PER_LINK_BYTE if is_link else _SECONDS_PER_PAYLOAD_BYTE)
        async with node.call(methods.PUT.path, extra_time, len(payload)) as call:
            if await call.send(self.request(body, node), end=not payload):
                await self._plain_signer.send_payload(call, payload)
            reply = await only_reply(call)
        object_id, has_all_copies = _acknowledged(reply)
        if object_id != signed.id:
            raise Corrupt(f"a node acknowledged another object than {to_text(signed.id)}")
        return has_all_copies

    async def restore(self, container: ContainerId, object_id: ObjectId, node: bytes) -> None:
        if found := await self.whole_object(container, object_id, self._alone(node)):
            await self.put(*found)

    async def put_unsigned(self, header: object_pb2.Header, payload: AsyncIterable[bytes]) -> ObjectId:
        container = ContainerId(header.container_id.value)
        body = object_pb2.PutRequest()
        body.init.header.CopyFrom(header)
        body.init.header.ClearField("payload_hash")
        body.init.header.ClearField("session_token_v2")
        extra_time = min(header.payload_length, 64 << 20) * _SECONDS_PER_PAYLOAD_BYTE

        async def attempt(node: Node) -> ObjectId:
            init = (await self._signer_for_node(node, container)).request(body)
            async with node.call(methods.PUT.path, extra_time, header.payload_length) as call:
                wants_more = await call.send(init, end=not header.payload_length)
                try:
                    if wants_more:
                        await self._plain_signer.send_stream(call, payload, header.payload_length)
                    reply = await only_reply(call)
                except OSError as error:
                    # Even if the node never ran the call, the payload cannot be read a second time.
                    raise Unreachable(str(error)) from error
            object_id, has_all_copies = _acknowledged(reply)
            self._puts.note_copies(has_all_copies)
            return object_id

        # The node picks the ID, so a second try would make a second object.
        object_id = await self.transport.run(methods.PUT, attempt, repeatable=False)
        try:
            stored = (await self.head(container, object_id)).header
        except Refused as error:
            raise Unavailable(f"a node acknowledged an object that cannot be read: {error}") from error
        if (stored.payload_length, stored.payload_hash) != (header.payload_length, header.payload_hash):
            raise Corrupt(f"a node stored other bytes than it was sent, as {to_text(object_id)}")
        return object_id

    async def head(self, container: ContainerId, object_id: ObjectId) -> SignedHeader:
        found = await self._head(container, object_id, raw=False)
        return SignedHeader(object_id, found.header.header, found.header.signature)

    async def split_info(self, container: ContainerId, object_id: ObjectId) -> object_pb2.SplitInfo | None:
        found = await self._head(container, object_id, raw=True)
        return found.split_info if found.HasField("split_info") else None

    async def holds(self, node: Node, container: ContainerId, object_id: ObjectId) -> bool:
        try:
            await self._head(container, object_id, raw=True, node=node)
        except ObjectNotFound:
            return False
        return True

    async def whole_object(
        self, container: ContainerId, object_id: ObjectId, node: Node | None = None
    ) -> Object | None:
        """As it was signed, from any node or the given one. None for the parent of a split object."""
        found = await self._head(container, object_id, raw=True, node=node)
        if found.HasField("split_info"):
            return None
        signed = SignedHeader(object_id, found.header.header, found.header.signature)
        source = self._downloads.from_node(node, container, object_id) if node else self.get(container, object_id)
        async with aclosing(source) as chunks:
            return Object(signed, b"".join([chunk async for chunk in chunks]))

    async def children(self, container: ContainerId, object_id: ObjectId) -> Sequence[Piece]:
        return await self._downloads.children(container, object_id)

    def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        return self._downloads.get(container, object_id, span, window)

    async def seek(self, container: ContainerId, query: Query) -> Page:
        if query.node:
            return await self._searches.on_node(container, Search.of(query), self._alone(query.node))
        search = partial(self.search, container, Search.of(query), query.need)
        # From afar, to wait for the search ahead would cost up to a round trip.
        return await self._carpool.ask((container, query), search, self.distance * _SHARE_OF_A_ROUND_TRIP or None)

    async def fingerprint(self, container: ContainerId, query: Query) -> Hashable | None:
        return None

    async def search(self, container: ContainerId, search: Search, need: Need = Need.SOME) -> Page:
        page = await self._searches.run(container, search, need, self._crew(container))
        return page._replace(complete=False) if self._is_searched_in_part.get(container) else page

    def _crew(self, container: ContainerId) -> Crew | None:
        crew = self._crews.get(container)
        return crew if crew and crew.is_several else None

    def _alone(self, key: bytes) -> Node:
        if (node := self.netmap.node(key)) is None:
            raise Unavailable(f"there is no way to node {key.hex()}: list it, or let the gateway discover it")
        return node.alone

    async def _head(
        self, container: ContainerId, object_id: ObjectId, *, raw: bool, node: Node | None = None
    ) -> object_pb2.HeadResponse:
        def check(found: object_pb2.HeadResponse, _complete: bool) -> object_pb2.HeadResponse:
            if not (raw and found.HasField("split_info")):
                answers.check_header(found.header.header, container, object_id)
            return found

        body = object_pb2.HeadRequest(raw=raw)
        set_address(body.address, container, object_id)
        if node:
            return check(*await self.exchange(node, methods.HEAD, body, object_pb2.HeadResponse))
        return await self.query(methods.HEAD, body, object_pb2.HeadResponse, check, self.detour(container, object_id))

    async def _note_spare_nodes(self, container: ContainerId, policy: netmap_pb2.PlacementPolicy) -> None:
        """A search asks parity + 1 nodes of each EC rule. With that many spare ones, none may hold a given object."""
        if not any(placement.spare_nodes(policy, rule) > 0 for rule in policy.ec_rules):
            return
        size = len(await self.nodes())
        in_part = all(placement.spare_nodes(policy, rule, size) > rule.parity_part_num for rule in policy.ec_rules)
        if in_part and not self._is_searched_in_part.get(container):
            log.warning("container %s has spare nodes for erasure coding: searches miss objects", to_text(container))
        self._is_searched_in_part.put(container, in_part)

    async def _signer_for_node(self, node: Node, container: ContainerId) -> Signer:
        """Signs requests with a token that lets this node sign objects of this container in the owner's name."""
        self.account.check_token()
        occasion = node, container, self.account.expires
        signer, good_until = self._node_signers.get(occasion) or (None, 0)
        if signer is None or time.monotonic() > good_until:
            try:
                subject = owner_of_key((await self.node_info(node)).node_info.public_key)
            except (Unavailable, Corrupt) as error:
                raise NotSent(str(error)) from error
            token = tokens.issue(
                self.account.key,
                [subject],
                _NODE_TOKEN_SECONDS,
                verbs=[session_pb2.OBJECT_PUT],
                container=container,
                origin=self.account.token,
                final=True,
            )
            signer = self._signer(token)
            self._node_signers.put(occasion, (signer, time.monotonic() + _NODE_TOKEN_SECONDS / 10))
        return signer

    def _signer(self, token: tokens.Token | None, ttl: int = WHOLE_NETWORK) -> Signer:
        meta = envelope_pb2.RequestMeta(version=API_VERSION, ttl=ttl, session_token_v2=token)
        return Signer(self.account.key, meta)


def _acknowledged(reply: bytes) -> tuple[ObjectId, bool]:
    stored, has_all_copies = open_response(reply, object_pb2.PutResponse)
    if not has_all_copies and not any(stored.object_id.value):
        # The status is that of a search by which the node checks the tombstone of an object that is not ROOT.
        raise Undeletable("the node stored nothing, since one of its peers did not answer")
    return ObjectId(stored.object_id.value), has_all_copies
