"""A webhook on loopback that keeps what it is sent. It runs in threads, so it suits tests with and without a loop.

with Receiver() as receiver:
    receiver.answer = lambda delivery: 503  # or a status with headers; it may block
    records = await receiver.until(3)
"""

import asyncio
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import unquote_plus

PATIENCE = 40


class Delivery(NamedTuple):
    path: str
    headers: dict
    body: bytes
    time: float

    @property
    def record(self):
        (record,) = json.loads(self.body)["Records"]
        return record

    @property
    def key(self):
        return unquote_plus(self.record["s3"]["object"]["key"])


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        receiver, length = self.server, int(self.headers["Content-Length"])
        delivery = Delivery(self.path, dict(self.headers), self.rfile.read(length), time.monotonic())
        if len(delivery.body) < length:
            self.close_connection = True
            return
        receiver.attempts.append(delivery)
        answer = receiver.answer(delivery)
        status, headers = answer if isinstance(answer, tuple) else (answer, {})
        if 200 <= status < 300:
            receiver.taken.append(delivery)
        self.send_response_only(status)
        for name, value in (headers | {"Content-Length": 0}).items():
            self.send_header(name, value)
        self.end_headers()


class Receiver(ThreadingHTTPServer):
    request_queue_size = 256
    block_on_close = False

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook"
        self.answer = lambda delivery: 200
        self.attempts, self.taken = [], []
        self._released = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.release()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A gateway may hang up at any moment."""

    def hang(self, delivery):
        """An `answer` that does not come until `release`."""
        self._released.wait()
        return 503

    def release(self):
        self._released.set()

    @property
    def records(self):
        return [delivery.record for delivery in self.taken]

    @property
    def keys(self):
        return {delivery.key for delivery in self.taken}

    async def until(self, count):
        await eventually(lambda: len(self.taken) >= count, f"{count} events")
        return self.records


async def eventually(condition, what, seconds=PATIENCE):
    """`condition` may be a coroutine function."""
    deadline = time.monotonic() + seconds
    while not (await result if asyncio.iscoroutine(result := condition()) else result):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.01)
