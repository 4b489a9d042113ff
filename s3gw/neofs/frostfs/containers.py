"""Creates containers on FrostFS, where Put answers before the chain has decided, and a refusal is only silence."""

from contextlib import suppress
from dataclasses import replace
from hashlib import sha256

from s3gw.neofs import placement
from s3gw.neofs.backend import Attributes, Container, Linking
from s3gw.neofs.errors import ContainerNotFound, NameTaken, Refused
from s3gw.neofs.frostfs.client import FrostFsClient
from s3gw.neofs.frostfs.objects import NO_HOMOMORPHIC_HASHING, SPLIT_ID, VERSION, split_id_text, system_attributes
from s3gw.neofs.ids import ContainerId, to_text
from s3gw.neofs.pb import container_pb2, netmap_pb2, object_pb2
from s3gw.neofs.remote.messages import config_number
from s3gw.neofs.signed import containers
from s3gw.neofs.signed.storage import Filter


def describe(container_id: ContainerId, container: container_pb2.Container) -> Container:
    """Even with erasure coding the client cuts and signs: FrostFS encodes each piece as it comes."""
    return replace(containers.describe(container_id, container), linking=Linking.FLAT)


async def create(client: FrostFsClient, name: str, attributes: Attributes, policy: str | None) -> Container:
    container = await _draft(client, name, attributes, policy)
    encoded = container.SerializeToString()
    container_id = ContainerId(sha256(encoded).digest())
    seen = set(await client.list_containers(client.account.owner))

    async def has_landed() -> bool:
        # Of two containers of one name in one block, both are acknowledged and only one appears.
        for new in set(await client.list_containers(client.account.owner)) - seen:
            with suppress(ContainerNotFound):
                found = describe(new, await client.get_container(new))
                if new == container_id:
                    return True
                if found.attributes.get(containers.NNS_NAME) == name:
                    raise NameTaken(f"the name {name} has just been taken by container {to_text(new)}")
                seen.add(new)
        return False

    sent = client.put_container(container, containers.contract_signature(client.account.key, encoded))
    await containers.settle(sent, has_landed, f"container {to_text(container_id)} did not appear")
    # A network with APE may deny the owner too: better to say so now than at the first upload.
    await client.find(container_id, [Filter(SPLIT_ID, object_pb2.STRING_EQUAL, split_id_text(container.nonce))])
    return describe(container_id, container)


async def _draft(client: FrostFsClient, name: str, attributes: Attributes, text: str | None) -> container_pb2.Container:
    info = await client.network_info()
    policy = containers.policy_for(text, await client.nodes(), frostfs=True)
    data_limit, parity_limit = config_number(info, "MaxECDataCount"), config_number(info, "MaxECParityCount")
    for rule in policy.ec_rules:
        if not data_limit:
            raise Refused("this FrostFS network has no erasure coding: use a REP policy")
        if rule.data_part_num > data_limit or rule.parity_part_num > parity_limit:
            raise Refused(f"this FrostFS network allows at most EC {data_limit}/{parity_limit}")

    system = {"NAME": name, "ZONE": "container"}
    if config_number(info, "HomomorphicHashingDisabled"):  # The inner ring drops a container that disagrees.
        system[NO_HOMOMORPHIC_HASHING] = "true"
    # The shared message carries the fields that only FrostFS has as unknown ones, in their place.
    carried = netmap_pb2.PlacementPolicy.FromString(placement.to_frostfs(policy).SerializeToString())
    container = containers.new_container(
        client.account.owner, name, {**attributes, **system_attributes(system)}, carried
    )
    container.version.CopyFrom(VERSION)
    return container
