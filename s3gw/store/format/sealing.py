"""Encryption. Neither a plaintext nor a digest of it reaches a node.

An object's key comes from the customer's key or a master key, and a random salt. Each part has a key of its own
below that, and is cut into frames that AES-256-GCM seals under their index, so that any range opens alone.
"""

import hmac
import secrets
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Sequence

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from s3gw.store.errors import Corrupt, InvalidRequest, Unsupported, WrongCustomerKey
from s3gw.store.model import Encryption, Seal

FRAME = 64 << 10
TAG = 16
SEALED_FRAME = FRAME + TAG

_NONCE = 12
_HIDDEN = "~"


def sealed_size(size: int) -> int:
    return size + TAG * -(-size // FRAME)


def _derive(key: bytes, purpose: str) -> bytes:
    return hmac.digest(key, purpose.encode(), "sha256")


def _fingerprint(key: bytes, salt: str = "") -> str:
    return _derive(key, f"fingerprint/{salt}")[:8].hex()


class Cipher:
    """Seals and opens the frames of one part, or of an object that has no parts."""

    def __init__(self, object_key: bytes, part_nonce: str = "") -> None:
        self._key = _derive(object_key, f"part/{part_nonce}")
        self._aead = AESGCM(self._key)

    def seal(self, first_frame: int, plain: bytes) -> bytes:
        view = memoryview(plain)
        return b"".join(
            self._aead.encrypt(index.to_bytes(_NONCE), view[start : start + FRAME], None)
            for index, start in enumerate(range(0, len(plain), FRAME), first_frame)
        )

    def open(self, first_frame: int, sealed: bytes) -> bytes:
        view = memoryview(sealed)
        try:
            return b"".join(
                self._aead.decrypt(index.to_bytes(_NONCE), view[start : start + SEALED_FRAME], None)
                for index, start in enumerate(range(0, len(sealed), SEALED_FRAME), first_frame)
            )
        except InvalidTag:
            raise Corrupt("an encrypted frame fails its authentication") from None

    def opaque_etag(self, md5: bytes) -> str:
        """An ETag that says nothing of the plaintext to those who lack the key."""
        return _derive(self._key, f"etag/{md5.hex()}")[:16].hex()


def etag_of(md5: bytes, seal: Seal | None, cipher: Cipher | None) -> str:
    """As on AWS, the MD5 of the plaintext, unless the key is the customer's."""
    return cipher.opaque_etag(md5) if cipher and seal and seal.by_customer else md5.hex()


class Keyring:
    def __init__(self, master_keys: Sequence[bytes]) -> None:
        self._masters = {_fingerprint(key): key for key in master_keys}
        self._digest_ciphers = {name: AESGCM(_derive(key, "digests")) for name, key in self._masters.items()}
        self._current = _fingerprint(master_keys[0])

    def new_seal(self, encryption: Encryption) -> Seal:
        salt = secrets.token_hex(16)
        if encryption.customer_key is None:
            return Seal(False, salt, self._current)
        return Seal(True, salt, _fingerprint(encryption.customer_key, salt))

    def object_key(self, seal: Seal | None, customer_key: bytes | None) -> bytes | None:
        """None for an object that is not encrypted. Raises unless `customer_key` is exactly what the seal needs."""
        if seal is not None and seal.by_customer:
            if customer_key is None:
                raise InvalidRequest(
                    "The object was stored using a form of Server Side Encryption. "
                    "The correct parameters must be provided to retrieve the object."
                )
            if not hmac.compare_digest(_fingerprint(customer_key, seal.salt), seal.fingerprint):
                raise WrongCustomerKey("The provided encryption key is not the one that the object was stored with.")
            return _derive(customer_key, f"object/{seal.salt}")
        if customer_key is not None:
            raise InvalidRequest("The encryption parameters are not applicable to this object.")
        if seal is None:
            return None
        if seal.fingerprint not in self._masters:
            raise Unsupported(f"The object is sealed by master key {seal.fingerprint}, which this gateway lacks.")
        return _derive(self._masters[seal.fingerprint], f"object/{seal.salt}")

    def cipher(self, seal: Seal | None, customer_key: bytes | None, part_nonce: str = "") -> Cipher | None:
        key = self.object_key(seal, customer_key)
        return None if key is None else Cipher(key, part_nonce)

    def stored_etag(self, etag: str, seal: Seal | None) -> str:
        return self.hide(etag) if seal and not seal.by_customer else etag

    def hide(self, digest: str) -> str:
        nonce = secrets.token_bytes(_NONCE)
        sealed = nonce + self._digest_ciphers[self._current].encrypt(nonce, digest.encode(), None)
        return f"{_HIDDEN}{self._current}.{urlsafe_b64encode(sealed).decode()}"

    def reveal(self, text: str) -> str | None:
        """Undo `hide`; other text passes as it is. None if the master key is gone."""
        if not text.startswith(_HIDDEN):
            return text
        name, _, encoded = text[1:].partition(".")
        try:
            sealed = urlsafe_b64decode(encoded)
            return self._digest_ciphers[name].decrypt(sealed[:_NONCE], sealed[_NONCE:], None).decode()
        except (KeyError, ValueError, InvalidTag):
            return None
