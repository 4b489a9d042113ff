"""The Tillich-Zemor hash: a product of 2x2 matrices over GF(2^127), one factor per bit.

The hash of joined data is the product of the hashes of its parts. A field element is an integer whose bit i is the
coefficient of x^i. This is pure Python and holds the interpreter, so feed it large inputs off the event loop.
"""

from collections.abc import Iterable
from functools import cache

DIGEST_SIZE = 64

_DEGREE = 127
_ELEMENT = (1 << _DEGREE) - 1
# A matrix is held as its two columns, each an integer with the upper row in a lane above the lower one,
# so that one shift moves both rows. A lane has room for the product of two elements.
_LANE = 256
_LANES = _ELEMENT << _LANE | _ELEMENT
_BYTES_PER_REDUCTION = 16

_Matrix = tuple[int, int]
_IDENTITY: _Matrix = (1 << _LANE, 1)


def _reduce(column: int) -> int:
    """Modulo x^127 + x^63 + 1, in both lanes."""
    while excess := (column & ~_LANES) >> _DEGREE:
        column = column & _LANES ^ excess ^ excess << 63
    return column


def _times(column: int, element: int) -> int:
    product = 0
    while element:
        lowest = element & -element
        product ^= column * lowest
        element ^= lowest
    return product


def _multiply(left: _Matrix, right: _Matrix) -> _Matrix:
    first, second = (_reduce(_times(left[0], c >> _LANE) ^ _times(left[1], c & _ELEMENT)) for c in right)
    return first, second


@cache
def _bits() -> list[tuple[int, ...]]:
    return [tuple(byte >> shift & 1 for shift in range(7, -1, -1)) for byte in range(256)]


class TillichZemor:
    """Used like the objects of `hashlib`."""

    def __init__(self, data: bytes = b"") -> None:
        self._matrix = _IDENTITY
        self.update(data)

    def update(self, data: bytes) -> None:
        left, right = self._matrix
        bits = _bits()
        for start in range(0, len(data), _BYTES_PER_REDUCTION):
            for byte in data[start : start + _BYTES_PER_REDUCTION]:
                for bit in bits[byte]:
                    # Times [[x, 1], [1, 0]] for 0, and [[x, x + 1], [1, 1]] for 1.
                    left, right = left << 1 ^ right, left
                    if bit:
                        right ^= left
            left, right = _reduce(left), _reduce(right)
        self._matrix = left, right

    def digest(self) -> bytes:
        return _encode(self._matrix)


def concatenate(digests: Iterable[bytes]) -> bytes:
    """The hash of joined data, from the hashes of its parts in order."""
    product = _IDENTITY
    for digest in digests:
        product = _multiply(product, _decode(digest))
    return _encode(product)


def _encode(matrix: _Matrix) -> bytes:
    left, right = matrix
    return b"".join(each.to_bytes(16) for each in (left >> _LANE, right >> _LANE, left & _ELEMENT, right & _ELEMENT))


def _decode(digest: bytes) -> _Matrix:
    a, b, c, d = entries = [int.from_bytes(digest[start : start + 16]) for start in range(0, DIGEST_SIZE, 16)]
    if len(digest) != DIGEST_SIZE or max(entries) > _ELEMENT:
        raise ValueError("not a Tillich-Zemor digest")
    return a << _LANE | c, b << _LANE | d
