"""Signing in and out."""

import logging
import math
import re

from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.console.rendering import counted
from s3gw.console.visit import Page, Visit

log = logging.getLogger("s3gw.console")

_OWN_LINK = re.compile(r"[a-z]+(\?[\w.~%/=&-]*)?", re.ASCII)


async def home(visit: Visit) -> Reply:
    return visit.redirect("buckets")


async def _show(visit: Visit) -> Reply:
    reply = visit.render("sign-in")
    if visit.problem and visit.problem.headers:
        reply.status = 429
        reply.headers |= visit.problem.headers
    return reply


async def _sign_in(visit: Visit) -> Reply:
    console, client = visit.console, visit.request.client
    if wait := math.ceil(console.sign_ins.admit(client, visit.now)):
        error = S3Error(Code.SlowDown, f"Too many attempts. Try again in {counted(wait, 'second')}.")
        error.headers["Retry-After"] = str(wait)
        raise error
    user = await console.services.check_key(visit.field("access_key").strip(), visit.field("secret_key").strip())
    if user is None:
        # Not the access key: people paste the secret into that field.
        log.info("a sign-in to the console failed", extra={"fields": {"remote": str(client or "")}})
        raise S3Error(Code.AccessDenied, "The access key or the secret key is wrong.")
    console.sign_ins.forgive(client)
    wanted = visit.parameter("next")
    reply = visit.redirect(wanted if _OWN_LINK.fullmatch(wanted) else "buckets")
    session = [user.access_key, user.fingerprint]
    reply.headers["Set-Cookie"] = console.session.issue(session, visit.now, secure=visit.is_https)
    return reply


async def _sign_out(visit: Visit) -> Reply:
    return Reply(303, {"Location": "sign-in", "Set-Cookie": visit.console.session.withdraw()})


PAGE = Page(_show, {"sign-in": _sign_in, "sign-out": _sign_out})
