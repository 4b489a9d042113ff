from s3gw.neofs.pb import object_pb2 as _object_pb2
from s3gw.neofs.pb import refs_pb2 as _refs_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Tombstone(_message.Message):
    __slots__ = ("expiration_epoch", "split_id", "members")
    EXPIRATION_EPOCH_FIELD_NUMBER: _ClassVar[int]
    SPLIT_ID_FIELD_NUMBER: _ClassVar[int]
    MEMBERS_FIELD_NUMBER: _ClassVar[int]
    expiration_epoch: int
    split_id: bytes
    members: _containers.RepeatedCompositeFieldContainer[_refs_pb2.ObjectID]
    def __init__(self, expiration_epoch: _Optional[int] = ..., split_id: _Optional[bytes] = ..., members: _Optional[_Iterable[_Union[_refs_pb2.ObjectID, _Mapping]]] = ...) -> None: ...

class Lock(_message.Message):
    __slots__ = ("members",)
    MEMBERS_FIELD_NUMBER: _ClassVar[int]
    members: _containers.RepeatedCompositeFieldContainer[_refs_pb2.ObjectID]
    def __init__(self, members: _Optional[_Iterable[_Union[_refs_pb2.ObjectID, _Mapping]]] = ...) -> None: ...

class ECInfo(_message.Message):
    __slots__ = ("chunks",)
    class Chunk(_message.Message):
        __slots__ = ("id", "index", "total")
        ID_FIELD_NUMBER: _ClassVar[int]
        INDEX_FIELD_NUMBER: _ClassVar[int]
        TOTAL_FIELD_NUMBER: _ClassVar[int]
        id: _refs_pb2.ObjectID
        index: int
        total: int
        def __init__(self, id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., index: _Optional[int] = ..., total: _Optional[int] = ...) -> None: ...
    CHUNKS_FIELD_NUMBER: _ClassVar[int]
    chunks: _containers.RepeatedCompositeFieldContainer[ECInfo.Chunk]
    def __init__(self, chunks: _Optional[_Iterable[_Union[ECInfo.Chunk, _Mapping]]] = ...) -> None: ...

class ChunkHeader(_message.Message):
    __slots__ = ("ec",)
    class EC(_message.Message):
        __slots__ = ("parent", "index", "total", "header_length", "header", "parent_split_id", "parent_split_parent_id", "parent_attributes")
        PARENT_FIELD_NUMBER: _ClassVar[int]
        INDEX_FIELD_NUMBER: _ClassVar[int]
        TOTAL_FIELD_NUMBER: _ClassVar[int]
        HEADER_LENGTH_FIELD_NUMBER: _ClassVar[int]
        HEADER_FIELD_NUMBER: _ClassVar[int]
        PARENT_SPLIT_ID_FIELD_NUMBER: _ClassVar[int]
        PARENT_SPLIT_PARENT_ID_FIELD_NUMBER: _ClassVar[int]
        PARENT_ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
        parent: _refs_pb2.ObjectID
        index: int
        total: int
        header_length: int
        header: bytes
        parent_split_id: bytes
        parent_split_parent_id: _refs_pb2.ObjectID
        parent_attributes: _containers.RepeatedCompositeFieldContainer[_refs_pb2.Attribute]
        def __init__(self, parent: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., index: _Optional[int] = ..., total: _Optional[int] = ..., header_length: _Optional[int] = ..., header: _Optional[bytes] = ..., parent_split_id: _Optional[bytes] = ..., parent_split_parent_id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., parent_attributes: _Optional[_Iterable[_Union[_refs_pb2.Attribute, _Mapping]]] = ...) -> None: ...
    EC_FIELD_NUMBER: _ClassVar[int]
    ec: ChunkHeader.EC
    def __init__(self, ec: _Optional[_Union[ChunkHeader.EC, _Mapping]] = ...) -> None: ...

class SignedHeader(_message.Message):
    __slots__ = ("header", "signature")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    header: bytes
    signature: _refs_pb2.Signature
    def __init__(self, header: _Optional[bytes] = ..., signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ...) -> None: ...

class HeadResponse(_message.Message):
    __slots__ = ("header", "short_header", "split_info", "ec_info")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    SHORT_HEADER_FIELD_NUMBER: _ClassVar[int]
    SPLIT_INFO_FIELD_NUMBER: _ClassVar[int]
    EC_INFO_FIELD_NUMBER: _ClassVar[int]
    header: SignedHeader
    short_header: _object_pb2.ShortHeader
    split_info: _object_pb2.SplitInfo
    ec_info: ECInfo
    def __init__(self, header: _Optional[_Union[SignedHeader, _Mapping]] = ..., short_header: _Optional[_Union[_object_pb2.ShortHeader, _Mapping]] = ..., split_info: _Optional[_Union[_object_pb2.SplitInfo, _Mapping]] = ..., ec_info: _Optional[_Union[ECInfo, _Mapping]] = ...) -> None: ...

