"""Temporary credentials. All that is known of a session is in its token, which any gateway of the wallet can open."""

import json
from dataclasses import asdict, dataclass, field

from s3gw.iam.documents import BUILT_IN
from s3gw.iam.errors import QueryError
from s3gw.store import Sealer

MAX_TOKEN = 6000


@dataclass(frozen=True, slots=True)
class Session:
    key: str
    secret: str = field(repr=False)
    issued: int
    expires: int
    origin: str = ""
    """The lasting key that it stems from, unless it stems from a web identity."""
    fingerprint: str = field(default="", repr=False)
    issuer: str = ""
    roles: list[str] = field(default_factory=list)
    """The IDs of those that were assumed on the way. It acts as the last, or with none as the origin's owner."""
    name: str = ""
    limits: list[tuple[list[str], list[str]]] = field(default_factory=list)
    """Sets of session policies, as texts and as ARNs."""
    facts: dict[str, list[str]] = field(default_factory=dict)

    @property
    def names_records(self) -> bool:
        return bool(self.roles) or any(arn not in BUILT_IN for _, arns in self.limits for arn in arns)


class Tokens:
    def __init__(self, sealer: Sealer) -> None:
        self._sealer = sealer

    def seal(self, session: Session) -> str:
        filled = {name: value for name, value in asdict(session).items() if value}
        token = self._sealer.seal(json.dumps(filled, separators=(",", ":")).encode(), session.key)
        if len(token) > MAX_TOKEN:
            raise QueryError("PackedPolicyTooLarge", f"The session's policies make a token of over {MAX_TOKEN} bytes.")
        return token

    def open(self, access_key: str, token: str) -> Session | None:
        data = self._sealer.open(token, access_key) if len(token) <= MAX_TOKEN else None
        return Session(**json.loads(data)) if data else None
