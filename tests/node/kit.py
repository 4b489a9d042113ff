"""Builds objects and requests from the messages alone, so that the node is not judged by the gateway's own builders."""

import os
import uuid
from hashlib import sha256

from grpclib.client import Channel
from grpclib.const import Cardinality

from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import to_text
from s3gw.neofs.pb import container_pb2, envelope_pb2, object_pb2, refs_pb2, session_pb2
from s3gw.neofs.signed.storage import Filter, Search, SignedHeader
from s3gw.node.search.paged import search
from s3gw.node.services.rpc import RawCodec

KEY = PrivateKey(b"\1" * 32)
STRANGER = PrivateKey(b"\2" * 32)
VERSION = refs_pb2.Version(major=2, minor=23)
PRIVATE = 0x1C8C8CCC
EXPIRATION = "__NEOFS__EXPIRATION_EPOCH"
ASSOCIATE = "__NEOFS__ASSOCIATE"


class Clock:
    def __init__(self):
        self.now = 1_800_000_000.0

    def __call__(self):
        return self.now

    def pass_epochs(self, count):
        self.now += 60 * count


def oid(value):
    return refs_pb2.ObjectID(value=value)


def new_container(attributes=None, acl=PRIVATE, owner=KEY.owner):
    container = container_pb2.Container(version=VERSION, nonce=uuid.uuid4().bytes, basic_acl=acl)
    container.owner_id.value = owner
    container.placement_policy.replicas.add(count=1)
    for key, value in ({"Name": "test"} if attributes is None else attributes).items():
        container.attributes.add(key=key, value=value)
    return container


def new_header(container, payload=b"", attributes=None, kind=object_pb2.REGULAR, owner=KEY.owner, **split):
    header = object_pb2.Header(version=VERSION, payload_length=len(payload), object_type=kind)
    header.container_id.value, header.owner_id.value = container, owner
    header.payload_hash.type, header.payload_hash.sum = refs_pb2.SHA256, sha256(payload).digest()
    for key, value in {**(attributes or {}), "Nonce": os.urandom(8).hex()}.items():
        header.attributes.add(key=key, value=value)
    if split:
        header.split.CopyFrom(object_pb2.Header.Split(**split))
    return header


def sign(header, key=KEY):
    object_id = sha256(header.SerializeToString()).digest()
    return SignedHeader(object_id, header, key.sign(oid(object_id).SerializeToString()))


def mark(container, kind, target, until=100):
    return sign(new_header(container, b"", {ASSOCIATE: to_text(target), EXPIRATION: str(until)}, kind))


def chained(container, earlier):
    """The split header of the next member of a chain."""
    if not earlier:
        return {"parent_header": new_header(container)}
    return {"first": oid(earlier[0][0]), "previous": oid(earlier[-1][0])}


def carrying(parent):
    return {"parent": oid(parent.id), "parent_header": parent.header, "parent_signature": parent.signature}


class Shelf:
    """One container of a node."""

    def __init__(self, node, container):
        self.node = node
        self.engine = node.engine
        self.id = container

    async def put(self, payload=b"", attributes=None, **split):
        signed = sign(new_header(self.id, payload, attributes, **split))
        await self.node.put(signed, payload)
        return signed.id

    async def pieces(self, *payloads):
        pieces = []
        for payload in payloads:
            pieces.append((await self.put(payload, **chained(self.id, pieces)), len(payload)))
        return pieces

    async def link(self, children, whole, attributes=None, **split):
        parent = sign(new_header(self.id, whole, attributes, **split))
        listed = [object_pb2.Link.Child(id=oid(child), size=size) for child, size in children]
        payload = object_pb2.Link(children=listed).SerializeToString()
        header = new_header(self.id, payload, kind=object_pb2.LINK, first=oid(children[0][0]), **carrying(parent))
        await self.node.put(sign(header), payload)
        return parent.id

    async def nested(self, parts, attributes=None):
        """Store a parent of parents. Returns its ID and those of the pieces."""
        joints, pieces = [], []
        for part in parts:
            children = await self.pieces(*part)
            whole = b"".join(part)
            joints.append((await self.link(children, whole, **chained(self.id, joints)), len(whole)))
            pieces += [child for child, _ in children]
        return await self.link(joints, b"".join(map(b"".join, parts)), attributes), pieces

    async def remove(self, target, until=100):
        await self.node.put(tombstone := mark(self.id, object_pb2.TOMBSTONE, target, until), b"")
        return tombstone.id

    async def lock(self, target, until=100):
        await self.node.put(lock := mark(self.id, object_pb2.LOCK, target, until), b"")
        return lock.id

    async def get(self, object_id, span=None):
        return b"".join([chunk async for chunk in self.engine.get(self.id, object_id, span)])

    async def search(self, *filters, **options):
        return await search(self.engine, self.id, Search(filters, **options))

    async def values(self, key="FilePath", prefix=""):
        page = await self.search(Filter(key, object_pb2.COMMON_PREFIX, prefix), attributes=[key])
        return [values[0] for _, values in page.hits]

    async def everything(self):
        return {object_id for object_id, _ in (await self.search()).hits}


