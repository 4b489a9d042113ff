"""What the chain's contracts and the inner ring demand of a container. The message is the same in both dialects."""

import json
import re
from uuid import RFC_4122, UUID

from s3gw.neofs.errors import Refused
from s3gw.neofs.ids import OWNER_SIZE, ContainerId
from s3gw.neofs.pb import container_pb2, refs_pb2
from s3gw.node.engine import Transaction
from s3gw.node.refusals import ContainerLocked

LOCK_UNTIL = "__NEOFS__LOCK_UNTIL"

_NAME, _ZONE = "__NEOFS__NAME", "__NEOFS__ZONE"
_DEFAULT_ZONE = "container"
_LABEL = re.compile(r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?")
_MAX_SIZE = 64 << 10
_MAX_COPIES = 8
_JSON_ATTRIBUTES = {"S3_SETTINGS": dict, "S3_NOTIFICATIONS": dict, "S3_TAGS": dict, "CORS": list}


def check_neofs(container: container_pb2.Container) -> str | None:
    """Check a new NeoFS container, and return its domain name if it has one."""
    attributes = check_common(container)
    if not attributes:
        raise Refused("a container needs at least one attribute")
    for key in attributes:
        if key.startswith("__NEOFS__") and key not in (_NAME, _ZONE, LOCK_UNTIL):
            raise Refused(f"system attribute {key[:100]} is not allowed")
    if LOCK_UNTIL in attributes:
        unix_time(attributes[LOCK_UNTIL], LOCK_UNTIL)
    policy = container.placement_policy
    if policy.HasField("subnet_id"):
        raise Refused("NeoFS has no subnets")
    if bool(policy.replicas) == bool(policy.ec_rules):
        raise Refused("a placement policy needs either REP or EC rules")
    if any(not 1 <= replica.count <= _MAX_COPIES for replica in policy.replicas):
        raise Refused(f"a REP rule takes from 1 to {_MAX_COPIES} copies")
    return domain(attributes.get(_NAME), attributes.get(_ZONE))


def check_common(container: container_pb2.Container) -> dict[str, str]:
    """Check what both dialects demand, and return the attributes."""
    if container.ByteSize() > _MAX_SIZE:
        raise Refused(f"a container's description may have at most {_MAX_SIZE} bytes")
    if not container.HasField("version"):
        raise Refused("invalid container: missing version")
    if len(container.owner_id.value) != OWNER_SIZE:
        raise Refused("invalid container: missing owner")
    if len(container.nonce) != 16 or (nonce := UUID(bytes=container.nonce)).variant != RFC_4122 or nonce.version != 4:
        raise Refused("invalid container: the nonce must be a version 4 UUID")
    if not container.HasField("placement_policy"):
        raise Refused("invalid container: missing placement policy")
    attributes = attributes_of(container)
    if len(attributes) != len(container.attributes) or "" in attributes or "" in attributes.values():
        raise Refused("invalid container: attributes must be unique, and neither key nor value empty")
    if "Timestamp" in attributes:
        unix_time(attributes["Timestamp"].removeprefix("-"), "Timestamp")
    return attributes


def check_unlocked(container: container_pb2.Container, now: float) -> None:
    until = attributes_of(container).get(LOCK_UNTIL, "0")
    if unix_time(until, LOCK_UNTIL) > now:
        raise ContainerLocked(f"container is locked until {until}")


def attributes_of(container: container_pb2.Container) -> dict[str, str]:
    return {attribute.key: attribute.value for attribute in container.attributes}


def domain(name: str | None, zone: str | None) -> str | None:
    if name is None:
        return None
    if not all(_LABEL.fullmatch(label) for label in name.split(".")):
        raise Refused("invalid domain name format")
    if "." in name or zone not in (None, _DEFAULT_ZONE):
        raise Refused("one of the parent domains is not registered")
    return f"{name}.{_DEFAULT_ZONE}"


def unix_time(text: str, attribute: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) <= 19):
        raise Refused(f"invalid container: {attribute} must be a Unix time in seconds")
    return int(text)


def change_attribute(container: ContainerId, key: str, value: str | None, now: float, transaction: Transaction) -> None:
    message = container_pb2.Container.FromString(transaction.container(container).body)
    attributes = attributes_of(message)
    if key == LOCK_UNTIL:
        if value is None:
            check_unlocked(message, now)
        elif unix_time(value, key) <= max(now, int(attributes.get(key, 0))):
            raise Refused(f"{key} must be in the future, and may only grow")
    elif key not in _JSON_ATTRIBUTES:
        raise Refused("attribute is immutable")
    elif value is not None and not _is_json(value, _JSON_ATTRIBUTES[key]):
        raise Refused(f"{key} must be a JSON {'array' if key == 'CORS' else 'object'}")

    if value is None:
        attributes.pop(key, None)
    else:
        attributes[key] = value
    del message.attributes[:]
    message.attributes.extend(refs_pb2.Attribute(key=key, value=value) for key, value in attributes.items())
    check_common(message)
    transaction.update_container(container, message.SerializeToString())


def _is_json(text: str, kind: type) -> bool:
    try:
        return isinstance(json.loads(text), kind)
    except (ValueError, RecursionError):
        return False
