"""Builds the parts of requests that several calls share. Pure."""

import base64

from s3gw.neofs.ids import ContainerId, ObjectId
from s3gw.neofs.pb import object_pb2, refs_pb2
from s3gw.neofs.storage import Search


def set_address(address: refs_pb2.Address, container: ContainerId, object_id: ObjectId) -> None:
    address.container_id.value = container
    address.object_id.value = object_id


def search_body(container: ContainerId, search: Search) -> object_pb2.SearchV2Request:
    body = object_pb2.SearchV2Request(version=1, count=search.limit, attributes=search.attributes)
    body.container_id.value = container
    for key, match, value in search.filters:
        body.filters.add(key=key, match_type=match, value=value)
    if search.cursor:
        body.cursor = base64.b64encode(search.cursor).decode()
    return body
