"""The console's settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class ConsoleOptions:
    sealing_key: bytes = field(repr=False)
    """Gateways that have the same one accept each other's sessions."""
    session_lifetime: float
    admin: str
    """The root user who may see the status."""
    placements: Mapping[str, str]
    """Each location that a new bucket may name, with its description."""
    s3_url: Callable[[str], str]
    """Where clients reach S3, given the host name by which the browser reached the console."""
    site_url: Callable[[str], str | None]
    """The address of a bucket's website. None if this gateway serves none."""
