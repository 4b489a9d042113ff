"""The checks that ask the storage: each node, its dialect and clock, balances, placements and buckets."""

import asyncio
import os
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import nullcontext
from decimal import Decimal
from typing import NamedTuple, cast

from s3gw.cli.accounts import Accounts
from s3gw.cli.checks.buckets import check_buckets, check_rent
from s3gw.cli.checks.findings import Finding, failure, ok, warning
from s3gw.cli.checks.identity import check_inherited_access, check_records
from s3gw.cli.rent import GAS_PRECISION, statements
from s3gw.cli.storage import OpenStore, open_backend, open_store, storage_of
from s3gw.config import Config
from s3gw.config.options import DEFAULT_PLACEMENT, webhooks
from s3gw.neofs.errors import NeoFsError, NodeTooOld, Refused, TokenExpired
from s3gw.neofs.frostfs.client import FrostFsClient
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import ID_SIZE, ContainerId, ObjectId, to_text
from s3gw.neofs.pb.netmap_pb2 import NodeInfo
from s3gw.neofs.remote.client import BaseClient
from s3gw.neofs.remote.messages import config_number
from s3gw.neofs.rpc.channel import has_fast_path
from s3gw.neofs.signed.containers import policy_for

_USUAL_ALPHABET = 7
"""Each member of a network's committee takes the fee. No call tells how many there are; public networks have seven."""
_CLOCK_PROBE_SECONDS = 60
_SET_THE_CLOCK = "Keep the clock of every gateway set by NTP: the order of writes, leases and tokens rest on it."


class _Answer(NamedTuple):
    dialect: str
    magic: int
    description: str


async def check_network(
    config: Config, accounts: Accounts | None, opened: OpenStore | None = None
) -> AsyncIterator[Finding]:
    """With no accounts, a new one stands in: it has the empty balance that a generated key would have."""
    accounts = accounts or Accounts(Account(PrivateKey.generate()), {})
    if not has_fast_path():
        mend = "Install the versions of grpclib and h2 that this release of s3gw was tested with."
        yield warning("grpc", "transfers take the slower path of stock grpclib", mend)
    endpoints = config.network.nodes
    greetings = await asyncio.gather(*(_greet(config, endpoint) for endpoint in endpoints))
    answers: dict[str, _Answer] = {}
    for endpoint, answer in zip(endpoints, greetings, strict=True):
        if isinstance(answer, NodeTooOld):
            yield failure("node", str(answer), "Upgrade that node, or list another.")
        elif isinstance(answer, NeoFsError):
            mend = "Check the address, that the node runs, and whether it needs grpcs:// or network.ca_file."
            yield failure("node", f"{endpoint}: {answer}", mend)
        else:
            answers[endpoint] = answer
            yield ok("node", f"{endpoint}: {answer.description}")
    if not answers:
        return
    yield (agreement := _check_agreement(config.network.dialect, answers))
    if agreement.mend:
        return

    config = _with_network(config, nodes=tuple(answers))
    yield await _check_clock(config)
    for account in (accounts.gateway, *accounts.users.values()):
        async with open_backend(config, account) as backend:
            client = cast(BaseClient, storage_of(backend))
            info = await client.network_info()
            fee = sum(config_number(info, name) for name in ("ContainerFee", "ContainerAliasFee"))
            yield check_balance(to_text(account.owner), await client.balance(), Decimal(fee).scaleb(-GAS_PRECISION))
    async for finding in check_store(config, accounts, opened):
        yield finding


async def check_store(config: Config, accounts: Accounts, opened: OpenStore | None = None) -> AsyncIterator[Finding]:
    """A gateway that checks itself gives the store that it has `opened`."""
    async with nullcontext(opened) if opened else open_store(config, accounts, tidies=False) as (store, backend):
        storage = storage_of(backend)
        for finding in check_placements(config, await storage.nodes(), frostfs=isinstance(storage, FrostFsClient)):
            yield finding
        buckets = await store.buckets.list()
        yield ok("buckets", f"{len(buckets)} found")
        async for finding in check_buckets(store, backend, [bucket.name for bucket in buckets], webhooks(config)):
            yield finding
        for finding in await check_records(store, backend):
            yield finding
        for finding in await check_inherited_access(store, [bucket.name for bucket in buckets]):
            yield finding
        guests = store.buckets.directory.guests
        for statement in await statements(store) if config.network.nodes else ():
            if statement.terms.rate:
                yield check_rent(statement)
    for name in config.mounts.keys() - {bucket.name for bucket in buckets}:
        yield failure("buckets", f"the container of {name} is not there", f"Correct mounts.{name}.container.")
    names = {user.name for user in config.users} or {config.admin_name}
    if strays := {bucket.owner for bucket in buckets} - names - set(guests.backends if guests else ()):
        text = f"some belong to {', '.join(sorted(strays))}, whom the config does not name"
        yield warning("buckets", text, "Add a user of that name: `s3gw user new NAME`.")
    newest = max(buckets, key=lambda bucket: bucket.created, default=None)
    if newest and (ahead := newest.created - time.time()) > config.storage.lease / 3:
        yield failure("clock", f"bucket {newest.name} was made {ahead:,.0f} s in this clock's future", _SET_THE_CLOCK)


