"""The policies of a user, a group or a role: inline ones, and managed ones that are attached."""

from functools import partial
from urllib.parse import quote

from s3gw.api.access.identity_policy import parse_identity_policy
from s3gw.iam.actions.asking import DOCUMENT, Ask, Handler
from s3gw.iam.documents import find_policy, size_of, trimmed
from s3gw.iam.entities import Group, Holder, IamUser, ManagedPolicy, Role
from s3gw.iam.errors import check_quota, missing
from s3gw.iam.query import ARN, PATH_PREFIX, Result

MAX_ATTACHED = 20


def _inline_name(ask: Ask, holder: Holder, *, must_exist: bool = True) -> str:
    """As it was first spelled."""
    asked = ask.name(ManagedPolicy)
    name = next((name for name in holder.inline if name.lower() == asked.lower()), None)
    if name is None and must_exist:
        raise missing(f"{holder.KIND} policy with name {asked}")
    return name or asked


def _put(kind: type[Holder], ask: Ask) -> None:
    holder = ask.existing(kind)
    name, text = _inline_name(ask, holder, must_exist=False), ask.parameters.text("PolicyDocument", DOCUMENT)
    check_quota(
        f"{kind.LABEL}PolicySize", sum(map(size_of, (holder.inline | {name: text}).values())), kind.INLINE_CHARACTERS
    )
    parse_identity_policy(text)
    holder.inline[name] = trimmed(text)
    ask.account.save(holder)


def _get(kind: type[Holder], ask: Ask) -> Result:
    name = _inline_name(ask, holder := ask.existing(kind))
    return {f"{kind.LABEL}Name": holder.name, "PolicyName": name, "PolicyDocument": quote(holder.inline[name], safe="")}


def _delete(kind: type[Holder], ask: Ask) -> None:
    holder = ask.existing(kind)
    del holder.inline[_inline_name(ask, holder)]
    ask.account.save(holder)


def _list(kind: type[Holder], ask: Ask) -> Result:
    return ask.parameters.page("PolicyNames", ask.existing(kind).inline, str)


def _set_attached(kind: type[Holder], is_attached: bool, ask: Ask) -> None:
    policy = find_policy(ask.account, arn := ask.parameters.text("PolicyArn", ARN))
    ask.facts["iam:policyarn"] = [policy.arn if policy else arn]
    holder = ask.existing(kind)
    if policy is None or not (is_attached or policy.arn in holder.attached):
        raise missing(f"{'' if is_attached else 'attached '}policy {arn}")
    holder.attached = sorted({*holder.attached, policy.arn} if is_attached else set(holder.attached) - {policy.arn})
    check_quota(f"PoliciesPer{kind.LABEL}", len(holder.attached), MAX_ATTACHED)
    ask.account.save(holder)
    ask.account.link(policy, holder, is_linked=is_attached)


def _list_attached(kind: type[Holder], ask: Ask) -> Result:
    holder = ask.existing(kind)
    prefix = ask.parameters.get("PathPrefix", PATH_PREFIX) or "/"

    def entry(arn: str) -> Result | None:
        policy = find_policy(ask.account, arn)
        return {"PolicyName": policy.name, "PolicyArn": arn} if policy and policy.path.startswith(prefix) else None

    return ask.parameters.page("AttachedPolicies", holder.attached, entry)


def _actions_on(kind: type[Holder]) -> dict[str, Handler]:
    return {
        f"Put{kind.LABEL}Policy": partial(_put, kind),
        f"Get{kind.LABEL}Policy": partial(_get, kind),
        f"Delete{kind.LABEL}Policy": partial(_delete, kind),
        f"List{kind.LABEL}Policies": partial(_list, kind),
        f"Attach{kind.LABEL}Policy": partial(_set_attached, kind, True),
        f"Detach{kind.LABEL}Policy": partial(_set_attached, kind, False),
        f"ListAttached{kind.LABEL}Policies": partial(_list_attached, kind),
    }


ACTIONS = _actions_on(IamUser) | _actions_on(Group) | _actions_on(Role)
