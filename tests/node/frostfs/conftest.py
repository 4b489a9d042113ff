"""Bare requests to a FrostFS node: ours in either release, or a real one, which these tests hold ours to."""

import os
import uuid

import pytest

from s3gw.neofs.identity.account import Account
from s3gw.neofs.options import Endpoint
from s3gw.neofs.pb import object_pb2, refs_pb2, session_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.node import NodeOptions
from tests.node.kit import EXPIRATION, KEY, Peer, carrying, envelope, new_header, oid, sign, token_v1
from tests.support.objects import unique_name


class Caller:
    """One container, through single calls."""

    def __init__(self, peer, container, network):
        self.peer = peer
        self.id = container
        self.network = network

    def address(self, object_id):
        return refs_pb2.Address(container_id=refs_pb2.ContainerID(value=self.id), object_id=oid(object_id))

    async def call(self, method, kind, *bodies, **meta):
        answers = await self.peer.send(method, *(envelope(body, **meta) for body in bodies))
        return [kind.FromString(answer) for answer in answers]

    async def send(self, init, payload, **meta):
        chunks = [{"chunk": payload[start : start + (1 << 20)]} for start in range(0, len(payload), 1 << 20)]
        bodies = [object_pb2.PutRequest(**part) for part in [{"init": init}, *chunks]]
        return (await self.call("object.Put", object_pb2.PutResponse, *bodies, **meta))[0].object_id.value

    async def store(self, signed, payload=b""):
        init = {"object_id": oid(signed.id), "signature": signed.signature, "header": signed.header}
        return await self.send(init, payload)

    async def put(self, payload=b"", attributes=None, kind=object_pb2.REGULAR, **split):
        return await self.store(sign(new_header(self.id, payload, attributes, kind, **split)), payload)

    async def split(self, *payloads, attributes=None, link=True):
        """As the official tools write it. Returns the parent, its members with the link last, and the split ID."""
        parent, split_id, members = sign(new_header(self.id, b"".join(payloads), attributes)), uuid.uuid4(), []
        for number, payload in enumerate(payloads, 1):
            fields = carrying(parent) if number == len(payloads) else {}
            previous = oid(members[-1]) if members else None
            members.append(await self.put(payload, split_id=split_id.bytes, previous=previous, **fields))
        if link:
            members.append(await self.put(split_id=split_id.bytes, children=map(oid, members), **carrying(parent)))
        return parent.id, members, split_id

    async def tombstone(self, *members, epochs=100):
        end = self.network.epoch + epochs
        payload = frostfs_pb2.Tombstone(expiration_epoch=end, members=map(oid, members)).SerializeToString()
        return await self.put(payload, {EXPIRATION: str(end)}, object_pb2.TOMBSTONE)

    async def lock(self, *members, epochs=100):
        payload = frostfs_pb2.Lock(members=map(oid, members)).SerializeToString()
        return await self.put(payload, {EXPIRATION: str(self.network.epoch + epochs)}, object_pb2.LOCK)

    async def head(self, object_id, **options):
        request = object_pb2.HeadRequest(address=self.address(object_id), **options)
        return (await self.call("object.Head", object_pb2.HeadResponse, request))[0]

    async def get(self, object_id):
        request = object_pb2.GetRequest(address=self.address(object_id))
        return b"".join(part.chunk for part in await self.call("object.Get", object_pb2.GetResponse, request))

    async def search(self, *filters):
        request = object_pb2.SearchRequest(container_id=refs_pb2.ContainerID(value=self.id), version=1)
        for key, match, value in filters:
            request.filters.add(key=key, match_type=match, value=value)
        pages = await self.call("object.Search", object_pb2.SearchResponse, request)
        return {found.value for page in pages for found in page.id_list}

    async def session(self, verb, known=True):
        end = self.network.epoch + 10
        request = session_pb2.CreateRequest(owner_id=refs_pb2.OwnerID(value=KEY.owner), expiration=end)
        (opened,) = await self.call("session.Create", session_pb2.CreateResponse, request)
        token = token_v1(KEY, opened.session_key if known else KEY.public_key, self.id, verb, end)
        token.body.id = opened.id if known else uuid.UUID(bytes=os.urandom(16), version=4).bytes
        token.signature.CopyFrom(KEY.sign(token.body.SerializeToString()))
        return token


@pytest.fixture
def node_options(clock):
    return NodeOptions(fsync=False, clock=clock, max_object_size=1000)


@pytest.fixture
async def caller(site):
    backend = await site.open(Account(KEY))
    container = await backend.create_container(unique_name(), {})
    peer = Peer(Endpoint.parse(site.endpoints[0]))
    yield Caller(peer, container.id, await backend.network())
    peer.channel.close()
