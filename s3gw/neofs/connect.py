"""The one way to get a `Backend` for a network."""

from contextlib import AsyncExitStack

from s3gw.neofs.backend import Backend
from s3gw.neofs.frostfs.backend import FrostFsBackend
from s3gw.neofs.frostfs.client import FrostFsClient
from s3gw.neofs.frostfs.detect import is_frostfs
from s3gw.neofs.identity.account import Account
from s3gw.neofs.native.backend import NeoFsBackend
from s3gw.neofs.native.client import Client
from s3gw.neofs.options import ConnectOptions
from s3gw.neofs.rpc.transport import Transport

__all__ = ["ConnectOptions", "connect"]


async def connect(options: ConnectOptions, account: Account) -> Backend:
    """The backend has connections of its own, until its `close`. Unless the dialect is set, a node must answer now."""
    transport = Transport(options)
    async with AsyncExitStack() as undo:
        undo.callback(transport.close)
        backend: NeoFsBackend | FrostFsBackend
        if options.dialect == "frostfs" or (options.dialect == "auto" and await is_frostfs(transport)):
            backend = FrostFsBackend(frostfs := FrostFsClient(transport, account))
            undo.push_async_callback(backend.close)
            frostfs.netmap.watch()
        else:
            backend = NeoFsBackend(neofs := Client(transport, account), account)
            undo.push_async_callback(backend.close)
            neofs.netmap.watch()
            await neofs.netmap.load()
            neofs.refuse_old_nodes()
        undo.pop_all()
    return backend
