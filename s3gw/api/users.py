"""Who can call: the roots of accounts, the principals within them, and the secrets that they sign with."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from hashlib import sha256
from typing import Protocol


class Secret:
    """Text that shows in no log, traceback or `repr`."""

    __slots__ = ("_text",)

    def __init__(self, text: str) -> None:
        self._text = text

    def __repr__(self) -> str:
        return "Secret(...)"

    def reveal(self) -> str:
        return self._text


@lru_cache(maxsize=4096)
def account_id(root: str) -> str:
    """Twelve digits that follow from the root's name. The last three check the others."""
    digits = _digits(f"account/{root}", 9)
    return digits + _digits(f"check/{digits}", 3)


def is_account_id(text: str) -> bool:
    """Whether `account_id` could have made it. Policies that predate accounts hold made-up numbers."""
    return len(text) == 12 and text.isascii() and text[9:] == _digits(f"check/{text[:9]}", 3)


def root_arn(account: str) -> str:
    return f"arn:aws:iam::{account}:root"


def _digits(text: str, count: int) -> str:
    return str(int.from_bytes(sha256(text.encode()).digest()))[-count:]


class Verdict(Enum):
    ALLOW = auto()
    DENY = auto()
    """A statement forbids it."""
    SILENT = auto()
    """Nothing allows it."""


class Circumstances(Protocol):
    def values(self, key: str) -> list[str]:
        """Of a condition key."""

    def is_settled(self, key: str) -> bool:
        """Whether conditions on the key go in the caller's favour."""


class Rules(Protocol):
    """Policies that belong to the caller, and not to the resource."""

    def verdict(self, action: str, arn: str, circumstances: Callable[[], Circumstances]) -> Verdict: ...

    def might_allow(self, action: str) -> bool: ...


@dataclass(frozen=True, slots=True)
class Principal:
    """Who acts in an account, if it is not the root with a lasting key."""

    arn: str
    name: str
    rules: Rules | None
    """None for all that the root may do."""
    names: frozenset[str] = frozenset()
    """The ARNs by which a resource's policy can name it. `rules` do not have to allow what is granted to these."""
    limits: Sequence[Rules] = ()
    """Session policies. Each must allow an action too."""
    facts: Mapping[str, list[str]] = field(default_factory=dict)
    """Its values of condition keys."""
    has_name_of_a_root: bool = False
    expires_at: float | None = None


@dataclass(frozen=True, slots=True)
class User:
    name: str
    """Also the canonical ID and the display name."""
    access_key: str
    secret: Secret
    email: str = ""
    principal: Principal | None = None
    """None for a root's own key. Otherwise `name` is that of the account's root."""

    @property
    def fingerprint(self) -> str:
        """Changes with the key's secret. Keep it sealed, since a weak secret could be guessed from it."""
        return sha256(f"{self.name}\n{self.access_key}\n{self.secret.reveal()}".encode()).hexdigest()[:32]


class NotAtHand(Exception):
    """Only the network can tell whose key this is."""

    def __init__(self, access_key: str, token: str) -> None:
        self.access_key = access_key
        self.token = token


class Keys(Protocol):
    def find(self, access_key: str, token: str) -> User | None:
        """`token` is the session token, or empty. It may raise `NotAtHand`."""


class Users:
    """The roots. Several entries may share a name: that user has several keys."""

    def __init__(self, users: Iterable[User]) -> None:
        self.version = 0
        self.replace(users)

    def replace(self, users: Iterable[User]) -> None:
        """Takes effect with the next request."""
        self._by_key = {user.access_key: user for user in users}
        self._names = {user.name for user in self._by_key.values()}
        self._by_email = {user.email.lower(): user for user in self._by_key.values() if user.email}
        self._by_account = {account_id(name): name for name in self._names}
        self.version += 1

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def by_access_key(self, access_key: str) -> User | None:
        return self._by_key.get(access_key)

    def find(self, access_key: str, token: str) -> User | None:
        return None if token else self._by_key.get(access_key)

    def by_email(self, email: str) -> User | None:
        return self._by_email.get(email.lower())

    def root_of(self, account: str) -> str | None:
        return self._by_account.get(account)
