"""Translates the config into each package's own options."""

import hmac
from collections.abc import Iterable

from pydantic import SecretStr

from s3gw.api.options import ApiOptions
from s3gw.api.users import Secret, User
from s3gw.config import model
from s3gw.config.model import Config
from s3gw.events.options import Webhook
from s3gw.iam.options import IamOptions, Issuer
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.options import ConnectOptions
from s3gw.node.options import NodeOptions
from s3gw.store import CacheOptions, Mount, StoreOptions

DEFAULT_PLACEMENT = "default"

# Part of the stored format: objects that are sealed under the derived key depend on it.
_MASTER_KEY_LABEL = b"s3gw master key 1"


def api_options(config: Config) -> ApiOptions:
    usable = {webhook.arn: webhook.users for webhook in webhooks(config)}
    return ApiOptions(**dict(config.s3), **dict(config.limits), webhooks=usable)


def webhooks(config: Config) -> list[Webhook]:
    def secret(given: SecretStr | None) -> Secret | None:
        return None if given is None else Secret(given.get_secret_value())

    return [
        Webhook(
            each.name,
            each.url.get_secret_value(),
            secret(each.token or each.token_file),
            secret(each.secret or each.secret_file),
            None if each.users is None else frozenset(each.users),
            each.timeout,
        )
        for each in config.webhooks
    ]


def iam_options(config: Config) -> IamOptions:
    return IamOptions(**dict(config.iam), issuers=[Issuer(**dict(issuer)) for issuer in config.issuers])


def api_users(users: Iterable[model.User]) -> list[User]:
    return [User(user.name, user.access_key, Secret(user.secret), user.email) for user in users]


def node_options(config: Config) -> NodeOptions:
    return NodeOptions(**dict(config.embedded))


def connect_options(config: Config) -> ConnectOptions:
    settings = dict(config.network)
    return ConnectOptions(endpoints=settings.pop("nodes"), **settings)


def store_options(config: Config, key: PrivateKey) -> StoreOptions:
    """The master key that is derived from `key` comes last, so that it goes on opening what it sealed."""
    given = [secret.get_secret_value() for secret in config.encryption.keys or config.encryption.key_files]
    placements = dict(config.placements)
    if DEFAULT_PLACEMENT in placements:
        placements[""] = placements[DEFAULT_PLACEMENT]
    return StoreOptions(
        master_keys=[*given, hmac.digest(key.secret, _MASTER_KEY_LABEL, "sha256")],
        admin=config.admin_name,
        placements=placements,
        mounts={name: Mount(**dict(mount)) for name, mount in config.mounts.items()},
        cache=CacheOptions(**dict(config.cache)),
        **dict(config.storage),
    )
