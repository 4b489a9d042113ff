"""Storing a signed object on a container of several nodes.

One node passes it on to its peers, and says only whether all copies were made. When they were not, or the container is
obstructed, the members are given it one by one. So an object is acknowledged only with `Placement.least_copies` on
nodes that serve: it can be read back at once, and every quorum finds it.
"""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from typing import Protocol

from s3gw import metrics
from s3gw.neofs.errors import (
    NeoFsError,
    NoQuorum,
    ObjectNotFound,
    ObjectRemoved,
    PolicyUnmet,
    Refused,
    Unavailable,
    Undeletable,
    UnderMaintenance,
)
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.native.crew import Crew
from s3gw.neofs.pb import object_pb2
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.calls import Node
from s3gw.neofs.rpc.transport import Attempts, Transport
from s3gw.neofs.signed.concurrency import bounded_map
from s3gw.neofs.signed.objects import Object
from s3gw.neofs.signed.storage import SignedHeader

_CHEAP_TO_RESEND = 128 << 10
_PIECES_MOVED_AT_ONCE = 2


class NodeCalls(Protocol):
    transport: Transport

    async def put_on(self, node: Node, signed: SignedHeader, payload: bytes) -> bool: ...

    async def holds(self, node: Node, container: ContainerId, object_id: ObjectId) -> bool: ...

    async def head(self, container: ContainerId, object_id: ObjectId) -> SignedHeader: ...

    async def whole_object(self, container: ContainerId, object_id: ObjectId) -> Object | None: ...


class Puts:
    def __init__(self, client: NodeCalls) -> None:
        self._client = client
        self._transport = client.transport
        self._moving = asyncio.Semaphore(_PIECES_MOVED_AT_ONCE)

    async def run(self, signed: SignedHeader, payload: bytes, crew: Crew | None) -> None:
        through_a_node = partial(self._client.put_on, signed=signed, payload=payload)
        if crew is None:
            self.note_copies(await self._transport.run(methods.PUT, through_a_node))
            return
        await crew.counted()
        placement = crew.placement
        can_count = placement.is_met and len(crew.within_reach(placement.members)) >= placement.least_copies
        if can_count and crew.is_obstructed:
            self.note_copies(await self._place(crew, signed, payload))
            return

        attempts, is_counted = Attempts(self._transport, methods.PUT), False

        async def place() -> bool:
            nonlocal is_counted
            has_all_copies = await self._place(crew, signed, payload, may_be_there=True)
            is_counted = True
            return has_all_copies

        is_quick = len(payload) <= _CHEAP_TO_RESEND and signed.header.object_type != object_pb2.LINK
        try:
            has_all_copies = await attempts.run(through_a_node, hedged=is_quick, second=place if can_count else None)
        except Unavailable as error:
            if not can_count or isinstance(error, PolicyUnmet | Undeletable):
                raise
            has_all_copies = await place()
        # A node in maintenance takes copies from its peers, and serves none of them.
        is_in_doubt = not has_all_copies or (crew.has_gap and (placement.copies == 1 or not can_count))
        if is_in_doubt and not is_counted:
            if can_count:
                has_all_copies = await place()
            else:
                await self._read_back(crew.container, signed)
        self.note_copies(has_all_copies)

    def note_copies(self, has_all_copies: bool) -> None:
        if not has_all_copies:
            metrics.INCOMPLETE_PUTS.inc()
            if self._transport.options.require_all_copies:
                raise Unavailable("fewer nodes took the object than its placement policy asks for")

    async def _place(self, crew: Crew, signed: SignedHeader, payload: bytes, *, may_be_there: bool = False) -> bool:
        """Whether all copies were made. All objects go to the same nodes, which can then check a link alone."""
        placement, kind = crew.placement, signed.header.object_type
        order, wanted = placement.homes(crew.away)
        if len(crew.within_reach(order)) < placement.least_copies:
            order, wanted = placement.homes(())

        async def store(key: bytes, node: Node) -> None:
            is_large = len(payload) > _CHEAP_TO_RESEND
            if may_be_there and is_large and await self._client.holds(node, crew.container, signed.id):
                return
            needs_children = kind == object_pb2.LINK and key in order[:wanted]
            if needs_children and crew.stalls:
                await self._bring_children(crew, node, payload)
            for everything in (False, True) * needs_children:
                with suppress(UnderMaintenance, ObjectNotFound):
                    await self._client.put_on(node, signed, payload)
                    return
                await self._bring_children(crew, node, payload, everything=everything)
            await self._client.put_on(node, signed, payload)

        needed = placement.copies if self._transport.options.require_all_copies else placement.least_copies
        stored, failures = await crew.ask(
            order,
            store,
            lambda keys: len(keys) >= needed,
            self._transport.paces[methods.PUT].patience,
            # Links, tombstones and locks belong on every node of the container.
            max(wanted, needed) if kind == object_pb2.REGULAR else None,
        )
        if len(stored) < placement.least_copies:
            raise _verdict(kind, failures.values(), len(stored), placement.least_copies)
        return len(stored) >= placement.copies

    async def _bring_children(self, crew: Crew, node: Node, link: bytes, *, everything: bool = False) -> None:
        """A node checks a link against its children, and asks first for each the peer that should hold it.

        That one may lack a piece that was stored while a peer was away, and then `everything` has to be brought.
        """

        async def bring(child: ObjectId) -> None:
            if not await self._client.holds(node, crew.container, child):
                async with self._moving:
                    if piece := await self._client.whole_object(crew.container, child):
                        await self._client.put_on(node, *piece)

        children = (ObjectId(child.id.value) for child in object_pb2.Link.FromString(link).children)
        wanted = [child for child in children if everything or crew.placement.order_for(child)[0] in crew.away]
        await bounded_map(bring, wanted)

    async def _read_back(self, container: ContainerId, signed: SignedHeader) -> None:
        try:
            await self._client.head(container, signed.id)
        except ObjectRemoved:
            pass
        except ObjectNotFound:
            raise Unavailable("an object was stored only on a node that does not serve it") from None


def _verdict(kind: object_pb2.ObjectType, failures: Collection[NeoFsError], stored: int, needed: int) -> NeoFsError:
    for error in failures:
        if isinstance(error, Refused) and type(error) is not ObjectNotFound:
            return error
    if kind == object_pb2.TOMBSTONE and any(isinstance(error, Undeletable | UnderMaintenance) for error in failures):
        return Undeletable("too few nodes can check a tombstone without the peer that is away")
    if failures and not stored and all(isinstance(error, Refused) for error in failures):
        return next(iter(failures))
    causes = "; ".join(dict.fromkeys(map(str, failures)))
    return NoQuorum(f"{stored} nodes took an object that needs {needed}: {causes}")
