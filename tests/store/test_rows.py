from hypothesis import given
from hypothesis import strategies as st

from s3gw.store.rows import Kind, Row, escape, pack, unescape, unpack

awkward = st.text("\x00\x01\x02a/é", max_size=6)


@given(awkward, awkward)
def test_the_escape_keeps_keys_their_order_and_their_prefixes(a, b):
    assert "\x00" not in escape(a)
    assert unescape(escape(a)) == a
    assert (escape(a).encode() < escape(b).encode()) == (a.encode() < b.encode())
    assert escape(a).startswith(escape(b)) == a.startswith(b)


@given(st.text(), st.sampled_from(Kind), st.booleans())
def test_no_owner_name_breaks_a_row(owner, kind, null):
    row = Row(b"i" * 32, "k", kind, null, 7, 8, 9, "etag-2", owner, "label", 2)
    assert unpack(row.id, "k", pack(row), None) == row


def test_format_1():
    row = Row(b"i" * 32, "k", Kind.VERSION, True, 7, 8, 9, "e", "a b")
    assert pack(row, nonce="n") == "null-version 7 8 9 e a%20b  0 n"


def test_other_text_is_no_row():
    for text in ("", "version", "sideways 7 8 9 e o r 0 n", "version x 8 9 e o r 0 n"):
        assert unpack(b"i" * 32, "k", text, None) is None


def test_a_storage_class_rides_in_the_nonce_which_earlier_releases_skip():
    row = Row(b"i" * 32, "k", Kind.VERSION, False, 7, 8, 9, "e", "o", storage_class="STANDARD_IA")
    assert pack(row, nonce="n") == "version 7 8 9 e o  0 n:STANDARD_IA"
    assert unpack(row.id, "k", pack(row), None) == row
