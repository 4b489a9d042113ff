"""The checks of existing buckets: their placement under today's network map, their witnesses, and their rent."""

from collections.abc import AsyncIterator, Sequence

from s3gw.cli import rent
from s3gw.cli.checks.events import check_events
from s3gw.cli.checks.findings import Finding, failure, ok, warning
from s3gw.cli.storage import storage_of
from s3gw.events.options import Webhook
from s3gw.neofs.backend import Backend
from s3gw.neofs.errors import ContainerNotFound, NeoFsError
from s3gw.neofs.pb.netmap_pb2 import NodeInfo, PlacementPolicy
from s3gw.neofs.placement import indispensable, rules_of, shortages
from s3gw.neofs.signed.concurrency import bounded_map
from s3gw.store import BucketLost, NoSuchBucket, Store, StoreError

_BUCKETS_AT_ONCE = 16


async def check_buckets(
    store: Store, backend: Backend, names: Sequence[str], webhooks: Sequence[Webhook] = ()
) -> AsyncIterator[Finding]:
    storage = storage_of(backend)
    nodes = await storage.nodes()

    async def check(name: str) -> list[Finding]:
        findings = []
        try:
            bucket = await store.buckets.open(name)
            findings += check_policy(name, (await storage.get_container(bucket.container.id)).placement_policy, nodes)
            await bucket.witness.require()
            findings += await check_events(store.outbox, bucket, webhooks)
        except (NoSuchBucket, ContainerNotFound):
            pass
        except BucketLost as error:
            findings.append(failure("witness", f"bucket {name}: {error}", f"Run `s3gw recover {name}`."))
        except (NeoFsError, StoreError) as error:
            findings.append(failure("buckets", f"{name} cannot be read: {error}", "Remove that cause."))
        return findings

    for findings in await bounded_map(check, names, _BUCKETS_AT_ONCE):
        for finding in findings:
            yield finding


def check_policy(bucket: str, policy: PlacementPolicy, nodes: Sequence[NodeInfo]) -> list[Finding]:
    subject = f"bucket {bucket} ({', '.join(map(str, rules_of(policy)))})"
    mend = "Add a node to the network, or copy the bucket to one whose placement leaves a node to spare."
    if problems := shortages(policy, nodes):
        return [failure("placement", f"{subject} has stopped: {'; '.join(problems)}", mend)]
    if len(nodes) > 1 and (needed := indispensable(policy, nodes)):
        which = "any one node" if len(needed) == len(nodes) else " or ".join(map(_name, needed))
        return [warning("placement", f"{subject} would stop if {which} left the network map", mend)]
    return []


def check_rent(statement: rent.Statement) -> Finding:
    if not statement.is_covered:
        return failure("rent", f"{statement}. The next payments of rent are not covered", rent.MEND)
    if statement.days_left < rent.WARNING_DAYS:
        return warning("rent", str(statement), rent.MEND)
    return ok("rent", str(statement))


def _name(node: NodeInfo) -> str:
    address = node.addresses[0] if node.addresses else ""
    return f"node {address if address.isprintable() and address else node.public_key.hex()}"
