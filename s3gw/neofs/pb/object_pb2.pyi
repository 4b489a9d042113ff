from s3gw.neofs.pb import refs_pb2 as _refs_pb2
from s3gw.neofs.pb import session_pb2 as _session_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ObjectType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    REGULAR: _ClassVar[ObjectType]
    TOMBSTONE: _ClassVar[ObjectType]
    STORAGE_GROUP: _ClassVar[ObjectType]
    LOCK: _ClassVar[ObjectType]
    LINK: _ClassVar[ObjectType]

class MatchType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    MATCH_TYPE_UNSPECIFIED: _ClassVar[MatchType]
    STRING_EQUAL: _ClassVar[MatchType]
    STRING_NOT_EQUAL: _ClassVar[MatchType]
    NOT_PRESENT: _ClassVar[MatchType]
    COMMON_PREFIX: _ClassVar[MatchType]
    NUM_GT: _ClassVar[MatchType]
    NUM_GE: _ClassVar[MatchType]
    NUM_LT: _ClassVar[MatchType]
    NUM_LE: _ClassVar[MatchType]
REGULAR: ObjectType
TOMBSTONE: ObjectType
STORAGE_GROUP: ObjectType
LOCK: ObjectType
LINK: ObjectType
MATCH_TYPE_UNSPECIFIED: MatchType
STRING_EQUAL: MatchType
STRING_NOT_EQUAL: MatchType
NOT_PRESENT: MatchType
COMMON_PREFIX: MatchType
NUM_GT: MatchType
NUM_GE: MatchType
NUM_LT: MatchType
NUM_LE: MatchType

class Header(_message.Message):
    __slots__ = ("version", "container_id", "owner_id", "creation_epoch", "payload_length", "payload_hash", "object_type", "homomorphic_hash", "session_token", "attributes", "split", "session_token_v2")
    class Split(_message.Message):
        __slots__ = ("parent", "previous", "parent_signature", "parent_header", "children", "split_id", "first")
        PARENT_FIELD_NUMBER: _ClassVar[int]
        PREVIOUS_FIELD_NUMBER: _ClassVar[int]
        PARENT_SIGNATURE_FIELD_NUMBER: _ClassVar[int]
        PARENT_HEADER_FIELD_NUMBER: _ClassVar[int]
        CHILDREN_FIELD_NUMBER: _ClassVar[int]
        SPLIT_ID_FIELD_NUMBER: _ClassVar[int]
        FIRST_FIELD_NUMBER: _ClassVar[int]
        parent: _refs_pb2.ObjectID
        previous: _refs_pb2.ObjectID
        parent_signature: _refs_pb2.Signature
        parent_header: Header
        children: _containers.RepeatedCompositeFieldContainer[_refs_pb2.ObjectID]
        split_id: bytes
        first: _refs_pb2.ObjectID
        def __init__(self, parent: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., previous: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., parent_signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., parent_header: _Optional[_Union[Header, _Mapping]] = ..., children: _Optional[_Iterable[_Union[_refs_pb2.ObjectID, _Mapping]]] = ..., split_id: _Optional[bytes] = ..., first: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ...) -> None: ...
    VERSION_FIELD_NUMBER: _ClassVar[int]
    CONTAINER_ID_FIELD_NUMBER: _ClassVar[int]
    OWNER_ID_FIELD_NUMBER: _ClassVar[int]
    CREATION_EPOCH_FIELD_NUMBER: _ClassVar[int]
    PAYLOAD_LENGTH_FIELD_NUMBER: _ClassVar[int]
    PAYLOAD_HASH_FIELD_NUMBER: _ClassVar[int]
    OBJECT_TYPE_FIELD_NUMBER: _ClassVar[int]
    HOMOMORPHIC_HASH_FIELD_NUMBER: _ClassVar[int]
    SESSION_TOKEN_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    SPLIT_FIELD_NUMBER: _ClassVar[int]
    SESSION_TOKEN_V2_FIELD_NUMBER: _ClassVar[int]
    version: _refs_pb2.Version
    container_id: _refs_pb2.ContainerID
    owner_id: _refs_pb2.OwnerID
    creation_epoch: int
    payload_length: int
    payload_hash: _refs_pb2.Checksum
    object_type: ObjectType
    homomorphic_hash: _refs_pb2.Checksum
    session_token: _session_pb2.SessionToken
    attributes: _containers.RepeatedCompositeFieldContainer[_refs_pb2.Attribute]
    split: Header.Split
    session_token_v2: _session_pb2.SessionTokenV2
    def __init__(self, version: _Optional[_Union[_refs_pb2.Version, _Mapping]] = ..., container_id: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ..., owner_id: _Optional[_Union[_refs_pb2.OwnerID, _Mapping]] = ..., creation_epoch: _Optional[int] = ..., payload_length: _Optional[int] = ..., payload_hash: _Optional[_Union[_refs_pb2.Checksum, _Mapping]] = ..., object_type: _Optional[_Union[ObjectType, str]] = ..., homomorphic_hash: _Optional[_Union[_refs_pb2.Checksum, _Mapping]] = ..., session_token: _Optional[_Union[_session_pb2.SessionToken, _Mapping]] = ..., attributes: _Optional[_Iterable[_Union[_refs_pb2.Attribute, _Mapping]]] = ..., split: _Optional[_Union[Header.Split, _Mapping]] = ..., session_token_v2: _Optional[_Union[_session_pb2.SessionTokenV2, _Mapping]] = ...) -> None: ...

