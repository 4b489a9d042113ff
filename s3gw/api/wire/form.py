"""The multipart/form-data of a browser upload: bytes in, split anywhere, and the fields and the file's bytes out.

As on AWS the file comes last, and what follows it is ignored.
"""

import re
from collections.abc import Callable, Mapping
from urllib.parse import unquote

from s3gw.api.errors import Code, S3Error
from s3gw.api.wire import xml
from s3gw.api.wire.text import raw

MAX_FIELD_BYTES = 20 << 10

_VARIABLE = "${filename}"
_BOUNDARY = re.compile(
    r'multipart/form-data\s*;(?:.*;)?\s*boundary=(?:"([^"]{1,200})"|([^\s;"]{1,200}))', re.IGNORECASE
)
_DISPOSITION = re.compile(r"^content-disposition:(.*)$", re.IGNORECASE | re.MULTILINE)
_PARAMETER = re.compile(r';[ \t]*(\w+\*?)=(?:"((?:\\"(?!;|\s*$)|[^"])*)"|([^\s;]*))')
_UTF8_PARAMETER = re.compile(r"utf-8'[\w-]*'(.*)", re.IGNORECASE)


class FormDecoder:
    def __init__(self, content_type: str) -> None:
        match = _BOUNDARY.match(content_type)
        if not match:
            raise S3Error(Code.PreconditionFailed, "Bucket POST must be of the enclosure-type multipart/form-data")
        self.fields: dict[str, str] = {}
        """By lower-case name."""
        self.filename: str | None = None
        """Set when the file begins, by which time `fields` is whole."""
        self._delimiter = b"\r\n--" + raw(match[1] or match[2])
        self._buffer = b"\r\n"
        self._allowance = MAX_FIELD_BYTES
        self._field: str | None = None
        self._step: Callable[[], bool] = self._read_value
        self._ended = False

    def feed(self, data: bytes) -> bytes:
        """The bytes of the file that are now certain."""
        if self._ended:
            return b""
        self._buffer += data
        while self.filename is None:
            if not self._step():
                return b""
        end = self._buffer.find(self._delimiter)
        self._ended = end >= 0
        if not self._ended:
            end = max(len(self._buffer) - len(self._delimiter), 0)
        content, self._buffer = self._buffer[:end], self._buffer[end:]
        return content

    def finish(self) -> None:
        if not self._ended:
            raise S3Error(Code.MalformedPOSTRequest)

    def _read_value(self) -> bool:
        value = self._take_until(self._delimiter)
        if value is None:
            return False
        if self._field is not None:
            earlier = self.fields.get(self._field)
            self.fields[self._field] = value if earlier is None else f"{earlier},{value}"
        self._step = self._read_head
        return True

    def _read_head(self) -> bool:
        if self._buffer.startswith(b"--"):
            raise S3Error(Code.InvalidArgument, "POST requires exactly one file upload per request.")
        head = self._take_until(b"\r\n\r\n")
        if head is None:
            return False
        disposition = _DISPOSITION.search(head)
        found = _PARAMETER.findall(disposition[1]) if disposition else []
        parameters = {name.lower(): quoted or bare for name, quoted, bare in found}
        if "name" not in parameters:
            raise S3Error(Code.MalformedPOSTRequest)
        self._field = parameters["name"].lower()
        if self._field == "file":
            self.filename = _file_name(parameters)
        self._step = self._read_value
        return True

    def _take_until(self, mark: bytes) -> str | None:
        end = self._buffer.find(mark, 0, self._allowance)
        if end < 0:
            if len(self._buffer) >= self._allowance:
                raise S3Error(Code.MaxPostPreDataLengthExceeded)
            return None
        taken, self._buffer = self._buffer[:end], self._buffer[end + len(mark) :]
        self._allowance -= end + len(mark)
        try:
            return taken.decode()
        except UnicodeDecodeError:
            raise S3Error(Code.MalformedPOSTRequest) from None


def with_file_name(fields: Mapping[str, str], filename: str) -> dict[str, str]:
    """The fields with the name in place of its variable. That of the tags is XML."""
    if sum(value.count(_VARIABLE) for value in fields.values()) * len(filename) > MAX_FIELD_BYTES:
        raise S3Error(Code.MaxPostPreDataLengthExceeded)
    return {
        name: value.replace(_VARIABLE, xml.escape(filename) if name == "tagging" else filename)
        for name, value in fields.items()
    }


def _file_name(parameters: Mapping[str, str]) -> str:
    """Without its folders. .NET has it in `filename*`; a quote is `%22` from browsers, and `\\"` from libraries."""
    if encoded := _UTF8_PARAMETER.fullmatch(parameters.get("filename*", "")):
        path = unquote(encoded[1])
    else:
        path = parameters.get("filename", "").replace('\\"', '"').replace("%22", '"')
    return re.split(r"[/\\]", path)[-1]
