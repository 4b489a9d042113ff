"""Every setting, as the config file spells it. Defaults come from the options of the packages that use them."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SecretStr, model_validator

from s3gw.api.options import ApiOptions
from s3gw.api.users import account_id
from s3gw.config.units import Address
from s3gw.config.values import (
    AccessKey,
    BucketName,
    Container,
    Count,
    Domain,
    Duration,
    Email,
    Endpoint,
    FilePath,
    Listen,
    MasterKey,
    MasterKeyFile,
    Name,
    Origin,
    Override,
    Owner,
    Policy,
    SecretFile,
    SecretKey,
    SecretKeyFile,
    SecretUrl,
    Several,
    Size,
    Subnet,
    Text,
    Timeout,
    Url,
)
from s3gw.events import options as events
from s3gw.iam.options import IamOptions
from s3gw.neofs.options import ConnectOptions, Dialect
from s3gw.node.options import NodeOptions
from s3gw.store import HOUR, MIB, StoreOptions

DEFAULT_USER = "admin"
"""The name of both the generated user and the one from the environment, so that either has the other's buckets."""

# Where a setting has a twin that names a file, a source gives one or the other.
TWINS = (
    ("password", "password_file"),
    ("secret_key", "secret_key_file"),
    ("keys", "key_files"),
    ("token", "token_file"),
    ("secret", "secret_file"),
)

_API = ApiOptions()
_CONNECT = ConnectOptions(endpoints=("localhost:8080",))
_IAM = IamOptions()
_NODE = NodeOptions()
_STORE = StoreOptions(master_keys=())
_ANY_CASE = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True, defer_build=True)

    @model_validator(mode="after")
    def _check_twins(self) -> Self:
        for twins in TWINS:
            if self.model_fields_set.issuperset(twins):
                raise ValueError("give {} or {}, not both".format(*twins))
        return self


class Tls(Section):
    certificate: FilePath
    key: FilePath


class Wallet(Section):
    file: FilePath | None = None
    address: Text | None = None
    password: SecretStr | None = None
    password_file: SecretFile | None = None
    session_token: FilePath | None = None

    @property
    def known_password(self) -> str | None:
        given = self.password if self.password is not None else self.password_file
        return None if given is None else given.get_secret_value()

    @model_validator(mode="after")
    def _check_address(self) -> Self:
        if self.address and not self.file:
            raise ValueError("address picks an account of a wallet, so it needs file")
        return self


class User(Section):
    name: Name
    access_key: AccessKey
    secret_key: SecretKey | None = None
    secret_key_file: SecretKeyFile | None = None
    email: Email = ""
    admin: bool = False
    wallet: Wallet | None = None

    @property
    def secret(self) -> str:
        given = self.secret_key or self.secret_key_file
        assert given is not None
        return given.get_secret_value()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.secret_key or self.secret_key_file):
            raise ValueError("secret_key or secret_key_file is missing")
        if self.wallet and not (self.wallet.file or self.wallet.session_token):
            raise ValueError("a user's wallet needs file or session_token")
        return self


class Network(Section):
    nodes: Several[Endpoint] = ()
    dialect: Annotated[Dialect, _ANY_CASE] = _CONNECT.dialect
    ca_file: FilePath | None = None
    timeout: Timeout = _CONNECT.timeout
    attempts: Count = _CONNECT.attempts
    require_all_copies: bool = _CONNECT.require_all_copies
    verify_coded_ranges: bool = _CONNECT.verify_coded_ranges
    discover: bool = _CONNECT.discover


class Embedded(Section):
    fsync: bool = _NODE.fsync
    reserve: Size = _NODE.reserve


class S3(Section):
    region: Name = _API.region
    domains: Several[Domain] = ()
    trusted_proxies: Several[Subnet] = ()
    insecure_customer_keys: bool = _API.insecure_customer_keys


