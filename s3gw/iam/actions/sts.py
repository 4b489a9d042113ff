"""The actions of STS. They store nothing."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import replace

from s3gw.api.access.decision import Resource
from s3gw.api.access.identity_policy import parse_identity_policy
from s3gw.api.access.policy import federated
from s3gw.api.auth.identity import TOKEN, Identity
from s3gw.api.call import Call
from s3gw.api.users import Principal, Secret, User, Verdict, account_id
from s3gw.iam.actions.asking import caller_arn, denied
from s3gw.iam.actions.identities import LONGEST_SESSION
from s3gw.iam.documents import BUILT_IN, find_policy, trust_policy_of
from s3gw.iam.entities import TEMPORARY_KEY, Account, Provider, Role, new_id, new_secret
from s3gw.iam.errors import QueryError, invalid
from s3gw.iam.freshness import Freshness
from s3gw.iam.openid import Claims, Issuers, invalid_token
from s3gw.iam.principals import assumed, tag_facts
from s3gw.iam.query import ARN, Parameters, Result, Shape, moment, name_of, text_of
from s3gw.iam.sessions import MAX_TOKEN, Session, Tokens
from s3gw.store import Ledger

WITH_WEB_IDENTITY = "AssumeRoleWithWebIdentity"
NO_ROLE = "arn:xxx:xxx:xxx:xxxx"
"""What MinIO's users give to SDKs that insist on a RoleArn."""

_HOUR = 3600
_SHORTEST_SESSION = 900
_LONGEST_OWN_SESSION = 36 * _HOUR
_MAX_POLICY_ARNS = 10
_SESSION_POLICY = text_of(2048)
_SESSION_NAME = name_of(64, 2)
_EXTERNAL_ID = Shape(r"[\w+=,.@:/-]{2,1224}", "2 to 1224 letters, digits and _ + = , . @ : / -")
_ROLE_ARN = re.compile(r"arn:aws:iam::(\d{12}):role/.+")

Limits = list[tuple[list[str], list[str]]]
Facts = dict[str, list[str]]


