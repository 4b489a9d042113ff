"""What one node holds of one container."""

from typing import NamedTuple

from s3gw.neofs.backend import OBJECT_TYPE, PAYLOAD_HASH, PAYLOAD_LENGTH
from s3gw.neofs.ids import parse_object_id
from s3gw.neofs.pb import object_pb2 as pb
from s3gw.neofs.rpc.status import Code
from s3gw.neofs.signed.objects import ASSOCIATE, EXPIRATION_EPOCH


class Status(Exception):
    def __init__(self, code, message=""):
        self.code, self.message = code, message


class Stored(NamedTuple):
    id: bytes
    header: pb.Header
    signature: object
    payload: bytes
    fields: dict
    link: "Stored | None" = None
    """Set for the parent of a split object, which exists only in its link."""

    @classmethod
    def of(cls, object_id, header, signature, payload=b"", link=None):
        fields = {attribute.key: attribute.value for attribute in header.attributes}
        fields[OBJECT_TYPE] = pb.ObjectType.Name(header.object_type)
        fields[PAYLOAD_LENGTH], fields[PAYLOAD_HASH] = str(header.payload_length), header.payload_hash.sum.hex()
        return cls(object_id, header, signature, payload, fields, link)

    @property
    def target(self):
        return parse_object_id(self.fields[ASSOCIATE])

    @property
    def children(self):
        return [child.id.value for child in pb.Link.FromString(self.payload).children]


class Shard:
    def __init__(self):
        self.objects = {}
        self._removed, self._locked = {}, {}

    def head(self, object_id):
        if object_id in self._removed:
            raise Status(Code.OBJECT_ALREADY_REMOVED)
        return self.objects.get(object_id)

    def add(self, stored):
        kind, split = stored.header.object_type, stored.header.split
        if stored.id in self._removed:
            raise Status(Code.INTERNAL, "incomplete object PUT by placement: status: code = 2052")
        if kind == pb.TOMBSTONE:
            if stored.target in self._locked:
                raise Status(Code.INTERNAL, "incomplete object PUT by placement: status: code = 2050")
            self._remove(stored.target, int(stored.fields[EXPIRATION_EPOCH]))
        elif kind == pb.LOCK:
            self._locked[stored.target] = max(int(stored.fields[EXPIRATION_EPOCH]), self._locked.get(stored.target, 0))
        elif kind == pb.LINK and split.parent.value not in self._removed:
            parent = Stored.of(split.parent.value, split.parent_header, split.parent_signature, link=stored)
            self.objects[parent.id] = parent
        self.objects[stored.id] = stored

    def search(self, request):
        """Every hit, in order."""
        (test,) = request.filters
        matches = str.startswith if test.match_type == pb.COMMON_PREFIX else str.__eq__
        found = (each for each in self.objects.values() if test.key in each.fields)
        return {
            (each.fields[test.key].encode(), each.id): [each.fields.get(name, "") for name in request.attributes]
            for each in found
            if matches(each.fields[test.key], test.value)
        }

    def enter(self, epoch):
        for table in (self._removed, self._locked):
            for key in [key for key, last in table.items() if last < epoch]:
                del table[key]
        self.objects = {
            key: each for key, each in self.objects.items() if int(each.fields.get(EXPIRATION_EPOCH, epoch)) >= epoch
        }

    def _remove(self, target, last_epoch):
        self._removed[target] = max(last_epoch, self._removed.get(target, 0))
        if (stored := self.objects.pop(target, None)) and stored.link:
            for member in (stored.link.id, *stored.link.children):
                self._remove(member, last_epoch)