class ShortHeader(_message.Message):
    __slots__ = ("version", "creation_epoch", "owner_id", "object_type", "payload_length", "payload_hash", "homomorphic_hash")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    CREATION_EPOCH_FIELD_NUMBER: _ClassVar[int]
    OWNER_ID_FIELD_NUMBER: _ClassVar[int]
    OBJECT_TYPE_FIELD_NUMBER: _ClassVar[int]
    PAYLOAD_LENGTH_FIELD_NUMBER: _ClassVar[int]
    PAYLOAD_HASH_FIELD_NUMBER: _ClassVar[int]
    HOMOMORPHIC_HASH_FIELD_NUMBER: _ClassVar[int]
    version: _refs_pb2.Version
    creation_epoch: int
    owner_id: _refs_pb2.OwnerID
    object_type: ObjectType
    payload_length: int
    payload_hash: _refs_pb2.Checksum
    homomorphic_hash: _refs_pb2.Checksum
    def __init__(self, version: _Optional[_Union[_refs_pb2.Version, _Mapping]] = ..., creation_epoch: _Optional[int] = ..., owner_id: _Optional[_Union[_refs_pb2.OwnerID, _Mapping]] = ..., object_type: _Optional[_Union[ObjectType, str]] = ..., payload_length: _Optional[int] = ..., payload_hash: _Optional[_Union[_refs_pb2.Checksum, _Mapping]] = ..., homomorphic_hash: _Optional[_Union[_refs_pb2.Checksum, _Mapping]] = ...) -> None: ...

class Object(_message.Message):
    __slots__ = ("object_id", "signature", "header", "payload")
    OBJECT_ID_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    HEADER_FIELD_NUMBER: _ClassVar[int]
    PAYLOAD_FIELD_NUMBER: _ClassVar[int]
    object_id: _refs_pb2.ObjectID
    signature: _refs_pb2.Signature
    header: Header
    payload: bytes
    def __init__(self, object_id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., header: _Optional[_Union[Header, _Mapping]] = ..., payload: _Optional[bytes] = ...) -> None: ...

class SplitInfo(_message.Message):
    __slots__ = ("split_id", "last_part", "link", "first_part")
    SPLIT_ID_FIELD_NUMBER: _ClassVar[int]
    LAST_PART_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    FIRST_PART_FIELD_NUMBER: _ClassVar[int]
    split_id: bytes
    last_part: _refs_pb2.ObjectID
    link: _refs_pb2.ObjectID
    first_part: _refs_pb2.ObjectID
    def __init__(self, split_id: _Optional[bytes] = ..., last_part: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., link: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., first_part: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ...) -> None: ...

