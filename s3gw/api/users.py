"""The gateway's users, and the secrets that they sign with."""

from collections.abc import Iterable
from dataclasses import dataclass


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
class User:
    name: str
    """Also the canonical ID and the display name."""
    access_key: str
    secret: Secret
    email: str = ""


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

    def by_email(self, email: str) -> User | None:
        return self._by_email.get(email.lower())
