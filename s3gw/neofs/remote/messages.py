"""The parts of requests and answers that are the same in both dialects. Pure."""

from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import netmap_pb2, refs_pb2


def set_address(address: refs_pb2.Address, container: ContainerId, object_id: ObjectId) -> None:
    address.container_id.value = container
    address.object_id.value = object_id


def config_number(info: netmap_pb2.NetworkInfo, name: str) -> int:
    """A setting of the network; 0 if it has none."""
    values = (parameter.value for parameter in info.network_config.parameters if parameter.key == name.encode())
    return int.from_bytes(next(values, b""), "little")
