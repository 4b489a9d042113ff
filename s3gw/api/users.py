"""The gateway's users, and the secrets that they sign with."""

from collections.abc import Iterable
from dataclasses import dataclass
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


@dataclass(frozen=True, slots=True)
class Principal:
    """Who acts in an account, if it is not the root with a key of the config."""

    arn: str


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
    """Several entries may share a name: that user has several keys."""

    def __init__(self, users: Iterable[User]) -> None:
        self.replace(users)

    def replace(self, users: Iterable[User]) -> None:
        """Takes effect with the next request."""
        self._by_key = {user.access_key: user for user in users}
        self._names = {user.name for user in self._by_key.values()}
        self._by_email = {user.email.lower(): user for user in self._by_key.values() if user.email}

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def by_access_key(self, access_key: str) -> User | None:
        return self._by_key.get(access_key)

    def find(self, access_key: str, token: str) -> User | None:
        return None if token else self._by_key.get(access_key)

    def by_email(self, email: str) -> User | None:
        return self._by_email.get(email.lower())
