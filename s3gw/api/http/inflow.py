"""The bytes of a request's body, as the client sends them.

A client that expects 100 Continue gets it with the first read, so a request is refused before its body is asked for.
"""

import asyncio

from aiohttp import HttpVersion11, web
from aiohttp.http import HttpProcessingError

from s3gw.api.errors import Code, S3Error
from s3gw.api.options import ApiOptions


class Inflow:
    __slots__ = ("_http", "_options", "_owes_continue", "_patience", "received")

    def __init__(self, http: web.BaseRequest, options: ApiOptions) -> None:
        self._http = http
        self._options = options
        self._patience = options.stall_timeout
        self._owes_continue = http.headers.get("expect", "").lower() == "100-continue" and http.version >= HttpVersion11
        self.received = 0

    @property
    def is_settled(self) -> bool:
        """Whether the client's next bytes are sure to be a new request."""
        return not self._owes_continue and self._http.content.is_eof()

    async def read(self) -> bytes:
        """The next bytes; none at the end."""
        content = self._http.content
        data = b""
        try:
            if self._owes_continue:
                self._owes_continue = False
                await self._http.writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            while not data and not content.at_eof():
                data = (await content.readchunk())[0] if content.is_eof() else await self._wait()
        except TimeoutError:
            raise S3Error(Code.RequestTimeout) from None
        except (OSError, web.RequestPayloadError, HttpProcessingError):
            raise S3Error(Code.IncompleteBody) from None
        self.received += len(data)
        return data

    async def _wait(self) -> bytes:
        """Waiting uses up patience and bytes earn it back, so a trickle runs out of it as silence does."""
        if self._http.transport is None:
            raise ConnectionResetError
        now = asyncio.get_running_loop().time
        deadline = now() + self._patience
        async with asyncio.timeout_at(deadline):
            data, _ = await self._http.content.readchunk()
        earned = len(data) / self._options.min_upload_rate
        self._patience = min(deadline - now() + earned, self._options.stall_timeout)
        return data
