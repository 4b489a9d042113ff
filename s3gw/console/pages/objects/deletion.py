"""Deleting a selection. A folder may hold millions, so it goes in short rounds, and the browser asks for each.

Each object is deleted by a call of its own, since the XML of DeleteObjects cannot name every key.
"""

import time

from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.console.client import attempt_each
from s3gw.console.pages.listing import Item, list_page
from s3gw.console.rendering import counted, link
from s3gw.console.visit import Page, Visit

_ROUND_SECONDS = 2
_BATCH = 500
_AT_ONCE = 32
_FAILURES_SHOWN = 10


class _Round:
    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        self._bucket = visit.parameter("bucket")
        self.versions = bool(visit.parameter("versions"))
        self.folders = visit.fields("folder")
        self.start = visit.field("start")
        """Where the listing of the first folder goes on."""
        self.deleted = visit.number("deleted") or 0
        self.failed = 0
        self.failures: list[tuple[str, S3Error]] = []

    async def run(self) -> None:
        deadline = time.monotonic() + _ROUND_SECONDS
        await self._delete([Item.from_token(token) for token in self._visit.fields("object")])
        while self.folders:
            prefix = Item.from_token(self.folders[0]).key
            if not prefix and self._visit.field("confirm") != self._bucket:
                raise S3Error(Code.InvalidArgument, "Nothing was deleted: that is not the name of the bucket.")
            page = await list_page(self._visit.api, self._bucket, prefix, self.start, _BATCH, versions=self.versions)
            await self._delete(page.items)
            self.start = page.following
            if not self.start:
                del self.folders[0]
            if time.monotonic() >= deadline:
                return

    async def _delete(self, items: list[Item]) -> None:
        # The versions of one key go one after another: side by side they would fight over its claim.
        by_key: dict[str, list[Item]] = {}
        for item in items:
            by_key.setdefault(item.key, []).append(item)
        await attempt_each(self._delete_in_turn, by_key.values(), _AT_ONCE)

    async def _delete_in_turn(self, items: list[Item]) -> None:
        for item in items:
            try:
                await self._visit.api.call("DeleteObject", self._bucket, item.key, {"versionId": item.version})
                self.deleted += 1
            except S3Error as error:
                self.failed += 1
                if len(self.failures) < _FAILURES_SHOWN:
                    self.failures.append((item.key, error))


def _folder_link(visit: Visit) -> str:
    return link("objects", **{name: visit.parameter(name) for name in ("bucket", "prefix", "versions")})


async def _show(visit: Visit) -> Reply:
    if visit.problem:
        raise visit.problem
    return visit.redirect(_folder_link(visit))


async def _delete(visit: Visit) -> Reply:
    work = _Round(visit)
    await work.run()
    noun = "version" if work.versions else "object"
    if not work.folders and not work.failed:
        return visit.redirect(_folder_link(visit), f"Deleted {counted(work.deleted, noun)}.")
    status = work.failures[0][1].code.status if work.failures else 200
    return visit.render("deleting", status, work=work, noun=noun, back=_folder_link(visit))


PAGE = Page(_show, {"delete": _delete})
