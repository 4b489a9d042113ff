"""Who signed this? The answer is an account, or None."""

from hashlib import sha256

from s3gw.lru import Lru
from s3gw.neofs.identity import keys
from s3gw.neofs.identity.n3 import verify_n3
from s3gw.neofs.ids import OwnerId
from s3gw.neofs.pb import refs_pb2

MAGIC = 15405
"""The network's number, which N3 accounts sign along with the data."""


class Verifier:
    def __init__(self) -> None:
        self._known: Lru[bytes, OwnerId] = Lru(4096)

    def signer(self, signature: refs_pb2.Signature, data: bytes) -> OwnerId | None:
        """Safe in any thread. With no chain to run scripts on, the only N3 accounts are single secp256k1 keys."""
        if signature.scheme == refs_pb2.N3:
            return keys.owner_of_script(signature.key) if verify_n3(signature, data, MAGIC) else None
        return keys.owner_of_key(signature.key) if keys.verify(signature, data) else None

    def repeated_signer(self, signature: refs_pb2.Signature, data: bytes) -> OwnerId | None:
        """The same, remembered: for meta headers and tokens, which come again with every request."""
        fingerprint = sha256(sha256(data).digest() + signature.SerializeToString()).digest()
        signer = self._known.get(fingerprint)
        if signer is None and (signer := self.signer(signature, data)) is not None:
            self._known.put(fingerprint, signer)
        return signer

    def container_signer(self, signature: refs_pb2.SignatureRFC6979, data: bytes) -> OwnerId | None:
        scheme = refs_pb2.ECDSA_RFC6979_SHA256 if len(signature.key) == keys.PUBLIC_KEY_SIZE else refs_pb2.N3
        return self.signer(refs_pb2.Signature(key=signature.key, sign=signature.sign, scheme=scheme), data)
