"""The calls that only NeoFS has and that the gateway itself has no use for, for tools built on `Client`."""

from collections.abc import AsyncGenerator

from s3gw.neofs.backend import Hit, Page
from s3gw.neofs.errors import Corrupt, Unavailable
from s3gw.neofs.ids import ContainerId
from s3gw.neofs.native import answers
from s3gw.neofs.native.client import Client
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.calls import Node
from s3gw.neofs.rpc.envelope import check_status, parse
from s3gw.neofs.signed.storage import Search, SignedHeader


async def search_all(client: Client, container: ContainerId, search: Search) -> AsyncGenerator[Hit, None]:
    """Every page of a SearchV2 with any filters, by the node's own cursors. Raises if a node is missing."""

    def check(found: object_pb2.SearchV2Response, complete: bool) -> tuple[Page, str]:
        if not complete:
            raise Unavailable("some node did not take part in the search")
        if found.cursor and found.cursor in cursors:
            raise Corrupt("a node's search pages go in a circle")
        return answers.page_of(found, complete, search), found.cursor

    body = answers.search_body(container, search)
    cursors: set[str] = set()
    while True:
        page, body.cursor = await client.query(methods.SEARCH_V2, body, object_pb2.SearchV2Response, check)
        for hit in page.hits:
            yield hit
        if not page.more:
            return
        cursors.add(body.cursor)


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
