"""Accounts with a secp256k1 key, which Neo N3 knows only through a verification script.

A node has the chain run the script for every signature, so such a key signs one session token and nothing else.
"""

from hashlib import sha256

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from s3gw.neofs.identity.keys import PUBLIC_KEY_SIZE, SECRET_SIZE, owner_of_script
from s3gw.neofs.pb.refs_pb2 import N3, Signature

_SCRIPT_HEAD = bytes.fromhex(
    "0016 50"  # the code of secp256k1 with SHA-256, put under the signature
    "0c21"  # the public key
)
_SCRIPT_TAIL = bytes.fromhex(
    "41c5fba0e0 030000000001000000 9e 14 8d"  # the network's magic, as 4 bytes
    "412d510830 10 ce 8b"  # followed by the hash of what is signed
    "14 c0 10 0c0f766572696679576974684543447361"  # these four are the arguments of verifyWithECDsa
    "0c141bf575ab1189688413610a35a12886cde0b66c72 41627d5b52"  # in the CryptoLib contract
)
_PUSH_SIGNATURE = bytes.fromhex("0c40")


class Secp256k1Key:
    """Its signatures hold only on the network with this `magic` number."""

    def __init__(self, secret: bytes, magic: int) -> None:
        try:
            import coincurve
        except ImportError:
            raise ValueError("a secp256k1 key needs the coincurve package, which is not installed") from None
        if len(secret) != SECRET_SIZE:
            raise ValueError(f"a private key has {SECRET_SIZE} bytes, not {len(secret)}")
        if not 0 <= magic < 2**32:
            raise ValueError(f"{magic} is not the magic number of a network")
        self._key = coincurve.PrivateKey(secret)
        self._magic = magic
        self.script = _SCRIPT_HEAD + self._key.public_key.format() + _SCRIPT_TAIL
        self.owner = owner_of_script(self.script)

    def sign(self, data: bytes) -> Signature:
        r_and_s = self._key.sign_recoverable(_message(data, self._magic))[:64]
        return Signature(key=self.script, sign=_PUSH_SIGNATURE + r_and_s, scheme=N3)


def verify_n3(signature: Signature, data: bytes, magic: int) -> bool:
    """Do what the script of a `Secp256k1Key` would. False for any other script."""
    public_key = signature.key[len(_SCRIPT_HEAD) :][:PUBLIC_KEY_SIZE]
    push, sign = signature.sign[:2], signature.sign[2:]
    if (signature.scheme, signature.key) != (N3, _SCRIPT_HEAD + public_key + _SCRIPT_TAIL):
        return False
    if push != _PUSH_SIGNATURE or len(sign) != 64:
        return False
    der = utils.encode_dss_signature(int.from_bytes(sign[:32]), int.from_bytes(sign[32:]))
    try:
        point = ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256K1(), public_key)
        point.verify(der, _message(data, magic), ec.ECDSA(hashes.SHA256()))
    except (InvalidSignature, ValueError):
        return False
    return True


def _message(data: bytes, magic: int) -> bytes:
    return magic.to_bytes(4, "little") + sha256(data).digest()
