"""S3's checksums and ETags, of bytes and of lists of parts."""

import hashlib
from base64 import b64decode, b64encode
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

from awscrt import checksums

from s3gw.store.model import Algorithm, Checksum, Part


class Hasher(Protocol):
    def update(self, data: bytes, /) -> None: ...

    def digest(self) -> bytes: ...


class _CrcKind(NamedTuple):
    width: int
    extend: Callable[[bytes, int], int]
    combine: Callable[[int, int, int], int]


_CRCS = {
    Algorithm.CRC32: _CrcKind(4, checksums.crc32, checksums.combine_crc32),
    Algorithm.CRC32C: _CrcKind(4, checksums.crc32c, checksums.combine_crc32c),
    Algorithm.CRC64NVME: _CrcKind(8, checksums.crc64nvme, checksums.combine_crc64nvme),
}


class _Crc:
    def __init__(self, kind: _CrcKind) -> None:
        self._kind = kind
        self._value = 0

    def update(self, data: bytes, /) -> None:
        self._value = self._kind.extend(data, self._value)

    def digest(self) -> bytes:
        return self._value.to_bytes(self._kind.width)


class _XxHash:
    def __init__(self, new: Callable[[], checksums.XXHash]) -> None:
        self._state = new()

    def update(self, data: bytes, /) -> None:
        self._state.update(data)

    def digest(self) -> bytes:
        return self._state.finalize()


_HASHERS: dict[Algorithm, Callable[[], Hasher]] = {
    Algorithm.MD5: partial(hashlib.md5, usedforsecurity=False),
    Algorithm.SHA1: partial(hashlib.sha1, usedforsecurity=False),
    Algorithm.SHA256: hashlib.sha256,
    Algorithm.SHA512: hashlib.sha512,
    Algorithm.XXHASH64: partial(_XxHash, checksums.XXHash.new_xxhash64),
    Algorithm.XXHASH3: partial(_XxHash, checksums.XXHash.new_xxhash3_64),
    Algorithm.XXHASH128: partial(_XxHash, checksums.XXHash.new_xxhash3_128),
    **{algorithm: partial(_Crc, kind) for algorithm, kind in _CRCS.items()},
}


def hasher(algorithm: Algorithm) -> Hasher:
    return _HASHERS[algorithm]()


def digest(algorithm: Algorithm, data: bytes) -> bytes:
    state = hasher(algorithm)
    state.update(data)
    return state.digest()


def checksum_of(algorithm: Algorithm, raw: bytes) -> Checksum:
    return Checksum(algorithm, b64encode(raw).decode())


def multipart_etag(etags: Sequence[str]) -> str:
    joined = b"".join(map(bytes.fromhex, etags))
    return f"{digest(Algorithm.MD5, joined).hex()}-{len(etags)}"


def multipart_checksum(algorithm: Algorithm, composite: bool, parts: Sequence[Part]) -> Checksum | None:
    """The checksum of the parts' checksums, or else the CRC of the whole. None if some part lacks one."""
    digests = [b64decode(checksum.value) for part in parts if (checksum := part.checksum_by(algorithm))]
    if len(digests) < len(parts):
        return None
    if composite or algorithm not in _CRCS:
        value = checksum_of(algorithm, digest(algorithm, b"".join(digests))).value
        return Checksum(algorithm, f"{value}-{len(parts)}")
    kind = _CRCS[algorithm]
    crc = 0
    for part, raw in zip(parts, digests, strict=True):
        crc = kind.combine(crc, int.from_bytes(raw), part.size)
    return checksum_of(algorithm, crc.to_bytes(kind.width))
