import hashlib

import pytest

from s3gw.neofs.identity.keys import PrivateKey, verify
from s3gw.neofs.identity.ripemd160 import ripemd160
from s3gw.neofs.pb.refs_pb2 import N3, Signature

# RFC 6979, appendix A.2.5.
KEY = PrivateKey(bytes.fromhex("c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721"))


def test_signatures_are_those_of_rfc_6979():
    wanted = bytes.fromhex(
        "efd48b2aacb6a8fd1140dd9cd45e81d69d2c877b56aaf991c34d0ea84eaf3716"
        "f7cb1c942d657c41d436c7a1b6e29f65f3e900dbb9aff4064dc4ab2f843acda8"
    )
    assert KEY.sign(b"sample").sign == KEY.sign_digest(hashlib.sha256(b"sample").digest()) == wanted


@pytest.mark.parametrize(("scheme", "size"), [(0, 65), (1, 64), (2, 80)])
@pytest.mark.parametrize("data", [b"", b"x" * 200, b"y" * 70_000], ids=len)
def test_a_signature_holds_for_its_data_key_and_scheme_alone(scheme, size, data):
    good = KEY.sign(data, scheme)
    assert len(good.sign) == size
    assert verify(good, data)
    assert not verify(good, data + b"!")
    for change in (
        {"key": PrivateKey.generate().public_key},
        {"key": b"\x02" + b"\xff" * 32},
        {"key": b""},
        {"sign": good.sign[:-1]},
        {"sign": bytes(size)},
        {"scheme": (scheme + 1) % 3},
        {"scheme": N3},
    ):
        assert not verify(Signature(**{"key": good.key, "sign": good.sign, "scheme": scheme} | change), data)


@pytest.mark.parametrize("secret", [b"", bytes(32), b"\xff" * 32, b"\x01" * 33])
def test_bad_secrets_are_refused(secret):
    with pytest.raises(ValueError, match="private key"):
        PrivateKey(secret)


@pytest.mark.parametrize(
    ("data", "digest"),
    [
        (b"", "9c1185a5c5e9fc54612808977ee8f548b2258d31"),
        (b"abc", "8eb208f7e05d987a9b044a8e98c6b087f15a0bfc"),
        (b"abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq", "12a053384a9c0c88e405a06c27dcf49ada62eb2b"),
        (b"1234567890" * 8, "9b752e45573d4b39f4dbd3323cab82bf63326bfb"),
    ],
)
def test_ripemd160_where_openssl_lacks_it(monkeypatch, data, digest):
    def unsupported(name, _data):
        raise ValueError(f"unsupported hash type {name}")

    monkeypatch.setattr(hashlib, "new", unsupported)
    assert ripemd160(data).hex() == digest