class Limits(Section):
    max_requests: Count = _API.max_requests
    max_connections: Count = _API.max_connections
    document_memory: Annotated[Size, Field(ge=4 * MIB)] = _API.document_memory
    idle_timeout: Timeout = _API.idle_timeout
    stall_timeout: Timeout = _API.stall_timeout
    min_upload_rate: Annotated[Size, Field(gt=0)] = _API.min_upload_rate
    heartbeat: Timeout = _API.heartbeat
    drain_timeout: Duration = _API.drain_timeout


class Storage(Section):
    piece_size: Annotated[Size, Field(ge=64 << 10)] = _STORE.piece_size
    memory: Size = _STORE.memory
    memory_wait: Timeout = _STORE.memory_wait
    require_complete_searches: bool = _STORE.require_complete_searches
    settings_ttl: Duration = _STORE.settings_ttl
    overlap_writes: bool = _STORE.overlap_writes
    lease: Timeout = _STORE.lease
    claim_wait: Duration = _STORE.claim_wait
    removal_lifetime: Timeout = _STORE.removal_lifetime
    lasting_removal_lifetime: Timeout = _STORE.lasting_removal_lifetime
    pending_grace: Timeout = _STORE.pending_grace
    event_lifetime: Timeout = _STORE.event_lifetime

    @model_validator(mode="after")
    def _check_memory(self) -> Self:
        if self.memory < 4 * self.piece_size:
            raise ValueError("memory must be at least four times piece_size")
        return self


class Cache(Section):
    memory: Size = _STORE.cache.memory
    dir: FilePath | None = None
    size: Annotated[Size, Field(ge=MIB)] = _STORE.cache.size


class Encryption(Section):
    keys: Several[MasterKey] = ()
    key_files: Several[MasterKeyFile] = ()


class Mount(Section):
    container: Container
    owner: Name | None = None
    leading_slash: bool | None = None


class Sweeper(Section):
    enabled: bool = True
    interval: Timeout = 6 * HOUR


class Admin(Section):
    listen: Listen = Address("127.0.0.1", 0)


class Website(Section):
    listen: Listen | None = None
    domains: Several[Domain] = ()
    tls: bool = True


class Webhook(Section):
    name: Name
    url: SecretUrl
    token: SecretKey | None = None
    token_file: SecretKeyFile | None = None
    secret: SecretKey | None = None
    secret_file: SecretKeyFile | None = None
    users: Several[Name] | None = None
    timeout: Timeout = events.Webhook("", "").timeout

    @model_validator(mode="after")
    def _check_token(self) -> Self:
        if (self.token or self.token_file) and "@" in urlsplit(self.url.get_secret_value()).netloc:
            raise ValueError("give a token or a user in the url, not both")
        return self


class Console(Section):
    listen: Listen | None = None
    s3_url: Origin | None = None
    session_lifetime: Timeout = 12 * HOUR


class Iam(Section):
    ttl: Timeout = _IAM.ttl
    grace: Duration = _IAM.grace


class Issuer(Section):
    url: Url
    audiences: Several[Text] = ()
    keys_url: Url | None = None
    ca_file: FilePath | None = None


class NeoFsS3Gw(Section):
    wallet: FilePath | None = None
    address: Text | None = None
    password: SecretStr | None = None
    password_file: SecretFile | None = None
    owners: Several[Owner] = ()

    @property
    def gate_wallet(self) -> Wallet:
        secrets = {"password": self.password, "password_file": self.password_file}
        return Wallet().model_copy(update={"file": self.wallet, "address": self.address, **secrets})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model_fields_set and not self.wallet:
            raise ValueError("wallet is missing: the one that neofs-s3-gw itself ran with")
        return self


class Log(Section):
    level: Annotated[Literal["debug", "info", "warning", "error"], _ANY_CASE] = "info"
    format: Annotated[Literal["text", "json"], _ANY_CASE] = "text"
    access: bool = False


