"""The tags of users, roles, policies and providers. Two keys cannot differ only in case."""

from collections.abc import Iterable
from functools import partial

from s3gw.iam.actions.asking import MAX_TAGS, TAG_KEY, Ask, Handler
from s3gw.iam.entities import Entity, IamUser, ManagedPolicy, Provider, Role
from s3gw.iam.errors import check_quota
from s3gw.iam.query import Result


def _without(tags: dict[str, str], keys: Iterable[str]) -> dict[str, str]:
    unwanted = {key.lower() for key in keys}
    return {key: value for key, value in tags.items() if key.lower() not in unwanted}


def _tag(kind: type[Entity], ask: Ask) -> None:
    tags = ask.tags()
    entity = ask.existing(kind)
    entity.tags = _without(entity.tags, tags) | tags
    check_quota("TagsPerEntity", len(entity.tags), MAX_TAGS)
    ask.account.save(entity)


def _untag(kind: type[Entity], ask: Ask) -> None:
    keys = ask.facts["aws:tagkeys"] = ask.parameters.members("TagKeys", TAG_KEY)
    entity = ask.existing(kind)
    entity.tags = _without(entity.tags, keys)
    ask.account.save(entity)


def _list(kind: type[Entity], ask: Ask) -> Result:
    tags = (ask.any_policy() if kind is ManagedPolicy else ask.existing(kind)).tags
    return ask.parameters.page("Tags", tags, lambda key: {"Key": key, "Value": tags[key]})


ACTIONS: dict[str, Handler] = {
    name.format(kind.LABEL): partial(handler, kind)
    for kind in (IamUser, Role, ManagedPolicy, Provider)
    for name, handler in (("Tag{}", _tag), ("Untag{}", _untag), ("List{}Tags", _list))
}
