from s3gw.neofs.pb import acl_pb2 as _acl_pb2
from s3gw.neofs.pb import netmap_pb2 as _netmap_pb2
from s3gw.neofs.pb import refs_pb2 as _refs_pb2
from s3gw.neofs.pb import session_pb2 as _session_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Container(_message.Message):
    __slots__ = ("version", "owner_id", "nonce", "basic_acl", "attributes", "placement_policy")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    OWNER_ID_FIELD_NUMBER: _ClassVar[int]
    NONCE_FIELD_NUMBER: _ClassVar[int]
    BASIC_ACL_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    PLACEMENT_POLICY_FIELD_NUMBER: _ClassVar[int]
    version: _refs_pb2.Version
    owner_id: _refs_pb2.OwnerID
    nonce: bytes
    basic_acl: int
    attributes: _containers.RepeatedCompositeFieldContainer[_refs_pb2.Attribute]
    placement_policy: _netmap_pb2.PlacementPolicy
    def __init__(self, version: _Optional[_Union[_refs_pb2.Version, _Mapping]] = ..., owner_id: _Optional[_Union[_refs_pb2.OwnerID, _Mapping]] = ..., nonce: _Optional[bytes] = ..., basic_acl: _Optional[int] = ..., attributes: _Optional[_Iterable[_Union[_refs_pb2.Attribute, _Mapping]]] = ..., placement_policy: _Optional[_Union[_netmap_pb2.PlacementPolicy, _Mapping]] = ...) -> None: ...

class PutRequest(_message.Message):
    __slots__ = ("container", "signature", "eacl", "eacl_signature")
    CONTAINER_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    EACL_FIELD_NUMBER: _ClassVar[int]
    EACL_SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    container: Container
    signature: _refs_pb2.SignatureRFC6979
    eacl: _acl_pb2.EACLTable
    eacl_signature: _refs_pb2.SignatureRFC6979
    def __init__(self, container: _Optional[_Union[Container, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.SignatureRFC6979, _Mapping]] = ..., eacl: _Optional[_Union[_acl_pb2.EACLTable, _Mapping]] = ..., eacl_signature: _Optional[_Union[_refs_pb2.SignatureRFC6979, _Mapping]] = ...) -> None: ...

class PutResponse(_message.Message):
    __slots__ = ("container_id",)
    CONTAINER_ID_FIELD_NUMBER: _ClassVar[int]
    container_id: _refs_pb2.ContainerID
    def __init__(self, container_id: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ...) -> None: ...

class DeleteRequest(_message.Message):
    __slots__ = ("container_id", "signature")
    CONTAINER_ID_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    container_id: _refs_pb2.ContainerID
    signature: _refs_pb2.SignatureRFC6979
    def __init__(self, container_id: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.SignatureRFC6979, _Mapping]] = ...) -> None: ...

class GetRequest(_message.Message):
    __slots__ = ("container_id",)
    CONTAINER_ID_FIELD_NUMBER: _ClassVar[int]
    container_id: _refs_pb2.ContainerID
    def __init__(self, container_id: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ...) -> None: ...

class GetResponse(_message.Message):
    __slots__ = ("container", "signature", "session_token")
    CONTAINER_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    SESSION_TOKEN_FIELD_NUMBER: _ClassVar[int]
    container: Container
    signature: _refs_pb2.SignatureRFC6979
    session_token: _session_pb2.SessionToken
    def __init__(self, container: _Optional[_Union[Container, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.SignatureRFC6979, _Mapping]] = ..., session_token: _Optional[_Union[_session_pb2.SessionToken, _Mapping]] = ...) -> None: ...

class ListRequest(_message.Message):
    __slots__ = ("owner_id",)
    OWNER_ID_FIELD_NUMBER: _ClassVar[int]
    owner_id: _refs_pb2.OwnerID
    def __init__(self, owner_id: _Optional[_Union[_refs_pb2.OwnerID, _Mapping]] = ...) -> None: ...

class ListResponse(_message.Message):
    __slots__ = ("container_ids",)
    CONTAINER_IDS_FIELD_NUMBER: _ClassVar[int]
    container_ids: _containers.RepeatedCompositeFieldContainer[_refs_pb2.ContainerID]
    def __init__(self, container_ids: _Optional[_Iterable[_Union[_refs_pb2.ContainerID, _Mapping]]] = ...) -> None: ...

class SetExtendedACLRequest(_message.Message):
    __slots__ = ("eacl", "signature")
    EACL_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    eacl: _acl_pb2.EACLTable
    signature: _refs_pb2.SignatureRFC6979
    def __init__(self, eacl: _Optional[_Union[_acl_pb2.EACLTable, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.SignatureRFC6979, _Mapping]] = ...) -> None: ...

class GetExtendedACLRequest(_message.Message):
    __slots__ = ("container_id",)
    CONTAINER_ID_FIELD_NUMBER: _ClassVar[int]
    container_id: _refs_pb2.ContainerID
    def __init__(self, container_id: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ...) -> None: ...

