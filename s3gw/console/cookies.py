"""Cookies that only the gateways of one wallet can read or make. Nothing about a session is kept on the server."""

import hmac
import json
import os
from base64 import urlsafe_b64decode, urlsafe_b64encode

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

_NONCE_SIZE = 12


class SealedCookie:
    """Holds a few strings until it expires. It states no Path, so it gets that of the console, wherever that is."""

    def __init__(self, key: bytes, purpose: str, lifetime: float) -> None:
        # Browsers do not keep the cookies of two ports apart, so the consoles of two wallets need two names.
        self.name = f"s3gw-{purpose}-{hmac.digest(key, b'name', 'sha256').hex()[:8]}"
        self._cipher = AESGCM(hmac.digest(key, f"cookie {purpose}".encode(), "sha256"))
        self._lifetime = lifetime

    def issue(self, values: list[str], now: float, *, secure: bool) -> str:
        """The value of a Set-Cookie header."""
        nonce = os.urandom(_NONCE_SIZE)
        sealed = self._cipher.encrypt(nonce, json.dumps([now + self._lifetime, values]).encode(), None)
        text = urlsafe_b64encode(nonce + sealed).decode().rstrip("=")
        return self._header(text, max(round(self._lifetime), 1)) + "; Secure" * secure

    def withdraw(self) -> str:
        return self._header("", 0)

    def read(self, header: str, now: float) -> list[str] | None:
        """From a Cookie header. With two of our name, one was planted by another site of this host: neither counts."""
        pairs = (pair.strip().partition("=") for pair in header.split(";"))
        try:
            (text,) = (value for name, _, value in pairs if name == self.name)
            data = urlsafe_b64decode(text + "==")
            expires, values = json.loads(self._cipher.decrypt(data[:_NONCE_SIZE], data[_NONCE_SIZE:], None))
        except (ValueError, InvalidTag):
            return None
        return values if now < expires else None

    def _header(self, value: str, seconds: int) -> str:
        return f"{self.name}={value}; Max-Age={seconds}; HttpOnly; SameSite=Lax"
