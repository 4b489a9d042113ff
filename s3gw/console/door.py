"""The way of every visit: its page, its origin, its session, and only then the page's own code."""

from hmac import compare_digest

from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.console.guards import is_from_own_page
from s3gw.console.pages import sign_in, status
from s3gw.console.pages.buckets import overview, settings
from s3gw.console.pages.objects import deletion, details, folders, transfers
from s3gw.console.pages.users import connect, members, policies
from s3gw.console.rendering import link
from s3gw.console.visit import Page, Visit

_SIGN_IN_FORM = 8 << 10
_LARGEST_FORM = 2 << 20

PAGES = {
    "": Page(sign_in.home),
    "sign-in": sign_in.PAGE,
    "buckets": overview.PAGE,
    "settings": settings.PAGE,
    "objects": folders.PAGE,
    "object": details.PAGE,
    "delete": deletion.PAGE,
    "download": transfers.DOWNLOAD,
    "upload": transfers.UPLOAD,
    "users": members.USERS,
    "user": members.USER,
    "groups": members.GROUPS,
    "group": members.GROUP,
    "policies": policies.POLICIES,
    "policy": policies.POLICY,
    "connect": connect.PAGE,
    "status": status.PAGE,
}


def is_for_script(visit: Visit) -> bool:
    return visit.page in PAGES and PAGES[visit.page].show is None


async def answer(visit: Visit) -> Reply:
    page, is_change = PAGES.get(visit.page), visit.request.method == "POST"
    if page is None:
        raise S3Error(Code.NoSuchKey, "There is no such page.")
    if is_change and not is_from_own_page(visit.request):
        message = "This request did not come from the console's own page. A proxy must pass on the Host header."
        raise S3Error(Code.AccessDenied, message)
    if page is not sign_in.PAGE and not await _resume_session(visit):
        if page.show is None:
            raise S3Error(Code.AccessDenied, "Your session has ended. Sign in again.")
        return visit.redirect(link("sign-in", next=visit.page and visit.here()))

    handler = page.actions.get(visit.action) if is_change else page.show
    if handler is None or visit.request.method not in ("GET", "HEAD", "POST"):
        raise S3Error(Code.MethodNotAllowed)
    if not is_change or page.show is None:
        return await handler(visit)
    try:
        await visit.read_form(_LARGEST_FORM if visit.is_signed_in else _SIGN_IN_FORM)
        return await handler(visit)
    except S3Error as error:
        visit.problem = error
    return await page.show(visit)


async def _resume_session(visit: Visit) -> bool:
    """The key is looked up each time, so a session ends when its key is deleted, disabled or given another secret."""
    if session := visit.cookie(visit.console.session):
        access_key, fingerprint = session
        try:
            user = await visit.console.services.find_key(access_key)
        except S3Error as error:
            if error.code.status >= 500:
                raise
            return False
        if user and compare_digest(user.fingerprint, fingerprint):
            visit.admit(user)
    return visit.is_signed_in
