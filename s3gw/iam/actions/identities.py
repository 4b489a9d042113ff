"""Users, groups and roles."""

from functools import partial
from urllib.parse import quote

from s3gw.api.access.policy import TrustPolicy
from s3gw.iam.actions.asking import DESCRIPTION, DOCUMENT, Ask, Handler, refuse_if_in_use, tag_list
from s3gw.iam.actions.attachments import MAX_ATTACHED
from s3gw.iam.actions.keys import MAX_KEYS
from s3gw.iam.actions.managed import MAX_VERSIONS, POLICY_CHARACTERS
from s3gw.iam.documents import size_of, trimmed
from s3gw.iam.entities import Entity, Group, Holder, IamUser, ManagedPolicy, Provider, Role
from s3gw.iam.errors import check_quota, missing
from s3gw.iam.query import PATH, PATH_PREFIX, Result, moment, name_of

MAX_GROUPS = 10
TRUST_CHARACTERS = 4096
LONGEST_SESSION = 12 * 3600


def describe(entity: Holder) -> dict[str, object]:
    label = entity.LABEL
    if isinstance(entity, IamUser) and entity.is_root:
        return {"UserId": entity.id, "Arn": entity.arn}
    result: dict[str, object] = {"Path": entity.path, f"{label}Name": entity.name, f"{label}Id": entity.id}
    result |= {"Arn": entity.arn, "CreateDate": moment(entity.created), "Tags": tag_list(entity)}
    if isinstance(entity, Role):
        result["AssumeRolePolicyDocument"] = quote(entity.trust, safe="")
        result |= {"Description": entity.description or None, "MaxSessionDuration": entity.longest_session}
    return result


def _listed(entity: Holder) -> Result:
    """Reading tags is an action of its own."""
    return describe(entity) | {"Tags": None}


def _create(kind: type[Holder], ask: Ask) -> Result:
    entity = ask.new(kind)
    if isinstance(entity, Role):
        entity.trust = _trust(ask, "AssumeRolePolicyDocument")
        _adjust(ask, entity)
    ask.account.add(entity)
    return {kind.LABEL: describe(entity)}


def _list(kind: type[Holder], ask: Ask) -> Result:
    ask.allow_on_all(kind)
    prefix = ask.parameters.get("PathPrefix", PATH_PREFIX) or "/"

    def entry(name: str) -> Result | None:
        entity = ask.account.find(kind, name)
        return _listed(entity) if entity and entity.path.startswith(prefix) else None

    return ask.parameters.page(f"{kind.LABEL}s", ask.account.names(kind), entry)


def _delete(kind: type[Holder], ask: Ask) -> None:
    entity = ask.existing(kind)
    refuse_if_in_use(policies=entity.inline or entity.attached)
    if isinstance(entity, IamUser):
        refuse_if_in_use(keys=entity.keys, memberships=entity.groups)
    elif isinstance(entity, Group):
        refuse_if_in_use(members=ask.account.count_linked(entity))
    ask.account.remove(entity)


def _rename(kind: type[Holder], ask: Ask) -> None:
    entity = ask.existing(kind)
    ask.account.remove(entity)
    entity.name = ask.parameters.get(f"New{kind.LABEL}Name", name_of(kind.LONGEST_NAME)) or entity.name
    entity.path = ask.parameters.get("NewPath", PATH) or entity.path
    ask.allow(entity.arn, entity.tags)
    ask.account.add(entity)


def _get_group(ask: Ask) -> Result:
    group = ask.existing(Group)

    def entry(user_id: str) -> Result:
        return _listed(*ask.account.all_of(IamUser, [user_id]))

    return {"Group": describe(group), **ask.parameters.page("Users", ask.account.linked(group), entry)}


def _set_membership(is_member: bool, ask: Ask) -> None:
    group = ask.existing(Group)
    user = ask.account.find(IamUser, name := ask.name(IamUser))
    if user is None or not (is_member or group.id in user.groups):
        raise missing(f"{'user' if is_member else 'member'} with name {name}")
    user.groups = sorted({*user.groups, group.id} if is_member else set(user.groups) - {group.id})
    check_quota("GroupsPerUser", len(user.groups), MAX_GROUPS)
    ask.account.save(user)
    ask.account.link(group, user, is_linked=is_member)


def _list_groups_for_user(ask: Ask) -> Result:
    groups = {group.name.lower(): describe(group) for group in ask.account.all_of(Group, ask.existing(IamUser).groups)}
    return ask.parameters.page("Groups", groups, groups.get)


