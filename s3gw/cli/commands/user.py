"""`s3gw user`."""

import click
from pydantic import ValidationError

from s3gw.cli.credentials import new_entry
from s3gw.config.model import User
from s3gw.config.problems import describe
from s3gw.files import InputError


@click.group("user")
def command() -> None:
    """Make S3 users."""


@command.command()
@click.argument("name")
@click.option("--email", metavar="ADDRESS", help="Lets others name the user in an ACL by this address.")
@click.option("--admin", is_flag=True, help="Give the user the containers that name no owner.")
def new(name: str, email: str | None, admin: bool) -> None:
    """Print a config entry with fresh keys.

    Append it to the config file, and send the gateway SIGHUP. A second entry with the same name is a second key.
    """
    more = {key: value for key, value in (("email", email), ("admin", admin)) if value}
    try:
        User.model_validate({"name": name, "access_key": "new", "secret_key": "new", **more})
    except ValidationError as failure:
        raise InputError("\n".join(map(describe, failure.errors()))) from None
    click.echo("\n" + new_entry(name, **more), nl=False)
