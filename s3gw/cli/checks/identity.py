"""The checks of who may call: the records of IAM, and what the buckets of neofs-s3-gw were open to."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from s3gw.cli.checks.buckets import check_policy
from s3gw.cli.checks.findings import Finding, failure, ok, warning
from s3gw.cli.storage import storage_of
from s3gw.neofs.backend import Backend
from s3gw.neofs.errors import NeoFsError
from s3gw.neofs.signed.concurrency import bounded_map
from s3gw.store import RECORDS, RecordsLost, Store, StoreError

if TYPE_CHECKING:
    from s3gw.migration.guests import NeoFsGuests

_BUCKETS_AT_ONCE = 16


async def check_records(store: Store, backend: Backend) -> list[Finding]:
    try:
        if (bucket := await store.records.bucket()) is None:
            return []
        storage = storage_of(backend)
        policy = (await storage.get_container(bucket.container.id)).placement_policy
        size = await store.records.size()
    except RecordsLost as error:
        return [failure("iam", str(error), f"Bring the nodes back, or run `s3gw recover {RECORDS}`.")]
    except (NeoFsError, StoreError) as error:
        return [failure("iam", f"the records of users and keys cannot be read: {error}", "Remove that cause.")]
    whole = ok("iam", f"the records of users and keys are whole: {size:,} bytes")
    return [whole, *check_policy(RECORDS, policy, await storage.nodes())]


async def check_inherited_access(store: Store, names: Sequence[str]) -> list[Finding]:
    """Says nothing of a bucket that has been given an ACL or a policy here, nor of one that was private."""
    directory = store.buckets.directory
    guests = cast("NeoFsGuests | None", directory.guests)

    async def check(name: str) -> Finding | None:
        entry = directory.entries.get(name)
        if guests is None or entry is None or not entry.is_of_go_gateway:
            return None
        try:
            found = await guests.openness(entry.container.id)
            if not any(found):
                return None
            settings = (await store.buckets.open(name)).settings
            if settings.get("policy") or settings.get("acl") != found.acl(entry.info.owner):
                return None
        except (NeoFsError, StoreError) as error:
            return warning("migration", f"the access rules of bucket {name} cannot be read: {error}", "Try again.")
        if found.problem:
            return warning("migration", f"bucket {name} {found.problem}", "Give it a bucket policy.")
        rights = " and ".join(["read"] * found.can_read + ["write"] * found.can_write)
        return ok("migration", f"bucket {name} is public, as it was in neofs-s3-gw: everyone may {rights}")

    return list(filter(None, await bounded_map(check, names, _BUCKETS_AT_ONCE)))
