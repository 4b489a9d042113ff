"""Version 2 session tokens, by which an owner lets other accounts act in its name."""

import time
from collections.abc import Iterable, Sequence
from typing import Protocol

from google.protobuf.message import DecodeError

from s3gw.neofs.identity.keys import owner_of_key, verify
from s3gw.neofs.ids import OWNER_SIZE, ContainerId, OwnerId
from s3gw.neofs.pb import refs_pb2, session_pb2

Token = session_pb2.SessionTokenV2

MAX_SUBJECTS = 8
GATEWAY_VERBS = (
    session_pb2.OBJECT_PUT,
    session_pb2.OBJECT_GET,
    session_pb2.OBJECT_HEAD,
    session_pb2.OBJECT_SEARCH,
    session_pb2.OBJECT_DELETE,
    session_pb2.OBJECT_RANGE,
    session_pb2.CONTAINER_PUT,
    session_pb2.CONTAINER_DELETE,
    session_pb2.CONTAINER_SETATTRIBUTE,
)

# Nodes go by the time of the chain's last block, which lags behind the clock.
_BACKDATE_SECONDS = 120


class Issuer(Protocol):
    """A `PrivateKey` or a `Secp256k1Key`."""

    @property
    def owner(self) -> OwnerId: ...

    def sign(self, data: bytes) -> refs_pb2.Signature: ...


def issue(
    issuer: Issuer,
    subjects: Sequence[OwnerId],
    lifetime: float,
    *,
    verbs: Iterable[session_pb2.Verb] = GATEWAY_VERBS,
    container: ContainerId | None = None,
    origin: Token | None = None,
    final: bool = False,
) -> Token:
    """A token for `lifetime` seconds from now. With `origin`, it passes on rights that were given to `issuer`.

    A gateway needs one that is not final for erasure-coded containers, where it lets a node sign.
    """
    if not 1 <= len(subjects) <= MAX_SUBJECTS:
        raise ValueError(f"a token names 1 to {MAX_SUBJECTS} accounts, not {len(subjects)}")
    now = int(time.time())
    start, end = now - _BACKDATE_SECONDS, now + int(lifetime)
    if origin is not None:
        start, end = max(start, origin.body.lifetime.nbf), min(end, origin.body.lifetime.exp)
    body = Token.Body(
        issuer=refs_pb2.OwnerID(value=issuer.owner),
        subjects=[Token.Subject(owner_id=refs_pb2.OwnerID(value=subject)) for subject in subjects],
        lifetime=refs_pb2.Lifetime(exp=end, nbf=start, iat=start),
        contexts=[
            Token.Context(container=refs_pb2.ContainerID(value=container) if container else None, verbs=sorted(verbs))
        ],
        final=final,
    )
    return Token(body=body, signature=issuer.sign(body.SerializeToString()), origin=origin)


def original_issuer(token: Token) -> OwnerId:
    """The account that owns whatever is made under the token."""
    while token.HasField("origin"):
        token = token.origin
    return OwnerId(token.body.issuer.value)


def dump(token: Token) -> bytes:
    """The content of a token file: the binary form, which neofs-cli also reads and writes."""
    return token.SerializeToString()


def load(content: bytes) -> Token:
    try:
        token = Token.FromString(content)
    except DecodeError:
        token = Token()
    body, signature = token.body, token.signature
    if len(original_issuer(token)) != OWNER_SIZE or not (body.subjects and body.contexts and signature.sign):
        raise ValueError("this is not a version 2 session token in binary form")
    if signature.scheme != refs_pb2.N3 and not (
        verify(signature, body.SerializeToString()) and owner_of_key(signature.key) == body.issuer.value
    ):
        raise ValueError("the session token is damaged: its issuer did not sign it")
    return token