class Sts:
    def __init__(self, ledger: Ledger, freshness: Freshness, tokens: Tokens, issuers: Issuers) -> None:
        self._ledger = ledger
        self._freshness = freshness
        self._tokens = tokens
        self._issuers = issuers

    async def caller_identity(self, call: Call, parameters: Parameters) -> Result:
        parameters.refuse_the_rest()
        account, principal = account_id(call.actor), call.identity.principal
        (user_id,) = (principal and principal.facts.get("aws:userid")) or [account]
        return {"Arn": caller_arn(call), "UserId": user_id, "Account": account}

    async def session_token(self, call: Call, parameters: Parameters) -> Result:
        seconds = parameters.number("DurationSeconds", LONGEST_SESSION, _SHORTEST_SESSION, _LONGEST_OWN_SESSION)
        if self._parent(call):
            raise QueryError("AccessDenied", "Cannot call GetSessionToken with session credentials")
        _refuse_if_denied(call, "sts:GetSessionToken")
        return {"Credentials": self._credentials(self._descendant(call, seconds), parameters)}

    async def assume_role(self, call: Call, parameters: Parameters) -> Result:
        arn = parameters.get("RoleArn", text_of(2048, 0))
        external_id = parameters.get("ExternalId", _EXTERNAL_ID)
        if not arn or arn == NO_ROLE:
            return await self._narrow(call, parameters)
        name = parameters.text("RoleSessionName", _SESSION_NAME)
        facts = {"sts:externalid": [external_id] if external_id else []}
        role = await self._role(arn)
        if role is None or not _is_trusted(call, "sts:AssumeRole", role, name, facts):
            raise denied(call, "sts:AssumeRole", arn)
        parent = self._parent(call)
        session = self._descendant(
            call, _duration(parameters, _HOUR if parent and parent.roles else role.longest_session)
        )
        # The role's rights replace the caller's, and so its limits go too.
        return await self._as_role(replace(session, limits=[], facts={}), role, name, parameters)

    async def assume_with_web_identity(self, call: Call, parameters: Parameters) -> Result:
        arn, name = parameters.text("RoleArn", ARN), parameters.text("RoleSessionName", _SESSION_NAME)
        token = parameters.text("WebIdentityToken", text_of(20_000, 4)).strip()
        issuer, claims = await self._issuers.verify(token, call.now)
        role = await self._role(arn)
        refusal = QueryError("AccessDenied", f"Not authorized to perform sts:{WITH_WEB_IDENTITY}")
        if role is None:
            raise refusal
        account = Account(self._ledger.view(), role.account)
        provider = account.find(Provider, issuer.name) or Provider("", account.id, issuer.name)
        facts = _facts_of(issuer.name.lower(), claims)
        audience_key, subject_key = f"{issuer.name.lower()}:aud", f"{issuer.name.lower()}:sub"
        audiences = [each for each in facts[audience_key] if each in (*issuer.audiences, *provider.audiences)]
        if not audiences:
            raise invalid_token("Incorrect token audience")
        kept = {audience_key: audiences, subject_key: facts[subject_key], "aws:federatedprovider": [provider.arn]}

        names = frozenset(map(federated, (provider.arn, issuer.name)))
        visitor = Principal(provider.arn, claims["sub"], None, names, facts=facts | kept)
        call.identity = Identity(key=User("", "", Secret(""), principal=visitor))
        if not _is_trusted(call, f"sts:{WITH_WEB_IDENTITY}", role, name, {}):
            raise refusal
        session = replace(_blank(call, _duration(parameters, role.longest_session)), issuer=issuer.url, facts=kept)
        about = {"SubjectFromWebIdentityToken": claims["sub"], "Provider": provider.arn, "Audience": audiences[0]}
        return {**await self._as_role(session, role, name, parameters), **about}

    async def _narrow(self, call: Call, parameters: Parameters) -> Result:
        """The caller's own rights, less what the session policies leave out. It needs no permission."""
        parameters.get("RoleSessionName", name_of(64, 0))
        _refuse_if_denied(call, "sts:AssumeRole")
        session = self._descendant(call, _duration(parameters, LONGEST_SESSION))
        limits = session.limits + await self._limits(account_id(call.actor), parameters)
        parent = self._parent(call) or session
        session = replace(session, limits=limits, expires=min(session.expires, parent.expires))
        caller = await self.caller_identity(call, parameters)
        user = {"Arn": caller["Arn"], "AssumedRoleId": caller["UserId"]}
        return self._granted(session, user, parameters)

    async def _as_role(self, session: Session, role: Role, name: str, parameters: Parameters) -> Result:
        roles = [*(each for each in session.roles if each != role.id), role.id]
        session = replace(session, roles=roles, name=name, limits=await self._limits(role.account, parameters))
        principal = assumed(Account(self._ledger.view(), role.account), role, name)
        return self._granted(session, {"Arn": principal.arn, "AssumedRoleId": f"{role.id}:{name}"}, parameters)

    def _granted(self, session: Session, user: Result, parameters: Parameters) -> Result:
        credentials = self._credentials(session, parameters)
        share = 100 * len(credentials["SessionToken"]) // MAX_TOKEN
        return {"Credentials": credentials, "AssumedRoleUser": user, "PackedPolicySize": share}

    def _credentials(self, session: Session, parameters: Parameters) -> dict[str, str]:
        parameters.refuse_the_rest()
        return {
            "AccessKeyId": session.key,
            "SecretAccessKey": session.secret,
            "SessionToken": self._tokens.seal(session),
            "Expiration": moment(session.expires),
        }

    async def _role(self, arn: str) -> Role | None:
        if not (match := _ROLE_ARN.fullmatch(arn)):
            raise invalid(f"{arn} is not the ARN of a role.")
        is_known = Account(self._ledger.view(), match[1]).at(Role, arn)
        await (self._freshness.ensure() if is_known else self._freshness.look_again())
        return Account(self._ledger.view(), match[1]).at(Role, arn)

    async def _limits(self, account: str, parameters: Parameters) -> Limits:
        text, arns = parameters.get("Policy", _SESSION_POLICY), parameters.members("PolicyArns", ARN, "arn")
        if text:
            parse_identity_policy(text)
        if len(arns) > _MAX_POLICY_ARNS:
            raise invalid(f"A session can have up to {_MAX_POLICY_ARNS} managed policies.")
        if not BUILT_IN.keys() >= set(arns):
            await self._ledger.read()
        for arn in arns:
            if find_policy(Account(self._ledger.view(), account), arn) is None:
                raise QueryError("MalformedPolicyDocument", f"There is no managed policy {arn}.")
        return [([text] if text else [], arns)] if text or arns else []

    def _parent(self, call: Call) -> Session | None:
        assert call.identity.key
        return self._tokens.open(call.identity.key.access_key, call.request.headers.get(TOKEN, ""))

    def _descendant(self, call: Call, seconds: int) -> Session:
        """A new session that is all that the caller is, and ends with the same key and roles."""
        key, new = call.identity.key, _blank(call, seconds)
        assert key
        if parent := self._parent(call):
            return replace(parent, key=new.key, secret=new.secret, issued=new.issued, expires=new.expires)
        if key.principal and key.principal.expires_at:
            raise QueryError("AccessDenied", "Only the keys that this gateway issued can start a session.")
        return replace(new, origin=key.access_key, fingerprint=key.fingerprint)


def _blank(call: Call, seconds: int) -> Session:
    return Session(new_id(TEMPORARY_KEY), new_secret(), int(call.now), int(call.now) + seconds)


def _duration(parameters: Parameters, longest: int) -> int:
    return parameters.number("DurationSeconds", _HOUR, _SHORTEST_SESSION, longest)


def _refuse_if_denied(call: Call, action: str) -> None:
    if call.verdict(action, Resource(caller_arn(call), call.actor)) is Verdict.DENY:
        raise denied(call, action, caller_arn(call))


def _is_trusted(call: Call, action: str, role: Role, session_name: str, facts: Facts) -> bool:
    owner = call.users.root_of(role.account)
    facts = facts | {"sts:rolesessionname": [session_name]} | tag_facts("aws:resourcetag", role.tags)
    return owner is not None and call.may(action, Resource(role.arn, owner, trust_policy_of(role.trust)), facts)


def _facts_of(issuer: str, claims: Claims) -> Facts:
    """Each claim that is a text, a boolean or a list of those. One in another case cannot pass for a standard one."""
    facts: Facts = {}
    for name, value in sorted(claims.items()):
        items = value if isinstance(value, list) else [value]
        texts = [str(item).lower() if isinstance(item, bool) else item for item in items]
        facts[f"{issuer}:{name.lower()}"] = [text for text in texts if isinstance(text, str)]
    return facts


ACTIONS: dict[str, Callable[[Sts, Call, Parameters], Awaitable[Result]]] = {
    "GetCallerIdentity": Sts.caller_identity,
    "GetSessionToken": Sts.session_token,
    "AssumeRole": Sts.assume_role,
    WITH_WEB_IDENTITY: Sts.assume_with_web_identity,
}
