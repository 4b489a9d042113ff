"""The Patch call. The node makes and signs the new object, so it needs a session whose key it holds."""

import asyncio
import time
from collections.abc import Iterator
from typing import NamedTuple, cast

from s3gw.neofs.backend import Attributes, Network, Span
from s3gw.neofs.errors import Corrupt, Refused
from s3gw.neofs.frostfs.answers import explaining_denial
from s3gw.neofs.frostfs.client import PATCH, SECONDS_PER_PAYLOAD_BYTE, FrostFsClient, attributes_of
from s3gw.neofs.frostfs.objects import VERSION
from s3gw.neofs.ids import ContainerId, ObjectId, to_text
from s3gw.neofs.pb import envelope_pb2, object_pb2, refs_pb2, session_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.remote import extras
from s3gw.neofs.remote.client import WHOLE_NETWORK
from s3gw.neofs.remote.messages import set_address
from s3gw.neofs.rpc.calls import Node, only_reply
from s3gw.neofs.rpc.envelope import CHUNK_SIZE, Signer, open_response
from s3gw.neofs.rpc.status import Code
from s3gw.neofs.signed.caches import last_epoch

PATCH_VERB = cast(session_pb2.ObjectSessionContext.Verb, 8)
"""The next number after RANGEHASH; no document at hand states it. A node that disagrees refuses the token."""

_SESSION_SECONDS = 3600
_REUSED_SECONDS = 600


def patch_bodies(
    container: ContainerId, original: ObjectId, span: Span, data: bytes, attributes: Attributes
) -> Iterator[tuple[frostfs_pb2.PatchRequest, bool]]:
    """Each with whether it is the last. The first chunk replaces the span, and the others are inserted at its end."""
    body = frostfs_pb2.PatchRequest(replace_attributes=True)
    body.new_attributes.extend(refs_pb2.Attribute(key=key, value=value) for key, value in attributes.items())
    for start in range(0, max(1, len(data)), CHUNK_SIZE):
        set_address(body.address, container, original)
        body.patch.source_range.CopyFrom(object_pb2.Range(offset=span.offset, length=span.length))
        body.patch.chunk = data[start : start + CHUNK_SIZE]
        yield body, start + CHUNK_SIZE >= len(data)
        body, span = frostfs_pb2.PatchRequest(), Span(span.offset + span.length, 0)


class _Session(NamedTuple):
    body: session_pb2.SessionToken.Body
    """All of a token but its context."""
    reusable_until: float


class Patcher:
    """Keeps one session for each node, since the private half of its key never leaves the node that made it."""

    def __init__(self, client: FrostFsClient) -> None:
        self._client = client
        self._key = client.account.key
        self._sessions: dict[Node, _Session] = {}

    async def patch(
        self,
        container: ContainerId,
        original: ObjectId,
        span: Span,
        data: bytes,
        attributes: Attributes,
        network: Network,
    ) -> ObjectId:
        client = self._client
        size = (await client.head(container, original)).header.payload_length + len(data) - span.length

        async def send(node: Node) -> ObjectId:
            signer = await self._signer(node, container, network)
            async with node.call(PATCH.path, max(size, 0) * SECONDS_PER_PAYLOAD_BYTE) as call:
                for body, is_last in patch_bodies(container, original, span, data, attributes):
                    if not await call.send(await asyncio.to_thread(signer.request, body), end=is_last):
                        break
                reply = await only_reply(call)
            return ObjectId(open_response(reply, frostfs_pb2.PatchResponse)[0].object_id.value)

        async def attempt(node: Node) -> ObjectId:
            try:
                return await send(node)
            except Refused as error:
                if not str(error).startswith(f"status {Code.TOKEN_NOT_FOUND}:"):
                    raise
            self._sessions.pop(node, None)  # The node has been restarted.
            return await send(node)

        async with client.put_slots:
            with explaining_denial(container):
                # The node picks the ID, so a second try could make a second object.
                object_id = await client.transport.run(PATCH, attempt, repeatable=False)
        patched = (await client.head(container, object_id)).header
        if patched.payload_length != size or attributes_of(patched) != dict(attributes):
            raise Corrupt(f"a node made another object of a patch than it was asked to: {to_text(object_id)}")
        return object_id

    async def _signer(self, node: Node, container: ContainerId, network: Network) -> Signer:
        session = self._sessions.get(node)
        if session is None or time.monotonic() > session.reusable_until or network.epoch >= session.body.lifetime.exp:
            session = self._sessions[node] = await self._open(node, network)
        token = session_pb2.SessionToken(body=session.body)
        token.body.object.verb = PATCH_VERB
        token.body.object.target.container.value = container
        token.signature.CopyFrom(self._key.sign(token.body.SerializeToString()))
        return Signer(self._key, envelope_pb2.RequestMeta(version=VERSION, ttl=WHOLE_NETWORK, session_token=token))

    async def _open(self, node: Node, network: Network) -> _Session:
        owner, end = refs_pb2.OwnerID(value=self._key.owner), last_epoch(network, _SESSION_SECONDS)
        opened = await extras.create_session(self._client, node, end)
        # The node may be an epoch behind the one that told us the time.
        start = max(0, network.epoch - 1)
        lifetime = refs_pb2.Lifetime(exp=end, nbf=start, iat=start)
        body = session_pb2.SessionToken.Body(
            id=opened.id, owner_id=owner, lifetime=lifetime, session_key=opened.session_key
        )
        return _Session(body, time.monotonic() + _REUSED_SECONDS)
