"""The nodes of one container as a client finds them: who they are, who is away, and what that does to the others.

A node that is dead costs its peers nothing. One that hangs makes each of their calls wait, and one in maintenance ends
their search for an object. Either obstructs the container: the client then asks each node alone.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from s3gw.neofs.backend import Membership
from s3gw.neofs.errors import NeoFsError, Unavailable, UnderMaintenance
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import netmap_pb2
from s3gw.neofs.placement import Placement
from s3gw.neofs.remote.netmap import NetworkMap
from s3gw.neofs.rpc.calls import Node
from s3gw.unattended import may_fail_unseen

T = TypeVar("T")


class Late(Unavailable):
    """The node had not answered when enough others had."""


class Answers(NamedTuple, Generic[T]):
    """By the keys of the nodes."""

    results: dict[bytes, T]
    failures: dict[bytes, NeoFsError]


class Crew:
    def __init__(self, container: ContainerId, policy: netmap_pb2.PlacementPolicy, netmap: NetworkMap) -> None:
        self.container = container
        self.has_gap = False
        """The last search that a node made of its peers lacked one of them."""
        self.stalls = False
        """That search did not end in time."""
        self.away: dict[bytes, NeoFsError] = {}
        self.roll_call: asyncio.Task[None] | None = None
        self.counted_at: float | None = None
        """When the last roll call since the trouble began has ended."""
        self._policy = policy
        self._netmap = netmap
        self._placed: tuple[object, Placement] | None = None

    @property
    def placement(self) -> Placement:
        infos = self._netmap.infos
        if self._placed is None or self._placed[0] is not infos:
            self._placed = infos, Placement(self._policy, infos, self.container)
        return self._placed[1]

    @property
    def is_several(self) -> bool:
        """False before the map is known, and on a network that was only ever meant to have one node."""
        return len(self._netmap.infos) > 1 or bool(self._netmap.infos and not self.placement.is_met)

    @property
    def is_obstructed(self) -> bool:
        is_serviced = any(isinstance(error, UnderMaintenance) for error in self.away.values())
        return self.stalls or is_serviced or not self.placement.is_met

    @property
    def membership(self) -> Membership:
        members = self.placement.member_keys
        return Membership(self._netmap.epoch, members, self.placement.outsiders, not (self.has_gap or self.stalls))

    def within_reach(self, keys: Iterable[bytes]) -> dict[bytes, Node]:
        return {key: node for key in keys if (node := self._netmap.node(key))}

    async def counted(self) -> None:
        """Wait to know why a node is missing, if that is still being found out."""
        if self.roll_call and self.counted_at is None and not (self.stalls or self.roll_call.done()):
            await asyncio.wait([self.roll_call])

    def note_whole(self) -> None:
        self.has_gap, self.stalls, self.away, self.counted_at = False, False, {}, None

    async def ask(
        self,
        keys: Iterable[bytes],
        call: Callable[[bytes, Node], Awaitable[T]],
        is_enough: Callable[[Collection[bytes]], bool],
        grace: float,
        width: int | None = None,
    ) -> Answers[T]:
        """Ask nodes alone, `width` at once and the next for each that fails.

        Once enough have answered, the others get as long again as those took, and `grace` seconds at least.
        """
        queue = iter(self.within_reach(keys).items())
        answers: Answers[T] = Answers({}, {})
        pending: dict[asyncio.Future[T], bytes] = {}
        began, deadline = time.monotonic(), None
        try:
            while True:
                while len(pending) + len(answers.results) != width and (entry := next(queue, None)):
                    pending[asyncio.ensure_future(call(entry[0], entry[1].alone))] = entry[0]
                if not pending:
                    return answers
                if deadline is None and is_enough(answers.results):
                    deadline = time.monotonic() + max(grace, time.monotonic() - began)
                timeout = deadline and deadline - time.monotonic()
                done, _ = await asyncio.wait(pending, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
                if not done:
                    answers.failures.update(dict.fromkeys(pending.values(), Late("it answers too slowly")))
                    return answers
                for task in done:
                    key = pending.pop(task)
                    try:
                        answers.results[key] = task.result()
                    except NeoFsError as error:
                        answers.failures[key] = error
        finally:
            for task in pending:
                task.cancel()
                may_fail_unseen(task)


class Holders:
    """The `Detour` to one object."""

    def __init__(self, crew: Crew, object_id: ObjectId) -> None:
        self._crew = crew
        self._object_id = object_id

    @property
    def is_needed(self) -> bool:
        return self._crew.is_obstructed

    def nodes(self) -> Sequence[Node]:
        crew = self._crew
        present = (key for key in crew.placement.order_for(self._object_id) if key not in crew.away)
        return list(crew.within_reach(present).values())

    def proves_absence(self, lacking: Collection[Node]) -> bool:
        placement = self._crew.placement
        members = self._crew.within_reach(placement.members)
        return placement.is_quorum([key for key, node in members.items() if node in lacking])
