"""Users, groups, roles, policies and keys, and how they lie in the store's records.

| Shelf | Name | Text |
|---|---|---|
| `entity` | An ID | The entity, as JSON |
| `key` | An access key ID | The key, as JSON |
| `ACCOUNT/KIND` | A name in lower case | Its ID |
| `linked/ACCOUNT/ID` | The ID of a member of that group, or of what that policy is attached to | Nothing |
"""

import json
import secrets
import string
from dataclasses import asdict, dataclass, field
from typing import ClassVar, TypeVar

from s3gw.api.users import root_arn
from s3gw.iam.errors import QueryError, check_quota
from s3gw.store import Draft

LASTING_KEY = "AKIA"
TEMPORARY_KEY = "ASIA"


def new_id(prefix: str) -> str:
    return prefix + "".join(secrets.choice(f"{string.ascii_uppercase}234567") for _ in range(16))


def new_secret() -> str:
    return "".join(secrets.choice(string.ascii_letters + string.digits) for _ in range(40))


@dataclass(slots=True)
class Entity:
    KIND: ClassVar[str]
    LABEL: ClassVar[str]
    """As in the names of actions and parameters."""
    ID_PREFIX: ClassVar[str]
    QUOTA: ClassVar[int] = 10_000
    LONGEST_NAME: ClassVar[int] = 128

    id: str
    account: str
    name: str
    path: str = "/"
    created: int = 0
    tags: dict[str, str] = field(default_factory=dict)

    @property
    def arn(self) -> str:
        return f"arn:aws:iam::{self.account}:{self.KIND}{self.path}{self.name}"


@dataclass(slots=True)
class Holder(Entity):
    """Of policies."""

    INLINE_CHARACTERS: ClassVar[int]

    inline: dict[str, str] = field(default_factory=dict)
    attached: list[str] = field(default_factory=list)
    """ARNs."""


@dataclass(slots=True)
class IamUser(Holder):
    """One whose ID is the account's stands for the root, and only holds the keys that it made for itself."""

    KIND, LABEL, ID_PREFIX, QUOTA, LONGEST_NAME, INLINE_CHARACTERS = "user", "User", "AIDA", 20_000, 64, 2048

    groups: list[str] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)

    @property
    def is_root(self) -> bool:
        return self.id == self.account

    @property
    def arn(self) -> str:
        return root_arn(self.account) if self.is_root else super(IamUser, self).arn


@dataclass(slots=True)
class Group(Holder):
    KIND, LABEL, ID_PREFIX, INLINE_CHARACTERS = "group", "Group", "AGPA", 5120


@dataclass(slots=True)
class Role(Holder):
    KIND, LABEL, ID_PREFIX, LONGEST_NAME, INLINE_CHARACTERS = "role", "Role", "AROA", 64, 10_240

    trust: str = ""
    description: str = ""
    longest_session: int = 3600


@dataclass(slots=True)
class ManagedPolicy(Entity):
    KIND, LABEL, ID_PREFIX = "policy", "Policy", "ANPA"

    description: str = ""
    versions: dict[str, tuple[str, int]] = field(default_factory=dict)
    """Each with its text and its time."""
    default: str = "v1"
    last_version: int = 1

    @property
    def text(self) -> str:
        return self.versions[self.default][0]


@dataclass(slots=True)
class Provider(Entity):
    """An account's own audiences for an OpenID Connect issuer."""

    KIND, LABEL, ID_PREFIX, QUOTA = "oidc-provider", "OpenIDConnectProvider", "AOPA", 100

    url: str = ""
    audiences: list[str] = field(default_factory=list)
    thumbprints: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Key:
    id: str
    secret: str = field(repr=False)
    account: str
    user: str
    """An ID."""
    created: int
    is_active: bool = True


E = TypeVar("E", bound=Entity)


def read_key(records: Draft, key_id: str) -> Key | None:
    text = records.get("key", key_id)
    return Key(**json.loads(text)) if text else None


def read_entity(records: Draft, kind: type[E], entity_id: str) -> E | None:
    text = records.get("entity", entity_id)
    return kind(**json.loads(text)) if text else None


class Account:
    """One account's part of the records. Names are unique whatever their case."""

    def __init__(self, records: Draft, account: str) -> None:
        self.records = records
        self.id = account

    @property
    def root(self) -> IamUser:
        return read_entity(self.records, IamUser, self.id) or IamUser(self.id, self.id, "")

    def find(self, kind: type[E], name: str) -> E | None:
        entity_id = self.records.get(self._shelf(kind), name.lower())
        return read_entity(self.records, kind, entity_id) if entity_id else None

    def at(self, kind: type[E], arn: str) -> E | None:
        name = arn.partition("/")[2] if kind is Provider else arn.rpartition("/")[2]
        entity = self.find(kind, name)
        return entity if entity and entity.arn.lower() == arn.lower() else None

    def all_of(self, kind: type[E], ids: list[str]) -> list[E]:
        found = (read_entity(self.records, kind, each) for each in ids if each.startswith(kind.ID_PREFIX))
        return [entity for entity in found if entity]

    def names(self, kind: type[Entity]) -> list[str]:
        return self.records.names(self._shelf(kind))

    def count(self, kind: type[Entity]) -> int:
        return self.records.count(self._shelf(kind))

    def add(self, entity: Entity) -> None:
        if other := self.find(type(entity), entity.name):
            raise QueryError("EntityAlreadyExists", f"{entity.LABEL} with name {other.name} already exists.")
        check_quota(f"{entity.LABEL}s".replace("ys", "ies") + "PerAccount", self.count(type(entity)) + 1, entity.QUOTA)
        self.records.put(self._shelf(type(entity)), entity.name.lower(), entity.id)
        self.save(entity)

    def save(self, entity: Entity) -> None:
        self.records.put("entity", entity.id, _to_text(entity))

    def remove(self, entity: Entity) -> None:
        self.records.put(self._shelf(type(entity)), entity.name.lower(), None)
        self.records.put("entity", entity.id, None)

    def save_key(self, key: Key) -> None:
        self.records.put("key", key.id, _to_text(key))

    def remove_key(self, key: Key) -> None:
        self.records.put("key", key.id, None)

    def link(self, hub: Group | ManagedPolicy, entity: Entity, *, is_linked: bool) -> None:
        self.records.put(self._links(hub), entity.id, "" if is_linked else None)

    def linked(self, hub: Group | ManagedPolicy) -> list[str]:
        """The IDs of a group's members, or of all that a policy is attached to."""
        return self.records.names(self._links(hub))

    def count_linked(self, hub: Group | ManagedPolicy) -> int:
        return self.records.count(self._links(hub))

    def _links(self, hub: Group | ManagedPolicy) -> str:
        return f"linked/{self.id}/{hub.id}"

    def _shelf(self, kind: type[Entity]) -> str:
        return f"{self.id}/{kind.KIND}"


def _to_text(record: Entity | Key) -> str:
    filled = {name: value for name, value in asdict(record).items() if value not in ([], {})}
    return json.dumps(filled, separators=(",", ":"))
