"""The gateway's own error pages. Whatever came with the request is only text in them."""

from html import escape
from http import HTTPStatus

from s3gw.api.errors import S3Error
from s3gw.api.reply import Reply

_HEADERS = {
    "Content-Type": "text/html; charset=utf-8",
    "Content-Security-Policy": "default-src 'none'",
    "X-Content-Type-Options": "nosniff",
}
_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head><meta name="viewport" content="width=device-width"><title>{title}</title></head>
<body>
<h1>{title}</h1>
<ul>
{facts}
</ul>
</body>
</html>
"""


def error_headers(error: S3Error) -> dict[str, str]:
    """For a site's own error document too, and for HEAD, which has no page to tell the code."""
    return error.headers | {"x-amz-error-code": error.code.name}


def error_page(error: S3Error, request_id: str) -> Reply:
    status = HTTPStatus(error.code.status)
    facts = {"Code": error.code.name, "Message": error.message, **error.details, "RequestId": request_id}
    lines = "\n".join(f"<li>{name}: {escape(str(value))}</li>" for name, value in facts.items())
    page = _PAGE.format(title=f"{status.value} {status.phrase}", facts=lines)
    return Reply(status.value, _HEADERS | error_headers(error), page.encode(errors="replace"))
