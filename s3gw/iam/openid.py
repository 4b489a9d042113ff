"""Checking the tokens of OpenID Connect issuers. Keys come only from addresses that follow from the config."""

import asyncio
import logging
import ssl
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import aiohttp

from s3gw.api.wire.text import parse_base64, parse_json_object
from s3gw.iam.errors import QueryError
from s3gw.iam.options import Issuer

if TYPE_CHECKING:  # It takes a while to import, and few gateways need it.
    from joserfc.jwk import KeySet

log = logging.getLogger("s3gw.iam")

Claims = dict[str, Any]

_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_KEYS_TTL = 600
_KEYS_GRACE = 3600
_BETWEEN_FETCHES = 2
_FETCH_SECONDS = 5
_MAX_DOCUMENT = 256 << 10
_LEEWAY = 60


def invalid_token(reason: str) -> QueryError:
    return QueryError("InvalidIdentityToken", reason)


class Issuers:
    def __init__(self, issuers: Sequence[Issuer]) -> None:
        self._keys = {issuer.url.removesuffix("/"): _Keys(issuer) for issuer in issuers}

    def __contains__(self, url: str) -> bool:
        return url.removesuffix("/") in self._keys

    async def verify(self, token: str, now: float) -> tuple[Issuer, Claims]:
        """The claims of a token that a listed issuer signed and that is in date. Its audience is not checked."""
        from joserfc import errors, jws, jwt

        header, claims = _peek(token)
        keys = self._keys.get(str(claims.get("iss")).removesuffix("/"))
        if keys is None:
            raise invalid_token("The token's issuer is not one that the gateway's operator has listed.")
        key_set = await keys.current(header.get("kid"))
        registry = jws.JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        required: Any = {name: {"essential": True} for name in ("exp", "sub", "aud")}
        try:
            claims = jwt.decode(token, key_set, registry=registry).claims
            jwt.JWTClaimsRegistry(int(now), _LEEWAY, **required).validate(claims)
        except errors.ExpiredTokenError:
            raise QueryError("ExpiredTokenException", "The web identity token has expired.") from None
        except (errors.JoseError, ValueError, TypeError, KeyError) as error:
            raise invalid_token(f"The token fails its checks: {getattr(error, 'error', 'malformed')}.") from None
        return keys.issuer, claims


def _peek(token: str) -> tuple[Claims, Claims]:
    """The header and the claims, unverified."""
    pieces = [piece.replace("-", "+").replace("_", "/") + "=" * (-len(piece) % 4) for piece in token.split(".")]
    if len(pieces) == 3:
        header, claims = (parse_json_object(parse_base64(piece) or b"") for piece in pieces[:2])
        if header and claims:
            return header, claims
    raise invalid_token("The token is not a signed JWT.")


class _Keys:
    def __init__(self, issuer: Issuer) -> None:
        self.issuer = issuer
        self._set: KeySet | None = None
        self._fetched_at = self._tried_at = float("-inf")
        self._fetching = asyncio.Lock()

    async def current(self, key_id: object) -> "KeySet":
        """An unknown `key_id` may be of a key that the issuer has just begun to use."""
        if self._is_due(key_id):
            async with self._fetching:
                if self._is_due(key_id) and time.monotonic() > self._tried_at + _BETWEEN_FETCHES:
                    await self._refresh()
        if self._set is None or time.monotonic() > self._fetched_at + _KEYS_GRACE:
            raise QueryError("IDPCommunicationError", "The keys of the token's issuer cannot be fetched.")
        return self._set

    def _is_due(self, key_id: object) -> bool:
        is_known = self._set is not None and (key_id is None or any(key.kid == key_id for key in self._set))
        return not is_known or time.monotonic() > self._fetched_at + _KEYS_TTL

    async def _refresh(self) -> None:
        from joserfc import errors, jwk

        try:
            async with asyncio.timeout(_FETCH_SECONDS):
                self._set = jwk.KeySet.import_key_set(await self._fetch())
            self._fetched_at = time.monotonic()
        except (aiohttp.ClientError, OSError, errors.JoseError, ValueError, TypeError, KeyError) as error:
            log.warning("the keys of issuer %s cannot be fetched: %r", self.issuer.url, error)
        self._tried_at = time.monotonic()

    async def _fetch(self) -> Any:
        issuer = self.issuer
        tls = await asyncio.to_thread(ssl.create_default_context, cafile=issuer.ca_file)
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(ssl=tls), auto_decompress=False) as http:
            if (address := issuer.keys_url) is None:
                discovery = await _get(http, f"{issuer.url.removesuffix('/')}/.well-known/openid-configuration")
                address = str(discovery["jwks_uri"])
                if urlsplit(address)[:2] != urlsplit(issuer.url)[:2]:
                    raise ValueError(f"it keeps them on another host. If {address} is right, make that its keys_url")
            return await _get(http, address)


async def _get(http: aiohttp.ClientSession, address: str) -> Claims:
    data = b""
    async with http.get(address, allow_redirects=False, headers={"Accept-Encoding": "identity"}) as response:
        while len(data) <= _MAX_DOCUMENT and (chunk := await response.content.readany()):
            data += chunk
    document = parse_json_object(data) if len(data) <= _MAX_DOCUMENT else None
    if response.status != 200 or document is None:
        raise ValueError(f"{address} answered {response.status}, and must answer 200 with a small JSON object")
    return document
