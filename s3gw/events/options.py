"""The webhooks, and the pace of their deliveries."""

from dataclasses import dataclass, field

from s3gw.api.users import Secret

ARN_PREFIX = "arn:aws:sqs:::"


@dataclass(frozen=True, slots=True)
class Webhook:
    name: str
    url: str = field(repr=False)
    """Many hold a secret, so it is never logged."""
    token: Secret | None = None
    secret: Secret | None = None
    users: frozenset[str] | None = None
    """Whose buckets may use it. None stands for all."""
    timeout: float = 10

    @property
    def arn(self) -> str:
        return ARN_PREFIX + self.name

    def serves(self, owner: str) -> bool:
        return self.users is None or owner in self.users


@dataclass(frozen=True, slots=True)
class Pace:
    """In seconds."""

    first_retry: float = 0.25
    """The courier doubles it for each further one."""
    courier: float = 8
    """For how long after a write the worker that took it begins attempts."""
    takeover: float = 12
    """The age from which a record is any patrol's. Also the pause between looks at a bucket that has no rule."""
    patrol: float = 4
    """The pause between looks at a bucket that has one."""
    longest_rest: float = 300
    """Between attempts at a webhook that keeps failing."""
