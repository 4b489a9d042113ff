"""Basic ACLs: the 32 bits, fixed when a container is made, that say who may do what with its objects."""

from enum import IntEnum
from typing import NamedTuple

from s3gw.neofs.errors import AccessDenied
from s3gw.neofs.ids import OwnerId

_OWNER, _OTHERS = 8, 2
_STICKY = 1 << 29


class Operation(IntEnum):
    """Numbered by the nibble that governs it."""

    GET = 0
    HEAD = 1
    PUT = 2
    DELETE = 3
    SEARCH = 4
    RANGE = 5
    HASH = 6


class BasicAcl(NamedTuple):
    owner: OwnerId
    bits: int

    def check(self, operation: Operation, caller: OwnerId) -> None:
        if not self.bits >> 4 * operation & (_OWNER if caller == self.owner else _OTHERS):
            raise AccessDenied(f"access to operation OBJECT_{operation.name} is denied by basic ACL check")

    def check_put(self, operation: Operation, caller: OwnerId, object_owner: bytes) -> None:
        self.check(operation, caller)
        if self.bits & _STICKY and caller != object_owner:
            raise AccessDenied("the container is sticky, so it takes only objects that the sender owns")