def _trust(ask: Ask, parameter: str) -> str:
    text = ask.parameters.text(parameter, DOCUMENT)
    check_quota("ACLSizePerRole", size_of(text), TRUST_CHARACTERS)
    TrustPolicy(text)
    return trimmed(text)


def _adjust(ask: Ask, role: Role) -> None:
    description = ask.parameters.get("Description", DESCRIPTION)
    role.description = role.description if description is None else description
    role.longest_session = ask.parameters.number("MaxSessionDuration", role.longest_session, 3600, LONGEST_SESSION)


def _update_role(ask: Ask) -> Result:
    _adjust(ask, role := ask.existing(Role))
    ask.account.save(role)
    return {"Role": describe(role)}


def _update_trust(ask: Ask) -> None:
    role = ask.existing(Role)
    role.trust = _trust(ask, "PolicyDocument")
    ask.account.save(role)


def _summary(ask: Ask) -> Result:
    ask.allow("*")
    kinds: dict[str, type[Entity]] = {"Users": IamUser, "Groups": Group, "Roles": Role, "Policies": ManagedPolicy}
    summary = {
        **{name: ask.account.count(kind) for name, kind in (kinds | {"Providers": Provider}).items()},
        **{f"{name}Quota": kind.QUOTA for name, kind in kinds.items()},
        **{f"{kind.LABEL}PolicySizeQuota": kind.INLINE_CHARACTERS for kind in (IamUser, Group, Role)},
        **{f"AttachedPoliciesPer{kind.LABEL}Quota": MAX_ATTACHED for kind in (IamUser, Group, Role)},
        "AccessKeysPerUserQuota": MAX_KEYS,
        "AssumeRolePolicySizeQuota": TRUST_CHARACTERS,
        "GroupsPerUserQuota": MAX_GROUPS,
        "PolicySizeQuota": POLICY_CHARACTERS,
        "VersionsPerPolicyQuota": MAX_VERSIONS,
    }
    return {"SummaryMap": list(summary.items())}


def _none_of(field: str, kind: type[Holder] | None, ask: Ask) -> Result:
    """What cannot be made here. Terraform asks for it before it destroys a user or a role."""
    if kind is None:
        ask.allow("*")
    elif kind is IamUser:
        ask.user_or_caller()
    else:
        ask.existing(kind)
    for filtering in ("AssignmentStatus", "ServiceName"):
        ask.parameters.get(filtering, DESCRIPTION)
    return ask.parameters.page(field, (), str)


def _no_login_profile(ask: Ask) -> None:
    raise missing(f"login profile for user {ask.user_or_caller().name}")


ACTIONS: dict[str, Handler] = {
    **{f"Create{kind.LABEL}": partial(_create, kind) for kind in (IamUser, Group, Role)},
    **{f"List{kind.LABEL}s": partial(_list, kind) for kind in (IamUser, Group, Role)},
    **{f"Delete{kind.LABEL}": partial(_delete, kind) for kind in (IamUser, Group, Role)},
    "GetUser": lambda ask: {"User": describe(ask.user_or_caller())},
    "UpdateUser": partial(_rename, IamUser),
    "GetGroup": _get_group,
    "UpdateGroup": partial(_rename, Group),
    "AddUserToGroup": partial(_set_membership, True),
    "RemoveUserFromGroup": partial(_set_membership, False),
    "ListGroupsForUser": _list_groups_for_user,
    "GetRole": lambda ask: {"Role": describe(ask.existing(Role))},
    "UpdateRole": _update_role,
    "UpdateRoleDescription": _update_role,
    "UpdateAssumeRolePolicy": _update_trust,
    "GetAccountSummary": _summary,
    "ListAccountAliases": partial(_none_of, "AccountAliases", None),
    "ListInstanceProfilesForRole": partial(_none_of, "InstanceProfiles", Role),
    "ListMFADevices": partial(_none_of, "MFADevices", IamUser),
    "ListServiceSpecificCredentials": partial(_none_of, "ServiceSpecificCredentials", IamUser),
    "ListSigningCertificates": partial(_none_of, "Certificates", IamUser),
    "ListSSHPublicKeys": partial(_none_of, "SSHPublicKeys", IamUser),
    "ListVirtualMFADevices": partial(_none_of, "VirtualMFADevices", None),
    "GetLoginProfile": _no_login_profile,
    "DeleteLoginProfile": _no_login_profile,
}
