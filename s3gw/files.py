"""The small text files that people edit: config, wallets and secrets.

A file reads the same whichever editor saved it. No error quotes a file's content, since it may be a secret.
"""

import codecs
import fcntl
import os
import tempfile
from pathlib import Path

_MAX_SIZE = 16 << 20
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"


class InputError(ValueError):
    """A mistake in what the operator gave us. The message says what to mend, and holds no secret."""


def read_text(path: Path, label: str | None = None) -> str:
    """The text, with every line ending as LF. Errors call the file `label`, or else by its path."""
    label = label or str(path)
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_SIZE + 1)
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror}") from None
    if len(data) > _MAX_SIZE:
        raise InputError(f"{label} is larger than {_MAX_SIZE >> 20} MiB: is it the right file?")

    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding).count("\n") + 1
        raise InputError(f"{label}, line {line}: this is not {encoding.upper()} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{label} is not a text file. If it should be, save it as UTF-8.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip(_BYTE_ORDER_MARK).removesuffix(_DOS_END_OF_FILE)


def create_private(path: Path, content: bytes) -> bool:
    """Write a file that only its owner can read, unless it exists. Returns whether this call wrote it.

    Of several processes that race, one writes. The file appears whole or not at all, and is on disk on return.
    """
    folder = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        if os.path.lexists(path):
            return False
        descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(descriptor)
            Path(name).rename(path)
        finally:
            Path(name).unlink(missing_ok=True)
        os.fsync(folder)
        return True
    finally:
        os.close(folder)


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # These files begin with an ASCII character, of which UTF-16 makes one NUL byte.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
