"""What a container of neofs-s3-gw lets everyone do, if a bucket's ACL can say exactly that."""

from typing import NamedTuple

from s3gw.api.access.acl import Acl, inherited
from s3gw.neofs.ids import OWNER_SIZE
from s3gw.neofs.pb import acl_pb2 as acl

BASIC_ACL = 0x0FBFBFFF
"""It lets everyone do everything that the extended one does not deny."""

_READING = (acl.GET, acl.HEAD, acl.SEARCH)
_WRITING = (acl.PUT, acl.DELETE)


class Openness(NamedTuple):
    can_read: bool = False
    can_write: bool = False
    problem: str = ""
    """What others could do there and cannot here."""

    def acl(self, owner: str) -> Acl | None:
        return inherited(owner, can_read=self.can_read, can_write=self.can_write)


def openness(basic_acl: int, table: acl.EACLTable | None) -> Openness:
    if basic_acl != BASIC_ACL or table is None:
        return Openness(problem="is private here: its container has not the access rules that neofs-s3-gw gives")
    try:
        can_read, can_write = (_is_open(table, operations) for operations in (_READING, _WRITING))
    except ValueError as reason:
        return Openness(problem=f"is private here, since its eACL {reason}")
    open_to_all = _READING * can_read + _WRITING * can_write
    closed = {*_READING, *_WRITING}.difference(open_to_all)
    has_grants = any(
        each.action == acl.ALLOW and each.operation in closed and _accounts(each) for each in table.records
    )
    return Openness(can_read, can_write, "has lost its eACL's grants to single accounts" if has_grants else "")


def _is_open(table: acl.EACLTable, operations: tuple[acl.Operation, ...]) -> bool:
    allowed = [operation for operation in operations if _is_allowed(table, operation)]
    if allowed and len(allowed) < len(operations):
        denied = (operation for operation in operations if operation not in allowed)
        names = (" and ".join(map(acl.Operation.Name, each)) for each in (allowed, denied))
        raise ValueError("lets everyone {}, but not {}".format(*names))
    return bool(allowed)


def _is_allowed(table: acl.EACLTable, operation: acl.Operation) -> bool:
    """The first record that matches counts. Those for some callers or objects must not differ from that for all."""
    exceptions = []
    action = acl.ALLOW
    for record in table.records:
        is_for_all = any(target.role == acl.OTHERS for target in record.targets)
        if record.operation == operation and is_for_all and not record.filters:
            action = record.action
            break
        if record.operation == operation and (is_for_all or (_accounts(record) and record.action != acl.ALLOW)):
            exceptions.append(record)
    for record in exceptions:
        if record.action != action:
            raise ValueError(f"has rules for single {'objects' if record.filters else 'accounts'}")
    return action == acl.ALLOW


def _accounts(record: acl.EACLRecord) -> list[bytes]:
    """Without those that are nearly all zeros, by which neofs-s3-gw notes a bucket's ownership controls."""
    keys = (key for target in record.targets for key in target.keys)
    return [key for key in keys if len(key) != OWNER_SIZE or any(key[1:20])]
