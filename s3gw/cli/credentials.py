"""S3 credentials that the gateway makes up. There is no default password."""

import json
import secrets
import string
from pathlib import Path

from s3gw.cli.accounts import make_data_folder
from s3gw.config import Config, Sources
from s3gw.config.model import DEFAULT_USER, User
from s3gw.files import InputError, create_private

GENERATED_CREDENTIALS = "credentials.toml"


def new_entry(name: str, **more: str | bool) -> str:
    """A user with fresh keys, as TOML for the config file."""
    entry = {
        "name": name,
        "access_key": _random(string.ascii_uppercase + string.digits, 20),
        "secret_key": _random(string.ascii_letters + string.digits, 40),
        **more,
    }
    return "[[users]]\n" + "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in entry.items())


def users_of(config: Config, *, may_generate: bool = False) -> tuple[User, ...]:
    """The users of the config, or if it has none, those in the data folder."""
    return config.users or _generated_users(config.data, may_generate)


def _generated_users(folder: Path, may_generate: bool) -> tuple[User, ...]:
    path = folder / GENERATED_CREDENTIALS
    if not path.exists():
        if not may_generate:
            raise InputError(f"the config has no users, and there is no {path}, which `s3gw serve` would make")
        make_data_folder(folder)
        create_private(path, new_entry(DEFAULT_USER).encode())
    users = Sources(path).load().users
    if not users:
        raise InputError(f"{path} has no user. Delete it to get new credentials.")
    if any(user.wallet for user in users):
        raise InputError(f"{path}: a user with a wallet belongs in the config file")
    return users


def _random(alphabet: str, length: int) -> str:
    return "".join(secrets.choice(alphabet) for _ in range(length))
