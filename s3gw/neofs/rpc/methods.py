"""The gRPC methods of NeoFS."""

from s3gw.neofs.rpc.transport import Method

PUT = Method("object", "Put")
GET = Method("object", "Get")
HEAD = Method("object", "Head")
DELETE = Method("object", "Delete")
SEARCH = Method("object", "Search")
SEARCH_V2 = Method("object", "SearchV2")
GET_RANGE = Method("object", "GetRange")
GET_RANGE_HASH = Method("object", "GetRangeHash")
REPLICATE = Method("object", "Replicate")

PUT_CONTAINER = Method("container", "Put")
GET_CONTAINER = Method("container", "Get")
LIST_CONTAINERS = Method("container", "List")
DELETE_CONTAINER = Method("container", "Delete")
SET_ATTRIBUTE = Method("container", "SetAttribute")

LOCAL_NODE_INFO = Method("netmap", "LocalNodeInfo")
NETWORK_INFO = Method("netmap", "NetworkInfo")
NETMAP_SNAPSHOT = Method("netmap", "NetmapSnapshot")

BALANCE = Method("accounting", "Balance")
CREATE_SESSION = Method("session", "Create")