class Link(_message.Message):
    __slots__ = ("children",)
    class Child(_message.Message):
        __slots__ = ("id", "size")
        ID_FIELD_NUMBER: _ClassVar[int]
        SIZE_FIELD_NUMBER: _ClassVar[int]
        id: _refs_pb2.ObjectID
        size: int
        def __init__(self, id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., size: _Optional[int] = ...) -> None: ...
    CHILDREN_FIELD_NUMBER: _ClassVar[int]
    children: _containers.RepeatedCompositeFieldContainer[Link.Child]
    def __init__(self, children: _Optional[_Iterable[_Union[Link.Child, _Mapping]]] = ...) -> None: ...

class Range(_message.Message):
    __slots__ = ("offset", "length")
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    LENGTH_FIELD_NUMBER: _ClassVar[int]
    offset: int
    length: int
    def __init__(self, offset: _Optional[int] = ..., length: _Optional[int] = ...) -> None: ...

class ExtendedRange(_message.Message):
    __slots__ = ("first_pos", "last_pos")
    FIRST_POS_FIELD_NUMBER: _ClassVar[int]
    LAST_POS_FIELD_NUMBER: _ClassVar[int]
    first_pos: int
    last_pos: int
    def __init__(self, first_pos: _Optional[int] = ..., last_pos: _Optional[int] = ...) -> None: ...

class PutRequest(_message.Message):
    __slots__ = ("init", "chunk")
    class Init(_message.Message):
        __slots__ = ("object_id", "signature", "header", "copies_number")
        OBJECT_ID_FIELD_NUMBER: _ClassVar[int]
        SIGNATURE_FIELD_NUMBER: _ClassVar[int]
        HEADER_FIELD_NUMBER: _ClassVar[int]
        COPIES_NUMBER_FIELD_NUMBER: _ClassVar[int]
        object_id: _refs_pb2.ObjectID
        signature: _refs_pb2.Signature
        header: Header
        copies_number: int
        def __init__(self, object_id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., header: _Optional[_Union[Header, _Mapping]] = ..., copies_number: _Optional[int] = ...) -> None: ...
    INIT_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    init: PutRequest.Init
    chunk: bytes
    def __init__(self, init: _Optional[_Union[PutRequest.Init, _Mapping]] = ..., chunk: _Optional[bytes] = ...) -> None: ...

class PutResponse(_message.Message):
    __slots__ = ("object_id",)
    OBJECT_ID_FIELD_NUMBER: _ClassVar[int]
    object_id: _refs_pb2.ObjectID
    def __init__(self, object_id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ...) -> None: ...

class GetRequest(_message.Message):
    __slots__ = ("address", "raw", "range", "payload_only", "extended_range")
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    RAW_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    PAYLOAD_ONLY_FIELD_NUMBER: _ClassVar[int]
    EXTENDED_RANGE_FIELD_NUMBER: _ClassVar[int]
    address: _refs_pb2.Address
    raw: bool
    range: Range
    payload_only: bool
    extended_range: ExtendedRange
    def __init__(self, address: _Optional[_Union[_refs_pb2.Address, _Mapping]] = ..., raw: _Optional[bool] = ..., range: _Optional[_Union[Range, _Mapping]] = ..., payload_only: _Optional[bool] = ..., extended_range: _Optional[_Union[ExtendedRange, _Mapping]] = ...) -> None: ...

class GetResponse(_message.Message):
    __slots__ = ("init", "chunk", "split_info")
    class Init(_message.Message):
        __slots__ = ("object_id", "signature", "header")
        OBJECT_ID_FIELD_NUMBER: _ClassVar[int]
        SIGNATURE_FIELD_NUMBER: _ClassVar[int]
        HEADER_FIELD_NUMBER: _ClassVar[int]
        object_id: _refs_pb2.ObjectID
        signature: _refs_pb2.Signature
        header: Header
        def __init__(self, object_id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., header: _Optional[_Union[Header, _Mapping]] = ...) -> None: ...
    INIT_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    SPLIT_INFO_FIELD_NUMBER: _ClassVar[int]
    init: GetResponse.Init
    chunk: bytes
    split_info: SplitInfo
    def __init__(self, init: _Optional[_Union[GetResponse.Init, _Mapping]] = ..., chunk: _Optional[bytes] = ..., split_info: _Optional[_Union[SplitInfo, _Mapping]] = ...) -> None: ...

