"""The object calls of both dialects that lie outside the port: for FrostFS's backend, and for tools built on a client.

NeoFS 0.55 answers Search and GetRangeHash with `Unimplemented`; older nodes and our own serve them.
"""

from collections.abc import AsyncGenerator, Sequence

from s3gw.neofs.backend import Span
from s3gw.neofs.errors import Corrupt, Unavailable
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import object_pb2, refs_pb2, session_pb2
from s3gw.neofs.remote.checked_reads import checked_read
from s3gw.neofs.remote.client import BaseClient
from s3gw.neofs.remote.messages import set_address
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.calls import Node
from s3gw.neofs.rpc.envelope import open_response
from s3gw.neofs.signed.storage import Filter

ROOT = Filter("$Object:ROOT")
PHYSICAL = Filter("$Object:PHY")


async def delete(client: BaseClient, container: ContainerId, object_id: ObjectId) -> ObjectId:
    """Have the node make the tombstone, with a lifetime of its own choice. Returns the tombstone's ID."""
    body = object_pb2.DeleteRequest()
    set_address(body.address, container, object_id)
    return await client.query(
        methods.DELETE, body, object_pb2.DeleteResponse, lambda found, _: ObjectId(found.tombstone.object_id.value)
    )


async def search_unordered(client: BaseClient, container: ContainerId, filters: Sequence[Filter]) -> set[ObjectId]:
    """The first Search call."""
    body = object_pb2.SearchRequest(container_id=refs_pb2.ContainerID(value=container), version=1)
    for key, match, value in filters:
        body.filters.add(key=key, match_type=match, value=value)
    request = client.request(body)

    async def attempt(node: Node) -> set[ObjectId]:
        found: set[ObjectId] = set()
        async with node.call(methods.SEARCH.path) as call:
            await call.send(request, end=True)
            while (message := await call.receive()) is not None:
                answer, complete = open_response(message, object_pb2.SearchResponse, Unavailable)
                if not complete:
                    raise Unavailable("some node did not take part in the search")
                found.update(ObjectId(each.value) for each in answer.id_list)
        return found

    return await client.transport.run(methods.SEARCH, attempt)


def get_range(
    client: BaseClient, container: ContainerId, object_id: ObjectId, span: Span
) -> AsyncGenerator[bytes, None]:
    """The deprecated GetRange. On a cluster NeoFS 0.55 can answer it with wrong bytes for a split object."""

    async def source(node: Node, part: Span | None) -> AsyncGenerator[bytes, None]:
        body = object_pb2.GetRangeRequest(range=object_pb2.Range(**(part or span)._asdict()))
        set_address(body.address, container, object_id)
        async with node.call(methods.GET_RANGE.path) as call:
            await call.send(client.request(body), end=True)
            while (message := await call.receive()) is not None:
                yield open_response(message, object_pb2.GetRangeResponse, Unavailable)[0].chunk

    return checked_read(client.transport, methods.GET_RANGE, source, span)


async def range_hashes(
    client: BaseClient,
    container: ContainerId,
    object_id: ObjectId,
    spans: Sequence[Span],
    salt: bytes = b"",
    kind: refs_pb2.ChecksumType = refs_pb2.SHA256,
) -> Sequence[bytes]:
    """The hash of each span after XOR with the repeated `salt`."""

    def check(found: object_pb2.GetRangeHashResponse, _complete: bool) -> Sequence[bytes]:
        if len(found.hash_list) != len(spans):
            raise Corrupt(f"a node sent {len(found.hash_list)} hashes for {len(spans)} ranges")
        return list(found.hash_list)

    body = object_pb2.GetRangeHashRequest(ranges=[span._asdict() for span in spans], salt=salt, type=kind)
    set_address(body.address, container, object_id)
    return await client.query(methods.GET_RANGE_HASH, body, object_pb2.GetRangeHashResponse, check)


async def create_session(client: BaseClient, node: Node, last_epoch: int) -> session_pb2.CreateResponse:
    """Have one node make a key, with which it signs objects under a token that names that key."""
    body = session_pb2.CreateRequest(owner_id=refs_pb2.OwnerID(value=client.account.owner), expiration=last_epoch)
    reply = await node.exchange(methods.CREATE_SESSION.path, client.request(body))
    return open_response(reply, session_pb2.CreateResponse)[0]
