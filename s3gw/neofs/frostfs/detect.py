"""Tells the dialects apart. No field names the product, but only NeoFS has SearchV2."""

from s3gw.neofs.errors import Refused
from s3gw.neofs.frostfs.client import FrostFsClient
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.rpc import methods
from s3gw.neofs.rpc.transport import Transport

_LAST_SHARED_VERSION = (2, 14)


async def is_frostfs(transport: Transport) -> bool:
    """Asks in FrostFS's envelope, which NeoFS reads too, and in nobody's name."""
    client = FrostFsClient(transport, Account(PrivateKey.generate()))
    if await client.serves(methods.SEARCH_V2):
        return False
    if not await client.serves(methods.SEARCH):
        raise Refused(
            "the node has no neo.fs.v2 object service: it is not a storage node,"
            " or a FrostFS node that serves only the frost.fs names, which s3gw does not speak"
        )
    version = (await transport.run(methods.LOCAL_NODE_INFO, client.node_info, sticky=True)).version
    if (version.major, version.minor) > _LAST_SHARED_VERSION and not any(await client.features()):
        raise Refused(
            f"the node speaks API {version.major}.{version.minor} but has no SearchV2, so it seems to be an old NeoFS"
            " node: upgrade it, or set the dialect to frostfs if that is what it is"
        )
    return True
