"""IAM as the API sees it: whose key this is, and the answer to a query."""

import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple, Protocol, cast

from s3gw.api.auth import authenticate_query
from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error
from s3gw.api.options import ApiOptions
from s3gw.api.reply import Reply
from s3gw.api.users import NotAtHand, User, Users
from s3gw.api.wire.text import parse_query
from s3gw.iam.actions import ACTIONS, perform, sts
from s3gw.iam.entities import LASTING_KEY
from s3gw.iam.errors import QueryError, as_query_error, invalid
from s3gw.iam.freshness import Freshness
from s3gw.iam.openid import Issuers
from s3gw.iam.options import IamOptions
from s3gw.iam.principals import owner_of_key, owner_of_session
from s3gw.iam.query import Parameters, Result, refuse_with, reply_with, text_of
from s3gw.iam.sessions import Session, Tokens
from s3gw.lru import Lru
from s3gw.store import Store

MAX_BODY = 256 << 10

_LASTING_KEY = re.compile(f"{LASTING_KEY}[A-Z2-7]{{16}}")
_CACHE_BYTES = 64 << 20
_BYTES_PER_USER = 2000


class ForeignKeys(Protocol):
    """Those of the store's guests, which another program issued."""

    def find(self, access_key: str) -> User | None:
        """None unless it is at hand."""

    async def fetch(self, access_key: str) -> User | None: ...


class _Known(NamedTuple):
    user: User
    versions: tuple[int, int]
    needs_records: bool
    expires: float


class Iam:
    def __init__(self, store: Store, roots: Users, api: ApiOptions, options: IamOptions) -> None:
        self._ledger = store.records
        self._roots = roots
        self._clock = api.clock
        self._foreign = cast("ForeignKeys | None", store.buckets.directory.guests)
        self._freshness = Freshness(self._ledger, options)
        self._tokens = Tokens(self._ledger.sealer("sessions"))
        self._issuers = Issuers(options.issuers)
        self._sts = sts.Sts(self._ledger, self._freshness, self._tokens, self._issuers)
        self._known: Lru[tuple[str, str], _Known] = Lru(_CACHE_BYTES)

    def find(self, access_key: str, token: str) -> User | None:
        if not token and (user := self._roots.by_access_key(access_key)):
            return user
        if known := self._known.get((access_key, token)):
            user, versions, needs_records, expires = known
            is_current = versions == (self._ledger.version, self._roots.version)
            is_in_date = not token or self._clock() < expires
            if is_current and is_in_date and (not needs_records or self._freshness.is_usable()):
                return user
        elif self._foreign and not token and (user := self._foreign.find(access_key)):
            return user
        raise NotAtHand(access_key, token)

    async def fetch(self, access_key: str, token: str) -> User | None:
        if token:
            session = self._tokens.open(access_key, token)
            return await self._fetch_session(session, token) if session else None
        if user := self._roots.by_access_key(access_key):
            return user
        if _LASTING_KEY.fullmatch(access_key):
            return await self._look_up(access_key, "", None, needs_records=True)
        return await self._foreign.fetch(access_key) if self._foreign else None

    async def answer(self, call: Call) -> Reply:
        service, entry = "iam", call.entry
        try:
            body = await _read_form(call)
            parameters = Parameters([*call.request.query.items(), *parse_query(body.decode(errors="surrogateescape"))])
            if "Action" not in parameters:
                raise QueryError("MissingAction", "The request must contain the parameter Action.")
            action = parameters.text("Action", text_of(128))
            if action in sts.ACTIONS or action in ACTIONS:
                service, entry.operation = "sts" if action in sts.ACTIONS else "iam", action
            return reply_with(service, action, await self._perform(call, action, parameters, body), entry.request_id)
        except QueryError as refusal:
            error = refusal
        except Exception as failure:
            error = as_query_error(call.explain(failure))
        entry.error = error.code
        return refuse_with(service, error, entry.request_id)

    async def close(self) -> None:
        await self._freshness.close()

    async def _perform(self, call: Call, action: str, parameters: Parameters, body: bytes) -> Result | None:
        if action != sts.WITH_WEB_IDENTITY:
            await call.identify(lambda keys: authenticate_query(call.request, body, keys, call.now))
            if call.identity.user is None:
                raise QueryError("MissingAuthenticationToken", "Request is missing Authentication Token")
        if action in sts.ACTIONS:
            return await sts.ACTIONS[action](self._sts, call, parameters)
        if action not in ACTIONS:
            raise QueryError("InvalidAction", f"The action {action} is not implemented.")
        return await perform(action, call, parameters)

    async def _fetch_session(self, session: Session, token: str) -> User:
        if self._clock() >= session.expires:
            raise S3Error(Code.ExpiredToken)
        is_of_iam = _LASTING_KEY.fullmatch(session.origin) and not self._roots.by_access_key(session.origin)
        user = None
        if not session.issuer or session.issuer in self._issuers:
            user = await self._look_up(session.key, token, session, bool(is_of_iam) or session.names_records)
        if user is None:
            raise S3Error(Code.InvalidAccessKeyId, "The session's key, user or role has been removed.")
        return user

    async def _look_up(self, access_key: str, token: str, session: Session | None, needs_records: bool) -> User | None:
        def owner() -> User | None:
            records = self._ledger.view()
            if session:
                return owner_of_session(records, self._roots, session)
            return owner_of_key(records, self._roots, access_key)

        if needs_records and owner():
            await self._freshness.ensure()
        elif needs_records:
            await self._freshness.look_again()
        if user := owner():
            versions = self._ledger.version, self._roots.version
            known = _Known(user, versions, needs_records, session.expires if session else 0)
            self._known.put((access_key, token), known, _BYTES_PER_USER + 8 * len(token))
            if needs_records:
                self._freshness.watch()
        return user


async def _read_form(call: Call) -> bytes:
    """It is read before anyone is known to have sent it, so it takes none of the memory for S3's documents."""
    body = bytearray()
    while chunk := await call.inflow.read():
        body += chunk
        if len(body) > MAX_BODY:
            raise invalid(f"A request can have up to {MAX_BODY} bytes.")
    return bytes(body)


@asynccontextmanager
async def open_iam(store: Store, roots: Users, api: ApiOptions, options: IamOptions) -> AsyncIterator[Iam]:
    iam = Iam(store, roots, api, options)
    try:
        yield iam
    finally:
        await iam.close()
