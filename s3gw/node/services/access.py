"""Decides whether a call may go ahead, and in whose name.

A rule that this node cannot enforce is refused, never ignored: there are no extended ACLs and no bearer tokens.
A session token counts only in the hands of its issuer or a subject, since anyone who may read a header can copy one.
"""

from typing import NamedTuple, Protocol

from s3gw.neofs.errors import AccessDenied, Refused
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import ContainerId, OwnerId
from s3gw.neofs.pb import refs_pb2, session_pb2
from s3gw.neofs.signed.objects import object_id_of, signed_bytes
from s3gw.neofs.signed.storage import SignedHeader
from s3gw.node.acl import Operation
from s3gw.node.node import Node
from s3gw.node.refusals import NoPolicyRule
from s3gw.node.services.rpc import Call
from s3gw.node.services.sessions import Sessions
from s3gw.node.services.signatures import Verifier
from s3gw.node.services.tokens import Grant, Token, authenticate

_VERBS = {
    Operation.GET: session_pb2.OBJECT_GET,
    Operation.HEAD: session_pb2.OBJECT_HEAD,
    Operation.PUT: session_pb2.OBJECT_PUT,
    Operation.DELETE: session_pb2.OBJECT_DELETE,
    Operation.SEARCH: session_pb2.OBJECT_SEARCH,
    Operation.RANGE: session_pb2.OBJECT_RANGE,
    Operation.HASH: session_pb2.OBJECT_RANGEHASH,
}


class Caller(NamedTuple):
    account: OwnerId
    """The issuer of the session token, or else the sender."""
    grant: Grant | None


class _HasTokens(Protocol):
    @property
    def session_token(self) -> session_pb2.SessionToken: ...

    @property
    def session_token_v2(self) -> session_pb2.SessionTokenV2: ...


def token_of(message: _HasTokens) -> Token | None:
    """The session token of a meta header or an object header."""
    both: tuple[Token, Token] = (message.session_token, message.session_token_v2)
    tokens = [token for token in both if token.ByteSize()]
    if len(tokens) > 1:
        raise Refused("both V1 and V2 session tokens are set")
    return tokens[0] if tokens else None


class Access:
    def __init__(self, node: Node, key: PrivateKey, verifier: Verifier, *, defers_to_ape: bool) -> None:
        self.sessions = Sessions(key)
        self._node = node
        self._key = key
        self._verifier = verifier
        self._defers_to_ape = defers_to_ape

    def allow(
        self, call: Call, operation: Operation, container: ContainerId, object_id: bytes = b"", verb: int = 0
    ) -> Caller:
        """Check an object call. `verb` is what its token must name, where that is not the operation's own verb."""
        if call.meta.HasField("bearer_token"):
            raise AccessDenied("this node cannot enforce the rules of a bearer token")
        caller = self._caller(call.sender, token_of(call.meta), verb or _VERBS[operation], container)
        acl = self._node.terms(container).acl
        if self._defers_to_ape and not acl.bits:
            raise NoPolicyRule("the container has no basic ACL, and this node keeps no APE rules")
        if caller.grant and caller.grant.objects and object_id and object_id not in caller.grant.objects:
            raise AccessDenied("requested object is not related to the session")
        acl.check(operation, caller.account)
        return caller

    def allow_put(self, call: Call, container: ContainerId, owner: bytes, *, tombstone: bool) -> Caller:
        """Check the storing of an object that `owner` is to own."""
        operation = Operation.DELETE if tombstone else Operation.PUT
        caller = self.allow(call, operation, container)
        self._node.terms(container).acl.check_put(operation, caller.account, owner)
        return caller

    def allow_container(
        self,
        signature: refs_pb2.SignatureRFC6979,
        data: bytes,
        token: Token | None,
        verb: int,
        container: bytes,
        owner: bytes,
    ) -> None:
        """Check that the owner of a container, or the subject of its token, has signed a change to it."""
        signer = self._verifier.container_signer(signature, data)
        if signer is None:
            raise Refused("invalid signature of the container operation")
        if self._caller(signer, token, verb, container).account != owner:
            raise AccessDenied("the container belongs to another account")

    def signing_key(self, caller: Caller) -> PrivateKey:
        """The key with which the node makes objects for a caller: that of its session, or else the node's own."""
        return self._key if caller.grant is None else self.sessions.key_for(caller.grant, self._node.engine.epoch())

    def check_object(self, signed: SignedHeader) -> None:
        """Check that an object has the ID of its header, and the signature of its owner or of a session's subject."""
        if object_id_of(signed.header) != signed.id:
            raise Refused("could not validate header fields: invalid identifier")
        signer = self._verifier.signer(signed.signature, signed_bytes(signed.id))
        if signer is None:
            raise Refused("authenticate: signature mismatch")
        if (token := token_of(signed.header)) is not None:
            grant = authenticate(token, self._verifier)
            if signer not in grant.subjects:
                raise Refused("authenticate: session token is not for object's signer")
            signer = grant.issuer
        if signer != signed.header.owner_id.value:
            raise Refused("authenticate: owner mismatches signature")

    def _caller(self, sender: OwnerId, token: Token | None, verb: int, container: bytes) -> Caller:
        if token is None:
            return Caller(sender, None)
        grant = authenticate(token, self._verifier)
        grant.check_time(self._node.engine.epoch(), self._node.engine.options.clock())
        if sender != grant.signer and sender not in grant.subjects:
            raise AccessDenied("the session token was issued to someone else")
        if not grant.allows(verb, container):
            raise AccessDenied("the session token does not cover this operation in this container")
        return Caller(grant.issuer, grant)
