"""The calls and filters of the NeoFS object API that the gateway itself has no use for, for tools built on `Client`.

NeoFS 0.55 answers Search and GetRangeHash with `Unimplemented`; older nodes and our own serve them.
"""

from collections.abc import AsyncGenerator, Sequence

from s3gw.neofs import answers, methods
from s3gw.neofs.backend import Hit, Page, Span
from s3gw.neofs.bodies import search_body, set_address
from s3gw.neofs.calls import Node
from s3gw.neofs.client import Client
from s3gw.neofs.envelope import check_status, open_response, parse
from s3gw.neofs.errors import Corrupt, Unavailable
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import object_pb2, refs_pb2, session_pb2
from s3gw.neofs.reads import checked_read
from s3gw.neofs.storage import Filter, Search, SignedHeader

ROOT = Filter("$Object:ROOT")
PHYSICAL = Filter("$Object:PHY")


async def delete(client: Client, container: ContainerId, object_id: ObjectId) -> ObjectId:
    """Have the node make the tombstone, with a lifetime of its own choice. Returns the tombstone's ID."""
    body = object_pb2.DeleteRequest()
    set_address(body.address, container, object_id)
    return await client.query(
        methods.DELETE, body, object_pb2.DeleteResponse, lambda found, _: ObjectId(found.tombstone.object_id.value)
    )


async def search_all(client: Client, container: ContainerId, search: Search) -> AsyncGenerator[Hit, None]:
    """Every page of a SearchV2 with any filters, by the node's own cursors. Raises if a node is missing."""

    def check(found: object_pb2.SearchV2Response, complete: bool) -> tuple[Page, str]:
        if not complete:
            raise Unavailable("some node did not take part in the search")
        if found.cursor and found.cursor in cursors:
            raise Corrupt("a node's search pages go in a circle")
        return answers.page_of(found, complete, search), found.cursor

    body = search_body(container, search)
    cursors: set[str] = set()
    while True:
        page, body.cursor = await client.query(methods.SEARCH_V2, body, object_pb2.SearchV2Response, check)
        for hit in page.hits:
            yield hit
        if not page.more:
            return
        cursors.add(body.cursor)


async def search_unordered(client: Client, container: ContainerId, filters: Sequence[Filter]) -> set[ObjectId]:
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


def get_range(client: Client, container: ContainerId, object_id: ObjectId, span: Span) -> AsyncGenerator[bytes, None]:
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
    client: Client,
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


async def replicate(client: Client, node: Node, signed: SignedHeader, payload: bytes) -> None:
    """Hand an object to one node. The client's key must be that of another node of the container."""
    request = object_pb2.ReplicateRequest(
        object=object_pb2.Object(
            object_id=refs_pb2.ObjectID(value=signed.id),
            signature=signed.signature,
            header=signed.header,
            payload=payload,
        ),
        signature=client.account.key.sign(signed.id),
    )
    reply = await node.exchange(methods.REPLICATE.path, request.SerializeToString())
    check_status(parse(reply, object_pb2.ReplicateResponse).status)


async def create_session(client: Client, node: Node, last_epoch: int) -> session_pb2.CreateResponse:
    """Have one node make a key, with which it signs objects under a token that names that key."""
    body = session_pb2.CreateRequest(owner_id=refs_pb2.OwnerID(value=client.account.owner), expiration=last_epoch)
    reply = await node.exchange(methods.CREATE_SESSION.path, client.request(body))
    return open_response(reply, session_pb2.CreateResponse)[0]
