from s3gw.neofs.pb import netmap_pb2 as _netmap_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Replica(_message.Message):
    __slots__ = ("count", "selector", "ec_data_count", "ec_parity_count")
    COUNT_FIELD_NUMBER: _ClassVar[int]
    SELECTOR_FIELD_NUMBER: _ClassVar[int]
    EC_DATA_COUNT_FIELD_NUMBER: _ClassVar[int]
    EC_PARITY_COUNT_FIELD_NUMBER: _ClassVar[int]
    count: int
    selector: str
    ec_data_count: int
    ec_parity_count: int
    def __init__(self, count: _Optional[int] = ..., selector: _Optional[str] = ..., ec_data_count: _Optional[int] = ..., ec_parity_count: _Optional[int] = ...) -> None: ...

class PlacementPolicy(_message.Message):
    __slots__ = ("replicas", "container_backup_factor", "selectors", "filters")
    REPLICAS_FIELD_NUMBER: _ClassVar[int]
    CONTAINER_BACKUP_FACTOR_FIELD_NUMBER: _ClassVar[int]
    SELECTORS_FIELD_NUMBER: _ClassVar[int]
    FILTERS_FIELD_NUMBER: _ClassVar[int]
    replicas: _containers.RepeatedCompositeFieldContainer[Replica]
    container_backup_factor: int
    selectors: _containers.RepeatedCompositeFieldContainer[_netmap_pb2.Selector]
    filters: _containers.RepeatedCompositeFieldContainer[_netmap_pb2.Filter]
    def __init__(self, replicas: _Optional[_Iterable[_Union[Replica, _Mapping]]] = ..., container_backup_factor: _Optional[int] = ..., selectors: _Optional[_Iterable[_Union[_netmap_pb2.Selector, _Mapping]]] = ..., filters: _Optional[_Iterable[_Union[_netmap_pb2.Filter, _Mapping]]] = ...) -> None: ...