def token_v1(issuer, subject_key, container, verb, exp=100, objects=()):
    token = session_pb2.SessionToken()
    body = token.body
    body.id, body.owner_id.value, body.session_key, body.lifetime.exp = (
        uuid.uuid4().bytes,
        issuer.owner,
        subject_key,
        exp,
    )
    body.object.verb, body.object.target.container.value = verb, container
    body.object.target.objects.extend(map(oid, objects))
    token.signature.CopyFrom(issuer.sign(body.SerializeToString()))
    return token


def token_v2(issuer, subject, verbs, exp, container=None, origin=None, final=False):
    token = session_pb2.SessionTokenV2(origin=origin)
    body = token.body
    body.issuer.value, body.lifetime.exp, body.final = issuer.owner, int(exp), final
    body.subjects.add().owner_id.value = subject
    body.contexts.add(verbs=verbs, container=container and refs_pb2.ContainerID(value=container))
    token.signature.CopyFrom(issuer.sign(body.SerializeToString()))
    return token


def envelope(body, key=KEY, **meta):
    request = envelope_pb2.Request(body=body if isinstance(body, bytes) else body.SerializeToString())
    request.meta_header.CopyFrom(envelope_pb2.RequestMeta(**{"version": VERSION, "ttl": 2, **meta}))
    request.verify_header.body_signature.CopyFrom(key.sign(request.body))
    request.verify_header.meta_signature.CopyFrom(key.sign(request.meta_header.SerializeToString()))
    request.verify_header.origin_signature.CopyFrom(key.sign(b""))
    return request


class StatusError(Exception):
    def __init__(self, status):
        super().__init__(f"{status.code} {status.message} {[detail.value for detail in status.details]}")


class Peer:
    """A bare gRPC client."""

    def __init__(self, server):
        self.channel = Channel(server.host, server.port, codec=RawCodec())

    async def exchange(self, path, requests):
        async with self.channel.request(path, Cardinality.STREAM_STREAM, bytes, bytes, timeout=30) as stream:
            await stream.send_request()
            for request in requests:
                await stream.send_message(request)
            await stream.end()
            return [response async for response in stream]

    async def send(self, method, *requests):
        """The bodies of the responses to a method such as "object.Head"."""
        package, name = method.split(".")
        path = f"/neo.fs.v2.{package}.{package.title()}Service/{name}"
        raw = await self.exchange(path, [request.SerializeToString() for request in requests])
        responses = [envelope_pb2.Response.FromString(response) for response in raw]
        if responses and responses[-1].meta_header.status.code:
            raise StatusError(responses[-1].meta_header.status)
        return [response.body for response in responses]

    async def call(self, method, body, reply_type, key=KEY, **meta):
        return [reply_type.FromString(reply) for reply in await self.send(method, envelope(body, key, **meta))]

    async def create(self, container, key=KEY, **meta):
        signature = refs_pb2.SignatureRFC6979(key=key.public_key, sign=key.sign(container.SerializeToString()).sign)
        request = container_pb2.PutRequest(container=container, signature=signature)
        (reply,) = await self.call("container.Put", request, container_pb2.PutResponse, key, **meta)
        return reply.container_id.value

    async def put(self, what, *chunks, key=KEY, **meta):
        """`what` is a signed header, or a bare one for the node to sign."""
        if isinstance(what, SignedHeader):
            init = object_pb2.PutRequest.Init(object_id=oid(what.id), signature=what.signature, header=what.header)
        else:
            init = object_pb2.PutRequest.Init(header=what)
        bodies = [object_pb2.PutRequest(init=init), *(object_pb2.PutRequest(chunk=chunk) for chunk in chunks)]
        (reply,) = await self.send("object.Put", *(envelope(body, key, **meta) for body in bodies))
        return object_pb2.PutResponse.FromString(reply).object_id.value
