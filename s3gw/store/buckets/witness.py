"""A bucket's witness: a setting that must always be found, so that a bucket which lost its objects never seems empty.

Nodes erase a container whose rent is unpaid, and a search never reaches a node that was displaced. Either way it
answers OK, with nothing. That a witness is owed is written where neither can touch it: in an attribute of the
container, on the chain, and only after the witness has been stored. A bucket without that mark is given both.
"""

import asyncio
import json
import logging
import time
from contextlib import suppress

from s3gw import metrics
from s3gw.neofs.backend import Attributes
from s3gw.neofs.errors import ContainerNotFound, NeoFsError, Refused
from s3gw.neofs.ids import to_text
from s3gw.store.errors import BucketLost, StoreError
from s3gw.store.format.key_state import next_order
from s3gw.store.model import Json
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.container_tables import Volume
from s3gw.store.tables.roster import Record, names_of, next_record

log = logging.getLogger("s3gw.store")

WITNESS = "witness"

# Of the few attributes that may change, the one from which no gateway takes settings. It must be a JSON object.
_MARK_ATTRIBUTE = "S3_NOTIFICATIONS"
_MARK = "s3gw-witness"
_BETWEEN_ATTEMPTS = 60
_OUTSIDERS_SECONDS = 2


def is_marked(attributes: Attributes) -> bool:
    return _MARK in _marks(attributes)


def _marks(attributes: Attributes) -> dict[str, Json]:
    with suppress(ValueError):
        if isinstance(marks := json.loads(attributes.get(_MARK_ATTRIBUTE, "{}")), dict):
            return marks
    return {}


class Witness:
    def __init__(self, volume: Volume) -> None:
        self.is_marked = is_marked(volume.container.attributes)
        self.is_wanted = False
        """Whether the bucket is to get one. Merely reading another tool's container must not write to it."""
        self._volume = volume
        self._context = volume.context
        self._is_owed = self.is_marked
        self._is_present = False
        self._order = 0
        self._is_new = False
        self._looked_at = self._marked_at = float("-inf")
        self._looking = asyncio.Lock()

    def begin(self) -> None:
        """The container has just been made, so it has lost nothing and no node has left it."""
        self._is_new = self.is_wanted = True
        self._keep_later()

    def want(self) -> None:
        if not self.is_wanted:
            self.is_wanted = True
            self._keep_later()

    def observe(self, row: Row | None, value: Json) -> None:
        """What a search of the settings has found, and the newest value that is known."""
        self._is_present = row is not None
        if row is not None:
            self._is_owed, self._is_new, self._order = True, False, max(self._order, row.order)
            self._volume.roster.record = Record(value["epoch"], tuple(value["nodes"]), value["departed"])
        self._keep_later()

    async def look(self) -> bool:
        row = (await self._volume.settings.state(WITNESS)).current
        self._is_present = row is not None
        self._is_owed |= self._is_present
        return self._is_present

    async def require(self) -> None:
        """Raise unless it is safe to say that something is absent. It costs no call while the witness was last seen."""
        if self._is_present:
            return
        await self._learn_if_owed()
        # It may have been stored since the last search began.
        if self._is_owed and not await self.look():
            metrics.LOST_BUCKET_REQUESTS.inc()
            raise BucketLost(
                f"The bucket's witness object cannot be found, so its objects may be lost. {self._likely_cause()} "
                "The gateway's operator can run `s3gw doctor` and `s3gw recover`."
            )

    async def renew(self) -> None:
        """Store a witness, whatever became of the last."""
        roster, now = self._volume.roster, self._context.now()
        record = next_record(None, roster.membership, 0) if self._is_new else roster.up_to_date()
        self._order = next_order(self._order, now)
        row = Row(UNSTORED, WITNESS, Kind.VERSION, True, self._order, int(now * 1000))
        await self._volume.settings.add_document(row, record._asdict())
        roster.record, self._is_owed, self._is_present, self._is_new = record, True, True, False

    def _keep_later(self) -> None:
        roster = self._volume.roster
        if self._is_present:
            is_due = roster.up_to_date() != roster.record or self._is_mark_due
        else:
            is_due = self._is_new or (not self._is_owed and time.monotonic() > self._looked_at + _BETWEEN_ATTEMPTS)
        if is_due and self.is_wanted:
            self._context.chores.add((WITNESS, self._volume.container.id), self._try_to_keep)

    @property
    def _is_mark_due(self) -> bool:
        return not self.is_marked and time.monotonic() > self._marked_at + _BETWEEN_ATTEMPTS

    async def _try_to_keep(self) -> None:
        try:
            await self._keep()
        except (NeoFsError, StoreError) as error:
            # The next reading of the settings tries again.
            log.info("the witness of container %s has to wait: %s", to_text(self._volume.container.id), error)

    async def _keep(self) -> None:
        roster = self._volume.roster
        await self._learn_if_owed()
        if not self._is_owed:
            if self._is_new or (await self._volume.settings.state(WITNESS, strict=True)).current is None:
                await self.renew()
        elif self._is_present and roster.record and roster.up_to_date() != roster.record:
            await self.renew()
        if self._is_present and self._is_mark_due:
            await self._mark()

    async def _mark(self) -> None:
        backend, container = self._volume.backend, self._volume.container.id
        self._marked_at = time.monotonic()
        attributes = (await backend.container(container)).attributes
        if not is_marked(attributes):
            try:
                await backend.set_attribute(container, _MARK_ATTRIBUTE, json.dumps(_marks(attributes) | {_MARK: 1}))
            except ContainerNotFound:
                raise
            except Refused as error:
                log.debug("container %s cannot be marked as having a witness: %s", to_text(container), error)
                return
        self.is_marked = True

    async def _learn_if_owed(self) -> None:
        """Another gateway may have marked the container since this one read it."""
        async with self._looking:
            if self._is_owed or self._is_new or time.monotonic() < self._looked_at + _BETWEEN_ATTEMPTS:
                return
            volume = self._volume
            self.is_marked = is_marked((await volume.backend.container(volume.container.id)).attributes)
            self._is_owed = self.is_marked or (self.is_wanted and await self._lies_elsewhere())
            self._looked_at = time.monotonic()

    async def _lies_elsewhere(self) -> bool:
        """Whether a bucket that never had a witness shows no key, while a node outside it has some."""
        keys, membership = self._volume.keys, self._volume.roster.membership
        if not membership or not membership.outsiders or (await keys.page("", prefix=True, limit=1)).rows:
            return False

        async def has_keys(node: bytes) -> bool:
            with suppress(NeoFsError, TimeoutError):
                async with asyncio.timeout(_OUTSIDERS_SECONDS):
                    return bool((await keys.page("", prefix=True, limit=1, node=node)).rows)
            return False

        return any(await for_each(has_keys, membership.outsiders))

    def _likely_cause(self) -> str:
        membership, record = self._volume.roster.membership, self._volume.roster.record
        rent = "its rent went unpaid, and the nodes have erased it."
        displaced = "the network map has changed, and displaced the nodes that hold it"
        if membership and not membership.is_whole:
            return "The likely cause: the nodes that hold it do not answer."
        if membership and record and record.nodes and not set(record.nodes) <= set(names_of(membership.members)):
            return f"The likely cause: {displaced}."
        if membership and membership.outsiders:
            return f"The likely causes: {displaced}; or {rent}"
        return f"The likely cause: {rent}"
