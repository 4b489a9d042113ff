from s3gw.neofs.pb import refs_pb2 as _refs_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Verb(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    VERB_UNSPECIFIED: _ClassVar[Verb]
    OBJECT_PUT: _ClassVar[Verb]
    OBJECT_GET: _ClassVar[Verb]
    OBJECT_HEAD: _ClassVar[Verb]
    OBJECT_SEARCH: _ClassVar[Verb]
    OBJECT_DELETE: _ClassVar[Verb]
    OBJECT_RANGE: _ClassVar[Verb]
    OBJECT_RANGEHASH: _ClassVar[Verb]
    CONTAINER_PUT: _ClassVar[Verb]
    CONTAINER_DELETE: _ClassVar[Verb]
    CONTAINER_SETEACL: _ClassVar[Verb]
    CONTAINER_SETATTRIBUTE: _ClassVar[Verb]
    CONTAINER_REMOVEATTRIBUTE: _ClassVar[Verb]
VERB_UNSPECIFIED: Verb
OBJECT_PUT: Verb
OBJECT_GET: Verb
OBJECT_HEAD: Verb
OBJECT_SEARCH: Verb
OBJECT_DELETE: Verb
OBJECT_RANGE: Verb
OBJECT_RANGEHASH: Verb
CONTAINER_PUT: Verb
CONTAINER_DELETE: Verb
CONTAINER_SETEACL: Verb
CONTAINER_SETATTRIBUTE: Verb
CONTAINER_REMOVEATTRIBUTE: Verb

class ObjectSessionContext(_message.Message):
    __slots__ = ("verb", "target")
    class Verb(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        VERB_UNSPECIFIED: _ClassVar[ObjectSessionContext.Verb]
        PUT: _ClassVar[ObjectSessionContext.Verb]
        GET: _ClassVar[ObjectSessionContext.Verb]
        HEAD: _ClassVar[ObjectSessionContext.Verb]
        SEARCH: _ClassVar[ObjectSessionContext.Verb]
        DELETE: _ClassVar[ObjectSessionContext.Verb]
        RANGE: _ClassVar[ObjectSessionContext.Verb]
        RANGEHASH: _ClassVar[ObjectSessionContext.Verb]
    VERB_UNSPECIFIED: ObjectSessionContext.Verb
    PUT: ObjectSessionContext.Verb
    GET: ObjectSessionContext.Verb
    HEAD: ObjectSessionContext.Verb
    SEARCH: ObjectSessionContext.Verb
    DELETE: ObjectSessionContext.Verb
    RANGE: ObjectSessionContext.Verb
    RANGEHASH: ObjectSessionContext.Verb
    class Target(_message.Message):
        __slots__ = ("container", "objects")
        CONTAINER_FIELD_NUMBER: _ClassVar[int]
        OBJECTS_FIELD_NUMBER: _ClassVar[int]
        container: _refs_pb2.ContainerID
        objects: _containers.RepeatedCompositeFieldContainer[_refs_pb2.ObjectID]
        def __init__(self, container: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ..., objects: _Optional[_Iterable[_Union[_refs_pb2.ObjectID, _Mapping]]] = ...) -> None: ...
    VERB_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    verb: ObjectSessionContext.Verb
    target: ObjectSessionContext.Target
    def __init__(self, verb: _Optional[_Union[ObjectSessionContext.Verb, str]] = ..., target: _Optional[_Union[ObjectSessionContext.Target, _Mapping]] = ...) -> None: ...

class ContainerSessionContext(_message.Message):
    __slots__ = ("verb", "wildcard", "container_id")
    class Verb(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        VERB_UNSPECIFIED: _ClassVar[ContainerSessionContext.Verb]
        PUT: _ClassVar[ContainerSessionContext.Verb]
        DELETE: _ClassVar[ContainerSessionContext.Verb]
        SETEACL: _ClassVar[ContainerSessionContext.Verb]
        SETATTRIBUTE: _ClassVar[ContainerSessionContext.Verb]
        REMOVEATTRIBUTE: _ClassVar[ContainerSessionContext.Verb]
    VERB_UNSPECIFIED: ContainerSessionContext.Verb
    PUT: ContainerSessionContext.Verb
    DELETE: ContainerSessionContext.Verb
    SETEACL: ContainerSessionContext.Verb
    SETATTRIBUTE: ContainerSessionContext.Verb
    REMOVEATTRIBUTE: ContainerSessionContext.Verb
    VERB_FIELD_NUMBER: _ClassVar[int]
    WILDCARD_FIELD_NUMBER: _ClassVar[int]
    CONTAINER_ID_FIELD_NUMBER: _ClassVar[int]
    verb: ContainerSessionContext.Verb
    wildcard: bool
    container_id: _refs_pb2.ContainerID
    def __init__(self, verb: _Optional[_Union[ContainerSessionContext.Verb, str]] = ..., wildcard: _Optional[bool] = ..., container_id: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ...) -> None: ...

class SessionToken(_message.Message):
    __slots__ = ("body", "signature")
    class Body(_message.Message):
        __slots__ = ("id", "owner_id", "lifetime", "session_key", "object", "container")
        ID_FIELD_NUMBER: _ClassVar[int]
        OWNER_ID_FIELD_NUMBER: _ClassVar[int]
        LIFETIME_FIELD_NUMBER: _ClassVar[int]
        SESSION_KEY_FIELD_NUMBER: _ClassVar[int]
        OBJECT_FIELD_NUMBER: _ClassVar[int]
        CONTAINER_FIELD_NUMBER: _ClassVar[int]
        id: bytes
        owner_id: _refs_pb2.OwnerID
        lifetime: _refs_pb2.Lifetime
        session_key: bytes
        object: ObjectSessionContext
        container: ContainerSessionContext
        def __init__(self, id: _Optional[bytes] = ..., owner_id: _Optional[_Union[_refs_pb2.OwnerID, _Mapping]] = ..., lifetime: _Optional[_Union[_refs_pb2.Lifetime, _Mapping]] = ..., session_key: _Optional[bytes] = ..., object: _Optional[_Union[ObjectSessionContext, _Mapping]] = ..., container: _Optional[_Union[ContainerSessionContext, _Mapping]] = ...) -> None: ...
    BODY_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    body: SessionToken.Body
    signature: _refs_pb2.Signature
    def __init__(self, body: _Optional[_Union[SessionToken.Body, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ...) -> None: ...

class SessionTokenV2(_message.Message):
    __slots__ = ("body", "signature", "origin")
    class Subject(_message.Message):
        __slots__ = ("owner_id", "nns_name")
        OWNER_ID_FIELD_NUMBER: _ClassVar[int]
        NNS_NAME_FIELD_NUMBER: _ClassVar[int]
        owner_id: _refs_pb2.OwnerID
        nns_name: str
        def __init__(self, owner_id: _Optional[_Union[_refs_pb2.OwnerID, _Mapping]] = ..., nns_name: _Optional[str] = ...) -> None: ...
    class Context(_message.Message):
        __slots__ = ("container", "verbs")
        CONTAINER_FIELD_NUMBER: _ClassVar[int]
        VERBS_FIELD_NUMBER: _ClassVar[int]
        container: _refs_pb2.ContainerID
        verbs: _containers.RepeatedScalarFieldContainer[Verb]
        def __init__(self, container: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ..., verbs: _Optional[_Iterable[_Union[Verb, str]]] = ...) -> None: ...
    class Body(_message.Message):
        __slots__ = ("version", "appdata", "issuer", "subjects", "lifetime", "contexts", "final")
        VERSION_FIELD_NUMBER: _ClassVar[int]
        APPDATA_FIELD_NUMBER: _ClassVar[int]
        ISSUER_FIELD_NUMBER: _ClassVar[int]
        SUBJECTS_FIELD_NUMBER: _ClassVar[int]
        LIFETIME_FIELD_NUMBER: _ClassVar[int]
        CONTEXTS_FIELD_NUMBER: _ClassVar[int]
        FINAL_FIELD_NUMBER: _ClassVar[int]
        version: int
        appdata: bytes
        issuer: _refs_pb2.OwnerID
        subjects: _containers.RepeatedCompositeFieldContainer[SessionTokenV2.Subject]
        lifetime: _refs_pb2.Lifetime
        contexts: _containers.RepeatedCompositeFieldContainer[SessionTokenV2.Context]
        final: bool
        def __init__(self, version: _Optional[int] = ..., appdata: _Optional[bytes] = ..., issuer: _Optional[_Union[_refs_pb2.OwnerID, _Mapping]] = ..., subjects: _Optional[_Iterable[_Union[SessionTokenV2.Subject, _Mapping]]] = ..., lifetime: _Optional[_Union[_refs_pb2.Lifetime, _Mapping]] = ..., contexts: _Optional[_Iterable[_Union[SessionTokenV2.Context, _Mapping]]] = ..., final: _Optional[bool] = ...) -> None: ...
    BODY_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    body: SessionTokenV2.Body
    signature: _refs_pb2.Signature
    origin: SessionTokenV2
    def __init__(self, body: _Optional[_Union[SessionTokenV2.Body, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., origin: _Optional[_Union[SessionTokenV2, _Mapping]] = ...) -> None: ...

class CreateRequest(_message.Message):
    __slots__ = ("owner_id", "expiration")
    OWNER_ID_FIELD_NUMBER: _ClassVar[int]
    EXPIRATION_FIELD_NUMBER: _ClassVar[int]
    owner_id: _refs_pb2.OwnerID
    expiration: int
    def __init__(self, owner_id: _Optional[_Union[_refs_pb2.OwnerID, _Mapping]] = ..., expiration: _Optional[int] = ...) -> None: ...

class CreateResponse(_message.Message):
    __slots__ = ("id", "session_key")
    ID_FIELD_NUMBER: _ClassVar[int]
    SESSION_KEY_FIELD_NUMBER: _ClassVar[int]
    id: bytes
    session_key: bytes
    def __init__(self, id: _Optional[bytes] = ..., session_key: _Optional[bytes] = ...) -> None: ...
