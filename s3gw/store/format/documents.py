"""The JSON of format version 1: what a version's META attribute and the records of an upload hold."""

import json
import zlib
from base64 import b64decode, b64encode
from typing import Any

from s3gw.neofs.backend import Chain, Piece
from s3gw.neofs.ids import ObjectId
from s3gw.store.errors import Corrupt, MetadataTooLarge
from s3gw.store.format.sealing import Keyring
from s3gw.store.model import Algorithm, Checksum, Details, Json, LockMode, Retention, Seal

Document = dict[str, Any]

# What a 16 KiB header has left beside the longest key, twice, and a link's own fields and tokens.
MAX_META = 11_000
SPARE_META = 600
"""Room for what the commit adds: a checksum, a seal, a default retention."""
_COMPRESS_ABOVE = 4096
_MAX_INFLATED = 1 << 20

# Release 0ada61a fails on the name of any other algorithm. So the later ones are stored where it does not look.
_FIRST_ALGORITHMS = (Algorithm.CRC32, Algorithm.CRC32C, Algorithm.CRC64NVME, Algorithm.SHA1, Algorithm.SHA256)
_ALGORITHMS = {algorithm.value: algorithm for algorithm in Algorithm}

_encode = json.JSONEncoder(separators=(",", ":")).encode


def to_json(document: Json) -> str:
    return _encode(document)


def from_json(text: str | bytes) -> Json:
    try:
        return json.loads(text)
    except ValueError as error:
        raise Corrupt(f"a stored document is not JSON: {error}") from None


def to_meta(document: Document, spare: int = 0) -> str:
    """JSON, or the Base64 of its zlib form when it is long."""
    text = to_json(document)
    if len(text) > _COMPRESS_ABOVE:
        text = b64encode(zlib.compress(text.encode())).decode()
    if len(text) + spare > MAX_META:
        raise MetadataTooLarge("The object's metadata, tags and grants together exceed what its header can hold.")
    return text


def from_meta(text: str) -> Document:
    if not text:
        return {}
    try:
        plain = text if text[0] == "{" else zlib.decompressobj().decompress(b64decode(text), _MAX_INFLATED)
    except (ValueError, zlib.error) as error:
        raise Corrupt(f"a stored document does not inflate: {error}") from None
    document: Document = from_json(plain)
    return document


def dump_object(details: Details, checksum: Checksum | None, seal: Seal | None, keyring: Keyring) -> Document:
    texts = {"headers": details.headers, "metadata": details.metadata, "tags": details.tags}
    others = {
        "acl": details.acl,
        "retention": details.retention,
        "legal_hold": details.legal_hold,
        "storage_class": details.storage_class or None,
        "checksum": dump_checksum(checksum, seal, keyring),
        "seal": seal,
    }
    document: Document = {name: dict(value) for name, value in texts.items() if value}
    return document | {name: value for name, value in others.items() if value is not None}


def load_details(document: Document) -> Details:
    retention = document.get("retention")
    return Details(
        document.get("headers", {}),
        document.get("metadata", {}),
        document.get("tags", {}),
        document.get("acl"),
        Retention(LockMode(retention[0]), retention[1]) if retention else None,
        document.get("legal_hold"),
        document.get("storage_class", ""),
    )


def load_seal(document: Document) -> Seal | None:
    return Seal(*document["seal"]) if "seal" in document else None


def dump_checksum(checksum: Checksum | None, seal: Seal | None, keyring: Keyring) -> Json:
    if checksum is None:
        return None
    value = keyring.hide(checksum.value) if seal else checksum.value
    return [checksum.algorithm, value] if checksum.algorithm in _FIRST_ALGORITHMS else [checksum.algorithm, "", value]


def load_checksum(stored: Json, keyring: Keyring) -> Checksum | None:
    """None also for an algorithm that a later release added."""
    if not stored or stored[0] not in _ALGORITHMS:
        return None
    value = keyring.reveal(stored[-1])
    return Checksum(_ALGORITHMS[stored[0]], value) if value else None


def dump_algorithm(algorithm: Algorithm | None) -> Document:
    """That of an upload."""
    if algorithm is None or algorithm in _FIRST_ALGORITHMS:
        return {"algorithm": algorithm}
    return {"algorithm": None, "later_algorithm": algorithm}


def load_algorithm(document: Document) -> Algorithm | None:
    return _ALGORITHMS.get(document["algorithm"] or document.get("later_algorithm", ""))


def dump_chain(chain: Chain) -> Document:
    pieces = [[piece.id.hex(), piece.size] for piece in chain.pieces]
    return {"nonce": chain.nonce.hex(), "sha256": chain.sha256.hex(), "pieces": pieces}


def load_chain(document: Document) -> Chain:
    pieces = tuple(Piece(ObjectId(bytes.fromhex(piece_id)), size) for piece_id, size in document["pieces"])
    return Chain(bytes.fromhex(document["nonce"]), pieces, bytes.fromhex(document["sha256"]))
