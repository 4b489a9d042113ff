"""Turns FrostFS's answers into values, and its refusals into advice. Pure."""

from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256

from s3gw.neofs.errors import AccessDenied, Corrupt, Refused
from s3gw.neofs.ids import ContainerId, ObjectId, to_text
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.remote.checked_reads import Expected
from s3gw.neofs.rpc.envelope import parse

CONTAINER_ACCESS_DENIED = 3074
"""NeoFS uses this number for a locked container."""


def checked_header(encoded: bytes, container: ContainerId, object_id: ObjectId) -> object_pb2.Header:
    header = parse(encoded, object_pb2.Header)
    if sha256(encoded).digest() != object_id or header.container_id.value != container:
        raise Corrupt(f"a node sent a header that is not that of {to_text(object_id)}")
    return header


def expected_payload(header: object_pb2.Header) -> Expected:
    if header.payload_hash.type != refs_pb2.SHA256:
        raise Refused("the object's payload hash is not a SHA-256, so its bytes cannot be checked")
    return Expected(header.payload_length, header.payload_hash.sum)


def unassembled(ec_info: frostfs_pb2.ECInfo) -> Refused:
    held = ", ".join(f"{chunk.index + 1} of {chunk.total}" for chunk in ec_info.chunks[:16])
    return Refused(f"the node did not put an erasure-coded object together; it holds chunks {held}")


def ape_rule(container: ContainerId) -> str:
    return f'allow Object.* RequestCondition:"\\$Actor:role"=owner /{to_text(container)}/*'


@contextmanager
def explaining_denial(container: ContainerId) -> Iterator[None]:
    """Where APE rules, it may deny even the owner. Its chains have a binary format that we do not guess at."""
    try:
        yield
    except Refused as error:
        if not (isinstance(error, AccessDenied) or str(error).startswith(f"status {CONTAINER_ACCESS_DENIED}:")):
            raise
        raise AccessDenied(
            f"{error}. If this network uses the Access Policy Engine, have the owner of container {to_text(container)}"
            f" add this rule to it with `frostfs-cli ape-manager add`: {ape_rule(container)}"
        ) from error
