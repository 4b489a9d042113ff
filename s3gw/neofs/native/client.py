"""`Storage` over gRPC: the object calls of NeoFS."""

import base64
import logging
import time
from collections.abc import AsyncGenerator, AsyncIterable

from s3gw import metrics
from s3gw.lru import Lru
from s3gw.neofs import placement
from s3gw.neofs.backend import Network, Page, Query, Span
from s3gw.neofs.errors import Corrupt, Refused, Unavailable
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import owner_of_key
from s3gw.neofs.ids import ContainerId, ObjectId, to_text
from s3gw.neofs.native import answers
from s3gw.neofs.native.downloads import Downloads
from s3gw.neofs.pb import container_pb2, envelope_pb2, netmap_pb2, object_pb2, refs_pb2, session_pb2
from s3gw.neofs.remote.client import WHOLE_NETWORK, BaseClient
from s3gw.neofs.remote.messages import config_number, set_address
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.calls import Node, NotSent, TooLarge, Unreachable, only_reply
from s3gw.neofs.rpc.envelope import Signer, open_response
from s3gw.neofs.rpc.transport import Transport
from s3gw.neofs.signed.concurrency import Carpool
from s3gw.neofs.signed.storage import Search, SignedHeader

log = logging.getLogger("s3gw.neofs")

# From this version on a node checks two signatures of a request, not three, and signs no response.
API_VERSION = refs_pb2.Version(major=2, minor=25)

_SECONDS_PER_LINK_BYTE = 0.003
"""A node heads every child of a link before it answers: 30 ms for the 40 bytes that list one, if there are 10,000."""
_SECONDS_PER_PAYLOAD_BYTE = 1 / (4 << 20)
"""A node passes an object on to its peers only once it has all of it."""
_NODE_TOKEN_SECONDS = 3600
_SEARCH_PATIENCE = 0.5
"""Requests for one key share searches, since a node steps over every deleted row of the key in each."""


