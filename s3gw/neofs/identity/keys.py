"""P-256 keys, the accounts that they stand for, and the three ECDSA signature schemes.

Signatures are deterministic (RFC 6979). A link embeds its parent's signature, so the same link gets the same ID.
"""

import base64
import functools
import os
from hashlib import sha256
from typing import Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

from s3gw.neofs.identity.ripemd160 import ripemd160
from s3gw.neofs.ids import OwnerId
from s3gw.neofs.pb.refs_pb2 import (
    ECDSA_RFC6979_SHA256,
    ECDSA_RFC6979_SHA256_WALLET_CONNECT,
    ECDSA_SHA512,
    Signature,
    SignatureScheme,
)

SECRET_SIZE = 32
PUBLIC_KEY_SIZE = 33

_CURVE = ec.SECP256R1()
_SHA256 = ec.ECDSA(hashes.SHA256(), deterministic_signing=True)
_PREHASHED = ec.ECDSA(utils.Prehashed(hashes.SHA256()), deterministic_signing=True)
_SHA512 = ec.ECDSA(hashes.SHA512(), deterministic_signing=True)
_SHA512_MARK = b"\x04"
_SALT_SIZE = 16

_ADDRESS_VERSION = b"\x35"
_PUSH_PUBLIC_KEY = bytes.fromhex("0c21")
_CALL_CHECK_SIG = bytes.fromhex("4156e7b327")


class PrivateKey:
    def __init__(self, secret: bytes) -> None:
        if len(secret) != SECRET_SIZE:
            raise ValueError(f"a private key has {SECRET_SIZE} bytes, not {len(secret)}")
        try:
            self._key = ec.derive_private_key(int.from_bytes(secret), _CURVE)
        except ValueError:
            raise ValueError("these bytes are not a P-256 private key") from None
        self.secret = secret
        self.public_key = self._key.public_key().public_bytes(
            serialization.Encoding.X962, serialization.PublicFormat.CompressedPoint
        )
        self.owner = owner_of_key(self.public_key)

    @classmethod
    def generate(cls) -> Self:
        return cls(ec.generate_private_key(_CURVE).private_numbers().private_value.to_bytes(SECRET_SIZE))

    def sign(self, data: bytes, scheme: SignatureScheme = ECDSA_RFC6979_SHA256) -> Signature:
        if scheme == ECDSA_RFC6979_SHA256:
            sign = _from_der(self._key.sign(data, _SHA256))
        elif scheme == ECDSA_SHA512:
            sign = _SHA512_MARK + _from_der(self._key.sign(data, _SHA512))
        elif scheme == ECDSA_RFC6979_SHA256_WALLET_CONNECT:
            salt = os.urandom(_SALT_SIZE)
            sign = _from_der(self._key.sign(_wallet_connect_message(data, salt), _SHA256)) + salt
        else:
            raise ValueError(f"a P-256 key cannot sign in scheme {scheme}")
        return Signature(key=self.public_key, sign=sign, scheme=scheme)

    def sign_digest(self, digest: bytes) -> bytes:
        """The 64 bytes of a signature in the default scheme, given the SHA-256 of the data."""
        return _from_der(self._key.sign(digest, _PREHASHED))


def verify(signature: Signature, data: bytes) -> bool:
    """False also for a malformed signature, and for scheme N3, which only a chain can check."""
    sign = signature.sign
    if signature.scheme == ECDSA_RFC6979_SHA256:
        algorithm = _SHA256
    elif signature.scheme == ECDSA_SHA512 and sign.startswith(_SHA512_MARK):
        algorithm, sign = _SHA512, sign[1:]
    elif signature.scheme == ECDSA_RFC6979_SHA256_WALLET_CONNECT:
        algorithm, sign, data = _SHA256, sign[:-_SALT_SIZE], _wallet_connect_message(data, sign[-_SALT_SIZE:])
    else:
        return False
    if len(sign) != 64 or len(signature.key) != PUBLIC_KEY_SIZE:
        return False
    der = utils.encode_dss_signature(int.from_bytes(sign[:32]), int.from_bytes(sign[32:]))
    try:
        _point(signature.key).verify(der, data, algorithm)
    except (InvalidSignature, ValueError):
        return False
    return True


def verification_script(public_key: bytes) -> bytes:
    return _PUSH_PUBLIC_KEY + public_key + _CALL_CHECK_SIG


@functools.lru_cache(maxsize=1024)
def owner_of_key(public_key: bytes) -> OwnerId:
    return owner_of_script(verification_script(public_key))


def owner_of_script(script: bytes) -> OwnerId:
    address = _ADDRESS_VERSION + ripemd160(sha256(script).digest())
    return OwnerId(address + sha256(sha256(address).digest()).digest()[:4])


@functools.lru_cache(maxsize=1024)
def _point(public_key: bytes) -> ec.EllipticCurvePublicKey:
    return ec.EllipticCurvePublicKey.from_encoded_point(_CURVE, public_key)


def _from_der(der: bytes) -> bytes:
    r, s = utils.decode_dss_signature(der)
    return r.to_bytes(32) + s.to_bytes(32)


def _wallet_connect_message(data: bytes, salt: bytes) -> bytes:
    """Wallets sign text only inside a dummy transaction, so that it can never pass for a real one."""
    text = salt.hex().encode() + base64.b64encode(data)
    if len(text) < 0xFD:
        length = bytes([len(text)])
    elif len(text) < 0xFFFF:
        length = b"\xfd" + len(text).to_bytes(2, "little")
    else:
        length = b"\xfe" + len(text).to_bytes(4, "little")
    return b"\x01\x00\x01\xf0" + length + text + b"\x00\x00"
