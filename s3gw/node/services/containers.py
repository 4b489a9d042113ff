"""The container service. With no chain behind it, a change holds as soon as it is acknowledged."""

from functools import partial

from s3gw.neofs.errors import Refused
from s3gw.neofs.ids import OWNER_SIZE, OwnerId
from s3gw.neofs.pb import container_pb2, refs_pb2, session_pb2
from s3gw.node import containers
from s3gw.node.refusals import BadSignature, NoExtendedAcl
from s3gw.node.services.access import token_of
from s3gw.node.services.context import Context, Dialect, container_of
from s3gw.node.services.rpc import Call, Route

_NO_EXTENDED_ACL = "this node cannot enforce extended ACLs: use a basic ACL, or a real network"

_AttributeRequest = container_pb2.SetAttributeRequest | container_pb2.RemoveAttributeRequest


class ContainerService:
    def __init__(self, context: Context, dialect: Dialect) -> None:
        self._context = context
        self._node = context.node
        self._dialect = dialect

    def routes(self) -> dict[str, Route]:
        methods = {
            "Put": Route(self._put),
            "Delete": Route(self._delete),
            "Get": Route(self._get),
            "List": Route(self._list),
            "SetExtendedACL": Route(self._set_extended_acl),
            "GetExtendedACL": Route(self._get_extended_acl),
        }
        if not self._dialect.wire.legacy:
            methods["SetAttribute"] = Route(self._set_attribute, bare=_attribute_response)
            methods["RemoveAttribute"] = Route(self._remove_attribute, bare=_attribute_response)
        return {f"/neo.fs.v2.container.ContainerService/{name}": route for name, route in methods.items()}

    async def _put(self, call: Call) -> None:
        request = await call.receive(container_pb2.PutRequest)
        if request.HasField("eacl"):
            raise Refused(_NO_EXTENDED_ACL)
        name = self._dialect.check_container(request.container)
        body, owner = request.container.SerializeToString(), OwnerId(request.container.owner_id.value)
        self._context.access.allow_container(
            request.signature, body, token_of(call.meta), session_pb2.CONTAINER_PUT, b"", owner
        )
        container = await self._node.register_container(body, owner, name)
        await call.send(container_pb2.PutResponse(container_id=refs_pb2.ContainerID(value=container)))

    async def _delete(self, call: Call) -> None:
        request = await call.receive(container_pb2.DeleteRequest)
        container = container_of(request.container_id)
        owner = self._node.container(container).owner_id.value
        self._context.access.allow_container(
            request.signature, container, token_of(call.meta), session_pb2.CONTAINER_DELETE, container, owner
        )
        await self._node.delete_container(container)
        await call.send()

    async def _get(self, call: Call) -> None:
        request = await call.receive(container_pb2.GetRequest)
        await call.send(container_pb2.GetResponse(container=self._node.container(container_of(request.container_id))))

    async def _list(self, call: Call) -> None:
        owner = OwnerId((await call.receive(container_pb2.ListRequest)).owner_id.value)
        if len(owner) != OWNER_SIZE:
            raise Refused(f"invalid owner ID: expected {OWNER_SIZE} bytes")
        found = await self._context.engine.read(lambda catalog: catalog.containers(owner if any(owner) else None))
        references = [refs_pb2.ContainerID(value=container) for container in found]
        await call.send(container_pb2.ListResponse(container_ids=references))

    async def _set_extended_acl(self, call: Call) -> None:
        await call.receive(container_pb2.SetExtendedACLRequest)
        raise Refused(_NO_EXTENDED_ACL)

    async def _get_extended_acl(self, call: Call) -> None:
        request = await call.receive(container_pb2.GetExtendedACLRequest)
        self._node.container(container_of(request.container_id))
        raise NoExtendedAcl("eACL not found")

    async def _set_attribute(self, call: Call) -> None:
        request = await call.receive_bare(container_pb2.SetAttributeRequest)
        await self._change(call, request, session_pb2.CONTAINER_SETATTRIBUTE, request.body.parameters.value)

    async def _remove_attribute(self, call: Call) -> None:
        request = await call.receive_bare(container_pb2.RemoveAttributeRequest)
        await self._change(call, request, session_pb2.CONTAINER_REMOVEATTRIBUTE, None)

    async def _change(self, call: Call, request: _AttributeRequest, verb: int, value: str | None) -> None:
        body, parameters = request.body, request.body.parameters
        if self._context.verifier.signer(request.body_signature, body.SerializeToString()) is None:
            raise BadSignature("missing or invalid body signature")
        now = self._context.engine.options.clock()
        if parameters.valid_until < now:
            raise Refused("the request is no longer valid")
        container = container_of(parameters.container_id)
        token = body.session_token if body.HasField("session_token") else body.session_token_v1
        self._context.access.allow_container(
            body.signature,
            parameters.SerializeToString(),
            token if token.ByteSize() else None,
            verb,
            container,
            self._node.container(container).owner_id.value,
        )
        await self._context.engine.write(
            partial(containers.change_attribute, container, parameters.attribute, value, now)
        )
        await call.send_bare(container_pb2.AttributeResponse())


def _attribute_response(status: refs_pb2.Status) -> container_pb2.AttributeResponse:
    return container_pb2.AttributeResponse(status=status)
