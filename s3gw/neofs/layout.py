"""Finds the pieces of a split object that hold a span.

A node loads an object's whole link for every range that it serves. With the link remembered here, a range costs the
same however many pieces the object has.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from s3gw.neofs.backend import Piece, Span
from s3gw.neofs.errors import OutOfRange
from s3gw.neofs.ids import ObjectId

_OVERHEAD = 400
_BYTES_PER_PIECE = 120


class Layout:
    def __init__(self, pieces: Sequence[Piece]) -> None:
        self._ids = [piece.id for piece in pieces]
        self._starts = [0, *accumulate(piece.size for piece in pieces)]

    @property
    def weight(self) -> int:
        """About how many bytes of memory it takes."""
        return _OVERHEAD + _BYTES_PER_PIECE * len(self._ids)

    def cover(self, span: Span) -> Iterator[tuple[ObjectId, Span]]:
        return ((piece.id, part) for piece, part in self.parts(span))

    def parts(self, span: Span) -> Iterator[tuple[Piece, Span]]:
        """Each piece that the span touches, and what it takes of that."""
        position, end = span.offset, span.offset + span.length
        if end > self._starts[-1]:
            raise OutOfRange(f"{span} ends after the {self._starts[-1]} bytes of the object")
        while position < end:
            # The last piece that starts here, since any before it are empty.
            index = bisect_right(self._starts, position) - 1
            start, stop = self._starts[index : index + 2]
            length = min(end, stop) - position
            yield Piece(self._ids[index], stop - start), Span(position - start, length)
            position += length
