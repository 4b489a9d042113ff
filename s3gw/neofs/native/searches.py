"""SearchV2 on a container of several nodes.

One node asks its peers, and says only whether all of them answered. When that is not enough, or takes too long, each
member is polled alone: then it is known who is missing, and whether the rest are a quorum.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from s3gw.neofs.backend import Need, Page
from s3gw.neofs.errors import NeoFsError, NoQuorum, Refused, Unavailable
from s3gw.neofs.ids import ContainerId, to_text
from s3gw.neofs.native import answers
from s3gw.neofs.native.crew import Crew, Late
from s3gw.neofs.pb import object_pb2
from s3gw.neofs.remote.client import BaseClient
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.calls import Node, TooLarge
from s3gw.neofs.rpc.hedging import either
from s3gw.neofs.rpc.transport import Attempts
from s3gw.neofs.signed.storage import Filter, Search

log = logging.getLogger("s3gw.neofs")

_BETWEEN_ROLL_CALLS = 1.0
_STALL_MEMORY = 5.0
_NOTHING = Search([Filter("S3gw-Roll-Call", object_pb2.STRING_EQUAL, "1")], limit=1)
_SECONDS_PER_ROW = 1e-4
"""What a page of many rows may take beyond the search for one key."""


class _Poll(NamedTuple):
    pages: Collection[Page]
    is_unanimous: bool
    is_quorum: bool

    def merged(self, search: Search, need: Need) -> Page:
        return answers.merge(self.pages, search.limit, self.is_quorum if need is Need.QUORUM else self.is_unanimous)


class Searches:
    def __init__(self, client: BaseClient) -> None:
        self._client = client
        self._pace = client.transport.paces[methods.SEARCH_V2]
        self._roll_calls: set[asyncio.Task[None]] = set()
        self._stalling: tuple[float, Mapping[bytes, NeoFsError]] = (0, {})
        """Until when which nodes are taken to hold up their peers, so that not each container has to find that out."""

    def close(self) -> None:
        for task in self._roll_calls:
            task.cancel()

    async def on_node(self, container: ContainerId, search: Search, node: Node) -> Page:
        """One try."""
        body = answers.search_body(container, search)
        try:
            found, complete = await self._client.exchange(node, methods.SEARCH_V2, body, object_pb2.SearchV2Response)
        except TooLarge:
            # A node does not trim a page to the size that it can send.
            if search.limit == 1:
                raise
            return await self.on_node(container, search._replace(limit=search.limit // 2), node)
        return answers.page_of(found, complete, search)

    async def run(self, container: ContainerId, search: Search, need: Need, crew: Crew | None) -> Page:
        if crew is None:
            attempt = partial(self.on_node, container, search)
            return await self._client.transport.run(methods.SEARCH_V2, attempt, hedged=True)
        until, stalling = self._stalling
        if time.monotonic() < until and crew.counted_at is None and not crew.placement.member_keys.isdisjoint(stalling):
            crew.stalls, crew.away = True, {**stalling, **crew.away}
        is_met = crew.placement.is_met
        can_poll = need is not Need.ALL and crew.placement.is_quorum(crew.within_reach(crew.placement.members))
        is_in_vain = crew.stalls or (crew.has_gap and need is Need.QUORUM)
        if (can_poll and is_in_vain) or not is_met:
            self._call_roll(crew)
            poll = await self._poll(crew, search, need)
            if poll.is_quorum or (poll.pages and not is_met):
                return poll.merged(search, need)
            can_poll = False
        page = await self._through_a_node(crew, search, need, can_poll)
        if need is Need.QUORUM and can_poll and not page.complete:
            poll = await self._poll(crew, search, need)
            return poll.merged(search, need) if poll.is_quorum else page
        return page

    async def _through_a_node(self, crew: Crew, search: Search, need: Need, can_poll: bool) -> Page:
        async def ask_its_peers(node: Node) -> Page:
            page = await self.on_node(crew.container, search, node)
            if page.complete:
                crew.note_whole()
            else:
                crew.has_gap = True
                self._call_roll(crew)
            return page

        async def poll_instead() -> Page:
            poll = await self._poll(crew, search, need)
            if not poll.is_quorum:
                raise NoQuorum("too few nodes answer alone")
            if not poll.is_unanimous:
                self._note_stall(crew)
            return poll.merged(search, need)

        async def ask_another() -> Page:
            rival = Attempts(self._client.transport, methods.SEARCH_V2, instead_of=attempts.node)
            page = await rival.run(partial(self.on_node, crew.container, search))
            if not page.complete:
                raise Unavailable("another node misses a peer")
            return page

        def instead() -> Awaitable[Page]:
            """A poll gets round a peer that hangs. If only the way to our node is slow, another node is quicker."""
            return either(poll_instead(), ask_another())

        attempts = Attempts(self._client.transport, methods.SEARCH_V2)
        is_long = len(search.filters) > 0 and search.filters[0].match == object_pb2.COMMON_PREFIX
        extra_time = search.limit * _SECONDS_PER_ROW * is_long
        return await attempts.run(
            ask_its_peers, hedged=True, second=instead if can_poll else None, extra_time=extra_time
        )

    async def _poll(self, crew: Crew, search: Search, need: Need, *, everyone: bool = False) -> _Poll:
        placement = crew.placement
        present = [key for key in placement.members if key not in crew.away]
        spares_the_absent = not everyone and placement.is_quorum(crew.within_reach(present))

        async def ask(_: bytes, node: Node) -> Page:
            began = time.monotonic()
            page = await self.on_node(crew.container, search, node)
            if not self._pace.usual:
                self._pace.note(time.monotonic() - began)
            return page

        results, failures = await crew.ask(
            present if spares_the_absent else placement.members,
            ask,
            placement.is_quorum if placement.is_met else bool,
            self._pace.patience,
        )
        if not results and (refusal := next((each for each in failures.values() if isinstance(each, Refused)), None)):
            raise refusal
        crew.away = {key: error for key, error in (crew.away | failures).items() if key not in results}
        if spares_the_absent and not placement.is_quorum(results) and len(present) < len(placement.members):
            return await self._poll(crew, search, need, everyone=True)
        # The members are those of one epoch. A claim cannot rest on a map that has changed meanwhile.
        is_current = need is not Need.QUORUM or await self._client.netmap.is_current()
        if crew.placement.members != placement.members:
            return await self._poll(crew, search, need)
        is_unanimous = placement.is_met and len(results) == len(placement.members)
        return _Poll(results.values(), is_unanimous, is_current and placement.is_quorum(results))

    def _note_stall(self, crew: Crew) -> None:
        crew.stalls = True
        self._stalling = time.monotonic() + _STALL_MEMORY, crew.away

    def _call_roll(self, crew: Crew) -> None:
        """Find out, off any request's path, who is away and whether the nodes still wait for them."""
        is_running = crew.roll_call is not None and not crew.roll_call.done()
        if not is_running and time.monotonic() > (crew.counted_at or 0) + _BETWEEN_ROLL_CALLS:
            crew.roll_call = asyncio.create_task(self._count(crew))
            self._roll_calls.add(crew.roll_call)
            crew.roll_call.add_done_callback(self._roll_calls.discard)

    async def _count(self, crew: Crew) -> None:
        async def ask_its_peers() -> Page | None:
            attempt = partial(self.on_node, crew.container, _NOTHING)
            with suppress(TimeoutError, Unavailable):
                async with asyncio.timeout(2 * self._pace.patience):
                    return await self._client.transport.run(methods.SEARCH_V2, attempt)
            return None

        known = set(crew.away)
        with suppress(NeoFsError):
            page, _ = await asyncio.gather(ask_its_peers(), self._poll(crew, _NOTHING, Need.SOME, everyone=True))
            if page is not None and page.complete:
                crew.note_whole()
                return
            crew.has_gap, crew.stalls = True, False
            if page is None and crew.away:
                self._note_stall(crew)
        crew.counted_at = time.monotonic()
        for key, node in crew.within_reach(crew.away.keys() - known).items():
            if not isinstance(crew.away[key], Late):
                log.warning(
                    "node %s of container %s is away: %s", node.endpoint, to_text(crew.container), crew.away[key]
                )
