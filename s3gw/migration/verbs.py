"""What a session token lets its key do in S3."""

from collections.abc import Callable

from s3gw.api.access.actions import ACTIONS
from s3gw.api.access.facts import CONTAINER
from s3gw.api.users import Circumstances, Verdict
from s3gw.neofs.identity import tokens
from s3gw.neofs.pb import session_pb2 as session

_ANY_CONTAINER = b""
_OF_ACCESS = ("Acl", "Policy", "OwnershipControls", "PublicAccessBlock")
_EXCEPTIONS = {
    "AbortMultipartUpload": session.OBJECT_DELETE,
    "BypassGovernanceRetention": session.OBJECT_DELETE,
    "CreateBucket": session.CONTAINER_PUT,
    "DeleteBucket": session.CONTAINER_DELETE,
    "DeleteObject": session.OBJECT_DELETE,
    "DeleteObjectVersion": session.OBJECT_DELETE,
    "GetObject": session.OBJECT_GET,
    "GetObjectVersion": session.OBJECT_GET,
}


def _verb_for(action: str) -> int:
    """The one that neofs-s3-gw would have needed."""
    if action in _EXCEPTIONS:
        return _EXCEPTIONS[action]
    is_of_object = "Object" in action and not action.endswith(("Configuration", "Controls"))
    if action.startswith(("Get", "List")):
        return session.OBJECT_HEAD if is_of_object else session.OBJECT_SEARCH
    if action.endswith(_OF_ACCESS):
        return session.CONTAINER_SETEACL
    return session.OBJECT_PUT if is_of_object else session.CONTAINER_SETATTRIBUTE


_VERBS = {action: _verb_for(action) for action in ACTIONS}


class Verbs:
    """As rules, it allows nothing outside S3."""

    def __init__(self, token: tokens.Token) -> None:
        contexts = token.body.contexts
        self._granted = {(context.container.value, int(verb)) for context in contexts for verb in context.verbs}

    def covers(self, container: bytes, verb: int) -> bool:
        return (_ANY_CONTAINER, verb) in self._granted or (container, verb) in self._granted

    def includes(self, other: "Verbs") -> bool:
        return all(self.covers(*each) for each in other._granted)

    def verdict(self, action: str, arn: str, circumstances: Callable[[], Circumstances]) -> Verdict:
        if action not in _VERBS:
            return Verdict.SILENT
        # Anyone may list an account's containers.
        is_covered = action == "ListAllMyBuckets" or self.covers(_ANY_CONTAINER, _VERBS[action])
        is_covered = is_covered or self.covers(
            bytes.fromhex("".join(circumstances().values(CONTAINER))), _VERBS[action]
        )
        return Verdict.ALLOW if is_covered else Verdict.SILENT

    def might_allow(self, action: str) -> bool:
        return any(verb == _VERBS.get(action) for _, verb in self._granted)
