"""Small secrets, sealed under the master keys as text: records on the network, and tokens in clients' hands."""

import hmac
import secrets
import zlib
from base64 import b64decode, urlsafe_b64encode
from collections.abc import Sequence

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

_NAME = 4
_NONCE = 12


class Sealer:
    """The first master key seals, and any opens. What was sealed for one purpose opens for no other."""

    def __init__(self, master_keys: Sequence[bytes], purpose: str) -> None:
        keys = [hmac.digest(key, f"envelope/{purpose}".encode(), "sha256") for key in master_keys]
        self._ciphers = {hmac.digest(key, b"name", "sha256")[:_NAME]: AESGCM(key) for key in keys}
        self._current = next(iter(self._ciphers))

    def seal(self, data: bytes, context: str = "") -> str:
        """It opens only with the same `context`."""
        nonce = secrets.token_bytes(_NONCE)
        sealed = self._ciphers[self._current].encrypt(nonce, zlib.compress(data, wbits=-15), context.encode())
        return urlsafe_b64encode(self._current + nonce + sealed).decode().rstrip("=")

    def open(self, text: str, context: str = "") -> bytes | None:
        """None if it was changed, or if its master key is not among ours."""
        try:
            whole = _decode(text)
            nonce, sealed = whole[_NAME : _NAME + _NONCE], whole[_NAME + _NONCE :]
            return zlib.decompress(self._ciphers[whole[:_NAME]].decrypt(nonce, sealed, context.encode()), wbits=-15)
        except (KeyError, ValueError, InvalidTag):
            return None

    def is_current(self, text: str) -> bool:
        """Whether text that opens was sealed by the first master key."""
        return _decode(text[:8]).startswith(self._current)


def _decode(text: str) -> bytes:
    data = b64decode(text + "=" * (-len(text) % 4), b"-_", validate=True)
    if urlsafe_b64encode(data).decode().rstrip("=") != text:
        raise ValueError("another spelling of the same bytes")
    return data
