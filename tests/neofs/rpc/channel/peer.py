"""A gRPC server that a test drives by hand. It is built on h2, which checks every frame and window of the client."""

import asyncio
import struct

import h2.events
from h2.config import H2Configuration
from h2.connection import H2Connection
from h2.settings import SettingCodes, Settings

GRPC_HEADERS = [(":status", "200"), ("content-type", "application/grpc")]


def framed(message):
    return struct.pack(">BI", 0, len(message)) + message


async def until(condition):
    async with asyncio.timeout(10):
        while not condition():
            await asyncio.sleep(0.001)


class Exchange:
    """The server's view of one call."""

    def __init__(self, link, stream_id, headers):
        self.link, self.id, self.headers = link, stream_id, dict(headers)
        self.received = bytearray()
        self.ended = self.was_reset = self.answered = False
        self.sent = 0

    def begin(self, headers=GRPC_HEADERS):
        if not self.answered:
            self.answered = True
            self.link.do("send_headers", self.id, headers)

    async def send(self, data, frame_size=16384, padding=None):
        self.begin()
        spare = 0 if padding is None else padding + 1
        rest = memoryview(data)
        while rest:
            while (window := self.link.h2.local_flow_control_window(self.id) - spare) <= 0:
                self.link.changed.clear()
                await self.link.changed.wait()
            size = min(window, frame_size, len(rest))
            self.link.do("send_data", self.id, bytes(rest[:size]), pad_length=padding)
            rest = rest[size:]
            self.sent += size

    def finish(self, status=0, message=""):
        trailers = [("grpc-status", str(status)), ("grpc-message", message)]
        self.link.do("send_headers", self.id, trailers if self.answered else GRPC_HEADERS + trailers, end_stream=True)

    async def reply(self, message):
        await self.send(framed(message))
        self.finish()

    async def echo(self):
        while not self.ended:
            self.link.changed.clear()
            await self.link.changed.wait()
        await self.send(self.received)
        self.finish()

    def reset(self, code):
        self.link.do("reset_stream", self.id, code)


class Link(asyncio.Protocol):
    def __init__(self, peer):
        self.peer = peer
        self.exchanges = {}
        self.changed = asyncio.Event()
        self.events = []
        self.reads = 0
        self.is_lost = False

    def connection_made(self, transport):
        self.transport = transport
        self.peer.links.append(self)
        self.h2 = H2Connection(H2Configuration(client_side=False, header_encoding="utf-8"))
        self.h2.local_settings = Settings(False, {SettingCodes.MAX_CONCURRENT_STREAMS: self.peer.max_streams})
        self.do("initiate_connection")

    def connection_lost(self, error):
        self.is_lost = True

    def do(self, method, *arguments, **options):
        getattr(self.h2, method)(*arguments, **options)
        self.transport.write(self.h2.data_to_send())

    async def configure(self, **settings):
        self.events.clear()
        self.do("update_settings", {SettingCodes[name]: value for name, value in settings.items()})
        await until(lambda: h2.events.SettingsAcknowledged in self.events)

    def data_received(self, data):
        self.reads += 1
        for event in self.h2.receive_data(data):
            self.events.append(type(event))
            match event:
                case h2.events.RequestReceived(stream_id=stream_id):
                    self.exchanges[stream_id] = Exchange(self, stream_id, event.headers)
                    self.peer.calls.put_nowait(self.exchanges[stream_id])
                case h2.events.DataReceived(stream_id=stream_id):
                    self.exchanges[stream_id].received += event.data
                    if self.peer.gives_credit:
                        self.h2.acknowledge_received_data(event.flow_controlled_length, stream_id)
                case h2.events.StreamEnded(stream_id=stream_id):
                    self.exchanges[stream_id].ended = True
                case h2.events.StreamReset(stream_id=stream_id):
                    self.exchanges[stream_id].was_reset = True
        self.transport.write(self.h2.data_to_send())
        self.changed.set()


class Peer:
    def __init__(self, ssl=None):
        self.ssl = ssl
        self.max_streams = 100
        self.gives_credit = True
        self.links = []
        self.calls = asyncio.Queue()

    async def __aenter__(self):
        self.server = await asyncio.get_running_loop().create_server(lambda: Link(self), "127.0.0.1", 0, ssl=self.ssl)
        self.port = self.server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self.server.close()
        for link in self.links:
            link.transport.abort()

    async def accept(self):
        return await asyncio.wait_for(self.calls.get(), 10)

    async def take(self, channel, message=b"question", timeout=None):
        """Start a unary call, and return its task and its exchange."""
        task = asyncio.create_task(channel.unary("/test.Service/Method", message, timeout))
        return task, await self.accept()

    async def round_trip(self, channel, message=b"still in working order"):
        """Check one echoed call, and return the link that it used."""
        task, exchange = await self.take(channel, message)
        await exchange.echo()
        assert await task == message
        return exchange.link
