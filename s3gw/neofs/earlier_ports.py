"""Lets a `Backend` or a `Storage` that was written for the first release serve: as one node that is near."""

import inspect
from collections.abc import AsyncGenerator
from typing import Any, TypeVar, cast

from s3gw.neofs.backend import Span
from s3gw.neofs.errors import Refused
from s3gw.neofs.ids import ContainerId, ObjectId

P = TypeVar("P")


async def _no_children(*_: object) -> tuple[()]:
    return ()


async def _no_fingerprint(*_: object) -> None:
    return None


async def _refuse(*_: object) -> None:
    raise Refused("this backend does not have that call")


_ADDED_SINCE = {
    "distance": 0.0,
    "membership": lambda _: None,
    "children": _no_children,
    "fingerprint": _no_fingerprint,
    "set_attribute": _refuse,
    "restore": _refuse,
}


class _Completed:
    def __init__(self, port: Any) -> None:
        self._port = port

    def __getattr__(self, name: str) -> Any:
        return getattr(self._port, name, _ADDED_SINCE[name]) if name in _ADDED_SINCE else getattr(self._port, name)

    def get(
        self, container: ContainerId, object_id: ObjectId, span: Span | None = None, window: int = 0
    ) -> AsyncGenerator[bytes, None]:
        return cast(AsyncGenerator[bytes, None], self._port.get(container, object_id, span))

    def put(self, *arguments: Any, lifetime: float | None = None, **options: Any) -> Any:
        return self._port.put(*arguments, **options)


def completed(port: P) -> P:
    """The port itself, unless it lacks something."""
    try:
        inspect.signature(cast(Any, port).get).bind("container", "object", "span", "window")
    except (AttributeError, TypeError):
        return cast(P, _Completed(port))
    return port if all(hasattr(port, name) for name in _ADDED_SINCE) else cast(P, _Completed(port))
