"""The object that an access key of authmate names. It holds its owner's token, with the secret sealed inside."""

from typing import NamedTuple

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from google.protobuf.empty_pb2 import Empty
from google.protobuf.message import DecodeError
from google.protobuf.unknown_fields import UnknownFieldSet

from s3gw.api.users import Secret
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import ContainerId, ObjectId, parse_container_id, parse_object_id
from s3gw.neofs.pb import refs_pb2

MAX_BOX = 64 << 10

# Field numbers: of the box, of one of its gates, and of that gate's tokens.
_SENDER_KEY, _GATES, _TOKENS, _SESSION_TOKEN = 1, 2, 1, 2
_SALT, _NONCE, _SLICE = 16, 12, 76
_MAX_GATES = 16


class Box(NamedTuple):
    secret: Secret
    token: tokens.Token


def address_of(access_key: str) -> tuple[ContainerId, ObjectId] | None:
    """Base58 has no zero, so one parts the two IDs."""
    container, _, object_id = access_key.partition("0")
    try:
        return (parse_container_id(container), parse_object_id(object_id)) if len(access_key) < 90 else None
    except ValueError:
        return None


def open_box(payload: bytes, gate: PrivateKey) -> Box | None:
    """None unless it is a box for `gate`, with a token that its owner can be seen to have signed."""
    try:
        (sender,) = _fields(payload, _SENDER_KEY)
        for entry in _fields(payload, _GATES)[:_MAX_GATES]:
            (content,) = (each for held in _fields(entry, _TOKENS) for each in _fields(held, _SESSION_TOKEN))
            token = tokens.load(content)
            subjects = [subject.owner_id.value for subject in token.body.subjects]
            # Only a chain could check the others, and whoever is let in may be served with another key's token.
            if gate.owner in subjects and token.signature.scheme != refs_pb2.N3 and not token.HasField("origin"):
                start = _SLICE * subjects.index(gate.owner)
                return Box(_unseal(token.body.appdata[start : start + _SLICE], gate, sender), token)
    except (ValueError, DecodeError, InvalidTag):
        pass
    return None


def _fields(message: bytes, number: int) -> list[bytes]:
    fields = UnknownFieldSet(Empty.FromString(message))
    found = (fields[index] for index in range(len(fields)))
    return [field.data for field in found if field.field_number == number and isinstance(field.data, bytes)]


def _unseal(sealed: bytes, gate: PrivateKey, sender: bytes) -> Secret:
    curve = ec.SECP256R1()
    own = ec.derive_private_key(int.from_bytes(gate.secret), curve)
    shared = own.exchange(ec.ECDH(), ec.EllipticCurvePublicKey.from_encoded_point(curve, sender))
    key = HKDF(hashes.SHA256(), 32, salt=sealed[:_SALT], info=b"neofs-s3-gw").derive(shared)
    return Secret(AESGCM(key).decrypt(sealed[_SALT : _SALT + _NONCE], sealed[_SALT + _NONCE :], None).hex())
