"""What an action of IAM is given. Each way to get at an entity first asks whether the caller may."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from s3gw.api.access.decision import Resource
from s3gw.api.call import Call
from s3gw.api.users import account_id, root_arn
from s3gw.iam.documents import find_policy
from s3gw.iam.entities import Account, Entity, IamUser, ManagedPolicy, Provider, new_id
from s3gw.iam.errors import QueryError, check_quota, invalid, missing
from s3gw.iam.principals import tag_facts
from s3gw.iam.query import ARN, PATH, Parameters, Result, Shape, name_of, text_of
from s3gw.store import Draft

E = TypeVar("E", bound=Entity)

MAX_TAGS = 50
DOCUMENT = text_of(131_072)
DESCRIPTION = text_of(1000, 0)
TAG_KEY = Shape(r"(?![aA][wW][sS]:)[^\x00-\x1f]{1,128}", "1 to 128 characters that do not start with aws:")
_TAG_VALUE = Shape(r"[^\x00-\x1f]{0,256}", "up to 256 characters")


def caller_arn(call: Call) -> str:
    return call.identity.principal.arn if call.identity.principal else root_arn(account_id(call.actor))


def denied(call: Call, action: str, arn: str) -> QueryError:
    return QueryError("AccessDenied", f"User: {caller_arn(call)} is not authorized to perform: {action} on {arn}")


class Ask:
    def __init__(self, call: Call, action: str, parameters: Parameters, records: Draft) -> None:
        self.parameters = parameters
        self.account = Account(records, account_id(call.actor))
        self.now = int(call.now)
        self.is_allowed = False
        self.facts: dict[str, list[str]] = {}
        """Condition keys that come from the parameters. They must be set before the decision."""
        self._call = call
        self._action = action

    def allow(self, arn: str, tags: Mapping[str, str] | None = None, action: str = "") -> None:
        action, call, known = f"iam:{action or self._action}", self._call, dict(tags or {})
        facts = self.facts | tag_facts("aws:resourcetag", known) | tag_facts("iam:resourcetag", known)
        principal = call.identity.principal
        # Only a role's session may act here: the others could outlive their expiry through a new key.
        is_mere_session = principal and principal.expires_at and not principal.arn.startswith("arn:aws:sts:")
        if is_mere_session or not call.may(action, Resource(arn, call.actor), facts):
            raise denied(call, action, arn)
        self.is_allowed = True

    def allow_on_all(self, kind: type[Entity]) -> None:
        self.allow(self.blank(kind, "").arn)

    def blank(self, kind: type[E], name: str, path: str = "/") -> E:
        return kind(new_id(kind.ID_PREFIX), self.account.id, name, path, self.now)

    def name(self, kind: type[Entity], prefix: str = "") -> str:
        return self.parameters.text(f"{prefix}{kind.LABEL}Name", name_of(kind.LONGEST_NAME))

    def new(self, kind: type[E], name: str = "") -> E:
        """It is not added yet."""
        entity = self.blank(kind, name or self.name(kind), "/" if name else self.parameters.get("Path", PATH) or "/")
        entity.tags = self.tags()
        self.allow(entity.arn)
        if entity.tags:
            self.allow(entity.arn, action=f"Tag{kind.LABEL}")
        return entity

    def existing(self, kind: type[E]) -> E:
        if kind in (ManagedPolicy, Provider):
            name = arn = self.parameters.text(f"{kind.LABEL}Arn", ARN)
            entity = self.account.at(kind, arn)
        else:
            entity = self.account.find(kind, name := self.name(kind))
            arn = self.blank(kind, name).arn
        self.allow(entity.arn if entity else arn, entity.tags if entity else None)
        if entity is None:
            raise missing(f"{kind.KIND} with name {name}")
        return entity

    def any_policy(self) -> ManagedPolicy:
        """A built-in one too, which must not be changed."""
        policy = find_policy(self.account, self.parameters.text("PolicyArn", ARN))
        if policy is None or policy.account == self.account.id:
            return self.existing(ManagedPolicy)
        self.allow(policy.arn)
        return policy

    def user_or_caller(self) -> IamUser:
        principal = self._call.identity.principal
        if "UserName" in self.parameters:
            return self.existing(IamUser)
        user = self.account.at(IamUser, principal.arn) if principal else self.account.root
        self.allow(user.arn if user else caller_arn(self._call), user.tags if user else None)
        if user is None:
            raise invalid("Must specify userName when calling with non-User credentials")
        return user

    def tags(self) -> dict[str, str]:
        keys = self.parameters.members("Tags", TAG_KEY, "Key")
        check_quota("TagsPerEntity", len(keys), MAX_TAGS)
        if len({key.lower() for key in keys}) < len(keys):
            raise QueryError("InvalidInput", "Duplicate tag keys found. Tag keys are case insensitive.")
        get = self.parameters.get
        tags = {key: get(f"Tags.member.{place}.Value", _TAG_VALUE) or "" for place, key in enumerate(keys, 1)}
        self.facts |= tag_facts("aws:requesttag", tags) | {"aws:tagkeys": keys}
        return tags


Handler = Callable[[Ask], Result | None]


def tag_list(entity: Entity) -> list[Result] | None:
    return [{"Key": key, "Value": value} for key, value in sorted(entity.tags.items())] or None


def refuse_if_in_use(**parts: object) -> None:
    for name, part in parts.items():
        if part:
            raise QueryError("DeleteConflict", f"Cannot delete entity, must remove its {name} first.")
