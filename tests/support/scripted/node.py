"""One node's object service: alone for a TTL of 1, and otherwise with its peers."""

import asyncio
import base64
from collections import defaultdict
from contextlib import suppress

from s3gw.neofs.pb import object_pb2 as pb
from s3gw.neofs.rpc.status import Code
from tests.support.scripted.shard import Shard, Status, Stored

PEER_TIMEOUT = 15
"""Real nodes wait so long for a hung peer twice, and then no more. These never learn."""
_CHUNK = 256 << 10


class Unreachable(Exception):
    pass


class Node:
    def __init__(self, network, key):
        self.network, self.key = network, key
        self.shards = defaultdict(Shard)
        self.is_running = self.is_serviced = False
        self.side = 0
        self.thawed = asyncio.Event()
        self.thawed.set()

    async def reach(self, peer, *, is_replication=False):
        """A peer in maintenance refuses everything but copies."""
        if not peer.thawed.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(peer.thawed.wait(), PEER_TIMEOUT)
        if not (peer.is_running and peer.thawed.is_set()) or peer.side != self.side:
            raise Unreachable
        if peer.is_serviced and not is_replication:
            raise Status(Code.NODE_UNDER_MAINTENANCE)

    async def find(self, container, object_id, alone=False):
        """The walk through the peers ends at any status but "not found"."""
        if not alone and not self.network.is_member(self, container):
            return await (await self._any_member(container)).find(container, object_id)
        if found := self.shards[container].head(object_id):
            return found
        for peer in () if alone else self.network.order_for(container, object_id):
            with suppress(Unreachable):
                if peer is not self:
                    await self.reach(peer)
                    if found := peer.shards[container].head(object_id):
                        return found
        raise Status(Code.OBJECT_NOT_FOUND)

    async def head(self, request, alone):
        found = await self.find(request.address.container_id.value, request.address.object_id.value, alone)
        if request.raw and found.link:
            yield pb.HeadResponse(split_info={"link": {"value": found.link.id}})
        else:
            yield pb.HeadResponse(header={"header": found.header, "signature": found.signature})

    async def get(self, request, alone):
        container = request.address.container_id.value
        found = await self.find(container, request.address.object_id.value, alone)
        if request.raw and found.link:
            yield pb.GetResponse(split_info={"link": {"value": found.link.id}})
            return
        start, length = request.range.offset, request.range.length or found.header.payload_length
        if start + length > found.header.payload_length:
            raise Status(Code.OUT_OF_RANGE)
        yield pb.GetResponse(
            init={"object_id": {"value": found.id}, "header": found.header, "signature": found.signature}
        )
        async for payload in self._pieces(container, found):
            part, start = payload[start : start + length], max(start - len(payload), 0)
            for offset in range(0, len(part), _CHUNK):
                yield pb.GetResponse(chunk=part[offset : offset + _CHUNK])
            if not (length := length - len(part)):
                return

    async def search(self, request, alone):
        container = request.container_id.value
        if alone:
            hits, complete = self.shards[container].search(request), True
        else:
            await self._any_member(container)
            peers, complete = await self._reachable_members(container)
            hits = {place: values for peer in peers for place, values in peer.shards[container].search(request).items()}
        cursor = base64.b64decode(request.cursor)
        after = cursor[len(request.filters[0].key) + 1 : -33], cursor[-32:]
        places = sorted(place for place in hits if place > after)
        rows = [{"id": {"value": place[1]}, "attributes": hits[place]} for place in places[: request.count]]
        yield pb.SearchV2Response(result=rows, cursor="bW9yZQ==" * (len(places) > request.count)), complete

    async def put(self, init, payload, alone):
        container, stored = (
            init.header.container_id.value,
            Stored.of(init.object_id.value, init.header, init.signature, payload),
        )
        if container in self.network.unpaid_since:
            raise Status(Code.INTERNAL, f"container is unpaid since epoch {self.network.unpaid_since[container]}")
        if not self.network.is_member(self, container):
            if alone:
                raise Status(
                    Code.INTERNAL, "local operation on the node not compliant with the container storage policy"
                )
            return await (await self._any_member(container)).put(init, payload, alone)
        await self._verify(container, stored)
        if alone:
            self.shards[container].add(stored)
            return True
        wanted, copies, refusal = self.network.placement(container).copies, 0, None
        for peer in self.network.order_for(container, stored.id):
            if copies < wanted or init.header.object_type != pb.REGULAR:
                try:
                    await self.reach(peer, is_replication=True)
                    await peer._verify(container, stored)
                    peer.shards[container].add(stored)
                    copies += 1
                except (Unreachable, Status) as error:
                    refusal = error if isinstance(error, Status) else refusal
        if not copies:
            raise refusal or Status(Code.INTERNAL, "incomplete object PUT by placement")
        return copies >= wanted

    async def _verify(self, container, stored):
        try:
            if stored.header.object_type == pb.LINK:
                for child in stored.children:
                    await self.find(container, child)
            elif stored.header.object_type == pb.TOMBSTONE:
                target = await self.find(container, stored.target)
                # For what may be a piece it searches for a link, and an incomplete search is an error.
                if (
                    target.header.HasField("split")
                    and not target.link
                    and not (await self._reachable_members(container))[1]
                ):
                    raise Status(Code.INCOMPLETE, "searching objects")
        except Status as status:
            if status.code == Code.INCOMPLETE:
                raise
            if status.code != Code.OBJECT_ALREADY_REMOVED or stored.header.object_type == pb.LINK:
                raise Status(
                    Code.INTERNAL, f"could not validate payload content: status: code = {status.code}"
                ) from None

    async def _pieces(self, container, stored):
        if stored.link is None:
            yield stored.payload
            return
        for child in stored.link.children:
            async for payload in self._pieces(container, await self.find(container, child)):
                yield payload

    async def _reachable_members(self, container):
        members = self.network.order_for(container, container)
        outcomes = await asyncio.gather(*map(self.reach, members), return_exceptions=True)
        reached = [peer for peer, error in zip(members, outcomes, strict=True) if error is None]
        return reached, len(reached) == len(members)

    async def _any_member(self, container):
        if self.network.is_member(self, container):
            return self
        for peer in self.network.order_for(container, container):
            with suppress(Unreachable):
                await self.reach(peer)
                return peer
        raise Status(Code.INTERNAL, "rpc error: no node of the container answers")
