"""Managed policies, which several users and groups can share."""

import asyncio
from urllib.parse import unquote

from s3gw.api.errors import S3Error
from s3gw.api.reply import Reply
from s3gw.console.client import attempt
from s3gw.console.documents import indented, record
from s3gw.console.pages.paging import iam_page
from s3gw.console.rendering import link
from s3gw.console.visit import Page, Visit

_MAX_VERSIONS = 5


async def _show_all(visit: Visit) -> Reply:
    policies, pager = await iam_page(visit, "ListPolicies", "Policies")
    return visit.render("policies", policies=policies, pager=pager)


async def _create(visit: Visit) -> Reply:
    name = visit.field("name").strip()
    created = await visit.api.iam("CreatePolicy", PolicyName=name, PolicyDocument=visit.document_text("policy"))
    return visit.redirect(link("policy", arn=created.findtext("Policy/Arn")), f"Policy {name} is created.")


async def _show(visit: Visit) -> Reply:
    api, arn = visit.api, visit.parameter("arn")
    facts = record((await api.iam("GetPolicy", PolicyArn=arn))[0])
    version, entities = await asyncio.gather(
        api.iam("GetPolicyVersion", PolicyArn=arn, VersionId=facts["DefaultVersionId"]),
        attempt(api.iam("ListEntitiesForPolicy", PolicyArn=arn)),
    )
    holders = {
        kind: [] if isinstance(entities, S3Error) else [name.text for name in entities.iter(f"{kind.title()}Name")]
        for kind in ("user", "group", "role")
    }
    text = indented(unquote(version.findtext("PolicyVersion/Document", "")))
    return visit.render("policy", facts=facts, text=text, holders=holders)


async def _older_versions(visit: Visit) -> list[str]:
    """The oldest comes first."""
    versions = map(record, await visit.api.iam_list("ListPolicyVersions", "Versions", PolicyArn=visit.parameter("arn")))
    older = [version["VersionId"] for version in versions if version["IsDefaultVersion"] != "true"]
    return sorted(older, key=lambda name: int(name.removeprefix("v")))


async def _save(visit: Visit) -> Reply:
    api, arn, text = visit.api, visit.parameter("arn"), visit.document_text("policy")
    if len(older := await _older_versions(visit)) + 1 >= _MAX_VERSIONS:
        await api.iam("DeletePolicyVersion", PolicyArn=arn, VersionId=older[0])
    await api.iam("CreatePolicyVersion", PolicyArn=arn, PolicyDocument=text, SetAsDefault="true")
    return visit.done("The policy is saved.")


async def _delete(visit: Visit) -> Reply:
    api, arn = visit.api, visit.parameter("arn")
    # While it is attached, IAM will refuse, and then its history should stay.
    if (await api.iam("GetPolicy", PolicyArn=arn)).findtext("Policy/AttachmentCount", "0") == "0":
        for version in await _older_versions(visit):
            await api.iam("DeletePolicyVersion", PolicyArn=arn, VersionId=version)
    await api.iam("DeletePolicy", PolicyArn=arn)
    return visit.redirect("policies", "The policy is deleted.")


POLICIES = Page(_show_all, {"create": _create})
POLICY = Page(_show, {"save": _save, "delete": _delete})