class Config(Section):
    listen: Listen = Address("127.0.0.1", 9000)
    data: FilePath = Field(default_factory=lambda: Override("s3gw-data"), validate_default=True)
    workers: Annotated[Count, Field(le=256)] = 1

    tls: Tls | None = None
    wallet: Wallet = Field(default_factory=Wallet)
    network: Network = Field(default_factory=Network)
    embedded: Embedded = Field(default_factory=Embedded)
    s3: S3 = Field(default_factory=S3)
    limits: Limits = Field(default_factory=Limits)
    storage: Storage = Field(default_factory=Storage)
    cache: Cache = Field(default_factory=Cache)
    encryption: Encryption = Field(default_factory=Encryption)
    sweeper: Sweeper = Field(default_factory=Sweeper)
    admin: Admin = Field(default_factory=Admin)
    website: Website = Field(default_factory=Website)
    console: Console = Field(default_factory=Console)
    iam: Iam = Field(default_factory=Iam)
    neofs_s3_gw: NeoFsS3Gw = Field(default_factory=NeoFsS3Gw)
    log: Log = Field(default_factory=Log)
    placements: dict[Name, Policy] = {}
    mounts: dict[BucketName, Mount] = {}
    users: tuple[User, ...] = ()
    webhooks: tuple[Webhook, ...] = ()
    issuers: tuple[Issuer, ...] = ()

    @property
    def admin_name(self) -> str:
        return next((user.name for user in self.users if user.admin), DEFAULT_USER)

    @property
    def user_wallets(self) -> dict[str, Wallet]:
        return {user.name: user.wallet for user in self.users if user.wallet}

    @model_validator(mode="after")
    def _check_users(self) -> Self:
        keys: dict[str, str] = {}
        emails: dict[str, str] = {}
        wallets = self.user_wallets
        for user in self.users:
            if user.access_key in keys:
                raise ValueError(f"users {keys[user.access_key]} and {user.name} have the same access_key")
            keys[user.access_key] = user.name
            if user.email and (other := emails.setdefault(user.email.lower(), user.name)) != user.name:
                raise ValueError(f"users {other} and {user.name} have the same email")
            if user.wallet and user.wallet != wallets[user.name]:
                raise ValueError(f"the entries of user {user.name} have different wallets")
        if len(admins := {user.name for user in self.users if user.admin}) > 1:
            raise ValueError(f"only one user can be the admin, not {' and '.join(sorted(admins))}")
        names = {*keys.values(), self.admin_name}
        for bucket, mount in self.mounts.items():
            if mount.owner and mount.owner not in names:
                raise ValueError(f"mounts.{bucket}.owner: there is no user {mount.owner}")
        return self

    @model_validator(mode="after")
    def _check_webhooks(self) -> Self:
        names = [webhook.name for webhook in self.webhooks]
        users = {self.admin_name, *(user.name for user in self.users)}
        for webhook in self.webhooks:
            if names.count(webhook.name) > 1:
                raise ValueError(f"two webhooks have the name {webhook.name}")
            if strangers := set(webhook.users or ()) - users:
                raise ValueError(f"webhook {webhook.name}: there is no user {min(strangers)}")
        return self

    @model_validator(mode="after")
    def _check_identities(self) -> Self:
        names = {user.name for user in self.users}
        known = {name: name for name in names}
        for name in sorted(names):
            if (other := known.setdefault(account_id(name), name)) != name:
                raise ValueError(f"users {other} and {name} would have the same account ID: rename the newer")
        if len({issuer.url.partition("://")[2].removesuffix("/").lower() for issuer in self.issuers}) < len(
            self.issuers
        ):
            raise ValueError("two issuers have the same url")
        if self.neofs_s3_gw.wallet and not self.network.nodes:
            raise ValueError("neofs_s3_gw needs network.nodes: its keys lie on the network")
        return self

    @model_validator(mode="after")
    def _check_ports(self) -> Self:
        if self.listen.port and self.admin.listen == self.listen:
            raise ValueError("admin.listen must differ from listen: metrics stay off the public port")
        if self.console.listen and self.console.listen.port and self.console.listen in (self.listen, self.admin.listen):
            raise ValueError("console.listen needs a port of its own")
        sites = self.website.listen
        if sites and sites.port and sites in (self.listen, self.admin.listen, self.console.listen):
            raise ValueError("website.listen needs a port of its own: a site's scripts must not share an origin")
        return self
