"""The FrostFS dialect of the embedded node: as the API documents of 2024 have it, or as node 0.35 behaves.

It builds on `services`, and may use the rooms below that.
"""

from functools import partial

from s3gw.neofs.frostfs.objects import VERSION
from s3gw.node.frostfs import rules
from s3gw.node.frostfs.release import RELEASE_0_35, RELEASE_2024, Release
from s3gw.node.frostfs.service import ObjectService
from s3gw.node.services.context import Dialect
from s3gw.node.services.rpc import Wire


def _dialect(release: Release) -> Dialect:
    return Dialect(
        Wire((VERSION.major, VERSION.minor), legacy=True),
        lambda context: ObjectService(context, release).routes(),
        partial(rules.check_container, release),
        settings={} if release.homomorphic_hashing else {"HomomorphicHashingDisabled": b"\1"},
        node_attributes={"Price": "0"},
        defers_to_ape=release.has_2024_calls,
    )


FROSTFS = _dialect(RELEASE_2024)
FROSTFS_0_35 = _dialect(RELEASE_0_35)
