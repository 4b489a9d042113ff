"""A row: one stored object as a search returns it. This module fixes the attributes of format version 1."""

import secrets
from enum import StrEnum
from typing import NamedTuple
from urllib.parse import quote, unquote

from s3gw.neofs.ids import ObjectId, to_text

FORMAT_VERSION = 1

FILE_PATH = "FilePath"
FILE_NAME = "FileName"
TIMESTAMP = "Timestamp"
CONTENT_TYPE = "Content-Type"
RECORD = "S3gw-Record"
ROW = "S3gw-Row"
META = "S3gw-Meta"

NULL_VERSION = "null"
LASTING = "lasting"
UNSTORED = ObjectId(b"")
ESCAPE_CHARACTERS = "\x00\x01\x02"


class Kind(StrEnum):
    VERSION = "version"
    MARKER = "marker"
    NOTE = "note"
    CLAIM = "claim"
    REMOVAL = "removal"
    PIECE = "piece"
    JOINT = "joint"


class Row(NamedTuple):
    id: ObjectId
    key: str
    kind: Kind
    null: bool = False
    """A null version, marker or removal hides every null version and marker of a lower order."""
    order: int = 0
    modified: int = 0
    """Unix milliseconds. For a claim, the end of its lease."""
    size: int = 0
    """For a removal, the order of the newest version that it leaves, or 0."""
    etag: str = ""
    """For a note, the name of the detail that it sets. For a removal, `LASTING` or nothing."""
    owner: str = ""
    ref: str = ""
    """For a note or a removal, its target's ID in hex. Otherwise the label under which its pieces are recorded."""
    parts: int = 0
    meta: str | None = None
    """The META attribute; None if the search did not ask for it."""
    foreign: bool = False
    """Written by another tool."""
    storage_class: str = ""
    """As in the version's details. It is here too so that a listing needs nothing else."""

    @property
    def version_id(self) -> str:
        return NULL_VERSION if self.null else to_text(self.id)

    @property
    def is_marker(self) -> bool:
        return self.kind is Kind.MARKER


_KINDS = {prefix + kind: (kind, bool(prefix)) for kind in Kind for prefix in ("", "null-")}


def pack(row: Row, nonce: str = "") -> str:
    """The ROW attribute. It ends in a nonce, since equal headers would be one object."""
    kind = f"null-{row.kind}" if row.null else row.kind
    owner = row.owner if row.owner.isalnum() else quote(row.owner, safe="")
    nonce = nonce or secrets.token_hex(8)
    if row.storage_class:
        # Release 0ada61a takes a row of more fields for another tool's, but reads nothing of the nonce.
        nonce = f"{nonce}:{row.storage_class}"
    return f"{kind} {row.order} {row.modified} {row.size} {row.etag} {owner} {row.ref} {row.parts} {nonce}"


def unpack(object_id: ObjectId, key: str, packed: str, meta: str | None) -> Row | None:
    """None unless `packed` is a ROW attribute."""
    try:
        name, order, modified, size, etag, owner, ref, parts, nonce = packed.split(" ")
        kind, null = _KINDS[name]
        if "%" in owner:
            owner = unquote(owner)
        row = Row(object_id, key, kind, null, int(order), int(modified), int(size), etag, owner, ref, int(parts), meta)
    except (ValueError, KeyError):
        return None
    return row._replace(storage_class=nonce.partition(":")[2]) if ":" in nonce else row


def escape(key: str) -> str:
    """Attribute values cannot hold NUL. The escape keeps both the order and the prefixes of keys."""
    return key.replace("\x01", "\x01\x02").replace("\x00", "\x01\x01")


def file_name(key: str) -> str:
    return escape(key.rpartition("/")[2])


def unescape(value: str) -> str:
    if "\x01" not in value:
        return value
    return value.replace("\x01\x01", "\x00").replace("\x01\x02", "\x01")
