"""Status codes, and the exception that each one stands for."""

import re
from enum import IntEnum

from s3gw.neofs import errors


class Code(IntEnum):
    OK = 0
    INCOMPLETE = 1
    INTERNAL = 1024
    WRONG_MAGIC_NUMBER = 1025
    SIGNATURE_VERIFICATION_FAIL = 1026
    NODE_UNDER_MAINTENANCE = 1027
    BAD_REQUEST = 1028
    BUSY = 1029
    ACCESS_DENIED = 2048
    OBJECT_NOT_FOUND = 2049
    LOCKED = 2050
    LOCK_NON_REGULAR_OBJECT = 2051
    OBJECT_ALREADY_REMOVED = 2052
    OUT_OF_RANGE = 2053
    QUOTA_EXCEEDED = 2054
    CONTAINER_NOT_FOUND = 3072
    EACL_NOT_FOUND = 3073
    CONTAINER_LOCKED = 3074
    CONTAINER_AWAIT_TIMEOUT = 3075
    TOKEN_NOT_FOUND = 4096
    TOKEN_EXPIRED = 4097


_ERRORS: dict[int, type[errors.NeoFsError]] = {
    Code.NODE_UNDER_MAINTENANCE: errors.UnderMaintenance,
    Code.BUSY: errors.Unavailable,
    Code.CONTAINER_AWAIT_TIMEOUT: errors.Unavailable,
    Code.ACCESS_DENIED: errors.AccessDenied,
    Code.OBJECT_NOT_FOUND: errors.ObjectNotFound,
    Code.LOCKED: errors.ObjectLocked,
    Code.OBJECT_ALREADY_REMOVED: errors.ObjectRemoved,
    Code.OUT_OF_RANGE: errors.OutOfRange,
    Code.QUOTA_EXCEEDED: errors.QuotaExceeded,
    Code.CONTAINER_NOT_FOUND: errors.ContainerNotFound,
    Code.TOKEN_EXPIRED: errors.TokenExpired,
}

# INTERNAL covers outages and bad requests alike, and only its text tells them apart.
_WRAPPED_CODE = re.compile(r"code = (\d{4})\b")
_BAD_TOKEN = re.compile("session token|v2 token|token v2|session v2|v2 session", re.IGNORECASE)
# A node that cannot reach the chain to check a request calls the request bad.
_NO_CHAIN = re.compile("could not perform test invocation|connection to the RPC node has been lost")
_PHRASES: tuple[tuple[re.Pattern[str], type[errors.NeoFsError]], ...] = (
    (re.compile("name is already taken"), errors.NameTaken),
    (_BAD_TOKEN, errors.AccessDenied),
    (re.compile("container is unpaid"), errors.RentUnpaid),
    (re.compile("insufficient balance"), errors.InsufficientFunds),
    (re.compile("not enough nodes to SELECT|is less than minimum required by"), errors.PolicyUnmet),
    (
        re.compile("incomplete object PUT|rpc error|deadline exceeded|context canceled|connection|timeout"),
        errors.Unavailable,
    ),
)


def error_for(code: int, message: str, internal: type[errors.NeoFsError] = errors.Refused) -> errors.NeoFsError:
    """The exception for a status that is neither OK nor INCOMPLETE.

    `internal` is for an INTERNAL whose text says nothing known: a bad object if it answers a write, else an outage.
    """
    if code == Code.INTERNAL:
        kind = _kind_of_internal(message) or internal
    elif code == Code.BAD_REQUEST and _NO_CHAIN.search(message):
        kind = errors.Unavailable
    elif code == Code.BAD_REQUEST and _BAD_TOKEN.search(message):
        kind = errors.AccessDenied
    else:
        kind = _ERRORS.get(code, errors.Refused)
    return kind(f"status {code}: {message[:1000]}")


def _kind_of_internal(message: str) -> type[errors.NeoFsError] | None:
    # What a node meets while it stores an object reaches the client with the code only in the text.
    for wrapped in map(int, _WRAPPED_CODE.findall(message)):
        if wrapped != Code.INTERNAL:
            return _ERRORS.get(wrapped, errors.Refused)
    return next((kind for phrase, kind in _PHRASES if phrase.search(message)), None)
