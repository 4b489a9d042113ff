"""A gRPC server that answers as a test tells it to, truthfully or not."""

import asyncio
import socket
from collections import defaultdict
from contextlib import asynccontextmanager

from grpclib.const import Cardinality, Handler
from grpclib.encoding.base import CodecBase
from grpclib.server import Server

from s3gw.neofs.pb import container_pb2, envelope_pb2, refs_pb2
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.transport import Method

STALL = object()


class _RawCodec(CodecBase):
    __content_subtype__ = "proto"

    def encode(self, message, message_type):
        return message

    def decode(self, data, message_type):
        return data


def status(code, message="", body=None):
    meta = envelope_pb2.ResponseMeta(status=refs_pb2.Status(code=code, message=message))
    return envelope_pb2.Response(body=body and body.SerializeToString(), meta_header=meta).SerializeToString()


class MockNode:
    """`script[method]` takes the body of a call's first request, and gives the steps of the answer.

    A step is a response body, a whole encoded message, an exception to raise, seconds to wait, or `STALL`.
    """

    def __init__(self):
        container = container_pb2.Container(owner_id=refs_pb2.OwnerID(value=bytes(25)))
        self.script = {methods.GET_CONTAINER: lambda _: [container_pb2.GetResponse(container=container)]}
        self.bodies = defaultdict(list)

    def __mapping__(self):
        return {
            method.path: Handler(self._handler(method), Cardinality.STREAM_STREAM, bytes, bytes)
            for method in vars(methods).values()
            if isinstance(method, Method)
        }

    def _handler(self, method):
        async def handle(stream):
            body = envelope_pb2.Request.FromString(await stream.recv_message()).body
            self.bodies[method].append(body)
            for step in self.script[method](body):
                if step is STALL:
                    await asyncio.Event().wait()
                elif isinstance(step, Exception):
                    raise step
                elif isinstance(step, float):
                    await asyncio.sleep(step)
                elif isinstance(step, bytes):
                    await stream.send_message(step)
                else:
                    await stream.send_message(envelope_pb2.Response(body=step.SerializeToString()).SerializeToString())

        return handle


@asynccontextmanager
async def mock_node(port=0, ssl=None):
    node = MockNode()
    server = Server([node], codec=_RawCodec())
    listener = socket.create_server(("127.0.0.1", port))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    node.endpoint = f"127.0.0.1:{listener.getsockname()[1]}"
    await server.start(sock=listener, ssl=ssl)
    try:
        yield node
    finally:
        server.close()
