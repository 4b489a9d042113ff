"""Forks the workers, replaces one that dies, and passes signals on. No worker outlives it, however it ends.

It has no event loop and takes signals one at a time, so a fork never copies work that is half done.
"""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable
from itertools import chain
from typing import NamedTuple, NoReturn

from s3gw import metrics
from s3gw.cli.exits import FAILED, reported
from s3gw.cli.logs import logging_to_stderr
from s3gw.cli.server import worker
from s3gw.cli.server.worker import Gateway, Worker

log = logging.getLogger("s3gw")

_READY = signal.SIGUSR1
SIGNALS = (*worker.SIGNALS, signal.SIGCHLD, signal.SIGALRM, _READY)

_SHORTEST_LIFE = 1
"""A worker that dies younger is replaced only after this many seconds."""
_CLOSING_SECONDS = 15
"""For a worker to finish its clean-ups once it has drained."""


class _Child(NamedTuple):
    slot: int
    born: float


class Supervisor:
    """`SIGNALS` must be blocked in every thread."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._children: dict[int, _Child] = {}
        self._vacant: list[int] = []
        self._lifeline, self._held_end = os.pipe()
        # Whoever started us may have ignored it, and then the kernel would send none.
        signal.signal(signal.SIGCHLD, lambda *_: None)

    def run(self, on_ready: Callable[[], object]) -> int:
        """Returns the exit code."""
        try:
            for slot in range(self._gateway.config.workers):
                if (code := self._start(slot)) is not None:
                    return code
            on_ready()
            self._watch()
            return 0
        finally:
            self._stop()

    def _start(self, slot: int) -> int | None:
        """One at a time, so that a fault which all would meet is reported once. An exit code means: give up."""
        self._fork(slot)
        while (number := signal.sigwait(set(SIGNALS) - {signal.SIGHUP})) != _READY:
            if number in (signal.SIGTERM, signal.SIGINT):
                return 0
            for _, code in self._reap():
                return max(code, FAILED)
        return None

    def _watch(self) -> None:
        while (number := signal.sigwait(SIGNALS)) not in (signal.SIGTERM, signal.SIGINT):
            if number == signal.SIGHUP:
                self._reload()
            elif number == signal.SIGALRM:
                while self._vacant:
                    self._replace(self._vacant.pop())
            for child, code in self._reap():
                cause = f"signal {-code}" if code < 0 else f"exit code {code}"
                log.error("worker %d ended with %s, and is being replaced", child.slot, cause)
                if time.monotonic() - child.born >= _SHORTEST_LIFE:
                    self._replace(child.slot)
                else:
                    self._replace_later(child.slot)

    def _reload(self) -> None:
        """The supervisor reloads too, for the workers that it will fork."""
        if update := self._gateway.reloadable.read():
            self._gateway.reloadable.apply(update)
            self._tell_all(signal.SIGHUP)

    def _replace(self, slot: int) -> None:
        try:
            self._fork(slot, is_replacement=True)
        except OSError as error:
            log.error("cannot start worker %d: %s", slot, error)
            self._replace_later(slot)

    def _replace_later(self, slot: int) -> None:
        if not self._vacant:
            signal.alarm(_SHORTEST_LIFE)
        self._vacant.append(slot)

    def _stop(self) -> None:
        for listener in chain(*self._gateway.dealt_out):
            listener.close()
        self._tell_all(signal.SIGTERM)
        deadline = time.monotonic() + self._gateway.config.limits.drain_timeout + _CLOSING_SECONDS
        while self._children:
            signal.alarm(1)
            if signal.sigwait(SIGNALS) == signal.SIGINT or time.monotonic() > deadline:
                self._tell_all(signal.SIGKILL)
            self._reap()
        signal.alarm(0)

    def _tell_all(self, number: int) -> None:
        for pid in self._children:
            os.kill(pid, number)

    def _reap(self) -> list[tuple[_Child, int]]:
        ended = []
        for pid in list(self._children):
            found, status = os.waitpid(pid, os.WNOHANG)
            if found:
                ended.append((self._children.pop(pid), os.waitstatus_to_exitcode(status)))
        return ended

    def _fork(self, slot: int, *, is_replacement: bool = False) -> None:
        supervisor = os.getpid()
        if pid := os.fork():
            self._children[pid] = _Child(slot, time.monotonic())
            return
        code = FAILED
        try:
            metrics.WORKER_RESTARTS.inc(is_replacement)
            code = self._be_worker(slot, supervisor)
        finally:
            os._exit(code)

    def _be_worker(self, slot: int, supervisor: int) -> int:
        os.close(self._held_end)
        threading.Thread(target=self._die_with_supervisor, name="lifeline", daemon=True).start()
        for listeners in self._gateway.dealt_out:
            for listener in (*listeners[:slot], *listeners[slot + 1 :]):
                listener.close()
        with logging_to_stderr(self._gateway.config.log):
            try:
                with reported():
                    Worker(self._gateway, slot).run(on_ready=lambda: os.kill(supervisor, _READY))
            except SystemExit as ending:
                return ending.code if isinstance(ending.code, int) else FAILED
            except Exception:
                log.exception("worker %d failed", slot)
                return FAILED
        return 0

    def _die_with_supervisor(self) -> NoReturn:
        # Nobody writes to the pipe. The read returns when its other end closes, which only the supervisor holds.
        os.read(self._lifeline, 1)
        os._exit(FAILED)