class GetRequest(_message.Message):
    __slots__ = ("address", "raw")
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    RAW_FIELD_NUMBER: _ClassVar[int]
    address: _refs_pb2.Address
    raw: bool
    def __init__(self, address: _Optional[_Union[_refs_pb2.Address, _Mapping]] = ..., raw: _Optional[bool] = ...) -> None: ...

class GetResponse(_message.Message):
    __slots__ = ("init", "chunk", "split_info", "ec_info")
    class Init(_message.Message):
        __slots__ = ("object_id", "signature", "header")
        OBJECT_ID_FIELD_NUMBER: _ClassVar[int]
        SIGNATURE_FIELD_NUMBER: _ClassVar[int]
        HEADER_FIELD_NUMBER: _ClassVar[int]
        object_id: _refs_pb2.ObjectID
        signature: _refs_pb2.Signature
        header: bytes
        def __init__(self, object_id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., header: _Optional[bytes] = ...) -> None: ...
    INIT_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    SPLIT_INFO_FIELD_NUMBER: _ClassVar[int]
    EC_INFO_FIELD_NUMBER: _ClassVar[int]
    init: GetResponse.Init
    chunk: bytes
    split_info: _object_pb2.SplitInfo
    ec_info: ECInfo
    def __init__(self, init: _Optional[_Union[GetResponse.Init, _Mapping]] = ..., chunk: _Optional[bytes] = ..., split_info: _Optional[_Union[_object_pb2.SplitInfo, _Mapping]] = ..., ec_info: _Optional[_Union[ECInfo, _Mapping]] = ...) -> None: ...

class GetRangeResponse(_message.Message):
    __slots__ = ("chunk", "split_info", "ec_info")
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    SPLIT_INFO_FIELD_NUMBER: _ClassVar[int]
    EC_INFO_FIELD_NUMBER: _ClassVar[int]
    chunk: bytes
    split_info: _object_pb2.SplitInfo
    ec_info: ECInfo
    def __init__(self, chunk: _Optional[bytes] = ..., split_info: _Optional[_Union[_object_pb2.SplitInfo, _Mapping]] = ..., ec_info: _Optional[_Union[ECInfo, _Mapping]] = ...) -> None: ...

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
        header: _object_pb2.Header
        copies_number: _containers.RepeatedScalarFieldContainer[int]
        def __init__(self, object_id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ..., signature: _Optional[_Union[_refs_pb2.Signature, _Mapping]] = ..., header: _Optional[_Union[_object_pb2.Header, _Mapping]] = ..., copies_number: _Optional[_Iterable[int]] = ...) -> None: ...
    INIT_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    init: PutRequest.Init
    chunk: bytes
    def __init__(self, init: _Optional[_Union[PutRequest.Init, _Mapping]] = ..., chunk: _Optional[bytes] = ...) -> None: ...

class PutSingleRequest(_message.Message):
    __slots__ = ("object", "copies_number")
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    COPIES_NUMBER_FIELD_NUMBER: _ClassVar[int]
    object: _object_pb2.Object
    copies_number: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, object: _Optional[_Union[_object_pb2.Object, _Mapping]] = ..., copies_number: _Optional[_Iterable[int]] = ...) -> None: ...

class PatchRequest(_message.Message):
    __slots__ = ("address", "new_attributes", "replace_attributes", "patch")
    class Patch(_message.Message):
        __slots__ = ("source_range", "chunk")
        SOURCE_RANGE_FIELD_NUMBER: _ClassVar[int]
        CHUNK_FIELD_NUMBER: _ClassVar[int]
        source_range: _object_pb2.Range
        chunk: bytes
        def __init__(self, source_range: _Optional[_Union[_object_pb2.Range, _Mapping]] = ..., chunk: _Optional[bytes] = ...) -> None: ...
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    NEW_ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    REPLACE_ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    PATCH_FIELD_NUMBER: _ClassVar[int]
    address: _refs_pb2.Address
    new_attributes: _containers.RepeatedCompositeFieldContainer[_refs_pb2.Attribute]
    replace_attributes: bool
    patch: PatchRequest.Patch
    def __init__(self, address: _Optional[_Union[_refs_pb2.Address, _Mapping]] = ..., new_attributes: _Optional[_Iterable[_Union[_refs_pb2.Attribute, _Mapping]]] = ..., replace_attributes: _Optional[bool] = ..., patch: _Optional[_Union[PatchRequest.Patch, _Mapping]] = ...) -> None: ...

class PatchResponse(_message.Message):
    __slots__ = ("object_id",)
    OBJECT_ID_FIELD_NUMBER: _ClassVar[int]
    object_id: _refs_pb2.ObjectID
    def __init__(self, object_id: _Optional[_Union[_refs_pb2.ObjectID, _Mapping]] = ...) -> None: ...
