"""When to PING a server, when to give it up, and how far away it is. No I/O: the connection reports and asks.

A Go server hangs up at the third PING that comes too early. A PING is never too early after the server has answered a
call, nor `interval` seconds after the one before.
"""

from collections import deque
from enum import Enum, auto
from typing import NamedTuple

BEAT = 0.5
"""Silence is counted in beats, not seconds, so that a pause of our own process is not held against the server."""

_BEATS_BEFORE_PING = 2
_IDLE_BEATS_BEFORE_PING = 30
_BEATS_FOR_ACK = 6
_MEASURE_EVERY = 1.0
_SAMPLES = 8
_LEAST_SAMPLES = 3
_EAGER_PINGS = 16
"""A busy process gets no good sample, and must not PING with every call in the hope of one."""


class Advice(Enum):
    WAIT = auto()
    PING = auto()
    GIVE_UP = auto()


class Moment(NamedTuple):
    wall: float
    cpu: float
    """What our own thread has used."""


class Heartbeat:
    def __init__(self, interval: float | None) -> None:
        self.interval = interval
        """What the server is known to allow, also with no call open."""
        self._progress = self._pings = 0
        self._silent_beats = 0
        self._unanswered: Moment | None = None
        self._last_ping = float("-inf")
        self._was_answered = True
        self._has_spare = True
        self._samples: deque[float] = deque(maxlen=_SAMPLES)

    @property
    def round_trip(self) -> float:
        """The shortest of late, or 0 while too few are known."""
        return min(self._samples) if len(self._samples) >= _LEAST_SAMPLES else 0

    @property
    def ack_delay(self) -> float:
        """How long an upload that is waiting for its window should hold back the answer to the server's PING.

        A Go server sets that window to twice what arrives between the two, and only every other round trip. An answer
        that follows the next window's bytes makes it grow fourfold instead.
        """
        return min(self._samples, default=0) / 4

    @property
    def is_awaiting_ack(self) -> bool:
        return self._unanswered is not None

    def note_answer(self) -> None:
        self._was_answered = self._has_spare = True

    def wants_sample(self, now: float) -> bool:
        is_eager = len(self._samples) < _LEAST_SAMPLES and self._pings < _EAGER_PINGS
        is_due = is_eager or now - self._last_ping >= _MEASURE_EVERY
        return is_due and self._was_answered and self._unanswered is None

    def note_ping(self, now: Moment) -> None:
        self._pings += 1
        self._has_spare &= self._is_allowed(now.wall)
        self._unanswered, self._last_ping = now, now.wall
        self._was_answered, self._silent_beats = False, 0

    def note_ack(self, now: Moment) -> None:
        if sent := self._unanswered:
            self._unanswered = None
            seconds = now.wall - sent.wall
            # A busy loop reads the acknowledgement late, so such a sample can lower the estimate but not raise it.
            if now.cpu - sent.cpu < seconds / 10 or seconds < min(self._samples, default=0):
                self._samples.append(seconds)

    def beat(self, now: float, progress: int, has_calls: bool) -> Advice:
        """`progress` is any number that changes while the server is seen to live."""
        if progress != self._progress:
            self._progress, self._silent_beats = progress, 0
            return Advice.WAIT
        self._silent_beats += 1
        if self._unanswered:
            return Advice.GIVE_UP if self._silent_beats >= _BEATS_FOR_ACK else Advice.WAIT
        if has_calls:
            is_due = self._silent_beats >= _BEATS_BEFORE_PING and (self._has_spare or self._is_allowed(now))
        else:
            is_due = self.interval is not None and self._silent_beats >= _IDLE_BEATS_BEFORE_PING
        return Advice.PING if is_due else Advice.WAIT

    def _is_allowed(self, now: float) -> bool:
        return self._was_answered or (self.interval is not None and now - self._last_ping >= self.interval)
