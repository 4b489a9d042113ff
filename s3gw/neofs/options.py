"""How to reach a network."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, Self

Dialect = Literal["auto", "neofs", "frostfs"]

_ENDPOINT = re.compile(r"(?:(grpcs?)://)?(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+)):(\d{1,5})/?", re.ASCII)


class Endpoint(NamedTuple):
    host: str
    port: int
    tls: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _ENDPOINT.fullmatch(text)
        if not match or not 0 < int(match[4]) < 65536:
            raise ValueError(f"{text!r} is not a node address: expected HOST:PORT, or grpcs://HOST:PORT for TLS")
        return cls(match[2] or match[3], int(match[4]), match[1] == "grpcs")

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True, slots=True)
class ConnectOptions:
    endpoints: tuple[str, ...]
    """Nodes of one network, as HOST:PORT or grpcs://HOST:PORT. Those that answer share the load."""
    dialect: Dialect = "auto"
    ca_file: Path | None = None
    """The authorities to trust for grpcs://, in place of the system's."""
    timeout: float = 30.0
    """Seconds that a call may go without progress. A long transfer that keeps moving has no limit.

    A node itself waits 20 s for a peer that is dead, so with less than that one dead node makes them all look dead.
    """
    attempts: int = 3
    """Tries of a call that is safe to repeat; at least one for each node."""
    require_all_copies: bool = False
    """Fail a Put that NeoFS calls INCOMPLETE: it has stored at least one copy, but not as many as the policy says."""
    verify_coded_ranges: bool = True
    """Cut ranges of erasure-coded objects on NeoFS from whole pieces, which have a hash."""
    discover: bool = True
    """Learn the other nodes from the network map: for a quorum, and for when the listed ones fail."""

    def __post_init__(self) -> None:
        if not self.endpoints:
            raise ValueError("at least one node address is needed")
        for text in self.endpoints:
            Endpoint.parse(text)
        if min(self.timeout, self.attempts) <= 0:
            raise ValueError("the timeout and the number of attempts must be positive")
