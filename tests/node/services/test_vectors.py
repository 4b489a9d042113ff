"""Replays what was recorded from neofs-node 0.55, and compares the answers."""

import json
from pathlib import Path

from s3gw.neofs.pb import envelope_pb2, netmap_pb2, object_pb2
from s3gw.node import NodeOptions
from s3gw.node.serve import serve
from tests.node.kit import Peer

VECTORS = json.loads((Path(__file__).parents[2] / "vectors" / "neofs-0.55.json").read_text())
RECORDED_EPOCH = 3


def status(response):
    return response.meta_header.status


def same_version(ours, theirs):
    ours, theirs = (netmap_pb2.LocalNodeInfoResponse.FromString(response.body) for response in (ours, theirs))
    return ours.version == theirs.version and "Version" in {attribute.key for attribute in ours.node_info.attributes}


def same_network(ours, theirs):
    def essentials(response):
        info = netmap_pb2.NetworkInfoResponse.FromString(response.body).network_info
        settings = {parameter.key: parameter.value for parameter in info.network_config.parameters}
        names = (b"MaxObjectSize", b"EpochDuration", b"ContainerFee", b"ContainerAliasFee")
        return info.current_epoch, info.magic_number, [settings[name] for name in names]

    return essentials(ours) == essentials(theirs)


def same_container(ours, theirs):
    ours, theirs = (object_pb2.DeleteResponse.FromString(response.body).tombstone for response in (ours, theirs))
    return ours.container_id == theirs.container_id and len(ours.object_id.value) == 32


def same_status_with(phrase):
    def compare(ours, theirs):
        return status(ours).code == status(theirs).code and all(phrase in status(r).message for r in (ours, theirs))

    return compare


# These hold the node's own key, or words about its insides. Every other answer must be the same, byte for byte.
ALIKE = {
    "node information": same_version,
    "network information": same_network,
    "the same name again (status 1024)": same_status_with("name is already taken"),
    "tombstone on a locked object (status 1024)": same_status_with("status: code = 2050 message = object is locked"),
    "delete /a/1": same_container,
}


async def test_our_answers_are_those_of_the_real_node(tmp_path, clock):
    (last_put,) = (step for step in VECTORS["exchanges"] if step["description"].endswith("put under its token"))
    token = envelope_pb2.Request.FromString(bytes.fromhex(last_put["requests"][0])).meta_header.session_token_v2
    clock.now = token.body.lifetime.nbf - 240 * (RECORDED_EPOCH - 1)
    async with serve(tmp_path, "127.0.0.1", 0, options=NodeOptions(epoch_seconds=240, clock=clock)) as server:
        clock.now = token.body.lifetime.nbf
        peer = Peer(server)
        for step in VECTORS["exchanges"]:
            ours = await peer.exchange(step["path"], map(bytes.fromhex, step["requests"]))
            theirs = list(map(bytes.fromhex, step["responses"]))
            if alike := ALIKE.get(step["description"]):
                assert alike(*map(envelope_pb2.Response.FromString, ours + theirs)), step["description"]
            else:
                assert ours == theirs, step["description"]
        peer.channel.close()
