"""Every way in which the store writes. Each function sets a bucket up, and returns the operation under test."""

import random
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from s3gw.neofs.errors import Unavailable
from s3gw.store.model import Condition, Details, Encryption, LockMode, Retention
from s3gw.store.options import DAY
from s3gw.store.upkeep.lifecycle import Rule, to_setting
from tests.support.store import OWNER, PIECE, BytesBody

_random = random.Random(0)
SMALL, OLD = b"new bytes", b"old"
SPLIT = _random.randbytes(PIECE + 7)
PARTS = [_random.randbytes(PIECE + 3), b"second part"]

VERSIONED = {"versioning": "Enabled"}
LOCKABLE = VERSIONED | {"object-lock": {}}


class WritePath(NamedTuple):
    prepare: Callable
    settings: dict
    repeatable: bool
    """A retry after the operation has landed succeeds, and changes nothing."""
    stepwise: bool
    """It is many operations, so any of them may have landed."""


WRITE_PATHS = {}


def path(settings=None, *, repeatable=True, stepwise=False):
    def register(prepare):
        WRITE_PATHS[prepare.__name__] = WritePath(prepare, settings or {}, repeatable, stepwise)

    return register


async def _open_upload(s3, key="k", **options):
    upload = await s3.begin(key, **options)
    await s3.put_part(upload, 1, b"replaced")
    await s3.put_part(upload, 3, b"not chosen")
    return upload, [await s3.put_part(upload, number, data) for number, data in enumerate(PARTS, 1)]


def _note(name, value):
    async def change(s3):
        await getattr(s3.store.notes, name)(await s3.bucket(), await s3.find("k"), value)

    return change


def _compliance(clock):
    return Retention(LockMode.COMPLIANCE, clock() + 3 * DAY)


@path()
async def put_small(s3, clock):
    return lambda s3: s3.put("k", SMALL)


@path(VERSIONED, repeatable=False)
async def put_split(s3, clock):
    await s3.put("k", OLD)
    return lambda s3: s3.put("k", SPLIT)


@path()
async def overwrite_multipart(s3, clock):
    await s3.put_parts("k", PARTS)
    await _note("set_tags", {"a": "b"})(s3)
    return lambda s3: s3.put("k", SMALL)


@path(repeatable=False)
async def put_if_absent(s3, clock):
    return lambda s3: s3.put("k", SMALL, condition=Condition(if_none_match="*"))


@path(repeatable=False)
async def put_split_if_match(s3, clock):
    etag = (await s3.put("k", SPLIT[::-1])).row.etag
    return lambda s3: s3.put("k", SPLIT, condition=Condition(if_match=etag))


@path(LOCKABLE, repeatable=False)
async def put_locked(s3, clock):
    details = Details(retention=_compliance(clock))
    return lambda s3: s3.put("k", SPLIT, details)


@path()
async def copy_onto_itself(s3, clock):
    await s3.put("k", SPLIT)

    async def copy(s3):
        body = s3.store.reader.as_body(await s3.bucket(), await s3.find("k"))
        await s3.put("k", body, Details(tags={"copied": "yes"}), encryption=Encryption())

    return copy


@path()
async def patch(s3, clock):
    await s3.put("k", SPLIT)

    async def change(s3):
        await s3.store.patcher.patch(await s3.bucket(), await s3.find("k"), PIECE - 2, BytesBody(SMALL))

    return change


@path()
async def delete_multipart(s3, clock):
    await s3.put_parts("k", PARTS)
    await _note("set_acl", ["public"])(s3)
    return lambda s3: s3.delete("k")


@path(repeatable=False)
async def delete_if_match(s3, clock):
    etag = (await s3.put("k", SPLIT)).row.etag
    return lambda s3: s3.delete("k", condition=Condition(if_match=etag))


@path(LOCKABLE)
async def delete_version(s3, clock):
    await s3.put("k", OLD)
    version_id = (await s3.put_parts("k", PARTS)).row.version_id
    return lambda s3: s3.delete("k", version_id)


@path(VERSIONED, repeatable=False)
async def marker(s3, clock):
    await s3.put("k", OLD)
    return lambda s3: s3.delete("k")


@path({"versioning": "Suspended"})
async def null_marker(s3, clock):
    await s3.put("k", SPLIT)
    return lambda s3: s3.delete("k")


@path()
async def tags(s3, clock):
    await s3.put("k", OLD)
    await _note("set_tags", {"a": "old"})(s3)
    return _note("set_tags", {"a": "new"})


@path(LOCKABLE)
async def legal_hold(s3, clock):
    await s3.put("k", OLD)
    return _note("set_legal_hold", True)


@path(LOCKABLE)
async def retention(s3, clock):
    await s3.put_parts("k", PARTS)
    return _note("set_retention", _compliance(clock))


@path()
async def setting(s3, clock):
    await s3.configure("policy", "old")
    return lambda s3: s3.configure("policy", "long" * 1000)


@path(repeatable=False)
async def begin_upload(s3, clock):
    return lambda s3: s3.begin("k")


@path()
async def part(s3, clock):
    upload = await s3.begin("k")
    await s3.put_part(upload, 1, OLD)
    return lambda s3: s3.put_part(upload, 1, SPLIT)


@path()
async def complete(s3, clock):
    await s3.put("k", OLD)
    upload, chosen = await _open_upload(s3)
    return lambda s3: s3.complete(upload, chosen)


@path(VERSIONED)
async def complete_encrypted_if_absent(s3, clock):
    upload, chosen = await _open_upload(s3, encryption=Encryption())
    return lambda s3: s3.complete(upload, chosen, condition=Condition(if_none_match="*"))


@path()
async def abort(s3, clock):
    upload, _ = await _open_upload(s3)

    async def abandon(s3):
        await s3.store.uploads.abort(await s3.bucket(), upload)

    return abandon


@path(VERSIONED, stepwise=True)
async def lifecycle(s3, clock):
    await s3.put_parts("old/k", PARTS)
    await s3.put("old/k", SPLIT)
    await s3.delete("old/marker")
    await s3.put_part(await s3.begin("old/upload"), 1, SMALL)
    for data in (OLD, SMALL):
        await s3.put("kept", data)
    rule = Rule("old", prefix="old/", expired_markers=True, noncurrent_days=1, abort_days=1)
    await s3.configure("lifecycle", to_setting([rule], None))
    clock.advance(3 * DAY)
    return lambda s3: s3.store.sweeper.sweep(s3.name)


@path()
async def sweeper(s3, clock):
    """Its work is what is left of two writes that lost their replies, beside two that lost their links."""
    backend = (await s3.bucket()).volume.backend
    link = backend.link

    async def lose_some(container, chains, parent, joints):
        if "lands" in parent.attributes["FilePath"]:
            await link(container, chains, parent, joints)
        raise Unavailable("lost")

    await s3.put("put lands", OLD)
    backend.link = lose_some
    for key in ("put lands", "put is lost"):
        with suppress(Unavailable):
            await s3.put(key, SPLIT)
    with suppress(Unavailable):
        await s3.put_parts("upload lands", PARTS)
    del backend.link
    clock.advance(2 * DAY)
    return lambda s3: s3.store.sweeper.sweep(s3.name)


@path(repeatable=False)
async def delete_bucket(s3, clock):
    async def delete(s3):
        await s3.store.buckets.delete(await s3.bucket())

    return delete


@path(repeatable=False)
async def create_bucket(s3, clock):
    await s3.store.buckets.delete(await s3.bucket())
    return lambda s3: s3.store.buckets.create(s3.name, OWNER, settings={"policy": "from the start"})
