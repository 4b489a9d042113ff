"""Which small version each key was last seen to have. It is only ever a guess, for a Get to start on."""

from collections.abc import Iterable

from s3gw.lru import Lru
from s3gw.neofs.backend import Piece
from s3gw.neofs.ids import ContainerId
from s3gw.store.format.sealing import sealed_size
from s3gw.store.model import StoredObject
from s3gw.store.options import MIB
from s3gw.store.rows import Row

_MEMORY = 16 * MIB
_OVERHEAD = 400
_CONTAINERS = 10_000
_WORTH_A_GUESS = MIB


class Sightings:
    def __init__(self) -> None:
        self._seen: Lru[tuple[ContainerId, str], Piece] = Lru(_MEMORY)
        self._is_sealed: Lru[ContainerId, bool] = Lru(_CONTAINERS)
        """A row does not tell, so each is taken to be like the last object of its container."""

    def note_object(self, container: ContainerId, stored: StoredObject) -> None:
        self._is_sealed.put(container, stored.seal is not None)
        self.note(container, [stored.row])

    def note(self, container: ContainerId, rows: Iterable[Row]) -> None:
        for row in rows:
            if 0 < row.size <= _WORTH_A_GUESS:
                self._seen.put((container, row.key), Piece(row.id, row.size), _OVERHEAD + len(row.key))
            else:
                self.forget(container, row.key)

    def forget(self, container: ContainerId, key: str) -> None:
        self._seen.pop((container, key))

    def last(self, container: ContainerId, key: str) -> Piece | None:
        """With its size as stored."""
        piece = self._seen.get((container, key))
        return piece._replace(size=sealed_size(piece.size)) if piece and self._is_sealed.get(container) else piece
