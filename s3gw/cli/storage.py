"""Opens the store that the config describes: on a network, or on the embedded node."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeVar, cast

import uvloop

from s3gw.cli.accounts import Accounts, load_accounts
from s3gw.cli.exits import Failure
from s3gw.cli.logs import logging_to_stderr
from s3gw.cli.tls import check_authorities
from s3gw.cli.tuning import tune_process
from s3gw.config import Config, Sources
from s3gw.config.options import connect_options, node_options, store_options
from s3gw.files import InputError
from s3gw.neofs.backend import Backend
from s3gw.neofs.identity.account import Account
from s3gw.neofs.signed.storage import Storage
from s3gw.store import RECORDS, Bucket, ChangeSignal, NoSuchBucket, Store, StoreError

T = TypeVar("T")


class OpenStore(NamedTuple):
    store: Store
    backend: Backend
    """That of the gateway's own account."""


class _OverStorage(Protocol):
    storage: Storage


@asynccontextmanager
async def open_backend(config: Config, account: Account) -> AsyncIterator[Backend]:
    # Each kind takes a while to import, and a gateway uses one.
    if config.network.nodes:
        from s3gw.neofs.connect import connect

        await asyncio.to_thread(check_authorities, config.network.ca_file)
        backend = await connect(connect_options(config), account)
    else:
        from s3gw import node

        backend = await node.open_backend(config.data, account, node_options(config))
    try:
        yield backend
    finally:
        await backend.close()


@asynccontextmanager
async def open_store(
    config: Config, accounts: Accounts, signal: ChangeSignal | None = None, *, tidies: bool = True
) -> AsyncIterator[OpenStore]:
    async with AsyncExitStack() as stack:
        backend = await stack.enter_async_context(open_backend(config, accounts.gateway))
        of_users = {
            name: await stack.enter_async_context(open_backend(config, account))
            for name, account in accounts.users.items()
        }
        store = Store(backend, replace(store_options(config, accounts.gateway.key), tidies=tidies), of_users, signal)
        if accounts.gate:
            from s3gw.migration.guests import open_guests

            roots = {backend.owner: config.admin_name} | {each.owner: name for name, each in of_users.items()}
            guests = open_guests(store, accounts.gate, connect_options(config), roots, config.neofs_s3_gw.owners)
            await stack.enter_async_context(guests)
        stack.push_async_callback(store.close)
        yield OpenStore(store, backend)


def storage_of(backend: Backend) -> Storage:
    """The calls below the port, which show what it hides: split objects and the network map."""
    return cast(_OverStorage, backend).storage


def run_with_store(sources: Sources, work: Callable[[Store], Awaitable[T]], *, tidies: bool = True) -> T:
    """For the commands that work on the buckets of a gateway, running or not. They generate no key."""
    config = sources.load()
    if not config.network.nodes and not config.data.is_dir():
        raise InputError(f"there is no data folder {config.data}. Give the --data, --node or --config of the gateway.")
    accounts = load_accounts(config)

    async def run() -> T:
        async with open_store(config, accounts, tidies=tidies) as opened:
            return await work(opened.store)

    tune_process()
    with logging_to_stderr(config.log):
        try:
            return uvloop.run(run())
        except StoreError as error:
            raise Failure(str(error)) from error


async def open_bucket(store: Store, name: str) -> Bucket:
    """`RECORDS` names the container of the gateway's own records."""
    if name == RECORDS and (records := await store.records.bucket()):
        return records
    try:
        return await store.buckets.open(name)
    except NoSuchBucket:
        raise Failure(f"there is no bucket {name}") from None


def bucket_name(text: str) -> str:
    return text.removeprefix("s3://").removesuffix("/")


def split_url(url: str) -> tuple[str, str]:
    """The bucket and the key of s3://bucket/key. As in aws-cli, the key is taken as typed."""
    bucket, _, key = url.removeprefix("s3://").partition("/")
    if not bucket or ":" in bucket or any("\ud800" <= character <= "\udfff" for character in url):
        raise InputError(f"{url!r} is not of the form s3://bucket/key")
    return bucket, key
