import pytest
from hypothesis import given
from hypothesis import strategies as st

from s3gw.neofs.signed.tzhash import TillichZemor, concatenate


@pytest.mark.parametrize(
    ("data", "entries"),
    [
        ("", "1 0 0 1"),
        ("00", "151 80 80 51"),
        ("0102", "13980 c001 b981 7981"),
        ("03020100", "155403980 82a1a881 82a1d101 50006881"),
        ("ffffffffff", "1bb00ba00ba 10101010101 ff00ff00ff ba01bb01bb"),
        ("000102030405060708", "1e4a545e5b90fb6882b c849cd88f79307f671 cd0c898cb68356e624 7cbcdc7c5e89b16e4b"),
        (
            "04080f10172aff007f41207b2a2dc9d2d5f4",
            "4db8a8e253903c70ab0efb65fe6de05a 36d1dc9f567a147152d0148a86817b20"
            " 62908d9b026a506007c1118e86901b67 2a39317c55ee3c10ac8efafa79efe8ee",
        ),
    ],
)
def test_known_digests(data, entries):
    assert TillichZemor(bytes.fromhex(data)).digest().hex() == "".join(entry.zfill(32) for entry in entries.split())


@given(st.lists(st.binary(max_size=300), max_size=5))
def test_parts_give_the_hash_of_the_whole(parts):
    whole = TillichZemor(b"".join(parts)).digest()
    streamed = TillichZemor()
    for part in parts:
        streamed.update(part)
    assert streamed.digest() == whole
    assert concatenate(TillichZemor(part).digest() for part in parts) == whole


@pytest.mark.parametrize("digest", [b"", bytes(63), bytes(65), b"\x80" + bytes(63)])
def test_only_digests_can_be_joined(digest):
    with pytest.raises(ValueError, match="not a Tillich-Zemor digest"):
        concatenate([digest])
