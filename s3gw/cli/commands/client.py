"""`s3gw client`."""

import shlex

import click

from s3gw.cli.credentials import users_of
from s3gw.cli.flags import gateway_flags
from s3gw.client_settings import KINDS, client_settings
from s3gw.config import Sources
from s3gw.config.units import Address
from s3gw.files import InputError

_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@click.command("client")
@click.argument("kind", type=click.Choice(KINDS), required=False)
@gateway_flags
@click.option("--user", "name", metavar="NAME", help="Whose keys to print.  [default: the admin, or the first user]")
@click.option("--url", metavar="URL", help="The gateway as its clients reach it.  [default: from --listen]")
def command(sources: Sources, kind: str | None, name: str | None, url: str | None) -> None:
    """Print ready settings for aws-cli, boto3 and rclone.

    They include the user's secret key. For aws-cli and boto3 in this shell: eval "$(s3gw client env)"
    """
    config = sources.load()
    users = users_of(config)
    user = next((user for user in users if user.name == (name or config.admin_name)), None if name else users[0])
    if user is None:
        raise InputError(f"there is no user {name}; there are {', '.join(dict.fromkeys(u.name for u in users))}")
    values = (url or url_of(config.listen, tls=bool(config.tls)), config.s3.region, user.access_key, user.secret)
    click.echo("\n\n".join(client_settings(each, *values) for each in ([kind] if kind else ("env", "aws", "rclone"))))


def url_of(address: Address, *, tls: bool) -> str:
    """How a client on this machine reaches a listener."""
    return f"{'https' if tls else 'http'}://{address._replace(host=_LOOPBACK.get(address.host, address.host))}"


def aws_command(url: str, region: str, access_key: str, secret: str) -> str:
    keys = f"AWS_ACCESS_KEY_ID={access_key} AWS_SECRET_ACCESS_KEY={shlex.quote(secret)}"
    return f"{keys} aws --endpoint-url {shlex.quote(url)} --region {region}"
