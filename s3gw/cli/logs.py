"""Logging, as text or JSON. A thread does the writing: a slow reader costs lines, never the event loop's time.

A record may carry a dict in `fields`, which becomes `name=value` pairs or JSON members.
"""

import json
import logging
import os
import re
import select
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from s3gw import metrics
from s3gw.config.model import Log

_MAX_WAITING_LINES = 20_000
_BATCH_SECONDS = 0.05
_FLUSH_SECONDS = 1
_NEEDS_QUOTES = re.compile(r"[^!#-<>-~]")
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029]")
_to_json = json.JSONEncoder(default=str, separators=(",", ":")).encode


class TextFormat(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = _CONTROL.sub(lambda match: repr(match[0])[1:-1], record.getMessage())
        line = f"{_timestamp(record)} {record.levelname:<7} {message}"
        for name, value in getattr(record, "fields", {}).items():
            if value not in ("", None):
                text = str(value)
                line += f" {name}={_to_json(text) if _NEEDS_QUOTES.search(text) else text}"
        if record.exc_info:
            line += "\n  " + self.formatException(record.exc_info).replace("\n", "\n  ")
        return line


class JsonFormat(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": _timestamp(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return _to_json(entry)


class BackgroundHandler(logging.Handler):
    """Its thread shares no lock with the rest of the process, so the process may fork while it runs."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._lines: deque[str] = deque()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        if len(self._lines) >= _MAX_WAITING_LINES:
            metrics.DROPPED_LOG_LINES.inc()
            return
        try:
            self._lines.append(self.format(record))
        except Exception:
            self.handleError(record)

    def finish(self) -> None:
        self._stopping = True
        self._thread.join(_FLUSH_SECONDS)

    def _run(self) -> None:
        while not self._stopping:
            time.sleep(_BATCH_SECONDS)
            self._write_waiting()
        self._write_waiting()

    def _write_waiting(self) -> None:
        # A pipe keeps a write of up to PIPE_BUF bytes in one piece, so the lines of several workers do not mix.
        batch = b""
        while self._lines:
            line = f"{self._lines.popleft()}\n".encode(errors="backslashreplace")
            if len(batch) + len(line) > select.PIPE_BUF:
                self._write(batch)
                batch = b""
            batch += line
        self._write(batch)

    def _write(self, data: bytes) -> None:
        with suppress(OSError):  # There is nowhere left to report it.
            while data:
                data = data[os.write(self._descriptor, data) :]


@contextmanager
def logging_to_stderr(options: Log) -> Iterator[None]:
    """A forked process must enter it again, since it inherits the handler without its thread."""
    handler = BackgroundHandler(2)
    handler.setFormatter(JsonFormat() if options.format == "json" else TextFormat())
    root = logging.getLogger()
    previous, root.handlers = root.handlers, [handler]
    logging.getLogger("s3gw").setLevel(options.level.upper())
    logging.getLogger("s3gw.access").setLevel(logging.INFO if options.access else logging.WARNING)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        root.handlers = previous
        handler.finish()


def _timestamp(record: logging.LogRecord) -> str:
    return f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(record.created))}.{int(record.msecs):03}Z"
