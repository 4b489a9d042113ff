"""Lasting access keys. A secret is shown once, to whoever makes the key."""

from s3gw.iam.actions.asking import Ask, Handler
from s3gw.iam.entities import LASTING_KEY, IamUser, Key, new_id, new_secret, read_entity, read_key
from s3gw.iam.errors import check_quota, missing
from s3gw.iam.query import Result, moment, name_of, one_of

MAX_KEYS = 2


def _describe(key: Key, user: IamUser) -> dict[str, object]:
    status = "Active" if key.is_active else "Inactive"
    return {"UserName": user.name or None, "AccessKeyId": key.id, "Status": status, "CreateDate": moment(key.created)}


def _key_of(ask: Ask, user: IamUser) -> Key:
    key_id = ask.parameters.text("AccessKeyId", name_of(128))
    key = read_key(ask.account.records, key_id)
    if key is None or key.user != user.id:
        raise missing(f"Access Key with id {key_id}")
    return key


def _create(ask: Ask) -> Result:
    user = ask.user_or_caller()
    key = Key(new_id(LASTING_KEY), new_secret(), ask.account.id, user.id, ask.now)
    user.keys.append(key.id)
    check_quota("AccessKeysPerUser", len(user.keys), MAX_KEYS)
    ask.account.save(user)
    ask.account.save_key(key)
    return {"AccessKey": _describe(key, user) | {"SecretAccessKey": key.secret}}


def _list(ask: Ask) -> Result:
    user = ask.user_or_caller()

    def entry(key_id: str) -> Result | None:
        return _describe(key, user) if (key := read_key(ask.account.records, key_id)) else None

    return ask.parameters.page("AccessKeyMetadata", user.keys, entry)


def _update(ask: Ask) -> None:
    key = _key_of(ask, ask.user_or_caller())
    key.is_active = ask.parameters.text("Status", one_of("Active", "Inactive")) == "Active"
    ask.account.save_key(key)


def _delete(ask: Ask) -> None:
    key = _key_of(ask, user := ask.user_or_caller())
    user.keys.remove(key.id)
    ask.account.save(user)
    ask.account.remove_key(key)


def _last_used(ask: Ask) -> Result:
    """Uses are not recorded, since each would be a write to the network."""
    key = read_key(ask.account.records, ask.parameters.text("AccessKeyId", name_of(128)))
    is_ours = key and key.account == ask.account.id
    user = (read_entity(ask.account.records, IamUser, key.user) if key and is_ours else None) or ask.account.root
    ask.allow(user.arn, user.tags)
    _key_of(ask, user)
    return {"UserName": user.name or None, "AccessKeyLastUsed": {"ServiceName": "N/A", "Region": "N/A"}}


ACTIONS: dict[str, Handler] = {
    "CreateAccessKey": _create,
    "ListAccessKeys": _list,
    "UpdateAccessKey": _update,
    "DeleteAccessKey": _delete,
    "GetAccessKeyLastUsed": _last_used,
}