def check_balance(owner: str, balance: Decimal, fee: Decimal) -> Finding:
    text = f"{owner} has {balance.normalize():f} GAS"
    if not fee:
        return ok("balance", f"{text}, and making a bucket costs nothing")
    text += f", and a bucket costs {fee.normalize():f} GAS for each member of the network's committee"
    mend = "Send GAS from that account to the network's NeoFS contract. Existing buckets work while their rent is paid."
    if balance < fee:
        return failure("balance", text, mend)
    return warning("balance", text, mend) if balance < fee * _USUAL_ALPHABET else ok("balance", text)


def check_placements(config: Config, nodes: Sequence[NodeInfo], *, frostfs: bool) -> Iterator[Finding]:
    policies: dict[str, str | None] = {DEFAULT_PLACEMENT: None, **config.placements}
    for name, text in policies.items():
        try:
            policy = policy_for(text, nodes, frostfs=frostfs)
        except Refused as error:
            yield failure("placement", f"{name}: {error}", f"Ask for less in placements.{name}, or add nodes.")
        else:
            shown = " ".join(text.split()) if text else f"REP {policy.replicas[0].count}"
            yield ok("placement", f"{name}: {shown} fits the network map (nodes: {len(nodes)})")


async def _greet(config: Config, endpoint: str) -> _Answer | NeoFsError:
    alone = _with_network(config, nodes=(endpoint,), dialect="auto", attempts=1, discover=False)
    try:
        async with open_backend(alone, Account(PrivateKey.generate())) as backend:
            client = cast(BaseClient, storage_of(backend))
            version = (await client.node_info(client.transport.nodes[0])).version
            began = time.monotonic()
            info = await client.network_info()
            milliseconds = 1000 * (time.monotonic() - began)
    except NeoFsError as error:
        return error
    dialect = "frostfs" if isinstance(client, FrostFsClient) else "neofs"
    description = f"API {version.major}.{version.minor}, epoch {info.current_epoch}, answers in {milliseconds:.0f} ms"
    return _Answer(dialect, info.magic_number, description)


def _check_agreement(wanted: str, answers: dict[str, _Answer]) -> Finding:
    if len({(answer.dialect, answer.magic) for answer in answers.values()}) > 1:
        found = "; ".join(f"{name} is {each.dialect}, magic {each.magic}" for name, each in answers.items())
        return failure("dialect", f"the nodes are of different networks: {found}", "List nodes of one network only.")
    dialect, magic, _ = next(iter(answers.values()))
    if wanted not in ("auto", dialect):
        return failure("dialect", f"the nodes speak {dialect}, not {wanted}", 'Set network.dialect = "auto".')
    return ok("dialect", f"{dialect}, network magic {magic}")


async def _check_clock(config: Config) -> Finding:
    """No call tells the time. But a node holds a session token against its chain's, before it looks for the object."""
    key = PrivateKey.generate()
    async with open_backend(config, Account(key)) as backend:
        if isinstance(storage_of(backend), FrostFsClient):
            return ok("clock", "not compared with the network's: FrostFS counts only epochs")
    async with open_backend(config, Account(key, tokens.issue(key, [key.owner], _CLOCK_PROBE_SECONDS))) as backend:
        try:
            await backend.head(ContainerId(os.urandom(ID_SIZE)), ObjectId(os.urandom(ID_SIZE)))
        except TokenExpired:
            return failure("clock", "it is over a minute behind the network's", _SET_THE_CLOCK)
        except NeoFsError as error:
            if "token" in str(error):
                return failure("clock", f"it seems ahead of the network's: {error}", _SET_THE_CLOCK)
            if not isinstance(error, Refused):
                raise
    return ok("clock", "within two minutes of the network's")


def _with_network(config: Config, **changes: object) -> Config:
    return config.model_copy(update={"network": config.network.model_copy(update=changes)})
