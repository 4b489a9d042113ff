"""The client's end of one HTTP/2 connection, with only what gRPC uses.

- Frames that are queued in one turn of the loop leave in one write.
- A stream is in `_streams` exactly as long as the server counts it as open. Frames for any other are dropped,
  after they have had their effect on the header table and the connection's window.
- Memory is bounded: senders wait while the socket is full, and a stream gets credit only for what is not
  waiting for its reader.
"""

import asyncio
import struct
import time
from collections.abc import Iterator
from operator import attrgetter
from typing import cast

from grpclib import GRPCError, Status

from s3gw.neofs.rpc.channel import sockets, wire
from s3gw.neofs.rpc.channel.base import CONNECTION_WINDOW, STREAM_WINDOW, NotSent
from s3gw.neofs.rpc.channel.heartbeat import BEAT, Advice, Heartbeat, Moment
from s3gw.neofs.rpc.channel.wire import FRAME_HEAD, WORD, Verdict, Violation, frame

_READ_BUFFER = 1 << 20
_LARGEST_FRAME = 256 << 10
_BURST = 512 << 10
_LEAST_DELAY = 0.002
# Senders stop far below this. Only a server that asks for acknowledgements and reads none can reach it.
_LARGEST_BACKLOG = 16 << 20


class Stream:
    """The state of one call. The connection changes it, and wakes the call through `sender` and `receiver`."""

    __slots__ = (
        "answered",
        "error",
        "id",
        "is_over",
        "last_turn",
        "messages",
        "receiver",
        "send_window",
        "sender",
        "sent_all",
        "uncredited",
        "window",
    )

    def __init__(self) -> None:
        self.id = 0
        self.send_window = 0
        self.last_turn = 0
        self.uncredited = 0
        self.window = STREAM_WINDOW
        self.messages = wire.MessageReader()
        self.answered = self.sent_all = self.is_over = False
        self.error: BaseException | None = None
        self.sender: asyncio.Future[None] | None = None
        self.receiver: asyncio.Future[None] | None = None


def _now() -> Moment:
    return Moment(time.monotonic(), time.thread_time())


def _wake(waiter: asyncio.Future[None] | None) -> None:
    if waiter is not None and not waiter.done():
        waiter.set_result(None)