class Client(BaseClient):
    def __init__(self, transport: Transport, account: Account) -> None:
        super().__init__(transport, account)
        self._downloads = Downloads(self)
        self._searches: Carpool[Page] = Carpool(_SEARCH_PATIENCE)
        self._is_searched_in_part: Lru[ContainerId, bool] = Lru(10_000)
        self._node_signers: Lru[tuple[Node, bytes], tuple[Signer, float]] = Lru(1024)

    async def network(self) -> Network:
        info = await self.network_info()
        epoch_seconds, max_object_size = (config_number(info, key) for key in ("EpochDuration", "MaxObjectSize"))
        if not (epoch_seconds and max_object_size):
            raise Corrupt("the network's settings lack EpochDuration or MaxObjectSize")
        return Network(info.current_epoch, epoch_seconds, max_object_size, search_window=self.transport.options.timeout)

    async def get_container(self, container: ContainerId) -> container_pb2.Container:
        found = await super().get_container(container)
        await self._note_spare_nodes(container, found.placement_policy)
        return found

    async def put(self, signed: SignedHeader, payload: bytes) -> None:
        body = object_pb2.PutRequest()
        body.init.object_id.value = signed.id
        body.init.signature.CopyFrom(signed.signature)
        body.init.header.CopyFrom(signed.header)
        init = self.request(body)
        is_link = signed.header.object_type == object_pb2.LINK
        extra_time = len(payload) * (_SECONDS_PER_LINK_BYTE if is_link else _SECONDS_PER_PAYLOAD_BYTE)

        async def attempt(node: Node) -> None:
            async with node.call(methods.PUT.path, extra_time) as call:
                if await call.send(init, end=not payload):
                    await self._plain_signer.send_payload(call, payload)
                reply = await only_reply(call)
            if self._acknowledged(reply) != signed.id:
                raise Corrupt(f"a node acknowledged another object than {to_text(signed.id)}")

        await self.transport.run(methods.PUT, attempt)

    async def put_unsigned(self, header: object_pb2.Header, payload: AsyncIterable[bytes]) -> ObjectId:
        container = ContainerId(header.container_id.value)
        body = object_pb2.PutRequest()
        body.init.header.CopyFrom(header)
        body.init.header.ClearField("payload_hash")
        body.init.header.ClearField("session_token_v2")
        extra_time = min(header.payload_length, 64 << 20) * _SECONDS_PER_PAYLOAD_BYTE

        async def attempt(node: Node) -> ObjectId:
            init = (await self._signer_for_node(node, container)).request(body)
            async with node.call(methods.PUT.path, extra_time) as call:
                wants_more = await call.send(init, end=not header.payload_length)
                try:
                    if wants_more:
                        await self._plain_signer.send_stream(call, payload, header.payload_length)
                    reply = await only_reply(call)
                except OSError as error:
                    # Even if the node never ran the call, the payload cannot be read a second time.
                    raise Unreachable(str(error)) from error
            return self._acknowledged(reply)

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
        def check(body: object_pb2.HeadResponse, _complete: bool) -> SignedHeader:
            found = body.header
            answers.check_header(found.header, container, object_id)
            return SignedHeader(object_id, found.header, found.signature)

        body = object_pb2.HeadRequest()
        set_address(body.address, container, object_id)
        return await self.query(methods.HEAD, body, object_pb2.HeadResponse, check)

    async def split_info(self, container: ContainerId, object_id: ObjectId) -> object_pb2.SplitInfo | None:
        def check(body: object_pb2.HeadResponse, _complete: bool) -> object_pb2.SplitInfo | None:
            if body.HasField("split_info"):
                return body.split_info
            answers.check_header(body.header.header, container, object_id)
            return None

        body = object_pb2.HeadRequest(raw=True)
        set_address(body.address, container, object_id)
        return await self.query(methods.HEAD, body, object_pb2.HeadResponse, check)

    def get(self, container: ContainerId, object_id: ObjectId, span: Span | None = None) -> AsyncGenerator[bytes, None]:
        return self._downloads.get(container, object_id, span)

    async def seek(self, container: ContainerId, query: Query) -> Page:
        return await self._searches.ask((container, query), lambda: self.search(container, Search.of(query)))

    async def search(self, container: ContainerId, search: Search) -> Page:
        def check(found: object_pb2.SearchV2Response, complete: bool) -> Page:
            return answers.page_of(found, complete and not self._is_searched_in_part.get(container), search)

        body = search_body(container, search)
        try:
            return await self.query(methods.SEARCH_V2, body, object_pb2.SearchV2Response, check)
        except TooLarge:
            # A node does not trim a page to the size that it can send.
            if search.limit == 1:
                raise
            return await self.search(container, search._replace(limit=search.limit // 2))

    def _acknowledged(self, reply: bytes) -> ObjectId:
        stored, has_all_copies = open_response(reply, object_pb2.PutResponse)
        if not has_all_copies:
            if not any(stored.object_id.value):
                # The status is that of a search by which the node checks a tombstone.
                raise Unavailable("the node stored nothing, since one of its peers did not answer")
            metrics.INCOMPLETE_PUTS.inc()
            if self.transport.options.require_all_copies:
                raise Unavailable("fewer nodes took the object than its placement policy asks for")
        return ObjectId(stored.object_id.value)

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
        signer, good_until = self._node_signers.get((node, container)) or (None, 0)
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
            self._node_signers.put((node, container), (signer, time.monotonic() + _NODE_TOKEN_SECONDS / 10))
        return signer

    def _signer(self, token: tokens.Token | None) -> Signer:
        meta = envelope_pb2.RequestMeta(version=API_VERSION, ttl=WHOLE_NETWORK, session_token_v2=token)
        return Signer(self.account.key, meta)


def search_body(container: ContainerId, search: Search) -> object_pb2.SearchV2Request:
    body = object_pb2.SearchV2Request(version=1, count=search.limit, attributes=search.attributes)
    body.container_id.value = container
    for key, match, value in search.filters:
        body.filters.add(key=key, match_type=match, value=value)
    if search.cursor:
        body.cursor = base64.b64encode(search.cursor).decode()
    return body
