"""The settings of IAM and STS."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class Issuer:
    """An OpenID Connect provider whose tokens can be traded for a role's credentials."""

    url: str
    audiences: Sequence[str] = ()
    keys_url: str | None = None
    """Found by discovery if None, and then only on the issuer's own host."""
    ca_file: Path | None = None

    @property
    def name(self) -> str:
        """As in the provider's ARN, and in the condition keys of its claims."""
        return self.url.partition("://")[2].removesuffix("/")


@dataclass(frozen=True, slots=True)
class IamOptions:
    """Durations are in seconds."""

    ttl: float = 3
    """How long a change that another gateway took may go unnoticed."""
    grace: float = 60
    """How long the records in memory serve while the network's cannot be read."""
    issuers: Sequence[Issuer] = ()
