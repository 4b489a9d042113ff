"""The first version of Search, which has no pages, by the narrowest way through the index that its filters allow."""

from collections.abc import Iterator, Sequence
from uuid import UUID

from s3gw.neofs.backend import Query
from s3gw.neofs.frostfs.objects import SPLIT_ID
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb.object_pb2 import COMMON_PREFIX, STRING_EQUAL
from s3gw.neofs.signed.storage import Filter
from s3gw.node.engine import Engine, Entry
from s3gw.node.search.filters import SYSTEM, Candidate


async def find_all(engine: Engine, container: ContainerId, filters: Sequence[Filter]) -> list[ObjectId]:
    """All matches as of one moment, in the order of their IDs, which is as good as none."""
    engine.look_up(lambda catalog: catalog.container(container))

    def matching(entries: Iterator[Entry]) -> list[ObjectId]:
        return sorted(entry.id for entry in entries if entry.alive and Candidate(entry).passes(filters))

    if len(filters) == 1 and (family := _split_id(filters[0])):
        return await engine.read(lambda catalog: sorted(piece.id for piece in catalog.family(container, family)))
    narrow = (test for test in filters if test.match in (STRING_EQUAL, COMMON_PREFIX))
    if seek := next((test for test in narrow if test.key and not test.key.startswith(SYSTEM)), None):
        query = Query((seek.key,), seek.value, seek.match == COMMON_PREFIX)
        if len(filters) == 1 and not (page := await engine.search(container, query)).more:
            return sorted(object_id for object_id, _ in page.hits)
        if (found := await engine.scan_index(container, query, matching)) is not None:
            return found
    return await engine.scan(container, matching)


def _split_id(test: Filter) -> bytes | None:
    try:
        return UUID(test.value).bytes if (test.key, test.match) == (SPLIT_ID, STRING_EQUAL) else None
    except ValueError:
        return None
