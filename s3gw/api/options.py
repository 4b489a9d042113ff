"""The HTTP layer's settings."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network


@dataclass(frozen=True, slots=True)
class ApiOptions:
    """Durations are in seconds, sizes in bytes. Limits hold for each process."""

    region: str = "us-east-1"
    """What buckets report as their region. Signatures may name any."""
    domains: Sequence[str] = ()
    """A request to `bucket.domain` addresses that bucket."""
    trusted_proxies: Sequence[IPv4Network | IPv6Network] = ()
    """X-Forwarded-For and X-Forwarded-Proto count only from these."""
    insecure_customer_keys: bool = False
    """Accept SSE-C keys over plain HTTP from anywhere, not only from loopback."""

    max_requests: int = 1024
    """Requests in flight. One more is told to slow down."""
    max_connections: int = 8192
    document_memory: int = 32 << 20
    """For the XML and JSON bodies that are being read."""

    idle_timeout: float = 75
    """For a connection to deliver the whole head of its next request."""
    stall_timeout: float = 30
    """How long a client may keep a body waiting, in either direction."""
    min_upload_rate: int = 16 << 10
    """Bytes per second. An upload that falls `stall_timeout` behind this pace is cut off."""
    heartbeat: float = 10
    """A copy or a Complete that takes longer answers 200 at once, then sends a space this often."""
    drain_timeout: float = 30
    """For the requests in flight at shutdown."""

    clock: Callable[[], float] = time.time

    webhooks: Mapping[str, Collection[str] | None] = field(default_factory=dict)
    """The ARNs that notification rules may name, each with the users who may use it. None stands for all."""
