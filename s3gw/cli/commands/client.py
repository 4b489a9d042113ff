"""`s3gw client`."""

import shlex

import click

from s3gw.cli.credentials import users_of
from s3gw.cli.flags import gateway_flags
from s3gw.config import Sources
from s3gw.config.units import Address
from s3gw.files import InputError

_TEMPLATES = {
    "env": """\
export AWS_ENDPOINT_URL={url}
export AWS_DEFAULT_REGION={region}
export AWS_ACCESS_KEY_ID={access_key}
export AWS_SECRET_ACCESS_KEY={secret}""",
    "aws": """\
# For ~/.aws/config. Then: aws --profile s3gw s3 ls
[profile s3gw]
endpoint_url = {url}
region = {region}
aws_access_key_id = {access_key}
aws_secret_access_key = {secret}""",
    "rclone": """\
# For the file that `rclone config file` names. Then: rclone lsd s3gw:
[s3gw]
type = s3
provider = Other
endpoint = {url}
region = {region}
access_key_id = {access_key}
secret_access_key = {secret}
list_version = 2
list_url_encode = true
use_multipart_etag = true""",
}
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@click.command("client")
@click.argument("kind", type=click.Choice(list(_TEMPLATES)), required=False)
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
    values = {
        "url": url or url_of(config.listen, tls=bool(config.tls)),
        "region": config.s3.region,
        "access_key": user.access_key,
        "secret": user.secret,
    }
    quoted = {key: shlex.quote(value) for key, value in values.items()}
    kinds = [kind] if kind else _TEMPLATES
    click.echo("\n\n".join(_TEMPLATES[each].format_map(quoted if each == "env" else values) for each in kinds))


def url_of(address: Address, *, tls: bool) -> str:
    """How a client on this machine reaches a listener."""
    return f"{'https' if tls else 'http'}://{address._replace(host=_LOOPBACK.get(address.host, address.host))}"


def aws_command(url: str, region: str, access_key: str, secret: str) -> str:
    keys = f"AWS_ACCESS_KEY_ID={access_key} AWS_SECRET_ACCESS_KEY={shlex.quote(secret)}"
    return f"{keys} aws --endpoint-url {shlex.quote(url)} --region {region}"
