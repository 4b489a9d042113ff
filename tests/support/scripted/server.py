"""A scripted node on a socket."""

import socket
import weakref
from functools import partial
from hashlib import sha256

from grpclib.const import Cardinality, Handler
from grpclib.server import Server

from s3gw.neofs.pb import accounting_pb2, container_pb2, envelope_pb2, netmap_pb2, object_pb2, refs_pb2
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.status import Code
from s3gw.node.services.rpc import RawCodec
from tests.support.scripted.shard import Status


def _response(body=None, code=Code.OK, message=""):
    meta = envelope_pb2.ResponseMeta(status=refs_pb2.Status(code=code, message=message)) if code else None
    return envelope_pb2.Response(body=body and body.SerializeToString(), meta_header=meta).SerializeToString()


class NodeServer(Server):
    def __init__(self, node, endpoint):
        self._node, self._network, self._endpoint = node, node.network, endpoint
        self._connections = weakref.WeakSet()
        super().__init__([self], codec=RawCodec())

    async def listen(self):
        listener = socket.create_server(("127.0.0.1", int(self._endpoint.split(":")[1])))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        await self.start(sock=listener)

    def die(self):
        self.close()
        for transport in self._transports():
            transport.abort()

    def set_frozen(self, is_frozen):
        for transport in self._transports():
            transport.pause_reading() if is_frozen else transport.resume_reading()

    def _transports(self):
        return [each.socket for each in self._connections if hasattr(each, "socket") and not each.socket.is_closing()]

    def _protocol_factory(self):
        protocol = super()._protocol_factory()
        made = protocol.connection_made

        def connection_made(transport):
            made(transport)
            protocol.socket = transport
            if not self._node.thawed.is_set():
                self._loop.call_soon(transport.pause_reading)

        protocol.connection_made = connection_made
        self._connections.add(protocol)
        return protocol

    def __mapping__(self):
        node = self._node
        handlers = {
            methods.HEAD: partial(self._read, object_pb2.HeadRequest, node.head),
            methods.GET: partial(self._read, object_pb2.GetRequest, node.get),
            methods.SEARCH_V2: partial(self._read, object_pb2.SearchV2Request, node.search),
            methods.PUT: self._put,
            methods.LOCAL_NODE_INFO: partial(self._tell, self._about_itself),
            methods.NETWORK_INFO: partial(self._tell, self._about_the_network),
            methods.NETMAP_SNAPSHOT: partial(self._tell, self._snapshot),
            methods.BALANCE: partial(self._tell, self._balance),
            methods.PUT_CONTAINER: partial(self._tell, self._put_container),
            methods.GET_CONTAINER: partial(self._tell, self._get_container),
            methods.LIST_CONTAINERS: partial(self._tell, self._list_containers),
            methods.DELETE_CONTAINER: partial(self._tell, self._delete_container),
            methods.SET_ATTRIBUTE: self._set_attribute,
        }
        return {
            method.path: Handler(partial(self._serve, method, handle), Cardinality.STREAM_STREAM, bytes, bytes)
            for method, handle in handlers.items()
        }

    async def _serve(self, method, handle, stream):
        messages = [message async for message in stream]
        await self._node.thawed.wait()
        self._network.calls.append((self._endpoint, method.name))
        try:
            if self._node.is_serviced and method.name.startswith("object."):
                raise Status(Code.NODE_UNDER_MAINTENANCE)
            await handle(stream, messages)
        except Status as status:
            await stream.send_message(_response(None, status.code, status.message))

    async def _tell(self, answer, stream, messages):
        await stream.send_message(_response(answer(envelope_pb2.Request.FromString(messages[0]).body)))

    async def _read(self, kind, answer, stream, messages):
        request = envelope_pb2.Request.FromString(messages[0])
        body = kind.FromString(request.body)
        self._network.container((body.address if hasattr(body, "address") else body).container_id.value)
        async for step in answer(body, request.meta_header.ttl == 1):
            reply, complete = step if isinstance(step, tuple) else (step, True)
            await stream.send_message(_response(reply, Code.OK if complete else Code.INCOMPLETE))

    async def _put(self, stream, messages):
        first, *rest = requests = list(map(envelope_pb2.Request.FromString, messages))
        init = object_pb2.PutRequest.FromString(first.body).init
        self._network.container(init.header.container_id.value)
        payload = b"".join(object_pb2.PutRequest.FromString(each.body).chunk for each in rest)
        complete = await self._node.put(init, payload, requests[0].meta_header.ttl == 1)
        stored = object_pb2.PutResponse(object_id=init.object_id)
        await stream.send_message(_response(stored, Code.OK if complete else Code.INCOMPLETE))

    async def _set_attribute(self, stream, messages):
        change = container_pb2.SetAttributeRequest.FromString(messages[0]).body.parameters
        if container := self._network.containers.get(change.container_id.value):
            container.attributes.add(key=change.attribute, value=change.value)
        await stream.send_message(b"")

    def _about_itself(self, _):
        major, minor = self._network.version
        return netmap_pb2.LocalNodeInfoResponse(
            version={"major": major, "minor": minor}, node_info=self._network.info(self._node)
        )

    def _about_the_network(self, _):
        settings = [
            {"key": key.encode(), "value": value.to_bytes(8, "little")} for key, value in self._network.config.items()
        ]
        info = {"current_epoch": self._network.epoch, "magic_number": 1, "network_config": {"parameters": settings}}
        return netmap_pb2.NetworkInfoResponse(network_info=info)

    def _snapshot(self, _):
        return netmap_pb2.NetmapSnapshotResponse(netmap={"epoch": self._network.epoch, "nodes": self._network.netmap})

    def _balance(self, body):
        units = self._network.balances[accounting_pb2.BalanceRequest.FromString(body).owner_id.value]
        return accounting_pb2.BalanceResponse(balance={"value": units, "precision": 12})

    def _put_container(self, body):
        container = container_pb2.PutRequest.FromString(body).container
        self._network.containers[sha256(container.SerializeToString()).digest()] = container
        return container_pb2.PutResponse()

    def _get_container(self, body):
        return container_pb2.GetResponse(
            container=self._network.container(container_pb2.GetRequest.FromString(body).container_id.value)
        )

    def _list_containers(self, body):
        owner = container_pb2.ListRequest.FromString(body).owner_id
        found = [{"value": key} for key, container in self._network.containers.items() if container.owner_id == owner]
        return container_pb2.ListResponse(container_ids=found)

    def _delete_container(self, body):
        self._network.containers.pop(container_pb2.DeleteRequest.FromString(body).container_id.value, None)
        return container_pb2.PutResponse()
