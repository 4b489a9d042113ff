"""Object lock. The gateway enforces all of it; COMPLIANCE is also a LOCK on the network, which no one can lift."""

from collections.abc import Mapping

from s3gw.store.buckets.handle import Bucket
from s3gw.store.errors import InvalidRequest, Protected
from s3gw.store.model import Details, Json, LockMode, Retention
from s3gw.store.options import DAY
from s3gw.store.rows import Row
from s3gw.store.tables.multipart_plans import plan_key

PROTECTED = "Access Denied because object protected by object lock."


def require_object_lock(bucket: Bucket) -> None:
    if bucket.settings.object_lock is None:
        raise InvalidRequest("Bucket is missing Object Lock Configuration")


def with_default_retention(details: Details, config: Mapping[str, Json] | None, now: float) -> Details:
    if details.retention or not config or not config.get("mode"):
        return details
    days = config.get("days") or 365 * config["years"]
    return details._replace(retention=Retention(LockMode(config["mode"]), now + days * DAY))


def check_removal(details: Details, now: float, bypass_governance: bool) -> None:
    if details.legal_hold:
        raise Protected(PROTECTED)
    check_change(details.retention, None, now, bypass_governance)


def check_change(old: Retention | None, new: Retention | None, now: float, bypass_governance: bool) -> None:
    if old is None or old.until <= now:
        return
    only_extends = new is not None and new.mode is old.mode and new.until >= old.until
    if not only_extends and not (bypass_governance and old.mode is LockMode.GOVERNANCE):
        raise Protected(PROTECTED)


async def lock_on_network(bucket: Bucket, version: Row, retention: Retention | None) -> None:
    volume = bucket.volume
    if retention is None or retention.mode is not LockMode.COMPLIANCE:
        return
    lifetime = retention.until - volume.context.now()
    if lifetime <= 0:
        return
    # An encrypted multipart object cannot be read without its plan.
    plans = (await volume.data.state(plan_key(version.ref))).versions if version.parts else ()
    for row in (version, *plans):
        await volume.backend.lock(volume.container.id, row.id, lifetime)
