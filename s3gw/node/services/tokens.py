"""Session tokens of both versions, checked and reduced to one form."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from s3gw.neofs.errors import Refused, TokenExpired
from s3gw.neofs.identity.keys import owner_of_key
from s3gw.neofs.ids import OwnerId
from s3gw.neofs.pb import refs_pb2, session_pb2
from s3gw.neofs.pb.session_pb2 import SessionToken, SessionTokenV2
from s3gw.node.rules import checked_id
from s3gw.node.services.signatures import Verifier

Token = SessionToken | SessionTokenV2

LATER_OBJECT_VERBS = 1 << 32
"""Added to the number of a first-version object verb that the second version lacks."""

_ANY_CONTAINER = b""
_MAX_DELEGATIONS = 4
_MAX_SUBJECTS = 8
_MAX_CONTEXTS = 16
_MAX_APPDATA = 1024
_CONTAINER_VERB_OFFSET = session_pb2.CONTAINER_PUT - session_pb2.ContainerSessionContext.PUT

# A first-version token has one verb, which brings along the look-ups that its operation needs.
_IMPLIED: dict[int, set[int]] = {
    session_pb2.OBJECT_GET: {session_pb2.OBJECT_HEAD},
    session_pb2.OBJECT_RANGE: {session_pb2.OBJECT_HEAD},
    session_pb2.OBJECT_RANGEHASH: {session_pb2.OBJECT_HEAD, session_pb2.OBJECT_RANGE},
    session_pb2.OBJECT_DELETE: {session_pb2.OBJECT_HEAD, session_pb2.OBJECT_SEARCH},
}


class Grant(NamedTuple):
    """What a genuine token allows, and to whom."""

    issuer: OwnerId
    """The original one, if the token was passed on."""
    signer: OwnerId
    subjects: Sequence[OwnerId]
    verbs: dict[bytes, set[int]]
    """By container, numbered as in the second version."""
    objects: Sequence[bytes]
    """Empty for all."""
    lifetime: refs_pb2.Lifetime
    token: Token

    def allows(self, verb: int, container: bytes) -> bool:
        return verb in self.verbs.get(container, ()) or verb in self.verbs.get(_ANY_CONTAINER, ())

    def check_time(self, epoch: int, now: float) -> None:
        moment = epoch if isinstance(self.token, SessionToken) else round(now)
        if moment > self.lifetime.exp:
            raise TokenExpired("expired session token")
        if moment < max(self.lifetime.nbf, self.lifetime.iat):
            raise Refused("the session token is not valid yet")


def authenticate(token: Token, verifier: Verifier) -> Grant:
    """Check that a token is well formed and signed by its issuer. Whether it is in time is another matter."""
    return _first_version(token, verifier) if isinstance(token, SessionToken) else _second_version(token, verifier, 0)


def _check_signature(token: Token, issuer: bytes, verifier: Verifier) -> OwnerId:
    if verifier.repeated_signer(token.signature, token.body.SerializeToString()) != issuer:
        raise Refused("invalid session token: it is not signed by its issuer")
    if not token.body.HasField("lifetime"):
        raise Refused("invalid session token: missing lifetime")
    return OwnerId(issuer)


def _first_version(token: SessionToken, verifier: Verifier) -> Grant:
    body = token.body
    issuer = _check_signature(token, body.owner_id.value, verifier)
    objects: list[bytes] = []
    verb: int
    if body.HasField("object"):
        verb, container = body.object.verb, body.object.target.container.value
        if not container:
            raise Refused("invalid session token: missing target container")
        # FrostFS has object verbs past those of NeoFS, which must not be read as verbs for containers.
        verb = verb if verb <= session_pb2.OBJECT_RANGEHASH else LATER_OBJECT_VERBS + verb
        objects = [checked_id(target.value, "object ID in the session token") for target in body.object.target.objects]
    elif body.HasField("container") and body.container.verb > 0:
        verb, container = body.container.verb + _CONTAINER_VERB_OFFSET, body.container.container_id.value
        if body.container.wildcard == bool(container):
            raise Refused("invalid session token: it needs either a container or the wildcard")
    else:
        raise Refused("invalid session token: missing context")
    verbs = {container: {verb} | _IMPLIED.get(verb, set())}
    return Grant(issuer, issuer, [owner_of_key(body.session_key)], verbs, objects, body.lifetime, token)


def _second_version(token: SessionTokenV2, verifier: Verifier, depth: int) -> Grant:
    body = token.body
    _check_shape(body)
    issuer = _check_signature(token, body.issuer.value, verifier)
    grant = Grant(
        issuer,
        issuer,
        # A subject that is an NNS name matches nobody: there is no chain to resolve it on.
        [OwnerId(subject.owner_id.value) for subject in body.subjects if subject.HasField("owner_id")],
        {context.container.value: set(context.verbs) for context in body.contexts},
        (),
        body.lifetime,
        token,
    )
    if not token.HasField("origin"):
        return grant
    if depth == _MAX_DELEGATIONS:
        raise Refused(f"invalid session token: more than {_MAX_DELEGATIONS} delegations")
    origin = _second_version(token.origin, verifier, depth + 1)
    if token.origin.body.final or grant.issuer not in origin.subjects:
        raise Refused("invalid session token: its issuer may not pass the original token on")
    if grant.lifetime.nbf < origin.lifetime.nbf or grant.lifetime.exp > origin.lifetime.exp:
        raise Refused("invalid session token: it outlives the original token")
    if not all(origin.allows(verb, container) for container, verbs in grant.verbs.items() for verb in verbs):
        raise Refused("invalid session token: it allows more than the original token")
    return grant._replace(issuer=origin.issuer)


def _check_shape(body: SessionTokenV2.Body) -> None:
    if body.version != 0:
        raise Refused(f"invalid session token: unknown version {body.version}")
    if not (1 <= len(body.subjects) <= _MAX_SUBJECTS and 1 <= len(body.contexts) <= _MAX_CONTEXTS):
        raise Refused(f"invalid session token: it takes 1-{_MAX_SUBJECTS} subjects and 1-{_MAX_CONTEXTS} contexts")
    if len(body.appdata) > _MAX_APPDATA:
        raise Refused(f"invalid session token: more than {_MAX_APPDATA} bytes of application data")
    if any(left.container.value >= right.container.value for left, right in pairwise(body.contexts)):
        raise Refused("invalid session token: contexts must be sorted by container, without repeats")
    for context in body.contexts:
        if not context.verbs or any(left >= right for left, right in pairwise(context.verbs)):
            raise Refused("invalid session token: verbs must be sorted, without repeats")
    wildcard, *named = body.contexts
    if not wildcard.container.value and any(context.verbs == wildcard.verbs for context in named):
        raise Refused("invalid session token: a container repeats the verbs of the wildcard")
