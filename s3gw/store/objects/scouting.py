"""Listing folders from afar. Each seek past a folder waits for the one before, so several runs of them go side by side.

A search from any place tells all that lies between there and its last row. Places are guessed from the names seen so
far; a bad guess costs a search, and can neither add a key nor hide one.
"""

import string
from bisect import bisect_right, insort
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from operator import attrgetter
from typing import NamedTuple

from s3gw.neofs.backend import MAX_SEARCH_LIMIT, Position
from s3gw.store.rows import Row
from s3gw.store.runtime.tasks import for_each
from s3gw.store.tables.key_scan import Scan, folder_of
from s3gw.store.tables.row_table import Table

_WIDTH = 24
_MOST_GROUPS_AHEAD = 4000
_WORTH_GUESSING = 16
"""Rows for each entry. With fewer, plain pages fill a listing as fast."""
_WORTH_SEEKING = 64
_SHORT_PAGE = 200
_GLIMPSE = 4
_END = Position(b"\xff" * 8, b"")
_ALPHABETS = (string.digits, string.ascii_lowercase, string.ascii_uppercase)


class _Run(NamedTuple):
    """All that lies after `start`, up to `reach`. Of a folder it has the keys up to the first that stands for it."""

    start: Position
    reach: Position
    groups: Sequence[list[Row]]


def guess_names(seen: Sequence[str]) -> Iterator[str]:
    """Names that may follow the last one, the likeliest first: as a counter would go on, and by their first letter."""
    before, last = seen[-2:][0], seen[-1] or "0"
    varying = next((place for place, letter in enumerate(last) if before[place : place + 1] != letter), len(last) - 1)

    def successors(place: int, tail: str) -> list[str]:
        alphabet = next((each for each in _ALPHABETS if last[place] in each), "")
        letters = alphabet.partition(last[place])[2]
        if alphabet == string.digits and not last.isdecimal() and set(last) <= set(string.hexdigits + "-"):
            letters += "abcdef"
        return [last[:place] + letter + tail for letter in _spread(letters)]

    places = dict.fromkeys(place for place in (len(last) - 1, varying, varying - 1, 0) if place >= 0)
    rows = (successors(place, last[place + 1 :] if place >= varying else "") for place in places)
    return (name for name in chain.from_iterable(zip_longest(*rows)) if name)


def _spread(letters: str) -> str:
    """Every third first, so that a few of them cover the alphabet."""
    return letters if len(letters) < len(string.digits) else letters[::3] + letters[1::3] + letters[2::3]


class Scout:
    """Stands in for a `Scan`. Its caller skips each folder once `suffices` holds for one of its keys."""

    def __init__(self, table: Table, prefix: str) -> None:
        self._table = table
        self._prefix = prefix
        self._position = table.before(prefix)
        self._runs: list[_Run] = []
        self._delimiter = ""
        self._suffices: Callable[[list[Row]], bool] = bool
        self._last_names: Sequence[str] = ()
        self._rows_per_entry = 0

    async def thin_out(self, delimiter: str, suffices: Callable[[list[Row]], bool]) -> bool:
        self._delimiter, self._suffices = delimiter, suffices
        return True

    def start_at(self, key: str) -> None:
        self._position = max(self._position, self._table.before(key))

    def start_after(self, key: str) -> None:
        self._position = max(self._position, self._table.after(key))

    def skip(self, prefix: str) -> None:
        self._position = max(self._position, self._table.after_all(prefix))

    async def next(self, limit: int) -> list[list[Row]]:
        while self._position != _END:
            self._runs = [run for run in self._runs if run.reach > self._position]
            if (run := self._run_over(self._position)) is None:
                await self._search_ahead()
                continue
            groups = [group for group in run.groups if self._table.after(group[0].key) > self._position]
            self._position = run.reach
            if groups:
                self._last_names = self._names(groups)
                return groups
        return []

    def _run_over(self, position: Position) -> _Run | None:
        before = self._runs[: bisect_right(self._runs, position, key=attrgetter("start"))]
        return max((run for run in before if run.reach > position), key=attrgetter("reach"), default=None)

    async def _search_ahead(self) -> None:
        """A plain page from here, so that no round is worse than one. Beside it, short ones from further on."""
        searches = [(self._position, MAX_SEARCH_LIMIT)]
        has_room = sum(len(run.groups) for run in self._runs) < _MOST_GROUPS_AHEAD
        if has_room and self._rows_per_entry >= _WORTH_GUESSING:
            limit = _GLIMPSE if self._rows_per_entry >= _WORTH_SEEKING else _SHORT_PAGE
            searches += ((start, limit) for start in islice(self._open_places(), _WIDTH - 1))
        for run in await for_each(self._search, searches):
            insort(self._runs, run, key=attrgetter("start"))

    def _open_places(self) -> Iterator[Position]:
        """Where the runs so far end, and then guesses."""
        loose = [run for run in self._runs if run.reach != _END and self._run_over(run.reach) is None]
        seen = filter(None, [self._last_names, *(self._names(run.groups) for run in loose)])
        names = chain.from_iterable(zip_longest(*map(guess_names, seen)))
        guesses = (self._table.after_all(self._prefix + name + self._delimiter) for name in names if self._fits(name))
        taken = {self._position}
        for place in chain((run.reach for run in loose), guesses):
            if place > self._position and place not in taken and self._run_over(place) is None:
                taken.add(place)
                yield place

    def _fits(self, name: str | None) -> bool:
        """A place inside a folder would show it by another key than its first."""
        folder = f"{self._prefix}{name}{self._delimiter}"
        return bool(name) and folder_of(folder, self._prefix, self._delimiter) == folder

    def _names(self, groups: Sequence[list[Row]]) -> list[str]:
        """Of the last two folders up to the end of these groups."""
        folders = (folder_of(group[0].key, self._prefix, self._delimiter) for group in groups)
        names = (folder[len(self._prefix) : -len(self._delimiter)] for folder in dict.fromkeys(folders) if folder)
        return [*self._last_names, *names][-2:]

    async def _search(self, search: tuple[Position, int]) -> _Run:
        start, limit = search
        scan = Scan(self._table, self._prefix)
        scan.advance(start)
        found, groups, shown = await scan.next(limit), [], None
        for group in found:
            if shown is None or not group[0].key.startswith(shown):
                groups.append(group)
                shown = folder_of(group[0].key, self._prefix, self._delimiter) if self._suffices(group) else None
        if limit == MAX_SEARCH_LIMIT and groups:
            self._rows_per_entry = sum(map(len, found)) // len(groups)
        reach = scan.position or _END
        return _Run(start, max(reach, self._table.after_all(shown)) if shown else reach, groups)
