from s3gw.neofs.pb import acl_pb2 as _acl_pb2
from s3gw.neofs.pb import refs_pb2 as _refs_pb2
from s3gw.neofs.pb import session_pb2 as _session_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class RequestMeta(_message.Message):
    __slots__ = ("version", "epoch", "ttl", "x_headers", "session_token", "bearer_token", "origin", "magic_number", "session_token_v2")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    TTL_FIELD_NUMBER: _ClassVar[int]
    X_HEADERS_FIELD_NUMBER: _ClassVar[int]
    SESSION_TOKEN_FIELD_NUMBER: _ClassVar[int]
    BEARER_TOKEN_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    MAGIC_NUMBER_FIELD_NUMBER: _ClassVar[int]
    SESSION_TOKEN_V2_FIELD_NUMBER: _ClassVar[int]
    version: _refs_pb2.Version
    epoch: int
    ttl: int
    x_headers: _containers.RepeatedCompositeFieldContainer[_refs_pb2.Attribute]
    session_token: _session_pb2.SessionToken
    bearer_token: _acl_pb2.BearerToken
    origin: RequestMeta
    magic_number: int
    session_token_v2: _session_pb2.SessionTokenV2
    def __init__(self, version: _Optional[_Union[_refs_pb2.Version, _Mapping]] = ..., epoch: _Optional[int] = ..., ttl: _Optional[int] = ..., x_headers: _Optional[_Iterable[_Union[_refs_pb2.Attribute, _Mapping]]] = ..., session_token: _Optional[_Union[_session_pb2.SessionToken, _Mapping]] = ..., bearer_token: _Optional[_Union[_acl_pb2.BearerToken, _Mapping]] = ..., origin: _Optional[_Union[RequestMeta, _Mapping]] = ..., magic_number: _Optional[int] = ..., session_token_v2: _Optional[_Union[_session_pb2.SessionTokenV2, _Mapping]] = ...) -> None: ...

class ResponseMeta(_message.Message):
    __slots__ = ("version", "epoch", "ttl", "x_headers", "origin", "status")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    TTL_FIELD_NUMBER: _ClassVar[int]
    X_HEADERS_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    version: _refs_pb2.Version
    epoch: int
    ttl: int
    x_headers: _containers.RepeatedCompositeFieldContainer[_refs_pb2.Attribute]
    origin: ResponseMeta
    status: _refs_pb2.Status
    def __init__(self, version: _Optional[_Union[_refs_pb2.Version, _Mapping]] = ..., epoch: _Optional[int] = ..., ttl: _Optional[int] = ..., x_headers: _Optional[_Iterable[_Union[_refs_pb2.Attribute, _Mapping]]] = ..., origin: _Optional[_Union[ResponseMeta, _Mapping]] = ..., status: _Optional[_Union[_refs_pb2.Status, _Mapping]] = ...) -> None: ...

class Verification(_message.Message):
    __slots__ = ("body_signature", "meta_signature", "origin_signature", "origin")
    BODY_SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    META_SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    body_signature: _refs_pb2.Signature
    meta_signature: _refs_pb2.Signature
    origin_signature: _refs_pb2.Signature
    origin: Verification
    def __init__(self, body_signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., meta_signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., origin_signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., origin: _Optional[_Union[Verification, _Mapping]] = ...) -> None: ...

class Request(_message.Message):
    __slots__ = ("body", "meta_header", "verify_header")
    BODY_FIELD_NUMBER: _ClassVar[int]
    META_HEADER_FIELD_NUMBER: _ClassVar[int]
    VERIFY_HEADER_FIELD_NUMBER: _ClassVar[int]
    body: bytes
    meta_header: RequestMeta
    verify_header: Verification
    def __init__(self, body: _Optional[bytes] = ..., meta_header: _Optional[_Union[RequestMeta, _Mapping]] = ..., verify_header: _Optional[_Union[Verification, _Mapping]] = ...) -> None: ...

class Response(_message.Message):
    __slots__ = ("body", "meta_header", "verify_header")
    BODY_FIELD_NUMBER: _ClassVar[int]
    META_HEADER_FIELD_NUMBER: _ClassVar[int]
    VERIFY_HEADER_FIELD_NUMBER: _ClassVar[int]
    body: bytes
    meta_header: ResponseMeta
    verify_header: Verification
    def __init__(self, body: _Optional[bytes] = ..., meta_header: _Optional[_Union[ResponseMeta, _Mapping]] = ..., verify_header: _Optional[_Union[Verification, _Mapping]] = ...) -> None: ...
