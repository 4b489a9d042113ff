"""Replays the requests recorded with a real frostfs-node 0.35, and compares the answers."""

import json
from contextlib import nullcontext
from pathlib import Path

import pytest

from s3gw.neofs.identity.keys import PrivateKey, verify
from s3gw.neofs.pb import container_pb2, envelope_pb2, netmap_pb2, object_pb2
from s3gw.neofs.signed.containers import contract_signature
from s3gw.node import NodeOptions
from s3gw.node.serve import serve
from tests.node.kit import KEY, Peer, StatusError, envelope, new_container

VECTORS = json.loads((Path(__file__).parents[2] / "vectors/frostfs-0.35.json").read_bytes())


def node_facts(body):
    found = netmap_pb2.LocalNodeInfoResponse.FromString(body)
    return found.version, found.node_info.state, list(found.node_info.attributes)


def network_facts(body):
    info = netmap_pb2.NetworkInfoResponse.FromString(body).network_info
    settings = {parameter.key: parameter.value for parameter in info.network_config.parameters}
    wanted = (b"MaxObjectSize", b"EpochDuration", b"ContainerFee", b"HomomorphicHashingDisabled")
    return info.current_epoch, info.magic_number, info.ms_per_block, [settings.get(key) for key in wanted]


def unowned_tombstone(body):
    """The node signs it with a key of its own."""
    part = object_pb2.GetResponse.FromString(body)
    header = part.init.header
    header.ClearField("owner_id")
    return header, part.chunk


ESSENCE = {
    "local_node_info": node_facts,
    "network_info": network_facts,
    "container_get": lambda body: container_pb2.GetResponse.FromString(body).container,
    "search": lambda body: sorted(each.value for each in object_pb2.SearchResponse.FromString(body).id_list),
    "delete": lambda body: object_pb2.DeleteResponse.FromString(body).tombstone.container_id,
    "get_tombstone": unowned_tombstone,
}
"""For the answers that need not be equal byte for byte."""


async def test_every_recorded_exchange(tmp_path, clock):
    options = NodeOptions(fsync=False, clock=clock, epoch_seconds=3600)
    exchanges = sorted(VECTORS["exchanges"], key=lambda each: each["name"] != "container_get_pending")
    async with serve(tmp_path, "127.0.0.1", 0, "frostfs-0.35", options) as server:
        peer, tombstone = Peer(server), None
        for exchange in exchanges:
            name, requests = exchange["name"], list(map(bytes.fromhex, exchange["requests"]))
            if name == "get_tombstone":
                owner = PrivateKey(bytes.fromhex(VECTORS["keys"]["owner"]["private_key_hex"]))
                requests = [envelope(object_pb2.GetRequest(address=tombstone), owner).SerializeToString()]
            ours = [envelope_pb2.Response.FromString(raw) for raw in await peer.exchange(exchange["path"], requests)]
            theirs = [envelope_pb2.Response.FromString(bytes.fromhex(raw)) for raw in exchange["responses"]]
            if name == "delete":
                tombstone = object_pb2.DeleteResponse.FromString(ours[0].body).tombstone

            essence = ESSENCE.get(name, bytes)
            assert [essence(each.body) for each in ours] == [essence(each.body) for each in theirs], name
            if name == "bad_signature":
                assert ours[-1].meta_header.status.code == exchange["status"]
            elif exchange["status"]:
                assert ours[-1].meta_header.status == theirs[-1].meta_header.status, name
            else:
                assert ours[-1].meta_header == theirs[-1].meta_header, name
            for response in ours:
                signatures = response.verify_header
                assert signatures.body_signature.key == server.key.public_key
                assert verify(signatures.body_signature, response.body)
                assert verify(signatures.meta_signature, response.meta_header.SerializeToString())
                assert verify(signatures.origin_signature, b"")
        peer.channel.close()


@pytest.mark.parametrize(
    ("dialect", "attributes"), [("frostfs", {}), ("frostfs-0.35", {"__NEOFS__DISABLE_HOMOMORPHIC_HASHING": "true"})]
)
async def test_a_container_must_agree_with_the_network_on_homomorphic_hashing(tmp_path, dialect, attributes):
    async with serve(tmp_path, "127.0.0.1", 0, dialect, NodeOptions(fsync=False)) as server:
        peer = Peer(server)
        with pytest.raises(StatusError, match="homomorphic hashing"):
            await peer.send("container.Put", envelope(container_pb2.PutRequest(container=new_container(attributes))))
        peer.channel.close()


@pytest.mark.parametrize(
    ("dialect", "subnet", "taken"),
    [("frostfs-0.35", b"", True), ("frostfs-0.35", b"\x0d\1\0\0\0", False), ("neofs", b"", False)],
)
async def test_only_frostfs_takes_the_empty_subnet_that_its_cli_sends(tmp_path, dialect, subnet, taken):
    container = new_container()
    container.placement_policy.subnet_id = subnet
    signature = contract_signature(KEY, container.SerializeToString())
    async with serve(tmp_path, "127.0.0.1", 0, dialect, NodeOptions(fsync=False)) as server:
        peer = Peer(server)
        with nullcontext() if taken else pytest.raises(StatusError, match="no subnets"):
            await peer.send(
                "container.Put", envelope(container_pb2.PutRequest(container=container, signature=signature))
            )
        peer.channel.close()