class HeadRequest(_message.Message):
    __slots__ = ("address", "main_only", "raw")
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    MAIN_ONLY_FIELD_NUMBER: _ClassVar[int]
    RAW_FIELD_NUMBER: _ClassVar[int]
    address: _refs_pb2.Address
    main_only: bool
    raw: bool
    def __init__(self, address: _Optional[_Union[_refs_pb2.Address, _Mapping]] = ..., main_only: _Optional[bool] = ..., raw: _Optional[bool] = ...) -> None: ...

class HeadResponse(_message.Message):
    __slots__ = ("header", "short_header", "split_info")
    class HeaderWithSignature(_message.Message):
        __slots__ = ("header", "signature")
        HEADER_FIELD_NUMBER: _ClassVar[int]
        SIGNATURE_FIELD_NUMBER: _ClassVar[int]
        header: Header
        signature: _refs_pb2.Signature
        def __init__(self, header: _Optional[_Union[Header, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ...) -> None: ...
    HEADER_FIELD_NUMBER: _ClassVar[int]
    SHORT_HEADER_FIELD_NUMBER: _ClassVar[int]
    SPLIT_INFO_FIELD_NUMBER: _ClassVar[int]
    header: HeadResponse.HeaderWithSignature
    short_header: ShortHeader
    split_info: SplitInfo
    def __init__(self, header: _Optional[_Union[HeadResponse.HeaderWithSignature, _Mapping]] = ..., short_header: _Optional[_Union[ShortHeader, _Mapping]] = ..., split_info: _Optional[_Union[SplitInfo, _Mapping]] = ...) -> None: ...

class DeleteRequest(_message.Message):
    __slots__ = ("address",)
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    address: _refs_pb2.Address
    def __init__(self, address: _Optional[_Union[_refs_pb2.Address, _Mapping]] = ...) -> None: ...

class DeleteResponse(_message.Message):
    __slots__ = ("tombstone",)
    TOMBSTONE_FIELD_NUMBER: _ClassVar[int]
    tombstone: _refs_pb2.Address
    def __init__(self, tombstone: _Optional[_Union[_refs_pb2.Address, _Mapping]] = ...) -> None: ...

class SearchFilter(_message.Message):
    __slots__ = ("match_type", "key", "value")
    MATCH_TYPE_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    match_type: MatchType
    key: str
    value: str
    def __init__(self, match_type: _Optional[_Union[MatchType, str]] = ..., key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...

class SearchRequest(_message.Message):
    __slots__ = ("container_id", "version", "filters")
    CONTAINER_ID_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    FILTERS_FIELD_NUMBER: _ClassVar[int]
    container_id: _refs_pb2.ContainerID
    version: int
    filters: _containers.RepeatedCompositeFieldContainer[SearchFilter]
    def __init__(self, container_id: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ..., version: _Optional[int] = ..., filters: _Optional[_Iterable[_Union[SearchFilter, _Mapping]]] = ...) -> None: ...

class SearchResponse(_message.Message):
    __slots__ = ("id_list",)
    ID_LIST_FIELD_NUMBER: _ClassVar[int]
    id_list: _containers.RepeatedCompositeFieldContainer[_refs_pb2.ObjectID]
    def __init__(self, id_list: _Optional[_Iterable[_Union[_refs_pb2.ObjectID, _Mapping]]] = ...) -> None: ...

class SearchV2Request(_message.Message):
    __slots__ = ("container_id", "version", "filters", "cursor", "count", "attributes")
    CONTAINER_ID_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    FILTERS_FIELD_NUMBER: _ClassVar[int]
    CURSOR_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    container_id: _refs_pb2.ContainerID
    version: int
    filters: _containers.RepeatedCompositeFieldContainer[SearchFilter]
    cursor: str
    count: int
    attributes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, container_id: _Optional[_Union[_refs_pb2.ContainerID, _Mapping]] = ..., version: _Optional[int] = ..., filters: _Optional[_Iterable[_Union[SearchFilter, _Mapping]]] = ..., cursor: _Optional[str] = ..., count: _Optional[int] = ..., attributes: _Optional[_Iterable[str]] = ...) -> None: ...

class SearchV2Response(_message.Message):
    __slots__ = ("result", "cursor")
    class Row(_message.Message):
        __slots__ = ("id", "attributes")
        ID_FIELD_NUMBER: _ClassVar[int]
        ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
        id: _refs_pb2.ObjectID
        attributes: _containers.RepeatedScalarFieldContainer[str]
        def __init__(self, id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., attributes: _Optional[_Iterable[str]] = ...) -> None: ...
    RESULT_FIELD_NUMBER: _ClassVar[int]
    CURSOR_FIELD_NUMBER: _ClassVar[int]
    result: _containers.RepeatedCompositeFieldContainer[SearchV2Response.Row]
    cursor: str
    def __init__(self, result: _Optional[_Iterable[_Union[SearchV2Response.Row, _Mapping]]] = ..., cursor: _Optional[str] = ...) -> None: ...

class GetRangeRequest(_message.Message):
    __slots__ = ("address", "range", "raw")
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    RAW_FIELD_NUMBER: _ClassVar[int]
    address: _refs_pb2.Address
    range: Range
    raw: bool
    def __init__(self, address: _Optional[_Union[_refs_pb2.Address, _Mapping]] = ..., range: _Optional[_Union[Range, _Mapping]] = ..., raw: _Optional[bool] = ...) -> None: ...

class GetRangeResponse(_message.Message):
    __slots__ = ("chunk", "split_info")
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    SPLIT_INFO_FIELD_NUMBER: _ClassVar[int]
    chunk: bytes
    split_info: SplitInfo
    def __init__(self, chunk: _Optional[bytes] = ..., split_info: _Optional[_Union[SplitInfo, _Mapping]] = ...) -> None: ...

class GetRangeHashRequest(_message.Message):
    __slots__ = ("address", "ranges", "salt", "type")
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    RANGES_FIELD_NUMBER: _ClassVar[int]
    SALT_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    address: _refs_pb2.Address
    ranges: _containers.RepeatedCompositeFieldContainer[Range]
    salt: bytes
    type: _refs_pb2.ChecksumType
    def __init__(self, address: _Optional[_Union[_refs_pb2.Address, _Mapping]] = ..., ranges: _Optional[_Iterable[_Union[Range, _Mapping]]] = ..., salt: _Optional[bytes] = ..., type: _Optional[_Union[_refs_pb2.ChecksumType, str]] = ...) -> None: ...

class GetRangeHashResponse(_message.Message):
    __slots__ = ("type", "hash_list")
    TYPE_FIELD_NUMBER: _ClassVar[int]
    HASH_LIST_FIELD_NUMBER: _ClassVar[int]
    type: _refs_pb2.ChecksumType
    hash_list: _containers.RepeatedScalarFieldContainer[bytes]
    def __init__(self, type: _Optional[_Union[_refs_pb2.ChecksumType, str]] = ..., hash_list: _Optional[_Iterable[bytes]] = ...) -> None: ...

class ReplicateRequest(_message.Message):
    __slots__ = ("object", "signature", "sign_object")
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    SIGN_OBJECT_FIELD_NUMBER: _ClassVar[int]
    object: Object
    signature: _refs_pb2.Signature
    sign_object: bool
    def __init__(self, object: _Optional[_Union[Object, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., sign_object: _Optional[bool] = ...) -> None: ...

class ReplicateResponse(_message.Message):
    __slots__ = ("status", "object_signature")
    STATUS_FIELD_NUMBER: _ClassVar[int]
    OBJECT_SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    status: _refs_pb2.Status
    object_signature: bytes
    def __init__(self, status: _Optional[_Union[_refs_pb2.Status, _Mapping]] = ..., object_signature: _Optional[bytes] = ...) -> None: ...
