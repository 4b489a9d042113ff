"""Creating and deleting containers. Both are transactions on a chain, so their outcome is found by looking."""

import asyncio
import time
import uuid
from collections.abc import Awaitable, Callable, Sequence
from hashlib import sha256

from s3gw.neofs import placement
from s3gw.neofs.backend import Attributes, Container, Linking
from s3gw.neofs.errors import AccessDenied, ContainerNotFound, Refused, Unavailable, Unlistable
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import ContainerId, OwnerId, to_text
from s3gw.neofs.pb import container_pb2, netmap_pb2, refs_pb2
from s3gw.neofs.signed.objects import FORMAT_VERSION
from s3gw.neofs.signed.storage import ContainerRegistry

PRIVATE = 0x1C8C8CCC
"""The basic ACL that admits the owner alone, whatever tables or bearer tokens say."""

DEFAULT_COPIES = 3
NNS_NAME = "__NEOFS__NAME"
NNS_ZONE = "__NEOFS__ZONE"

TRANSACTIONS_AT_ONCE = 4
"""The inner ring drops what its ten workers cannot take, and a node can follow only a few at a time."""

_WAIT_SECONDS = 45


def policy_for(
    text: str | None, nodes: Sequence[netmap_pb2.NodeInfo], *, frostfs: bool = False
) -> netmap_pb2.PlacementPolicy:
    """A chain takes a policy that its nodes cannot meet, and every Put then fails: so that is refused here."""
    if text is None:
        # A dead node leaves the map by itself, and nodes refuse to serve a policy that the map cannot meet.
        text = f"REP {max(1, min(DEFAULT_COPIES, len(nodes) - 1))}"
    try:
        policy = placement.parse_policy(text)
    except placement.PolicyError as error:
        raise Refused(f"bad placement policy: {error}") from None
    if policy.ec_rules and not frostfs:
        # NeoFS searches only parity + 1 of such a container's nodes, picked at random, and calls the result complete.
        policy.container_backup_factor = policy.container_backup_factor or 1
        if any(placement.spare_nodes(policy, rule) > 0 for rule in policy.ec_rules):
            raise Refused(
                f"the placement policy {text!r} allows more nodes than an object has parts, and NeoFS would then leave"
                " objects out of searches: drop CBF, and select as many nodes as there are data and parity parts"
            )
    if problems := placement.shortages(policy, nodes):
        raise Refused(f"the network cannot meet the placement policy {text!r}: {'; '.join(problems)}")
    return policy


def new_container(
    owner: OwnerId, name: str, attributes: Attributes, policy: netmap_pb2.PlacementPolicy
) -> container_pb2.Container:
    named = {**attributes, NNS_NAME: name, NNS_ZONE: "container"}
    return container_pb2.Container(
        version=FORMAT_VERSION,
        owner_id=refs_pb2.OwnerID(value=owner),
        nonce=uuid.uuid4().bytes,
        basic_acl=PRIVATE,
        attributes=[refs_pb2.Attribute(key=key, value=value) for key, value in named.items()],
        placement_policy=policy,
    )


def contract_signature(key: PrivateKey, data: bytes) -> refs_pb2.SignatureRFC6979:
    return refs_pb2.SignatureRFC6979(key=key.public_key, sign=key.sign(data).sign)


def describe(container_id: ContainerId, container: container_pb2.Container) -> Container:
    return Container(
        id=container_id,
        owner=OwnerId(container.owner_id.value),
        attributes={attribute.key: attribute.value for attribute in container.attributes},
        linking=Linking.COPY if container.placement_policy.ec_rules else Linking.NESTED,
    )


async def create(storage: ContainerRegistry, account: Account, container: container_pb2.Container) -> Container:
    encoded = container.SerializeToString()
    container_id = ContainerId(sha256(encoded).digest())

    async def is_there() -> bool:
        # A node that is asked for a container too early remembers that it is missing, so the list comes first.
        return await _list_agrees(storage, account.owner, container_id, True) and await _exists(storage, container_id)

    sent = storage.put_container(container, contract_signature(account.key, encoded))
    await settle(sent, is_there, f"container {to_text(container_id)} did not appear")
    return describe(container_id, container)


async def delete(storage: ContainerRegistry, account: Account, container_id: ContainerId) -> None:
    # A network never answers the deletion of a container that is unknown, or someone else's.
    owner = OwnerId((await storage.get_container(container_id)).owner_id.value)
    if owner != account.owner:
        raise AccessDenied(f"container {to_text(container_id)} belongs to {to_text(owner)}")

    async def is_gone() -> bool:
        return await _list_agrees(storage, owner, container_id, False) and not await _exists(storage, container_id)

    sent = storage.delete_container(container_id, contract_signature(account.key, container_id))
    await settle(sent, is_gone, f"container {to_text(container_id)} did not go away")


async def settle(request: Awaitable[object], has_landed: Callable[[], Awaitable[bool]], complaint: str) -> None:
    """Make a request and wait until its effect shows. It may land even if its answer is lost."""
    deadline = time.monotonic() + _WAIT_SECONDS
    try:
        await request
    except Unavailable as error:
        complaint = f"{complaint}: {error}"
    pause = 0.01
    while not await has_landed():
        if time.monotonic() > deadline:
            raise Unavailable(complaint)
        await asyncio.sleep(pause)
        pause = min(2 * pause, 0.5)


async def _list_agrees(storage: ContainerRegistry, owner: OwnerId, container_id: ContainerId, is_listed: bool) -> bool:
    try:
        return (container_id in await storage.list_containers(owner)) == is_listed
    except Unlistable:
        return True


async def _exists(storage: ContainerRegistry, container_id: ContainerId) -> bool:
    try:
        await storage.get_container(container_id)
    except ContainerNotFound:
        return False
    return True
