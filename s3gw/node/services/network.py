"""The netmap, session and accounting services of a network that has one node and charges nothing."""

import uuid

from google.protobuf.empty_pb2 import Empty

from s3gw.neofs.errors import Refused
from s3gw.neofs.ids import OWNER_SIZE
from s3gw.neofs.pb import accounting_pb2, netmap_pb2, refs_pb2, session_pb2
from s3gw.node.services.context import Context, Dialect
from s3gw.node.services.rpc import Call, Route
from s3gw.node.services.signatures import MAGIC

_MS_PER_BLOCK = 1000
"""One block a second, so that an epoch has the same length whether a dialect counts it in blocks or in seconds."""
_PRECISION = 12
_FEES = ("BasicIncomeRate", "ContainerFee", "ContainerAliasFee", "WithdrawFee")


class NetworkServices:
    def __init__(self, context: Context, dialect: Dialect) -> None:
        self._context = context
        self._dialect = dialect
        self._node_info = netmap_pb2.NodeInfo(
            public_key=context.key.public_key, addresses=[context.address], state=netmap_pb2.NodeInfo.ONLINE
        )
        for key, value in dialect.node_attributes.items():
            self._node_info.attributes.add(key=key, value=value)

    def routes(self) -> dict[str, Route]:
        return {
            "/neo.fs.v2.netmap.NetmapService/LocalNodeInfo": Route(self._local_node_info),
            "/neo.fs.v2.netmap.NetmapService/NetworkInfo": Route(self._network_info),
            "/neo.fs.v2.netmap.NetmapService/NetmapSnapshot": Route(self._snapshot),
            "/neo.fs.v2.session.SessionService/Create": Route(self._create_session),
            "/neo.fs.v2.accounting.AccountingService/Balance": Route(self._balance),
        }

    async def _local_node_info(self, call: Call) -> None:
        await call.receive(Empty)
        major, minor = self._dialect.wire.version
        version = refs_pb2.Version(major=major, minor=minor)
        await call.send(netmap_pb2.LocalNodeInfoResponse(version=version, node_info=self._node_info))

    async def _network_info(self, call: Call) -> None:
        await call.receive(Empty)
        engine = self._context.engine
        numbers = {
            "MaxObjectSize": engine.options.max_object_size,
            # Rounded down, so that a client that turns a lifetime into epochs errs on the long side.
            "EpochDuration": max(1, int(engine.epoch_seconds)),
            **dict.fromkeys(_FEES, 0),
        }
        settings = {key: number.to_bytes(8, "little") for key, number in numbers.items()} | dict(self._dialect.settings)
        info = netmap_pb2.NetworkInfo(current_epoch=engine.epoch(), magic_number=MAGIC, ms_per_block=_MS_PER_BLOCK)
        for key, value in settings.items():
            info.network_config.parameters.add(key=key.encode(), value=value)
        await call.send(netmap_pb2.NetworkInfoResponse(network_info=info))

    async def _snapshot(self, call: Call) -> None:
        await call.receive(Empty)
        netmap = netmap_pb2.Netmap(epoch=self._context.engine.epoch(), nodes=[self._node_info])
        await call.send(netmap_pb2.NetmapSnapshotResponse(netmap=netmap))

    async def _create_session(self, call: Call) -> None:
        request = await call.receive(session_pb2.CreateRequest)
        _check_owner(request.owner_id)
        key = self._context.access.sessions.create(request.expiration)
        await call.send(session_pb2.CreateResponse(id=uuid.uuid4().bytes, session_key=key.public_key))

    async def _balance(self, call: Call) -> None:
        _check_owner((await call.receive(accounting_pb2.BalanceRequest)).owner_id)
        await call.send(accounting_pb2.BalanceResponse(balance=accounting_pb2.Decimal(precision=_PRECISION)))


def _check_owner(owner: refs_pb2.OwnerID) -> None:
    if len(owner.value) != OWNER_SIZE:
        raise Refused(f"invalid owner ID: expected {OWNER_SIZE} bytes")
