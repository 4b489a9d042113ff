"""The one way to get a `Backend` for a network."""

from s3gw.neofs.account import Account
from s3gw.neofs.backend import Backend
from s3gw.neofs.client import Client
from s3gw.neofs.native import NeoFsBackend
from s3gw.neofs.options import ConnectOptions
from s3gw.neofs.transport import Transport

__all__ = ["ConnectOptions", "connect"]


async def connect(options: ConnectOptions, account: Account) -> Backend:
    """The backend has connections of its own, until its `close`."""
    return NeoFsBackend(Client(Transport(options), account), account)
