"""Acting for an account that has given several tokens, each for some verbs, containers and time."""

import asyncio
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from functools import partial
from typing import Any

from s3gw.lru import Lru
from s3gw.migration.verbs import Verbs
from s3gw.neofs.backend import Backend, Container, Membership, Network
from s3gw.neofs.errors import AccessDenied
from s3gw.neofs.identity.account import Account
from s3gw.neofs.ids import ContainerId, OwnerId, to_text
from s3gw.neofs.pb import session_pb2 as session
from s3gw.neofs.signed.storage import ContainerRegistry

Connect = Callable[[Account], Awaitable[Backend]]

_MAX_TOKENS = 8
_VERBS = {
    "container": session.OBJECT_SEARCH,
    "delete_container": session.CONTAINER_DELETE,
    "head": session.OBJECT_HEAD,
    "remove": session.OBJECT_DELETE,
    "search": session.OBJECT_SEARCH,
    "set_attribute": session.CONTAINER_SETATTRIBUTE,
}
"""The port's other calls about a container store something."""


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

    async def network(self) -> Network:
        return await self._stranger.network()

    async def containers(self) -> Sequence[ContainerId]:
        return await self._registry.list_containers(self.owner)

    async def create_container(self, *arguments: Any, **keywords: Any) -> Container:
        backend = self._choose(b"", session.CONTAINER_PUT)
        if backend is self._stranger:
            raise AccessDenied(f"no token of {to_text(self.owner)} allows making a container")
        return await backend.create_container(*arguments, **keywords)

    def membership(self, container: ContainerId) -> Membership | None:
        return self._choose(container, session.OBJECT_SEARCH).membership(container)

    async def get(self, container: ContainerId, *arguments: Any, **keywords: Any) -> AsyncGenerator[bytes, None]:
        backend = await self._ready(container, session.OBJECT_GET)
        async with aclosing(backend.get(container, *arguments, **keywords)) as chunks:
            async for chunk in chunks:
                yield chunk

    def __getattr__(self, name: str) -> Callable[..., Awaitable[Any]]:
        getattr(self._stranger, name)
        return partial(self._call, name)

    async def _call(self, name: str, container: ContainerId, *arguments: Any, **keywords: Any) -> Any:
        verb = _VERBS.get(name, session.OBJECT_PUT)
        backend = self._choose(container, verb) if name == "container" else await self._ready(container, verb)
        return await getattr(backend, name)(container, *arguments, **keywords)

    async def _ready(self, container: ContainerId, verb: int) -> Backend:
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
