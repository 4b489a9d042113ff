"""One request of a browser: what a page is given, and the ways in which it answers."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from s3gw.api.body import ByteSource
from s3gw.api.call import Services
from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.api.request import Request
from s3gw.api.users import User
from s3gw.api.wire.text import parse_integer, parse_query
from s3gw.console.client import Client
from s3gw.console.cookies import SealedCookie
from s3gw.console.guards import SignInLimit, own_host
from s3gw.console.health import Health
from s3gw.console.options import ConsoleOptions
from s3gw.console.rendering import Renderer, link

_NOTICE_SECONDS = 30
_LONGEST_NOTICE = 200


class Console:
    """What all the visits of one process share."""

    def __init__(self, services: Services, options: ConsoleOptions, health: Health) -> None:
        self.services = services
        self.options = options
        self.health = health
        self.session = SealedCookie(options.sealing_key, "session", options.session_lifetime)
        self.notice = SealedCookie(options.sealing_key, "notice", _NOTICE_SECONDS)
        self.sign_ins = SignInLimit()
        self._renderer: asyncio.Task[Renderer] | None = None

    async def renderer(self) -> Renderer:
        """It is made for the first visit, so that it does not slow the gateway's start."""
        self._renderer = self._renderer or asyncio.create_task(asyncio.to_thread(Renderer))
        return await asyncio.shield(self._renderer)


class Visit:
    """`user` and `api` are there once the session has been checked."""

    user: User
    api: Client

    def __init__(self, console: Console, renderer: Renderer, request: Request, inflow: ByteSource) -> None:
        self.console = console
        self.request = request
        self.inflow = inflow
        self.now = console.services.options.clock()
        self.page = request.path.rpartition("/")[2]
        self.action = self.parameter("do") if request.method == "POST" else ""
        self.is_signed_in = False
        self.problem: S3Error | None = None
        """Why the action failed. The page shows it in the action's form."""
        self._renderer = renderer
        self._form: list[tuple[str, str]] = []

    def admit(self, user: User) -> None:
        self.user, self.api, self.is_signed_in = user, Client(self.console.services, user, self.request), True

    @property
    def is_admin(self) -> bool:
        return self.user.principal is None and self.user.name == self.console.options.admin

    def might(self, action: str) -> bool:
        """Whether to offer something at all. The API still decides."""
        rules = self.user.principal.rules if self.user.principal else None
        return rules is None or rules.might_allow(action)

    @property
    def user_name(self) -> str:
        return (self.user.principal or self.user).name

    @property
    def s3_url(self) -> str:
        host = own_host(self.request)
        return self.console.options.s3_url(host[: host.find("]") + 1] or host.partition(":")[0])

    @property
    def is_https(self) -> bool:
        return self.request.is_secure or self.request.headers.get("origin", "").startswith("https:")

    def cookie(self, cookie: SealedCookie) -> list[str] | None:
        return cookie.read(self.request.headers.get("cookie", ""), self.now)

    def parameter(self, name: str) -> str:
        return self.request.query.get(name, "")

    def here(self, /, **changes: object) -> str:
        """The link to this page, with some parameters changed."""
        return link(self.page, **{**self.request.query, "do": "", **changes})

    async def read_form(self, limit: int) -> None:
        data = bytearray()
        while chunk := await self.inflow.read():
            data += chunk
            if len(data) > limit:
                raise S3Error(Code.MaxMessageLengthExceeded)
        self._form = parse_query(data.decode(errors="replace"))

    def fields(self, name: str) -> list[str]:
        return [value for each, value in self._form if each == name]

    def field(self, name: str) -> str:
        return next(iter(self.fields(name)), "")

    def number(self, name: str) -> int | None:
        """None if the field is empty."""
        text = self.field(name).strip()
        if text and parse_integer(text) is None:
            raise S3Error(Code.InvalidArgument, f'"{text}" is not a whole number.')
        return parse_integer(text)

    def document(self, name: str) -> dict[str, Any]:
        """A field of JSON. The error says where it is wrong, which the API's would not."""
        try:
            value = json.loads(self.field(name))
        except json.JSONDecodeError as error:
            message = f"This is not JSON. Line {error.lineno}, column {error.colno}: {error.msg}."
            raise S3Error(Code.InvalidArgument, message) from None
        except (ValueError, RecursionError):
            value = None
        if not isinstance(value, dict):
            raise S3Error(Code.InvalidArgument, "This must be a JSON object, in braces.")
        return value

    def document_text(self, name: str) -> str:
        """A field of JSON as it was typed."""
        self.document(name)
        return self.field(name).replace("\r\n", "\n").strip()

    def render(self, template: str, status: int = 200, /, **values: object) -> Reply:
        notice = self.cookie(self.console.notice)
        values |= {"visit": self, "notice": notice[0] if notice else ""}
        reply = self._renderer.page(template, values, self.problem.code.status if self.problem else status)
        if notice:
            reply.headers["Set-Cookie"] = self.console.notice.withdraw()
        return reply

    def redirect(self, url: str, notice: str = "") -> Reply:
        """The next page shows the notice, once."""
        reply = Reply(303, {"Location": url})
        if notice:
            short = notice if len(notice) <= _LONGEST_NOTICE else f"{notice[:_LONGEST_NOTICE]}…"
            reply.headers["Set-Cookie"] = self.console.notice.issue([short], self.now, secure=self.is_https)
        return reply

    def done(self, notice: str) -> Reply:
        return self.redirect(self.here(), notice)


Handler = Callable[[Visit], Awaitable[Reply]]


class Page(NamedTuple):
    """A GET shows it, and a POST runs the action that the parameter `do` names."""

    show: Handler | None
    """None where only our script calls: it sends a body that is no form, and gets the API's XML."""
    actions: Mapping[str, Handler] = MappingProxyType({})