class GetExtendedACLResponse(_message.Message):
    __slots__ = ("eacl", "signature", "session_token")
    EACL_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    SESSION_TOKEN_FIELD_NUMBER: _ClassVar[int]
    eacl: _acl_pb2.EACLTable
    signature: _refs_pb2.SignatureRFC6979
    session_token: _session_pb2.SessionToken
    def __init__(self, eacl: _Optional[_Union[_acl_pb2.EACLTable, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.SignatureRFC6979, _Mapping]] = ..., session_token: _Optional[_Union[_session_pb2.SessionToken, _Mapping]] = ...) -> None: ...

class SetAttributeRequest(_message.Message):
    __slots__ = ("body", "body_signature")
    class Parameters(_message.Message):
        __slots__ = ("container_id", "attribute", "value", "valid_until")
        CONTAINER_ID_FIELD_NUMBER: _ClassVar[int]
        ATTRIBUTE_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        VALID_UNTIL_FIELD_NUMBER: _ClassVar[int]
        container_id: _refs_pb2.ContainerID
        attribute: str
        value: str
        valid_until: int
        def __init__(self, container_id: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ..., attribute: _Optional[str] = ..., value: _Optional[str] = ..., valid_until: _Optional[int] = ...) -> None: ...
    class Body(_message.Message):
        __slots__ = ("parameters", "signature", "session_token", "session_token_v1")
        PARAMETERS_FIELD_NUMBER: _ClassVar[int]
        SIGNATURE_FIELD_NUMBER: _ClassVar[int]
        SESSION_TOKEN_FIELD_NUMBER: _ClassVar[int]
        SESSION_TOKEN_V1_FIELD_NUMBER: _ClassVar[int]
        parameters: SetAttributeRequest.Parameters
        signature: _refs_pb2.SignatureRFC6979
        session_token: _session_pb2.SessionTokenV2
        session_token_v1: _session_pb2.SessionToken
        def __init__(self, parameters: _Optional[_Union[SetAttributeRequest.Parameters, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.SignatureRFC6979, _Mapping]] = ..., session_token: _Optional[_Union[_session_pb2.SessionTokenV2, _Mapping]] = ..., session_token_v1: _Optional[_Union[_session_pb2.SessionToken, _Mapping]] = ...) -> None: ...
    BODY_FIELD_NUMBER: _ClassVar[int]
    BODY_SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    body: SetAttributeRequest.Body
    body_signature: _refs_pb2.Signature
    def __init__(self, body: _Optional[_Union[SetAttributeRequest.Body, _Mapping]] = ..., body_signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ...) -> None: ...

class RemoveAttributeRequest(_message.Message):
    __slots__ = ("body", "body_signature")
    class Parameters(_message.Message):
        __slots__ = ("container_id", "attribute", "valid_until")
        CONTAINER_ID_FIELD_NUMBER: _ClassVar[int]
        ATTRIBUTE_FIELD_NUMBER: _ClassVar[int]
        VALID_UNTIL_FIELD_NUMBER: _ClassVar[int]
        container_id: _refs_pb2.ContainerID
        attribute: str
        valid_until: int
        def __init__(self, container_id: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ..., attribute: _Optional[str] = ..., valid_until: _Optional[int] = ...) -> None: ...
    class Body(_message.Message):
        __slots__ = ("parameters", "signature", "session_token", "session_token_v1")
        PARAMETERS_FIELD_NUMBER: _ClassVar[int]
        SIGNATURE_FIELD_NUMBER: _ClassVar[int]
        SESSION_TOKEN_FIELD_NUMBER: _ClassVar[int]
        SESSION_TOKEN_V1_FIELD_NUMBER: _ClassVar[int]
        parameters: RemoveAttributeRequest.Parameters
        signature: _refs_pb2.SignatureRFC6979
        session_token: _session_pb2.SessionTokenV2
        session_token_v1: _session_pb2.SessionToken
        def __init__(self, parameters: _Optional[_Union[RemoveAttributeRequest.Parameters, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.SignatureRFC6979, _Mapping]] = ..., session_token: _Optional[_Union[_session_pb2.SessionTokenV2, _Mapping]] = ..., session_token_v1: _Optional[_Union[_session_pb2.SessionToken, _Mapping]] = ...) -> None: ...
    BODY_FIELD_NUMBER: _ClassVar[int]
    BODY_SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    body: RemoveAttributeRequest.Body
    body_signature: _refs_pb2.Signature
    def __init__(self, body: _Optional[_Union[RemoveAttributeRequest.Body, _Mapping]] = ..., body_signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ...) -> None: ...

class AttributeResponse(_message.Message):
    __slots__ = ("status",)
    STATUS_FIELD_NUMBER: _ClassVar[int]
    status: _refs_pb2.Status
    def __init__(self, status: _Optional[_Union[_refs_pb2.Status, _Mapping]] = ...) -> None: ...
