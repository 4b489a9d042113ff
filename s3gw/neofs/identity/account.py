"""Whom a backend acts for."""

import time

from s3gw.neofs.errors import TokenExpired
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import to_text


class Account:
    """`key` signs. What it makes belongs to the key's own account, or to the one that issued `token` for it."""

    def __init__(self, key: PrivateKey, token: tokens.Token | None = None) -> None:
        # A subject given by NNS name may stand for any account: only the network can tell.
        if token and not any(each.nns_name or each.owner_id.value == key.owner for each in token.body.subjects):
            raise ValueError(f"the session token was not issued for {to_text(key.owner)}, whose key would sign")
        self.key = key
        self.token = token
        self.owner = tokens.original_issuer(token) if token else key.owner
        self.expires = token.body.lifetime.exp if token else None
        """The last Unix second of the token."""

    def renew(self, renewed: "Account") -> None:
        """Take over the token of an account that has the same key and owner."""
        self.token, self.expires = renewed.token, renewed.expires

    def check_token(self) -> None:
        """Nodes word an expired token differently for each call, and some only let the call time out."""
        if self.expires is not None and time.time() > self.expires:
            when = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(self.expires))
            raise TokenExpired(f"the session token of {to_text(self.owner)} expired at {when}")
