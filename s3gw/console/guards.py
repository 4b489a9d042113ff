"""What keeps other sites and guessers out: the headers of every reply, the check of Origin, and a limit on sign-ins."""

from ipaddress import IPv6Address, ip_network

from s3gw.api.request import Address, Request
from s3gw.lru import Lru

HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
SANDBOX = {"Content-Security-Policy": "sandbox; default-src 'none'; frame-ancestors 'none'"}
"""For what users have stored."""

SIGN_IN_BURST = 10
SIGN_IN_PAUSE = 6
"""Seconds between attempts, once the burst is used up."""
_CLIENTS = 50_000


def own_host(request: Request) -> str:
    """The host and port in the browser's address bar. No other site can make a browser send any of these headers."""
    headers = request.headers
    if headers.get("sec-fetch-site") == "same-origin" and "://" in headers.get("referer", ""):
        return headers["referer"].split("/")[2].lower()
    return headers.get("x-forwarded-host", headers.get("host", "")).partition(",")[0].strip().lower()


def is_from_own_page(request: Request) -> bool:
    """A proxy may end TLS unknown to us, so HTTPS matches where we see HTTP."""
    scheme, _, host = request.headers.get("origin", "").lower().partition("://")
    return bool(host) and host == own_host(request) and scheme in ("https", "https" if request.is_secure else "http")


class SignInLimit:
    """For each client, and not for each key: or anyone could lock the admin out."""

    def __init__(self) -> None:
        self._paid_off_at: Lru[object, float] = Lru(_CLIENTS)

    def admit(self, client: Address | None, now: float) -> float:
        """Counts an attempt and returns 0, or returns the seconds until there may be one."""
        debt = max((self._paid_off_at.get(_neighbourhood(client)) or now) - now, 0)
        wait = debt - (SIGN_IN_BURST - 1) * SIGN_IN_PAUSE
        if wait <= 0:
            self._paid_off_at.put(_neighbourhood(client), now + debt + SIGN_IN_PAUSE)
        return max(wait, 0)

    def forgive(self, client: Address | None) -> None:
        """Takes back one attempt, which succeeded."""
        if paid_off_at := self._paid_off_at.get(_neighbourhood(client)):
            self._paid_off_at.put(_neighbourhood(client), paid_off_at - SIGN_IN_PAUSE)


def _neighbourhood(client: Address | None) -> object:
    return ip_network((client, 64), strict=False) if isinstance(client, IPv6Address) else client
