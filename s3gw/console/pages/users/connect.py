"""The lines that set up a client."""

from s3gw.api.reply import Reply
from s3gw.client_settings import client_settings
from s3gw.console.visit import Page, Visit

_CLIENTS = {"aws": "aws-cli", "rclone": "rclone", "boto3": "boto3", "env": "Environment"}


def setup_lines(visit: Visit, access_key: str, secret: str) -> dict[str, str]:
    region = visit.console.services.options.region
    return {title: client_settings(kind, visit.s3_url, region, access_key, secret) for kind, title in _CLIENTS.items()}


async def _show(visit: Visit) -> Reply:
    return visit.render("connect", setup=setup_lines(visit, visit.user.access_key, "YOUR_SECRET_KEY"))


PAGE = Page(_show)
