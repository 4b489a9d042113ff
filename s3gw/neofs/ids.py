"""Object, container and owner IDs: raw bytes in the program, Base58 for people."""

from typing import NewType

import base58

ObjectId = NewType("ObjectId", bytes)
ContainerId = NewType("ContainerId", bytes)
OwnerId = NewType("OwnerId", bytes)

ID_SIZE = 32
OWNER_SIZE = 25


def to_text(raw: bytes) -> str:
    return base58.b58encode(raw).decode()


def parse_object_id(text: str) -> ObjectId:
    return ObjectId(_parse(text, ID_SIZE, "an object ID"))


def parse_container_id(text: str) -> ContainerId:
    return ContainerId(_parse(text, ID_SIZE, "a container ID"))


def parse_owner_id(text: str) -> OwnerId:
    return OwnerId(_parse(text, OWNER_SIZE, "an account address"))


def _parse(text: str, size: int, what: str) -> bytes:
    # Decoding takes quadratic time and forgives trailing blanks, so check the text first.
    plausible = len(text) <= 2 * size and text.isascii() and text.isalnum()
    try:
        raw = base58.b58decode(text) if plausible else b""
    except ValueError:
        raw = b""
    if len(raw) != size or not any(raw):
        raise ValueError(f"{text[:60]!r} is not {what}: expected {size} bytes in Base58")
    return raw
