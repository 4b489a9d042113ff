"""RIPEMD-160, which Neo addresses need and some builds of OpenSSL 3 leave out. Inputs are tiny, so Python will do."""

import hashlib
import struct
from collections.abc import Callable, Sequence

_MASK = 0xFFFFFFFF
_INITIAL = (0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0)
_NEXT_WORD = (7, 4, 13, 1, 10, 6, 15, 3, 12, 0, 9, 5, 2, 14, 11, 8)
_SHIFTS_BY_WORD = (
    (11, 14, 15, 12, 5, 8, 7, 9, 11, 13, 14, 15, 6, 7, 9, 8),
    (12, 13, 11, 15, 6, 9, 9, 7, 12, 15, 11, 13, 7, 8, 7, 7),
    (13, 15, 14, 11, 7, 7, 6, 8, 13, 14, 13, 12, 5, 5, 6, 9),
    (14, 11, 12, 14, 8, 6, 5, 5, 15, 12, 15, 14, 9, 9, 8, 6),
    (15, 12, 13, 13, 9, 5, 8, 6, 14, 11, 12, 11, 8, 6, 5, 5),
)
_MIXERS: tuple[Callable[[int, int, int], int], ...] = (
    lambda x, y, z: x ^ y ^ z,
    lambda x, y, z: x & y | ~x & z,
    lambda x, y, z: (x | ~y) ^ z,
    lambda x, y, z: x & z | y & ~z,
    lambda x, y, z: x ^ (y | ~z),
)
_LEFT = tuple(zip(_MIXERS, (0, 0x5A827999, 0x6ED9EBA1, 0x8F1BBCDC, 0xA953FD4E), strict=True))
_RIGHT = tuple(zip(_MIXERS[::-1], (0x50A28BE6, 0x5C4DD124, 0x6D703EF3, 0x7A6D76E9, 0), strict=True))


def ripemd160(data: bytes) -> bytes:
    try:
        return hashlib.new("ripemd160", data).digest()
    except ValueError:
        return _in_python(data)


def _in_python(data: bytes) -> bytes:
    padded = data + b"\x80" + bytes(-(len(data) + 9) % 64) + struct.pack("<Q", 8 * len(data))
    state: Sequence[int] = _INITIAL
    for words in struct.iter_unpack("<16I", padded):
        left = _line(state, words, range(16), _LEFT)
        right = _line(state, words, [(9 * i + 5) % 16 for i in range(16)], _RIGHT)
        state = [(state[(i + 1) % 5] + left[(i + 2) % 5] + right[(i + 3) % 5]) & _MASK for i in range(5)]
    return struct.pack("<5I", *state)


def _line(
    state: Sequence[int],
    words: Sequence[int],
    order: Sequence[int],
    rounds: Sequence[tuple[Callable[[int, int, int], int], int]],
) -> Sequence[int]:
    a, b, c, d, e = state
    for (mix, constant), shifts in zip(rounds, _SHIFTS_BY_WORD, strict=True):
        for i in order:
            mixed = _rotate((a + mix(b, c, d) + words[i] + constant) & _MASK, shifts[i])
            a, b, c, d, e = e, (mixed + e) & _MASK, b, _rotate(c, 10), d
        order = [_NEXT_WORD[i] for i in order]
    return a, b, c, d, e


def _rotate(word: int, bits: int) -> int:
    return (word << bits | word >> 32 - bits) & _MASK
