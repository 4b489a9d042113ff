"""The IAM users of the account, their keys, and their groups."""

import asyncio

from s3gw.api.errors import S3Error
from s3gw.api.reply import Reply
from s3gw.console.client import attempt
from s3gw.console.documents import Element, record
from s3gw.console.pages.paging import iam_page
from s3gw.console.pages.users import grants
from s3gw.console.pages.users.connect import setup_lines
from s3gw.console.pages.users.grants import Holder
from s3gw.console.rendering import link
from s3gw.console.visit import Page, Visit


def _records(found: list[Element] | S3Error) -> list[dict[str, str]] | S3Error:
    return found if isinstance(found, S3Error) else list(map(record, found))


async def _show_users(visit: Visit) -> Reply:
    (users, pager), buckets = await asyncio.gather(
        iam_page(visit, "ListUsers", "Users"), grants.bucket_names(visit.api)
    )
    return visit.render("users", users=users, pager=pager, bucket_names=buckets)


async def _create_user(visit: Visit) -> Reply:
    user, bucket = Holder(visit.api, "User", visit.field("name").strip()), visit.field("bucket").strip()
    if bucket:
        grants.ready_made(bucket, visit.field("level"))  # A mistake must show before the user exists.
    await visit.api.iam("CreateUser", UserName=user.name)
    try:
        if bucket:
            await user.grant(bucket, visit.field("level"))
        if visit.field("key"):
            return await _new_key(visit, user.name)
    except S3Error as error:
        raise S3Error(error.code, f"User {user.name} is created, but not set up: {error.message}") from None
    return visit.redirect(link("user", name=user.name), f"User {user.name} is created.")


async def _new_key(visit: Visit, name: str) -> Reply:
    """The secret is in this one reply, and in no URL or cookie."""
    (key,) = map(record, (await visit.api.iam("CreateAccessKey", UserName=name)).iterfind("AccessKey"))
    setup = setup_lines(visit, key["AccessKeyId"], key["SecretAccessKey"])
    return visit.render("new-key", name=name, key=key, setup=setup)


async def _show_user(visit: Visit) -> Reply:
    api, name = visit.api, visit.parameter("name")
    user, keys, groups, offered, permissions = await asyncio.gather(
        api.iam("GetUser", UserName=name),
        attempt(api.iam_list("ListAccessKeys", "AccessKeyMetadata", UserName=name)),
        attempt(api.iam_list("ListGroupsForUser", "Groups", UserName=name)),
        grants.offers(api, "ListGroups", "Groups"),
        Holder(api, "User", name).overview(),
    )
    return visit.render(
        "user",
        name=name,
        facts=record(user[0]),
        keys=_records(keys),
        groups=_records(groups),
        offered_groups=offered,
        **permissions,
    )


async def _create_key(visit: Visit) -> Reply:
    return await _new_key(visit, visit.parameter("name"))


async def _set_key_status(visit: Visit) -> Reply:
    key, status = visit.field("key"), visit.field("status")
    await visit.api.iam("UpdateAccessKey", UserName=visit.parameter("name"), AccessKeyId=key, Status=status)
    return visit.done(f"Key {key} is {status.lower()}.")


async def _delete_key(visit: Visit) -> Reply:
    await visit.api.iam("DeleteAccessKey", UserName=visit.parameter("name"), AccessKeyId=visit.field("key"))
    return visit.done(f"Key {visit.field('key')} is deleted.")


async def _delete_user(visit: Visit) -> Reply:
    api, name = visit.api, visit.parameter("name")
    for key in await api.iam_list("ListAccessKeys", "AccessKeyMetadata", UserName=name):
        await api.iam("DeleteAccessKey", UserName=name, AccessKeyId=key.findtext("AccessKeyId", ""))
    for group in await api.iam_list("ListGroupsForUser", "Groups", UserName=name):
        await api.iam("RemoveUserFromGroup", UserName=name, GroupName=group.findtext("GroupName", ""))
    await Holder(api, "User", name).strip()
    await api.iam("DeleteUser", UserName=name)
    return visit.redirect("users", f"User {name} is deleted.")


async def _join(visit: Visit) -> Reply:
    user, group = visit.field("user").strip(), visit.field("group").strip()
    await visit.api.iam("AddUserToGroup", UserName=user, GroupName=group)
    return visit.done(f"{user} is now in {group}.")


async def _leave(visit: Visit) -> Reply:
    user, group = visit.field("user"), visit.field("group")
    await visit.api.iam("RemoveUserFromGroup", UserName=user, GroupName=group)
    return visit.done(f"{user} is no longer in {group}.")


async def _show_groups(visit: Visit) -> Reply:
    groups, pager = await iam_page(visit, "ListGroups", "Groups")
    return visit.render("groups", groups=groups, pager=pager)


async def _create_group(visit: Visit) -> Reply:
    await visit.api.iam("CreateGroup", GroupName=(name := visit.field("name").strip()))
    return visit.redirect(link("group", name=name), f"Group {name} is created.")


async def _show_group(visit: Visit) -> Reply:
    api, name = visit.api, visit.parameter("name")
    (members, pager), offered, permissions = await asyncio.gather(
        iam_page(visit, "GetGroup", "Users", GroupName=name),
        grants.offers(api, "ListUsers", "Users"),
        Holder(api, "Group", name).overview(),
    )
    return visit.render("group", name=name, members=members, pager=pager, offered_users=offered, **permissions)


async def _delete_group(visit: Visit) -> Reply:
    api, name = visit.api, visit.parameter("name")
    while members := await api.iam_list("GetGroup", "Users", GroupName=name):
        for member in members:
            await api.iam("RemoveUserFromGroup", UserName=member.findtext("UserName", ""), GroupName=name)
    await Holder(api, "Group", name).strip()
    await api.iam("DeleteGroup", GroupName=name)
    return visit.redirect("groups", f"Group {name} is deleted.")


_MEMBERSHIP = {"join": _join, "leave": _leave}
_KEYS = {"create-key": _create_key, "key-status": _set_key_status, "delete-key": _delete_key}

USERS = Page(_show_users, {"create": _create_user})
USER = Page(_show_user, {"delete": _delete_user, **_KEYS, **_MEMBERSHIP, **grants.actions("User")})
GROUPS = Page(_show_groups, {"create": _create_group})
GROUP = Page(_show_group, {"delete": _delete_group, **_MEMBERSHIP, **grants.actions("Group")})