class Connection(asyncio.BufferedProtocol):
    _transport: asyncio.Transport

    def __init__(self, ping_interval: float | None = None) -> None:
        self.loop = asyncio.get_running_loop()
        self.heartbeat = Heartbeat(ping_interval)
        self._next_beat: asyncio.TimerHandle | None = None
        self._late_ack: asyncio.TimerHandle | None = None
        self._written = self._ping_ends_at = 0
        self.is_retired = False  # it takes no new streams, and closes after the last one
        self.is_closed = False
        self.reads = 0
        self.blocked: set[Stream] = set()  # those that wait for their turn to start or to send
        self._streams: dict[int, Stream] = {}
        self._next_id = 1

        self._input = memoryview(bytearray(_READ_BUFFER))
        self._filled = 0
        self._uncredited = 0
        self._headers = wire.HeaderReader()
        self._open_block: tuple[int, int, bytearray] | None = None  # stream, flags, fragments so far

        self._output = bytearray()
        self._turns = 0
        self._is_paused = False
        self._has_settings = False
        self._stream_limit = wire.MAX_31_BITS
        self._send_window = self._initial_window = wire.DEFAULT_WINDOW
        self._frame_size = wire.DEFAULT_FRAME_SIZE

    # What calls do

    def start(self, stream: Stream, headers: bytes) -> bool:
        """Open the stream, if the server has room for it now."""
        if self.is_retired:
            raise NotSent("the connection closed before the call began")
        if self._is_paused or not self._has_settings or len(self._streams) >= self._stream_limit:
            return False
        stream.id, stream.send_window = self._next_id, self._initial_window
        self._streams[stream.id] = stream
        if self.heartbeat.wants_sample(time.monotonic()):
            self._ping()
        self._queue(frame(wire.HEADERS, wire.END_HEADERS, stream.id, headers))
        self._next_id += 2
        if self._next_id > wire.MAX_31_BITS:
            self.retire()
        return True

    def write(self, stream: Stream, data: memoryview, end: bool) -> int:
        """Queue as much of the data as the windows and the socket allow, and return how much that is."""
        size = min(len(data), stream.send_window, self._send_window, _BURST)
        if size <= 0 or self._is_paused:
            return 0
        stream.send_window -= size
        self._send_window -= size
        stream.last_turn = self._turns = self._turns + 1
        stream.sent_all = end and size == len(data)

        self._queue(b"")
        output, step = self._output, self._frame_size
        last = (size - 1) // step * step
        if last:
            head = FRAME_HEAD.pack(step << 8 | wire.DATA, 0, stream.id)
            for offset in range(0, last, step):
                output += head
                output += data[offset : offset + step]
        output += FRAME_HEAD.pack((size - last) << 8 | wire.DATA, wire.END_STREAM if stream.sent_all else 0, stream.id)
        output += data[last:size]
        if len(output) >= _BURST:
            self._flush()
        return size

    def credit(self, stream: Stream) -> None:
        """Let the server send more. A message that is still arriving is credited, or a large one could never end."""
        amount = stream.uncredited - stream.messages.unread
        if amount >= STREAM_WINDOW // 4 and not stream.is_over:
            stream.uncredited -= amount
            self._queue(frame(wire.WINDOW_UPDATE, 0, stream.id, WORD.pack(amount)))

    def widen(self, stream: Stream, window: int) -> None:
        if window > stream.window and not stream.is_over:
            self._queue(frame(wire.WINDOW_UPDATE, 0, stream.id, WORD.pack(window - stream.window)))
            stream.window = window

    def reset(self, stream: Stream, error: BaseException | None) -> None:
        if stream.id in self._streams:
            self._queue(frame(wire.RST_STREAM, 0, stream.id, WORD.pack(wire.CANCEL)))
        self._finish(stream, error)

    def retire(self) -> None:
        self.is_retired = True
        self._wake_blocked()
        if not self._streams:
            self.close("the connection was retired")

    def close(self, reason: str) -> None:
        if self.is_closed:
            return
        self.is_closed = self.is_retired = True
        self._output = bytearray()
        self._transport.abort()
        if self._next_beat:
            self._next_beat.cancel()
        for stream in list(self._streams.values()):
            self._finish(stream, ConnectionError(reason))
        self._wake_blocked()

    def _finish(self, stream: Stream, error: BaseException | None) -> None:
        if stream.is_over:
            return
        stream.is_over, stream.error = True, error
        _wake(stream.sender)
        _wake(stream.receiver)
        was_full = len(self._streams) >= self._stream_limit
        self._streams.pop(stream.id, None)
        if self.is_retired and not self._streams:
            self.close("the connection was retired")
        elif was_full:
            self._wake_blocked()

    def _wake_blocked(self) -> None:
        # The first to wake may use up the window, so it is the one that has gone longest without a turn.
        for stream in sorted(self.blocked, key=attrgetter("last_turn")):
            _wake(stream.sender)

    def _queue(self, data: bytes) -> None:
        if not self._output:
            self.loop.call_soon(self._flush)
        self._output += data

    def _flush(self) -> None:
        output, self._output = self._output, bytearray()
        if output and not self._transport.is_closing():
            self._written += len(output)
            self._transport.write(output)
            if self._is_paused and self._transport.get_write_buffer_size() > _LARGEST_BACKLOG:
                self.close("the server does not read")

    def _ping(self) -> None:
        self.heartbeat.note_ping(_now())
        self._queue(frame(wire.PING, 0, 0, bytes(8)))
        self._ping_ends_at = self._written + len(self._output)

    def _beat(self) -> None:
        self._next_beat = self.loop.call_later(BEAT, self._beat)
        progress = self.reads
        if self.heartbeat.is_awaiting_ack:
            # On a slow link the PING waits behind an upload, and that is no silence.
            progress += min(self._written - sockets.undelivered(self._transport), self._ping_ends_at)
        advice = self.heartbeat.beat(time.monotonic(), progress, bool(self._streams or self.blocked))
        if advice is Advice.PING:
            self._ping()
        elif advice is Advice.GIVE_UP:
            self.close("the server does not answer a PING")

    # What the transport does

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(_BURST)
        sockets.keep_alive(self._transport)
        self._next_beat = self.loop.call_later(BEAT, self._beat)
        settings = {wire.ENABLE_PUSH: 0, wire.INITIAL_WINDOW_SIZE: STREAM_WINDOW, wire.MAX_FRAME_SIZE: _LARGEST_FRAME}
        self._queue(wire.PREFACE)
        self._queue(frame(wire.SETTINGS, 0, 0, b"".join(wire.SETTING.pack(*pair) for pair in settings.items())))
        self._queue(frame(wire.WINDOW_UPDATE, 0, 0, WORD.pack(CONNECTION_WINDOW - wire.DEFAULT_WINDOW)))

    def connection_lost(self, exc: Exception | None) -> None:
        self.close(f"the connection was lost: {exc}" if exc else "the server closed the connection")

    def eof_received(self) -> None:
        self.close("the server closed the connection")

    def pause_writing(self) -> None:
        self._is_paused = True

    def resume_writing(self) -> None:
        self._is_paused = False
        self._wake_blocked()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._input[self._filled :]

    def buffer_updated(self, nbytes: int) -> None:
        self.reads += 1
        self._filled += nbytes
        try:
            for kind, flags, stream_id, payload in self._frames():
                if self._open_block is not None:
                    self._on_continuation(kind, flags, stream_id, payload, self._open_block)
                elif kind == wire.DATA:
                    self._on_data(flags, stream_id, payload)
                elif kind == wire.HEADERS:
                    self._on_headers(flags, stream_id, payload)
                else:
                    self._on_control(kind, flags, stream_id, payload)
        except (Violation, struct.error) as error:
            self.close(f"the server broke the HTTP/2 protocol: {error}")

    def _frames(self) -> Iterator[tuple[int, int, int, memoryview]]:
        """The complete frames in the buffer. What remains of it then moves to the front."""
        buffer, filled, position = self._input, self._filled, 0
        while (start := position + FRAME_HEAD.size) <= filled:
            word, flags, stream_id = FRAME_HEAD.unpack_from(buffer, position)
            end = start + (word >> 8)
            if end - start > _LARGEST_FRAME:
                raise Violation("a frame is too large, or this is not a gRPC port")
            if end > filled:
                break
            yield word & 0xFF, flags, stream_id & wire.MAX_31_BITS, buffer[start:end]
            position = end
        self._filled = filled - position
        if position and self._filled:
            buffer[: self._filled] = buffer[position:filled]

    # What the server does

    def _on_data(self, flags: int, stream_id: int, payload: memoryview) -> None:
        self._uncredited += len(payload)
        if self._uncredited >= CONNECTION_WINDOW // 4:
            self._queue(frame(wire.WINDOW_UPDATE, 0, 0, WORD.pack(self._uncredited)))
            self._uncredited = 0
        stream = self._streams.get(stream_id)
        if stream is None:
            return
        stream.uncredited += len(payload)
        if stream.uncredited > stream.window or not stream.answered:
            raise Violation("data beyond the window, or before the headers")
        data = wire.without_padding(payload) if flags & wire.PADDED else payload
        try:
            stream.messages.feed(data)
        except Violation as error:
            self.reset(stream, error)
            return
        if flags & wire.END_STREAM:
            self._on_verdict(stream, Verdict(Status.UNKNOWN, "the response has no gRPC status"))
            return
        if stream.messages.unread:
            _wake(stream.receiver)
        self.credit(stream)

    def _on_headers(self, flags: int, stream_id: int, payload: memoryview) -> None:
        if flags & wire.PADDED:
            payload = wire.without_padding(payload)
        if flags & wire.PRIORITY:
            payload = payload[5:]
        if flags & wire.END_HEADERS:
            self._on_block(flags, stream_id, bytes(payload))
        else:
            self._open_block = stream_id, flags, bytearray(payload)

    def _on_continuation(
        self, kind: int, flags: int, stream_id: int, payload: memoryview, opened: tuple[int, int, bytearray]
    ) -> None:
        first_id, first_flags, block = opened
        block += payload
        if kind != wire.CONTINUATION or stream_id != first_id or len(block) > wire.MAX_HEADER_BLOCK:
            raise Violation("a header block is interrupted, or too long")
        if flags & wire.END_HEADERS:
            self._open_block = None
            self._on_block(first_flags, stream_id, bytes(block))

    def _on_block(self, flags: int, stream_id: int, block: bytes) -> None:
        objection, verdict = self._headers.read(block)
        self.heartbeat.note_answer()
        stream = self._streams.get(stream_id)
        if stream is None:
            return
        if objection and not stream.answered:
            self.reset(stream, GRPCError(*objection))
        elif flags & wire.END_STREAM:
            self._on_verdict(stream, verdict)
        elif stream.answered:
            raise Violation("trailers that do not end their stream")
        else:
            stream.answered = True

    def _on_verdict(self, stream: Stream, verdict: Verdict) -> None:
        error: Exception | None = None
        if verdict.status is not Status.OK:
            error = GRPCError(*verdict)
        elif stream.messages.is_mid_message:
            error = Violation("the response ends inside a message")
        if stream.sent_all:
            self._finish(stream, error)
        else:
            self.reset(stream, error)

    def _on_control(self, kind: int, flags: int, stream_id: int, payload: memoryview) -> None:
        if kind == wire.WINDOW_UPDATE:
            self._on_window_update(stream_id, WORD.unpack(payload)[0] & wire.MAX_31_BITS)
        elif kind == wire.PING and flags & wire.ACK:
            self.heartbeat.note_ack(_now())
        elif kind == wire.PING:
            self._on_ping(frame(wire.PING, wire.ACK, 0, bytes(payload)))
        elif kind == wire.RST_STREAM and (stream := self._streams.get(stream_id)):
            (code,) = WORD.unpack(payload)
            error = NotSent if code == wire.REFUSED_STREAM and not stream.answered else ConnectionError
            self._finish(stream, error(f"the server reset the call, with code {code}"))
        elif kind == wire.SETTINGS and not flags & wire.ACK:
            self._on_settings(payload)
        elif kind == wire.GOAWAY:
            self._on_goaway(WORD.unpack_from(payload)[0] & wire.MAX_31_BITS, WORD.unpack_from(payload, 4)[0])
        elif kind in (wire.PUSH_PROMISE, wire.CONTINUATION):
            raise Violation(f"an unexpected frame of type {kind}")

    def _on_ping(self, ack: bytes) -> None:
        if self.blocked and self._late_ack is None and (delay := self.heartbeat.ack_delay) >= _LEAST_DELAY:
            self._late_ack = self.loop.call_later(delay, self._acknowledge_late, ack)
        else:
            self._queue(ack)

    def _acknowledge_late(self, ack: bytes) -> None:
        self._late_ack = None
        self._queue(ack)

    def _on_window_update(self, stream_id: int, amount: int) -> None:
        if not stream_id:
            self._send_window += amount
            self._wake_blocked()
        elif stream := self._streams.get(stream_id):
            stream.send_window += amount
            _wake(stream.sender)

    def _on_settings(self, payload: memoryview) -> None:
        for name, value in wire.SETTING.iter_unpack(payload):
            if name == wire.MAX_CONCURRENT_STREAMS:
                self._stream_limit = value
            elif name == wire.INITIAL_WINDOW_SIZE:
                for stream in self._streams.values():
                    stream.send_window += value - self._initial_window
                self._initial_window = value
            elif name == wire.MAX_FRAME_SIZE:
                if not wire.DEFAULT_FRAME_SIZE <= value < 1 << 24:
                    raise Violation(f"a frame size of {value}")
                self._frame_size = value
        self._has_settings = True
        self._queue(frame(wire.SETTINGS, wire.ACK, 0))
        self._wake_blocked()

    def _on_goaway(self, last_id: int, code: int) -> None:
        """Calls that the server has taken run to their end."""
        for stream in [stream for stream in self._streams.values() if stream.id > last_id]:
            self._finish(stream, NotSent(f"the server is going away, with code {code}"))
        self.retire()
