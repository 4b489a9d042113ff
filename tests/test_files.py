import codecs
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from s3gw.files import InputError, create_private, read_text

TEXT = 'name = "Zoë 鍵"\nnext = 1\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF8 * 2, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, mark, encoding, ending):
    (tmp_path / "file").write_bytes(mark + TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "file") == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("first\nsecret-é\n".encode("cp1252"), "line 2: this is not UTF-8 text"),
        (b"secret\0\0\0", "not a text file"),
        (b"x" * (17 << 20), "larger than 16 MiB"),
    ],
    ids=["code page", "binary", "huge"],
)
def test_what_is_not_text_is_refused_without_being_quoted(tmp_path, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message) as caught:
        read_text(tmp_path / "file")
    assert "secret" not in str(caught.value)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent: No such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot read the wallet: Is a directory"):
        read_text(tmp_path, "the wallet")


def test_of_racing_writers_one_makes_the_private_file(tmp_path):
    path = tmp_path / "key"
    with ThreadPoolExecutor(16) as pool:
        wrote = list(pool.map(lambda number: create_private(path, b"%d" % number), range(16)))
    assert wrote.count(True) == 1
    assert path.read_text() == str(wrote.index(True))
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert list(tmp_path.iterdir()) == [path]
