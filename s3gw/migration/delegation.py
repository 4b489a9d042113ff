"""Acting for an account that has given several tokens, each for some verbs, containers and time."""

import asyncio
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Hashable, Sequence
from contextlib import aclosing
from dataclasses import dataclass

from s3gw.lru import Lru
from s3gw.migration.verbs import Verbs
from s3gw.neofs.backend import (
    EMPTY,
    Attributes,
    Backend,
    Chain,
    ChainWriter,
    Container,
    Header,
    Membership,
    Network,
    Page,
    Parent,
    Payload,
    Piece,
    Query,
    Span,
)
from s3gw.neofs.errors import AccessDenied
from s3gw.neofs.identity.account import Account
from s3gw.neofs.ids import ContainerId, ObjectId, OwnerId, to_text
from s3gw.neofs.pb import session_pb2 as session
from s3gw.neofs.signed.storage import ContainerRegistry

Connect = Callable[[Account], Awaitable[Backend]]

_MAX_TOKENS = 8


@dataclass(slots=True)
class _Mandate:
    access_key: str
    account: Account
    verbs: Verbs
    backend: Backend

    @property
    def expires(self) -> int:
        return self.account.expires or 0


class Delegation:
    """A `Backend` that makes each call under a token that covers it, or else as a stranger would."""

    def __init__(self, owner: OwnerId, stranger: Backend, registry: ContainerRegistry, connect: Connect) -> None:
        self.owner = owner
        self._stranger = stranger
        self._registry = registry
        self._connect = connect
        self._mandates: list[_Mandate] = []
        self._adding = asyncio.Lock()
        self._introduced: Lru[tuple[int, ContainerId], bool] = Lru(10_000)

    @property
    def access_keys(self) -> list[str]:
        """Those whose tokens are in use."""
        return sorted(mandate.access_key for mandate in self._mandates)

    async def add(self, access_key: str, account: Account) -> bool:
        """False if the token adds nothing."""
        assert account.token
        verbs, expires = Verbs(account.token), account.token.body.lifetime.exp
        async with self._adding:
            if any(held.expires >= expires and held.verbs.includes(verbs) for held in self._mandates):
                return False
            for held in self._mandates:
                if held.expires < time.time() or (held.expires <= expires and verbs.includes(held.verbs)):
                    held.account.renew(account)
                    held.access_key, held.verbs = access_key, verbs
                    return True
            if len(self._mandates) >= _MAX_TOKENS:
                return False
            self._mandates.append(_Mandate(access_key, account, verbs, await self._connect(account)))
            return True

    async def close(self) -> None:
        for mandate in self._mandates:
            await mandate.backend.close()

    @property
    def distance(self) -> float:
        return self._stranger.distance

    async def network(self) -> Network:
        return await self._stranger.network()

    async def containers(self) -> Sequence[ContainerId]:
        return await self._registry.list_containers(self.owner)

    async def create_container(self, name: str, attributes: Attributes, placement: str | None = None) -> Container:
        return await self._of_owner(b"", session.CONTAINER_PUT).create_container(name, attributes, placement)

    async def container(self, container: ContainerId) -> Container:
        return await self._choose(container, session.OBJECT_SEARCH).container(container)

    async def delete_container(self, container: ContainerId) -> None:
        await self._of_owner(container, session.CONTAINER_DELETE).delete_container(container)

    async def set_attribute(self, container: ContainerId, name: str, value: str) -> None:
        await self._of_owner(container, session.CONTAINER_SETATTRIBUTE).set_attribute(container, name, value)

    def membership(self, container: ContainerId) -> Membership | None:
        return self._choose(container, session.OBJECT_SEARCH).membership(container)

    async def restore(self, container: ContainerId, object_id: ObjectId, node: bytes) -> None:
        await (await self._ready(container)).restore(container, object_id, node)

    async def put(
        self,
        container: ContainerId,
        attributes: Attributes,
        payload: Payload = EMPTY,
        *,
        root: bool = True,
        lifetime: float | None = None,
    ) -> ObjectId:
        return await (await self._ready(container)).put(container, attributes, payload, root=root, lifetime=lifetime)

    async def chain(self, container: ContainerId, nonce: bytes, attributes: Attributes) -> ChainWriter:
        return await (await self._ready(container)).chain(container, nonce, attributes)

    async def link(
        self, container: ContainerId, chains: Sequence[Chain], parent: Parent, joints: Attributes
    ) -> ObjectId:
        return await (await self._ready(container)).link(container, chains, parent, joints)

    async def patch(
        self, container: ContainerId, original: ObjectId, span: Span, data: bytes, attributes: Attributes
    ) -> ObjectId:
        return await (await self._ready(container)).patch(container, original, span, data, attributes)

    async def head(self, container: ContainerId, object_id: ObjectId) -> Header:
        return await (await self._ready(container, session.OBJECT_HEAD)).head(container, object_id)

    async def children(self, container: ContainerId, object_id: ObjectId) -> Sequence[Piece]:
        return await (await self._ready(container, session.OBJECT_GET)).children(container, object_id)

    async def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        backend = await self._ready(container, session.OBJECT_GET)
        async with aclosing(backend.get(container, object_id, span, window)) as chunks:
            async for chunk in chunks:
                yield chunk

    async def search(self, container: ContainerId, query: Query) -> Page:
        return await (await self._ready(container, session.OBJECT_SEARCH)).search(container, query)

    async def fingerprint(self, container: ContainerId, query: Query) -> Hashable | None:
        return await self._stranger.fingerprint(container, query)

    async def remove(
        self, container: ContainerId, object_id: ObjectId, attributes: Attributes, lifetime: float
    ) -> None:
        await (await self._ready(container, session.OBJECT_DELETE)).remove(container, object_id, attributes, lifetime)

    async def lock(self, container: ContainerId, object_id: ObjectId, lifetime: float) -> None:
        await (await self._ready(container)).lock(container, object_id, lifetime)

    def _of_owner(self, container: bytes, verb: int) -> Backend:
        if (backend := self._choose(container, verb)) is self._stranger:
            raise AccessDenied(f"no token of {to_text(self.owner)} has the verb {session.Verb.Name(verb)}")
        return backend

    async def _ready(self, container: ContainerId, verb: int = session.OBJECT_PUT) -> Backend:
        """A backend finds a container's nodes, and so its quorums, only once it has read the container."""
        backend = self._choose(container, verb)
        if not self._introduced.get((id(backend), container)):
            await backend.container(container)
            self._introduced.put((id(backend), container), True)
        return backend

    def _choose(self, container: bytes, verb: int) -> Backend:
        now = time.time()
        fitting = (held for held in self._mandates if held.expires > now and held.verbs.covers(container, verb))
        return next((held.backend for held in fitting), self._stranger)
