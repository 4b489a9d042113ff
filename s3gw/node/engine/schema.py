"""The SQLite database of a data folder: its tables, its version, and how connections to it are set up."""

import secrets
import sqlite3
from pathlib import Path

from s3gw.neofs.errors import NeoFsError
from s3gw.node.engine.records import FOREVER

VERSION = 1
BUSY_MILLISECONDS = 5000
LARGE_CACHE = "PRAGMA cache_size = -16384"
_APPLICATION_ID = int.from_bytes(b"s3gw")
_PAGE_SIZE = 4096

_TABLES = f"""
CREATE TABLE node (
    genesis REAL NOT NULL,          -- when epoch 1 began
    epoch_seconds REAL NOT NULL,
    secret BLOB NOT NULL,           -- the node's own key
    next_blob INTEGER NOT NULL      -- a file with this number or a higher one was never committed
);

-- The row of a deleted container stays, without a body, so that neither its ID nor its number returns.
CREATE TABLE containers (
    number INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    owner BLOB,
    name TEXT UNIQUE,
    body BLOB,
    indexed TEXT NOT NULL,
    draining INTEGER NOT NULL DEFAULT 0     -- deleted, but the collector has yet to take its objects
);
CREATE INDEX containers_by_owner ON containers (owner);
CREATE INDEX containers_draining ON containers (number) WHERE draining;

CREATE TABLE objects (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    container INTEGER NOT NULL,
    id BLOB NOT NULL,
    kind INTEGER NOT NULL,
    size INTEGER NOT NULL,
    until INTEGER NOT NULL,
    physical INTEGER NOT NULL,
    blob INTEGER,
    family BLOB,
    previous BLOB,
    parent BLOB,
    owns BLOB,
    link BLOB,
    last BLOB,
    fields TEXT NOT NULL
);
CREATE UNIQUE INDEX objects_by_id ON objects (container, id);
CREATE INDEX objects_by_family ON objects (container, family, kind) WHERE family IS NOT NULL;
CREATE INDEX objects_by_end ON objects (until) WHERE until < {FOREVER};

-- Apart from `objects`, so that a listing reads few pages.
CREATE TABLE bodies (object INTEGER PRIMARY KEY, envelope BLOB NOT NULL, payload BLOB);

CREATE TABLE entries (
    list INTEGER NOT NULL,          -- one field of one container
    value BLOB NOT NULL,
    id BLOB NOT NULL,
    object INTEGER NOT NULL,
    PRIMARY KEY (list, value, id)
) WITHOUT ROWID;

-- The pieces of a split object by offset, so that a range costs one seek however many there are.
CREATE TABLE parts (
    parent INTEGER NOT NULL,
    stop INTEGER NOT NULL,
    size INTEGER NOT NULL,
    id BLOB NOT NULL,
    PRIMARY KEY (parent, stop)
) WITHOUT ROWID;

-- What tombstones and locks say about IDs, which need not be those of stored objects.
CREATE TABLE marks (container INTEGER NOT NULL, target BLOB NOT NULL, kind INTEGER NOT NULL, until INTEGER NOT NULL);
CREATE INDEX marks_by_target ON marks (container, target, kind, until);
CREATE INDEX marks_by_end ON marks (until);

-- Files that no object refers to any more.
CREATE TABLE trash (blob INTEGER PRIMARY KEY);
"""


class UnusableFolder(NeoFsError):
    """The data folder cannot be opened, or holds something that this version must not touch."""


def connect(path: Path) -> sqlite3.Connection:
    """A connection without implicit transactions, for one thread at a time."""
    timeout = BUSY_MILLISECONDS / 1000
    return sqlite3.connect(path, timeout=timeout, isolation_level=None, check_same_thread=False, cached_statements=256)


def set_up_writing(db: sqlite3.Connection, *, fsync: bool, log_size: int) -> None:
    db.executescript(f"""
        PRAGMA synchronous = {"FULL" if fsync else "OFF"};
        PRAGMA secure_delete = OFF;
        PRAGMA temp_store = MEMORY;
        {LARGE_CACHE};
        PRAGMA wal_autocheckpoint = {1 + log_size // _PAGE_SIZE};
        PRAGMA journal_size_limit = {2 * log_size};
    """)


def prepare(db: sqlite3.Connection, now: float, epoch_seconds: float) -> None:
    """Make the tables of an empty database, or check that it is ours. The caller holds the folder's lock."""
    if sqlite3.sqlite_version_info < (3, 35):
        raise UnusableFolder(f"the embedded node needs SQLite 3.35 or later, and Python has {sqlite3.sqlite_version}")
    if db.execute("SELECT count(*) FROM sqlite_master").fetchone() == (0,):
        db.executescript(f"""
            PRAGMA page_size = {_PAGE_SIZE};
            PRAGMA auto_vacuum = INCREMENTAL;
            PRAGMA journal_mode = WAL;
            BEGIN;
            {_TABLES}
            INSERT INTO node VALUES ({float(now)}, {float(epoch_seconds)}, x'{secrets.token_hex(32)}', 0);
            PRAGMA application_id = {_APPLICATION_ID};
            PRAGMA user_version = {VERSION};
            COMMIT;
        """)
    if db.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
        raise UnusableFolder("its database belongs to another program")
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if version > VERSION:
        raise UnusableFolder(f"it has format version {version}, and this s3gw knows only {VERSION}: upgrade s3gw")
