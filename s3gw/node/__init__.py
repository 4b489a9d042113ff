"""A durable storage node for one machine: the gateway's default backend. Knows nothing of S3.

`local` offers it in process, and `serve` over gRPC. It may use `s3gw.neofs`.
"""

from pathlib import Path

from s3gw.neofs.backend import Backend
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.native.backend import NeoFsBackend
from s3gw.node.engine import Engine, UnusableFolder
from s3gw.node.local import LocalStorage
from s3gw.node.options import NodeOptions

__all__ = ["NodeOptions", "UnusableFolder", "open_backend"]


async def open_backend(folder: Path, signer: PrivateKey | Account, options: NodeOptions | None = None) -> Backend:
    """Open a data folder, or make it. Each process and each account opens its own, inside its event loop."""
    account = Account(signer) if isinstance(signer, PrivateKey) else signer
    return NeoFsBackend(LocalStorage(await Engine.open(folder, options or NodeOptions()), account), account)
