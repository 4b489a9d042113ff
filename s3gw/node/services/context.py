"""What a dialect gives the server, and what the server gives the dialect's services."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import container_pb2, refs_pb2
from s3gw.node.engine import Engine
from s3gw.node.node import Node
from s3gw.node.rules import checked_id
from s3gw.node.services.access import Access
from s3gw.node.services.rpc import Route, Wire
from s3gw.node.services.signatures import Verifier


@dataclass(frozen=True, slots=True)
class Context:
    engine: Engine
    node: Node
    key: PrivateKey
    verifier: Verifier
    access: Access
    address: str
    """Where the node listens, as a multiaddress."""


@dataclass(frozen=True, slots=True)
class Dialect:
    wire: Wire
    object_routes: Callable[[Context], Mapping[str, Route]]
    """By the name of the method."""
    check_container: Callable[[container_pb2.Container], str | None]
    """Refuses a new container, or returns its domain name if it has one."""
    settings: Mapping[str, bytes]
    """Network settings beyond those that both dialects have."""
    node_attributes: Mapping[str, str]
    defers_to_ape: bool = False
    """A basic ACL of zero leaves a container to the Access Policy Engine."""


def container_of(reference: refs_pb2.ContainerID) -> ContainerId:
    return ContainerId(checked_id(reference.value, "container ID"))


def address_of(address: refs_pb2.Address) -> tuple[ContainerId, ObjectId]:
    return container_of(address.container_id), ObjectId(checked_id(address.object_id.value, "object ID"))
