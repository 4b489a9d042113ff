"""What is recorded of each request: its ID, its line in the access log, the cause of a failure, and its metrics.

Neither the query nor any header is recorded, since they hold signatures and keys.
"""

import itertools
import logging
import secrets
import time
from collections.abc import Iterator
from functools import cache

from prometheus_client import Counter, Histogram

from s3gw import metrics
from s3gw.api.errors import Code, S3Error, as_s3_error
from s3gw.api.request import Request
from s3gw.store import ContainerNotFound, NeoFsError

access_log = logging.getLogger("s3gw.access")
log = logging.getLogger("s3gw.api")

_UNKNOWN = "Unknown"


def request_ids() -> Iterator[str]:
    """Each process draws its own."""
    return map("{:016X}".format, itertools.count(secrets.randbits(63)))


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


@cache
def _instruments(operation: str, status: int) -> tuple[Counter, Histogram]:
    return metrics.REQUESTS.labels(operation, str(status)), metrics.REQUEST_SECONDS.labels(operation)


class Entry:
    __slots__ = ("_started", "error", "operation", "peer", "request_id", "sent", "status")

    def __init__(self, request_id: str, peer: str = "") -> None:
        """`peer` is the other end of the connection, for a request that cannot be parsed."""
        self.request_id = request_id
        self.peer = peer
        self.operation = _UNKNOWN
        self.status = 0
        self.error = ""
        self.sent = 0
        self._started = time.perf_counter()

    def explain(self, failure: Exception) -> S3Error:
        """The error for the client. A cause that the client is not told goes to the log."""
        error = as_s3_error(failure)
        self.error = error.code.name
        extra = {"fields": {"request_id": self.request_id}}
        if isinstance(failure, NeoFsError) and not isinstance(failure, ContainerNotFound):
            cause = printable(f"{type(failure).__name__}: {failure}")
            log.warning("%s failed in the storage network: %s", self.operation, cause, extra=extra)
        elif error.code is Code.InternalError:
            log.error("%s failed", self.operation, exc_info=failure, extra=extra)
        elif error.code is Code.NotImplemented and self.operation not in (_UNKNOWN, error.message.partition(" ")[0]):
            # A tool that makes many calls often shows only the message.
            error.message = f"{self.operation}: {error.message}"
        return error

    def record(self, method: str, request: Request | None, user: str | None, received: int) -> None:
        seconds = time.perf_counter() - self._started
        count, latency = _instruments(self.operation, self.status)
        count.inc()
        latency.observe(seconds)
        if received:
            metrics.RECEIVED_BYTES.inc(received)
        if self.sent:
            metrics.SENT_BYTES.inc(self.sent)
        if access_log.isEnabledFor(logging.INFO):
            fields = {
                "request_id": self.request_id,
                "remote": str(request.client or "") if request else self.peer,
                "user": printable(user or ""),
                "method": printable(method),
                "operation": self.operation,
                "bucket": printable(request.bucket) if request else "",
                "key": printable(request.key) if request else "",
                "status": self.status,
                "error": self.error,
                "received": received,
                "sent": self.sent,
                "ms": round(seconds * 1000, 1),
            }
            access_log.info("request", extra={"fields": fields})
