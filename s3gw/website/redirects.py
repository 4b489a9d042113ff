"""Where a visitor is sent. A request's path only ever lands, percent-encoded, behind a host and its slash."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple
from urllib.parse import quote

from s3gw.api.reply import Reply
from s3gw.api.wire.text import raw

Rule = Mapping[str, Mapping[str, str]]

_IN_A_PATH = "/!$&'()*+,;=:@"
_IN_A_URL = _IN_A_PATH + "%?#[]"


class Place(NamedTuple):
    """What the visitor asked for."""

    scheme: str
    host: str
    path: str
    """Decoded, and with no slash in front."""
    query: str
    """As it was sent."""


def by_rules(rules: Sequence[Rule], place: Place, status: int | None = None) -> Reply | None:
    """That of the first rule that applies: before the object is looked for, or after an error with this `status`."""
    for rule in rules:
        condition = rule.get("Condition", {})
        prefix, code = condition.get("KeyPrefixEquals", ""), condition.get("HttpErrorCodeReturnedEquals")
        if place.path.startswith(prefix) and (code and int(code)) == status:
            return by_redirect(rule["Redirect"], place, prefix)
    return None


def by_redirect(redirect: Mapping[str, str], place: Place, prefix: str = "") -> Reply:
    """The owner's own text may hold a query or a fragment, as in the common `#!/`."""
    if "ReplaceKeyWith" in redirect:
        path = _url(redirect["ReplaceKeyWith"])
    elif "ReplaceKeyPrefixWith" in redirect:
        path = _url(redirect["ReplaceKeyPrefixWith"]) + _path(place.path.removeprefix(prefix))
    else:
        path = _path(place.path)
    origin = f"{redirect.get('Protocol', place.scheme)}://{redirect.get('HostName', place.host).removesuffix('/')}"
    return _reply(int(redirect.get("HttpRedirectCode", 301)), _with_query(f"{origin}/{path}", place))


def to_folder(place: Place) -> Reply:
    path = _path(place.path)
    # Behind two slashes a browser reads a host.
    path = "%2F" + path[1:] if path.startswith("/") else path
    return _reply(302, _with_query(f"/{path}/", place))


def to_location(location: str) -> Reply:
    """For an object's `x-amz-website-redirect-location`."""
    return _reply(301, _url(location))


def _with_query(url: str, place: Place) -> str:
    return f"{url}?{_url(place.query)}" if place.query and "?" not in url and "#" not in url else url


def _path(text: str) -> str:
    return quote(text, safe=_IN_A_PATH)


def _url(text: str) -> str:
    return quote(raw(text), safe=_IN_A_URL)


def _reply(status: int, location: str) -> Reply:
    return Reply(status, {"Location": location})
