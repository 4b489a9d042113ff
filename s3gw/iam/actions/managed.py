"""Managed policies and their versions."""

from urllib.parse import quote

from s3gw.api.access.identity_policy import parse_identity_policy
from s3gw.iam.actions.asking import DESCRIPTION, DOCUMENT, Ask, Handler, refuse_if_in_use, tag_list
from s3gw.iam.documents import BUILT_IN, size_of, trimmed
from s3gw.iam.entities import Group, Holder, IamUser, ManagedPolicy, Role
from s3gw.iam.errors import QueryError, check_quota, missing
from s3gw.iam.query import PATH_PREFIX, Result, moment, one_of, text_of

POLICY_CHARACTERS = 6144
MAX_VERSIONS = 5

_HOLDERS: tuple[type[Holder], ...] = (IamUser, Group, Role)


def _describe(ask: Ask, policy: ManagedPolicy) -> dict[str, object]:
    return {
        "PolicyName": policy.name,
        "PolicyId": policy.id,
        "Arn": policy.arn,
        "Path": policy.path,
        "DefaultVersionId": policy.default,
        "AttachmentCount": ask.account.count_linked(policy),
        "PermissionsBoundaryUsageCount": 0,
        "IsAttachable": True,
        "Description": policy.description or None,
        "CreateDate": moment(policy.created),
        "UpdateDate": moment(max(created for _, created in policy.versions.values())),
        "Tags": tag_list(policy),
    }


def _describe_version(policy: ManagedPolicy, version: str) -> dict[str, object]:
    created = moment(policy.versions[version][1])
    return {"VersionId": version, "IsDefaultVersion": version == policy.default, "CreateDate": created}


def _document(ask: Ask) -> tuple[str, int]:
    text = ask.parameters.text("PolicyDocument", DOCUMENT)
    check_quota("PolicySize", size_of(text), POLICY_CHARACTERS)
    parse_identity_policy(text)
    return trimmed(text), ask.now


def _version(ask: Ask, policy: ManagedPolicy) -> str:
    version = ask.parameters.text("VersionId", text_of(128))
    if version not in policy.versions:
        raise missing(f"version {version} of policy {policy.arn}")
    return version


def _changeable(ask: Ask) -> ManagedPolicy:
    policy = ask.any_policy()
    if policy.arn in BUILT_IN:
        raise QueryError("AccessDenied", "A built-in policy cannot be changed.")
    return policy


def _is_about_boundaries(ask: Ask) -> bool:
    """No policy serves as one here."""
    usage = ask.parameters.get("PolicyUsageFilter", one_of("PermissionsPolicy", "PermissionsBoundary"))
    return usage == "PermissionsBoundary"


def _create(ask: Ask) -> Result:
    policy = ask.new(ManagedPolicy)
    policy.versions[policy.default] = _document(ask)
    policy.description = ask.parameters.get("Description", DESCRIPTION) or ""
    ask.account.add(policy)
    return {"Policy": _describe(ask, policy)}


def _delete(ask: Ask) -> None:
    policy = _changeable(ask)
    refuse_if_in_use(attachments=ask.account.count_linked(policy), versions=len(policy.versions) > 1)
    ask.account.remove(policy)


def _list(ask: Ask) -> Result:
    ask.allow_on_all(ManagedPolicy)
    scope = ask.parameters.get("Scope", one_of("All", "AWS", "Local"))
    prefix, only_attached = ask.parameters.get("PathPrefix", PATH_PREFIX) or "/", ask.parameters.flag("OnlyAttached")
    keys = [*(() if scope == "Local" else BUILT_IN), *(() if scope == "AWS" else ask.account.names(ManagedPolicy))]

    def entry(key: str) -> Result | None:
        policy = BUILT_IN.get(key) or ask.account.find(ManagedPolicy, key)
        if policy and policy.path.startswith(prefix) and (not only_attached or ask.account.count_linked(policy)):
            return _describe(ask, policy) | {"Tags": None}
        return None

    return ask.parameters.page("Policies", () if _is_about_boundaries(ask) else keys, entry)


def _list_holders(ask: Ask) -> Result:
    policy = ask.any_policy()
    wanted = ask.parameters.get(
        "EntityFilter", one_of("User", "Group", "Role", "LocalManagedPolicy", "AWSManagedPolicy")
    )
    prefix = ask.parameters.get("PathPrefix", PATH_PREFIX) or "/"

    def entry(holder_id: str) -> Holder | None:
        (holder,) = (each for kind in _HOLDERS for each in ask.account.all_of(kind, [holder_id]))
        return holder if wanted in (None, holder.LABEL) and holder.path.startswith(prefix) else None

    holders, paging = ask.parameters.cut(() if _is_about_boundaries(ask) else ask.account.linked(policy), entry)
    return paging | {
        f"Policy{kind.LABEL}s": [
            {f"{kind.LABEL}Name": each.name, f"{kind.LABEL}Id": each.id} for each in holders if isinstance(each, kind)
        ]
        for kind in _HOLDERS
    }


def _create_version(ask: Ask) -> Result:
    policy = _changeable(ask)
    policy.last_version += 1
    version = f"v{policy.last_version}"
    policy.versions[version] = _document(ask)
    check_quota("VersionsPerPolicy", len(policy.versions), MAX_VERSIONS)
    if ask.parameters.flag("SetAsDefault"):
        policy.default = version
    ask.account.save(policy)
    return {"PolicyVersion": _describe_version(policy, version)}


def _get_version(ask: Ask) -> Result:
    version = _version(ask, policy := ask.any_policy())
    return {"PolicyVersion": _describe_version(policy, version) | {"Document": quote(policy.versions[version][0], "")}}


def _list_versions(ask: Ask) -> Result:
    policy = ask.any_policy()
    newest_first = {f"{10**12 - int(name[1:]):012}": _describe_version(policy, name) for name in policy.versions}
    return ask.parameters.page("Versions", newest_first, newest_first.get)


def _delete_version(ask: Ask) -> None:
    version = _version(ask, policy := _changeable(ask))
    if version == policy.default:
        raise QueryError("DeleteConflict", "Cannot delete the default version of a policy.")
    del policy.versions[version]
    ask.account.save(policy)


def _set_default(ask: Ask) -> None:
    policy = _changeable(ask)
    policy.default = _version(ask, policy)
    ask.account.save(policy)


ACTIONS: dict[str, Handler] = {
    "CreatePolicy": _create,
    "GetPolicy": lambda ask: {"Policy": _describe(ask, ask.any_policy())},
    "DeletePolicy": _delete,
    "ListPolicies": _list,
    "ListEntitiesForPolicy": _list_holders,
    "CreatePolicyVersion": _create_version,
    "GetPolicyVersion": _get_version,
    "ListPolicyVersions": _list_versions,
    "DeletePolicyVersion": _delete_version,
    "SetDefaultPolicyVersion": _set_default,
}
