"""The NeoFS dialect: its backend, which the embedded node uses too, and its gRPC client.

It may use `remote` and the rooms below that, and never `frostfs`.
"""

from s3gw.neofs.native.backend import NeoFsBackend

__all__ = ["NeoFsBackend"]
