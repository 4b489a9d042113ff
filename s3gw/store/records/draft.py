"""Records are texts under a name on a shelf. A draft shows them with some changes that are not stored yet."""

from collections.abc import Mapping

Shelves = dict[str, dict[str, str]]
Changes = dict[str, dict[str, str | None]]
"""None removes a record."""


class Draft:
    def __init__(self, shelves: Shelves, changes: Mapping[str, Mapping[str, str | None]] | None = None) -> None:
        self._shelves = shelves
        self.changes: Changes = {shelf: dict(records) for shelf, records in (changes or {}).items()}

    def get(self, shelf: str, name: str) -> str | None:
        changed = self.changes.get(shelf, {})
        return changed[name] if name in changed else self._shelves.get(shelf, {}).get(name)

    def put(self, shelf: str, name: str, text: str | None) -> None:
        if text != self.get(shelf, name):
            self.changes.setdefault(shelf, {})[name] = text

    def names(self, shelf: str) -> list[str]:
        """In no order."""
        changed = self.changes.get(shelf, {})
        kept = [name for name in self._shelves.get(shelf, ()) if name not in changed]
        return kept + [name for name, text in changed.items() if text is not None]

    def count(self, shelf: str) -> int:
        stored = self._shelves.get(shelf, {})
        changed = self.changes.get(shelf, {})
        return len(stored) + sum((text is not None) - (name in stored) for name, text in changed.items())


def apply(shelves: Shelves, changes: Changes) -> None:
    for shelf, changed in changes.items():
        records = shelves.setdefault(shelf, {})
        for name, text in changed.items():
            if text is None:
                records.pop(name, None)
            else:
                records[name] = text
        if not records:
            del shelves[shelf]
