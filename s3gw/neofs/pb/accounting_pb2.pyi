from s3gw.neofs.pb import refs_pb2 as _refs_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Decimal(_message.Message):
    __slots__ = ("value", "precision")
    VALUE_FIELD_NUMBER: _ClassVar[int]
    PRECISION_FIELD_NUMBER: _ClassVar[int]
    value: int
    precision: int
    def __init__(self, value: _Optional[int] = ..., precision: _Optional[int] = ...) -> None: ...

class BalanceRequest(_message.Message):
    __slots__ = ("owner_id",)
    OWNER_ID_FIELD_NUMBER: _ClassVar[int]
    owner_id: _refs_pb2.OwnerID
    def __init__(self, owner_id: _Optional[_Union[_refs_pb2.OwnerID, _Mapping]] = ...) -> None: ...

class BalanceResponse(_message.Message):
    __slots__ = ("balance",)
    BALANCE_FIELD_NUMBER: _ClassVar[int]
    balance: Decimal
    def __init__(self, balance: _Optional[_Union[Decimal, _Mapping]] = ...) -> None: ...
