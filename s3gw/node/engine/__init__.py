"""Storage on one machine's disk. It knows objects, families, locks and epochs, but no protobuf and no dialect.

The ground floor of the node: it may use only the options, and the door of `s3gw.neofs`.
"""

from s3gw.node.engine.catalog import Catalog
from s3gw.node.engine.engine import Engine
from s3gw.node.engine.records import FOREVER, Entry, Kind, Record, Stored, StoredContainer
from s3gw.node.engine.schema import UnusableFolder
from s3gw.node.engine.transaction import LockOnIrregular, Transaction

__all__ = [
    "FOREVER",
    "Catalog",
    "Engine",
    "Entry",
    "Kind",
    "LockOnIrregular",
    "Record",
    "Stored",
    "StoredContainer",
    "Transaction",
    "UnusableFolder",
]
