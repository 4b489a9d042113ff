"""What a key or a session may do, by the records as they are now. Nothing here does I/O."""

from dataclasses import replace

from s3gw.api.users import Principal, Secret, User, Users, account_id, root_arn
from s3gw.iam.documents import rules_held_by, rules_of
from s3gw.iam.entities import Account, Entity, Group, IamUser, Role, read_entity, read_key
from s3gw.iam.query import moment
from s3gw.iam.sessions import Session
from s3gw.store import Draft


def owner_of_key(records: Draft, roots: Users, access_key: str) -> User | None:
    """None if the key is unknown or inactive, or if its account's root has left the config."""
    if user := roots.by_access_key(access_key):
        return user
    key = read_key(records, access_key)
    if not key or not key.is_active or not (root := roots.root_of(key.account)):
        return None
    owner, account = read_entity(records, IamUser, key.user), Account(records, key.account)
    if owner is None:
        return None
    if owner.is_root:
        return User(root, key.id, Secret(key.secret))
    rules = rules_held_by(account, owner, *account.all_of(Group, owner.groups))
    facts = _facts_of(owner, "User", owner.id, [owner.name])
    names, is_lookalike = frozenset({owner.arn}), owner.name in roots
    principal = Principal(owner.arn, owner.name, rules, names, facts=facts, has_name_of_a_root=is_lookalike)
    return User(root, key.id, Secret(key.secret), principal=principal)


def owner_of_session(records: Draft, roots: Users, session: Session) -> User | None:
    """None once its key, its user or one of its roles is gone."""
    origin = owner_of_key(records, roots, session.origin)
    if session.origin and not (origin and origin.fingerprint == session.fingerprint):
        return None
    roles = [role for role_id in session.roles if (role := read_entity(records, Role, role_id))]
    root = roots.root_of(roles[-1].account) if roles else origin and origin.name
    if not root or len(roles) < len(session.roles):
        return None
    account = Account(records, account_id(root))
    if roles:
        principal = assumed(account, roles[-1], session.name)
    else:
        principal = (origin and origin.principal) or Principal(root_arn(account.id), root, None)
    facts = {"aws:tokenissuetime": [moment(session.issued)], "aws:multifactorauthpresent": ["false"]}
    principal = replace(
        principal,
        limits=[rules_of(account, *policies) for policies in session.limits],
        facts={**principal.facts, **session.facts, **facts},
        expires_at=session.expires,
    )
    return User(root, session.key, Secret(session.secret), principal=principal)


def assumed(account: Account, role: Role, session_name: str) -> Principal:
    arn = f"arn:aws:sts::{role.account}:assumed-role/{role.name}/{session_name}"
    facts = _facts_of(role, "AssumedRole", f"{role.id}:{session_name}", [])
    return Principal(arn, role.name, rules_held_by(account, role), frozenset({role.arn, arn}), facts=facts)


def tag_facts(prefix: str, tags: dict[str, str]) -> dict[str, list[str]]:
    return {f"{prefix}/{key.lower()}": [value] for key, value in tags.items()}


def _facts_of(entity: Entity, kind: str, user_id: str, name: list[str]) -> dict[str, list[str]]:
    facts = {
        "aws:principalarn": [entity.arn],
        "aws:principaltype": [kind],
        "aws:userid": [user_id],
        "aws:username": name,
    }
    return facts | tag_facts("aws:principaltag", entity.tags)
